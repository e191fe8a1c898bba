/* Fans from each point to the samples that it still sees. */
#include "beams/fan_walk.cuh"

namespace afsm_gpu
{
namespace
{

struct FromPoint {
    const Batch &batch;
    uint32_t place, first_sample;

    __device__ bool find_side(uint32_t number, int *side) const
    {
        *side = side_by_doubles(batch, place, number);
        return *side != 0;
    }
    __device__ void defer(uint32_t number, uint32_t ray) const
    {
        afsm_gpu::defer(batch, {place, number, first_sample + ray});
    }
    __device__ bool defer_all(uint32_t number) const
    {
        if (lane_number() == 0)
            afsm_gpu::defer(batch, {place, number, WHOLE_LIGHT});
        return true;
    }
    __device__ void give_up(uint32_t) const
    {
        leave_alone(batch, place);
    }
};

/* A warp per point and FAN_RAYS samples. */
__global__ void __launch_bounds__(FAN_WARPS *WARP, FAN_BLOCKS)
    trace_from_points(BATCH_PARAMETER, Slice slice)
{
    __shared__ FanMemory shared[FAN_WARPS];
    const light_space &space = batch.setup->space;
    uint32_t parts = divide_up(batch.sample_count, FAN_RAYS);
    uint32_t length = batch.setup->lengths.beams * parts;
    for (uint32_t i = slice.start(length) + thread_number() / WARP; i < slice.end(length);
         i += thread_count() / WARP) {
        const Beam &beam = batch.beams[i / parts];
        const FromPoint origin = {batch, beam.place, i % parts * FAN_RAYS};
        uint32_t *mask = batch.mask_of(origin.place) + origin.first_sample;
        uint32_t rays = 0;
#pragma unroll
        for (uint32_t word = 0; word < FAN_WORDS; word++)
            if (origin.first_sample / WARP + word < batch.words)
                rays |= (mask[word * WARP] >> lane_number() & 1) << word;
        const FanJob job = {beam.start,
                            batch.setup->offsets[0] + origin.first_sample,
                            PASS_SAMPLES,
                            ray_space_make(&space).inv_length,
                            fan_direction_error(&space.light),
                            batch.packets[origin.place / WARP].next_leaf,
                            batch.roots[origin.place / ROOT_POINTS],
                            RECEIVER_SIDE};
        uint32_t blocked = find_blocked(batch, origin, job, rays, shared[threadIdx.x / WARP]);
#pragma unroll
        for (uint32_t word = 0; word < FAN_WORDS; word++)
            if (uint32_t bits = __ballot_sync(ALL_LANES, blocked >> word & 1);
                bits && lane_number() == 0)
                mask[word * WARP] &= ~bits;
    }
}

} // namespace

afsm_status launch_point_fans(Device &device, const Batch &batch, Slice slice)
{
    return LAUNCH_STRIDING(device, trace_from_points, FAN_WARPS * WARP,
                           batch.query.point_count * WARP, 0, batch, slice);
}

} // namespace afsm_gpu
