#include "scene/casters.h"
#include "scene/objects.h"

#include <stdlib.h>

bool succeeded(afsm_status status, const afsm_context *context, problem *why)
{
    return status == AFSM_OK || FAIL(why, "%s", afsm_context_message(context));
}

static const afsm_wrap wraps[] = {[WRAP_REPEAT] = AFSM_WRAP_REPEAT,
                                  [WRAP_CLAMP] = AFSM_WRAP_CLAMP,
                                  [WRAP_MIRROR] = AFSM_WRAP_MIRROR};

static afsm_status tint_mesh(const model *owner, const mesh *m, afsm_mesh *made)
{
    const material *look = &m->look;
    afsm_transmittance_desc desc = afsm_transmittance_desc_default();
    if (look->has_tint_texture) {
        const image *picture = &owner->textures[look->mask.image];
        desc = (afsm_transmittance_desc){
            sizeof desc,
            .texels = picture->pixels,
            .texel_stride = 4,
            .width = (uint32_t)picture->width,
            .height = (uint32_t)picture->height,
            .wraps = {wraps[look->mask.wraps[0]], wraps[look->mask.wraps[1]]},
            .uvs = mesh_mask_uv(m, 0)};
    }
    dvec3_store(desc.factor, look->transmittance);
    return afsm_mesh_set_transmittance(made, &desc);
}

static afsm_status cut_mesh(const model *owner, const mesh *m, afsm_mesh *made)
{
    const image *picture = &owner->textures[m->look.mask.image];
    afsm_cutout_desc desc = {sizeof desc,
                             mesh_mask_uv(m, 0),
                             .alpha = picture->pixels + 3,
                             .texel_stride = 4,
                             .width = (uint32_t)picture->width,
                             .height = (uint32_t)picture->height,
                             .wraps = {wraps[m->look.mask.wraps[0]], wraps[m->look.mask.wraps[1]]},
                             .threshold = m->look.mask_threshold};
    return afsm_mesh_set_cutout(made, &desc);
}

/* Files repeat a vertex for each of its normals. Welding lets the library see what is closed. A
 * cut-out's vertices keep their texture coordinates, and so stay apart. So do those that an
 * animation may part. */
static afsm_status add_mesh(afsm_scene *scene, const mesh *m, afsm_mesh **made)
{
    uint32_t *numbers = mesh_weld(m);
    for (uint32_t v = 0; v < m->vertex_count && (material_uses_mask(&m->look) || m->is_deformed);
         v++)
        numbers[v] = v;
    size_t row_bytes = m->precise ? sizeof *m->precise : sizeof *m->positions;
    const char *rows = m->precise ? (const char *)m->precise : (const char *)m->positions;
    char *positions = allocate(m->vertex_count, row_bytes);
    uint32_t count = 0;
    for (uint32_t v = 0; v < m->vertex_count; v++) {
        memcpy(positions + count * row_bytes, rows + v * row_bytes, row_bytes);
        numbers[v] = numbers[v] == v ? count++ : numbers[numbers[v]];
    }
    uint32_t *indices = allocate(m->triangle_count, 3 * sizeof *indices);
    for (size_t i = 0; i < 3 * m->triangle_count; i++)
        indices[i] = numbers[m->triangles[i / 3][i % 3]];
    afsm_mesh_desc desc = afsm_mesh_desc_default();
    desc.vertices.data = positions;
    desc.vertices.format = m->precise ? AFSM_FORMAT_FLOAT64 : AFSM_FORMAT_FLOAT32;
    desc.vertex_count = count;
    desc.indices.data = indices;
    desc.triangle_count = m->triangle_count;
    afsm_status status = afsm_mesh_create(scene, &desc, made);
    free(indices);
    free(positions);
    free(numbers);
    return status;
}

static bool casts_nothing(const world *w, const mesh *m)
{
    return m->look.is_clear && w->clear == CLEAR_NONE;
}

/* One that casts nothing is there all the same, so that its instances keep their IDs. */
static afsm_status add_piece_mesh(afsm_scene *scene, const world *w, const piece *p,
                                  afsm_mesh **made)
{
    if (casts_nothing(w, p->mesh))
        return add_mesh(scene, &(mesh){0}, made);
    afsm_status status = add_mesh(scene, p->mesh, made);
    const model *owner = &w->models[p->instance->model];
    if (status == AFSM_OK && p->mesh->look.mask_threshold)
        status = cut_mesh(owner, p->mesh, *made);
    return status == AFSM_OK && p->mesh->look.is_tinted ? tint_mesh(owner, p->mesh, *made) : status;
}

/* Gives the library a piece's mesh, or the vertices of its latest pose. */
static afsm_status update_mesh(caster_set *set, const world *w, const piece *p)
{
    afsm_mesh **made = &set->meshes[p->mesh_number];
    uint64_t pose_count = w->models[p->instance->model].pose_count;
    bool is_stale = set->pose_counts[p->mesh_number] != pose_count;
    set->pose_counts[p->mesh_number] = pose_count;
    if (!*made)
        return add_piece_mesh(set->scene, w, p, made);
    return is_stale && p->mesh->is_deformed && !casts_nothing(w, p->mesh)
               ? afsm_mesh_set_vertices(*made, &(afsm_array){.data = p->mesh->positions})
               : AFSM_OK;
}

static int compare_places(const placed_caster *a, const placed_caster *b)
{
    if (a->mesh_number != b->mesh_number)
        return a->mesh_number < b->mesh_number ? -1 : 1;
    for (size_t i = 0; i < COUNT_OF(a->to_origin.m); i++)
        if (a->to_origin.m[i] != b->to_origin.m[i])
            return a->to_origin.m[i] < b->to_origin.m[i] ? -1 : 1;
    return 0;
}

static int order_by_place(const void *a, const void *b)
{
    return compare_places(a, b);
}

/* Leaves no handle in the list. `listed` may be NULL. */
static placed_caster take_over(placed_caster *listed)
{
    placed_caster taken = listed ? *listed : (placed_caster){0};
    if (listed)
        listed->handle = NULL;
    return taken;
}

/* `before` has no handle if the instance is new. */
static afsm_status update_instance(const caster_set *set, placed_caster before, placed_caster *now)
{
    afsm_status status = AFSM_OK;
    now->handle = before.handle;
    if (!before.handle)
        status =
            afsm_instance_create(set->meshes[now->mesh_number], now->to_origin.m, &now->handle);
    else if (compare_places(&before, now) != 0)
        status = afsm_instance_set_transform(now->handle, now->to_origin.m);
    if (status == AFSM_OK && (!before.handle || before.id != now->id))
        status = afsm_instance_set_id(now->handle, now->id);
    if (status == AFSM_OK && (!before.handle || before.mask != now->mask))
        status = afsm_instance_set_mask(now->handle, now->mask);
    /* After a failure, the next update makes the instance anew. */
    if (status != AFSM_OK) {
        afsm_instance_destroy(now->handle);
        now->handle = NULL;
    }
    return status;
}

/* While pieces only move, each keeps its instance. When some come or go, an instance goes to the
 * piece that is where it is, so that the library has to rebuild nothing for the others. */
static afsm_status follow_world(caster_set *set, const world *w)
{
    size_t count = 0;
    piece *pieces = world_simplified_pieces(w, set->simple, &count);
    bool keeps_order = count == set->count;
    for (size_t i = 0; i < count && keeps_order; i++)
        keeps_order = pieces[i].mesh_number == set->placed[i].mesh_number;
    if (!keeps_order && set->count > 0)
        qsort(set->placed, set->count, sizeof *set->placed, order_by_place);
    object_list objects = objects_of(w);
    placed_caster *placed = allocate(count, sizeof *placed);
    afsm_status status = AFSM_OK;
    for (size_t i = 0; i < count && status == AFSM_OK; i++) {
        const piece *p = &pieces[i];
        placed[i] = (placed_caster){NULL, p->mesh_number, piece_from(p, set->origin),
                                    objects.of_piece[i], ~p->instance->cleared_mask};
        placed_caster *before = keeps_order ? &set->placed[i] : NULL;
        if (!keeps_order && set->count > 0)
            before = bsearch(&placed[i], set->placed, set->count, sizeof *before, order_by_place);
        status = update_mesh(set, w, p);
        if (status == AFSM_OK)
            status = update_instance(set, take_over(before), &placed[i]);
    }
    for (size_t i = 0; i < set->count; i++)
        afsm_instance_destroy(set->placed[i].handle);
    free(set->placed);
    set->placed = placed;
    set->count = count;
    set->revision = status == AFSM_OK ? w->revision : w->revision - 1;
    objects_free(&objects);
    free(pieces);
    return status;
}

bool caster_set_make_simplified(afsm_context *context, const world *w, const stand_ins *simple,
                                dvec3 origin, caster_set *set, problem *why)
{
    *set = (caster_set){.meshes = allocate(world_mesh_count(w), sizeof(afsm_mesh *)),
                        .pose_counts = allocate(world_mesh_count(w), sizeof *set->pose_counts),
                        .simple = simple,
                        .origin = origin};
    return succeeded(afsm_scene_create(context, &set->scene), context, why) &&
           succeeded(follow_world(set, w), context, why);
}

bool caster_set_make(afsm_context *context, const world *w, dvec3 origin, caster_set *set,
                     problem *why)
{
    return caster_set_make_simplified(context, w, NULL, origin, set, why);
}

bool caster_set_update(caster_set *set, afsm_context *context, const world *w, problem *why)
{
    return set->revision == w->revision || succeeded(follow_world(set, w), context, why);
}

void caster_set_free(caster_set *set)
{
    afsm_scene_destroy(set->scene);
    free(set->meshes);
    free(set->pose_counts);
    free(set->placed);
    *set = (caster_set){0};
}
