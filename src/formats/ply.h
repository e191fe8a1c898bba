/* PLY files, checked against their headers. assimp rounds their doubles, and fills in what is
 * missing from them without a word. */
#ifndef AFSM_FORMATS_PLY_H
#define AFSM_FORMATS_PLY_H

#include "formats/npy.h"
#include "formats/precision.h"

/* The vertices' x, y and z, or nx, ny and nz, in the precision of the file. */
bool ply_vertices(bytes *contents, bool wants_normals, number_table *table, problem *why);

/* The numbers of all faces' "texcoord" lists, where MeshLab keeps a pair for each corner. assimp
 * keeps one pair for each vertex, and so loses the seams. The table has one column, of floats. */
bool ply_corner_coordinates(bytes *contents, number_table *table, problem *why);

/* Replaces the file by a binary one that assimp reads rightly, with tickets if it needs them. */
bool ply_rewrite(bytes *contents, vertex_list *ticketed, problem *why);

#endif
