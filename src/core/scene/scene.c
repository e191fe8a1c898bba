/* The public functions of scenes, and the commit, which brings a scene's BVHs up to date with its
 * edits. */
#include "core/scene/scene.h"
#include "base/rows.h"
#include "core/context/backend.h"
#include "core/light/light.h"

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
    made->merged.context = context;
    made->has_changes = true;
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
    afsm_release_set(&scene->merged);
    afsm_release_instance_tree(context, &scene->shared);
    list_remove(&scene->link);
    afsm_delete(context, scene, sizeof *scene);
}

void afsm_release_set(triangle_set *set)
{
    afsm_context *context = set->context;
    context->backend->release_bvh(set);
    afsm_release(context, &set->placements);
    *set = (triangle_set){.context = context};
}

afsm_status afsm_reserve_placements(const afsm_scene *scene, bool takes_shared, buffer *placements)
{
    size_t count = 0;
    size_t triangles = 0;
    LIST_FOR_EACH (link, &scene->meshes) {
        const afsm_mesh *mesh = (const afsm_mesh *)link;
        size_t own = takes_shared ? mesh->instance_count : mesh->merged_count;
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
                        .cutout = mesh->cutout.view,
                        .first_triangle = first_triangle,
                        .id = instance->id};
    memcpy(placed.transform, instance->transform, sizeof placed.transform);
    return placed;
}

afsm_status afsm_check_placed_bounds(afsm_context *context, aabb64 bounds)
{
    if (!bounds_are_usable(bounds))
        return afsm_fail(context, AFSM_ERROR_LIMIT,
                         "a transform takes vertices past the limit of %g", AFSM_MAX_COORDINATE);
    return AFSM_OK;
}

static void clear_placements(triangle_set *set)
{
    set->placement_count = set->caster_count = 0;
    set->bounds = aabb64_empty();
    set->mean = (dvec3){0};
    set->vertex_error = 0;
    set->has_cutouts = false;
}

/* Appends an instance to the set. set->mean holds a weighted sum until build_set divides it. */
static void add_placement(triangle_set *set, const afsm_instance *instance)
{
    const afsm_mesh *mesh = instance->mesh;
    const double *m = instance->transform;
    AFSM_ASSERT(set->placement_count < set->placements.capacity / sizeof(placement));
    ((placement *)set->placements.data)[set->placement_count++] =
        afsm_placement_of(instance, set->caster_count);
    set->caster_count += mesh->triangle_count;
    set->has_cutouts |= mesh->cutout.view.texels != NULL;
    set->vertex_error =
        max_d(set->vertex_error,
              dvec3_max_norm(corner_error(m, aabb64_magnitude(mesh->bounds), mesh->roundoff)));
    set->bounds = aabb64_join(set->bounds, aabb64_transform(m, mesh->bounds));
    set->mean = dvec3_add_scaled(set->mean, dvec3_transform(m, mesh->mean), mesh->triangle_count);
}

static afsm_status build_set(triangle_set *set)
{
    TRY(afsm_check_placed_bounds(set->context, set->bounds));
    set->mean = dvec3_scale(set->mean, 1 / max_d(set->caster_count, 1));
    set->has_new_triangles |= !set->backend_state;
    TRY(set->context->backend->build_bvh(set));
    set->has_new_triangles = false;
    set->is_current = true;
    return AFSM_OK;
}

static afsm_status build_merged(afsm_scene *scene)
{
    triangle_set *set = &scene->merged;
    TRY(afsm_reserve_placements(scene, false, &set->placements));
    clear_placements(set);
    LIST_FOR_EACH (mesh_link, &scene->meshes) {
        afsm_mesh *mesh = (afsm_mesh *)mesh_link;
        if (mesh->triangle_count == 0 || mesh->merged_count == 0)
            continue;
        LIST_FOR_EACH (link, &mesh->instances) {
            afsm_instance *instance = (afsm_instance *)link;
            instance->has_moved = false;
            if (instance->slot == MERGED_SLOT && !instance->is_culled)
                add_placement(set, instance);
        }
    }
    scene->has_warned &= !set->has_new_triangles;
    afsm_touch_slot(&scene->shared, MERGED_SLOT);
    return build_set(set);
}

/* Builds or refits a mesh's own BVH, in the mesh's coordinates. */
static afsm_status build_shared(afsm_mesh *mesh)
{
    const afsm_instance in_place = {.mesh = mesh,
                                    .transform = {1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0}};
    TRY(afsm_reserve(mesh->own.context, &mesh->own.placements, 1, sizeof(placement)));
    clear_placements(&mesh->own);
    add_placement(&mesh->own, &in_place);
    return build_set(&mesh->own);
}

afsm_status afsm_commit_as_culled(afsm_scene *scene)
{
    if (!scene->has_changes)
        return AFSM_OK;
    double start = afsm_now_ms();
    afsm_update_merging(scene);
    /* measure_detail visits every instance, so keep its result across small edits of a large
     * instance tree. */
    scene->detail.is_known &=
        scene->merged.is_current && scene->shared.is_sorted && scene->shared.shape.level_count > 1;
    if (!scene->merged.is_current)
        TRY(build_merged(scene));
    LIST_FOR_EACH (link, &scene->meshes) {
        afsm_mesh *mesh = (afsm_mesh *)link;
        AFSM_ASSERT(mesh->merged_count <= mesh->instance_count);
        if (mesh->instance_count > mesh->merged_count && mesh->triangle_count > 0 &&
            !mesh->own.is_current)
            TRY(build_shared(mesh));
    }
    TRY(afsm_commit_instance_tree(scene));
    scene->has_translucent = afsm_has_translucent(scene);
    scene->has_changes = false;
    afsm_charge(scene->context, AFSM_STAGE_CASTERS, afsm_now_ms() - start);
    return AFSM_OK;
}

static void stop_culling(afsm_scene *scene)
{
    LIST_FOR_EACH (mesh, &scene->meshes)
        LIST_FOR_EACH (link, &((afsm_mesh *)mesh)->instances)
            afsm_set_culled((afsm_instance *)link, false);
    scene->culled_for = 0;
}

static void set_copied_mask(afsm_scene *scene, uint32_t mask)
{
    scene->choice.copied_mask = mask;
    scene->choice.is_made = false;
    scene->has_changes = true;
}

afsm_status afsm_commit_for(afsm_scene *scene, const afsm_light *light)
{
    if (scene->culled_for && (scene->has_changes || !light || light->version != scene->culled_for))
        stop_culling(scene);
    if (scene->choice.copied_mask && (scene->has_changes || scene->choice.has_merged_masks))
        set_copied_mask(scene, 0);
    return afsm_commit_as_culled(scene);
}

afsm_status afsm_commit_copied_out(afsm_scene *scene, uint32_t caster_mask)
{
    if (afsm_has_translucent(scene))
        return afsm_fail(scene->context, AFSM_ERROR_UNSUPPORTED,
                         "the exact method cannot honour translucent casters: use the sampled "
                         "method, or make them opaque");
    double triangles = 0;
    LIST_FOR_EACH (link, &scene->meshes) {
        const afsm_mesh *mesh = (const afsm_mesh *)link;
        triangles += (double)mesh->instance_count * mesh->triangle_count;
        if (mesh->cutout.view.texels && mesh->instance_count > 0 && mesh->triangle_count > 0)
            return afsm_fail(scene->context, AFSM_ERROR_UNSUPPORTED,
                             "the exact method cannot honour cut-outs: use the sampled method, or "
                             "make them solid");
    }
    /* Fail early: a system that overcommits would grant the memory, and then kill the process when
     * it is touched. */
    if (triangles * COPIED_TRIANGLE_BYTES > afsm_physical_bytes())
        return afsm_fail(
            scene->context, AFSM_ERROR_MEMORY,
            "out of memory: the exact method copies every instance, and these have %.0f triangles",
            triangles);
    if (scene->culled_for)
        stop_culling(scene);
    scene->choice.serves_analytic = true;
    caster_mask = caster_mask ? caster_mask : AFSM_ALL_CASTERS;
    if (scene->has_changes || scene->choice.copied_mask != caster_mask)
        set_copied_mask(scene, caster_mask);
    return afsm_commit_as_culled(scene);
}

afsm_status afsm_scene_commit(afsm_scene *scene)
{
    if (!scene)
        return AFSM_ERROR_ARGUMENT;
    return scene->has_changes ? afsm_commit_for(scene, NULL) : AFSM_OK;
}

scene_bvh afsm_scene_bvh(const afsm_scene *scene, uint32_t caster_mask)
{
    const instance_tree *shared = &scene->shared;
    AFSM_ASSERT(!scene->has_changes);
    return (scene_bvh){scene->merged.view,
                       scene->merged.view.space,
                       shared->live ? shared->view : NULL,
                       shared->shape,
                       shared->nodes.data,
                       shared->origin,
                       caster_mask ? caster_mask : AFSM_ALL_CASTERS,
                       LAYER_OPAQUE,
                       scene->has_translucent};
}

uint64_t afsm_shared_triangles(const afsm_scene *scene)
{
    uint64_t triangles = 0;
    LIST_FOR_EACH (link, &scene->meshes) {
        const afsm_mesh *mesh = (const afsm_mesh *)link;
        triangles += (uint64_t)(mesh->instance_count - mesh->merged_count) * mesh->triangle_count;
    }
    return triangles;
}
