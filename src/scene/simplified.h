/* Meshes with fewer triangles, which stand in for a dense world's while the camera moves. */
#ifndef AFSM_SCENE_SIMPLIFIED_H
#define AFSM_SCENE_SIMPLIFIED_H

#include "scene/world.h"

/* `simple` stays empty if it would gain little. Free it even after a failure. */
bool world_simplify(const world *w, const watcher *watching, stand_ins *simple, problem *why);
void stand_ins_free(stand_ins *simple);

#endif
