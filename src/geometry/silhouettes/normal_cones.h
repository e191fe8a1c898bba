/* A bounding cone of the normals of each leaf's casters. If it shows that all of them face a packet
 * of points, or all face away, then the leaf has no inner silhouette, and its corners are not
 * read. */
#ifndef AFSM_GEOMETRY_SILHOUETTES_NORMAL_CONES_H
#define AFSM_GEOMETRY_SILHOUETTES_NORMAL_CONES_H

#include "geometry/bvh/bvh.h"

/* A caster's normal is off by 7 U. That is less than u of its length if that is at least this. */
#define SHORTEST_CONE_NORMAL 1e-7F
/* A cone's axis is the normalised sum of its normals. A sum shorter than this is scaled as if it
 * had this length. That is safe, since any axis of length at most 1 gives a valid cone. */
#define SHORTEST_CONE_AXIS 1e-3F

/* The cones of the leaves under one node of level 0, with a lane for each. The half-angle is at
 * most 90 degrees. A cone of 90 degrees stands for any wider one too, and never decides
 * anything. */
typedef struct node_cones {
    float axis[3][BVH_WIDTH];
    float cosine[BVH_WIDTH], sine[BVH_WIDTH]; /* of the half-angle */
} node_cones;

/* A caster's unit normal. It is zero for a sliver, whose normal is lost in rounding, and for an
 * outlier, which silhouettes do not count. A zero normal widens its leaf's cone to 90 degrees. */
AFSM_INLINE fvec3 cone_normal(const caster *c, const caster_space *space)
{
    float square = caster_is_outlier(c, space) ? 0 : fvec3_dot(c->normal, c->normal);
    return fvec3_scale(
        c->normal, square > SHORTEST_CONE_NORMAL * SHORTEST_CONE_NORMAL ? 1 / sqrtf(square) : 0);
}

AFSM_INLINE fvec3 cone_axis(fvec3 normal_sum)
{
    return fvec3_scale(normal_sum, 1 / sqrtf(max_f(fvec3_dot(normal_sum, normal_sum),
                                                   SHORTEST_CONE_AXIS * SHORTEST_CONE_AXIS)));
}

/* `cosine` is the least dot product of the axis with any of the leaf's normals. */
AFSM_INLINE void cone_set(node_cones *cones, uint32_t lane, fvec3 axis, float cosine)
{
    /* The axis and the normal have 6 roundings each, and their dot product 3, so |computed - exact
     * cosine| <= 15 u. Subtracting twice that widens the cone by more than the rounding of the sine
     * can narrow it. */
    cosine = max_f(cosine - ROUNDINGS(32), 0);
    set_column(cones->axis[0], BVH_WIDTH, lane, axis);
    cones->cosine[lane] = cosine;
    cones->sine[lane] = sqrtf(1 - cosine * cosine);
}

/* Finds the leaves, from `lane` on, whose casters all have caster_side 1 for every point within
 * `radius` of `centre`, and those whose casters all have -1. The radius must include the points'
 * allowance.
 *
 * For a vector v from the centre to the leaf's box, every normal n of the cone has n . v >= cosine
 * (axis . v) - sine length(axis x v). That must exceed the radius plus the box's half-diagonal. */
AFSM_INLINE void cones_classify(const node_cones *cones, const bvh_node *node, uint32_t lane,
                                fvec3 centre, float radius, simd_mask *all_front,
                                simd_mask *all_back)
{
    simd3 low = simd3_load(&node->low[0][lane], BVH_WIDTH);
    simd3 half =
        simd3_scale(simd3_sub(simd3_load(&node->high[0][lane], BVH_WIDTH), low), simd_set(0.5F));
    simd3 to_leaf = simd3_sub(simd3_add(low, half), simd3_set(centre));
    simd3 axis = simd3_load(&cones->axis[0][lane], BVH_WIDTH);
    simd3 across = simd3_cross(axis, to_leaf);
    simd along = simd3_dot(axis, to_leaf) * simd_load(&cones->cosine[lane]);
    /* The half-diagonal has 5 roundings, and the predicate's allowance for a caster's size is up to
     * 14 more of it. The two sides of the comparison have 9 and 12 roundings of the distance,
     * including the error of the axis's length. Both 19 and 21 are within the 32 allowed. */
    simd needed = simd_fma(
        simd_sqrt(simd3_dot(across, across)), simd_load(&cones->sine[lane]),
        simd_fma(simd_sqrt(simd3_dot(half, half)), simd_set(ROUND_UP(32)),
                 simd_fma(simd3_sum_norm(to_leaf), simd_set(ROUNDINGS(32)), simd_set(radius))));
    *all_front = simd_less(needed, along);
    *all_back = simd_less(along, -needed);
}

#endif
