/* What assimp does not pass on from an FBX file, whether that is text or binary. */
#ifndef AFSM_FORMATS_FBX_H
#define AFSM_FORMATS_FBX_H

#include "formats/materials.h"

/* assimp drops properties whose type it does not know, as it does the one that hides a node. This
 * gives it a type that it knows, in place, so that it becomes the node's metadata. */
void fbx_expose_visibility(bytes contents);

/* An object that maps each texture's file name to the options that fbx_complete_texture sets. */
json_t *fbx_texture_options(bytes contents);
/* Sets a texture's wraps, and its name if that is empty, and names an option that afsm cannot
 * honour. */
void fbx_complete_texture(const json_t *options, texture_use *use);

#endif
