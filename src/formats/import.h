/* The parts of model_import. All but import_apart.c run in a process of their own. */
#ifndef AFSM_FORMATS_IMPORT_H
#define AFSM_FORMATS_IMPORT_H

#include "formats/precision.h"

#define MAX_NESTING 1000
/* A picture may unpack to far more than its file, so each counts as this much input. */
#define TEXTURE_ALLOWANCE ((size_t)8 << 20)

struct aiScene;

/* import.c */
bool model_import_here(const char *path, import_options wanted, model *result, problem *why);

/* assimp_files.c: runs assimp on a file that has been prepared, and on those that it names. */
const struct aiScene *assimp_read(const char *path, bytes contents, problem *why);

/* assimp_scene.c */
bool assimp_convert(const struct aiScene *scene, vertex_list ticketed, import_options wanted,
                    model *result, problem *why);

/* import_apart.c: gives the importing process the time and memory that so many more bytes of input
 * explain. In any other process it does nothing. */
void import_allow(size_t size);

#endif
