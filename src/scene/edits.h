/* Changes to a world's objects. Each tells the renderer, through the world's revision. */
#ifndef AFSM_SCENE_EDITS_H
#define AFSM_SCENE_EDITS_H

#include "scene/world.h"

/* An instance, or one of the objects in its model. To edit such an object alone, the functions
 * below first give it an instance of its own, and make the reference point to that. */
typedef struct object_ref {
    size_t instance;
    size_t object; /* counted from 1; 0 for all that the instance places */
} object_ref;

/* In new memory. */
char *object_name(const world *w, object_ref which);
bool object_has_piece(const world *w, object_ref which, const piece *p);

/* `change` is in the world's coordinates. What spins takes its axis along. */
void object_transform(world *w, object_ref *which, transform change);
void object_hide(world *w, object_ref *which, bool is_hidden);
/* The reference goes to the copy. */
void object_duplicate(world *w, object_ref *which);
void object_delete(world *w, object_ref which);

bool object_casts(const world *w, object_ref which, size_t light);
/* Gives the light a bit of the caster masks to itself, and fails if none is left. */
bool object_set_casts(world *w, object_ref *which, size_t light, bool casts, problem *why);

#endif
