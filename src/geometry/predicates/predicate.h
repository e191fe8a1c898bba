/* The one test that decides every bit. All else in the library either skips work that this test
 * would find pointless, or reaches its answer sooner. docs/how-it-works.md gives the allowance. */
#ifndef AFSM_GEOMETRY_PREDICATES_PREDICATE_H
#define AFSM_GEOMETRY_PREDICATES_PREDICATE_H

#include "geometry/casters/caster.h"
#include "geometry/predicates/light_bound.h"
#include "geometry/predicates/orientation.h"

/* A point may have been rounded this many times on its way from a triangle to the query. */
#define POINT_ROUNDINGS 4
/* Bounds the error of a height in doubles, relative to the distance from the caster, for a normal
 * of 1. It is part of the allowance, so that doubles can decide alone. */
#define SIDE_ARITHMETIC_ERROR (32 * DOUBLE_ROUNDOFF)
/* As a distance that error grows as the normal shrinks. Below this normal it is not allowed to. */
#define SLIVER_NORMAL 0x1p-10F
/* A sample that is its allowance behind a surface is still on the triangle that its ray crosses,
 * unless that ray is flatter than 1 in this. */
#define TOUCH_REACH 64

/* How far rounding can have moved a point from the caster, along any axis. */
AFSM_INLINE double point_error(const caster *c, dvec3 p, double roundoff)
{
    return POINT_ROUNDINGS * roundoff * (dvec3_max_norm(p) + caster_size(c));
}

/* A point against a caster's plane, all times the same factor. */
typedef struct plane_height {
    double height, allowance, arithmetic_error;
} plane_height;

AFSM_INLINE plane_height plane_height_make(const caster *c, dvec3 p, double error)
{
    double unit = unit_scale(caster_size(c));
    double square = (caster_size(c) * unit) * (caster_size(c) * unit);
    dvec3 to_caster = dvec3_sub(c->corner[0], p);
    plane_height h = {dvec3_dot(caster_cross(c, unit), to_caster),
                      (caster_plane_error(c) + fvec3_sum_norm(c->normal) * error) * square,
                      SIDE_ARITHMETIC_ERROR * dvec3_sum_norm(to_caster) * square + DBL_MIN};
    return h;
}

/* Has no branch, and is plane_side unless it gives 0 for a sliver. */
AFSM_INLINE int plane_side_by_doubles(const caster *c, dvec3 p, double error)
{
    plane_height h = plane_height_make(c, p, error);
    double tolerance = h.allowance + h.arithmetic_error;
    return (h.height > tolerance) - (h.height < -tolerance);
}

AFSM_INLINE bool caster_is_sliver(const caster *c)
{
    return fvec3_sum_norm(c->normal) < SLIVER_NORMAL;
}

AFSM_RARE int sliver_side(const caster *c, dvec3 p, double error)
{
    plane_height h = plane_height_make(c, p, error);
    if (!caster_has_area(c) || fabs(h.height) + h.arithmetic_error < h.allowance)
        return 0;
    double tolerance = h.allowance + h.arithmetic_error * fvec3_sum_norm(c->normal) / SLIVER_NORMAL;
    double inv_unit = 1 / unit_scale(caster_size(c));
    exact_sum sum;
    sum_set_volume(&sum, c->corner[0], c->corner[1], c->corner[2], p, 1);
    int before = sum_sign(&sum);
    uint32_t at_unit = sum_keep(&sum, inv_unit);
    sum_add_product(&sum, NEGATED, sum_keep(&sum, before * tolerance), at_unit, at_unit);
    return sum_sign(&sum) == before ? -before : 0;
}

/* 1 when the caster's normal points away from `p`, -1 when towards it, and 0 when its plane
 * passes through `p` to within its own rounding and p's `error`. */
AFSM_INLINE int plane_side(const caster *c, dvec3 p, double error)
{
    int side = plane_side_by_doubles(c, p, error);
    return side == 0 && caster_is_sliver(c) ? sliver_side(c, p, error) : side;
}

/* For a point of a query. `roundoff` is that of its format. */
AFSM_INLINE int caster_side(const caster *c, dvec3 p, double roundoff)
{
    return plane_side(c, p, point_error(c, p, roundoff));
}

/* Whether the ray from `p` towards the sample passes through the caster, edges included. `side`
 * is caster_side's, not 0; `w` is 1 for a position and 0 for a direction. */
AFSM_RARE bool ray_meets_caster(const caster *c, dvec3 p, int side, dvec3 sample, double w)
{
    for (int i = 0; i < 3; i++)
        if (orientation(c->corner[i], c->corner[i == 2 ? 0 : i + 1], p, sample, w) == -side)
            return false;
    return true;
}

/* As ray_meets_caster, but a ray that meets an edge belongs to just one of the triangles there. Its
 * sample is moved by (e, e^2, e^3) for a vanishing e, so the first axis that leaves the plane
 * through the point and the edge decides. One does, since `p` is off the caster's plane. */
AFSM_RARE bool caster_owns_ray(const caster *c, dvec3 p, int side, dvec3 sample, double w)
{
    for (int i = 0; i < 3; i++) {
        int sign = 0;
        for (int axis = -1; axis < 3 && sign == 0; axis++)
            sign = orientation(c->corner[i], c->corner[i == 2 ? 0 : i + 1], p,
                               axis < 0 ? sample : dvec3_make(axis == 0, axis == 1, axis == 2),
                               axis < 0 ? w : 0);
        if (sign == -side)
            return false;
    }
    return true;
}

/* A light's sample may lie on a surface as a point may. This is point_error for any in a box, for
 * a caster of no size. `roundoff` is the points': their allowance is granted to the samples too. */
AFSM_INLINE double sample_rounding(const light_pose *light, aabb64 samples, double roundoff)
{
    return POINT_ROUNDINGS *
           (roundoff * max_d(dvec3_max_norm(aabb64_magnitude(samples)), light->least_magnitude) +
            light->own_roundoff * farthest_from(light->move, samples));
}

AFSM_INLINE double sample_error(const caster *c, const light_pose *light, aabb64 samples,
                                double roundoff)
{
    return sample_rounding(light, samples, roundoff) + POINT_ROUNDINGS * roundoff * caster_size(c);
}

/* Whether some samples in a box may lie on the caster, as far as its own box tells. */
AFSM_INLINE bool caster_is_in_reach(const caster *c, aabb64 samples, double error)
{
    double margin = TOUCH_REACH * (caster_plane_error(c) / fvec3_sum_norm(c->normal) + error);
    return !aabb64_apart(caster_bounds(c), aabb64_widen(samples, margin));
}

/* A ray that meets the caster is blocked when this equals the point's caster_side: then the point
 * and the sample lie on opposite sides. A sample on the caster ends the open segment. */
AFSM_RARE int sample_side(const caster *c, dvec3 sample, const light_pose *light, double roundoff)
{
    double error = sample_error(c, light, aabb64_make(sample, sample), roundoff);
    if (light->w > 0 && caster_is_in_reach(c, aabb64_make(sample, sample), error))
        return -plane_side(c, sample, error);
    return orientation(c->corner[0], c->corner[1], c->corner[2], sample, light->w);
}

/* For a ray that meets the caster: whether it does so within a query's max_distance. A grazing ray
 * finds the plane poorly, so the caster's box decides first. That has a few roundings at any angle,
 * and so agrees with what is skipped by its box. */
AFSM_RARE bool crossing_is_within(const caster *c, dvec3 p, dvec3 sample, double w,
                                  double max_distance)
{
    dvec3 direction = dvec3_normalize(dvec3_add_scaled(sample, p, -w));
    aabb64 box = caster_bounds(c);
    bool leaves_in_time = false;
    AFSM_UNROLL
    for (size_t axis = 0; axis < 3; axis++) {
        double speed = dvec3_part(direction, axis);
        double low = dvec3_part(box.low, axis) - dvec3_part(p, axis);
        double high = dvec3_part(box.high, axis) - dvec3_part(p, axis);
        double travel = fabs(speed) * max_distance;
        if ((speed < 0 ? -high : low) > travel)
            return false;
        leaves_in_time |= speed != 0 && (speed < 0 ? -low : high) <= travel;
    }
    dvec3 normal = caster_cross(c, unit_scale(caster_size(c)));
    return leaves_in_time || fabs(dvec3_dot(normal, dvec3_sub(c->corner[0], p))) <=
                                 max_distance * fabs(dvec3_dot(normal, direction));
}

AFSM_INLINE bool caster_blocks(const caster *c, dvec3 p, int side, dvec3 sample,
                               const light_pose *light, double roundoff)
{
    return ray_meets_caster(c, p, side, sample, light->w) &&
           sample_side(c, sample, light, roundoff) == side;
}

#endif
