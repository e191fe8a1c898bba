/* Of a material, what pictures show: its base colour, that colour's texture, its finish and its
 * emission. And what shadows do: its holes, and the light that it passes. */
#include "formats/gltf/document.h"
#include "formats/texture_store.h"

#include <stdlib.h>

#define WRAP_CLAMP_CODE 33071
#define WRAP_MIRROR_CODE 33648

bool gltf_load_image(void *document, const texture_use *use, bytes *contents, problem *why)
{
    gltf_document *d = document;
    const json_t *entry = json_array_get(json_object_get(d->root, "images"), use->number);
    if (!entry)
        return FAIL(why, "it has no image in a format that afsm reads");
    const char *uri = gltf_text(entry, "uri");
    if (*uri && strncmp(uri, "data:", 5) != 0)
        return true;
    return (*uri ? gltf_load_uri(d, uri, contents)
                 : gltf_view(d, gltf_index(entry, "bufferView"), contents)) ||
           FAIL(why, "%s", d->why->text);
}

/* The plain source comes first, and then the extensions' that afsm can decode. The others are only
 * taken so that the warning can name their format. */
static size_t image_of(const json_t *texture)
{
    static const char *const extensions[] = {"EXT_texture_webp", "MSFT_texture_dds",
                                             "KHR_texture_basisu", "EXT_texture_avif"};
    size_t index = gltf_index(texture, "source");
    for (size_t i = 0; i < COUNT_OF(extensions) && index == NO_INDEX; i++)
        index = gltf_index(gltf_extension(texture, extensions[i]), "source");
    return index;
}

static texture_wrap wrap_of(const json_t *sampler, const char *key)
{
    size_t code = gltf_index(sampler, key);
    return code == WRAP_CLAMP_CODE    ? WRAP_CLAMP
           : code == WRAP_MIRROR_CODE ? WRAP_MIRROR
                                      : WRAP_REPEAT;
}

static bool read_texture(gltf_document *d, const json_t *use, texture_use *result)
{
    const json_t *texture = gltf_entry(d, "textures", gltf_index(use, "index"));
    if (!texture)
        return false;
    const json_t *sampler =
        json_array_get(json_object_get(d->root, "samplers"), gltf_index(texture, "sampler"));
    const json_t *moved = gltf_extension(use, "KHR_texture_transform");
    double offset[2] = {0, 0};
    double scale[2] = {1, 1};
    if (!gltf_numbers(moved, "offset", 2, offset) || !gltf_numbers(moved, "scale", 2, scale))
        return FAIL(d->why, "has a texture transform whose offset or scale is not two numbers");
    size_t index = image_of(texture);
    const char *uri = gltf_text(json_array_get(json_object_get(d->root, "images"), index), "uri");
    *result = texture_use_make(*uri && strncmp(uri, "data:", 5) != 0 ? uri : "an image");
    result->number = index;
    result->channel = CHANNEL_ALPHA;
    /* It turns anticlockwise on a picture whose v runs down. */
    double cosine = cos(gltf_number(moved, "rotation", 0));
    double sine = sin(gltf_number(moved, "rotation", 0));
    result->to_texture = transform_from_columns(dvec3_make(cosine * scale[0], -sine * scale[0], 0),
                                                dvec3_make(sine * scale[1], cosine * scale[1], 0),
                                                (dvec3){0}, dvec3_make(offset[0], offset[1], 0));
    result->uv_set =
        (uint32_t)min_size(gltf_size(moved, "texCoord", gltf_size(use, "texCoord", 0)), UINT32_MAX);
    result->wraps[0] = wrap_of(sampler, "wrapS");
    result->wraps[1] = wrap_of(sampler, "wrapT");
    return true;
}

/* Takes the first texture under a member that is on the bake's set of coordinates. The keys of all
 * end in "Texture". An extension's lie three objects deep in a material. */
static bool find_baked_texture(gltf_document *d, const char *key, const json_t *member, int depth,
                               gltf_look *result)
{
    if (result->source.baked_to || !json_is_object(member))
        return true;
    if (strstr(key, "Texture") && json_object_get(member, "index")) {
        if (!read_texture(d, member, &result->baked))
            return false;
        result->source.baked_to =
            result->baked.uv_set == d->wanted.atlas_set ? &result->baked.to_texture : NULL;
        return true;
    }
    for (void *at = json_object_iter((json_t *)member); at && depth < 3;
         at = json_object_iter_next((json_t *)member, at))
        if (strcmp(json_object_iter_key(at), "extras") != 0 &&
            !find_baked_texture(d, json_object_iter_key(at), json_object_iter_value(at), depth + 1,
                                result))
            return false;
    return true;
}

static bool is_glass(const json_t *entry)
{
    return gltf_number(gltf_extension(entry, "KHR_materials_transmission"), "transmissionFactor",
                       0) > 0 ||
           gltf_number(gltf_extension(entry, "KHR_materials_diffuse_transmission"),
                       "diffuseTransmissionFactor", 0) > 0;
}

static void read_transmission(gltf_document *d, const json_t *entry, material_source *source)
{
    const json_t *glass = gltf_extension(entry, "KHR_materials_transmission");
    source->transmission = max_d(0, min_d(gltf_number(glass, "transmissionFactor", 0), 1));
    if (d->wanted.clear != CLEAR_TINT || source->transmission == 0)
        return;
    if (json_object_get(glass, "transmissionTexture"))
        warn_once(&d->textures, "afsm does not honour its materials' transmissionTexture");
    if (json_object_get(gltf_extension(entry, "KHR_materials_volume"), "attenuationDistance"))
        warn_once(&d->textures, "afsm does not honour the attenuation of KHR_materials_volume");
}

static bool read_emission(gltf_document *d, const json_t *entry, material_source *source)
{
    double factor[3] = {0, 0, 0};
    (void)gltf_numbers(entry, "emissiveFactor", 3, factor);
    double strength = gltf_number(gltf_extension(entry, "KHR_materials_emissive_strength"),
                                  "emissiveStrength", 1);
    source->look.emission = dvec3_min(dvec3_abs(dvec3_scale(dvec3_load(factor), strength)),
                                      dvec3_make(1e12, 1e12, 1e12));
    const json_t *use = json_object_get(entry, "emissiveTexture");
    return !use || !material_shines(&source->look) || read_texture(d, use, &source->glow);
}

static double read_share(const json_t *object, const char *key)
{
    return max_d(0, min_d(gltf_number(object, key, 1), 1));
}

/* Each warning is given once for a file. */
static void name_what_is_ignored(gltf_document *d, const json_t *entry)
{
    static const char *const drawn = " KHR_materials_emissive_strength KHR_materials_transmission "
                                     "KHR_materials_diffuse_transmission KHR_materials_specular "
                                     "KHR_materials_pbrSpecularGlossiness ";
    static const char *const members[][2] = {
        {"KHR_materials_specular", "specularTexture"},
        {"KHR_materials_specular", "specularColorFactor"},
        {"KHR_materials_specular", "specularColorTexture"},
        {"KHR_materials_pbrSpecularGlossiness", "specularFactor"},
        {"KHR_materials_pbrSpecularGlossiness", "specularGlossinessTexture"}};
    json_t *extensions = json_object_get(entry, "extensions");
    for (void *at = json_object_iter(extensions); at; at = json_object_iter_next(extensions, at)) {
        char *word = format_text(" %s ", json_object_iter_key(at));
        if (!strstr(drawn, word))
            warn_once(&d->textures, GLTF_NOT_DRAWN, json_object_iter_key(at));
        free(word);
    }
    for (size_t i = 0; i < COUNT_OF(members); i++)
        if (json_object_get(gltf_extension(entry, members[i][0]), members[i][1]))
            warn_once(&d->textures, "is drawn without the %s of %s", members[i][1], members[i][0]);
}

static bool read_finish(gltf_document *d, const json_t *entry, bool is_metallic_roughness,
                        material_source *source)
{
    const json_t *surface = json_object_get(entry, "pbrMetallicRoughness");
    const json_t *const uses[MAP_KINDS] = {
        json_object_get(entry, "normalTexture"),
        is_metallic_roughness ? json_object_get(surface, "metallicRoughnessTexture") : NULL,
        json_object_get(entry, "occlusionTexture")};
    source->look.finish = (surface_finish){
        is_metallic_roughness, is_metallic_roughness ? read_share(surface, "metallicFactor") : 0,
        read_share(gltf_extension(entry, "KHR_materials_specular"), "specularFactor"),
        max_d(-1e3, min_d(gltf_number(uses[MAP_NORMAL], "scale", 1), 1e3)),
        .occlusion_strength = read_share(uses[MAP_OCCLUSION], "strength")};
    name_what_is_ignored(d, entry);
    for (map_kind kind = 0; kind < MAP_KINDS; kind++)
        if (uses[kind] && !read_texture(d, uses[kind], &source->maps[kind]))
            return false;
    return true;
}

bool gltf_read_material(gltf_document *d, size_t index, gltf_look *result)
{
    *result = (gltf_look){.source = {.look.color = {1, 1, 1}, .alpha = 1}};
    if (index == NO_INDEX)
        return true;
    const json_t *entry = gltf_entry(d, "materials", index);
    if (!entry)
        return false;
    material_source *source = &result->source;
    const json_t *older = gltf_extension(entry, "KHR_materials_pbrSpecularGlossiness");
    const json_t *surface = older ? older : json_object_get(entry, "pbrMetallicRoughness");
    double color[4] = {1, 1, 1, 1};
    /* Shadows need no colour, so a bad one is no reason to stop. */
    (void)gltf_numbers(surface, older ? "diffuseFactor" : "baseColorFactor", 4, color);
    source->look.color = dvec3_min(dvec3_abs(dvec3_load(color)), dvec3_make(1e6, 1e6, 1e6));
    double gloss = older ? gltf_number(surface, "glossinessFactor", 1)
                         : 1 - gltf_number(surface, "roughnessFactor", 1);
    source->look.gloss = max_d(0, min_d(gloss, 1));
    const char *mode = gltf_text(entry, "alphaMode");
    source->alpha = color[3];
    source->is_blended = *mode && strcmp(mode, "OPAQUE") != 0 && strcmp(mode, "MASK") != 0;
    source->is_glass = is_glass(entry);
    read_transmission(d, entry, source);
    if (d->wanted.wants_textures && !read_emission(d, entry, source))
        return false;
    if (d->wanted.wants_textures && d->wanted.wants_finish &&
        !read_finish(d, entry, !older, source))
        return false;
    /* The factor times the texture must reach the cutoff. With no texture, that is all or nothing.
     */
    double cutoff = gltf_number(entry, "alphaCutoff", 0.5);
    if (!d->wanted.is_opaque && strcmp(mode, "MASK") == 0 && cutoff > 0) {
        result->is_cut_away = source->alpha < cutoff;
        source->cutoff = result->is_cut_away ? 0 : cutoff / source->alpha;
    }
    bool may_have_holes = source->cutoff > 0 ||
                          (source->is_blended && d->wanted.clear >= CLEAR_MASK) ||
                          (source->is_glass && d->wanted.clear == CLEAR_TINT);
    const json_t *use = json_object_get(surface, older ? "diffuseTexture" : "baseColorTexture");
    if (use && (d->wanted.wants_textures || may_have_holes) &&
        !read_texture(d, use, &source->color))
        return false;
    source->opacity = source->color;
    /* A bake takes the place of the occlusion texture, or else of the colour's, or else of any. */
    return !d->wanted.wants_atlas ||
           (find_baked_texture(d, "Texture", json_object_get(entry, "occlusionTexture"), 0,
                               result) &&
            find_baked_texture(d, "Texture", use, 0, result) &&
            find_baked_texture(d, "", entry, 0, result));
}
