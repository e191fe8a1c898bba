/* Casters that are outliers, and stray points: see geometry/bvh/outliers.h. Most frames have neither,
 * so the grids are only as large as the device, and go over the work in strides. */
#include "batch.cuh"
#include "geometry/bvh/outliers.h"

namespace afsm_gpu
{
namespace
{

constexpr unsigned LONE_THREADS = 4 * WARP;

/* A thread per point. */
__global__ void __launch_bounds__(LONE_THREADS, 1) cast_outliers(FRAME_PARAMETER)
{
    if (frame.casters.space->outlier_scale == 0)
        return;
    for (uint32_t place = thread_number(); place < frame.entry_count();
         place += gridDim.x * LONE_THREADS) {
        uint32_t entry = frame.entries[place];
        if (entry == NO_ENTRY)
            continue;
        lone_point p = {frame.pass, frame.point(entry), frame.roundoff, frame.mask_of(place), WARP};
        lone_cast_shadows(&p, &frame.casters, true);
    }
}

/* A warp per point and word of samples, and a lane per ray. */
__global__ void __launch_bounds__(LONE_THREADS, 1) trace_strays(FRAME_PARAMETER)
{
    uint32_t first = frame.counts[STRAY_FACE << 2 * frame.texel_bits];
    uint32_t count = frame.setup->face_points[STRAY_FACE] * frame.words;
    for (uint32_t i = thread_number() / WARP; i < count; i += gridDim.x * (LONE_THREADS / WARP)) {
        uint32_t place = first + i / frame.words;
        uint32_t word = i % frame.words;
        uint32_t *stored = frame.mask_of(place) + word * WARP;
        lone_point p = {frame.pass, frame.point(frame.entries[place]), frame.roundoff, nullptr, 0};
        uint32_t seen =
            __ballot_sync(ALL_LANES, *stored >> lane_number() & 1 &&
                                         !lone_ray_is_blocked(&p, &frame.casters,
                                                              word * WARP + lane_number(), false));
        if (lane_number() == 0)
            *stored = seen;
    }
}

} // namespace

afsm_status outliers_stage(Device &device, const Frame &frame)
{
    StageScope stage(device, AFSM_STAGE_TRACE);
    size_t blocks = min_size(4 * size_t(device.context->device.threads),
                             size_t(frame.root_capacity) * ROOT_POINTS / LONE_THREADS);
    TRY(launch_shared(device, "cast_outliers", cast_outliers, blocks, LONE_THREADS, 0, frame));
    return launch_shared(device, "trace_strays", trace_strays, blocks, LONE_THREADS, 0, frame);
}

} // namespace afsm_gpu
