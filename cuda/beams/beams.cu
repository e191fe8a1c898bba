/* Casts a beam from each sample to the points of each root tile that has a cut. See beams.cuh. */
#include "beams/beams.cuh"
#include "fans/walk.cuh"

namespace afsm_gpu
{
namespace
{

/* The Source of a beam: see fans/triangles.cuh. Ray i runs from the sample to point i of the
 * tile. */
template <bool IS_GENERAL> struct FromSample {
    static constexpr bool GENERAL = IS_GENERAL;
    static constexpr uint32_t PITCH = ROOT_POINTS;
    const Batch &batch;
    uint32_t first_place, sample;
    const float *offsets;
    float range;

    __device__ simd3 offset(uint32_t ray) const
    {
        return simd3_load(offsets + ray, PITCH);
    }
    __device__ ray_verdict judge(const FanState &fan, const SeenTriangle &t, simd3 direction,
                                 simd3 weights) const
    {
        ray_verdict verdict = judge_ray(&t.planes, t.has_side, weights, 1);
        return range < FAR_AWAY && verdict.hits
                   ? judge_range(&t.planes, &fan.origin, weights, direction, range, verdict)
                   : verdict;
    }
    __device__ bool bracket(FanState &fan, const SeenTriangle &t, const simd3 *, RayMask &) const
    {
        return !edges_miss_section(&t.planes, t.has_side, &fan.section);
    }

    /* Finds the sample's side of the caster's plane, which is minus sample_side. A sample that lies
     * in the plane is not blocked, which lets a light lie flush on a ceiling. */
    __device__ bool find_side(caster_id id, int *side) const
    {
        return with_caster<IS_GENERAL>(batch.casters, id, [&](const caster *c) {
            dvec3 at = batch.pass->sample[sample];
            double error = sample_error(c, &batch.pass->pose, {at, at}, batch.roundoff);
            if (caster_is_sliver(c) || !caster_is_in_reach(c, {at, at}, error))
                return true;
            *side = plane_side_by_doubles(c, at, error);
            return *side != 0;
        });
    }
    __device__ void defer(caster_id id, uint32_t ray) const
    {
        afsm_gpu::defer(batch, {first_place + ray, id, sample});
    }
    __device__ bool defer_all(caster_id) const
    {
        return false;
    }
    __device__ void give_up(uint32_t ray) const
    {
        list_lone_point(batch, first_place + ray);
    }
};

/* A warp per tile and sample. Each lane owns one point of every packet of the tile. */
template <bool IS_GENERAL>
__global__ void __launch_bounds__(FAN_WARPS *WARP, FAN_BLOCKS<IS_GENERAL>)
    cast_beams(GROUP_PARAMETER, Slice slice)
{
    const Batch &batch = group.own();
    static_assert(FAN_RAYS == ROOT_POINTS);
    __shared__ FanMemory<IS_GENERAL> memories[FAN_WARPS];
    __shared__ SlopeBins bins[FAN_WARPS];
    FanMemory<IS_GENERAL> &shared = memories[threadIdx.x / WARP];
    uint32_t length = batch.setup->lengths.cut_tiles * batch.sample_count;
    for (uint32_t i = slice.start(length) + thread_number() / WARP; i < slice.end(length);
         i += thread_count() / WARP) {
        const CutTile &tile = batch.cut_tiles[i / batch.sample_count];
        const FromSample<IS_GENERAL> source = {batch, tile.root * ROOT_POINTS,
                                               i % batch.sample_count, tile.offsets[0],
                                               batch.setup->fans.range};
        uint32_t *word =
            batch.mask_of(source.first_place + lane_number()) + source.sample / WARP * WARP;
        uint32_t bit = 1U << source.sample % WARP;
        uint32_t rays = 0;
#pragma unroll
        for (uint32_t packet = 0; packet < ROOT_PACKETS; packet++)
            rays |= __ldcg(word + packet * batch.words * WARP) & bit ? 1U << packet : 0;
        __syncwarp();
        if (lane_number() == 0) {
            shared.fan.space = sample_fan_space(&batch.setup->fans);
            shared.fan.origin =
                sample_fan_origin(&shared.fan.space, &tile.target, batch.casters.space,
                                  batch.pass->sample[source.sample]);
        }
        __syncwarp();
        const FanLeaves wanted = {tile.first_leaf, batch.roots[tile.root], LIGHT_SIDE};
        for (uint32_t blocked =
                 find_blocked(batch, source, wanted, rays, shared, bins[threadIdx.x / WARP]);
             blocked;)
            atomicAnd(word + take_bit(blocked) * batch.words * WARP, ~bit);
    }
}

} // namespace

afsm_status launch_beams(Device &device, const Group &group, Slice slice)
{
    auto beams = KERNEL_FOR(group.any().casters, cast_beams);
    return LAUNCH_STRIDING(device, beams, FAN_WARPS * WARP,
                           (size_t(group.points) / ROOT_POINTS + 1) * group.samples * WARP, group,
                           slice);
}

} // namespace afsm_gpu
