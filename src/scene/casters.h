/* A world's meshes, handed to the library. */
#ifndef AFSM_SCENE_CASTERS_H
#define AFSM_SCENE_CASTERS_H

#include "scene/world.h"

/* What the library was last told of a piece. */
typedef struct placed_caster {
    afsm_instance *handle;
    size_t mesh_number;
    transform to_origin;
    uint32_t id; /* its object's place in objects_of */
    uint32_t mask;
} placed_caster;

typedef struct caster_set {
    afsm_scene *scene;
    afsm_mesh **meshes;    /* by their numbers; NULL for one that has never been placed */
    uint64_t *pose_counts; /* by mesh: its model's, when the library got its vertices */
    placed_caster *placed; /* one per piece */
    size_t count;
    const stand_ins *simple; /* or NULL */
    dvec3 origin;
    uint64_t revision; /* the world's, when the set was last brought up to date */
} caster_set;

/* Positions are measured from `origin`. Free the set even after a failure. With the second, the
 * stand-ins cast the shadows; they may be NULL, and must outlive the set. */
bool caster_set_make(afsm_context *context, const world *w, dvec3 origin, caster_set *set,
                     problem *why);
bool caster_set_make_simplified(afsm_context *context, const world *w, const stand_ins *simple,
                                dvec3 origin, caster_set *set, problem *why);
/* Follows the world's poses and edits, and touches only what has changed. The world must have the
 * same models. */
bool caster_set_update(caster_set *set, afsm_context *context, const world *w, problem *why);
void caster_set_free(caster_set *set);

/* True for AFSM_OK; otherwise the context's message becomes the problem. */
bool succeeded(afsm_status status, const afsm_context *context, problem *why);

#endif
