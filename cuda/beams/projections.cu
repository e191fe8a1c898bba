/* The leaves that regions left between the cut and the light. A warp takes one sample's beam to
 * a whole root tile down the tree, and casts each leaf's hard shadow: see
 * geometry/beams/sample_projection.h. */
#include "beams/state.cuh"
#include "geometry/beams/sample_projection.h"

namespace afsm_gpu
{
namespace
{

constexpr unsigned STACK_SIZE = 8 * BVH_WIDTH;

struct Shared {
    aabb parts[ROOT_PACKETS];
    beam_start beams;
    projection_frame frame;
    aabb points;
    simd3 placed[ROOT_POINTS];
    uint32_t stacks[ROOT_PACKETS][STACK_SIZE];
};

/* One sample, in one warp. Lane i has point i of every packet. */
struct Beam {
    const Batch &batch;
    const Shared &shared;
    uint32_t first_entry, sample;
    projection_space space;
    sample_projection projection;
    bool is_usable;
    float x[ROOT_PACKETS], y[ROOT_PACKETS];
    uint32_t open; /* a bit per packet */
    unsigned exact_tests;

    __device__ uint32_t entry(uint32_t packet, uint32_t lane) const
    {
        uint32_t own = batch.entries[first_entry + packet * WARP + lane];
        return own == NO_ENTRY ? batch.entries[first_entry] : own;
    }
    __device__ void close(uint32_t packet, unsigned lanes)
    {
        open &= ~((lanes >> lane_number() & 1) << packet);
    }
};

/* In every thread of the thread block. */
__device__ aabb block_bounds(Shared &shared, fvec3 v)
{
    aabb all = warp_bounds({v, v});
    __syncthreads();
    if (lane_number() == 0)
        shared.parts[threadIdx.x / WARP] = all;
    __syncthreads();
    for (const aabb &part : shared.parts)
        all = aabb_join(all, part);
    return all;
}

__device__ void start_tile(const Batch &batch, Shared &shared, uint32_t entry)
{
    const ray_start start = RayPacket(batch, entry).start;
    aabb starts = block_bounds(shared, start.position);
    aabb to_lights = block_bounds(shared, start.to_light);
    fvec3 errors = block_bounds(shared, {start.error_bound, start.tolerance, 0}).high;
    projection_frame turned =
        projection_frame_make(&batch.setup->space, batch.casters.space, starts);
    fvec3 placed = projection_turn(
        &turned, fvec3_local(batch.point(entry), turned.origin, batch.casters.space->scale));
    shared.placed[threadIdx.x] = simd3_set(placed);
    aabb points = block_bounds(shared, placed);
    if (threadIdx.x == 0) {
        shared.beams = beam_start_make(starts, to_lights, errors.x, errors.y);
        shared.frame = turned;
        shared.points = points;
    }
    __syncthreads();
}

__device__ simd3 place(const projection_frame &turned, simd3 p)
{
    return simd3_set(fvec3_sub(projection_turn(&turned, {p.x, p.y, p.z}), turned.anchor));
}

/* For a leaf that cannot be projected. */
__device__ void trace_packets(Beam &s, uint32_t leaf, simd3 low, simd3 high)
{
#pragma unroll 1
    for (uint32_t packet = 0; packet < ROOT_PACKETS; packet++) {
        if (!__any_sync(ALL_LANES, s.open >> packet & 1))
            continue;
        RayPacket p(s.batch, s.entry(packet, lane_number()));
        p.aim(s.sample);
        unsigned rays = __ballot_sync(ALL_LANES, (s.open >> packet & 1) && !p.misses(low, high));
        s.close(packet, rays ? trace_leaf(p, leaf, rays) : 0);
        s.exact_tests += p.exact_tests;
    }
}

__device__ void cast_leaf(Beam &s, uint32_t leaf)
{
    const bvh_node &node = s.batch.casters.node(0, leaf / BVH_WIDTH);
    simd3 low = simd3_load(&node.low[0][leaf % BVH_WIDTH], BVH_WIDTH);
    simd3 high = simd3_load(&node.high[0][leaf % BVH_WIDTH], BVH_WIDTH);
    const simd3 ends[2] = {place(s.shared.frame, low), place(s.shared.frame, high)};
    projection_box box = projection_box_make(ends[0], ends[1]);
    projection_errors errors =
        projection_errors_make(&s.space, max_f(simd3_max_norm(ends[0]), simd3_max_norm(ends[1])));
    projection_bounds bounds = projection_bounds_make(&s.space, &errors, &s.projection, &box);
    float gap = box.centre.z - box.half.z - s.space.points.high.z;
    if (!s.is_usable || !bounds.is_usable || !(gap > 4 * s.shared.beams.error_bound))
        return trace_packets(s, leaf, low, high);
    uint32_t inside = 0;
#pragma unroll
    for (uint32_t packet = 0; packet < ROOT_PACKETS; packet++)
        inside |=
            uint32_t(projection_bounds_hold(bounds.low, bounds.high, s.x[packet], s.y[packet]))
            << packet;
    inside &= s.open;
    if (!__any_sync(ALL_LANES, inside))
        return;

    projection_leaf placed;
    bvh_leaf_corners(&s.batch.casters.leaves[leaf], lane_number() % BVH_WIDTH, placed.corner);
    for (simd3 &corner : placed.corner)
        corner = place(s.shared.frame, corner);
    projection_leaf_finish(&placed, &s.space, &errors, gap, float(s.batch.roundoff));
    projection_edges edges =
        projection_edges_make(&s.projection, &placed, bounds.error, bounds.shrinking);
#pragma unroll 1
    for (uint32_t packet = 0; packet < ROOT_PACKETS; packet++) {
        s.close(
            packet,
            test_in_halves(__ballot_sync(ALL_LANES, inside >> packet & 1), [&](unsigned lane) {
                float x = 0;
                float y = 0;
                project_from_sample(&s.projection, s.shared.placed[packet * WARP + lane], &x, &y);
                float depth = projection_depth(&edges, x, y);
                return depth > edges.enough ||
                       (depth > -edges.error &&
                        is_blocked_exactly(s.batch, leaf * BVH_WIDTH + lane_number() % BVH_WIDTH,
                                           s.entry(packet, lane), s.sample, s.exact_tests));
            }));
    }
}

__device__ void trace_beam(Beam &s, const Root &root, uint32_t *stack)
{
    const Casters &casters = s.batch.casters;
    beam_directions directions =
        beam_directions_make(&s.shared.beams, s.batch.sample_offset(s.sample));
    float length = ray_space_make(&s.batch.setup->space).length;
    uint32_t lane = lane_number();
    uint32_t height = 0;
    for (uint32_t top = (casters.shape.level_count - 1) << LEVEL_SHIFT;; top = stack[--height]) {
        uint32_t level = top >> LEVEL_SHIFT;
        uint32_t first = (top & low_bits(LEVEL_SHIFT)) * BVH_WIDTH;
        const bvh_node &node = casters.node(level, first / BVH_WIDTH);
        simd3 low = simd3_load(&node.low[0][lane % BVH_WIDTH], BVH_WIDTH);
        simd3 high = simd3_load(&node.high[0][lane % BVH_WIDTH], BVH_WIDTH);
        beam_target target = beam_target_make(&s.shared.beams, low, high);
        bool is_met = (lane < BVH_WIDTH) & (low.x <= high.x) &
                      (first + lane >= root.first_traced >> 4 * level) &
                      !box_is_past_cut(&root.cut, low, high) &
                      !beam_misses(&directions, &target, length);
        unsigned met = __ballot_sync(ALL_LANES, is_met);
        if (level > 0 && is_met)
            stack[height + rank_in(met)] = (level - 1) << LEVEL_SHIFT | (first + lane);
        height += level > 0 ? __popc(met) : 0;
        AFSM_ASSERT(height <= STACK_SIZE);
        __syncwarp();
        while (level == 0 && met)
            cast_leaf(s, first + take_bit(met));
        if (height == 0)
            return;
    }
}

/* A thread block per root tile and word of samples. */
__global__ void __launch_bounds__(ROOT_POINTS, 1) cast_projections(BATCH_PARAMETER)
{
    __shared__ Shared shared;
    uint32_t first_entry = blockIdx.x / batch.words * ROOT_POINTS;
    uint32_t word = blockIdx.x % batch.words;
    if (first_entry >= batch.entry_count() || !batch.samples_in(word))
        return;
    const Root &root = batch.roots[first_entry / ROOT_POINTS];
    if (root.first_traced == NO_LEAF || !ray_space_make(&batch.setup->space).is_usable)
        return;
    Beam s = {batch, shared, first_entry, 0, {}, {}, false, {}, {}, 0, 0};
    start_tile(batch, shared, s.entry(threadIdx.x / WARP, lane_number()));
    const projection_frame &turned = shared.frame;
    for (uint32_t bit = threadIdx.x / WARP; bit < WARP; bit += ROOT_PACKETS) {
        s.sample = word * WARP + bit;
        s.open = 0;
        for (uint32_t packet = 0; packet < ROOT_PACKETS; packet++)
            s.open |=
                (__ldcg(batch.mask_of(first_entry + packet * WARP + lane_number()) + word * WARP) >>
                     bit &
                 1)
                << packet;
        uint32_t was_open = s.open;
        if (!__any_sync(ALL_LANES, was_open))
            continue;
        simd3 offset = batch.sample_offset(s.sample);
        simd3 direction = simd3_set(fvec3_add_scaled(
            turned.to_light, projection_turn(&turned, {offset.x, offset.y, offset.z}), 1));
        s.projection =
            sample_projection_make(&turned, &shared.points, direction,
                                   ray_space_make(&batch.setup->space).inv_length, &s.is_usable);
        s.space =
            projection_space_make(&turned, &batch.setup->space.light, shared.points,
                                  max_f(fabsf(s.projection.slope[0]), fabsf(s.projection.slope[1])),
                                  direction.z, shared.beams.tolerance);
#pragma unroll
        for (uint32_t packet = 0; packet < ROOT_PACKETS; packet++)
            project_from_sample(&s.projection, shared.placed[packet * WARP + lane_number()],
                                &s.x[packet], &s.y[packet]);
        trace_beam(s, root, shared.stacks[threadIdx.x / WARP]);
        for (uint32_t closed = was_open & ~s.open; closed;)
            atomicAnd(batch.mask_of(first_entry + take_bit(closed) * WARP + lane_number()) +
                          word * WARP,
                      ~(1U << bit));
        warp_count(&batch.report->rays, __popc(was_open));
    }
    warp_count(&batch.report->exact_tests, s.exact_tests);
}

} // namespace

afsm_status projections_stage(Device &device, const Batch &batch)
{
    StageScope stage(device, AFSM_STAGE_TRACE);
    return LAUNCH(device, cast_projections, size_t(batch.root_capacity) * batch.words * ROOT_POINTS,
                  batch);
}

} // namespace afsm_gpu
