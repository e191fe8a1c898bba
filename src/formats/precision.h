/* Map coordinates. assimp holds floats, which at a northing of 5,400,000 are half a metre apart. So
 * in a file with such numbers each vertex is swapped for a ticket, which floats do hold, and gets
 * its place back once assimp has read the file. */
#ifndef AFSM_FORMATS_PRECISION_H
#define AFSM_FORMATS_PRECISION_H

#include "scene/model.h"

/* A file's vertices, in its own order and with all their digits. The owner frees `places`. */
typedef struct vertex_list {
    dvec3 *places;
    size_t count;
} vertex_list;

bool needs_tickets(vertex_list vertices);
fvec3 ticket_for(size_t vertex);

/* Gives the meshes their places back, measured from the origin that is returned. They keep doubles
 * where no origin would do for floats. False if a ticket is not one. */
bool redeem_tickets(vertex_list vertices, mesh *meshes, size_t count, bool keeps_numbers,
                    dvec3 *origin);
/* Once the meshes have their triangles: drops the doubles unless they are needed. */
void drop_spare_digits(mesh *meshes, size_t count);

/* Warns if floats have moved some triangles by much of their own size. `has_float_moves` says that
 * the parts' transforms were floats too. */
void warn_of_rounding(const model *m, bool has_float_moves);

#endif
