/* A packet's rays to one sample, a lane each, against a leaf of casters. */
#pragma once

#include "beams/beams.cuh"
#include "geometry/beams/beam.h"

namespace afsm_gpu
{

struct RayPacket {
    const Batch &batch;
    ray_space space;
    ray_start start;
    simd3 direction;
    uint32_t entry, sample;
    unsigned exact_tests;

    /* Where floats are no use, a direction of zero makes every triangle a case for the predicate.
     */
    __device__ RayPacket(const Batch &owner, uint32_t own_entry)
        : batch(owner), space(ray_space_make(&owner.setup->space)), start(), direction(),
          entry(own_entry), sample(0), exact_tests(0)
    {
        if (space.is_usable)
            start = ray_start_make(&batch.setup->space, &space, batch.casters.space,
                                   batch.point(entry), batch.roundoff);
    }

    __device__ void aim(uint32_t at)
    {
        sample = at;
        if (space.is_usable)
            direction = simd3_add(simd3_set(start.to_light), batch.sample_offset(sample));
    }

    __device__ bool misses(simd3 low, simd3 high) const
    {
        simd3 inv_direction = {inv_direction_of(direction.x), inv_direction_of(direction.y),
                               inv_direction_of(direction.z)};
        simd3 position = simd3_set(start.position);
        simd3 error_bound = {start.error_bound, start.error_bound, start.error_bound};
        return space.is_usable &
               slabs_are_missed(
                   simd3_times(simd3_sub(low, simd3_add(position, error_bound)), inv_direction),
                   simd3_times(simd3_sub(high, simd3_sub(position, error_bound)), inv_direction),
                   space.length);
    }
};

__device__ inline bool is_blocked_exactly(const Batch &batch, uint32_t number, uint32_t entry,
                                          uint32_t sample, unsigned &exact_tests)
{
    const caster *c = &batch.casters.casters[number];
    dvec3 point = batch.point(entry);
    int side = caster_side(c, point, batch.roundoff);
    exact_tests += side != 0;
    return side && caster_blocks(c, point, side, batch.pass->sample[sample], &batch.pass->pose,
                                 batch.roundoff);
}

/* Calls `is_blocked(ray)` for two of the rays at a time, one in each half of the warp, whose lanes
 * are a leaf's casters. Returns the rays that any of those blocks. */
template <typename Test> __device__ unsigned test_in_halves(unsigned rays, Test is_blocked)
{
    unsigned blocked = 0;
    while (rays) {
        unsigned first = take_bit(rays);
        unsigned second = rays ? take_bit(rays) : first;
        unsigned stopped =
            __ballot_sync(ALL_LANES, is_blocked(lane_number() < BVH_WIDTH ? first : second));
        blocked |= (stopped & 0xffff ? 1U << first : 0) | (stopped >> BVH_WIDTH ? 1U << second : 0);
    }
    return blocked;
}

/* Returns the rays that the leaf's casters stop. */
__device__ inline unsigned trace_leaf(RayPacket &p, uint32_t leaf, unsigned rays)
{
    const Batch &batch = p.batch;
    simd3 corner[3];
    bvh_leaf_corners(&batch.casters.leaves[leaf], lane_number() % BVH_WIDTH, corner);
    ray_triangle triangle = ray_triangle_make(corner);
    return test_in_halves(rays, [&](unsigned ray) {
        simd3 start = from_lane(simd3_set(p.start.position), ray);
        simd3 direction = from_lane(p.direction, ray);
        uint32_t entry = __shfl_sync(ALL_LANES, p.entry, ray);
        ray_crossing crossing = ray_cross(&triangle, start, direction, p.space.inv_length);
        ray_errors errors = ray_errors_make(
            &triangle, p.space.inv_length, from_lane(p.start.error_bound, ray),
            simd3_sum_norm(direction), simd3_sum_norm(simd3_sub(triangle.corner, start)),
            from_lane(p.start.tolerance, ray), float(batch.roundoff));
        if (!corners_are_set(corner) || (p.space.is_usable && (!ray_may_meet(&crossing, &errors) ||
                                                               ray_is_clear(&crossing, &errors))))
            return false;
        return (p.space.is_usable && ray_is_blocked(&crossing, &errors)) ||
               is_blocked_exactly(batch, leaf * BVH_WIDTH + lane_number() % BVH_WIDTH, entry,
                                  p.sample, p.exact_tests);
    });
}

} // namespace afsm_gpu
