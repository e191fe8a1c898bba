/* One primitive of a glTF mesh, while it is read. */
#ifndef AFSM_FORMATS_GLTF_PRIMITIVE_H
#define AFSM_FORMATS_GLTF_PRIMITIVE_H

#include "formats/gltf/document.h"
#include "formats/gltf/draco.h"

typedef struct gltf_primitive {
    gltf_document *d;
    const json_t *source;
    const json_t *packed; /* its Draco extension */
    draco_mesh *decoded;
    gltf_array positions, normals;
} gltf_primitive;

static inline dvec3 gltf_row(const gltf_array *array, size_t row)
{
    return dvec3_load(array->numbers + row * array->width);
}

/* meshes.c. An attribute that is absent leaves the array empty. The second function is for those
 * that come in numbered sets. */
bool gltf_read_attribute(const gltf_primitive *p, const json_t *attributes, const char *name,
                         size_t least_width, size_t most_width, gltf_array *array);
bool gltf_read_set(const gltf_primitive *p, const char *kind, size_t set, size_t least_width,
                   size_t most_width, gltf_array *array);

/* deformers.c. If the primitive is morphed or skinned, this adds its deformer to the model's rig,
 * and replaces the mesh's vertices by those of the default pose. */
bool gltf_deform(const gltf_primitive *p, const gltf_pose *pose, mesh *m);

#endif
