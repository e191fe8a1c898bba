/* A cone around the normals of a leaf's casters. Where it shows that all of them turn one side to
 * a packet, the leaf has no silhouette of its own, and its corners are never read. */
#ifndef AFSM_GEOMETRY_SILHOUETTES_NORMAL_CONES_H
#define AFSM_GEOMETRY_SILHOUETTES_NORMAL_CONES_H

#include "geometry/bvh/bvh.h"

/* A normal is off by 7 roundings of doubles, which is under one of floats if it is this long. */
#define SHORTEST_CONE_NORMAL 1e-7F
/* Any axis is valid if it is no longer than 1. A shorter sum of normals is not stretched to that.
 */
#define SHORTEST_CONE_AXIS 1e-3F

/* Of the leaves of a node at level 0. */
typedef struct node_cones {
    float axis[3][BVH_WIDTH];
    float cosine[BVH_WIDTH], sine[BVH_WIDTH]; /* of the half-angle */
} node_cones;

/* The normal of a sliver is lost in rounding, and an outlier is not counted. They give zero, which
 * no cone holds. */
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

/* `cosine` is the least of the axis and any normal. */
AFSM_INLINE void cone_set(node_cones *cones, uint32_t lane, fvec3 axis, float cosine)
{
    /* Two unit vectors with 6 roundings each, and their product with 3. Twice that widens the cone
     * by more than the sine can then lose. */
    cosine = max_f(cosine - ROUNDINGS(32), 0);
    set_column(cones->axis[0], BVH_WIDTH, lane, axis);
    cones->cosine[lane] = cosine;
    cones->sine[lane] = sqrtf(1 - cosine * cosine);
}

/* Which leaves have caster_side 1 for all points within `radius` of `centre`, and which have -1.
 * The radius includes the points' tolerance. */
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
    /* The half-diagonal takes 5 roundings, and caster_side allows up to 14 of it for a caster's
     * size. The two sides take 9 and 12 of the distance, the axis's length included. */
    simd needed = simd_fma(
        simd_sqrt(simd3_dot(across, across)), simd_load(&cones->sine[lane]),
        simd_fma(simd_sqrt(simd3_dot(half, half)), simd_set(ROUND_UP(32)),
                 simd_fma(simd3_sum_norm(to_leaf), simd_set(ROUNDINGS(32)), simd_set(radius))));
    *all_front = simd_less(needed, along);
    *all_back = simd_less(along, -needed);
}

#endif
