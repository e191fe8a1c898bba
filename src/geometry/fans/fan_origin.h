/* Fans. A fan is the set of rays from one point to its open samples: those that no caster has
 * been found to block. It traverses the BVH as one bit mask, in the manner of Laine and Karras
 * (2010). docs/how-it-works.md defines caster, filter, bracket and allowance.
 *
 *   1. Set up what all of the rays share: their origin and their error bounds (this header).
 *   2. At a node, look up the rays that may meet each box (ray_bins.h). Skip a box that no open
 *      ray may meet, or that is out of range or below the horizon (culls.h).
 *   3. At a leaf, make the planes through the point and each triangle's edges (edge_planes.h).
 *      The plane table, or a test of each ray, finds the rays inside all three.
 *   4. Give the rays that floats cannot decide to the predicate.
 *
 * Positions are in caster space. The ray to a sample is position + t (to_light + offset), for t
 * from 0 to 1 / inv_length, where `offset` is the sample's light_offset. The "range" is the
 * query's max_distance. Error bounds use the notation of base/rounding.h. */
#ifndef AFSM_GEOMETRY_FANS_FAN_ORIGIN_H
#define AFSM_GEOMETRY_FANS_FAN_ORIGIN_H

#include "geometry/light/light_space.h"

/* What the fans of all points share, in one pass of a query. */
typedef struct fan_space {
    float inv_length; /* one over the t of the samples; 0 for a light at infinity */
    float range;      /* the query's max_distance in caster space, or FAR_AWAY */
    float inv_range;
    float size_tolerance;  /* the predicate's allowance per unit of a caster's size */
    float direction_error; /* bounds a direction's error per axis, besides 3 roundings of itself */
} fan_space;

/* What the rays of one fan share. */
typedef struct fan_origin {
    fvec3 position, to_light; /* the point, and the direction from it to the light's centre */
    float tolerance;          /* the predicate's allowance, from ray_tolerance */
    float span;               /* bounds the sum norm of to_light plus that of any offset */
    /* If the exact ray meets a box, the computed ray meets that box widened by this much. */
    float box_margin;
    /* A caster that lies wholly within this distance, by the max norm, is crossed before any
     * sample and within the range. Its crossings need no test of the rays' ends. */
    float clearance;
    /* The two error bounds of edge_planes.h, each as the coefficients of [0] + [1] D. */
    float edge_error[2], volume_error[2];
} fan_origin;

AFSM_INLINE fan_space fan_space_make(const light_space *space, const caster_space *casters,
                                     double roundoff, double max_distance)
{
    double inv_length = space->centre_w * space->light_scale / casters->scale;
    float range =
        max_distance > 0 ? (float)min_d(max_distance * casters->scale, FAR_AWAY) : FAR_AWAY;
    fan_space shared = {
        (float)inv_length, range,
        /* The cap keeps products finite. It affects only rays that are shorter than the error of
         * any volume, which the filter never calls blocked. */
        1 / max_f(range, 1e-25F), (float)(2 * POINT_ROUNDINGS * roundoff),
        /* An offset has 5 roundings of the extent: 1 each in the light's axes and the pattern,
         * and 3 in their dot product. to_light is rounded once, and is at most the extent longer
         * than the direction, which adds 1. With 2 as a margin, and the samples' own error,
         *
         *     |computed - exact d| <= 8 u extent + error_bound + 3 u |d|. */
        ROUNDINGS(8) * space->light.extent + space->light.error_bound};
    return shared;
}

/* The predicate's allowance for a point, or for a sample if that is larger, as a distance in
 * caster space. It leaves out the term that grows with a caster's size. */
AFSM_INLINE float ray_tolerance(const light_space *space, const caster_space *casters, dvec3 p,
                                double roundoff)
{
    double own = casters->vertex_error + POINT_ROUNDINGS * roundoff * dvec3_max_norm(p);
    /* A caster's plane error is rounded up by 16 roundings' worth, and fewer than 16 follow. */
    return (float)min_d(ROUND_UP(32) * casters->scale * max_d(own, space->touch_allowance), 1e9);
}

/* Sets the coefficients that edge_planes.h derives. The position, the span and the tolerance
 * must be set already. */
AFSM_INLINE void fan_origin_bound_errors(fan_origin *o, const fan_space *shared)
{
    float magnitude = fvec3_max_norm(o->position);
    o->edge_error[0] = o->span * (ROUNDINGS(9) * magnitude + TINY_LENGTH);
    o->edge_error[1] = o->span * ROUNDINGS(44);
    o->volume_error[0] = ROUNDINGS(38) * magnitude + 6 * o->tolerance + TINY_LENGTH;
    o->volume_error[1] = ROUNDINGS(104) + 6 * shared->size_tolerance;
}

/* `p` is in the world, and `roundoff` is the unit roundoff of its format. */
AFSM_INLINE fan_origin fan_origin_make(const light_space *space, const fan_space *shared,
                                       const caster_space *casters, dvec3 p, double roundoff)
{
    fan_origin o;
    o.position = fvec3_local(p, casters->origin, casters->scale);
    o.to_light = light_space_to_light(space, p);
    float magnitude = fvec3_max_norm(o.position);

    /* A ray has left the casters, which lie within 2 of the origin, once t reaches `longest`. Up to
     * there the error of its direction has moved it by at most direction_error * longest. */
    float shortest =
        max_f(fvec3_max_norm(o.to_light) - space->light.extent, space->shortest_direction);
    float longest = min_f(magnitude + 2, shared->range) / max_f(shortest, TINY_DIVISOR);
    longest = min_f(longest, 1 / max_f(shared->inv_length, TINY_DIVISOR));
    o.box_margin = VIEW_ERROR * magnitude + 2 * shared->direction_error * longest + TINY_LENGTH;

    float tolerance = o.tolerance = ray_tolerance(space, casters, p, roundoff);

    /* A sample may count as lying on a caster up to TOUCH_REACH allowances away. The factor 0.99
     * covers the size tolerance's part of that, and every rounding. The factor 0.57 is just
     * below 1 / sqrt(3), and converts the range from a length to a max norm. */
    float to_samples = shared->inv_length > 0
                           ? 0.99F * shortest / shared->inv_length - 2 * TOUCH_REACH * tolerance
                           : FAR_AWAY;
    o.clearance = min_f(to_samples, 0.57F * shared->range) - o.box_margin;

    o.span = fvec3_sum_norm(o.to_light) + light_span_of_offsets(&space->light);
    fan_origin_bound_errors(&o, shared);
    return o;
}

AFSM_INLINE bool fans_have_range(const fan_space *shared)
{
    return shared->range < FAR_AWAY;
}

/* One over the t at which a ray ends: at its sample, or at the range if that comes first. */
AFSM_INLINE simd ray_inv_length(const fan_space *shared, simd3 direction)
{
    if (!fans_have_range(shared))
        return simd_set(shared->inv_length);
    simd by_range = simd_sqrt(simd3_dot(direction, direction)) * shared->inv_range;
    return simd_max(by_range, simd_set(shared->inv_length));
}

/* An upper bound on the t of any crossing that blocks the ray. */
AFSM_INLINE simd ray_length(simd inv_length)
{
    return ROUND_UP(16) * simd_fine_reciprocal(inv_length + TINY_DIVISOR);
}

/* The reciprocals of a direction's components, for the slab test. Each component is first moved
 * away from zero by TINY_DIVISOR, so that the result is finite. */
AFSM_INLINE simd3 ray_inv_direction(simd3 d)
{
    d = simd3_add(d, simd3_make(simd_times_sign(simd_set(TINY_DIVISOR), d.x),
                                simd_times_sign(simd_set(TINY_DIVISOR), d.y),
                                simd_times_sign(simd_set(TINY_DIVISOR), d.z)));
    return simd3_make(simd_fine_reciprocal(d.x), simd_fine_reciprocal(d.y),
                      simd_fine_reciprocal(d.z));
}

/* The slab test. Along each axis, `a` and `b` are the values of t at which the ray reaches the
 * box's two faces, and the ray ends at t = `length`. The comparison can be strict because the
 * box has a margin: a ray that meets the exact box is in the widened one for an interval of t. */
AFSM_INLINE simd_mask slabs_overlap(simd3 a, simd3 b, simd length)
{
    simd enters = simd_max(simd_max(simd_min(a.x, b.x), simd_min(a.y, b.y)),
                           simd_max(simd_min(a.z, b.z), simd_set(0)));
    simd exits = simd_min(simd_min(simd_max(a.x, b.x), simd_max(a.y, b.y)),
                          simd_min(simd_max(a.z, b.z), length));
    return simd_less(enters, exits);
}

/* Whether a ray may meet a box, which is relative to the fan's point and widened by the
 * box_margin. */
AFSM_INLINE simd_mask ray_meets_box(simd3 inv_direction, simd length, simd3 low, simd3 high)
{
    return slabs_overlap(simd3_times(low, inv_direction), simd3_times(high, inv_direction), length);
}

#endif
