/* The surfaces as a binary PLY file. Each vertex has a colour, and its value as "quality". */
#ifndef AFSM_BAKE_COLOURED_PLY_H
#define AFSM_BAKE_COLOURED_PLY_H

#include "bake/elements.h"

/* Colours at even steps from 0 to `full_scale`, in linear RGB. */
typedef struct color_ramp {
    const fvec3 *stops;
    size_t count;
    double full_scale;
} color_ramp;

/* With `rows`, the values are those of vertices. With NULL they are those of triangles, and each
 * gets its own three vertices, since not every reader shows a face's colour. Errors show in `file`.
 */
void write_coloured_ply(FILE *file, const surfaces *s, const vertex_rows *rows, const float *values,
                        color_ramp ramp);

#endif
