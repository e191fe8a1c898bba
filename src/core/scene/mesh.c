/* The public functions of meshes, which keep checked copies of the caller's triangles. */
#include "base/rows.h"
#include "core/context/backend.h"
#include "core/context/checks.h"
#include "core/scene/scene.h"

static void copy_vertices(afsm_mesh *mesh, const afsm_array *source)
{
    dvec3 *vertices = mesh->vertices.data;
    aabb64 bounds = aabb64_empty();
    dvec3 sum = {0};
    for (uint32_t i = 0; i < mesh->vertex_count; i++) {
        dvec3 v = array_vector(source, i);
        vertices[i] = v;
        bounds = aabb64_grow(bounds, v);
        sum = dvec3_add(sum, v);
    }
    mesh->bounds = bounds;
    mesh->mean = dvec3_scale(sum, 1 / max_d(mesh->vertex_count, 1));
    mesh->roundoff = array_roundoff(source);
}

/* Drops the triangles that use a vertex twice. They can never have an area, and would keep the
 * triangles on either side from being linked as neighbours. */
static void copy_indices(afsm_mesh *mesh, const afsm_array *source)
{
    uint32_t(*triangles)[3] = mesh->indices.data;
    uint32_t kept = 0;
    for (size_t triangle = 0; triangle < mesh->triangle_count; triangle++) {
        uint32_t *own = triangles[kept];
        for (uint32_t corner = 0; corner < 3; corner++)
            own[corner] = array_index(source, triangle, corner);
        kept += own[0] != own[1] && own[1] != own[2] && own[2] != own[0];
    }
    mesh->triangle_count = kept;
}

/* Checks and copies vertices that are on the host, and points *vertices at the copy. Those in
 * device memory are left to the back end. */
static afsm_status take_vertices(afsm_mesh *mesh, afsm_array *vertices)
{
    afsm_context *context = mesh->scene->context;
    if (vertices->memory == AFSM_MEMORY_DEVICE) {
        mesh->bounds = aabb64_empty();
        mesh->roundoff = array_roundoff(vertices);
        return AFSM_OK;
    }
    TRY(afsm_check_values(context, vertices, mesh->vertex_count, "vertex"));
    TRY(afsm_reserve(context, &mesh->vertices, mesh->vertex_count, sizeof(dvec3)));
    copy_vertices(mesh, vertices);
    *vertices =
        (afsm_array){mesh->vertices.data, sizeof(dvec3), AFSM_FORMAT_FLOAT64, AFSM_MEMORY_HOST};
    return AFSM_OK;
}

static afsm_status fill_mesh(afsm_mesh *mesh, afsm_mesh_desc *desc)
{
    afsm_context *context = mesh->scene->context;
    const backend *device = context->backend;
    if (desc->indices.memory == AFSM_MEMORY_HOST) {
        TRY(afsm_reserve(context, &mesh->indices, mesh->triangle_count, 3 * sizeof(uint32_t)));
        TRY(afsm_check_index_values(context, &desc->indices, mesh->triangle_count,
                                    mesh->vertex_count));
        copy_indices(mesh, &desc->indices);
        /* Only the CPU's silhouettes use neighbours. A GPU could not read this host array. */
        if (desc->indices.data && afsm_working_memory(context) == AFSM_MEMORY_HOST)
            TRY(afsm_find_neighbours(mesh));
        desc->indices = (afsm_array){mesh->indices.data, 3 * sizeof(uint32_t), AFSM_FORMAT_UINT32,
                                     AFSM_MEMORY_HOST};
    }
    TRY(take_vertices(mesh, &desc->vertices));
    return device->store_mesh ? device->store_mesh(mesh, &desc->vertices, &desc->indices) : AFSM_OK;
}

afsm_status afsm_mesh_create(afsm_scene *scene, const afsm_mesh_desc *desc, afsm_mesh **mesh)
{
    if (mesh)
        *mesh = NULL;
    if (!scene)
        return AFSM_ERROR_ARGUMENT;
    afsm_context *context = scene->context;
    if (!mesh)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the place for the mesh is NULL");
    double start = afsm_now_ms();
    afsm_mesh_desc ours;
    TRY(afsm_take_descriptor(context, &ours, sizeof ours, desc, "afsm_mesh_desc"));
    if (ours.triangle_count > AFSM_MAX_TRIANGLES ||
        ours.vertex_count > 3 * (size_t)AFSM_MAX_TRIANGLES)
        return afsm_fail(
            context, AFSM_ERROR_LIMIT,
            "a mesh of %zu triangles and %zu vertices is past the limit of %u triangles",
            ours.triangle_count, ours.vertex_count, AFSM_MAX_TRIANGLES);
    TRY(afsm_check_vectors(context, &ours.vertices, ours.vertex_count, "vertices"));
    TRY(afsm_check_indices(context, &ours.indices, ours.triangle_count));

    afsm_mesh *made = afsm_new(context, sizeof *made);
    if (!made)
        return AFSM_ERROR_MEMORY;
    made->scene = scene;
    made->own.context = context;
    made->vertex_count = (uint32_t)ours.vertex_count;
    made->triangle_count = (uint32_t)ours.triangle_count;
    list_init(&made->instances);
    list_append(&scene->meshes, &made->link);
    afsm_status status = fill_mesh(made, &ours);
    if (status == AFSM_OK)
        *mesh = made;
    else
        afsm_mesh_destroy(made);
    afsm_charge(context, AFSM_STAGE_CASTERS, afsm_now_ms() - start);
    return status;
}

void afsm_mesh_destroy(afsm_mesh *mesh)
{
    if (!mesh)
        return;
    afsm_context *context = mesh->scene->context;
    LIST_FOR_EACH (instance, &mesh->instances)
        afsm_instance_destroy((afsm_instance *)instance);
    if (context->backend->release_mesh)
        context->backend->release_mesh(mesh);
    afsm_release_cutout(context, &mesh->cutout);
    afsm_release_translucency(context, &mesh->translucent);
    afsm_release_set(&mesh->own);
    list_remove(&mesh->link);
    afsm_release(context, &mesh->vertices);
    afsm_release(context, &mesh->indices);
    afsm_release(context, &mesh->neighbours);
    afsm_delete(context, mesh, sizeof *mesh);
}

afsm_status afsm_mesh_set_vertices(afsm_mesh *mesh, const afsm_array *vertices)
{
    if (!mesh)
        return AFSM_ERROR_ARGUMENT;
    afsm_context *context = mesh->scene->context;
    if (!vertices)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the vertices are NULL");
    double start = afsm_now_ms();
    afsm_array ours = *vertices;
    TRY(afsm_check_vectors(context, &ours, mesh->vertex_count, "vertices"));
    TRY(take_vertices(mesh, &ours));
    if (context->backend->store_mesh)
        TRY(context->backend->store_mesh(mesh, &ours, NULL));
    mesh->own.is_current = false;
    LIST_FOR_EACH (instance, &mesh->instances)
        afsm_note_move((afsm_instance *)instance);
    afsm_charge(context, AFSM_STAGE_CASTERS, afsm_now_ms() - start);
    return AFSM_OK;
}
