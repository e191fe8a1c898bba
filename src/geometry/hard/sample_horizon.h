/* The horizon filter of hard shadows: whether one sample is above the tangent planes of many
 * points. Where the magnitude of sample_height is within the error, above_horizon decides
 * exactly. */
#ifndef AFSM_GEOMETRY_HARD_SAMPLE_HORIZON_H
#define AFSM_GEOMETRY_HARD_SAMPLE_HORIZON_H

#include "base/simd.h"
#include "geometry/casters/caster_space.h"

/* The sample in caster space, in homogeneous coordinates. They are scaled by a power of two, so
 * that `position`, and `weight` times any point, are at most about 1. */
typedef struct sample_horizon {
    fvec3 position;
    float weight; /* 0 for a sample at infinity */
    float error;  /* bounds the error of sample_height */
} sample_horizon;

/* `reach` bounds the points' max norm in caster space. `w` is 1 if the sample is a position, and
 * 0 if it is a direction. */
AFSM_INLINE sample_horizon sample_horizon_make(const caster_space *space, double reach,
                                               dvec3 sample, double w)
{
    dvec3 position = dvec3_add_scaled(sample, space->origin, -w);
    double unit =
        unit_scale(max_d(dvec3_max_norm(position), w * max_d(reach, TINY_LENGTH) / space->scale));
    sample_horizon h = {fvec3_round(dvec3_scale(position, unit)),
                        w > 0 ? (float)(unit / space->scale) : 0, 0};
    /* The height is n . position - weight (n . p), with |n|_1 about 1. In each term the normal
     * has 2 roundings, the other factors at most 2 together, the dot product 3, and the final
     * multiply-add at most 2. That makes 9, and 1 is a margin:
     *
     *     |computed - exact| <= 10 u (|position| + weight reach). */
    h.error =
        ROUNDINGS(10) * (fvec3_max_norm(h.position) + h.weight * ((float)reach + TINY_LENGTH)) +
        TINY_PRODUCT;
    return h;
}

/* Positive if the sample is above a point's tangent plane. `normal` is from simd3_direction, and
 * `offset` is its dot product with the point. */
AFSM_INLINE simd sample_height(const sample_horizon *h, simd3 normal, simd offset)
{
    return simd_fma(offset, simd_set(-h->weight), simd3_dot(normal, simd3_set(h->position)));
}

#endif
