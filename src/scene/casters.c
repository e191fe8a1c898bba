#include "scene/casters.h"
#include "scene/objects.h"

#include <stdlib.h>

bool succeeded(afsm_status status, const afsm_context *context, problem *why)
{
    return status == AFSM_OK || FAIL(why, "%s", afsm_context_message(context));
}

/* Files repeat a vertex for each of its normals. Welding lets the library see what is closed. */
static afsm_status add_mesh(afsm_scene *scene, const mesh *m, afsm_mesh **made)
{
    uint32_t *numbers = mesh_weld(m);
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

bool caster_set_make(afsm_context *context, const world *w, dvec3 origin, caster_set *set,
                     problem *why)
{
    size_t count = 0;
    piece *pieces = world_pieces(w, &count);
    afsm_mesh **meshes = allocate(world_mesh_count(w), sizeof(afsm_mesh *));
    set->instances = allocate(count, sizeof(afsm_instance *));
    object_list objects = objects_of(w);
    afsm_status status = afsm_scene_create(context, &set->scene);
    for (size_t i = 0; i < count && status == AFSM_OK; i++) {
        afsm_mesh **made = &meshes[pieces[i].mesh_number];
        transform placed = piece_from(&pieces[i], origin);
        if (!*made)
            status = add_mesh(set->scene, pieces[i].mesh, made);
        if (status == AFSM_OK)
            status = afsm_instance_create(*made, placed.m, &set->instances[i]);
        if (status == AFSM_OK)
            status = afsm_instance_set_id(set->instances[i], objects.of_piece[i]);
    }
    objects_free(&objects);
    free(meshes);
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
    free(set->instances);
    *set = (caster_set){0};
}
