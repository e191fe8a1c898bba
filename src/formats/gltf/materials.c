/* Of a material, what pictures show: its base colour, that colour's texture, and its gloss. And
 * what shadows do: its holes. */
#include "formats/gltf/document.h"
#include "formats/import_limits.h"

#define WRAP_CLAMP_CODE 33071
#define WRAP_MIRROR_CODE 33648

static bool decode_image(gltf_document *d, const json_t *entry, image *picture)
{
    bytes data;
    const char *uri = gltf_text(entry, "uri");
    import_allow(TEXTURE_ALLOWANCE);
    return (*uri ? gltf_load_uri(d, uri, &data)
                 : gltf_view(d, gltf_index(entry, "bufferView"), &data)) &&
           (image_decode(data.data, data.size, picture, d->why) ||
            FAIL_IN(d->why, "%.80s", *uri && strncmp(uri, "data:", 5) != 0 ? uri : "an image"));
}

/* A texture that cannot be had is a warning. */
static int find_texture(gltf_document *d, const json_t *texture)
{
    model *m = d->result;
    size_t index = gltf_index(texture, "source");
    const json_t *entry = gltf_entry(d, "images", index);
    if (!entry) {
        tell("warning: %s: going on without a texture that has no PNG or JPEG image", d->path);
        return NO_TEXTURE;
    }
    if (d->textures[index] == NO_INDEX) {
        d->textures[index] = m->texture_count;
        if (!decode_image(d, entry, APPEND(m->textures, m->texture_count)))
            tell("warning: %s: going on without a texture: %s", d->path, d->why->text);
    }
    return m->textures[d->textures[index]].pixels ? (int)d->textures[index] : NO_TEXTURE;
}

static texture_wrap wrap_of(const json_t *sampler, const char *key)
{
    size_t code = gltf_index(sampler, key);
    return code == WRAP_CLAMP_CODE    ? WRAP_CLAMP
           : code == WRAP_MIRROR_CODE ? WRAP_MIRROR
                                      : WRAP_REPEAT;
}

static bool read_texture(gltf_document *d, const json_t *use, gltf_look *result)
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
    /* It turns anticlockwise on a picture whose v runs down. */
    double cosine = cos(gltf_number(moved, "rotation", 0));
    double sine = sin(gltf_number(moved, "rotation", 0));
    result->to_texture = transform_from_columns(dvec3_make(cosine * scale[0], -sine * scale[0], 0),
                                                dvec3_make(sine * scale[1], cosine * scale[1], 0),
                                                (dvec3){0}, dvec3_make(offset[0], offset[1], 0));
    result->coordinate_set = gltf_size(moved, "texCoord", gltf_size(use, "texCoord", 0));
    result->look.texture = find_texture(d, texture);
    result->look.wraps[0] = wrap_of(sampler, "wrapS");
    result->look.wraps[1] = wrap_of(sampler, "wrapT");
    return true;
}

static bool lets_light_through(const json_t *entry)
{
    const char *alpha = gltf_text(entry, "alphaMode");
    return (*alpha && strcmp(alpha, "OPAQUE") != 0 && strcmp(alpha, "MASK") != 0) ||
           gltf_number(gltf_extension(entry, "KHR_materials_transmission"), "transmissionFactor",
                       0) > 0 ||
           gltf_number(gltf_extension(entry, "KHR_materials_diffuse_transmission"),
                       "diffuseTransmissionFactor", 0) > 0;
}

bool gltf_read_material(gltf_document *d, size_t index, gltf_look *result)
{
    *result = (gltf_look){{.color = {1, 1, 1}, .texture = NO_TEXTURE},
                          .to_texture = transform_identity()};
    if (index == NO_INDEX)
        return true;
    const json_t *entry = gltf_entry(d, "materials", index);
    if (!entry)
        return false;
    const json_t *older = gltf_extension(entry, "KHR_materials_pbrSpecularGlossiness");
    const json_t *surface = older ? older : json_object_get(entry, "pbrMetallicRoughness");
    double color[4] = {1, 1, 1, 1};
    /* Shadows need no colour, so a bad one is no reason to stop. */
    (void)gltf_numbers(surface, older ? "diffuseFactor" : "baseColorFactor", 4, color);
    result->look.color = dvec3_min(dvec3_abs(dvec3_load(color)), dvec3_make(1e6, 1e6, 1e6));
    double gloss = older ? gltf_number(surface, "glossinessFactor", 1)
                         : 1 - gltf_number(surface, "roughnessFactor", 1);
    result->look.gloss = max_d(0, min_d(gloss, 1));
    result->look.is_clear = lets_light_through(entry);
    double cutoff = gltf_number(entry, "alphaCutoff", 0.5);
    result->is_masked =
        !d->wanted.is_opaque && strcmp(gltf_text(entry, "alphaMode"), "MASK") == 0 && cutoff > 0;
    const json_t *use = json_object_get(surface, older ? "diffuseTexture" : "baseColorTexture");
    if (use && (d->wanted.wants_textures || result->is_masked) && !read_texture(d, use, result))
        return false;
    /* The factor times the texture must reach the cutoff. With no texture, that is all or nothing.
     */
    result->is_cut_away = result->is_masked && color[3] < cutoff;
    if (result->is_masked && !result->is_cut_away && result->look.texture != NO_TEXTURE) {
        result->look.mask = result->look.texture;
        result->look.mask_threshold = (uint32_t)max_d(ceil(255 * cutoff / color[3]), 1);
    }
    return true;
}
