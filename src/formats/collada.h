/* What assimp does not pass on from a Collada file: how a texture's values become opacity, how a
 * sampler wraps, and how sets of coordinates are numbered. */
#ifndef AFSM_FORMATS_COLLADA_H
#define AFSM_FORMATS_COLLADA_H

#include "formats/materials.h"

typedef struct collada_file collada_file;

/* From plain text. NULL if it is not XML. */
collada_file *collada_open(bytes text);
void collada_close(collada_file *file);

/* Corrects a material that has assimp's textures. `number` and `name` are assimp's too. */
void collada_complete_material(const collada_file *file, size_t number, const char *name,
                               material_source *source);

#endif
