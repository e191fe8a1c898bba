/* Casters in a silhouette_frame: whether they may be in view, and which side they show the points.
 * silhouette.h explains the method. */
#ifndef AFSM_GEOMETRY_SILHOUETTES_SIDES_H
#define AFSM_GEOMETRY_SILHOUETTES_SIDES_H

#include "geometry/silhouettes/window.h"

/* One caster in each lane, in the frame's coordinates. */
typedef struct silhouette_triangle {
    simd3 corner[3];
    simd error_bound; /* bounds the error of each coordinate of corner - point, for any point */
} silhouette_triangle;

/* Transforms casters' corners from caster space into the frame. */
AFSM_INLINE silhouette_triangle silhouette_place(const silhouette_frame *f, const simd3 *corner)
{
    silhouette_triangle t;
    simd distance = simd_set(0);
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        simd3 local = simd3_sub(corner[i], simd3_set(f->anchor));
        t.corner[i] = simd3_rotate(f->rows, local);
        distance = simd_max(distance, simd3_max_norm(local));
    }
    /* |computed - exact| <= 8 u norm distance + f->error_bound. The 8 are 1 for the corner in
     * caster space, 1 for the difference, 3 for the rotation, 2 for the shear in
     * silhouette_see, and 1 for the rounding of the bound itself. */
    t.error_bound = simd_fma(distance, simd_set(ROUNDINGS(8) * f->norm), simd_set(f->error_bound));
    return t;
}

/* Whether the triangle a, b, c lies outside the volume that holds all of the points' rays. A
 * corner's error moves it across a side by (1 + slope) error_bound, which is under 3 error bounds.
 * A fourth covers the rounding of the test. */
AFSM_INLINE simd_mask silhouette_misses(const silhouette_frame *f, simd3 a, simd3 b, simd3 c,
                                        simd error_bound)
{
    simd_mask outside =
        simd_less(simd_max3(a.z, b.z, c.z) + error_bound, simd_set(f->points.low.z));
    AFSM_UNROLL
    for (int side = 0; side < 4; side++) {
        simd slope = simd_set(-silhouette_side_slope(f, side));
        simd sign = simd_set(side % 2 ? -1.0F : 1.0F);
        simd past = simd_min3(simd_fma(a.z, slope, (side < 2 ? a.x : a.y) * sign),
                              simd_fma(b.z, slope, (side < 2 ? b.x : b.y) * sign),
                              simd_fma(c.z, slope, (side < 2 ? c.x : c.y) * sign));
        outside |= simd_less(
            simd_fma(error_bound, simd_set(4), simd_set(silhouette_side_limit(f, side))), past);
    }
    return outside;
}

/* Whether a caster may meet some point's reference ray. */
AFSM_INLINE simd_mask silhouette_meets_references(const silhouette_frame *f,
                                                  const silhouette_triangle *t)
{
    simd_mask outside = simd_mask_from_bits(0);
    AFSM_UNROLL
    for (int axis = 0; axis < 2; axis++) {
        float slope = 0;
        float limit = 0;
        silhouette_reference_side(f, axis, &slope, &limit);
        simd past[3];
        AFSM_UNROLL
        for (int i = 0; i < 3; i++)
            past[i] =
                simd_fma(t->corner[i].z, simd_set(-slope), axis ? t->corner[i].y : t->corner[i].x);
        outside |= simd_less(simd_fma(t->error_bound, simd_set(4), simd_set(limit)),
                             simd_min3(past[0], past[1], past[2]));
    }
    return simd_not(outside);
}

/* A caster's plane in the frame. A point's caster_side is the sign of offset - normal . position,
 * if the magnitude of that exceeds `error`. */
typedef struct silhouette_plane {
    simd3 normal;
    simd offset, error;
} silhouette_plane;

AFSM_INLINE silhouette_plane silhouette_plane_make(const silhouette_frame *f,
                                                   const silhouette_triangle *t, float roundoff)
{
    simd3 first = simd3_sub(t->corner[1], t->corner[0]);
    simd3 second = simd3_sub(t->corner[2], t->corner[0]);
    simd size = simd_fma(t->error_bound, simd_set(2),
                         simd_max(simd3_max_norm(first), simd3_max_norm(second)));
    simd distance = simd3_sum_norm(t->corner[0]) +
                    (fvec3_sum_norm(f->points.low) + fvec3_sum_norm(f->points.high));
    silhouette_plane plane;
    plane.normal = simd3_cross(first, second);
    plane.offset = simd3_dot(plane.normal, t->corner[0]);
    /* The predicate's allowance, as a distance. The frame is rotated, which can change the norms
     * that caster_side takes by a factor of sqrt(3). The factors 8 and 2 allow for that. */
    simd plane_tolerance =
        simd_fma(size, simd_set(8 * POINT_ROUNDINGS * roundoff), simd_set(2 * f->tolerance)) +
        t->error_bound;
    /* A component of the normal is the difference of 2 products. Each has 2 factors of at most
     * `size`, which are off by 2 error bounds. A product takes 4 roundings, and evaluating the
     * plane 4 more. So |computed - exact| <= 8 size error_bound + 16 u size^2. */
    simd normal_error = size * simd_fma(size, simd_set(ROUNDINGS(16)), t->error_bound * 8.0F);
    plane.error =
        simd_fma(plane_tolerance, simd_fma(normal_error, simd_set(3), simd3_sum_norm(plane.normal)),
                 simd_fma(normal_error, distance, simd_set(TINY_PRODUCT)));
    return plane;
}

/* Sets `all_front` for the casters whose caster_side is surely 1 for all of the frame's points, and
 * `all_back` for those where it is surely -1. */
AFSM_INLINE void silhouette_sides(const silhouette_frame *f, const silhouette_plane *plane,
                                  simd_mask *all_front, simd_mask *all_back)
{
    fvec3 half = fvec3_scale(fvec3_sub(f->points.high, f->points.low), 0.5F);
    simd3 n = plane->normal;
    simd height = plane->offset - simd3_dot(n, simd3_set(fvec3_add_scaled(f->points.low, half, 1)));
    simd spread = plane->error + simd3_dot(simd3_make(simd_abs(n.x), simd_abs(n.y), simd_abs(n.z)),
                                           simd3_set(half));
    *all_front = simd_less(spread, height);
    *all_back = simd_less(height, -spread);
}

#endif
