/* Casters that are outliers, and stray points: see geometry/bvh/outliers.h. Most batches have
 * neither, so the grids are only as large as the device, and go over the work in strides. */
#include "batch.cuh"
#include "geometry/bvh/outliers.h"

namespace afsm_gpu
{
namespace
{

constexpr unsigned LONE_THREADS = 4 * WARP;

/* A thread per point. */
__global__ void __launch_bounds__(LONE_THREADS, 1) cast_outliers(BATCH_PARAMETER)
{
    if (batch.casters.space->outlier_scale == 0)
        return;
    for (uint32_t place = thread_number(); place < batch.entry_count();
         place += gridDim.x * LONE_THREADS) {
        uint32_t entry = batch.entries[place];
        if (entry == NO_ENTRY)
            continue;
        lone_point p = {batch.pass, batch.point(entry), batch.roundoff, batch.mask_of(place), WARP};
        lone_cast_shadows(&p, &batch.casters, true);
    }
}

/* A warp per point and word of samples, and a lane per ray. */
__global__ void __launch_bounds__(LONE_THREADS, 1) trace_strays(BATCH_PARAMETER)
{
    uint32_t first = batch.counts[STRAY_FACE << 2 * batch.texel_bits];
    uint32_t count = batch.setup->face_points[STRAY_FACE] * batch.words;
    for (uint32_t i = thread_number() / WARP; i < count; i += gridDim.x * (LONE_THREADS / WARP)) {
        uint32_t place = first + i / batch.words;
        uint32_t word = i % batch.words;
        uint32_t *stored = batch.mask_of(place) + word * WARP;
        lone_point p = {batch.pass, batch.point(batch.entries[place]), batch.roundoff, nullptr, 0};
        uint32_t seen =
            __ballot_sync(ALL_LANES, *stored >> lane_number() & 1 &&
                                         !lone_ray_is_blocked(&p, &batch.casters,
                                                              word * WARP + lane_number(), false));
        if (lane_number() == 0)
            *stored = seen;
    }
}

} // namespace

afsm_status outliers_stage(Device &device, const Batch &batch)
{
    StageScope stage(device, AFSM_STAGE_TRACE);
    size_t blocks = min_size(4 * size_t(device.context->device.threads),
                             size_t(batch.root_capacity) * ROOT_POINTS / LONE_THREADS);
    TRY(launch_shared(device, "cast_outliers", cast_outliers, blocks, LONE_THREADS, 0, batch));
    return launch_shared(device, "trace_strays", trace_strays, blocks, LONE_THREADS, 0, batch);
}

} // namespace afsm_gpu
