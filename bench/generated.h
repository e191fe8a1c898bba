/* Scenes like those of Sintorn et al. 2008, which need no files. `detail` scales the triangles. */
#ifndef AFSM_BENCH_GENERATED_H
#define AFSM_BENCH_GENERATED_H

#include "scene/world.h"

void generate_columns(world *w, double detail);
void generate_knot(world *w, double detail);
void generate_hairball(world *w, double detail);
void generate_grass(world *w, double detail);

#endif
