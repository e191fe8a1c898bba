/* Fans from each sample to a root tile's points. Near the light they are far thinner than the
 * points' own, which would each meet all of the detail there. */
#include "beams/fan_walk.cuh"

namespace afsm_gpu
{
namespace
{

struct FromSample {
    const Batch &batch;
    uint32_t first_place, sample;

    /* Minus sample_side. This is what lets a light lie flush on a ceiling. */
    __device__ bool find_side(uint32_t number, int *side) const
    {
        const caster *c = &batch.casters.casters[number];
        dvec3 at = batch.pass->sample[sample];
        double error = sample_error(c, &batch.pass->pose, {at, at}, batch.roundoff);
        if (caster_is_sliver(c) || !caster_is_in_reach(c, {at, at}, error))
            return true;
        *side = plane_side_by_doubles(c, at, error);
        return *side != 0;
    }
    __device__ void defer(uint32_t number, uint32_t ray) const
    {
        afsm_gpu::defer(batch, {first_place + ray, number, sample});
    }
    __device__ bool defer_all(uint32_t) const
    {
        return false;
    }
    __device__ void give_up(uint32_t ray) const
    {
        leave_alone(batch, first_place + ray);
    }
};

/* A warp per tile and sample. */
__global__ void __launch_bounds__(FAN_WARPS *WARP, FAN_BLOCKS)
    trace_from_samples(BATCH_PARAMETER, Slice slice)
{
    static_assert(FAN_RAYS == ROOT_POINTS);
    __shared__ FanMemory shared[FAN_WARPS];
    const caster_space &casters = *batch.casters.space;
    uint32_t length = batch.setup->lengths.cut_tiles * batch.sample_count;
    for (uint32_t i = slice.start(length) + thread_number() / WARP; i < slice.end(length);
         i += thread_count() / WARP) {
        const CutTile &tile = batch.cut_tiles[i / batch.sample_count];
        const FromSample origin = {batch, tile.root * ROOT_POINTS, i % batch.sample_count};
        uint32_t *word =
            batch.mask_of(origin.first_place + lane_number()) + origin.sample / WARP * WARP;
        uint32_t bit = 1U << origin.sample % WARP;
        uint32_t rays = 0;
#pragma unroll
        for (uint32_t packet = 0; packet < ROOT_PACKETS; packet++)
            rays |= __ldcg(word + packet * batch.words * WARP) & bit ? 1U << packet : 0;
        fvec3 from = fvec3_local(batch.pass->sample[origin.sample], casters.origin, casters.scale);
        const FanJob job = {{from, fvec3_scale(from, -1), 0, tile.tolerance},
                            tile.positions[0],
                            ROOT_POINTS,
                            1,
                            fan_error_between(from, tile.reach),
                            tile.first_leaf,
                            batch.roots[tile.root],
                            LIGHT_SIDE};
        for (uint32_t blocked = find_blocked(batch, origin, job, rays, shared[threadIdx.x / WARP]);
             blocked;)
            atomicAnd(word + take_bit(blocked) * batch.words * WARP, ~bit);
    }
}

} // namespace

afsm_status launch_sample_fans(Device &device, const Batch &batch, Slice slice)
{
    return LAUNCH_STRIDING(device, trace_from_samples, FAN_WARPS * WARP,
                           (batch.query.point_count / ROOT_POINTS + 1) * batch.sample_count * WARP,
                           0, batch, slice);
}

} // namespace afsm_gpu
