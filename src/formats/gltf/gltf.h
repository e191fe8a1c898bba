/* glTF 2.0. assimp misreads quantised meshes, ignores instancing and poses, and rounds the nodes'
 * transforms; tinygltf refuses the empty fall-back buffers of meshopt. So this reads the JSON
 * itself, and leaves the codecs to meshoptimizer and Draco. */
#ifndef AFSM_FORMATS_GLTF_GLTF_H
#define AFSM_FORMATS_GLTF_GLTF_H

#include "model/model.h"

/* Whether a file, once its text is plain, is glTF and not of version 1. */
bool is_gltf2(const char *path, bytes contents);

/* Adds to `result`, which the caller frees even after a failure. */
bool gltf_read(const char *path, bytes contents, import_options wanted, model *result,
               problem *why);

#endif
