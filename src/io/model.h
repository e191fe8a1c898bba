/* What one mesh file, or one built-in shape, holds. */
#ifndef AFSM_IO_MODEL_H
#define AFSM_IO_MODEL_H

#include "io/camera.h"
#include "io/image.h"
#include "io/lamp.h"

#define NO_TEXTURE (-1)

typedef struct material {
    dvec3 color;  /* linear; multiplies the texture */
    int texture;  /* in the model, or NO_TEXTURE */
    double gloss; /* 0 is matt, 1 has a sharp highlight */
    dvec3 checker_color;
    double checker_size; /* of a square in texture coordinates; 0 for no pattern */
} material;

typedef struct mesh {
    size_t vertex_count;
    size_t triangle_count;
    fvec3 *positions;
    fvec3 *normals;  /* NULL when the file gives none */
    float (*uvs)[2]; /* likewise; v runs from the top of a texture */
    uint32_t (*triangles)[3];
    material look;
} mesh;

/* A mesh at its place in the model. */
typedef struct part {
    size_t mesh;
    size_t object; /* parts of one object differ only in material */
    transform to_model;
} part;

typedef struct model {
    mesh *meshes;
    part *parts;
    char **object_names;
    image *textures;
    lamp *lamps;
    size_t mesh_count, part_count, object_count, texture_count, lamp_count;
    camera view;
    char *source; /* its file, or the JSON of a shape */
    bool is_shape;
} model;

material material_default(void);

/* Reads any format that assimp knows, and survives what it does not. Textures are only read if
 * `wants_textures`. */
bool model_import(const char *path, bool wants_textures, model *result, problem *why);

/* A model that takes over one mesh. */
model model_of_mesh(mesh shape, const char *name);

void model_free(model *m);
void mesh_free(mesh *m);
dbox mesh_bounds(const mesh *m);

/* For each vertex, the first one at the same position, in new memory. */
uint32_t *mesh_weld(const mesh *m);

#endif
