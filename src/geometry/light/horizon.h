/* The filter for above_horizon: which samples are above a point's tangent plane, in floats. */
#ifndef AFSM_GEOMETRY_LIGHT_HORIZON_H
#define AFSM_GEOMETRY_LIGHT_HORIZON_H

#include "geometry/light/light_space.h"

/* A sample t is surely above the horizon if light_plane_at(plane, t) > error, and surely below it
 * if that is less than -error. PLANE_ERROR has the derivation. */
typedef struct horizon {
    light_plane plane;
    simd error;
} horizon;

/* Rounds a normal of any length to floats, after scaling it by a power of two to fit. */
AFSM_INLINE fvec3 horizon_normal(dvec3 normal)
{
    return fvec3_round(dvec3_rescale(normal));
}

AFSM_INLINE horizon horizon_make(const light_space *space, simd3 normal, simd3 to_light)
{
    horizon h = {light_plane_make(&space->light, simd3_direction(normal), to_light),
                 light_span(&space->light, to_light) * PLANE_ERROR};
    return h;
}

/* Sets `all` where the whole light is surely above the horizon, and `none` where none of it is. A
 * point with a zero normal sees none. */
AFSM_INLINE void horizon_classify(const light_space *space, simd3 normal, simd3 to_light,
                                  simd_mask *all, simd_mask *none)
{
    horizon h = horizon_make(space, normal, to_light);
    simd_mask misses = light_misses_plane(&space->light, h.plane, h.error);
    simd_mask is_zero = simd_not(simd_less(simd_set(0), simd3_max_norm(normal)));
    *none = is_zero | (misses & simd_less(h.plane.offset, simd_set(0)));
    *all = misses & simd_not(*none);
}

#endif
