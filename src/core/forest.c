/* Chooses which meshes go into a scene's forest, and keeps that up to date. */
#include "core/backend.h"
#include "core/checks.h"
#include "core/scene.h"

/* Copies of triangles are the faster to query, but each takes 260 bytes and is touched by every
 * move. Past this many, repeated meshes are shared instead. They then stay so down to half of it.
 */
#define MOST_COPIES 4000000U

/* A mesh that lives on the device would have to come back to the host after each change. */
static bool may_be_shared(const afsm_mesh *mesh)
{
    return mesh->instance_count > 1 && mesh->indices.data && !aabb64_is_empty(mesh->bounds);
}

void afsm_choose_forest(afsm_scene *scene)
{
    uint64_t copies = 0;
    LIST_FOR_EACH (link, &scene->meshes) {
        const afsm_mesh *mesh = (const afsm_mesh *)link;
        if (may_be_shared(mesh) && !mesh->cut.view.texels)
            copies += (uint64_t)(mesh->instance_count - 1) * mesh->triangle_count;
    }
    scene_forest *trees = &scene->trees;
    trees->shares = copies > (trees->shares ? MOST_COPIES / 2 : MOST_COPIES);
    bool is_forced = scene->context->forced_strategy == STRATEGY_FOREST;
    LIST_FOR_EACH (link, &scene->meshes) {
        afsm_mesh *mesh = (afsm_mesh *)link;
        bool is_shared = is_forced ? mesh->indices.data && !aabb64_is_empty(mesh->bounds)
                                   : trees->shares && may_be_shared(mesh);
        bool belongs = mesh->triangle_count > 0 &&
                       (mesh->cut.view.texels || (is_shared && !scene->is_copied_out));
        scene->has_new_triangles |= belongs != mesh->is_in_forest && mesh->instance_count > 0;
        mesh->is_in_forest = belongs;
    }
}

static afsm_status fetch(afsm_context *context, buffer *to, const buffer *from, size_t bytes)
{
    TRY(afsm_reserve(context, to, bytes, 1));
    return afsm_copy_out(context, &(afsm_output){to->data, bytes, AFSM_MEMORY_HOST, 0}, from->data,
                         0, bytes, 1);
}

static afsm_status grow_tree(afsm_mesh *mesh)
{
    afsm_context *context = mesh->scene->context;
    if (mesh->has_tree)
        return AFSM_OK;
    buffer fetched[2] = {{0}};
    afsm_status status = AFSM_OK;
    if (aabb64_is_empty(mesh->bounds))
        status =
            fetch(context, &fetched[0], &mesh->device_vertices, mesh->vertex_count * sizeof(dvec3));
    if (!mesh->indices.data && status == AFSM_OK)
        status = fetch(context, &fetched[1], &mesh->device_indices,
                       (size_t)mesh->triangle_count * 3 * sizeof(uint32_t));
    afsm_array vertices = {fetched[0].data ? fetched[0].data : mesh->vertices.data, sizeof(dvec3),
                           AFSM_FORMAT_FLOAT64, AFSM_MEMORY_HOST};
    if (fetched[0].data && status == AFSM_OK)
        status = afsm_check_values(context, &vertices, mesh->vertex_count, "vertex");
    if (status == AFSM_OK)
        status = afsm_build_mesh_tree(context, &mesh->tree, vertices.data,
                                      fetched[1].data ? fetched[1].data : mesh->indices.data,
                                      mesh->triangle_count);
    afsm_release(context, &fetched[0]);
    afsm_release(context, &fetched[1]);
    mesh->has_tree = status == AFSM_OK;
    return status;
}

static afsm_status plant(const afsm_instance *instance, uint32_t mesh_number,
                         forest_instance *planted, aabb64 *box)
{
    const afsm_mesh *mesh = instance->mesh;
    const double *m = instance->transform;
    dvec3 largest = aabb64_magnitude(mesh->tree.bounds);
    memcpy(planted->transform, m, sizeof planted->transform);
    planted->magnitude = dvec3_max_norm(
        dvec3_add(dvec3_transform_size(m, largest), dvec3_abs(dvec3_make(m[3], m[7], m[11]))));
    planted->vertex_error = dvec3_max_norm(corner_error(m, largest, mesh->roundoff));
    planted->mesh = mesh_number;
    *box = aabb64_transform(m, mesh->tree.bounds);
    return afsm_check_placed_bounds(mesh->scene->context, *box);
}

/* With room to spare, so that adding one instance after another does not allocate each time. */
static afsm_status reserve_growing(afsm_context *context, buffer *memory, size_t count, size_t size)
{
    return count * size <= memory->capacity
               ? AFSM_OK
               : afsm_reserve(context, memory, count + count / 4, size);
}

afsm_status afsm_commit_forest(afsm_scene *scene)
{
    afsm_context *context = scene->context;
    scene_forest *trees = &scene->trees;
    size_t mesh_count = 0;
    size_t count = 0;
    LIST_FOR_EACH (link, &scene->meshes) {
        const afsm_mesh *mesh = (const afsm_mesh *)link;
        mesh_count += mesh->is_in_forest;
        count += mesh->is_in_forest ? mesh->instance_count : 0;
    }
    trees->view = (forest){0};
    if (count == 0)
        return AFSM_OK;
    TRY(reserve_growing(context, &trees->meshes.host, mesh_count, sizeof(forest_mesh)));
    TRY(reserve_growing(context, &trees->instances.host, count, sizeof(forest_instance)));
    TRY(reserve_growing(context, &trees->boxes, count, sizeof(aabb64)));
    uint32_t meshes = 0;
    uint32_t planted = 0;
    LIST_FOR_EACH (mesh_link, &scene->meshes) {
        afsm_mesh *mesh = (afsm_mesh *)mesh_link;
        if (!mesh->is_in_forest || mesh->instance_count == 0)
            continue;
        TRY(grow_tree(mesh));
        LIST_FOR_EACH (link, &mesh->instances) {
            if (((const afsm_instance *)link)->is_culled)
                continue;
            TRY(plant((const afsm_instance *)link, meshes,
                      (forest_instance *)trees->instances.host.data + planted,
                      (aabb64 *)trees->boxes.data + planted));
            planted++;
            trees->view.solid_triangles += mesh->cut.view.texels ? 0 : mesh->triangle_count;
            trees->view.has_cutouts |= mesh->cut.view.texels != NULL;
        }
        placement first = afsm_placement_of((const afsm_instance *)mesh->instances.next, 0);
        ((forest_mesh *)trees->meshes.host.data)[meshes++] =
            (forest_mesh){mesh->tree.view,      first.vertices, first.indices,
                          mesh->triangle_count, mesh->roundoff, mesh->cut.view};
    }
    if (planted == 0)
        return AFSM_OK;
    TRY(afsm_build_top_tree(context, &trees->top, trees->boxes.data, planted));
    TRY(afsm_mirror(context, &trees->meshes, meshes * sizeof(forest_mesh),
                    (const void **)&trees->view.meshes));
    TRY(afsm_mirror(context, &trees->instances, planted * sizeof(forest_instance),
                    (const void **)&trees->view.instances));
    trees->view.top = trees->top.view;
    trees->view.bounds = trees->top.bounds;
    trees->view.instance_count = planted;
    return AFSM_OK;
}

void afsm_release_forest(afsm_scene *scene)
{
    afsm_context *context = scene->context;
    scene_forest *trees = &scene->trees;
    afsm_release_tree(context, &trees->top);
    afsm_release_twin(context, &trees->meshes);
    afsm_release_twin(context, &trees->instances);
    afsm_release_twin(context, &trees->fans);
    afsm_release(context, &trees->boxes);
    if (trees->masks.data)
        context->backend->release(context, &trees->masks);
}
