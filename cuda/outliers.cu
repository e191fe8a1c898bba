/* The slow path in doubles, of geometry/outliers/outliers.h. It tests all points against the
 * outliers, which are casters too far away for caster space's floats. It also tests the lone
 * points, which the float strategies gave up on, against all other casters. Most batches have
 * neither. */
#include "doubts.cuh"
#include "geometry/outliers/outliers.h"

namespace afsm_gpu
{
namespace
{

constexpr unsigned LONE_THREADS = 4 * WARP;

struct LoneState {
    lone_point point;
    lone_scratch scratch;
};

/* The queue of doubts is empty at this stage, so its memory holds the threads' LoneStates. Returns
 * the number of threads that it has room for. */
__device__ uint32_t working_threads(const Batch &batch)
{
    return min(thread_count(), uint32_t(batch.doubt_capacity * sizeof(Doubt) / sizeof(LoneState)));
}

__device__ LoneState &state_for(const Batch &batch, uint32_t place)
{
    LoneState &state = reinterpret_cast<LoneState *>(batch.doubts)[thread_number()];
    state.point = {batch.pass, batch.point(batch.entries[place]), batch.rule(),
                   batch.mask_of(place), WARP};
    return state;
}

__device__ void cast_shadows(const Batch &batch, uint32_t place, sweep_set casters)
{
    LoneState &state = state_for(batch, place);
    lone_cast_shadows(&state.point, &batch.casters, casters, &state.scratch);
}

/* A thread per point. */
__global__ void __launch_bounds__(LONE_THREADS, 1) cast_outliers(GROUP_PARAMETER, Slice slice)
{
    const Batch &batch = group.own();
    const uint32_t threads = working_threads(batch);
    if (batch.casters.space->outlier_scale == 0 || thread_number() >= threads)
        return;
    uint32_t length = batch.entry_count();
    for (uint32_t place = slice.start(length) + thread_number(); place < slice.end(length);
         place += threads)
        if (batch.entries[place] != NO_ENTRY)
            cast_shadows(batch, place, SWEEP_OUTLIERS);
}

/* Uses a thread per point if there are enough points to fill the device, since a point's rays share
 * casters. Otherwise it uses a thread per ray. */
__global__ void __launch_bounds__(LONE_THREADS, 1) trace_lone_points(GROUP_PARAMETER, Slice slice)
{
    const Batch &batch = group.own();
    const uint32_t threads = working_threads(batch);
    uint32_t length = batch.setup->lengths.lone_points;
    if (length == 0 || thread_number() >= threads)
        return;
    if (length > MOST_POINTS_BY_RAYS) {
        for (uint32_t i = slice.start(length) + thread_number(); i < slice.end(length);
             i += threads)
            cast_shadows(batch, batch.lone_points[i], SWEEP_INLIERS);
        return;
    }
    uint32_t samples = batch.sample_count;
    for (uint32_t ray = slice.start(length) * samples + thread_number();
         ray < slice.end(length) * samples; ray += threads) {
        uint32_t sample = ray % samples;
        LoneState &state = state_for(batch, batch.lone_points[ray / samples]);
        uint32_t *word = state.point.mask + sample / WARP * WARP;
        if (__ldcg(word) >> sample % WARP & 1 &&
            lone_ray_is_blocked(&state.point, &batch.casters, sample, SWEEP_INLIERS,
                                &state.scratch))
            atomicAnd(word, ~(1U << sample % WARP));
    }
}

} // namespace

afsm_status outliers_stage(Device &device, const Group &group)
{
    StageScope stage(device, AFSM_STAGE_TRACE);
    size_t points = size_t(group.points);
    for (Slice slice = {0, group.slices}; slice.index < slice.count; slice.index++) {
        TRY(LAUNCH_STRIDING(device, cast_outliers, LONE_THREADS, points, group, slice));
        TRY(LAUNCH_STRIDING(device, trace_lone_points, LONE_THREADS,
                            points * mask_words(group.samples), group, slice));
    }
    return AFSM_OK;
}

} // namespace afsm_gpu
