/* Single scattering, written plainly in doubles: what afsm's volumes are checked against. */
#ifndef AFSM_BENCH_FOG_H
#define AFSM_BENCH_FOG_H

#include "afsm/afsm.h"
#include "base/vec3.h"

/* The radiance that the air at `t` along a unit ray from the eye sends to it, per unit of length.
 * `weight` is 0 when `light` is a direction. */
static inline double scattered_at(dvec3 eye, dvec3 way, double t, dvec3 light, double weight,
                                  const afsm_volume_query_desc *air)
{
    dvec3 to_light = dvec3_add_scaled(light, dvec3_add_scaled(eye, way, t), -weight);
    double distance = hypot(dvec3_length(to_light), weight * air->light_radius);
    double g = air->anisotropy;
    double phase = (1 - g * g) /
                   (4 * M_PI * pow(1 + g * g - 2 * g * dvec3_dot(to_light, way) / distance, 1.5));
    return air->density * phase * exp(-air->density * (t + weight * distance)) /
           (weight > 0 ? distance * distance : 1);
}

#endif
