/* A beam as a fan that runs backwards, from one sample to a tile's points. This is how a GPU casts
 * beams. The filters of geometry/fans then apply with the sample as their point, and the tile's
 * points as their light. */
#ifndef AFSM_GEOMETRY_BEAMS_SAMPLE_FAN_H
#define AFSM_GEOMETRY_BEAMS_SAMPLE_FAN_H

#include "geometry/fans/edge_planes.h"

/* What the fans need to know of a tile. Its points' offsets are measured from the anchor. */
typedef struct fan_target {
    dvec3 anchor;
    float extent;    /* bounds the offsets' sum norms */
    float tolerance; /* the largest ray_tolerance, which bounds a sample's allowance too */
} fan_target;

/* Every ray ends at t = 1, at its point. The range is left to judge_range. */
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
    /* A direction is off by at most 2 u span on each axis, of which VIEW_ERROR covers the share
     * that its own length has. */
    o.box_margin =
        VIEW_ERROR * fvec3_max_norm(o.position) + ROUNDINGS(8) * target->extent + TINY_LENGTH;
    /* A point has its allowance however far away the caster is, so every ray's end is tested. */
    o.clearance = 0;
    fan_origin_bound_errors(&o, shared);
    return o;
}

/* Narrows a verdict to the crossings within the range of the point, which are those with
 * t >= 1 - range / |d|. That bound is off by at most 8 u (1 + span / |d|), where it is positive. */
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
