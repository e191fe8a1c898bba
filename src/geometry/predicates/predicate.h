/* The predicate: whether a caster (a triangle) blocks the segment from a point p to a light sample.
 * It decides every bit. All other code either skips casters that it would reject, or is a filter
 * that reaches the same answer sooner. A caster blocks the segment if all of these hold:
 *
 *   1. p is not in the caster's plane (caster_side).
 *   2. The ray from p towards the sample passes through the triangle (ray_meets_caster). That is
 *      three exact orientations, so two triangles agree about an edge that they share.
 *   3. The sample is on the other side of the plane, and not on the caster (sample_side).
 *
 * The only tolerance is in what counts as "in the plane" in steps 1 and 3. It is called the
 * allowance. Let a be the first corner, N the caster's `normal`, and e the distance per axis by
 * which rounding may have moved p. In the notation of base/rounding.h, p is in the plane if
 *
 *     |N . (a - p)| <= plane_error + |N|_1 e + 32 U |a - p|_1.
 *
 * The terms are for the rounding of the corners, of the point, and of the test itself. They are
 * part of the definition: changing one changes answers. See also docs/how-it-works.md. */
#ifndef AFSM_GEOMETRY_PREDICATES_PREDICATE_H
#define AFSM_GEOMETRY_PREDICATES_PREDICATE_H

#include "geometry/casters/caster.h"
#include "geometry/predicates/light_bound.h"
#include "geometry/predicates/orientation.h"

/* The number of roundings, in the point's own format, that are allowed for between a position on a
 * triangle and the point in the query. Interpolating the corners takes that many. */
#define POINT_ROUNDINGS 4
/* Bounds the error of the height N . (a - p) in doubles, relative to |a - p|_1.
 *
 * Each component of N is the difference of two products of at most 1. Each product goes through 8
 * roundings: 2 in the edges, 2 in the cross product, 1 in a - p and 3 in the dot product. So
 *
 *     |computed - exact| <= 2 * 8 U |a - p|_1.
 *
 * Twice that is part of the allowance. A height beyond the allowance therefore has the exact sign,
 * and only slivers need exact arithmetic. */
#define SIDE_ARITHMETIC_ERROR (32 * DOUBLE_ROUNDOFF)
/* A caster is a sliver if |N|_1 is below this. As a distance from the plane, the allowance's last
 * term grows as 1 / |N|_1. For a sliver it is held at the distance that it has for this normal. */
#define SLIVER_NORMAL 0x1p-10F
/* A sample counts as lying on a caster only within this many allowances of the caster's box. That
 * includes a sample that is one allowance behind the point where its ray crosses the caster, unless
 * the ray's slope against the plane is less than 1 / TOUCH_REACH. */
#define TOUCH_REACH 64

/* The allowance's e for a point: how far rounding can have moved it off the caster, along any axis.
 * `roundoff` is the unit roundoff of the point's format. */
AFSM_INLINE double point_error(const caster *c, dvec3 p, double roundoff)
{
    return POINT_ROUNDINGS * roundoff * (dvec3_max_norm(p) + caster_size(c));
}

/* The terms of the in-plane test: N . (a - p), the first two terms of the allowance, and its last.
 * All are multiplied by the same positive factor, which saves a division. */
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

/* The branch-free part of plane_side. Its result is final, unless it is 0 and the caster is a
 * sliver. */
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

/* Finishes plane_side for a sliver, whose height is lost in the rounding of doubles. The exact
 * volume is compared with the tolerance: the point is off the plane if moving the volume towards
 * zero by the tolerance leaves its sign unchanged. */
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

/* Returns 1 if the caster's normal points away from `p`, -1 if it points towards `p`, and 0 if `p`
 * is in the plane to within the allowance. `error` is the allowance's e. */
AFSM_INLINE int plane_side(const caster *c, dvec3 p, double error)
{
    int side = plane_side_by_doubles(c, p, error);
    return side == 0 && caster_is_sliver(c) ? sliver_side(c, p, error) : side;
}

/* The plane_side of a query's point. `roundoff` is the unit roundoff of the point's format. */
AFSM_INLINE int caster_side(const caster *c, dvec3 p, double roundoff)
{
    return plane_side(c, p, point_error(c, p, roundoff));
}

/* Whether the ray from `p` towards the sample passes through the caster, edges included. The ray
 * does not end at the sample. `side` is the point's caster_side, and must not be 0. `w` is 1 if the
 * sample is a position, and 0 if it is a direction. */
AFSM_RARE bool ray_meets_caster(const caster *c, dvec3 p, int side, dvec3 sample, double w)
{
    for (int i = 0; i < 3; i++)
        if (orientation(c->corner[i], c->corner[i == 2 ? 0 : i + 1], p, sample, w) == -side)
            return false;
    return true;
}

/* Like ray_meets_caster, but a ray through a shared edge belongs to just one of the triangles
 * there, so that a translucent surface dims it once. Ties are broken by symbolic perturbation: the
 * sample is moved by (e, e^2, e^3) for an infinitesimal e. So the first axis that leaves the plane
 * through the point and the edge decides. There is such an axis, since `p` is off the caster's
 * plane. */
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

/* A sample may lie on a surface, as a point may. This is the allowance's e for any sample in the
 * box `samples`, without the term for the caster's size. `roundoff` is that of the query's points,
 * because samples get the points' allowance as well as that of their own format. */
AFSM_INLINE double sample_rounding(const light_pose *light, aabb64 samples, double roundoff)
{
    return POINT_ROUNDINGS *
           (roundoff * max_d(dvec3_max_norm(aabb64_magnitude(samples)), light->least_magnitude) +
            light->own_roundoff * farthest_from(light->move, samples));
}

/* The allowance's e for any sample in the box `samples`, against this caster. */
AFSM_INLINE double sample_error(const caster *c, const light_pose *light, aabb64 samples,
                                double roundoff)
{
    return sample_rounding(light, samples, roundoff) + POINT_ROUNDINGS * roundoff * caster_size(c);
}

/* Whether any sample in the box `samples` is near enough to the caster's box to count as lying on
 * the caster. `error` is from sample_error. */
AFSM_INLINE bool caster_is_in_reach(const caster *c, aabb64 samples, double error)
{
    double margin = TOUCH_REACH * (caster_plane_error(c) / fvec3_sum_norm(c->normal) + error);
    return !aabb64_apart(caster_bounds(c), aabb64_widen(samples, margin));
}

/* Returns 1 if the caster's normal points towards the sample, -1 if it points away, and 0 if the
 * sample lies on the caster. That is the opposite convention to caster_side, so the two are equal
 * when the plane separates point and sample. The segment is open, so a caster that the sample lies
 * on does not block it. */
AFSM_RARE int sample_side(const caster *c, dvec3 sample, const light_pose *light, double roundoff)
{
    double error = sample_error(c, light, aabb64_make(sample, sample), roundoff);
    if (light->w > 0 && caster_is_in_reach(c, aabb64_make(sample, sample), error))
        return -plane_side(c, sample, error);
    return orientation(c->corner[0], c->corner[1], c->corner[2], sample, light->w);
}

/* Whether a ray that meets the caster does so within `max_distance` of `p`.
 *
 * The distance to the plane is ill-conditioned for a grazing ray, so a slab test of the caster's
 * box comes first. The answer is no if the ray enters a slab beyond max_distance, and yes if it
 * leaves one before that. The slab test is accurate to a few roundings at any angle, so it agrees
 * with the strategies, which cull by boxes. */
AFSM_RARE bool crossing_is_within(const caster *c, dvec3 p, dvec3 sample, double w,
                                  double max_distance)
{
    dvec3 direction = dvec3_normalize(dvec3_add_scaled(sample, p, -w));
    aabb64 box = caster_bounds(c);
    bool exits_within_range = false;
    AFSM_UNROLL
    for (size_t axis = 0; axis < 3; axis++) {
        double speed = dvec3_component(direction, axis);
        double low = dvec3_component(box.low, axis) - dvec3_component(p, axis);
        double high = dvec3_component(box.high, axis) - dvec3_component(p, axis);
        double travel = fabs(speed) * max_distance;
        if ((speed < 0 ? -high : low) > travel)
            return false;
        exits_within_range |= speed != 0 && (speed < 0 ? -low : high) <= travel;
    }
    dvec3 normal = caster_cross(c, unit_scale(caster_size(c)));
    return exits_within_range || fabs(dvec3_dot(normal, dvec3_sub(c->corner[0], p))) <=
                                     max_distance * fabs(dvec3_dot(normal, direction));
}

/* Steps 2 and 3 of the predicate. `side` is the point's caster_side, and must not be 0. */
AFSM_INLINE bool caster_blocks(const caster *c, dvec3 p, int side, dvec3 sample,
                               const light_pose *light, double roundoff)
{
    return ray_meets_caster(c, p, side, sample, light->w) &&
           sample_side(c, sample, light, roundoff) == side;
}

#endif
