/* What the parts of the glTF reader share. */
#ifndef AFSM_FORMATS_GLTF_DOCUMENT_H
#define AFSM_FORMATS_GLTF_DOCUMENT_H

#include "formats/gltf/gltf.h"
#include "formats/materials.h"

#include <jansson.h>

#define NO_INDEX SIZE_MAX
/* The format of a warning. */
#define GLTF_NOT_DRAWN "is drawn without the extension %.100s, which afsm does not support"

typedef struct gltf_document {
    const char *path;
    import_options wanted;
    model *result;
    problem *why;
    bool keeps_integers; /* in the JSON, for writing it again; otherwise all numbers are reals */
    json_t *root;
    bytes binary;           /* a .glb file's own buffer */
    bytes *buffers, *views; /* each is read when it is first needed */
    size_t data_bytes;      /* in those so far, which bounds what a count can honestly be */
    size_t *parents;        /* per node */
    size_t *first_meshes;   /* per mesh, its first primitive in the model, once it is there */
    rig_pose rest;          /* the default pose of the model's rig */
    texture_store textures;
    void **owned; /* memory to free at the end */
    size_t owned_count;
} gltf_document;

/* document.c */
bool gltf_open(gltf_document *d, bytes contents);
void gltf_close(gltf_document *d);
/* NO_INDEX if the member is absent. One that is no index gives another value past any list. */
size_t gltf_index(const json_t *object, const char *key);
size_t gltf_size(const json_t *object, const char *key, size_t fallback);
double gltf_number(const json_t *object, const char *key, double fallback);
const char *gltf_text(const json_t *object, const char *key);
/* Leaves the values as they are if the member is absent. False if it is not `count` numbers. */
bool gltf_numbers(const json_t *object, const char *key, size_t count, double *values);
const json_t *gltf_extension(const json_t *object, const char *name);
size_t gltf_count(const gltf_document *d, const char *list);
/* NULL, with the problem set, if the list has no such entry. */
const json_t *gltf_entry(const gltf_document *d, const char *list, size_t index);
/* A data: URI, or a file beside the document. The bytes live as long as the document does. */
bool gltf_load_uri(gltf_document *d, const char *uri, bytes *data);
bool gltf_view(gltf_document *d, size_t index, bytes *data);

/* accessors.c. The caller frees `numbers`, even after a failure. */
typedef struct gltf_array {
    double *numbers;
    size_t count, width;
} gltf_array;
/* Rows of `least_width` to `most_width` numbers. */
bool gltf_read_accessor(gltf_document *d, size_t index, size_t least_width, size_t most_width,
                        gltf_array *array);
/* Applies the accessor's "normalized" to numbers that came from elsewhere. */
void gltf_normalize(const json_t *accessor, gltf_array *array);

/* materials.c. The look may point into itself, so it is not to be copied. */
typedef struct gltf_look {
    material_source source;
    texture_use baked; /* the texture whose place a bake takes */
    bool is_cut_away;
} gltf_look;
bool gltf_read_material(gltf_document *d, size_t index, gltf_look *result);
/* The `load` of the document's texture_store. */
bool gltf_load_image(void *document, const texture_use *use, bytes *contents, problem *why);

/* hierarchy.c. The first gives the model's rig its nodes. A damaged node is only an error if the
 * scene uses it, which the next two check. */
void gltf_read_hierarchy(gltf_document *d);
bool gltf_check_node(const gltf_document *d, size_t index);
bool gltf_check_ancestors(const gltf_document *d, size_t index);
/* NO_INDEX if that is no index. */
size_t gltf_index_at(const json_t *list, size_t place);
/* From 4x4 numbers, column by column. */
transform gltf_matrix(const double *m);

/* animations.c. It follows gltf_read_hierarchy. */
void gltf_read_animations(gltf_document *d);

/* meshes.c. Adds a mesh for each primitive, morphed and skinned as one node has it. */
typedef struct gltf_pose {
    size_t node;
    bool has_animated_weights;
    rig_joint *joints;
    size_t joint_count; /* 0 without a skin */
} gltf_pose;
bool gltf_add_primitives(gltf_document *d, const json_t *source, const gltf_pose *pose);

#endif
