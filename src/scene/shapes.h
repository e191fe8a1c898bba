/* Meshes made from a few numbers, for scene files, the benchmark and tests. Y is up. */
#ifndef AFSM_SCENE_SHAPES_H
#define AFSM_SCENE_SHAPES_H

#include "model/model.h"

/* From -1 to 1. The square lies at y = 0, and its texture coordinates are its x and z. */
mesh shape_square(void);
mesh shape_box(void);

/* Of radius 1, with smooth normals however coarse it is. */
mesh shape_sphere(uint32_t segments);

/* Turns a profile of (radius, y) pairs about the y axis. `flutes` grooves, each `flute_depth` of
 * the radius deep, run along it. */
mesh shape_lathe(const double *profile, size_t profile_count, uint32_t segments, uint32_t flutes,
                 double flute_depth);

/* A tube that winds p times around the y axis and q times through a ring of radius 1. */
mesh shape_knot(uint32_t p, uint32_t q, double thickness, uint32_t segments, uint32_t sides);

/* About 4 high, from y = 0. Its second mesh is of squares with a leaf cut out of each. */
model shape_tree(uint32_t leaves, double leaf_size, uint32_t seed, const char *name);

/* About 1.8 high, from y = 0, and facing +z. It is skinned, and its animation walks on the spot. */
model shape_walker(const char *name);

/* Joins two rings of `sides` vertices, which start at these. */
void mesh_join_rings(mesh *m, uint32_t from, uint32_t to, uint32_t sides);

/* Adds a tube along a path. A loop joins its ends. */
void mesh_add_tube(mesh *m, const dvec3 *path, uint32_t count, double radius, uint32_t sides,
                   bool is_loop);

uint32_t mesh_add_vertex(mesh *m, dvec3 position);
void mesh_add_triangle(mesh *m, uint32_t a, uint32_t b, uint32_t c);

#endif
