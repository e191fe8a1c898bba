/* Map coordinates. At a northing of 5,400,000, floats are half a metre apart. So a file with such
 * numbers is measured from an origin of its own, and keeps doubles where that is not enough. */
#ifndef AFSM_FORMATS_PRECISION_H
#define AFSM_FORMATS_PRECISION_H

#include "model/model.h"

/* A file's vertices, in its own order and with all their digits. The owner frees `places`. */
typedef struct vertex_list {
    dvec3 *places;
    size_t count;
} vertex_list;

bool needs_doubles(vertex_list vertices);

/* The vertices that a file's meshes draw on. */
typedef struct vertex_pool {
    vertex_list list;
    bool needs_doubles;
    dvec3 origin;
    bool keeps_numbers;
} vertex_pool;

/* With `keeps_numbers` the model gets a copy of the list, and each mesh its vertices' places in it.
 * Then every vertex has to be usable, and otherwise only those that a mesh takes. */
bool vertex_pool_make(vertex_list list, bool keeps_numbers, model *m, vertex_pool *pool,
                      problem *why);
/* Gives a mesh these of the pool's vertices, measured from its origin. */
bool mesh_take_vertices(mesh *m, const vertex_pool *pool, const uint32_t *numbers, size_t count,
                        problem *why);
/* Once the meshes have their triangles: drops the doubles unless they are needed. */
void drop_spare_digits(mesh *meshes, size_t count);

/* Warns if floats have moved some triangles by much of their own size. `has_float_moves` says that
 * the parts' transforms were floats too. */
void warn_of_rounding(const model *m, bool has_float_moves);

#endif
