/* The public functions of instances. Each edit records what the next commit has to redo. */
#include "core/scene/scene.h"

static afsm_status read_transform(afsm_context *context, const double *transform, double *to)
{
    static const double identity[12] = {1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0};
    for (int i = 0; transform && i < 12; i++)
        if (!(fabs(transform[i]) <= AFSM_MAX_COORDINATE))
            return afsm_fail(
                context, isfinite(transform[i]) ? AFSM_ERROR_LIMIT : AFSM_ERROR_ARGUMENT,
                "the transform has %g in row %d, column %d", transform[i], i / 4, i % 4);
    memcpy(to, transform ? transform : identity, sizeof identity);
    return AFSM_OK;
}

afsm_status afsm_instance_create(afsm_mesh *mesh, const double *transform, afsm_instance **instance)
{
    if (instance)
        *instance = NULL;
    if (!mesh)
        return AFSM_ERROR_ARGUMENT;
    if (mesh->scene->instance_count == AFSM_MAX_INSTANCES)
        return afsm_fail(mesh->scene->context, AFSM_ERROR_LIMIT,
                         "the scene is at its limit of %u instances", AFSM_MAX_INSTANCES);
    afsm_instance checked = {.mesh = mesh, .mask = AFSM_ALL_CASTERS, .slot = NO_SLOT};
    TRY(read_transform(mesh->scene->context, transform, checked.transform));
    afsm_instance *made = afsm_new(mesh->scene->context, sizeof *made);
    if (!made)
        return AFSM_ERROR_MEMORY;
    *made = checked;
    made->id = mesh->scene->next_id++;
    list_append(&mesh->instances, &made->link);
    mesh->instance_count++;
    mesh->scene->instance_count++;
    mesh->scene->choice.added_triangles += mesh->is_shared ? 0 : mesh->triangle_count;
    mesh->scene->has_changes = true;
    mesh->scene->has_warned = false;
    afsm_take_slot(&mesh->scene->shared, made);
    if (instance)
        *instance = made;
    return AFSM_OK;
}

void afsm_instance_destroy(afsm_instance *instance)
{
    if (!instance)
        return;
    afsm_scene *scene = instance->mesh->scene;
    AFSM_ASSERT(instance->mesh->instance_count > 0 && scene->instance_count > 0);
    instance->mesh->instance_count--;
    scene->instance_count--;
    scene->has_changes = true;
    if (instance->slot == MERGED_SLOT) {
        AFSM_ASSERT(instance->mesh->merged_count > 0);
        instance->mesh->merged_count--;
        instance->mesh->is_dynamic = true;
        scene->merged.has_new_triangles = true;
        scene->merged.is_current = scene->choice.is_made = false;
    } else {
        afsm_free_slot(&scene->shared, instance);
    }
    list_remove(&instance->link);
    afsm_delete(scene->context, instance, sizeof *instance);
}

void afsm_note_move(afsm_instance *instance)
{
    afsm_mesh *mesh = instance->mesh;
    afsm_scene *scene = mesh->scene;
    scene->has_changes = true;
    /* On a GPU the first frame must allocate all that later frames need, so that they can be
     * captured in a graph. There a move counts even before the instance's first commit. */
    bool is_first_frame =
        instance->slot == NO_SLOT && afsm_working_memory(scene->context) == AFSM_MEMORY_DEVICE;
    if (instance->slot != MERGED_SLOT && !is_first_frame) {
        afsm_touch_slot(&scene->shared, instance->slot);
        return;
    }
    scene->choice.moved_triangles += instance->has_moved ? 0 : mesh->triangle_count;
    instance->has_moved = mesh->has_moved = mesh->is_dynamic = true;
    scene->merged.is_current &= is_first_frame;
}

void afsm_set_culled(afsm_instance *instance, bool is_culled)
{
    afsm_scene *scene = instance->mesh->scene;
    if (instance->is_culled == is_culled)
        return;
    instance->is_culled = is_culled;
    scene->has_changes = true;
    afsm_touch_slot(&scene->shared, instance->slot);
    if (instance->slot == MERGED_SLOT) {
        scene->merged.has_new_triangles = true;
        scene->merged.is_current = false;
    }
}

afsm_status afsm_instance_set_mask(afsm_instance *instance, uint32_t mask)
{
    if (!instance)
        return AFSM_ERROR_ARGUMENT;
    if (instance->mask == mask)
        return AFSM_OK;
    afsm_scene *scene = instance->mesh->scene;
    instance->mask = mask;
    scene->has_changes = true;
    scene->choice.is_made &= instance->slot != MERGED_SLOT;
    afsm_touch_slot(&scene->shared, instance->slot);
    return AFSM_OK;
}

afsm_status afsm_instance_set_transform(afsm_instance *instance, const double *transform)
{
    if (!instance)
        return AFSM_ERROR_ARGUMENT;
    double drift = afsm_instance_drift(instance);
    TRY(read_transform(instance->mesh->scene->context, transform, instance->transform));
    instance->mesh->scene->shared.drift += afsm_instance_drift(instance) - drift;
    afsm_note_move(instance);
    return AFSM_OK;
}

afsm_status afsm_instance_set_id(afsm_instance *instance, uint32_t id)
{
    if (!instance)
        return AFSM_ERROR_ARGUMENT;
    if (id >= AFSM_MAX_BINS)
        return afsm_fail(instance->mesh->scene->context, AFSM_ERROR_LIMIT,
                         "an ID of %u is not below the limit of %u", id, AFSM_MAX_BINS);
    instance->id = id;
    return AFSM_OK;
}
