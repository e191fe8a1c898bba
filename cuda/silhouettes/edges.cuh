/* Queues the edges that may count for some point, and meets the reference rays. */
#pragma once

#include "silhouettes/wedges.cuh"

namespace afsm_gpu
{

/* False for a caster that is not counted. */
__device__ inline bool place_caster(const Silhouettes &o, uint32_t number, silhouette_triangle &t)
{
    simd3 corner[3];
    bvh_leaf_corners(&o.batch.casters.leaves[number / BVH_WIDTH], number % BVH_WIDTH, corner);
    t = silhouette_place(&o.shared.frame, corner);
    aabb box = aabb_join(aabb_join(bounds_of(corner[0], true), bounds_of(corner[1], true)),
                         bounds_of(corner[2], true));
    return corners_are_set(corner) &&
           box_is_past_cut(&o.cut, simd3_set(box.low), simd3_set(box.high));
}

__device__ inline uint32_t sides_of(const Silhouettes &o, uint32_t number,
                                    const silhouette_triangle &t)
{
    silhouette_plane plane = silhouette_plane_make(&o.shared.frame, &t, float(o.batch.roundoff));
    bool is_front = false;
    bool is_back = false;
    silhouette_sides(&o.shared.frame, &plane, &is_front, &is_back);
    uint32_t sides = is_front ? o.shared.lanes : is_back ? o.shared.lanes << POINTS : 0;
    for (uint32_t lanes = sides ? 0 : o.shared.lanes; lanes;) {
        uint32_t lane = take_bit(lanes);
        float height = plane.offset - simd3_dot(plane.normal, o.shared.eyes[lane].position);
        int side = fabsf(height) > plane.error ? int(simd_sign(height))
                                               : caster_side(&o.batch.casters.casters[number],
                                                             o.point(lane), o.batch.roundoff);
        sides |= uint32_t(side != 0) << (lane + (side < 0 ? POINTS : 0));
    }
    return sides;
}

__device__ inline void meet_references(Silhouettes &o, uint32_t number,
                                       const silhouette_triangle &t, uint32_t sides)
{
    for (uint32_t lanes = (sides | sides >> POINTS) & low_bits(POINTS); lanes;) {
        uint32_t lane = take_bit(lanes);
        int side = sides >> lane & 1 ? 1 : -1;
        bool is_hit = false;
        bool is_missed = false;
        reference_classify(&o.shared.frame, &o.shared.eyes[lane], &t, float(side), &is_hit,
                           &is_missed);
        int crossing = is_hit || is_missed
                           ? is_hit - is_missed
                           : reference_crosses(&o.batch.casters.casters[number], o.point(lane),
                                               side, o.reference(lane));
        if (crossing > 0)
            atomicAdd(&o.shared.reference_counts[lane], 1);
        if (crossing == 0)
            o.shared.has_failed = true;
    }
}

/* A thread per caster of up to 16 leaves. */
__device__ inline void list_edges(Silhouettes &o, const uint32_t *leaves, uint32_t count)
{
    const silhouette_frame *f = &o.shared.frame;
    bool is_counted = threadIdx.x / BVH_WIDTH < count;
    uint32_t number =
        is_counted ? leaves[threadIdx.x / BVH_WIDTH] * BVH_WIDTH + threadIdx.x % BVH_WIDTH : 0;
    silhouette_triangle t = {};
    is_counted = is_counted && place_caster(o, number, t) &&
                 !silhouette_misses(f, t.corner[0], t.corner[1], t.corner[2], t.error_bound);
    uint32_t own = is_counted ? sides_of(o, number, t) : 0;
    if (is_counted && silhouette_meets_references(f, &t))
        meet_references(o, number, t, own);
    uint32_t in_view = 0;
#pragma unroll
    for (uint32_t i = 0; i < 3; i++)
        in_view |= uint32_t(is_counted && !silhouette_misses(f, t.corner[i], t.corner[(i + 1) % 3],
                                                             t.corner[i], t.error_bound))
                   << i;
#pragma unroll 1
    for (uint32_t i = 0; i < 3; i++) {
        if (in_view >> i & 1) {
            uint32_t link =
                o.batch.casters.leaves[number / BVH_WIDTH].neighbour[i][number % BVH_WIDTH];
            uint32_t other = link - leaf_link(0);
            bool has_other = link && place_caster(o, other, t);
            uint32_t sides = has_other && number < other ? sides_of(o, other, t) : 0;
            if (sides != own && !(has_other && other < number))
                o.shared.edges[atomicAdd(&o.shared.edge_count, 1)] = {4 * number + i, own, sides};
        }
        count_edges(o, BLOCK);
    }
}

} // namespace afsm_gpu
