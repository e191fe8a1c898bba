/* The segments from some neighbouring points to one sample, as a whole. They meet at the sample, so
 * the beam is thin near the light however far apart its points are. All is in caster space. */
#ifndef AFSM_GEOMETRY_BEAMS_BEAM_H
#define AFSM_GEOMETRY_BEAMS_BEAM_H

#include "geometry/beams/ray.h"
#include "geometry/light/shaft.h"

/* What the beams from some points to all samples have in common. */
typedef struct beam_start {
    aabb starts; /* widened by the error bound */
    aabb to_lights;
    float error_bound, tolerance; /* the largest of any point */
} beam_start;

AFSM_INLINE beam_start beam_start_make(aabb starts, aabb to_lights, float error_bound,
                                       float tolerance)
{
    /* Once for the segments, and once for rounding the times at which they reach a box. */
    float wider = 2 * error_bound;
    beam_start b = {{{starts.low.x - wider, starts.low.y - wider, starts.low.z - wider},
                     {starts.high.x + wider, starts.high.y + wider, starts.high.z + wider}},
                    to_lights,
                    error_bound,
                    tolerance};
    return b;
}

/* One over the directions of the beam's upper and lower sides. The highest start has the lowest
 * direction. */
typedef struct beam_directions {
    simd3 upper, lower;
} beam_directions;

/* Sides that close in on each other from both directions are taken to keep their places. */
AFSM_INLINE void beam_axis(simd upper_direction, simd lower_direction, simd *upper, simd *lower)
{
    simd_mask falls = simd_less(lower_direction, simd_set(-LEAST_DIRECTION));
    *upper = 1.0F / simd_select(falls, upper_direction,
                                simd_max(upper_direction, simd_set(LEAST_DIRECTION)));
    *lower = 1.0F / simd_select(falls, lower_direction,
                                simd_max(lower_direction, simd_set(LEAST_DIRECTION)));
}

AFSM_INLINE beam_directions beam_directions_make(const beam_start *b, simd3 offset)
{
    simd3 upper = simd3_add(simd3_set(b->to_lights.low), offset);
    simd3 lower = simd3_add(simd3_set(b->to_lights.high), offset);
    beam_directions directions;
    beam_axis(upper.x, lower.x, &directions.upper.x, &directions.lower.x);
    beam_axis(upper.y, lower.y, &directions.upper.y, &directions.lower.y);
    beam_axis(upper.z, lower.z, &directions.upper.z, &directions.lower.z);
    return directions;
}

/* The largest magnitude of each part of its rays' directions. */
AFSM_INLINE simd3 beam_reach(const beam_start *b, simd3 offset)
{
    simd3 low = simd3_add(simd3_set(b->to_lights.low), offset);
    simd3 high = simd3_add(simd3_set(b->to_lights.high), offset);
    return simd3_make(simd_max(-low.x, high.x), simd_max(-low.y, high.y), simd_max(-low.z, high.z));
}

/* A box, measured from the sides of the beams that have to reach it. */
typedef struct beam_target {
    simd3 low, high;
} beam_target;

AFSM_INLINE beam_target beam_target_make(const beam_start *b, simd3 low, simd3 high)
{
    beam_target box = {simd3_sub(low, simd3_set(b->starts.high)),
                       simd3_sub(high, simd3_set(b->starts.low))};
    return box;
}

AFSM_INLINE simd_mask beam_misses(const beam_directions *directions, const beam_target *box,
                                  float length)
{
    return slabs_are_missed(simd3_times(box->low, directions->upper),
                            simd3_times(box->high, directions->lower), length);
}

/* Roughly, a box's share of the beams' cross-section where they pass it. */
AFSM_INLINE float beam_share(const beam_start *b, const ray_space *rays, fvec3 low, fvec3 high)
{
    fvec3 direction = fvec3_abs(b->to_lights.low);
    fvec3 own = fvec3_sub(b->starts.high, b->starts.low);
    fvec3 size = fvec3_sub(high, low);
    float distance = fvec3_max_norm(fvec3_sub(low, b->starts.low));
    float left =
        1 - min_f(rays->inv_length * distance / max_f(fvec3_max_norm(direction), TINY_DIVISOR), 1);
    return fvec3_dot(direction, fvec3_make(size.y * size.z, size.z * size.x, size.x * size.y)) /
           max_f(left * left *
                     fvec3_dot(direction, fvec3_make(own.y * own.z, own.z * own.x, own.x * own.y)),
                 TINY_DIVISOR);
}

/* A box against the lines from one point, by the axes that are across both. It takes no division.
 */
typedef struct line_target {
    simd3 to_box, moment; /* the moment of the line to the light's centre */
    fvec3 half;
    simd error;
} line_target;

AFSM_INLINE line_target line_target_make(const beam_start *b, float span, simd3 start,
                                         simd3 to_light, fvec3 low, fvec3 high)
{
    fvec3 half =
        fvec3_make(0.5F * (high.x - low.x), 0.5F * (high.y - low.y), 0.5F * (high.z - low.z));
    line_target box;
    box.to_box = simd3_sub(simd3_set(fvec3_add_scaled(low, half, 1)), start);
    box.moment = simd3_cross(to_light, box.to_box);
    box.half =
        fvec3_make(half.x + b->error_bound, half.y + b->error_bound, half.z + b->error_bound);
    /* Each product has 1 rounding from to_box, and at most 6 from the sums here and in
     * line_may_meet. The errors of the direction itself are in the error bound. */
    box.error =
        simd_fma(simd3_max_norm(box.to_box), simd_set(ROUNDINGS(8) * span), simd_set(TINY_PRODUCT));
    return box;
}

/* `reach` bounds each part of the vector to the sample at `offset`. */
AFSM_INLINE simd_mask line_may_meet(const line_target *box, simd3 offset, simd3 reach)
{
    simd3 d = box->to_box;
    simd3 half = simd3_set(box->half);
    simd x = simd_fma(offset.y, d.z, simd_fma(-offset.z, d.y, box->moment.x));
    simd y = simd_fma(offset.z, d.x, simd_fma(-offset.x, d.z, box->moment.y));
    simd z = simd_fma(offset.x, d.y, simd_fma(-offset.y, d.x, box->moment.z));
    simd past = simd_max3(simd_fma(-half.y, reach.z, simd_fma(-half.z, reach.y, simd_abs(x))),
                          simd_fma(-half.z, reach.x, simd_fma(-half.x, reach.z, simd_abs(y))),
                          simd_fma(-half.x, reach.y, simd_fma(-half.y, reach.x, simd_abs(z))));
    return simd_less(past, box->error);
}

#endif
