/* The importing process ends soon after, so nothing here is freed. */
#include "formats/assimp_materials.h"
#include "formats/collada.h"
#include "formats/fbx.h"
#include "formats/texture_store.h"
#include "support/inputs.h"

#include <assimp/material.h>
#include <assimp/scene.h>
#include <stdlib.h>

/* assimp passes on every slot of an FBX material as "$raw.SLOT|file", with "|uvtrafo" and
 * "|uvwsrc".
 */
#define RAW_PREFIX "$raw."
#define RAW_FILE "|file"

static const char *base_name(const char *path)
{
    const char *name = path;
    for (const char *c = path; *c; c++)
        name = *c == '/' || *c == '\\' ? c + 1 : name;
    return name;
}

static const struct aiTexture *find_embedded(const struct aiScene *scene, const char *name)
{
    if (name[0] == '*') {
        unsigned long number = strtoul(name + 1, NULL, 10);
        return number < scene->mNumTextures ? scene->mTextures[number] : NULL;
    }
    const struct aiTexture *alike = NULL;
    for (unsigned i = 0; i < scene->mNumTextures; i++) {
        const char *own = scene->mTextures[i]->mFilename.data;
        if (strcmp(own, name) == 0)
            return scene->mTextures[i];
        alike = strcmp(base_name(own), base_name(name)) == 0 ? scene->mTextures[i] : alike;
    }
    return alike;
}

/* A picture that assimp has decoded is in the pixel order of a TGA file, and becomes one. */
static bytes tga_of(const struct aiTexture *inner)
{
    enum {
        TRUE_COLOR = 2,
        FROM_TOP_WITH_ALPHA = 0x28
    };
    const uint8_t header[18] = {
        [2] = TRUE_COLOR,        [12] = (uint8_t)inner->mWidth,  (uint8_t)(inner->mWidth >> 8),
        (uint8_t)inner->mHeight, (uint8_t)(inner->mHeight >> 8), 32,
        FROM_TOP_WITH_ALPHA};
    bytes contents;
    FILE *out = open_bytes(&contents);
    (void)fwrite(header, 1, sizeof header, out);
    (void)fwrite(inner->pcData, 4, (size_t)inner->mWidth * inner->mHeight, out);
    close_bytes(out);
    return contents;
}

static bool load_embedded(void *scene, const texture_use *use, bytes *contents, problem *why)
{
    const struct aiTexture *inner = find_embedded(scene, use->name);
    if (inner && inner->mHeight > 0 && (inner->mWidth | inner->mHeight) > UINT16_MAX)
        return FAIL(why, "%.200s: is too large for a picture", use->name);
    if (inner && inner->mWidth > 0)
        *contents = inner->mHeight ? tga_of(inner) : (bytes){(char *)inner->pcData, inner->mWidth};
    return true;
}

static int integer_of(const struct aiMaterial *source, const char *key, unsigned type, int fallback)
{
    aiGetMaterialIntegerArray(source, key, type, 0, &fallback, NULL);
    return fallback;
}

/* The keys of a texture's name, transform and set of coordinates. */
typedef struct texture_keys {
    const char *file, *transform, *set;
    unsigned type;
} texture_keys;

static texture_keys usual_keys(unsigned type)
{
    return (texture_keys){_AI_MATKEY_TEXTURE_BASE, _AI_MATKEY_UVTRANSFORM_BASE,
                          _AI_MATKEY_UVWSRC_BASE, type};
}

static texture_use read_texture(const struct aiMaterial *source, texture_keys keys)
{
    struct aiString name;
    if (aiGetMaterialString(source, keys.file, keys.type, 0, &name) != AI_SUCCESS)
        return texture_use_make(NULL);
    texture_use use = texture_use_make(format_text("%s", name.data));
    use.uv_set = (uint32_t)max_d(integer_of(source, keys.set, keys.type, 0), 0);
    struct aiUVTransform moved = {.mScaling = {1, 1}};
    aiGetMaterialUVTransform(source, keys.transform, keys.type, 0, &moved);
    use.to_texture =
        upward_uv_transform((const double[]){moved.mScaling.x, moved.mScaling.y},
                            (const double[]){moved.mTranslation.x, moved.mTranslation.y});
    /* Programs disagree on its sense, its centre and its place among the other two. */
    if (moved.mRotation != 0)
        use.ignored = "rotation";
    for (int k = 0; k < 2; k++) {
        int mode =
            integer_of(source, k ? _AI_MATKEY_MAPPINGMODE_V_BASE : _AI_MATKEY_MAPPINGMODE_U_BASE,
                       keys.type, aiTextureMapMode_Wrap);
        use.wraps[k] = mode == aiTextureMapMode_Clamp    ? WRAP_CLAMP
                       : mode == aiTextureMapMode_Mirror ? WRAP_MIRROR
                                                         : WRAP_REPEAT;
        use.ignored = mode == aiTextureMapMode_Decal ? "decal mode" : use.ignored;
    }
    if (integer_of(source, _AI_MATKEY_TEXFLAGS_BASE, keys.type, 0) & aiTextureFlags_Invert) {
        use.base = 1;
        use.gain = -1;
    }
    if (integer_of(source, _AI_MATKEY_MAPPING_BASE, keys.type, aiTextureMapping_UV) !=
        aiTextureMapping_UV)
        use.ignored = "projection";
    if (aiGetMaterialString(source, keys.file, keys.type, 1, &name) == AI_SUCCESS)
        use.ignored = "further layers";
    return use;
}

/* The physically based materials of 3ds Max and Maya have slots of their own. */
static void read_raw_opacity(const struct aiMaterial *source, texture_store *store,
                             texture_use *opacity)
{
    for (unsigned i = 0; i < source->mNumProperties && !opacity->name; i++) {
        const char *key = source->mProperties[i]->mKey.data;
        const char *end = strstr(key, RAW_FILE);
        if (strncmp(key, RAW_PREFIX, strlen(RAW_PREFIX)) != 0 || !end || end[strlen(RAW_FILE)])
            continue;
        int length = (int)(end - key);
        if (strcasestr(key, "cutout") || strcasestr(key, "opacity"))
            *opacity =
                read_texture(source, (texture_keys){key, format_text("%.*s|uvtrafo", length, key),
                                                    format_text("%.*s|uvwsrc", length, key),
                                                    source->mProperties[i]->mSemantic});
        else if (!store->wanted.is_opaque &&
                 (strcasestr(key, "transp") || strcasestr(key, "transmi")))
            warn_once(store, "afsm does not honour a texture in its materials' %.*s",
                      length - (int)strlen(RAW_PREFIX), key + strlen(RAW_PREFIX));
    }
}

static material_source read_material(const struct aiMaterial *source, const char *name,
                                     texture_store *store)
{
    material_source made = {material_default(),
                            read_texture(source, usual_keys(aiTextureType_BASE_COLOR)),
                            read_texture(source, usual_keys(aiTextureType_OPACITY)), .alpha = 1};
    if (!made.color.name)
        made.color = read_texture(source, usual_keys(aiTextureType_DIFFUSE));
    read_raw_opacity(source, store, &made.opacity);
    if (aiGetMaterialTextureCount(source, aiTextureType_DISPLACEMENT))
        warn_once(store, "afsm does not honour its materials' displacement");
    /* What assimp makes up for a file without materials is too bright to look at. */
    if (strcmp(name, AI_DEFAULT_MATERIAL_NAME) == 0 && !made.color.name && !made.opacity.name)
        return made;
    struct aiColor4D color;
    if (aiGetMaterialColor(source, AI_MATKEY_BASE_COLOR, &color) == AI_SUCCESS ||
        aiGetMaterialColor(source, AI_MATKEY_COLOR_DIFFUSE, &color) == AI_SUCCESS)
        made.look.color = dvec3_make(color.r, color.g, color.b);
    float opacity = 1;
    aiGetMaterialFloatArray(source, AI_MATKEY_OPACITY, &opacity, NULL);
    made.alpha = opacity;
    float roughness = 1;
    if (aiGetMaterialFloatArray(source, AI_MATKEY_ROUGHNESS_FACTOR, &roughness, NULL) == AI_SUCCESS)
        made.look.gloss = max_d(0, min_d(1 - roughness, 1));
    return made;
}

/* What assimp leaves out is read from the file, once some material has a texture. */
typedef struct file_extras {
    bool is_read;
    json_t *fbx;
    collada_file *collada;
} file_extras;

static void complete(file_extras *extras, const char *path, bytes contents, size_t number,
                     const char *name, material_source *source)
{
    if (!source->color.name && !source->opacity.name)
        return;
    if (!extras->is_read)
        *extras =
            (file_extras){true, has_extension(path, ".fbx") ? fbx_texture_options(contents) : NULL,
                          has_extension(path, ".dae") ? collada_open(contents) : NULL};
    if (extras->fbx && source->color.name)
        fbx_complete_texture(extras->fbx, &source->color);
    if (extras->fbx && source->opacity.name)
        fbx_complete_texture(extras->fbx, &source->opacity);
    if (extras->collada) {
        collada_complete_material(extras->collada, number, name, source);
    } else if (has_any_extension(path, ".dae .zae")) {
        source->color.uv_set = source->opacity.uv_set = 0;
        source->opacity.ignored = "opaque mode and set of coordinates, unless the file is unpacked";
    }
}

static void note_pictures(const struct aiMaterial *source, const char *path)
{
    for (unsigned i = 0; i < source->mNumProperties; i++) {
        const struct aiMaterialProperty *p = source->mProperties[i];
        struct aiString name;
        if ((strcmp(p->mKey.data, _AI_MATKEY_TEXTURE_BASE) == 0 ||
             strstr(p->mKey.data, RAW_FILE)) &&
            aiGetMaterialString(source, p->mKey.data, p->mSemantic, p->mIndex, &name) == AI_SUCCESS)
            note_named_input(path, path, name.data);
    }
}

material_source *assimp_materials(const struct aiScene *scene, bytes contents, texture_store *store)
{
    store->load = load_embedded;
    store->user = (void *)scene;
    material_source *sources = allocate(scene->mNumMaterials, sizeof *sources);
    file_extras extras = {0};
    for (unsigned i = 0; i < scene->mNumMaterials; i++) {
        struct aiString name = {0};
        aiGetMaterialString(scene->mMaterials[i], AI_MATKEY_NAME, &name);
        sources[i] = read_material(scene->mMaterials[i], name.data, store);
        complete(&extras, store->result->source, contents, i, name.data, &sources[i]);
        /* Some formats have a slot with an empty name for each texture that they lack. */
        if (sources[i].color.name && !sources[i].color.name[0])
            sources[i].color.name = NULL;
        if (sources[i].opacity.name && !sources[i].opacity.name[0])
            sources[i].opacity.name = NULL;
        material_take_usual_alpha(&sources[i]);
        note_pictures(scene->mMaterials[i], store->result->source);
    }
    collada_close(extras.collada);
    return sources;
}

static bool read_uvs(const void *user, uint32_t set, double **pairs)
{
    const struct aiMesh *source = user;
    if (set >= AI_MAX_NUMBER_OF_TEXTURECOORDS || !source->mTextureCoords[set])
        return true;
    *pairs = allocate(source->mNumVertices, 2 * sizeof **pairs);
    for (size_t i = 0; i < source->mNumVertices; i++) {
        (*pairs)[2 * i] = source->mTextureCoords[set][i].x;
        (*pairs)[2 * i + 1] = 1.0 - source->mTextureCoords[set][i].y;
    }
    return true;
}

uv_source assimp_uvs(const struct aiMesh *source)
{
    return (uv_source){read_uvs, .user = source};
}
