#include "formats/texture_store.h"

#include <stdlib.h>

/* The cutoff of formats that give none, and of blended materials under --transparent mask. */
#define HALF_ALPHA 0.5
/* Coordinates may pass a picture's edge by this share of it, for their few digits. */
#define EDGE_SLACK 1e-3

/* A mesh's layout whose transform may be one that tiles its texture. */
typedef struct pending_layout {
    size_t mesh;
    transform to_texture;
} pending_layout;

texture_use texture_use_make(const char *name)
{
    return (texture_use){name, .to_texture = transform_identity(), .channel = CHANNEL_UNSTATED,
                         .gain = 1};
}

transform upward_uv_transform(const double *scale, const double *offset)
{
    return transform_scale_move(dvec3_make(scale[0], scale[1], 1),
                                dvec3_make(offset[0], 1 - scale[1] - offset[1], 0));
}

void material_take_usual_alpha(material_source *source)
{
    source->is_blended = source->alpha < 1;
    /* 3ds Max writes an alpha of 0 where a texture takes its place. */
    if (source->alpha <= 0 && source->opacity.name)
        source->alpha = 1;
    if (!source->opacity.name) {
        source->opacity = source->color;
        source->opacity.channel = CHANNEL_ALPHA;
        source->opacity.base = 0;
        source->opacity.gain = 1;
    }
    source->cutoff = HALF_ALPHA;
}

static void move_pair(const transform *to_texture, double u, double v, float *pair)
{
    dvec3 moved = dvec3_transform(to_texture->m, dvec3_make(u, v, 0));
    pair[0] = (float)moved.x;
    pair[1] = (float)moved.y;
}

/* Leaves NULL in `to` if the mesh has no such set. */
static bool read_moved(uv_source uvs, uint32_t set, const transform *to_texture, size_t count,
                       float (**to)[2])
{
    double *pairs = NULL;
    bool is_read = uvs.read(uvs.user, set, &pairs);
    *to = is_read && pairs ? allocate(count, sizeof **to) : NULL;
    for (size_t i = 0; *to && i < count; i++)
        move_pair(to_texture, pairs[2 * i], pairs[2 * i + 1], (*to)[i]);
    free(pairs);
    return is_read;
}

static texture_binding bind(texture_store *store, const texture_use *use, int picture)
{
    if (picture != NO_TEXTURE && use->ignored)
        warn_once(store, "%.200s: afsm does not honour this texture's %s", use->name, use->ignored);
    return (texture_binding){picture, {use->wraps[0], use->wraps[1]}};
}

static const char *trouble_with_mask(const image *picture, float (*uvs)[2], size_t count)
{
    if (picture->width > (int)AFSM_MAX_CUTOUT_SIDE || picture->height > (int)AFSM_MAX_CUTOUT_SIDE)
        return "its picture is too large";
    for (size_t i = 0; uvs && i < 2 * count; i++)
        if (!(fabsf(uvs[i / 2][i % 2]) <= AFSM_MAX_UV))
            return "a texture coordinate is too large, or not a number";
    return uvs ? NULL : "it has no texture coordinates";
}

/* The mask shares the colour's coordinates if it can. */
static void keep_mask_uvs(mesh *m, float (*uvs)[2])
{
    if (!m->uvs)
        m->uvs = uvs;
    else if (memcmp((const char *)m->uvs, (const char *)uvs, m->vertex_count * sizeof *uvs) != 0)
        m->mask_uvs = uvs;
    else
        free(uvs);
}

static bool apply_mask(texture_store *store, const material_source *source, double cutoff,
                       uv_source uvs, mesh *m)
{
    const texture_use *use = &source->opacity;
    if (cutoff > 1) {
        m->look.mask = (texture_binding){.image = store_hole(store)};
        m->look.mask_threshold = 1;
        keep_mask_uvs(m, allocate(m->vertex_count, sizeof *m->uvs));
        return true;
    }
    int picture = use->name && cutoff > 0 ? store_mask(store, source) : NO_TEXTURE;
    uint32_t threshold = (uint32_t)max_d(ceil(UINT8_MAX * cutoff), 1);
    if (picture == NO_TEXTURE || store->pictures[picture].least_alpha >= threshold)
        return true;
    float(*own)[2] = NULL;
    if (!read_moved(uvs, use->uv_set, &use->to_texture, m->vertex_count, &own))
        return false;
    const char *trouble =
        trouble_with_mask(&store->result->textures[picture], own, m->vertex_count);
    if (trouble) {
        warn_once(store, "a cut-out casts a solid shadow: %s", trouble);
        free(own);
        return true;
    }
    m->look.mask = bind(store, use, picture);
    m->look.mask_threshold = threshold;
    keep_mask_uvs(m, own);
    return true;
}

static bool apply_tint(texture_store *store, const material_source *source, uv_source uvs, mesh *m)
{
    tint_evenly(source, &m->look);
    int picture = store_tint(store, source);
    if (picture == NO_TEXTURE)
        return true;
    const texture_use *use = source->opacity.name ? &source->opacity : &source->color;
    float(*own)[2] = NULL;
    if (!read_moved(uvs, use->uv_set, &use->to_texture, m->vertex_count, &own))
        return false;
    const char *trouble =
        trouble_with_mask(&store->result->textures[picture], own, m->vertex_count);
    if (trouble) {
        warn_once(store, "a translucent material goes without its texture: %s", trouble);
        free(own);
        return true;
    }
    m->look.has_tint_texture = true;
    m->look.transmittance = dvec3_make(1, 1, 1);
    m->look.cover = 1;
    m->look.mask = bind(store, use, picture);
    keep_mask_uvs(m, own);
    return true;
}

/* After the colour's coordinates are read, since the texture has to share those. */
static void apply_glow(texture_store *store, const material_source *source,
                       const texture_use *color, mesh *m)
{
    const texture_use *use = &source->glow;
    if (!use->name || !material_shines(&m->look))
        return;
    bool is_placed = m->uvs && use->uv_set == color->uv_set;
    for (size_t i = 0; i < COUNT_OF(use->to_texture.m); i++)
        is_placed &= use->to_texture.m[i] == color->to_texture.m[i];
    if (!is_placed)
        warn_once(store,
                  "a material does not shine: its emissive texture lies otherwise than its colour");
    m->look.glow = bind(store, use, is_placed ? store_color(store, use) : NO_TEXTURE);
    m->look.has_glow_texture = m->look.glow.image != NO_TEXTURE;
    m->look.emission = m->look.has_glow_texture ? m->look.emission : (dvec3){0};
}

/* Maps may each have their own transform, and take up to two sets of coordinates between them. */
static bool apply_maps(texture_store *store, const material_source *source, uv_source uvs, mesh *m)
{
    uint32_t sets[2];
    int set_count = 0;
    for (map_kind kind = 0; kind < MAP_KINDS; kind++) {
        const texture_use *use = &source->maps[kind];
        int picture = use->name ? store_color(store, use) : NO_TEXTURE;
        double *pairs = NULL;
        if (picture == NO_TEXTURE)
            continue;
        if (!uvs.read(uvs.user, use->uv_set, &pairs)) {
            free(pairs);
            return false;
        }
        int slot = 0;
        while (slot < set_count && sets[slot] != use->uv_set)
            slot++;
        if (!pairs || slot == (int)COUNT_OF(sets)) {
            warn_once(store, "%.200s: going on without this map: %s", use->name,
                      pairs ? "its material's maps take three sets of texture coordinates"
                            : "its mesh lacks the texture coordinates");
            free(pairs);
            continue;
        }
        sets[slot] = use->uv_set;
        set_count += slot == set_count;
        m->map_uvs = m->map_uvs ? m->map_uvs : allocate(m->vertex_count, sizeof *m->map_uvs);
        for (size_t i = 0; i < 2 * m->vertex_count; i++)
            m->map_uvs[i / 2][2 * (size_t)slot + i % 2] = (float)pairs[i];
        free(pairs);
        const double *t = use->to_texture.m;
        m->look.finish.maps[kind] = (surface_map){
            true,
            bind(store, use, picture),
            slot,
            {{(float)t[0], (float)t[1], (float)t[3]}, {(float)t[4], (float)t[5], (float)t[7]}}};
    }
    return true;
}

/* Whether coordinates, once transformed, lie within one copy of the picture. */
static bool fit_one_picture(const transform *to_texture, const float *pairs, size_t count)
{
    aabb64 box = aabb64_empty();
    for (size_t i = 0; i < count; i++)
        box = aabb64_grow(
            box, dvec3_transform(to_texture->m, dvec3_make(pairs[2 * i], pairs[2 * i + 1], 0)));
    return box.high.x - EDGE_SLACK <= floor(box.low.x + EDGE_SLACK) + 1 &&
           box.high.y - EDGE_SLACK <= floor(box.low.y + EDGE_SLACK) + 1;
}

/* A bake is laid out as the texture whose place it takes. */
static bool apply_layout(texture_store *store, const material_source *source, uv_source uvs,
                         mesh *m)
{
    static const float square[] = {0, 0, 1, 0, 0, 1, 1, 1};
    const transform identity = transform_identity();
    uint32_t set = store->wanted.atlas_set;
    const texture_use *use = source->color.name ? &source->color : &source->opacity;
    const transform *to_texture = source->baked_to                  ? source->baked_to
                                  : use->name && use->uv_set == set ? &use->to_texture
                                                                    : &identity;
    bool may_tile = !uvs.is_quantised && !fit_one_picture(to_texture, square, 4);
    m->to_atlas = may_tile ? identity : *to_texture;
    if (!read_moved(uvs, set, &m->to_atlas, m->vertex_count, &m->atlas))
        return false;
    if (may_tile && m->atlas)
        *APPEND(store->layouts, store->layout_count) =
            (pending_layout){(size_t)(m - store->result->meshes), *to_texture};
    return true;
}

bool material_apply(texture_store *store, const material_source *source, uv_source uvs, mesh *m)
{
    const import_options *wanted = &store->wanted;
    bool is_masked_blend = source->is_blended && wanted->clear == CLEAR_MASK;
    m->look = source->look;
    m->look.texture.image = NO_TEXTURE;
    m->look.is_clear = source->is_glass || (source->is_blended && !is_masked_blend);
    const texture_use plain = texture_use_make(NULL);
    const texture_use *color = source->color.name  ? &source->color
                               : source->glow.name ? &source->glow
                                                   : &plain;
    if (wanted->wants_textures) {
        if (source->color.name)
            m->look.texture = bind(store, color, store_color(store, color));
        if (!read_moved(uvs, color->uv_set, &color->to_texture, m->vertex_count, &m->uvs))
            return false;
        apply_glow(store, source, color, m);
        if (!apply_maps(store, source, uvs, m))
            return false;
    }
    double cutoff = is_masked_blend ? HALF_ALPHA / max_d(source->alpha, DBL_MIN) : source->cutoff;
    bool is_tinted =
        wanted->clear == CLEAR_TINT && (source->is_blended || source->transmission > 0);
    return (is_tinted ? apply_tint(store, source, uvs, m)
                      : wanted->is_opaque || apply_mask(store, source, cutoff, uvs, m)) &&
           (!wanted->wants_atlas || apply_layout(store, source, uvs, m));
}

/* If coordinates fit one picture, a transform that repeats it would make the bake overlap itself.
 * All such meshes go the same way, since they share one picture. */
static void settle_layouts(const texture_store *store)
{
    const transform identity = transform_identity();
    const pending_layout *end = store->layouts + store->layout_count;
    for (const pending_layout *p = store->layouts; p < end; p++) {
        const mesh *m = &store->result->meshes[p->mesh];
        if (!fit_one_picture(&p->to_texture, m->atlas[0], m->vertex_count) &&
            fit_one_picture(&identity, m->atlas[0], m->vertex_count)) {
            tell("note: %s: a texture's transform repeats it or runs past its edge, so texels "
                 "follow the coordinates "
                 "without that transform",
                 store->result->source);
            return;
        }
    }
    for (const pending_layout *p = store->layouts; p < end; p++) {
        mesh *m = &store->result->meshes[p->mesh];
        m->to_atlas = p->to_texture;
        for (size_t i = 0; i < m->vertex_count; i++)
            move_pair(&p->to_texture, m->atlas[i][0], m->atlas[i][1], m->atlas[i]);
    }
}

void texture_store_finish(texture_store *store)
{
    if (store->layouts)
        settle_layouts(store);
    free(store->layouts);
    store_release(store);
    *store = (texture_store){0};
}
