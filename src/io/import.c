/* Turns assimp's scene into a model. */
#include "io/import.h"
#include "geometry/rows.h"

#include <assimp/material.h>
#include <assimp/scene.h>
#include <assimp/version.h>
#include <stdlib.h>

#define MAX_NESTING 1000
/* A picture may unpack to far more than its file, so each counts as this much input. */
#define TEXTURE_ALLOWANCE ((size_t)8 << 20)

typedef struct import {
    const char *path;
    const struct aiScene *scene;
    model *result;
    bool wants_textures;
    bool has_clear_material;
    dvec3 origin;
    char **texture_names; /* parallel to the model's textures */
    size_t texture_name_count;
} import;

static dvec3 vector_of(struct aiVector3D v)
{
    return dvec3_make(v.x, v.y, v.z);
}

static bool read_texture(const import *in, const char *name, image *picture, problem *why)
{
    const struct aiScene *scene = in->scene;
    for (unsigned i = 0; i < scene->mNumTextures; i++) {
        const struct aiTexture *inner = scene->mTextures[i];
        bool is_named = name[0] == '*' ? strtoul(name + 1, NULL, 10) == i
                                       : strcmp(inner->mFilename.data, name) == 0;
        if (is_named && inner->mHeight == 0)
            return image_decode(inner->pcData, inner->mWidth, picture, why);
    }
    char *path = path_beside(in->path, name);
    for (char *c = strchr(path, '\\'); c; c = strchr(c, '\\'))
        *c = '/';
    bool is_read = image_read(path, picture, why);
    free(path);
    return is_read;
}

static int find_texture(import *in, const char *name)
{
    model *m = in->result;
    size_t index = 0;
    while (index < in->texture_name_count && strcmp(in->texture_names[index], name) != 0)
        index++;
    if (index == in->texture_name_count) {
        *APPEND(in->texture_names, in->texture_name_count) = format_text("%s", name);
        problem why;
        import_allow(TEXTURE_ALLOWANCE);
        if (!read_texture(in, name, APPEND(m->textures, m->texture_count), &why))
            tell("warning: %s: going on without a texture: %s", in->path, why.text);
    }
    return m->textures[index].pixels ? (int)index : NO_TEXTURE;
}

static material read_material(import *in, const struct aiMaterial *source)
{
    material look = material_default();
    struct aiString text;
    /* What assimp makes up for a file without materials is too bright to look at. */
    if (aiGetMaterialString(source, AI_MATKEY_NAME, &text) != AI_SUCCESS &&
        has_extension(in->path, ".ply"))
        return look;
    if (aiGetMaterialString(source, AI_MATKEY_NAME, &text) == AI_SUCCESS &&
        strcmp(text.data, AI_DEFAULT_MATERIAL_NAME) == 0 &&
        !aiGetMaterialTextureCount(source, aiTextureType_DIFFUSE))
        return look;
    struct aiColor4D color;
    if (aiGetMaterialColor(source, AI_MATKEY_BASE_COLOR, &color) == AI_SUCCESS ||
        aiGetMaterialColor(source, AI_MATKEY_COLOR_DIFFUSE, &color) == AI_SUCCESS)
        look.color = dvec3_make(color.r, color.g, color.b);
    float opacity = 1;
    aiGetMaterialFloatArray(source, AI_MATKEY_OPACITY, &opacity, NULL);
    in->has_clear_material |=
        opacity < 1 || aiGetMaterialTextureCount(source, aiTextureType_OPACITY) ||
        (aiGetMaterialString(source, "$mat.gltf.alphaMode", 0, 0, &text) == AI_SUCCESS &&
         strcmp(text.data, "OPAQUE") != 0);
    float roughness = 1;
    if (aiGetMaterialFloatArray(source, AI_MATKEY_ROUGHNESS_FACTOR, &roughness, NULL) == AI_SUCCESS)
        look.gloss = max_d(0, min_d(1 - roughness, 1));
    if (in->wants_textures &&
        (aiGetMaterialString(source, _AI_MATKEY_TEXTURE_BASE, aiTextureType_BASE_COLOR, 0, &text) ==
             AI_SUCCESS ||
         aiGetMaterialString(source, _AI_MATKEY_TEXTURE_BASE, aiTextureType_DIFFUSE, 0, &text) ==
             AI_SUCCESS))
        look.texture = find_texture(in, text.data);
    return look;
}

static fvec3 *copy_vectors(const struct aiVector3D *from, size_t count)
{
    return from ? memcpy(allocate(count, sizeof(fvec3)), from, count * sizeof(fvec3)) : NULL;
}

/* Lines and points cast no shadow, and are left out. */
static bool read_mesh(import *in, const struct aiMesh *source, mesh *m, problem *why)
{
    m->vertex_count = source->mNumVertices;
    m->positions = copy_vectors(source->mVertices, m->vertex_count);
    m->normals = copy_vectors(source->mNormals, m->vertex_count);
    if (source->mMaterialIndex >= in->scene->mNumMaterials)
        return FAIL(why, "has a mesh whose material is missing");
    m->look = read_material(in, in->scene->mMaterials[source->mMaterialIndex]);
    if (source->mTextureCoords[0])
        m->uvs = allocate(m->vertex_count, sizeof *m->uvs);
    for (size_t i = 0; i < m->vertex_count; i++) {
        fvec3 p = m->positions[i];
        if (!is_usable_vector(fvec3_widen(p)))
            return FAIL(why, "has a vertex at (%g, %g, %g)", p.x, p.y, p.z);
        if (m->uvs) {
            m->uvs[i][0] = source->mTextureCoords[0][i].x;
            m->uvs[i][1] = 1 - source->mTextureCoords[0][i].y;
        }
    }
    for (unsigned i = 0; i < source->mNumFaces; i++)
        for (unsigned k = 0; k < source->mFaces[i].mNumIndices; k++)
            if (source->mFaces[i].mIndices[k] >= m->vertex_count)
                return FAIL(why, "has a face with vertex %u, but only %zu vertices",
                            source->mFaces[i].mIndices[k], m->vertex_count);
    m->triangles = allocate(source->mNumFaces, sizeof *m->triangles);
    for (unsigned i = 0; i < source->mNumFaces; i++)
        if (source->mFaces[i].mNumIndices == 3)
            memcpy(m->triangles[m->triangle_count++], source->mFaces[i].mIndices,
                   sizeof *m->triangles);
    return true;
}

static void read_camera(const import *in, const struct aiCamera *source, const transform *to_model)
{
    /* Before 5.3, assimp repeats a glTF node's move in its camera, and scales the angle itself by
     * the aspect ratio rather than its tangent. */
    bool is_gltf = has_extension(in->path, ".gltf") || has_extension(in->path, ".glb");
    bool is_faulty = is_gltf && aiGetVersionMajor() == 5 && aiGetVersionMinor() < 3;
    double aspect = source->mAspect > 0 ? source->mAspect : 1;
    double fov = is_faulty ? source->mHorizontalFOV / aspect
                           : 2 * atan(tan(0.5 * source->mHorizontalFOV) / aspect);
    camera view = {.fov = fov / RADIANS_PER_DEGREE};
    view.eye = dvec3_transform(to_model->m, is_gltf ? (dvec3){0} : vector_of(source->mPosition));
    view.target = dvec3_add(
        view.eye, dvec3_normalize(transform_direction(to_model, vector_of(source->mLookAt))));
    view.up = transform_direction(to_model, vector_of(source->mUp));
    problem ignored;
    if (in->result->view.fov == 0 && camera_check(&view, &ignored))
        in->result->view = view;
}

/* Formats disagree on units of brightness, so only the hue is kept. A spot shines all round. */
static void read_lamp(const import *in, const struct aiLight *source, const transform *to_model)
{
    if (source->mType == aiLightSource_AMBIENT || source->mType == aiLightSource_UNDEFINED)
        return;
    lamp light =
        lamp_make(source->mType == aiLightSource_DIRECTIONAL ? AFSM_LIGHT_SUN : AFSM_LIGHT_POINT);
    dvec3 color =
        dvec3_make(source->mColorDiffuse.r, source->mColorDiffuse.g, source->mColorDiffuse.b);
    if (light.shape.shape == AFSM_LIGHT_SUN)
        dvec3_store(light.shape.direction,
                    dvec3_scale(transform_direction(to_model, vector_of(source->mDirection)), -1));
    else
        dvec3_store(light.shape.position,
                    dvec3_transform(to_model->m, vector_of(source->mPosition)));
    problem ignored;
    if (is_usable_vector(color) && dvec3_max_norm(color) > 0 && lamp_check(&light, &ignored)) {
        light.color = dvec3_scale(dvec3_abs(color), 1 / dvec3_max_norm(color));
        *APPEND(in->result->lamps, in->result->lamp_count) = light;
    }
}

static bool read_node(const import *in, const struct aiNode *node, transform parent, int depth)
{
    if (depth > MAX_NESTING)
        return false;
    const struct aiMatrix4x4 *own = &node->mTransformation;
    transform to_model = transform_compose(
        parent, (transform){{own->a1, own->a2, own->a3, own->a4, own->b1, own->b2, own->b3, own->b4,
                             own->c1, own->c2, own->c3, own->c4}});
    model *m = in->result;
    size_t parts_before = m->part_count;
    for (unsigned i = 0; i < node->mNumMeshes; i++)
        if (m->meshes[node->mMeshes[i]].triangle_count)
            *APPEND(m->parts, m->part_count) = (part){node->mMeshes[i], m->object_count, to_model};
    const char *name = node->mName.data;
    bool is_made_up = !*name || *name == '<' || strcmp(name, "defaultobject") == 0;
    if (m->part_count > parts_before)
        *APPEND(m->object_names, m->object_count) =
            is_made_up ? path_stem(in->path) : format_text("%s", name);
    for (unsigned i = 0; i < in->scene->mNumCameras; i++)
        if (strcmp(in->scene->mCameras[i]->mName.data, name) == 0)
            read_camera(in, in->scene->mCameras[i], &to_model);
    for (unsigned i = 0; i < in->scene->mNumLights; i++)
        if (strcmp(in->scene->mLights[i]->mName.data, name) == 0)
            read_lamp(in, in->scene->mLights[i], &to_model);
    for (unsigned i = 0; i < node->mNumChildren; i++)
        if (!read_node(in, node->mChildren[i], to_model, depth + 1))
            return false;
    return true;
}

/* The file's numbers are floats by now, and far from the origin their steps are wide. */
static void warn_of_rounding(const import *in)
{
    const model *m = in->result;
    dbox box = dbox_empty();
    for (const part *p = m->parts; p < m->parts + m->part_count; p++)
        box = dbox_join(box, dbox_transform(p->to_model.m, mesh_bounds(&m->meshes[p->mesh])));
    double size = dvec3_max_norm(dbox_half(box));
    double loss = (dvec3_max_norm(dvec3_sub(dbox_centre(box), in->origin)) + size) * FLOAT_ROUNDOFF;
    if (loss > 1e-4 * size && size > 0)
        tell("warning: %s: it lies so far from the origin that floats move its vertices by up to "
             "%.2g; OBJ and PLY files with doubles keep their precision",
             in->path, loss);
}

static bool read_scene(import *in, problem *why)
{
    model *m = in->result;
    for (unsigned i = 0; i < in->scene->mNumMeshes; i++)
        if (!read_mesh(in, in->scene->mMeshes[i], APPEND(m->meshes, m->mesh_count), why))
            return false;
    if (in->scene->mRootNode && !read_node(in, in->scene->mRootNode, transform_move(in->origin), 0))
        return FAIL(why, "its nodes nest deeper than %d", MAX_NESTING);
    if (m->part_count == 0)
        return FAIL(why, "has no triangles");
    if (in->has_clear_material)
        tell("warning: %s: transparent and alpha-masked materials cast solid shadows", in->path);
    warn_of_rounding(in);
    return true;
}

/* The process ends soon after, so nothing here is freed. */
bool model_import_here(const char *path, bool wants_textures, model *result, problem *why)
{
    *result = (model){.source = format_text("%s", path)};
import in = {path, .result = result, .wants_textures = wants_textures };
    in.scene = assimp_read(path, &in.origin, why);
    return in.scene && (read_scene(&in, why) || FAIL_IN(why, "%s", path));
}
