/* The bins of a wide fan, whose rays may point anywhere. Rays are binned by their angles about the
 * three axes: see geometry/fans/ray_bins.h. A sky's directions are the same from every point, so
 * one table in global memory serves all warps. */
#pragma once

#include "fans/fans.cuh"
#include "fans/ray_mask.cuh"

namespace afsm_gpu
{

/* For each of the three axes, or views, row k of `before` is the mask of the rays in bins below k.
 * The XOR of two rows is then the rays between them. The rows go on for a second turn,
 * complemented, so that this also holds for an interval that wraps around. */
struct AngleTable {
    RayMask before[3][2 * ANGLE_BINS + 1];
    angle_bins arcs[3];
    float4 rays[FAN_RAYS]; /* each ray's ray_inv_direction and ray_length, for slab tests */
};

/* The Bins of walk_fan for a wide fan. */
struct AngleBins {
    const AngleTable &table;
    const fan_space &space;
    box_frame frame;
    fan_horizon horizon;

    __device__ bool may_reach(const bvh_node *node, uint32_t lane, bool is_wanted, RayMask open,
                              uint32_t &) const
    {
        simd3 low;
        simd3 high;
        is_wanted &= place_box(&frame, node, lane, &low, &high);
        simd3 gaps = box_gaps(low, high);
        is_wanted &=
            box_is_in_range(&space, gaps) & !box_is_below_horizon(&horizon, low, high, gaps);
        if (!is_wanted)
            return false;
        bin_range ranges[3];
        angle_ranges(table.arcs, low, high, ranges);
#pragma unroll
        for (uint32_t view = 0; view < 3; view++)
            open.keep_between(table.before[view][uint32_t(ranges[view].first)],
                              table.before[view][uint32_t(ranges[view].last) + 1]);
        return any_may_meet(open, low, high);
    }

    /* Whether any of the rays may meet the box, by up to MOST_SLAB_TESTS slab tests. A small box
     * covers little of its bins, so most rays in them miss it. */
    __device__ bool any_may_meet(const RayMask &rays, simd3 low, simd3 high) const
    {
        uint32_t words = rays.words_in_use();
        for (uint32_t tries = 0, word = 0, left = 0; left || words; tries++) {
            if (!left) {
                word = take_bit(words);
                left = rays.word(word);
            }
            float4 ray = table.rays[word * WARP + take_bit(left)];
            if (tries == MOST_SLAB_TESTS || ray_meets_box({ray.x, ray.y, ray.z}, ray.w, low, high))
                return true;
        }
        return false;
    }

    /* Culls a triangle by range and horizon only. Nearby triangles cover so much of a wide fan that
     * bins would not help, and their edge planes select the rays later. */
    __device__ bool may_reach(const bvh_leaf *leaf, uint32_t lane, const fan_origin &origin,
                              const RayMask &, uint32_t &) const
    {
        simd3 corner[3];
        bvh_leaf_corners(leaf, lane, corner);
        const near_triangle t = near_triangle_make(&origin, corner, leaf->size[lane]);
        return !triangle_is_out_of_range(&space, &t) & !triangle_is_below_horizon(&horizon, &t);
    }

    __device__ RayMask rays_in(uint32_t, RayMask open) const
    {
        return open;
    }
};

} // namespace afsm_gpu
