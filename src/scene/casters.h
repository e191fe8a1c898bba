/* A world's meshes, handed to the library. */
#ifndef AFSM_SCENE_CASTERS_H
#define AFSM_SCENE_CASTERS_H

#include "scene/world.h"

typedef struct caster_set {
    afsm_scene *scene;
    afsm_mesh **meshes;        /* by their numbers; NULL for one that is not placed */
    afsm_instance **instances; /* one per piece; its ID is its place in objects_of */
} caster_set;

/* Positions are measured from `origin`. Free the set even after a failure. */
bool caster_set_make(afsm_context *context, const world *w, dvec3 origin, caster_set *set,
                     problem *why);
/* Moves its instances to where the pieces that they were made of are now. */
afsm_status caster_set_place(const caster_set *set, const piece *pieces, size_t count,
                             dvec3 origin);
void caster_set_free(caster_set *set);

/* True for AFSM_OK; otherwise the context's message becomes the problem. */
bool succeeded(afsm_status status, const afsm_context *context, problem *why);

#endif
