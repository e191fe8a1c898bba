/* The scene files of data/, which are compiled in. */
#ifndef AFSM_SCENE_DEMOS_H
#define AFSM_SCENE_DEMOS_H

#include "scene/world.h"

typedef struct demo {
    const char *name, *file, *shows;
} demo;

/* NULL past the last. */
const demo *demo_at(size_t index);

/* Without a name, the first. `w` is empty after a failure. */
bool demo_load(const char *name, import_options wanted, world *w, problem *why);

#endif
