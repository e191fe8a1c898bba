/* Item buffers on a GPU (Engelhardt and Dachsbacher 2009). Nothing comes back to the host. */
#include "core/items.h"
#include "primitives.cuh"

namespace afsm_gpu
{
namespace
{

/* A thread adds up this many pixels of a row, which spares most atomics. */
constexpr uint32_t RUN_PIXELS = 16;
/* A triangle whose box has more pixels is drawn by its whole warp. */
constexpr int32_t SMALL_BOX_PIXELS = 64;
/* With more than this it is drawn in bands of rows, a warp each. */
constexpr int32_t LARGE_BOX_PIXELS = 4096;
constexpr int32_t BANDS = 32;

struct LargeList {
    uint32_t count;

    __device__ uint32_t *triangles()
    {
        return &count + 1;
    }
};

__device__ int32_t box_pixels(const drawn_triangle &t)
{
    return (t.box.right - t.box.left) * (t.box.bottom - t.box.top);
}

#define VIEW_PARAMETER const __grid_constant__ item_view view
#define COUNTS_PARAMETER const __grid_constant__ item_counts counts

__device__ void find_corners(const item_view &view, uint32_t triangle, dvec3 *corners)
{
    item_corners(&view, placement_find(view.placements, view.placement_count, triangle), triangle,
                 corners);
}

__global__ void __launch_bounds__(BLOCK, 1) draw_triangles(VIEW_PARAMETER, LargeList *large)
{
    uint32_t own = thread_number();
    dvec3 corners[3];
    drawn_triangle t;
    uint32_t faces = 0;
    if (own < view.triangle_count) {
        find_corners(view, own, corners);
        faces = item_faces(&view, corners);
    }
    uint32_t warp_faces = 0;
    bool is_large = false;
    while (faces) {
        uint32_t face = take_bit(faces);
        if (!drawn_triangle_make(&view, &view.faces[face], corners, &t))
            continue;
        if (box_pixels(t) > LARGE_BOX_PIXELS)
            is_large = true;
        else if (box_pixels(t) > SMALL_BOX_PIXELS)
            warp_faces |= 1U << face;
        else
            draw_triangle(&view, &view.faces[face], &t, own, 0, 1);
    }
    uint32_t slot = warp_append(&large->count, is_large);
    if (is_large)
        large->triangles()[slot] = own;
    for (unsigned lanes = __ballot_sync(ALL_LANES, warp_faces); lanes;) {
        unsigned lane = take_bit(lanes);
        uint32_t triangle = own - lane_number() + lane;
        find_corners(view, triangle, corners);
        for (faces = __shfl_sync(ALL_LANES, warp_faces, lane); faces;) {
            const item_face *face = &view.faces[take_bit(faces)];
            if (drawn_triangle_make(&view, face, corners, &t))
                draw_triangle(&view, face, &t, triangle, int32_t(lane_number()), WARP);
        }
    }
}

__global__ void __launch_bounds__(BLOCK, 1) draw_large_triangles(VIEW_PARAMETER, LargeList *large)
{
    for (size_t i = thread_number() / WARP; i < size_t(large->count) * BANDS;
         i += thread_count() / WARP) {
        uint32_t triangle = large->triangles()[i / BANDS];
        dvec3 corners[3];
        find_corners(view, triangle, corners);
        for (uint32_t faces = item_faces(&view, corners); faces;) {
            const item_face *face = &view.faces[take_bit(faces)];
            drawn_triangle t;
            if (!drawn_triangle_make(&view, face, corners, &t) || box_pixels(t) <= LARGE_BOX_PIXELS)
                continue;
            int32_t rows = (t.box.bottom - t.box.top + BANDS - 1) / BANDS;
            t.box.top += int32_t(i % BANDS) * rows;
            t.box.bottom = min(t.box.bottom, t.box.top + rows);
            draw_triangle(&view, face, &t, triangle, int32_t(lane_number()), WARP);
        }
    }
}

__global__ void name_pixels(VIEW_PARAMETER, uint32_t *ids, uint32_t count)
{
    if (thread_number() < count)
        ids[thread_number()] = drawn_id(&view, view.nearest[thread_number()]);
}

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

afsm_status draw(Device &device, const afsm_items *items, uint32_t pixels)
{
    StageScope stage(device, AFSM_STAGE_DRAW);
    const item_view &view = items->view;
    TRY(upload(device, const_cast<placement *>(view.placements), items->placements.data,
               view.placement_count * sizeof(placement)));
    TRY(reserve(device, device.temporary, (size_t(view.triangle_count) + 1) * sizeof(uint32_t)));
    LargeList *large = as<LargeList>(device.temporary);
    TRY(fill_bytes(device, large, 0, sizeof large->count));
    TRY(fill_bytes(device, view.nearest, 0xff, pixels * sizeof *view.nearest));
    TRY(LAUNCH(device, draw_triangles, view.triangle_count, view, large));
    TRY(LAUNCH_STRIDING(device, draw_large_triangles, BLOCK,
                        size_t(min_u32(view.triangle_count, pixels / LARGE_BOX_PIXELS + 1)) *
                            BANDS * WARP,
                        view, large));
    return LAUNCH(device, name_pixels, pixels, view, items->counts.ids, pixels);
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
        TRY(draw(device, items, pixels));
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
