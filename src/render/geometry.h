/* A world's triangles twice over: in OpenGL to be seen, and in the library to cast shadows. */
#ifndef AFSM_RENDER_GEOMETRY_H
#define AFSM_RENDER_GEOMETRY_H

#include "render/gpu_world.h"
#include "scene/casters.h"

typedef struct geometry {
    gpu_world gpu;
    caster_set casters;
} geometry;

/* Positions are measured from `origin`. `simple` and `textured` may be NULL; the second lends its
 * textures and its ground. Free the geometry even after a failure. */
bool geometry_make(geometry *g, afsm_context *context, const world *w, const stand_ins *simple,
                   dvec3 origin, const geometry *textured, const watcher *watching, problem *why);
void geometry_free(geometry *g);

#endif
