/* Turns assimp's materials into the description that all importers share. */
#ifndef AFSM_FORMATS_ASSIMP_MATERIALS_H
#define AFSM_FORMATS_ASSIMP_MATERIALS_H

#include "formats/materials.h"

struct aiScene;
struct aiMesh;

/* One for each of the scene's materials, in new memory. It also gives the store its `load`.
 * `contents` are those of the model's file. */
material_source *assimp_materials(const struct aiScene *scene, bytes contents,
                                  texture_store *store);

uv_source assimp_uvs(const struct aiMesh *source);

#endif
