/* For few samples: the segments from 32 points to one sample descend the BVH together, a lane each.
 * Boxes are first culled against the beam around them all, a lane per box. */
#include "beams/beams.cuh"
#include "bvh/walk.cuh"
#include "doubts.cuh"
#include "geometry/beams/beam.h"

namespace afsm_gpu
{
namespace
{

constexpr unsigned TRACE_WARPS = 4;
constexpr unsigned TRACE_BLOCKS = 4; /* per multiprocessor, at least, which allows 128 registers */

struct RayPacket {
    const Batch &batch;
    ray_space space;
    Beam own;
    uint32_t sample;
    simd3 direction, inv_direction;

    __device__ bool misses(simd3 low, simd3 high) const
    {
        simd3 position = simd3_set(own.start.position);
        float error = own.start.error_bound;
        simd3 error_bound = {error, error, error};
        return slabs_are_missed(
            simd3_times(simd3_sub(low, simd3_add(position, error_bound)), inv_direction),
            simd3_times(simd3_sub(high, simd3_sub(position, error_bound)), inv_direction),
            space.length);
    }
};

/* Each half of the warp takes one of the rays at a time, with a lane per caster. Returns the rays
 * that are surely blocked. */
__device__ unsigned trace_leaf(const RayPacket &p, uint32_t leaf, unsigned rays)
{
    const Batch &batch = p.batch;
    simd3 corner[3];
    bvh_leaf_corners(&batch.casters.leaves[leaf], lane_number() % BVH_WIDTH, corner);
    ray_triangle triangle = ray_triangle_make(corner);
    unsigned blocked = 0;
    while (rays) {
        unsigned first = take_bit(rays);
        unsigned second = rays ? take_bit(rays) : first;
        bool is_first = lane_number() < BVH_WIDTH;
        unsigned ray = is_first ? first : second;
        simd3 start = from_lane(simd3_set(p.own.start.position), ray);
        simd3 direction = from_lane(p.direction, ray);
        uint32_t place = __shfl_sync(ALL_LANES, p.own.place, ray);
        ray_crossing crossing = ray_cross(&triangle, start, direction, p.space.inv_length);
        ray_errors errors = ray_errors_make(
            &triangle, p.space.inv_length, from_lane(p.own.start.error_bound, ray),
            simd3_sum_norm(direction), simd3_sum_norm(simd3_sub(triangle.corner, start)),
            from_lane(p.own.start.tolerance, ray), float(batch.roundoff));
        bool may_block = corners_are_set(corner) & (is_first | (first != second)) &
                         ray_may_meet(&crossing, &errors) & !ray_is_clear(&crossing, &errors);
        unsigned stopped = __ballot_sync(ALL_LANES, may_block & ray_is_blocked(&crossing, &errors));
        blocked |= (stopped & 0xffff ? 1U << first : 0) | (stopped >> BVH_WIDTH ? 1U << second : 0);
        if (may_block && !(blocked >> ray & 1))
            defer(batch, {place, leaf * BVH_WIDTH + lane_number() % BVH_WIDTH, p.sample});
    }
    return blocked;
}

/* Returns the rays that may reach the sample. */
__device__ unsigned trace_packet(const RayPacket &p, const beam_start &beam, Walk walk,
                                 unsigned rays)
{
    const beam_directions directions = beam_directions_make(&beam, p.batch.sample_offset(p.sample));
    while (walk.height && rays) {
        Child child = walk.open();
        simd3 low = low_of(child);
        simd3 high = high_of(child);
        beam_target target = beam_target_make(&beam, low, high);
        unsigned own_rays = 0;
        for (unsigned left =
                 __ballot_sync(ALL_LANES, child.is_due & (low.x <= high.x) &
                                              !beam_misses(&directions, &target, p.space.length));
             left;) {
            unsigned lane = take_bit(left);
            unsigned meeting =
                __ballot_sync(ALL_LANES, !p.misses(from_lane(low, lane), from_lane(high, lane)));
            own_rays = lane == lane_number() ? meeting & rays : own_rays;
        }
        for (unsigned leaves = walk.enter(child, own_rays); leaves;) {
            unsigned lane = take_bit(leaves);
            uint32_t leaf = __shfl_sync(ALL_LANES, child.number, lane);
            if (unsigned here = rays & __shfl_sync(ALL_LANES, own_rays, lane))
                rays &= ~trace_leaf(p, leaf, here);
        }
    }
    return rays;
}

/* The lanes in `points` are of one packet. The others hold a copy of one of those. */
__device__ void trace_points(const Batch &batch, const Beam &own, unsigned points, uint32_t *stack)
{
    const ray_start &start = own.start;
    fvec3 errors = {start.error_bound, start.tolerance, 0};
    errors = warp_bounds({errors, errors}).high;
    const beam_start beam =
        beam_start_make(warp_bounds({start.position, start.position}),
                        warp_bounds({start.to_light, start.to_light}), errors.x, errors.y);
    RayPacket p = {batch, ray_space_make(&batch.setup->space), own, 0, {}, {}};
    bool is_own = points >> lane_number() & 1;
    uint32_t seen = is_own ? *batch.mask_of(own.place) : 0;
    for (; p.sample < batch.sample_count; p.sample++) {
        p.direction = simd3_add(simd3_set(start.to_light), batch.sample_offset(p.sample));
        p.inv_direction = {inv_direction_of(p.direction.x), inv_direction_of(p.direction.y),
                           inv_direction_of(p.direction.z)};
        unsigned rays = trace_packet(
            p, beam, Walk(batch.casters, batch.packets[own.place / WARP].next_leaf, stack),
            __ballot_sync(ALL_LANES, seen >> p.sample & 1));
        seen &= ~((~rays >> lane_number() & 1) << p.sample);
    }
    if (is_own)
        *batch.mask_of(own.place) = seen;
}

/* A warp takes the packets whose first beam is among 32 of the list. */
__global__ void __launch_bounds__(TRACE_WARPS *WARP, TRACE_BLOCKS)
    trace_packets(BATCH_PARAMETER, Slice slice)
{
    static_assert(LEAST_FAN_SAMPLES <= WARP);
    __shared__ uint32_t stacks[TRACE_WARPS][WALK_STACK_SIZE];
    uint32_t length = batch.setup->lengths.beams;
    auto packet_of = [&](uint32_t i) {
        return i < length ? batch.beams[i].place / WARP : NO_ENTRY;
    };
    for (uint32_t i = slice.start(length) + thread_number(); i - lane_number() < slice.end(length);
         i += thread_count())
        for (unsigned firsts = __ballot_sync(ALL_LANES, i < slice.end(length) &&
                                                            packet_of(i) != packet_of(i - 1));
             firsts;) {
            uint32_t first = i - lane_number() + take_bit(firsts);
            bool is_own = packet_of(first + lane_number()) == packet_of(first);
            trace_points(batch, batch.beams[first + (is_own ? lane_number() : 0)],
                         __ballot_sync(ALL_LANES, is_own), stacks[threadIdx.x / WARP]);
        }
}

} // namespace

afsm_status launch_packets(Device &device, const Batch &batch, Slice slice)
{
    return LAUNCH_STRIDING(device, trace_packets, TRACE_WARPS * WARP, batch.query.point_count, 0,
                           batch, slice);
}

} // namespace afsm_gpu
