/* The parts of model_import. All but import_apart.c run in a process of their own. */
#ifndef AFSM_IO_IMPORT_H
#define AFSM_IO_IMPORT_H

#include "io/model.h"

struct aiScene;

/* Runs assimp on the prepared files. The scene's vertices are measured from `origin`. */
const struct aiScene *assimp_read(const char *path, dvec3 *origin, problem *why);

bool model_import_here(const char *path, bool wants_textures, model *result, problem *why);

/* Gives the importing process the time and memory that so many more bytes of input explain. */
void import_allow(size_t size);

#endif
