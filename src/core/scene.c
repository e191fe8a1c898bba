/* Scenes, and committing what changed in them. */
#include "core/scene.h"
#include "base/rows.h"
#include "core/backend.h"
#include "core/light.h"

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
    list_remove(&scene->link);
    afsm_release(context, &scene->placements);
    afsm_release(context, &scene->component_bounds);
    afsm_delete(context, scene, sizeof *scene);
}

afsm_status afsm_reserve_placements(const afsm_scene *scene, buffer *placements)
{
    size_t count = 0;
    size_t triangles = 0;
    LIST_FOR_EACH (link, &scene->meshes) {
        LIST_FOR_EACH (instance, &((afsm_mesh *)link)->instances) {
            count++;
            triangles += ((afsm_mesh *)link)->triangle_count;
        }
    }
    if (triangles > AFSM_MAX_TRIANGLES)
        return afsm_fail(scene->context, AFSM_ERROR_LIMIT,
                         "the scene's instances have %zu triangles, past the limit of %u",
                         triangles, AFSM_MAX_TRIANGLES);
    return afsm_reserve(scene->context, placements, count, sizeof(placement));
}

placement afsm_placement_of(const afsm_instance *instance, uint32_t first_triangle,
                            uint32_t first_component)
{
    const afsm_mesh *mesh = instance->mesh;
    bool is_on_device = mesh->device_vertices.data;
    placement placed = {.roundoff = mesh->roundoff,
                        .vertices = is_on_device ? mesh->device_vertices.data : mesh->vertices.data,
                        .indices = is_on_device ? mesh->device_indices.data : mesh->indices.data,
                        .vertex_components = mesh->vertex_components.data,
                        .neighbours = mesh->neighbours.data,
                        .first_triangle = first_triangle,
                        .first_component = first_component,
                        .id = instance->id};
    memcpy(placed.transform, instance->transform, sizeof placed.transform);
    return placed;
}

static void place(afsm_scene *scene, const afsm_instance *instance)
{
    const afsm_mesh *mesh = instance->mesh;
    ((placement *)scene->placements.data)[scene->placement_count++] =
        afsm_placement_of(instance, scene->caster_count, scene->component_count);
    scene->caster_count += mesh->triangle_count;
    const aabb64 *own = mesh->component_bounds.data;
    for (uint32_t i = 0; i < mesh->component_count; i++)
        ((aabb64 *)scene->component_bounds.data)[scene->component_count++] =
            aabb64_transform(instance->transform, own[i]);
}

static afsm_status place_instances(afsm_scene *scene)
{
    size_t components = 0;
    LIST_FOR_EACH (link, &scene->meshes)
        LIST_FOR_EACH (instance, &((afsm_mesh *)link)->instances)
            components += ((afsm_mesh *)link)->component_count;
    TRY(afsm_reserve_placements(scene, &scene->placements));
    TRY(afsm_reserve(scene->context, &scene->component_bounds, components, sizeof(aabb64)));
    scene->placement_count = scene->caster_count = scene->component_count = 0;
    aabb64 bounds = aabb64_empty();
    dvec3 sum = {0};
    double vertex_error = 0;
    LIST_FOR_EACH (mesh_link, &scene->meshes) {
        afsm_mesh *mesh = (afsm_mesh *)mesh_link;
        if (mesh->triangle_count == 0)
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
    /* The bounds are widened by their rounding, which must not tip a vertex past the limit. The
     * limit has room to spare, so a float's rounding stands for theirs. */
    if (!aabb64_is_empty(bounds) &&
        !is_usable_vector(dvec3_scale(aabb64_magnitude(bounds), 1 - FLOAT_ROUNDOFF)))
        return afsm_fail(scene->context, AFSM_ERROR_LIMIT,
                         "a transform takes vertices past the limit of %g", AFSM_MAX_COORDINATE);
    scene->bounds = bounds;
    scene->mean = dvec3_scale(sum, 1 / max_d(scene->caster_count, 1));
    scene->vertex_error = vertex_error;
    return AFSM_OK;
}

afsm_status afsm_commit_as_culled(afsm_scene *scene)
{
    if (!scene->has_moved && !scene->has_new_triangles)
        return AFSM_OK;
    double start = afsm_now_ms();
    TRY(place_instances(scene));
    scene->detail.is_known = false;
    scene->has_warned &= !scene->has_new_triangles;
    TRY(scene->context->backend->commit_scene(scene));
    scene->has_moved = scene->has_new_triangles = false;
    afsm_charge(scene->context, AFSM_STAGE_CASTERS, afsm_now_ms() - start);
    return AFSM_OK;
}

afsm_status afsm_commit_for(afsm_scene *scene, const afsm_light *light)
{
    if (scene->culled_for && (scene->has_moved || scene->has_new_triangles || !light ||
                              light->version != scene->culled_for)) {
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

afsm_status afsm_scene_commit(afsm_scene *scene)
{
    if (!scene)
        return AFSM_ERROR_ARGUMENT;
    return scene->has_moved || scene->has_new_triangles ? afsm_commit_for(scene, NULL) : AFSM_OK;
}
