/* The parts of model_import. All but import_apart.c run in a process of their own. */
#ifndef AFSM_FORMATS_IMPORT_H
#define AFSM_FORMATS_IMPORT_H

#include "formats/import_limits.h"
#include "model/model.h"

struct aiScene;

/* import.c */
bool model_import_here(const char *path, import_options wanted, model *result, problem *why);

/* assimp_files.c: runs assimp on a file that has been prepared, and on those that it names. */
const struct aiScene *assimp_read(const char *path, bytes contents, problem *why);

/* assimp_scene.c. `contents` are those of the model's file. */
bool assimp_convert(const struct aiScene *scene, bytes contents, import_options wanted,
                    model *result, problem *why);

#endif
