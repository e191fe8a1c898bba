/* How a light shines: what shaders/light.frag needs to know of it. */
#ifndef AFSM_RENDER_LIGHTING_H
#define AFSM_RENDER_LIGHTING_H

#include "model/scene_light.h"
#include "render/gl.h"

/* A light's samples as a ball, stretched so that it spreads as they do. */
typedef struct scene_light_spread {
    dvec3 centre; /* or the direction towards the sun */
    dvec3 moments[3];
} scene_light_spread;

scene_light_spread scene_light_spread_measure(const afsm_light *light);

/* The intensity at which a light lights some view samples well. Positions and normals are 4 floats
 * each. */
double scene_light_suitable_intensity(const scene_light *source, const scene_light_spread *spread,
                                      const float *positions, const float *normals, size_t count);

/* A white surface that faces a sky's brightest side comes out at 1. */
double sky_suitable_intensity(const scene_light *source, dvec3 up);

/* `shape` is the light as it stands at that time. What is seen lies within `reach` of the origin.
 */
void scene_light_set_uniforms(const gl_program *program, const scene_light *source, double seconds,
                              const afsm_light_desc *shape, const scene_light_spread *spread,
                              double reach);

/* Takes the library's irradiance to the radiance of a white surface. It is 0 for a light without an
 * area, or one that floats cannot hold: those keep factored shading. */
double irradiance_scale(const scene_light *source);
/* For physical shading, after scene_light_set_uniforms. */
void scene_light_set_physical(const gl_program *program, const scene_light *source,
                              const afsm_light *light, const scene_light_spread *spread,
                              double reach, uint32_t frame);

#endif
