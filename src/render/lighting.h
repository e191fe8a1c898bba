/* How a lamp shines: what shaders/light.frag needs to know of it. */
#ifndef AFSM_RENDER_LIGHTING_H
#define AFSM_RENDER_LIGHTING_H

#include "scene/scene_light.h"

/* A lamp's samples as a ball, stretched so that it spreads as they do. */
typedef struct lamp_spread {
    dvec3 centre; /* or the direction towards the sun */
    dvec3 moments[3];
} lamp_spread;

lamp_spread lamp_spread_measure(const afsm_light *light);

/* The intensity at which a lamp lights some view samples well. Positions and normals are 4 floats
 * each. */
double lamp_suitable_intensity(const lamp *source, const lamp_spread *spread,
                               const float *positions, const float *normals, size_t count);

/* `shape` is the lamp as it stands at that time. */
void lamp_set_uniforms(const lamp *source, double seconds, const afsm_light_desc *shape,
                       const lamp_spread *spread);

#endif
