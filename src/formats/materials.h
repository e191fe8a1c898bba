/* One description of a material and its textures, which every importer fills in. From it come the
 * mesh's colour texture, its cut-out and its layout for bakes, so those three agree in any format.
 */
#ifndef AFSM_FORMATS_MATERIALS_H
#define AFSM_FORMATS_MATERIALS_H

#include "model/model.h"

#include <jansson.h>

typedef enum texture_channel {
    CHANNEL_RED,
    CHANNEL_GREEN,
    CHANNEL_BLUE,
    CHANNEL_ALPHA,
    CHANNEL_GREY,
    /* For formats that do not say: the alpha, or the grey if the alpha is full everywhere. */
    CHANNEL_UNSTATED
} texture_channel;

typedef struct texture_use {
    const char *name;     /* of the picture, as the file has it; NULL for no texture */
    const char *named_in; /* the file that has that name, or NULL for the model's own */
    size_t number;        /* the importer's own, for its `load` */
    uint32_t uv_set;
    transform to_texture; /* takes that set's (u, v, 0) to the picture; both have v from the top */
    texture_wrap wraps[2];
    /* An opacity is base + gain * the channel's value. */
    texture_channel channel;
    double base, gain;
    const char *ignored; /* NULL, or the name of an option that afsm cannot honour */
} texture_use;

typedef struct material_source {
    material look; /* its colour and gloss */
    texture_use color, opacity, glow, maps[MAP_KINDS];
    double cutoff; /* a texel blocks if its opacity is at least this; 0 for no cut-out */
    double alpha;  /* the factor on the opacity of a blended material */
    bool is_blended, is_glass;
    /* For tints.c. */
    double transmission;
    bool has_dissolve_filter;
    dvec3 dissolve_filter;
    /* NULL, or the texture whose place a bake takes. By default that is the colour's. */
    const transform *baked_to;
} material_source;

/* One mesh's texture coordinates. */
typedef struct uv_source {
    /* Sets `pairs` to two numbers for each vertex, with v from the top, in new memory. It leaves
     * NULL there if the mesh has no such set. */
    bool (*read)(const void *user, uint32_t set, double **pairs);
    const void *user;
    bool is_quantised; /* they mean nothing without their texture's transform */
} uv_source;

/* What one model's materials share. Each picture is decoded once. */
typedef struct texture_store {
    model *result;
    import_options wanted;
    /* For pictures within the model's file, or NULL. It leaves `contents` empty for one that is a
     * file of its own, and keeps the memory. */
    bool (*load)(void *user, const texture_use *use, bytes *contents, problem *why);
    void *user;

    json_t *known;                   /* numbers of pictures, and warnings that have been given */
    struct stored_picture *pictures; /* one for each of the model's textures */
    size_t picture_count;
    char **paths;
    size_t path_count;
    struct pending_layout *layouts;
    size_t layout_count;
} texture_store;

/* A picture that repeats, with its first set of coordinates as they stand. */
texture_use texture_use_make(const char *name);
/* For formats whose v runs upwards, and whose picture is at uv * scale + offset. */
transform upward_uv_transform(const double *scale, const double *offset);

/* For formats that have no alpha mode. Holes are where the opacity is under a half, and without an
 * opacity texture, where the colour texture's alpha is. An `alpha` under 1 makes it blended. */
void material_take_usual_alpha(material_source *source);

/* Sets the look and all texture coordinates of one of the model's meshes, which has its vertices
 * but no faces yet. A texture that cannot be had is a warning, so this fails only if `uvs` does. */
bool material_apply(texture_store *store, const material_source *source, uv_source uvs, mesh *m);

/* Once all meshes have their materials. It frees the store, and the pictures that no mesh uses. */
void texture_store_finish(texture_store *store);

#endif
