/* What is done to a mesh file, or to one that it names, before assimp sees it. */
#ifndef AFSM_IO_MESH_TEXT_H
#define AFSM_IO_MESH_TEXT_H

#include "geometry/vec3.h"
#include "io/files.h"

/* Where to measure vertices from, so that floats hold them well: zero unless they are far off. */
dvec3 origin_for(dbox vertices);

/* Makes text plain, refuses what is cut short, and moves OBJ and PLY vertices to a new `origin`. */
bool prepare_mesh_file(const char *path, bytes *contents, dvec3 *origin, problem *why);

#endif
