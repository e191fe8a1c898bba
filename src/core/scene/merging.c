/* Chooses the instances whose triangles are copied into the merged BVH. The other instances share
 * their mesh's own BVH.
 *
 * The merged BVH is only a cache. It saves queries from transforming nodes and leaves, and it
 * changes no bit of the results. So it takes the instances that are static, opaque, small enough to
 * copy, and visible under every caster mask. Once a merged instance moves or is removed, its mesh
 * leaves the cache, so that later edits of that mesh do not rebuild the rest. */
#include "core/scene/scene.h"

/* The memory budget for the second and later copies of all merged meshes. */
#define MOST_COPY_BYTES (256U << 20)
/* An instance is merged only within this many of its triangles' sizes from the bulk's centre.
 * Farther away, the merged BVH's floats would be too coarse for it. */
#define MOST_TRIANGLE_SIZES 0x1p16
/* An instance with fewer triangles is merged however far away it is, since it costs little even as
 * outliers. */
#define FEW_FAR_TRIANGLES 256U

/* Half is the break-even point: once that much of the cache has changed, refitting or rebuilding
 * all of it costs about as much as any alternative. */
static bool is_half_of(uint64_t part, uint64_t whole)
{
    return 2 * part >= whole;
}

static uint64_t all_triangles(const afsm_mesh *mesh)
{
    return (uint64_t)mesh->instance_count * mesh->triangle_count;
}

/* Sets is_shared on the meshes that are not to be merged at all. */
static void choose_meshes(afsm_scene *scene)
{
    const merging *choice = &scene->choice;
    uint64_t room = MOST_COPY_BYTES / COPIED_TRIANGLE_BYTES;
    uint64_t total = 0;
    LIST_FOR_EACH (link, &scene->meshes) {
        afsm_mesh *mesh = (afsm_mesh *)link;
        uint64_t copies = mesh->instance_count ? all_triangles(mesh) - mesh->triangle_count : 0;
        mesh->is_shared =
            copies > room || scene->context->shares_every_mesh || mesh->translucent.view;
        room -= mesh->is_shared ? 0 : copies;
        total += mesh->is_shared ? 0 : all_triangles(mesh);
    }
    bool is_refitted = is_half_of(choice->moved_triangles, total);
    LIST_FOR_EACH (link, &scene->meshes) {
        afsm_mesh *mesh = (afsm_mesh *)link;
        mesh->is_shared |=
            mesh->is_dynamic && !choice->serves_analytic && !(mesh->has_moved && is_refitted);
    }
}

static aabb64 instance_bounds(const afsm_instance *instance)
{
    return aabb64_transform(instance->transform, instance->mesh->bounds);
}

/* Where most of the triangles that may be merged are, judged by their instances' boxes. */
static bulk find_bulk(const afsm_scene *scene)
{
    size_t total = 0;
    LIST_FOR_EACH (mesh, &scene->meshes)
        total += ((afsm_mesh *)mesh)->is_shared ? 0 : all_triangles((afsm_mesh *)mesh);
    bulk_sample sample = {0};
    uint32_t picked = 0;
    size_t end = 0;
    LIST_FOR_EACH (mesh, &scene->meshes) {
        if (((afsm_mesh *)mesh)->is_shared)
            continue;
        LIST_FOR_EACH (link, &((afsm_mesh *)mesh)->instances)
            for (end += ((afsm_mesh *)mesh)->triangle_count;
                 picked < BULK_SAMPLES && bulk_pick(picked, total) < end;)
                sample.boxes[picked++] = instance_bounds((const afsm_instance *)link);
    }
    while (picked < BULK_SAMPLES)
        sample.boxes[picked++] = aabb64_empty();
    bulk_find(&sample, 0, 1);
    return sample.found;
}

/* Whether the merged BVH would hold an instance as outliers, or with floats that are too coarse. */
static bool is_far(const afsm_instance *instance, const bulk *casters)
{
    uint32_t triangles = instance->mesh->triangle_count;
    aabb64 box = instance_bounds(instance);
    if (triangles < FEW_FAR_TRIANGLES || aabb64_is_empty(box))
        return false;
    double triangle_size = 2 * dvec3_max_norm(aabb64_half(box)) / sqrt(triangles);
    return !aabb64_holds(inlier_box(casters), box) ||
           dvec3_max_norm(dvec3_sub(aabb64_centre(box), casters->centre)) >
               MOST_TRIANGLE_SIZES * triangle_size;
}

static bool should_merge(const afsm_instance *instance, const bulk *casters)
{
    uint32_t copied_mask = instance->mesh->scene->choice.copied_mask;
    if (copied_mask)
        return instance->mask & copied_mask;
    return !instance->mesh->is_shared && instance->mask == AFSM_ALL_CASTERS &&
           !is_far(instance, casters);
}

/* Marks each instance as merged or not, and makes the next commit sort the instance tree. */
static void choose_instances(afsm_scene *scene)
{
    bulk casters = find_bulk(scene);
    scene->choice.has_merged_masks = false;
    LIST_FOR_EACH (mesh_link, &scene->meshes) {
        afsm_mesh *mesh = (afsm_mesh *)mesh_link;
        mesh->merged_count = 0;
        LIST_FOR_EACH (link, &mesh->instances) {
            afsm_instance *instance = (afsm_instance *)link;
            bool is_merged = should_merge(instance, &casters);
            scene->merged.has_new_triangles |= is_merged != (instance->slot == MERGED_SLOT);
            scene->choice.has_merged_masks |= is_merged && instance->mask != AFSM_ALL_CASTERS;
            instance->slot = is_merged ? MERGED_SLOT : NO_SLOT;
            instance->has_moved = false;
            mesh->merged_count += is_merged;
        }
        if (mesh->merged_count == mesh->instance_count && mesh->own.backend_state)
            afsm_release_set(&mesh->own);
    }
    scene->merged.is_current &= !scene->merged.has_new_triangles;
    scene->shared.is_sorted = false;
}

void afsm_update_merging(afsm_scene *scene)
{
    merging *choice = &scene->choice;
    uint32_t merged = scene->merged.caster_count;
    bool has_small_move =
        choice->moved_triangles > 0 && !is_half_of(choice->moved_triangles, merged);
    bool has_grown = choice->added_triangles > 0 && is_half_of(choice->added_triangles, merged);
    if (!choice->is_made || has_grown || (has_small_move && !choice->serves_analytic)) {
        choose_meshes(scene);
        choose_instances(scene);
        choice->is_made = true;
        choice->added_triangles = 0;
    }
    choice->moved_triangles = 0;
    LIST_FOR_EACH (mesh, &scene->meshes)
        ((afsm_mesh *)mesh)->has_moved = false;
}
