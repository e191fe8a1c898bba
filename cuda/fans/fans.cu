/* The kernels that cast a fan from each listed point to its open samples. See fans.cuh. */
#include "fans/angle_bins.cuh"
#include "fans/walk.cuh"

namespace afsm_gpu
{
namespace
{

/* The Source of a point's fan: see fans/triangles.cuh. Ray i runs to sample first_sample + i. */
template <bool IS_GENERAL, bool IS_WIDE> struct FromPoint {
    static constexpr bool GENERAL = IS_GENERAL;
    static constexpr uint32_t PITCH = PASS_SAMPLES;
    const Batch &batch;
    uint32_t place, first_sample;
    const float *offsets;

    __device__ FromPoint(const Batch &all, uint32_t own_place, uint32_t first)
        : batch(all), place(own_place), first_sample(first), offsets(all.setup->offsets[0] + first)
    {
    }
    __device__ simd3 offset(uint32_t ray) const
    {
        return simd3_load(offsets + ray, PITCH);
    }
    __device__ bool find_side(caster_id id, int *side) const
    {
        *side = side_by_doubles<IS_GENERAL>(batch, place, id);
        return *side != 0;
    }
    __device__ ray_verdict judge(const FanState &fan, const SeenTriangle &t, simd3 direction,
                                 simd3 weights) const
    {
        return judge_end(&t.planes, weights, ray_inv_length(&fan.space, direction),
                         judge_edges(&t.planes, weights));
    }

    /* Loads this fan's words of a cell of the plane table. If the cell ends after four of them,
     * those are repeated; the rays past its end are never open. */
    __device__ RayMask cell(float number) const
    {
        const uint4 *quads =
            batch.table + uint32_t(number) * (batch.words / 4) + first_sample / (4 * WARP);
        uint4 a = __ldg(quads);
        uint4 b = __ldg(quads + (first_sample / WARP + 4 < batch.words));
        return {{a.x, a.y, a.z, a.w, b.x, b.y, b.z, b.w}};
    }

    /* A wide fan looks up the triangle's three edge planes in the plane table. That keeps the rays
     * that may be inside all three, and clears from fan.open those that surely are. */
    __device__ bool bracket(FanState &fan, const SeenTriangle &t, const simd3 *corner,
                            RayMask &rays) const
    {
        if (!IS_WIDE)
            return !edges_miss_section(&t.planes, true, &fan.section);
        const edge_planes &e = t.planes;
        bool is_plain = edge_planes_are_clear_of_ends(&e, &fan.origin);
        bool is_out = false;
        if (fans_have_range(&fan.space)) {
            is_plain = triangle_is_within_range(&e, &fan.origin, corner, fan.space.range);
            is_out = plane_is_out_of_range(&e, &fan.origin, fan.space.range);
        }
        if (is_out || rays.is_empty())
            return false;
        table_shape table = batch.table_shape;
        table.kind = TABLE_OF_SPHERE;
        table_cells cells[3];
#pragma unroll
        for (int i = 0; i < 3; i++) {
            cells[i] = table_look_up(
                &table, edge_in_pattern(&batch.setup->space.light, &fan.origin, e.normal[i], true),
                e.error);
            rays.keep_between(cell(cells[i].inside), {});
        }
        if (!is_plain || t.texture || rays.count() <= RAYS_PER_SHARED_CASTER)
            return true;
        const RayMask outside[3] = {cell(cells[0].outside), cell(cells[1].outside),
                                    cell(cells[2].outside)};
#pragma unroll
        for (uint32_t i = 0; i < FAN_WORDS; i++) {
            uint32_t sure =
                rays.words[i] & ~(outside[0].words[i] | outside[1].words[i] | outside[2].words[i]);
            rays.words[i] ^= sure;
            if (sure)
                atomicAnd(&fan.open.words[i], ~sure);
        }
        return true;
    }

    __device__ void defer(caster_id id, uint32_t ray) const
    {
        afsm_gpu::defer(batch, {place, id, first_sample + ray});
    }
    __device__ bool defer_all(caster_id id) const
    {
        if (lane_number() == 0)
            afsm_gpu::defer(batch, {place, id, WHOLE_LIGHT});
        return true;
    }
    __device__ void give_up(uint32_t) const
    {
        list_lone_point(batch, place);
    }
};

__device__ FanLeaves leaves_of(const Batch &batch, uint32_t place)
{
    return {batch.packets[place / WARP].next_leaf, batch.roots[place / ROOT_POINTS], RECEIVER_SIDE};
}

/* A warp per listed point and run of FAN_RAYS samples. */
template <bool IS_GENERAL>
__global__ void __launch_bounds__(FAN_WARPS *WARP, FAN_BLOCKS<IS_GENERAL>)
    cast_narrow_fans(GROUP_PARAMETER, Slice slice)
{
    const Batch &batch = group.own();
    __shared__ FanMemory<IS_GENERAL> memories[FAN_WARPS];
    __shared__ SlopeBins bins[FAN_WARPS];
    FanMemory<IS_GENERAL> &shared = memories[threadIdx.x / WARP];
    uint32_t fans_per_point = divide_up(batch.sample_count, FAN_RAYS);
    uint32_t length = batch.setup->lengths.fans * fans_per_point;
    for (uint32_t i = slice.start(length) + thread_number() / WARP; i < slice.end(length);
         i += thread_count() / WARP) {
        const ListedFan &listed = batch.fans[i / fans_per_point];
        const FromPoint<IS_GENERAL, false> source(batch, listed.place,
                                                  i % fans_per_point * FAN_RAYS);
        uint32_t *mask = batch.mask_of(source.place) + source.first_sample;
        uint32_t rays = 0;
#pragma unroll
        for (uint32_t word = 0; word < FAN_WORDS; word++)
            if (source.first_sample / WARP + word < batch.words)
                rays |= (mask[word * WARP] >> lane_number() & 1) << word;
        copy_by_warp(shared.fan.space, batch.setup->fans);
        copy_by_warp(shared.fan.origin, listed.origin);
        uint32_t blocked = find_blocked(batch, source, leaves_of(batch, source.place), rays, shared,
                                        bins[threadIdx.x / WARP]);
#pragma unroll
        for (uint32_t word = 0; word < FAN_WORDS; word++)
            if (uint32_t bits = __ballot_sync(ALL_LANES, blocked >> word & 1);
                bits && lane_number() == 0)
                mask[word * WARP] &= ~bits;
    }
}

/* The least blocks per multiprocessor for cast_wide_fans. Its general build needs slightly more
 * than the 168 registers that FAN_BLOCKS would allow. */
template <bool IS_GENERAL> constexpr unsigned WIDE_BLOCKS = IS_GENERAL ? 4 : FAN_BLOCKS<false>;

/* A warp per listed point and run of FAN_RAYS directions. */
template <bool IS_GENERAL>
__global__ void __launch_bounds__(FAN_WARPS *WARP, WIDE_BLOCKS<IS_GENERAL>)
    cast_wide_fans(GROUP_PARAMETER, Slice slice)
{
    const Batch &batch = group.own();
    __shared__ FanMemory<IS_GENERAL> memories[FAN_WARPS];
    FanMemory<IS_GENERAL> &shared = memories[threadIdx.x / WARP];
    FanState &fan = shared.fan;
    copy_by_warp(fan.space, batch.setup->fans);
    unsigned lane = lane_number();
    uint32_t fans_per_point = divide_up(batch.sample_count, FAN_RAYS);
    uint32_t length = batch.setup->lengths.fans * fans_per_point;
    for (uint32_t i = slice.start(length) + thread_number() / WARP; i < slice.end(length);
         i += thread_count() / WARP) {
        const ListedFan &listed = batch.fans[i / fans_per_point];
        const FromPoint<IS_GENERAL, true> source(batch, listed.place,
                                                 i % fans_per_point * FAN_RAYS);
        uint32_t *word = batch.mask_of(source.place) + source.first_sample + lane * WARP;
        bool has_word = lane < min(FAN_WORDS, batch.words - source.first_sample / WARP);
        copy_by_warp(fan.origin, listed.origin);
        if (lane < FAN_WORDS)
            fan.open.words[lane] = has_word ? *word : 0;
        if (fan.is_dark())
            continue;
        const AngleBins bins = {batch.angle_tables[i % fans_per_point], fan.space,
                                box_frame_make(&fan.origin, {{0, 1, 2}, 1}), listed.horizon};
        uint32_t tested = walk_fan(batch, source, bins, leaves_of(batch, source.place), shared);
        __syncwarp();
        if (has_word)
            *word = fan.open.words[lane];
        if (lane == 0 && batch.query.workload.data)
            atomicMax(&batch.packets[source.place / WARP].casters_tested, tested);
    }
}

} // namespace

afsm_status launch_fans(Device &device, const Group &group, Slice slice)
{
    size_t threads = size_t(group.points) * WARP;
    auto wide_fans = KERNEL_FOR(group.any().casters, cast_wide_fans);
    auto narrow_fans = KERNEL_FOR(group.any().casters, cast_narrow_fans);
    return group.any().is_wide()
               ? LAUNCH_STRIDING(device, wide_fans, FAN_WARPS * WARP, threads, group, slice)
               : LAUNCH_STRIDING(device, narrow_fans, FAN_WARPS * WARP, threads, group, slice);
}

} // namespace afsm_gpu
