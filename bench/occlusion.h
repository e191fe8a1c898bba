/* OpenGL's occlusion queries, the peer of item buffers. */
#ifndef AFSM_BENCH_OCCLUSION_H
#define AFSM_BENCH_OCCLUSION_H

#include "scene/world.h"

/* Draws the world's depth, then each piece again inside a query of its own, and reads all of them
 * back. `pixels` has a place per piece. `ms` gets the fastest of `repeats` runs. It needs a current
 * OpenGL context. */
bool occlusion_count(const world *w, int width, int height, uint32_t repeats, uint32_t *pixels,
                     double *ms, problem *why);

#endif
