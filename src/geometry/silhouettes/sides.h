/* Casters in a silhouette's frame: whether they are in view, and which side they show each point.
 */
#ifndef AFSM_GEOMETRY_SILHOUETTES_SIDES_H
#define AFSM_GEOMETRY_SILHOUETTES_SIDES_H

#include "geometry/silhouettes/window.h"

/* Casters in the frame. */
typedef struct outline_triangle {
    wide3 corner[3];
    wide slack; /* of each coordinate, from any of the points */
} outline_triangle;

AFSM_INLINE outline_triangle outline_place(const outline_frame *f, const wide3 *corner)
{
    outline_triangle t;
    wide distance = wide_set(0);
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        wide3 local = wide3_sub(corner[i], wide3_set(f->anchor));
        t.corner[i] = wide3_rotate(f->rows, local);
        distance = wide_max(distance, wide3_max_norm(local));
    }
    /* One rounding each for the caster and the difference, three to turn it, and two to shear. */
    t.slack = wide_fma(distance, wide_set(ROUNDINGS(7) * f->norm), wide_set(f->slack));
    return t;
}

/* Whether the hull of some corners lies outside the volume. Their slack counts 1 + slope times,
 * which is under 3, and once more for rounding. */
AFSM_INLINE wide_mask outline_misses(const outline_frame *f, wide3 a, wide3 b, wide3 c, wide slack)
{
    wide_mask outside = wide_less(wide_max3(a.z, b.z, c.z) + slack, wide_set(f->points.low.z));
    AFSM_UNROLL
    for (int side = 0; side < 4; side++) {
        wide slope = wide_set(-outline_side_slope(f, side));
        wide sign = wide_set(side % 2 ? -1.0F : 1.0F);
        wide past = wide_min3(wide_fma(a.z, slope, (side < 2 ? a.x : a.y) * sign),
                              wide_fma(b.z, slope, (side < 2 ? b.x : b.y) * sign),
                              wide_fma(c.z, slope, (side < 2 ? c.x : c.y) * sign));
        outside |=
            wide_less(wide_fma(slack, wide_set(4), wide_set(outline_side_limit(f, side))), past);
    }
    return outside;
}

/* Whether a caster may meet some point's reference ray. */
AFSM_INLINE wide_mask outline_meets_references(const outline_frame *f, const outline_triangle *t)
{
    wide_mask outside = wide_mask_from_bits(0);
    AFSM_UNROLL
    for (int axis = 0; axis < 2; axis++) {
        float slope = 0;
        float limit = 0;
        outline_reference_side(f, axis, &slope, &limit);
        wide past[3];
        AFSM_UNROLL
        for (int i = 0; i < 3; i++)
            past[i] =
                wide_fma(t->corner[i].z, wide_set(-slope), axis ? t->corner[i].y : t->corner[i].x);
        outside |= wide_less(wide_fma(t->slack, wide_set(4), wide_set(limit)),
                             wide_min3(past[0], past[1], past[2]));
    }
    return wide_not(outside);
}

/* A caster's plane. A point's caster_side is the sign of offset - normal . position, if that is
 * beyond the error. */
typedef struct outline_plane {
    wide3 normal;
    wide offset, error;
} outline_plane;

AFSM_INLINE outline_plane outline_plane_make(const outline_frame *f, const outline_triangle *t,
                                             float roundoff)
{
    wide3 first = wide3_sub(t->corner[1], t->corner[0]);
    wide3 second = wide3_sub(t->corner[2], t->corner[0]);
    wide size =
        wide_fma(t->slack, wide_set(2), wide_max(wide3_max_norm(first), wide3_max_norm(second)));
    wide distance = wide3_sum_norm(t->corner[0]) +
                    (fvec3_sum_norm(f->points.low) + fvec3_sum_norm(f->points.high));
    outline_plane plane;
    plane.normal = wide3_cross(first, second);
    plane.offset = wide3_dot(plane.normal, t->corner[0]);
    /* The frame is turned, which can lengthen the norms that caster_side takes by the root of 3. */
    wide granted =
        wide_fma(size, wide_set(8 * POINT_ROUNDINGS * roundoff), wide_set(2 * f->tolerance)) +
        t->slack;
    /* A part of the normal is 2 products of 2 edges, each off by 2 slacks. Making a product takes 4
     * roundings, and evaluating the plane 4 more. */
    wide normal_error = size * wide_fma(size, wide_set(ROUNDINGS(16)), t->slack * 8.0F);
    plane.error =
        wide_fma(granted, wide_fma(normal_error, wide_set(3), wide3_sum_norm(plane.normal)),
                 wide_fma(normal_error, distance, wide_set(TINY_PRODUCT)));
    return plane;
}

/* Which planes have all of the points on side 1, and which on side -1. */
AFSM_INLINE void outline_sides(const outline_frame *f, const outline_plane *plane,
                               wide_mask *all_front, wide_mask *all_back)
{
    fvec3 half = fvec3_scale(fvec3_sub(f->points.high, f->points.low), 0.5F);
    wide3 n = plane->normal;
    wide height = plane->offset - wide3_dot(n, wide3_set(fvec3_add_scaled(f->points.low, half, 1)));
    wide spread = plane->error + wide3_dot(wide3_make(wide_abs(n.x), wide_abs(n.y), wide_abs(n.z)),
                                           wide3_set(half));
    *all_front = wide_less(spread, height);
    *all_back = wide_less(height, -spread);
}

#endif
