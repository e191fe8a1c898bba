#include "formats/texture_store.h"
#include "formats/import_limits.h"
#include "support/find_file.h"

#include <stdarg.h>
#include <stdlib.h>

/* A picture of pure greys is taken for a mask if it reaches this near both black and white. */
#define MASK_MARGIN 32
/* An alpha that never falls below this is noise from painting or compression. */
#define NEARLY_OPAQUE 250

/* Takes over the key, and returns its entry, which starts as -1. */
static json_t *entry_for(texture_store *store, char *key)
{
    if (!store->known)
        store->known = or_exit(json_object());
    if (!json_object_get(store->known, key))
        json_object_set_new_nocheck(store->known, key, json_integer(-1));
    json_t *entry = or_exit(json_object_get(store->known, key));
    free(key);
    return entry;
}

void warn_once(texture_store *store, const char *format, ...)
{
    char text[sizeof(problem)];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    json_t *entry = entry_for(store, format_text("warning %s", text));
    if (json_integer_value(entry) < 0)
        tell("warning: %s: %s", store->result->source, text);
    json_integer_set(entry, 0);
}

static size_t texel_count(const image *picture)
{
    return (size_t)picture->width * (size_t)picture->height;
}

static int add_picture(texture_store *store, json_t *entry, image picture, stored_picture facts)
{
    facts.least_alpha = UINT8_MAX;
    for (size_t i = 0; i < texel_count(&picture); i++)
        facts.least_alpha = (uint8_t)min_u32(facts.least_alpha, picture.pixels[4 * i + 3]);
    model *m = store->result;
    AFSM_ASSERT(store->picture_count == m->texture_count);
    *APPEND(store->pictures, store->picture_count) = facts;
    *APPEND(m->textures, m->texture_count) = picture;
    json_integer_set(entry, (json_int_t)m->texture_count - 1);
    return (int)m->texture_count - 1;
}

/* With `needs_alpha`, a picture that can have none is not decoded, and has no pixels. */
static int decode(texture_store *store, json_t *entry, const char *name, bytes contents,
                  bool needs_alpha)
{
    image picture = {0};
    image_facts facts = {0};
    problem why;
    import_allow(TEXTURE_ALLOWANCE + contents.size);
    bool is_read =
        (needs_alpha && is_jpeg(contents)) || image_decode(contents, &picture, &facts, &why);
    if (is_read && facts.doubt[0])
        warn_once(store, "%.200s: %s", name, facts.doubt);
    return add_picture(store, entry, picture,
                       (stored_picture){is_read ? NULL : format_text("%.200s: %s", name, why.text),
                                        .was_linear = facts.was_linear});
}

static int add_failure(texture_store *store, json_t *entry, const problem *why)
{
    return add_picture(store, entry, (image){0},
                       (stored_picture){.failure = format_text("%s", why->text)});
}

/* Where a texture's file is, or else should be. */
static const char *store_path(texture_store *store, const texture_use *use)
{
    const char *model_path = store->result->source;
    const char *naming = use->named_in ? use->named_in : model_path;
    json_t *entry = entry_for(store, format_text("path %s\n%s", naming, use->name));
    if (json_integer_value(entry) < 0) {
        char *path = find_named_file(naming, model_path, use->name);
        path = path ? path : path_beside(naming, use->name);
        json_integer_set(entry, (json_int_t)store->path_count);
        *APPEND(store->paths, store->path_count) = path;
    }
    return store->paths[json_integer_value(entry)];
}

/* Two names that lead to one file give one picture. */
static int load_file(texture_store *store, const texture_use *use, bool needs_alpha)
{
    const char *path = store_path(store, use);
    char *real = realpath(path, NULL);
    json_t *entry = entry_for(store, format_text("file %d %s", needs_alpha, real ? real : path));
    int number = (int)json_integer_value(entry);
    bytes contents = {0};
    problem why;
    if (number < 0)
        number = read_file(path, &contents, &why)
                     ? decode(store, entry, path, contents, needs_alpha)
                     : add_failure(store, entry, &why);
    free(contents.data);
    free(real);
    return number;
}

static int load(texture_store *store, const texture_use *use, bool needs_alpha)
{
    needs_alpha &= !store->wanted.wants_textures;
    json_t *entry = entry_for(store, format_text("name %d %zu %s\n%s", needs_alpha, use->number,
                                                 use->named_in ? use->named_in : "", use->name));
    if (json_integer_value(entry) >= 0)
        return (int)json_integer_value(entry);
    bytes contents = {0};
    problem why;
    if (store->load && !store->load(store->user, use, &contents, &why))
        return add_failure(store, entry, &why);
    if (contents.data)
        return decode(store, entry, use->name, contents, needs_alpha);
    json_integer_set(entry, load_file(store, use, needs_alpha));
    return (int)json_integer_value(entry);
}

int store_color(texture_store *store, const texture_use *use)
{
    int number = load(store, use, false);
    if (!store->pictures[number].failure)
        return number;
    warn_once(store, "going on without a texture: %s", store->pictures[number].failure);
    return NO_TEXTURE;
}

static bool is_mask_like(texture_store *store, int number)
{
    const image *picture = &store->result->textures[number];
    int *known = &store->pictures[number].is_mask_like;
    bool has_black = false;
    bool has_white = false;
    for (size_t i = 0; i < texel_count(picture) && !*known; i++) {
        const uint8_t *texel = picture->pixels + 4 * i;
        *known = -(texel[0] != texel[1] || texel[0] != texel[2]);
        has_black |= texel[0] <= MASK_MARGIN;
        has_white |= texel[0] >= UINT8_MAX - MASK_MARGIN;
    }
    *known = *known ? *known : has_black && has_white ? 1 : -1;
    return *known > 0;
}

/* Many exporters name the colour texture as the opacity too, and mean its alpha. If it has none,
 * its dark colours are no holes. */
static texture_channel settle_channel(texture_store *store, const material_source *source,
                                      int number, bool *is_colors_alpha)
{
    if (source->opacity.channel != CHANNEL_UNSTATED)
        return source->opacity.channel;
    bool has_alpha = store->pictures[number].least_alpha < NEARLY_OPAQUE;
    bool is_color = source->color.name && (strcmp(source->color.name, source->opacity.name) == 0 ||
                                           is_same_file(store_path(store, &source->color),
                                                        store_path(store, &source->opacity)));
    *is_colors_alpha = is_color && (has_alpha || !is_mask_like(store, number));
    return has_alpha || *is_colors_alpha ? CHANNEL_ALPHA : CHANNEL_GREY;
}

static image make_mask(const image *from, bool was_linear, const texture_use *use)
{
    uint8_t opacities[UINT8_MAX + 1];
    for (int i = 0; i <= UINT8_MAX; i++) {
        double value =
            was_linear && use->channel != CHANNEL_ALPHA ? srgb_decode(i / 255.0) : i / 255.0;
        opacities[i] = (uint8_t)lround(UINT8_MAX * fmin(fmax(use->base + use->gain * value, 0), 1));
    }
    image mask = {from->width, from->height, allocate(texel_count(from), 4)};
    for (size_t i = 0; i < texel_count(from); i++) {
        const uint8_t *texel = from->pixels + 4 * i;
        mask.pixels[4 * i + 3] =
            opacities[use->channel == CHANNEL_GREY ? (texel[0] + texel[1] + texel[2] + 1) / 3
                                                   : texel[use->channel]];
    }
    return mask;
}

int store_mask(texture_store *store, const material_source *source)
{
    texture_use use = source->opacity;
    bool is_plain_alpha = use.channel == CHANNEL_ALPHA && use.base == 0 && use.gain == 1;
    int number = load(store, &use, is_plain_alpha);
    const char *failure = store->pictures[number].failure;
    if (failure && !(is_plain_alpha && has_any_extension(use.name, ".jpg .jpeg")))
        warn_once(store, "going on without a texture: %s; any holes in it are solid", failure);
    if (!store->result->textures[number].pixels)
        return NO_TEXTURE;
    bool is_colors_alpha = false;
    use.channel = settle_channel(store, source, number, &is_colors_alpha);
    if (is_colors_alpha && use.gain < 0) {
        use.base = 0;
        use.gain = 1;
    }
    /* OpenGL stores wrap modes with a texture, so a mask with other modes needs its own copy. */
    bool is_apart =
        source->color.name && memcmp(use.wraps, source->color.wraps, sizeof use.wraps) != 0;
    if (use.channel == CHANNEL_ALPHA && use.base == 0 && use.gain == 1 && !is_apart)
        return number;
    json_t *entry =
        entry_for(store, format_text("mask %d %d %a %a", number, use.channel, use.base, use.gain));
    if (json_integer_value(entry) >= 0)
        return (int)json_integer_value(entry);
    import_allow(TEXTURE_ALLOWANCE);
    return add_picture(
        store, entry,
        make_mask(&store->result->textures[number], store->pictures[number].was_linear, &use),
        (stored_picture){0});
}

int store_tint(texture_store *store, const material_source *source)
{
    bool has_opacity = source->opacity.name && (source->is_blended || source->cutoff > 0);
    int opacity = has_opacity ? store_mask(store, source) : NO_TEXTURE;
    if (opacity != NO_TEXTURE && store->pictures[opacity].least_alpha == UINT8_MAX)
        opacity = NO_TEXTURE;
    int color = source->color.name && source->transmission > 0 ? store_color(store, &source->color)
                                                               : NO_TEXTURE;
    if (opacity == NO_TEXTURE && color == NO_TEXTURE)
        return NO_TEXTURE;
    /* Meshes of one material share a picture. */
    const dvec3 *c = &source->look.color;
    const dvec3 *f = &source->dissolve_filter;
    json_t *entry =
        entry_for(store, format_text("tint %d %d %d %a %a %a %a %a %a %a %a %a", opacity, color,
                                     source->is_blended, source->alpha, source->cutoff,
                                     source->transmission, c->x, c->y, c->z, f->x, f->y, f->z));
    if (json_integer_value(entry) >= 0)
        return (int)json_integer_value(entry);
    import_allow(TEXTURE_ALLOWANCE);
    const image *pictures = store->result->textures;
    return add_picture(store, entry,
                       tint_picture(source, opacity == NO_TEXTURE ? NULL : &pictures[opacity],
                                    color == NO_TEXTURE ? NULL : &pictures[color]),
                       (stored_picture){0});
}

int store_hole(texture_store *store)
{
    json_t *entry = entry_for(store, format_text("hole"));
    return json_integer_value(entry) >= 0
               ? (int)json_integer_value(entry)
               : add_picture(store, entry, (image){1, 1, allocate(1, 4)}, (stored_picture){0});
}

void store_release(texture_store *store)
{
    model *m = store->result;
    bool *is_used = allocate(m->texture_count, sizeof *is_used);
    for (size_t i = 0; i < m->mesh_count && m->texture_count; i++) {
        const material *look = &m->meshes[i].look;
        if (look->texture.image != NO_TEXTURE)
            is_used[look->texture.image] = true;
        if (material_uses_mask(look))
            is_used[look->mask.image] = true;
        if (look->has_glow_texture)
            is_used[look->glow.image] = true;
        for (map_kind kind = 0; kind < MAP_KINDS; kind++)
            if (look->finish.maps[kind].is_used)
                is_used[look->finish.maps[kind].texture.image] = true;
    }
    for (size_t i = 0; i < store->picture_count; i++) {
        free(store->pictures[i].failure);
        if (is_used[i])
            continue;
        free(m->textures[i].pixels);
        m->textures[i] = (image){0};
    }
    for (size_t i = 0; i < store->path_count; i++)
        free(store->paths[i]);
    free((void *)store->paths);
    free(is_used);
    free(store->pictures);
    json_decref(store->known);
}
