#include "scene/edits.h"
#include "scene/staging.h"

#include <stdlib.h>

char *object_name(const world *w, object_ref which)
{
    const instance *placed = &w->instances[which.instance];
    const model *m = &w->models[placed->model];
    if (which.object)
        return format_text("%s", m->object_names[which.object - 1]);
    return placed->name ? format_text("%s", placed->name) : path_stem(m->source);
}

bool object_has_piece(const world *w, object_ref which, const piece *p)
{
    return p->instance == &w->instances[which.instance] &&
           (which.object == 0 || which.object == p->part->object + 1);
}

static instance *add_copy(world *w, object_ref *which)
{
    instance copy = instance_copy(&w->instances[which->instance]);
    if (which->object) {
        instance_free(&copy);
        copy.name = object_name(w, *which);
        copy.omitted = NULL;
        copy.omitted_count = 0;
        copy.only_object = which->object;
    }
    *APPEND(w->instances, w->instance_count) = copy;
    *which = (object_ref){w->instance_count - 1, 0};
    return &w->instances[which->instance];
}

/* Returns an instance that places the object and nothing else. */
static instance *start_edit(world *w, object_ref *which)
{
    world_pin_ground(w);
    instance *placed = &w->instances[which->instance];
    size_t count = w->models[placed->model].object_count;
    if (placed->only_object || placed->omitted_count + 1 >= count)
        which->object = 0;
    if (which->object == 0)
        return placed;
    *APPEND(placed->omitted, placed->omitted_count) = which->object - 1;
    return add_copy(w, which);
}

static void finish_edit(world *w, size_t model_number)
{
    w->edited_at = ++w->revision;
    if (model_shines(&w->models[model_number]))
        world_update_emissive_lights(w);
}

void object_transform(world *w, object_ref *which, transform change)
{
    instance *placed = start_edit(w, which);
    placed->to_world = transform_compose(change, placed->to_world);
    placed->motion.centre = dvec3_transform(change.m, placed->motion.centre);
    placed->motion.axis = dvec3_normalize(transform_direction(&change, placed->motion.axis));
    finish_edit(w, placed->model);
}

void object_hide(world *w, object_ref *which, bool is_hidden)
{
    instance *placed = start_edit(w, which);
    placed->is_hidden = is_hidden;
    finish_edit(w, placed->model);
}

void object_duplicate(world *w, object_ref *which)
{
    world_pin_ground(w);
    char *name = object_name(w, *which);
    instance *copy = add_copy(w, which);
    free(copy->name);
    copy->name = format_text("%s copy", name);
    free(name);
    finish_edit(w, copy->model);
}

void object_delete(world *w, object_ref which)
{
    instance *placed = start_edit(w, &which);
    size_t model_number = placed->model;
    instance_free(placed);
    memmove(placed, placed + 1, (--w->instance_count - which.instance) * sizeof *placed);
    finish_edit(w, model_number);
}

static bool instance_casts(const instance *placed, const scene_light *light)
{
    return ~placed->cleared_mask & (light->caster_mask ? light->caster_mask : AFSM_ALL_CASTERS);
}

bool object_casts(const world *w, object_ref which, size_t light)
{
    return instance_casts(&w->instances[which.instance], &w->lights[light]);
}

/* No light's casters change by this. One bit is never given away: with it, an instance still casts
 * for the sky and for the lights that have no mask. */
static bool give_own_bit(world *w, scene_light *light, problem *why)
{
    uint32_t taken = 0;
    for (const scene_light *other = w->lights; other < w->lights + w->light_count; other++)
        taken |= other == light ? 0 : other->caster_mask;
    uint32_t own = light->caster_mask;
    if (own && (own & (own - 1)) == 0 && !(own & taken))
        return true;
    /* Nor may a bit be cleared that is the last of some instance's. */
    for (const instance *placed = w->instances; placed < w->instances + w->instance_count; placed++)
        if (!instance_casts(placed, light) &&
            (~placed->cleared_mask & (~placed->cleared_mask - 1)) == 0)
            taken |= ~placed->cleared_mask;
    uint32_t bit = 1U << 31;
    while (bit > 1 && (taken & bit))
        bit >>= 1;
    if (bit == 1)
        return FAIL(why, "the other lights' caster masks take all the bits that there are");
    for (instance *placed = w->instances; placed < w->instances + w->instance_count; placed++)
        placed->cleared_mask = instance_casts(placed, light) ? placed->cleared_mask & ~bit
                                                             : placed->cleared_mask | bit;
    light->caster_mask = bit;
    return true;
}

bool object_set_casts(world *w, object_ref *which, size_t light, bool casts, problem *why)
{
    if (!give_own_bit(w, &w->lights[light], why))
        return false;
    instance *placed = start_edit(w, which);
    uint32_t bit = w->lights[light].caster_mask;
    placed->cleared_mask = casts ? placed->cleared_mask & ~bit : placed->cleared_mask | bit;
    w->edited_at = ++w->revision;
    return true;
}
