/* Scenes, and committing what changed in them. */
#include "core/scene.h"
#include "base/rows.h"
#include "core/backend.h"
#include "core/light.h"

#include <unistd.h>

#define COPIED_TRIANGLE_BYTES 260

afsm_status afsm_scene_create(afsm_context *context, afsm_scene **scene)
{
    if (scene)
        *scene = NULL;
    if (!context)
        return AFSM_ERROR_ARGUMENT;
    if (!scene)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the place for the scene is NULL");
    afsm_scene *made = afsm_new(context, sizeof *made);
    if (!made)
        return AFSM_ERROR_MEMORY;
    made->context = context;
    made->has_new_triangles = true;
    list_init(&made->meshes);
    list_append(&context->scenes, &made->link);
    *scene = made;
    return AFSM_OK;
}

void afsm_scene_destroy(afsm_scene *scene)
{
    if (!scene)
        return;
    afsm_context *context = scene->context;
    LIST_FOR_EACH (mesh, &scene->meshes)
        afsm_mesh_destroy((afsm_mesh *)mesh);
    context->backend->release_scene(scene);
    afsm_release_forest(scene);
    list_remove(&scene->link);
    afsm_release(context, &scene->placements);
    afsm_delete(context, scene, sizeof *scene);
}

void afsm_note_change(const afsm_mesh *mesh, bool is_move)
{
    afsm_scene *scene = mesh->scene;
    scene->has_forest_changes = true;
    scene->has_moved |= !mesh->is_in_forest && is_move;
    scene->has_new_triangles |= !mesh->is_in_forest && !is_move;
    scene->is_copied_out = false;
}

afsm_status afsm_reserve_placements(const afsm_scene *scene, bool takes_forest, buffer *placements)
{
    size_t count = 0;
    size_t triangles = 0;
    LIST_FOR_EACH (link, &scene->meshes) {
        const afsm_mesh *mesh = (const afsm_mesh *)link;
        size_t own = mesh->is_in_forest && !takes_forest ? 0 : mesh->instance_count;
        count += own;
        triangles += own * mesh->triangle_count;
    }
    if (triangles > AFSM_MAX_TRIANGLES)
        return afsm_fail(scene->context, AFSM_ERROR_LIMIT,
                         "the scene's instances have %zu triangles, past the limit of %u",
                         triangles, AFSM_MAX_TRIANGLES);
    return afsm_reserve(scene->context, placements, count, sizeof(placement));
}

placement afsm_placement_of(const afsm_instance *instance, uint32_t first_triangle)
{
    const afsm_mesh *mesh = instance->mesh;
    bool is_on_device = mesh->device_vertices.data;
    placement placed = {.roundoff = mesh->roundoff,
                        .vertices = is_on_device ? mesh->device_vertices.data : mesh->vertices.data,
                        .indices = is_on_device ? mesh->device_indices.data : mesh->indices.data,
                        .neighbours = mesh->neighbours.data,
                        .cut = mesh->cut.view,
                        .first_triangle = first_triangle,
                        .id = instance->id};
    memcpy(placed.transform, instance->transform, sizeof placed.transform);
    return placed;
}

static void place(afsm_scene *scene, const afsm_instance *instance)
{
    const afsm_mesh *mesh = instance->mesh;
    ((placement *)scene->placements.data)[scene->placement_count++] =
        afsm_placement_of(instance, scene->caster_count);
    scene->caster_count += mesh->triangle_count;
}

afsm_status afsm_check_placed_bounds(afsm_context *context, aabb64 bounds)
{
    /* The bounds are widened by their rounding, which must not tip a vertex past the limit. The
     * limit has room to spare, so a float's rounding stands for theirs. */
    if (!aabb64_is_empty(bounds) &&
        !is_usable_vector(dvec3_scale(aabb64_magnitude(bounds), 1 - FLOAT_ROUNDOFF)))
        return afsm_fail(context, AFSM_ERROR_LIMIT,
                         "a transform takes vertices past the limit of %g", AFSM_MAX_COORDINATE);
    return AFSM_OK;
}

static afsm_status place_instances(afsm_scene *scene)
{
    TRY(afsm_reserve_placements(scene, false, &scene->placements));
    scene->placement_count = scene->caster_count = 0;
    aabb64 bounds = aabb64_empty();
    dvec3 sum = {0};
    double vertex_error = 0;
    LIST_FOR_EACH (mesh_link, &scene->meshes) {
        afsm_mesh *mesh = (afsm_mesh *)mesh_link;
        if (mesh->triangle_count == 0 || mesh->is_in_forest)
            continue;
        LIST_FOR_EACH (link, &mesh->instances) {
            const afsm_instance *instance = (const afsm_instance *)link;
            if (instance->is_culled)
                continue;
            place(scene, instance);
            vertex_error =
                max_d(vertex_error,
                      dvec3_max_norm(corner_error(instance->transform,
                                                  aabb64_magnitude(mesh->bounds), mesh->roundoff)));
            bounds = aabb64_join(bounds, aabb64_transform(instance->transform, mesh->bounds));
            sum = dvec3_add_scaled(sum, dvec3_transform(instance->transform, mesh->mean),
                                   mesh->triangle_count);
        }
    }
    TRY(afsm_check_placed_bounds(scene->context, bounds));
    scene->bounds = bounds;
    scene->mean = dvec3_scale(sum, 1 / max_d(scene->caster_count, 1));
    scene->vertex_error = vertex_error;
    return AFSM_OK;
}

static bool has_changes(const afsm_scene *scene)
{
    return scene->has_moved || scene->has_new_triangles || scene->has_forest_changes;
}

afsm_status afsm_commit_as_culled(afsm_scene *scene)
{
    if (!has_changes(scene))
        return AFSM_OK;
    double start = afsm_now_ms();
    scene->has_forest_changes = true;
    afsm_choose_forest(scene);
    scene->detail.is_known = false;
    if (scene->has_moved || scene->has_new_triangles) {
        TRY(place_instances(scene));
        scene->has_warned &= !scene->has_new_triangles;
        TRY(scene->context->backend->commit_scene(scene));
        scene->has_moved = scene->has_new_triangles = false;
    }
    TRY(afsm_commit_forest(scene));
    scene->has_forest_changes = false;
    afsm_charge(scene->context, AFSM_STAGE_CASTERS, afsm_now_ms() - start);
    return AFSM_OK;
}

afsm_status afsm_commit_for(afsm_scene *scene, const afsm_light *light)
{
    if (scene->culled_for &&
        (has_changes(scene) || !light || light->version != scene->culled_for)) {
        LIST_FOR_EACH (mesh, &scene->meshes) {
            LIST_FOR_EACH (link, &((afsm_mesh *)mesh)->instances) {
                scene->has_new_triangles |= ((afsm_instance *)link)->is_culled;
                ((afsm_instance *)link)->is_culled = false;
            }
        }
        scene->culled_for = 0;
    }
    return afsm_commit_as_culled(scene);
}

afsm_status afsm_commit_copied_out(afsm_scene *scene)
{
    double triangles = 0;
    LIST_FOR_EACH (link, &scene->meshes) {
        const afsm_mesh *mesh = (const afsm_mesh *)link;
        triangles += (double)mesh->instance_count * mesh->triangle_count;
        if (mesh->cut.view.texels && mesh->instance_count > 0 && mesh->triangle_count > 0)
            return afsm_fail(scene->context, AFSM_ERROR_UNSUPPORTED,
                             "the exact method cannot honour cut-outs: use the sampled method, or "
                             "make them solid");
    }
    /* The system would grant the memory, and end the process when it is touched. */
    if (triangles * COPIED_TRIANGLE_BYTES >
        (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE))
        return afsm_fail(
            scene->context, AFSM_ERROR_MEMORY,
            "out of memory: the exact method copies every instance, and these have %.0f triangles",
            triangles);
    scene->has_forest_changes |= !scene->is_copied_out && scene->trees.view.instance_count > 0;
    scene->is_copied_out = true;
    afsm_status status = afsm_commit_for(scene, NULL);
    scene->is_copied_out = status == AFSM_OK;
    return status;
}

afsm_status afsm_scene_commit(afsm_scene *scene)
{
    if (!scene)
        return AFSM_ERROR_ARGUMENT;
    return has_changes(scene) ? afsm_commit_for(scene, NULL) : AFSM_OK;
}
