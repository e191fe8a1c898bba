/* A beam (beam.h) as a fan that runs backwards, from one sample to a tile's points. This is how
 * a GPU casts beams. The filters of geometry/fans apply with the roles swapped: the sample is
 * the fan's origin, and the tile's points are its samples. */
#ifndef AFSM_GEOMETRY_BEAMS_SAMPLE_FAN_H
#define AFSM_GEOMETRY_BEAMS_SAMPLE_FAN_H

#include "geometry/fans/edge_planes.h"

/* What a backward fan needs to know of a tile. */
typedef struct fan_target {
    dvec3 anchor;    /* in the world; the points' offsets are measured from it */
    float extent;    /* bounds the offsets' sum norms, in caster space */
    float tolerance; /* the largest ray_tolerance, which bounds a sample's allowance too */
} fan_target;

/* Every ray ends at its point, at t = 1. max_distance is measured from that end, so this space
 * has no range, and judge_range applies it. */
AFSM_INLINE fan_space sample_fan_space(const fan_space *forwards)
{
    fan_space shared = {1, FAR_AWAY, 0, forwards->size_tolerance, 0};
    return shared;
}

AFSM_INLINE fan_origin sample_fan_origin(const fan_space *shared, const fan_target *target,
                                         const caster_space *casters, dvec3 sample)
{
    fan_origin o;
    o.position = fvec3_local(sample, casters->origin, casters->scale);
    o.to_light = fvec3_local(target->anchor, sample, casters->scale);
    o.tolerance = target->tolerance;
    o.span = fvec3_sum_norm(o.to_light) + target->extent;
    /* For a direction d = to_light + offset, per axis,
     *
     *     |computed - exact| <= 2 u span <= 2 u (|d|_1 + 2 extent).
     *
     * The boxes' own margins and VIEW_ERROR cover the term in d. The term in the extent is
     * doubled here. */
    o.box_margin =
        VIEW_ERROR * fvec3_max_norm(o.position) + ROUNDINGS(8) * target->extent + TINY_LENGTH;
    /* A caster may be at any distance from the sample and still have a point in its plane. So no
     * caster is clear of the rays' ends. */
    o.clearance = 0;
    fan_origin_bound_errors(&o, shared);
    return o;
}

/* Narrows a verdict to the crossings within `range` of the ray's point. For a direction of
 * length l, those have t >= start = 1 - range / l. Where that is positive,
 *
 *     |computed - exact start| <= 8 u (1 + span / l),
 *
 * which is doubled here. judge_end then tells which crossings come before either end of that
 * interval, and so are too early. */
AFSM_INLINE ray_verdict judge_range(const edge_planes *e, const fan_origin *o, simd3 weights,
                                    simd3 direction, float range, ray_verdict verdict)
{
    simd inv_norm = simd_fine_reciprocal(simd_sqrt(simd3_dot(direction, direction)) + TINY_DIVISOR);
    simd start = simd_fma(inv_norm, simd_set(-min_f(range, 1e9F)), simd_set(1));
    simd error = simd_fma(inv_norm, simd_set(ROUNDINGS(16) * o->span), simd_set(ROUNDINGS(16)));
    simd least = simd_set(ROUNDINGS(1));
    ray_verdict surely_early =
        judge_end(e, weights, simd_fine_reciprocal(simd_max(start - error, least)), verdict);
    ray_verdict maybe_early =
        judge_end(e, weights, simd_fine_reciprocal(simd_max(start + error, least)), verdict);
    verdict.hits =
        verdict.hits & (simd_not(maybe_early.may_hit) | simd_less(start + error, simd_set(0)));
    verdict.may_hit =
        verdict.may_hit & simd_not(surely_early.hits & simd_less(least, start - error));
    return verdict;
}

#endif
