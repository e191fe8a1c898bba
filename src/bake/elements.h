/* A value for each vertex or for each triangle, in file order. */
#ifndef AFSM_BAKE_ELEMENTS_H
#define AFSM_BAKE_ELEMENTS_H

#include "bake/sensors.h"

/* The files' own vertices come first, and then those that were added where a face crosses itself.
 */
typedef struct vertex_rows {
    size_t *first_own, *first_added; /* per piece */
    size_t own_count, count;
} vertex_rows;

vertex_rows vertex_rows_make(const surfaces *s);
void vertex_rows_free(vertex_rows *rows);
size_t vertex_row(const vertex_rows *rows, const surfaces *s, size_t piece_number, uint32_t vertex);

/* In the world, row by row, in new memory. */
dvec3 *vertex_places(const surfaces *s, const vertex_rows *rows);

/* `values` start as zeros. A vertex gets the mean over its faces' area, weighted by how much of
 * each point it colours, and shares that with the vertices that have its position and its normal.
 * With `is_at_corners` it gets the mean of its own corners instead, by their angles. `unused` is
 * set to the number of vertices in no face. */
bool bake_vertices(const bake_question *question, const surfaces *s, const vertex_rows *rows,
                   bool is_at_corners, float *values, size_t *unused, problem *why);
/* A triangle gets the value at its centroid, or with supersampling its mean. */
bool bake_faces(const bake_question *question, const surfaces *s, float *values, problem *why);

#endif
