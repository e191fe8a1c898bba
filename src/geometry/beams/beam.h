/* Beams. A beam is the set of segments from a tile's points to one light sample. They meet at
 * the sample, so near the light the beam is thin, however far apart its points are. Beams take
 * the casters on the light's side of a tile's cut; docs/how-it-works.md defines those words.
 *
 *   1. Bound the points, and their directions to the light, by two boxes (beam_start).
 *   2. Traverse the BVH with one beam for each open sample. A beam is a box that moves and shrinks
 *      with t, so testing it against a node's box is a slab test (beam_misses).
 *   3. At a leaf, project the triangles from the sample, and test only the points in the leaf's
 *      shadow (sample_projection.h). What floats cannot decide goes to the predicate.
 *
 * That is how the CPU casts beams. A GPU casts each as a fan from the sample (sample_fan.h).
 * Positions are in caster space, and rays are parametrised by t as in fans/fan_origin.h. */
#ifndef AFSM_GEOMETRY_BEAMS_BEAM_H
#define AFSM_GEOMETRY_BEAMS_BEAM_H

#include "geometry/fans/culls.h"
#include "geometry/light/shaft.h"

/* A smaller component of a direction is replaced by this, which keeps its reciprocal finite. The
 * change moves a segment by less than its error bound. */
#define LEAST_DIRECTION 1e-20F

/* What the beams from a tile to all samples share. Make it with beam_start_empty, a
 * beam_start_add for each point, and beam_start_finish. */
typedef struct beam_start {
    aabb starts;    /* bounds the points; once finished, it is widened by twice error_bound */
    aabb to_lights; /* bounds the points' to_light */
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

/* Widens `starts` by two error bounds: one for the segments, and one for the roundings of the
 * slab test. */
AFSM_INLINE void beam_start_finish(beam_start *b)
{
    b->starts = widened_box(b->starts, 2 * b->error_bound);
}

/* Whether all of a BVH box is within `range` of all of `starts`. The margins of both boxes cover
 * the roundings here. */
AFSM_INLINE simd_mask boxes_are_within(aabb starts, simd3 low, simd3 high, float range)
{
    simd3 a = simd3_sub(high, simd3_set(starts.low));
    simd3 b = simd3_sub(simd3_set(starts.high), low);
    simd3 farthest = simd3_make(simd_max(a.x, b.x), simd_max(a.y, b.y), simd_max(a.z, b.z));
    return simd_less(simd3_dot(farthest, farthest), simd_set(range * range));
}

/* Whether all of a BVH box is beyond `range` of all of `starts`, with the same margins. */
AFSM_INLINE simd_mask boxes_are_beyond(aabb starts, simd3 low, simd3 high, float range)
{
    simd3 gaps =
        box_gaps(simd3_sub(low, simd3_set(starts.high)), simd3_sub(high, simd3_set(starts.low)));
    return simd_less(simd_set(range * range + TINY_PRODUCT), simd3_dot(gaps, gaps));
}

/* Along each axis, the reciprocals of the rates at which the beam's upper and lower faces move
 * with t. The segments converge, so the upper face moves at the lowest direction of any point,
 * and the lower face at the highest. */
typedef struct beam_directions {
    simd3 upper, lower;
} beam_directions;

/* Computes beam_directions for one axis. The slab test needs both faces to move the same way. So
 * an upper face that falls while the lower one rises is held still instead, which only widens
 * the beam. */
AFSM_INLINE void beam_axis(simd upper_direction, simd lower_direction, simd *upper, simd *lower)
{
    simd_mask falls = simd_less(lower_direction, simd_set(-LEAST_DIRECTION));
    *upper = 1.0F / simd_select(falls, upper_direction,
                                simd_max(upper_direction, simd_set(LEAST_DIRECTION)));
    *lower = 1.0F / simd_select(falls, lower_direction,
                                simd_max(lower_direction, simd_set(LEAST_DIRECTION)));
}

/* `offset` is the sample's light_offset. */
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

/* A box, relative to the beam's faces at t = 0. `low` is measured from the upper faces, and
 * `high` from the lower ones. */
typedef struct beam_target {
    simd3 low, high;
} beam_target;

AFSM_INLINE beam_target beam_target_make(const beam_start *b, simd3 low, simd3 high)
{
    beam_target box = {simd3_sub(low, simd3_set(b->starts.high)),
                       simd3_sub(high, simd3_set(b->starts.low))};
    return box;
}

/* Whether a beam that ends at t = `length` certainly misses a box. */
AFSM_INLINE simd_mask beam_misses(const beam_directions *directions, const beam_target *box,
                                  float length)
{
    return simd_not(slabs_overlap(simd3_times(box->low, directions->upper),
                                  simd3_times(box->high, directions->lower), simd_set(length)));
}

/* Estimates the area of a box over that of a beam's cross-section at the box, both seen along
 * the beam. It serves only to estimate costs. */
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
