/* The segments from some neighbouring points to one sample, as a whole. They meet at the sample, so
 * the beam is thin near the light however far apart its points are. All is in caster space. */
#ifndef AFSM_GEOMETRY_BEAMS_BEAM_H
#define AFSM_GEOMETRY_BEAMS_BEAM_H

#include "geometry/fans/culls.h"
#include "geometry/light/shaft.h"

/* A smaller component of a direction is taken to be this large, which keeps its reciprocal finite.
 * Along any segment that moves it by less than its error bound. */
#define LEAST_DIRECTION 1e-20F

/* What the beams from some points to all samples have in common. */
typedef struct beam_start {
    aabb starts; /* widened by the error bound */
    aabb to_lights;
    float error_bound, tolerance; /* the largest box_margin and tolerance of any point */
} beam_start;

AFSM_INLINE aabb widened_box(aabb box, float margin)
{
    aabb wider = {{box.low.x - margin, box.low.y - margin, box.low.z - margin},
                  {box.high.x + margin, box.high.y + margin, box.high.z + margin}};
    return wider;
}

AFSM_INLINE beam_start beam_start_empty(void)
{
    beam_start b = {aabb_empty(), aabb_empty(), 0, 0};
    return b;
}

AFSM_INLINE void beam_start_add(beam_start *b, const fan_origin *o)
{
    aabb position = {o->position, o->position};
    aabb to_light = {o->to_light, o->to_light};
    b->starts = aabb_join(b->starts, position);
    b->to_lights = aabb_join(b->to_lights, to_light);
    b->error_bound = max_f(b->error_bound, o->box_margin);
    b->tolerance = max_f(b->tolerance, o->tolerance);
}

/* Widens the starts once for the segments, and once for rounding the times at which they reach a
 * box. */
AFSM_INLINE void beam_start_finish(beam_start *b)
{
    b->starts = widened_box(b->starts, 2 * b->error_bound);
}

/* Whether every place in a box of the BVH is within a range of every place in `starts`, or beyond
 * it. The margins of both boxes cover the roundings here. */
AFSM_INLINE simd_mask boxes_are_within(aabb starts, simd3 low, simd3 high, float range)
{
    simd3 a = simd3_sub(high, simd3_set(starts.low));
    simd3 b = simd3_sub(simd3_set(starts.high), low);
    simd3 farthest = simd3_make(simd_max(a.x, b.x), simd_max(a.y, b.y), simd_max(a.z, b.z));
    return simd_less(simd3_dot(farthest, farthest), simd_set(range * range));
}

AFSM_INLINE simd_mask boxes_are_beyond(aabb starts, simd3 low, simd3 high, float range)
{
    simd3 gaps =
        box_gaps(simd3_sub(low, simd3_set(starts.high)), simd3_sub(high, simd3_set(starts.low)));
    return simd_less(simd_set(range * range + TINY_PRODUCT), simd3_dot(gaps, gaps));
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
    return simd_not(slabs_overlap(simd3_times(box->low, directions->upper),
                                  simd3_times(box->high, directions->lower), simd_set(length)));
}

/* Roughly, a box's share of the beams' cross-section where they pass it. */
AFSM_INLINE float beam_share(const beam_start *b, float inv_length, fvec3 low, fvec3 high)
{
    fvec3 direction = fvec3_abs(b->to_lights.low);
    fvec3 own = fvec3_sub(b->starts.high, b->starts.low);
    fvec3 size = fvec3_sub(high, low);
    float distance = fvec3_max_norm(fvec3_sub(low, b->starts.low));
    float left =
        1 - min_f(inv_length * distance / max_f(fvec3_max_norm(direction), TINY_DIVISOR), 1);
    return fvec3_dot(direction, fvec3_make(size.y * size.z, size.z * size.x, size.x * size.y)) /
           max_f(left * left *
                     fvec3_dot(direction, fvec3_make(own.y * own.z, own.z * own.x, own.x * own.y)),
                 TINY_DIVISOR);
}

#endif
