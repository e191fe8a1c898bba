/* The things in a world that have a name: what `afsm count` and the viewer count. */
#ifndef AFSM_SCENE_OBJECTS_H
#define AFSM_SCENE_OBJECTS_H

#include "scene/world.h"

/* A scene file's instance is one object. A mesh file has as many as it names. */
typedef struct object_list {
    const char **names; /* in file order; they belong to the world */
    uint32_t *of_piece;
    size_t count;
} object_list;

object_list objects_of(const world *w);
void objects_free(object_list *objects);

#endif
