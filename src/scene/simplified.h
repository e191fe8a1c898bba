/* A stand-in for a dense world, to draw while the camera moves. */
#ifndef AFSM_SCENE_SIMPLIFIED_H
#define AFSM_SCENE_SIMPLIFIED_H

#include "scene/world.h"

/* `simple` gets the same pieces with fewer triangles, and no textures but masks, and no lights or
 * camera. It stays empty if that would gain little. Free it even after a failure. */
bool world_simplify(const world *w, const watcher *watching, world *simple, problem *why);

#endif
