/* A world's triangles twice over: in OpenGL to be seen, and in the library to cast shadows. */
#ifndef AFSM_RENDER_GEOMETRY_H
#define AFSM_RENDER_GEOMETRY_H

#include "render/gpu_world.h"
#include "scene/casters.h"

typedef struct geometry {
    gpu_world gpu;
    caster_set casters;
    double time; /* that its pieces are placed for */
} geometry;

/* Positions are measured from `origin`. `textured`, if not NULL, lends its textures. Free the
 * geometry even after a failure. */
bool geometry_make(geometry *g, afsm_context *context, const world *w, dvec3 origin,
                   const geometry *textured, const watcher *watching, problem *why);
void geometry_free(geometry *g);

/* Moves the pieces to the world's time, and binds their buffers. */
bool geometry_place(geometry *g, afsm_context *context, const world *w, dvec3 origin, problem *why);

#endif
