/* A mesh's places in its scene. */
#include "core/scene.h"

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
    afsm_instance checked = {.mesh = mesh};
    TRY(read_transform(mesh->scene->context, transform, checked.transform));
    afsm_instance *made = afsm_new(mesh->scene->context, sizeof *made);
    if (!made)
        return AFSM_ERROR_MEMORY;
    *made = checked;
    made->id = mesh->scene->next_id++;
    list_append(&mesh->instances, &made->link);
    mesh->instance_count++;
    mesh->scene->instance_count++;
    afsm_note_change(mesh, false);
    if (instance)
        *instance = made;
    return AFSM_OK;
}

void afsm_instance_destroy(afsm_instance *instance)
{
    if (!instance)
        return;
    afsm_scene *scene = instance->mesh->scene;
    instance->mesh->instance_count--;
    scene->instance_count--;
    afsm_note_change(instance->mesh, false);
    list_remove(&instance->link);
    afsm_delete(scene->context, instance, sizeof *instance);
}

afsm_status afsm_instance_set_transform(afsm_instance *instance, const double *transform)
{
    if (!instance)
        return AFSM_ERROR_ARGUMENT;
    TRY(read_transform(instance->mesh->scene->context, transform, instance->transform));
    afsm_note_change(instance->mesh, true);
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
