/* Writes a glTF file again as one .glb, with textures or vertex attributes added. Its buffers and
 * pictures move into the .glb, and all else stays as it is. */
#ifndef AFSM_FORMATS_GLTF_REWRITER_H
#define AFSM_FORMATS_GLTF_REWRITER_H

#include "model/model.h"

typedef struct gltf_rewriter gltf_rewriter;

/* For a file that has been imported already. NULL after a failure. */
gltf_rewriter *rewriter_open(const char *path, problem *why);
void rewriter_close(gltf_rewriter *r);

/* The index of a part's material, or SIZE_MAX if it has none. */
size_t rewriter_material(const gltf_rewriter *r, const part *p);

typedef struct attached_texture {
    bytes png;
    uint32_t uv_set;
    transform to_texture; /* of that set's (u, v, 0) */
    const char *name;     /* in the material's extras; NULL makes it the occlusionTexture */
} attached_texture;

/* The parts have one material. If other primitives have it too, they keep it, and these get a copy.
 */
void rewriter_add_texture(gltf_rewriter *r, const part *const *parts, size_t count,
                          const attached_texture *texture);

bool rewriter_has_attribute(const gltf_rewriter *r, const part *p, const char *name);
/* `values` has `width` floats, from 1 to 4, for each of the part's vertices. */
void rewriter_add_attribute(gltf_rewriter *r, const part *p, const char *name, const float *values,
                            size_t count, size_t width);

/* Errors of writing show in `file`. */
bool rewriter_write(gltf_rewriter *r, FILE *file, problem *why);

#endif
