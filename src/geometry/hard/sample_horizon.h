/* Many points' tangent planes against one sample, in floats. above_horizon has the exact answer. */
#ifndef AFSM_GEOMETRY_HARD_SAMPLE_HORIZON_H
#define AFSM_GEOMETRY_HARD_SAMPLE_HORIZON_H

#include "base/simd.h"
#include "geometry/casters/caster_space.h"

/* The sample in caster space, as homogeneous coordinates whose products stay near 1. */
typedef struct sample_horizon {
    fvec3 position;
    float weight;
    float error;
} sample_horizon;

/* For points within `reach` of caster space's origin, in its units. */
AFSM_INLINE sample_horizon sample_horizon_make(const caster_space *space, double reach,
                                               dvec3 sample, double w)
{
    dvec3 position = dvec3_add_scaled(sample, space->origin, -w);
    double unit =
        unit_scale(max_d(dvec3_max_norm(position), w * max_d(reach, TINY_LENGTH) / space->scale));
    sample_horizon h = {fvec3_round(dvec3_scale(position, unit)),
                        w > 0 ? (float)(unit / space->scale) : 0, 0};
    /* For a normal with a sum norm of 1. It, the point and the sample are rounded up to twice
     * each, and the two dot products add 4 roundings. */
    h.error =
        ROUNDINGS(10) * (fvec3_max_norm(h.position) + h.weight * ((float)reach + TINY_LENGTH)) +
        TINY_PRODUCT;
    return h;
}

/* `normal` is a simd3_direction, and `offset` its dot product with the point. */
AFSM_INLINE simd sample_height(const sample_horizon *h, simd3 normal, simd offset)
{
    return simd_fma(offset, simd_set(-h->weight), simd3_dot(normal, simd3_set(h->position)));
}

#endif
