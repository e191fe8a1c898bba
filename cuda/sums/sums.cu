/* The kernels of irradiance and the other weighted sums. geometry/sums has the arithmetic. */
#include "geometry/sums/dimming.h"
#include "geometry/sums/sums.h"
#include "sums/sums.cuh"

namespace afsm_gpu
{
namespace
{

constexpr unsigned SUM_THREADS = 4 * WARP;
constexpr size_t MOST_DIMMING_BYTES = 64 << 20;

#define SUMS_PARAMETER const __grid_constant__ GroupSums all

/* The start of a thread's working memory. Its point's dimmed_words follow. */
struct DimmingState {
    dimming work;
    summed_point point;
};

size_t dimming_bytes(uint32_t samples)
{
    return sizeof(DimmingState) + divide_up(samples, WORD_SAMPLES) * sizeof(dimmed_word);
}

/* Whether this row of the grid has its bit set in a mask of batches. */
__device__ bool is_own(uint32_t batches)
{
    return batches >> blockIdx.y & 1;
}

__global__ void clear_sums(GROUP_PARAMETER, SUMS_PARAMETER)
{
    const afsm_query_desc &sums = all.of[blockIdx.y];
    if (!is_own(all.starting) || thread_number() >= sums.point_count)
        return;
    start_sums(&sums, thread_number(), all.column_counts[blockIdx.y]);
    if (sums.shading_normals.data &&
        !is_usable_vector(array_vector(&sums.shading_normals, thread_number())))
        report_fault(group.own().report, BAD_NORMAL,
                     all.first_points[blockIdx.y] + thread_number());
}

__global__ void normalize_sums(GROUP_PARAMETER, SUMS_PARAMETER)
{
    const afsm_query_desc &sums = all.of[blockIdx.y];
    if (is_own(all.finishing) && thread_number() < sums.point_count)
        finish_sums(&sums, thread_number());
}

__device__ bool has_light(const Batch &batch, uint32_t place)
{
    return batch.entries[place] != NO_ENTRY && batch.sees_any(place);
}

__device__ summed_point point_at(const Batch &batch, uint32_t place, dimmed_word *words)
{
    uint32_t entry = batch.entries[place];
    return {batch.point(entry), entry & ~CLIPPED_BY_HORIZON, batch.mask_of(place), WARP, words, 0};
}

/* A thread per point. Neighbouring threads read the same samples at the same time. */
__global__ void __launch_bounds__(SUM_THREADS, 1) sum_samples(GROUP_PARAMETER, SUMS_PARAMETER)
{
    const Batch &batch = group.own();
    uint32_t place = thread_number();
    if (!is_own(all.wanted) || place >= batch.entry_count() || !has_light(batch, place))
        return;
    const summed_point point = point_at(batch, place, nullptr);
    add_sums(batch.pass, &all.of[blockIdx.y], &point);
}

/* For scenes with translucent casters: dims each point's open samples, and then sums them. Only the
 * first `threads` of each row have working memory, so they stride over the points. */
__global__ void __launch_bounds__(SUM_THREADS, 1)
    dim_and_sum_samples(GROUP_PARAMETER, SUMS_PARAMETER, Slice slice, char *memory,
                        size_t thread_bytes, uint32_t threads)
{
    const Batch &batch = group.own();
    if (!is_own(all.wanted) || thread_number() >= threads)
        return;
    auto *state = reinterpret_cast<DimmingState *>(
        memory + (size_t(blockIdx.y) * threads + thread_number()) * thread_bytes);
    dimming_start(&state->work, &batch.casters, batch.pass, batch.rule());
    uint32_t length = batch.entry_count();
    for (uint32_t place = slice.start(length) + thread_number(); place < slice.end(length);
         place += threads) {
        if (!has_light(batch, place))
            continue;
        state->point = point_at(batch, place, reinterpret_cast<dimmed_word *>(state + 1));
        dim_points(&state->work, &state->point, 1);
        add_sums(batch.pass, &all.of[blockIdx.y], &state->point);
    }
}

afsm_status dim_and_sum(Device &device, const Group &group, const GroupSums &sums)
{
    const buffer &memory = device.batch[DIMMING];
    size_t bytes = dimming_bytes(group.samples);
    uint32_t threads = uint32_t(min_size(memory.capacity / bytes / group.count, group.places()));
    AFSM_ASSERT(threads > 0);
    /* Few threads work at once, so this takes up to 8 times as many slices as the strategies do.
     * One slice stays one. */
    for (Slice slice = {0, 8 * group.slices - 7}; slice.index < slice.count; slice.index++)
        TRY(launch_blocks(device, "dim_and_sum_samples", dim_and_sum_samples,
                          divide_up(threads, SUM_THREADS), SUM_THREADS, group, sums, slice,
                          as<char>(memory), bytes, threads));
    return AFSM_OK;
}

} // namespace

afsm_status try_to_reserve_dimming(Device &device, size_t points, uint32_t samples,
                                   uint32_t batches)
{
    return try_to_reserve(
        device, device.batch[DIMMING],
        min_size((points + batches) * dimming_bytes(samples), MOST_DIMMING_BYTES));
}

afsm_status sums_stage(Device &device, const Group &group, const GroupSums &sums)
{
    if (!sums.wanted)
        return AFSM_OK;
    StageScope stage(device, AFSM_STAGE_RESOLVE);
    if (sums.starting)
        TRY(LAUNCH(device, clear_sums, group.points, group, sums));
    if (group.any().casters.has_translucent)
        TRY(dim_and_sum(device, group, sums));
    else
        TRY(launch_blocks(device, "sum_samples", sum_samples, group.places() / SUM_THREADS,
                          SUM_THREADS, group, sums));
    return sums.finishing ? LAUNCH(device, normalize_sums, group.points, group, sums) : AFSM_OK;
}

} // namespace afsm_gpu
