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
 * cut-out's vertices keep their texture coordinates, and so stay apart. */
static afsm_status add_mesh(afsm_scene *scene, const mesh *m, afsm_mesh **made)
{
    uint32_t *numbers = mesh_weld(m);
    for (uint32_t v = 0; v < m->vertex_count && material_uses_mask(&m->look); v++)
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

/* One that casts nothing is there all the same, so that its instances keep their IDs. */
static afsm_status add_piece_mesh(afsm_scene *scene, const world *w, const piece *p,
                                  afsm_mesh **made)
{
    if (p->mesh->look.is_clear && w->clear == CLEAR_NONE)
        return add_mesh(scene, &(mesh){0}, made);
    afsm_status status = add_mesh(scene, p->mesh, made);
    const model *owner = &w->models[p->instance->model];
    if (status == AFSM_OK && p->mesh->look.mask_threshold)
        status = cut_mesh(owner, p->mesh, *made);
    return status == AFSM_OK && p->mesh->look.is_tinted ? tint_mesh(owner, p->mesh, *made) : status;
}

bool caster_set_make(afsm_context *context, const world *w, dvec3 origin, caster_set *set,
                     problem *why)
{
    size_t count = 0;
    piece *pieces = world_pieces(w, &count);
    set->meshes = allocate(world_mesh_count(w), sizeof(afsm_mesh *));
    set->instances = allocate(count, sizeof(afsm_instance *));
    object_list objects = objects_of(w);
    afsm_status status = afsm_scene_create(context, &set->scene);
    for (size_t i = 0; i < count && status == AFSM_OK; i++) {
        afsm_mesh **made = &set->meshes[pieces[i].mesh_number];
        transform placed = piece_from(&pieces[i], origin);
        if (!*made)
            status = add_piece_mesh(set->scene, w, &pieces[i], made);
        if (status == AFSM_OK)
            status = afsm_instance_create(*made, placed.m, &set->instances[i]);
        if (status == AFSM_OK)
            status = afsm_instance_set_id(set->instances[i], objects.of_piece[i]);
        if (status == AFSM_OK)
            status = afsm_instance_set_mask(set->instances[i], ~pieces[i].instance->cleared_mask);
    }
    objects_free(&objects);
    free(pieces);
    return succeeded(status, context, why);
}

afsm_status caster_set_place(const caster_set *set, const piece *pieces, size_t count, dvec3 origin)
{
    afsm_status status = AFSM_OK;
    for (size_t i = 0; i < count && status == AFSM_OK; i++) {
        transform placed = piece_from(&pieces[i], origin);
        if (pieces[i].instance->motion.speed != 0)
            status = afsm_instance_set_transform(set->instances[i], placed.m);
    }
    return status;
}

void caster_set_free(caster_set *set)
{
    afsm_scene_destroy(set->scene);
    free(set->meshes);
    free(set->instances);
    *set = (caster_set){0};
}
