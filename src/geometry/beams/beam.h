/* The segments from some neighbouring points to one sample, as a whole. They meet at the sample, so
 * the beam is thin near the light however far apart its points are. All is in caster space. */
#ifndef AFSM_GEOMETRY_BEAMS_BEAM_H
#define AFSM_GEOMETRY_BEAMS_BEAM_H

#include "geometry/beams/ray.h"
#include "geometry/light/shaft.h"

/* What the beams from some points to all samples have in common. */
typedef struct beam_start {
    tile_bounds starts; /* widened by the slack */
    tile_bounds to_lights;
    float slack, tolerance; /* the largest of any point */
} beam_start;

AFSM_INLINE beam_start beam_start_make(tile_bounds starts, tile_bounds to_lights, float slack,
                                       float tolerance)
{
    /* Once for the segments, and once for rounding the times at which they reach a box. */
    float wider = 2 * slack;
    beam_start b = {{{starts.low.x - wider, starts.low.y - wider, starts.low.z - wider},
                     {starts.high.x + wider, starts.high.y + wider, starts.high.z + wider}},
                    to_lights,
                    slack,
                    tolerance};
    return b;
}

/* One over the ways of the beam's upper and lower sides. The highest start has the lowest way. */
typedef struct beam_ways {
    wide3 upper, lower;
} beam_ways;

/* Sides that close in on each other from both directions are taken to keep their places. */
AFSM_INLINE void beam_axis(wide upper_way, wide lower_way, wide *upper, wide *lower)
{
    wide_mask falls = wide_less(lower_way, wide_set(-LEAST_WAY));
    *upper = 1.0F / wide_select(falls, upper_way, wide_max(upper_way, wide_set(LEAST_WAY)));
    *lower = 1.0F / wide_select(falls, lower_way, wide_max(lower_way, wide_set(LEAST_WAY)));
}

AFSM_INLINE beam_ways beam_ways_make(const beam_start *b, wide3 offset)
{
    wide3 upper = wide3_add(wide3_set(b->to_lights.low), offset);
    wide3 lower = wide3_add(wide3_set(b->to_lights.high), offset);
    beam_ways ways;
    beam_axis(upper.x, lower.x, &ways.upper.x, &ways.lower.x);
    beam_axis(upper.y, lower.y, &ways.upper.y, &ways.lower.y);
    beam_axis(upper.z, lower.z, &ways.upper.z, &ways.lower.z);
    return ways;
}

/* The largest magnitude of each part of its rays' ways. */
AFSM_INLINE wide3 beam_reach(const beam_start *b, wide3 offset)
{
    wide3 low = wide3_add(wide3_set(b->to_lights.low), offset);
    wide3 high = wide3_add(wide3_set(b->to_lights.high), offset);
    return wide3_make(wide_max(-low.x, high.x), wide_max(-low.y, high.y), wide_max(-low.z, high.z));
}

/* A box, measured from the sides of the beams that have to reach it. */
typedef struct beam_target {
    wide3 low, high;
} beam_target;

AFSM_INLINE beam_target beam_target_make(const beam_start *b, wide3 low, wide3 high)
{
    beam_target box = {wide3_sub(low, wide3_set(b->starts.high)),
                       wide3_sub(high, wide3_set(b->starts.low))};
    return box;
}

AFSM_INLINE wide_mask beam_misses(const beam_ways *ways, const beam_target *box, float length)
{
    return slabs_are_missed(wide3_times(box->low, ways->upper), wide3_times(box->high, ways->lower),
                            length);
}

/* Roughly, a box's share of the beams' cross-section where they pass it. */
AFSM_INLINE float beam_share(const beam_start *b, const ray_space *rays, fvec3 low, fvec3 high)
{
    fvec3 way = fvec3_abs(b->to_lights.low);
    fvec3 own = fvec3_sub(b->starts.high, b->starts.low);
    fvec3 size = fvec3_sub(high, low);
    float distance = fvec3_max_norm(fvec3_sub(low, b->starts.low));
    float left = 1 - min_f(rays->weight * distance / max_f(fvec3_max_norm(way), TINY_DIVISOR), 1);
    return fvec3_dot(way, fvec3_make(size.y * size.z, size.z * size.x, size.x * size.y)) /
           max_f(left * left *
                     fvec3_dot(way, fvec3_make(own.y * own.z, own.z * own.x, own.x * own.y)),
                 TINY_DIVISOR);
}

/* A box against the lines from one point, by the axes that are across both. It takes no division.
 */
typedef struct line_target {
    wide3 to_box, moment; /* the moment of the line to the light's centre */
    fvec3 half;
    wide error;
} line_target;

AFSM_INLINE line_target line_target_make(const beam_start *b, float span, wide3 start,
                                         wide3 to_light, fvec3 low, fvec3 high)
{
    fvec3 half =
        fvec3_make(0.5F * (high.x - low.x), 0.5F * (high.y - low.y), 0.5F * (high.z - low.z));
    line_target box;
    box.to_box = wide3_sub(wide3_set(fvec3_add_scaled(low, half, 1)), start);
    box.moment = wide3_cross(to_light, box.to_box);
    box.half = fvec3_make(half.x + b->slack, half.y + b->slack, half.z + b->slack);
    /* Each product has 1 rounding from to_box, and at most 6 from the sums here and in
     * line_may_meet. The errors of the way itself are in the slack. */
    box.error =
        wide_fma(wide3_max_norm(box.to_box), wide_set(ROUNDINGS(8) * span), wide_set(TINY_PRODUCT));
    return box;
}

/* `reach` bounds each part of the way to the sample at `offset`. */
AFSM_INLINE wide_mask line_may_meet(const line_target *box, wide3 offset, wide3 reach)
{
    wide3 d = box->to_box;
    wide3 half = wide3_set(box->half);
    wide x = wide_fma(offset.y, d.z, wide_fma(-offset.z, d.y, box->moment.x));
    wide y = wide_fma(offset.z, d.x, wide_fma(-offset.x, d.z, box->moment.y));
    wide z = wide_fma(offset.x, d.y, wide_fma(-offset.y, d.x, box->moment.z));
    wide past = wide_max3(wide_fma(-half.y, reach.z, wide_fma(-half.z, reach.y, wide_abs(x))),
                          wide_fma(-half.z, reach.x, wide_fma(-half.x, reach.z, wide_abs(y))),
                          wide_fma(-half.x, reach.y, wide_fma(-half.y, reach.x, wide_abs(z))));
    return wide_less(past, box->error);
}

#endif
