/* Item buffers on a GPU (Engelhardt and Dachsbacher 2009): histograms of the IDs, and summed-area
 * tables for counts in rectangles. The arithmetic is in geometry/items/item_counts.h. Nothing is
 * read back to the host. */
#include "items/draw.cuh"
#include "primitives.cuh"

namespace afsm_gpu
{
namespace
{

/* Each thread counts this many consecutive pixels of a row, which saves most atomics. */
constexpr uint32_t RUN_PIXELS = 16;

#define COUNTS_PARAMETER const __grid_constant__ item_counts counts

__global__ void check_weights(const float *weights, uint32_t count, Report *report)
{
    if (thread_number() < count && !is_usable_weight(weights[thread_number()]))
        report_fault(report, BAD_WEIGHT, thread_number());
}

template <run_use USE> __global__ void add_runs(COUNTS_PARAMETER)
{
    uint32_t runs = divide_up(counts.width, RUN_PIXELS);
    uint32_t x = thread_number() % runs * RUN_PIXELS;
    if (thread_number() / runs < counts.height)
        count_runs(&counts, USE, x, min(x + RUN_PIXELS, counts.width), thread_number() / runs);
}

__global__ void sum_level(COUNTS_PARAMETER, uint32_t level)
{
    if (thread_number() < counts.id_count * counts.tiles[level] * counts.tiles[level])
        sum_bin(&counts, level, thread_number());
}

__global__ void start_tables(COUNTS_PARAMETER)
{
    if (thread_number() < counts.id_count)
        start_table(&counts, thread_number());
}

__global__ void size_tables(COUNTS_PARAMETER)
{
    if (thread_number() < counts.id_count)
        size_table(&counts, thread_number());
}

/* A warp per table. */
__global__ void scan_tables(COUNTS_PARAMETER)
{
    if (thread_number() / WARP >= counts.id_count)
        return;
    scan_table(&counts, thread_number() / WARP, 0, lane_number(), WARP);
    __syncwarp();
    scan_table(&counts, thread_number() / WARP, 1, lane_number(), WARP);
}

__global__ void look_up_regions(COUNTS_PARAMETER, const afsm_region *regions, uint32_t count,
                                double *results, Report *report)
{
    if (thread_number() >= count)
        return;
    const afsm_region region = regions[thread_number()];
    bool is_usable = is_usable_region(&counts, &region);
    results[thread_number()] = is_usable ? count_region(&counts, &region) : 0;
    if (!is_usable)
        report_fault(report, BAD_REGION, thread_number());
}

size_t run_count(const item_counts &counts)
{
    return size_t(divide_up(counts.width, RUN_PIXELS)) * counts.height;
}

} // namespace

afsm_status build_items(afsm_items *items)
{
    Device &device = device_of(items->context);
    DeviceScope scope(device.context);
    TRY(scope.status);
    const item_counts &counts = items->counts;
    uint32_t pixels = counts.width * counts.height;
    if (items->view.face_count)
        TRY(draw_items(device, items));
    StageScope stage(device, AFSM_STAGE_COUNT);
    auto bins = [&](uint32_t level) {
        return size_t(counts.id_count) * counts.tiles[level] * counts.tiles[level];
    };
    TRY(LAUNCH(device, check_weights, counts.weights ? pixels : 0, counts.weights, pixels,
               as<Report>(device.report)));
    TRY(fill_bytes(device, counts.levels[0], 0, bins(0) * sizeof(double)));
    TRY(LAUNCH(device, add_runs<FOR_HISTOGRAM>, run_count(counts), counts));
    for (uint32_t level = 1; level < counts.level_count; level++)
        TRY(LAUNCH(device, sum_level, bins(level), counts, level));
    return AFSM_OK;
}

afsm_status make_item_tables(afsm_items *items)
{
    Device &device = device_of(items->context);
    DeviceScope scope(device.context);
    TRY(scope.status);
    const item_counts &counts = items->counts;
    if (counts.id_count == 0)
        return AFSM_OK;
    StageScope stage(device, AFSM_STAGE_COUNT);
    TRY(LAUNCH(device, start_tables, counts.id_count, counts));
    TRY(LAUNCH(device, add_runs<FOR_BOUNDS>, run_count(counts), counts));
    TRY(LAUNCH(device, size_tables, counts.id_count, counts));
    TRY(prefix_sum(device, counts.table_starts, counts.id_count));
    TRY(fill_bytes(device, counts.sums, 0,
                   sizeof(double) * TABLE_CELLS_PER_PIXEL * counts.width * counts.height));
    TRY(LAUNCH(device, add_runs<FOR_TABLES>, run_count(counts), counts));
    return LAUNCH(device, scan_tables, size_t(counts.id_count) * WARP, counts);
}

afsm_status count_regions(afsm_items *items, const afsm_region *regions, uint32_t count,
                          double *results)
{
    Device &device = device_of(items->context);
    DeviceScope scope(device.context);
    TRY(scope.status);
    StageScope stage(device, AFSM_STAGE_COUNT);
    return LAUNCH(device, look_up_regions, count, items->counts, regions, count, results,
                  as<Report>(device.report));
}

} // namespace afsm_gpu
