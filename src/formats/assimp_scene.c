/* Turns assimp's scene into a model. */
#include "base/rows.h"
#include "formats/import.h"
#include "formats/triangulate.h"

#include <assimp/material.h>
#include <assimp/scene.h>
#include <assimp/version.h>
#include <stdlib.h>

/* These formats give no threshold. */
#define HALF_ALPHA 128U

typedef struct conversion {
    const char *path;
    const struct aiScene *scene;
    model *result;
    import_options wanted;
    char **texture_names; /* parallel to the model's textures */
    size_t texture_name_count;
} conversion;

static dvec3 vector_of(struct aiVector3D v)
{
    return dvec3_make(v.x, v.y, v.z);
}

static bool read_texture(const conversion *in, const char *name, image *picture, problem *why)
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

/* A picture of opacity has that in its alpha, or if all of that is full, in its grey. */
static void make_alpha(image *picture)
{
    bool has_alpha = image_has_holes(picture, 255);
    for (size_t i = 0; i < (size_t)picture->width * (size_t)picture->height && !has_alpha; i++) {
        uint8_t *texel = picture->pixels + 4 * i;
        texel[3] = (uint8_t)((texel[0] + texel[1] + texel[2] + 1) / 3);
    }
}

/* A picture is kept once as a colour, and once as opacity. */
static int find_texture(conversion *in, const char *name, bool is_opacity)
{
    model *m = in->result;
    char *key = format_text("%d%s", is_opacity, name);
    size_t index = 0;
    while (index < in->texture_name_count && strcmp(in->texture_names[index], key) != 0)
        index++;
    if (index == in->texture_name_count) {
        *APPEND(in->texture_names, in->texture_name_count) = format_text("%s", key);
        problem why;
        import_allow(TEXTURE_ALLOWANCE);
        if (!read_texture(in, name, APPEND(m->textures, m->texture_count), &why))
            tell("warning: %s: going on without a texture: %s", in->path, why.text);
        else if (is_opacity)
            make_alpha(&m->textures[index]);
    }
    free(key);
    return m->textures[index].pixels ? (int)index : NO_TEXTURE;
}

static bool find_texture_name(const struct aiMaterial *source, unsigned type, struct aiString *name)
{
    return aiGetMaterialString(source, _AI_MATKEY_TEXTURE_BASE, type, 0, name) == AI_SUCCESS;
}

static void read_textures(conversion *in, const struct aiMaterial *source, material *look)
{
    struct aiString name;
    bool has_color = find_texture_name(source, aiTextureType_BASE_COLOR, &name) ||
                     find_texture_name(source, aiTextureType_DIFFUSE, &name);
    /* Shadows need a colour's picture only if it may have holes. */
    bool may_cut =
        !in->wanted.is_opaque && has_color && !has_any_extension(name.data, ".jpg .jpeg");
    if (has_color && (in->wanted.wants_textures || may_cut))
        look->texture = find_texture(in, name.data, false);
    bool has_opacity =
        !in->wanted.is_opaque && find_texture_name(source, aiTextureType_OPACITY, &name);
    look->mask = has_opacity ? find_texture(in, name.data, true) : look->texture;
    look->mask_threshold = !in->wanted.is_opaque && look->mask != NO_TEXTURE ? HALF_ALPHA : 0;
    for (int k = 0; k < 2; k++) {
        int mode = aiTextureMapMode_Wrap;
        aiGetMaterialIntegerArray(
            source, k ? _AI_MATKEY_MAPPINGMODE_V_BASE : _AI_MATKEY_MAPPINGMODE_U_BASE,
            has_opacity ? aiTextureType_OPACITY : aiTextureType_DIFFUSE, 0, &mode, NULL);
        look->wraps[k] = mode == aiTextureMapMode_Clamp    ? WRAP_CLAMP
                         : mode == aiTextureMapMode_Mirror ? WRAP_MIRROR
                                                           : WRAP_REPEAT;
    }
}

static material read_material(conversion *in, const struct aiMaterial *source)
{
    material look = material_default();
    struct aiString text;
    /* What assimp makes up for a file without materials is too bright to look at. */
    if (aiGetMaterialString(source, AI_MATKEY_NAME, &text) != AI_SUCCESS &&
        has_extension(in->path, ".ply"))
        return look;
    if (aiGetMaterialString(source, AI_MATKEY_NAME, &text) == AI_SUCCESS &&
        strcmp(text.data, AI_DEFAULT_MATERIAL_NAME) == 0 &&
        !aiGetMaterialTextureCount(source, aiTextureType_DIFFUSE) &&
        !aiGetMaterialTextureCount(source, aiTextureType_OPACITY))
        return look;
    struct aiColor4D color;
    if (aiGetMaterialColor(source, AI_MATKEY_BASE_COLOR, &color) == AI_SUCCESS ||
        aiGetMaterialColor(source, AI_MATKEY_COLOR_DIFFUSE, &color) == AI_SUCCESS)
        look.color = dvec3_make(color.r, color.g, color.b);
    float opacity = 1;
    aiGetMaterialFloatArray(source, AI_MATKEY_OPACITY, &opacity, NULL);
    look.is_clear = opacity < 1;
    float roughness = 1;
    if (aiGetMaterialFloatArray(source, AI_MATKEY_ROUGHNESS_FACTOR, &roughness, NULL) == AI_SUCCESS)
        look.gloss = max_d(0, min_d(1 - roughness, 1));
    read_textures(in, source, &look);
    return look;
}

static fvec3 *copy_vectors(const struct aiVector3D *from, size_t count)
{
    return from ? memcpy(allocate(count, sizeof(fvec3)), from, count * sizeof(fvec3)) : NULL;
}

/* Pairs of floats, with v from the top; NULL if the mesh has no such set. */
static void *read_coordinates(const struct aiMesh *source, uint32_t set)
{
    if (set >= AI_MAX_NUMBER_OF_TEXTURECOORDS || !source->mTextureCoords[set])
        return NULL;
    float(*uvs)[2] = allocate(source->mNumVertices, sizeof *uvs);
    for (size_t i = 0; i < source->mNumVertices; i++) {
        uvs[i][0] = source->mTextureCoords[set][i].x;
        uvs[i][1] = 1 - source->mTextureCoords[set][i].y;
    }
    return uvs;
}

/* They are sRGB, as MeshLab and Blender take them, and are the whole of the colour. */
static void read_colors(const struct aiMesh *source, mesh *m)
{
    m->look.color = dvec3_make(1, 1, 1);
    m->colors = allocate(m->vertex_count, sizeof *m->colors);
    for (size_t i = 0; i < m->vertex_count; i++) {
        struct aiColor4D c = source->mColors[0][i];
        m->colors[i] = fvec3_make(srgb_decode(c.r), srgb_decode(c.g), srgb_decode(c.b));
    }
}

static bool read_vertices(conversion *in, const struct aiMesh *source, mesh *m, problem *why)
{
    m->vertex_count = source->mNumVertices;
    m->positions = copy_vectors(source->mVertices, m->vertex_count);
    m->normals = copy_vectors(source->mNormals, m->vertex_count);
    if (m->vertex_count && !m->positions)
        return FAIL(why, "has a mesh without positions");
    if (source->mMaterialIndex >= in->scene->mNumMaterials)
        return FAIL(why, "has a mesh whose material is missing");
    m->look = read_material(in, in->scene->mMaterials[source->mMaterialIndex]);
    m->uvs = read_coordinates(source, 0);
    m->atlas = in->wanted.wants_atlas ? read_coordinates(source, in->wanted.atlas_set) : NULL;
    if (in->wanted.wants_textures && source->mColors[0] && has_extension(in->path, ".ply"))
        read_colors(source, m);
    for (size_t i = 0; i < m->vertex_count; i++) {
        fvec3 p = m->positions[i];
        if (!is_usable_vector(fvec3_widen(p)))
            return FAIL(why, "has a vertex at (%g, %g, %g)", p.x, p.y, p.z);
    }
    return true;
}

/* Lines and points cast no shadow, and are left out. */
static bool read_faces(const struct aiMesh *source, mesh *m, problem *why)
{
    for (unsigned i = 0; i < source->mNumFaces; i++)
        for (unsigned k = 0; k < source->mFaces[i].mNumIndices; k++)
            if (source->mFaces[i].mIndices[k] >= m->vertex_count)
                return FAIL(why, "has a face with vertex %u, but only %zu vertices",
                            source->mFaces[i].mIndices[k], m->vertex_count);
    for (unsigned i = 0; i < source->mNumFaces; i++)
        mesh_add_face(m, source->mFaces[i].mIndices, source->mFaces[i].mNumIndices);
    return true;
}

static void read_camera(const conversion *in, const struct aiCamera *source,
                        const transform *to_model)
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
    model_offer_camera(in->result, view);
}

static void read_light(const conversion *in, const struct aiLight *source,
                       const transform *to_model)
{
    if (source->mType == aiLightSource_AMBIENT || source->mType == aiLightSource_UNDEFINED)
        return;
    /* assimp's readers disagree on what a cone's angles mean. */
    if (source->mType == aiLightSource_SPOT && in->wanted.wants_textures)
        tell("warning: %s: the spot light \"%s\" shines all round; only glTF's keep their cones",
             in->path, source->mName.data);
    scene_light light = scene_light_make(
        source->mType == aiLightSource_DIRECTIONAL ? AFSM_LIGHT_SUN : AFSM_LIGHT_POINT);
    light.color =
        dvec3_make(source->mColorDiffuse.r, source->mColorDiffuse.g, source->mColorDiffuse.b);
    if (light.shape.shape == AFSM_LIGHT_SUN)
        dvec3_store(light.shape.direction,
                    dvec3_scale(transform_direction(to_model, vector_of(source->mDirection)), -1));
    else
        dvec3_store(light.shape.position,
                    dvec3_transform(to_model->m, vector_of(source->mPosition)));
    model_offer_light(in->result, light);
}

static transform transform_of(const struct aiNode *node)
{
    const struct aiMatrix4x4 *m = &node->mTransformation;
    return (transform){
        {m->a1, m->a2, m->a3, m->a4, m->b1, m->b2, m->b3, m->b4, m->c1, m->c2, m->c3, m->c4}};
}

static bool read_node(const conversion *in, const struct aiNode *node, transform to_model,
                      int depth)
{
    if (depth > MAX_NESTING)
        return false;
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
            read_light(in, in->scene->mLights[i], &to_model);
    for (unsigned i = 0; i < node->mNumChildren; i++)
        if (!read_node(in, node->mChildren[i],
                       transform_compose(to_model, transform_of(node->mChildren[i])), depth + 1))
            return false;
    return true;
}

/* assimp turns and scales some formats at the root, while the user's points stay where they are. */
static transform settle_root(const conversion *in, transform root, bool keeps_axes)
{
    bool says_which_is_up = has_any_extension(in->path, ".dae .zae .fbx");
    bool is_always_z_up = has_any_extension(in->path, ".ifc .ifczip .3ds .dxf .ase");
    double scale = dvec3_length(transform_column(&root, 0));
    bool is_turned = is_always_z_up || (says_which_is_up && fabs(root.m[5]) < 0.5 * scale);
    if (has_any_extension(in->path, ".dae .zae .fbx .ifc .ifczip .3ds") && fabs(scale - 1) > 1e-5)
        tell("note: %s: its own unit scales it by %.6g; points and lights are not scaled", in->path,
             scale);
    if (is_turned && !keeps_axes)
        tell("note: %s: it is turned so that y is up, and points and lights are not; --up z keeps "
             "its own axes",
             in->path);
    in->result->keeps_axes = is_turned && keeps_axes;
    if (!in->result->keeps_axes)
        return root;
    if (says_which_is_up)
        return transform_scale_move(dvec3_make(scale, scale, scale), (dvec3){0});
    /* IFC's quarter turn is in floats, whose cosine is not quite 0. */
    double cosine = has_any_extension(in->path, ".ifc .ifczip") ? cosf((float)M_PI_2) : 0;
    root = transform_compose((transform){{1, 0, 0, 0, 0, cosine, -1, 0, 0, 1, cosine, 0}}, root);
    for (int i = 0; i < 11; i++)
        root.m[i] = i % 4 < 3 && fabs(root.m[i]) < 1e-12 * scale ? 0 : root.m[i];
    return root;
}

/* The process ends soon after, so nothing here is freed. */
bool assimp_convert(const struct aiScene *scene, vertex_list ticketed, import_options wanted,
                    model *result, problem *why)
{
    conversion in = {result->source, scene, result, .wanted = wanted};
    for (unsigned i = 0; i < scene->mNumMeshes; i++)
        if (!read_vertices(&in, scene->mMeshes[i], APPEND(result->meshes, result->mesh_count), why))
            return false;
    dvec3 origin = {0};
    if (ticketed.places && !redeem_tickets(ticketed, result->meshes, result->mesh_count,
                                           result->listed != NULL, &origin))
        return FAIL(why, "has a vertex that is written in a way that afsm cannot follow");
    for (unsigned i = 0; i < scene->mNumMeshes; i++)
        if (!read_faces(scene->mMeshes[i], &result->meshes[i], why))
            return false;
    drop_spare_digits(result->meshes, result->mesh_count);
    if (!scene->mRootNode)
        return true;
    transform root = settle_root(&in, transform_of(scene->mRootNode), wanted.keeps_axes);
    return read_node(&in, scene->mRootNode, transform_compose(transform_move(origin), root), 0) ||
           FAIL(why, "its nodes nest deeper than %d", MAX_NESTING);
}
