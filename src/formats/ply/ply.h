/* PLY files, checked against their headers. afsm reads them itself, since assimp rounds their
 * doubles, fills in what is missing without a word, and loses strips and seams. */
#ifndef AFSM_FORMATS_PLY_PLY_H
#define AFSM_FORMATS_PLY_PLY_H

#include "formats/npy.h"
#include "model/model.h"

/* The vertices' x, y and z, or nx, ny and nz, in the precision of the file. */
bool ply_vertices(bytes *contents, bool wants_normals, number_table *table, problem *why);

/* The model has its `source`. */
bool ply_read(bytes *contents, import_options wanted, model *result, problem *why);

#endif
