/* What one mesh file, or one built-in shape, holds. */
#ifndef AFSM_MODEL_MODEL_H
#define AFSM_MODEL_MODEL_H

#include "images/image.h"
#include "model/camera.h"
#include "model/rig.h"
#include "model/scene_light.h"

#define NO_TEXTURE (-1)

typedef enum texture_wrap {
    WRAP_REPEAT,
    WRAP_CLAMP,
    WRAP_MIRROR
} texture_wrap;

typedef struct texture_binding {
    int image; /* among the model's textures, or NO_TEXTURE */
    texture_wrap wraps[2];
} texture_binding;

typedef enum map_kind {
    MAP_NORMAL,
    MAP_METAL_ROUGHNESS, /* roughness is in green, and metalness in blue */
    MAP_OCCLUSION,       /* in red */
    MAP_KINDS
} map_kind;

/* A texture of linear numbers. */
typedef struct surface_map {
    bool is_used;
    texture_binding texture;
    int uv_slot;            /* which of the mesh's two map_uvs it takes */
    float to_texture[2][3]; /* the rows of an affine transform of those */
} surface_map;

/* The rest of glTF's core material. All zero is a plain one, with a colour and a Blinn highlight.
 */
typedef struct surface_finish {
    bool is_metallic_roughness; /* the roughness is 1 minus the material's gloss */
    double metallic;
    double specular; /* a factor on a dielectric's reflection */
    double normal_scale, occlusion_strength;
    surface_map maps[MAP_KINDS];
} surface_finish;

typedef struct material {
    dvec3 color; /* linear; multiplies the texture */
    texture_binding texture;
    double gloss; /* 0 is matt, 1 has a sharp highlight */
    dvec3 checker_color;
    double checker_size; /* of a square in texture coordinates; 0 for no pattern */
    /* A cut-out is there where the alpha of the texture `mask` is at least this; 0 for none. */
    texture_binding mask;
    uint32_t mask_threshold;
    bool is_clear; /* blended or glass: a clear_rule says what it casts */

    /* A translucent material passes this much light, and shows its own colour by its cover. With a
     * texture, which is `mask`, these are factors on its linear colour and on its alpha. */
    bool is_tinted, has_tint_texture;
    dvec3 transmittance;
    double cover;

    dvec3 emission; /* a radiance, times the texture `glow`, which lies as the colour's does */
    bool has_glow_texture;
    texture_binding glow;

    surface_finish finish;
} material;

static inline bool material_has_finish(const material *look)
{
    return look->finish.is_metallic_roughness || look->finish.maps[MAP_NORMAL].is_used ||
           look->finish.maps[MAP_OCCLUSION].is_used;
}

static inline bool material_uses_mask(const material *look)
{
    return look->mask_threshold || look->has_tint_texture;
}

static inline bool material_shines(const material *look)
{
    return dvec3_max_norm(look->emission) > 0;
}

typedef struct mesh {
    size_t vertex_count;
    size_t triangle_count;
    fvec3 *positions;
    dvec3 *precise;  /* NULL unless floats are too coarse: then these are what casts shadows */
    fvec3 *colors;   /* NULL, or linear factors of the material's colour */
    fvec3 *normals;  /* NULL when the file gives none */
    float (*uvs)[2]; /* likewise: places in the colour texture, whose v runs from the top */
    uint32_t (*triangles)[3];
    material look;
    float (*mask_uvs)[2]; /* places in the mask, or NULL if those are `uvs` */
    float (*atlas)[2]; /* NULL, or places in the picture of a bake that import_options asks for */
    /* The last vertices may not be the file's, but crossings of a face's own edges. */
    size_t added_vertices;
    uint32_t *listed_as; /* with the model's `listed`: the places there of the file's vertices */
    /* NULL, or two more sets of coordinates for each vertex, which the material's maps choose from.
     */
    float (*map_uvs)[4];
    transform to_atlas; /* took the file's texture coordinates to `atlas` */
    bool is_deformed;   /* an animation may change its vertices */
} mesh;

/* A mesh at its place in the model. */
typedef struct part {
    size_t mesh;
    size_t object; /* parts of one object differ only in material */
    transform to_model;
    /* If the chosen animation moves it, this box in the model's coordinates holds its poses. */
    bool is_animated;
    aabb64 sweep;
    size_t gltf_node, gltf_primitive; /* where it is in a glTF file */
} part;

typedef struct model {
    mesh *meshes;
    part *parts;
    char **object_names;
    image *textures;
    scene_light *lights;
    size_t mesh_count, part_count, object_count, texture_count, light_count;
    /* NULL, or with keeps_order the one list of vertices that an OBJ or PLY file's meshes draw on.
     */
    dvec3 *listed;
    size_t listed_count;
    camera view;
    rig moving;
    /* The animation that is chosen, and the one that the parts and meshes were last posed by. They
     * count from 1, and 0 is the default pose. See motion.h. */
    size_t played, posed;
    bool loops; /* otherwise it holds still after its end */
    bool needs_pose;
    uint64_t pose_count; /* grows whenever it is posed */
    char *name;          /* NULL unless a scene file has given it one */
    char *source;        /* its file, or the JSON of a shape */
    bool is_shape;
    bool keeps_axes; /* that it would otherwise have been turned from */
} model;

/* What blended and glass materials cast, as --transparent has it. */
typedef enum clear_rule {
    CLEAR_SOLID,
    CLEAR_NONE,
    CLEAR_MASK, /* blended ones are cut-outs, and glass is solid */
    CLEAR_TINT
} clear_rule;

static inline const char *clear_rule_name(clear_rule rule)
{
    const char *const names[] = {"solid", "none", "mask", "tint"};
    return names[rule];
}

typedef struct import_options {
    bool wants_textures; /* and all else that only pictures need */
    bool keeps_axes;     /* formats that say which way is up are otherwise turned so that y is */
    const watcher *watching;
    bool is_opaque; /* cut-outs are read as solid */
    clear_rule clear;
    bool keeps_order; /* of an OBJ or PLY file's vertices and faces */
    bool wants_atlas;
    uint32_t atlas_set; /* of texture coordinates */
    bool wants_animations;
    bool wants_finish; /* with wants_textures: all of a surface_finish */
} import_options;

material material_default(void);

/* Reads glTF, OBJ, PLY and any format that assimp knows, and survives what it does not. */
bool model_import(const char *path, import_options wanted, model *result, problem *why);

/* Whether a file's extension is that of such a format. */
bool is_model_name(const char *path);

/* A model that takes over one mesh. */
model model_of_mesh(mesh shape, const char *name);

bool model_shines(const model *m);
void model_free(model *m);
void mesh_free(mesh *m);
aabb64 mesh_bounds(const mesh *m);

static inline dvec3 mesh_position(const mesh *m, size_t vertex)
{
    return m->precise ? m->precise[vertex] : fvec3_widen(m->positions[vertex]);
}

static inline const float *mesh_mask_uv(const mesh *m, size_t vertex)
{
    return m->mask_uvs ? m->mask_uvs[vertex] : m->uvs[vertex];
}

/* Adds a vertex that is like another but for its place, and returns its number. */
uint32_t mesh_copy_vertex(mesh *m, uint32_t like, dvec3 position);

/* For a file's camera and lights, which are taken if they are usable. Only the first camera counts.
 * Most formats have no unit of brightness, so a light without an intensity keeps only its hue. */
void model_offer_camera(model *m, camera view);
void model_offer_light(model *m, scene_light light);

/* For each vertex, the first one at the same position, in new memory. */
uint32_t *mesh_weld(const mesh *m);

#endif
