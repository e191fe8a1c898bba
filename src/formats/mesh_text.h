/* What is done to a mesh file, or to one that it names, before assimp sees it. */
#ifndef AFSM_FORMATS_MESH_TEXT_H
#define AFSM_FORMATS_MESH_TEXT_H

#include "support/files.h"

/* Makes text plain, and refuses what is cut short. */
bool prepare_mesh_file(const char *path, bytes *contents, problem *why);

/* An OFF file as a PLY file, if it has faces of more corners than assimp reads. Otherwise no bytes.
 */
bytes ply_of_large_off(bytes text);

#endif
