#include "viewer/history.h"
#include "base/assert.h"
#include "scene/motion.h"
#include "scene/scene_file.h"

#include <stdlib.h>

/* The oldest steps are dropped past this many, or once all together have this many instances. */
#define MOST_STEPS 500
#define MOST_INSTANCES 1000000

typedef struct snapshot {
    world state; /* without models, and without the lights that are made of them */
    json_t *summary;
} snapshot;

/* The scene file of the world, with all that is no edit made the same. There may be very many
 * instances, so the revision of their latest edit stands for them. */
static json_t *summarise(const world *w)
{
    world plain = *w;
    plain.view = (camera){0};
    plain.camera_follows = 0;
    plain.time = (double)w->edited_at;
    plain.instance_count = 0;
    plain.look.ground_centre = (dvec3){0};
    plain.look.ground_radius = 1;
    plain.models = copy_array(w->models, w->model_count, sizeof *w->models);
    plain.lights = copy_array(w->lights, w->light_count, sizeof *w->lights);
    for (size_t i = 0; i < plain.model_count; i++)
        plain.models[i].played = 0;
    for (scene_light *light = plain.lights; light < plain.lights + plain.light_count; light++) {
        if (!light->follows_model)
            continue;
        light->cone.direction = (dvec3){0};
        dvec3_store(light->shape.position, (dvec3){0});
        dvec3_store(light->shape.direction, (dvec3){0});
    }
    json_t *summary = scene_file_json(NULL, &plain, &(problem){0});
    free(plain.models);
    free(plain.lights);
    return summary ? summary : json_null();
}

/* The copy has no models. */
static world copy_state(const world *w)
{
    world copy = *w;
    copy.models = NULL;
    copy.instances = NULL;
    copy.lights = NULL;
    copy.model_count = copy.instance_count = copy.light_count = 0;
    for (size_t i = 0; i < w->instance_count; i++)
        *APPEND(copy.instances, copy.instance_count) = instance_copy(&w->instances[i]);
    for (size_t i = 0; i < w->light_count; i++)
        if (!w->lights[i].is_emissive)
            *APPEND(copy.lights, copy.light_count) = scene_light_copy(&w->lights[i]);
    return copy;
}

static void snapshot_free(snapshot *s)
{
    world_free(&s->state);
    json_decref(s->summary);
}

void history_free(history *h)
{
    while (h->count > 0)
        snapshot_free(&h->steps[--h->count]);
    free(h->steps);
    json_decref(h->saved);
    *h = (history){0};
}

void history_start(history *h, const world *w)
{
    history_free(h);
    *APPEND(h->steps, h->count) = (snapshot){copy_state(w), summarise(w)};
    history_mark_saved(h);
}

bool history_note(history *h, const world *w)
{
    json_t *summary = summarise(w);
    if (json_equal(summary, h->steps[h->at].summary)) {
        json_decref(summary);
        return false;
    }
    while (h->count > h->at + 1)
        snapshot_free(&h->steps[--h->count]);
    if (h->count >= MOST_STEPS || (h->count > 2 && h->count * w->instance_count > MOST_INSTANCES)) {
        snapshot_free(h->steps);
        memmove(h->steps, h->steps + 1, --h->count * sizeof *h->steps);
    }
    *APPEND(h->steps, h->count) = (snapshot){copy_state(w), summary};
    h->at = h->count - 1;
    return true;
}

void history_amend(history *h, const world *w)
{
    bool was_saved = !history_has_unsaved(h);
    snapshot_free(&h->steps[h->at]);
    h->steps[h->at] = (snapshot){copy_state(w), summarise(w)};
    if (was_saved)
        history_mark_saved(h);
}

void history_restore(history *h, size_t step, world *w)
{
    AFSM_ASSERT(step < h->count);
    h->at = step;
    world restored = copy_state(&h->steps[step].state);
    restored.models = w->models;
    restored.model_count = w->model_count;
    restored.view = w->view;
    restored.camera_follows = w->camera_follows;
    restored.time = w->time;
    restored.look.ground_centre = w->look.ground_centre;
    restored.look.ground_radius = w->look.ground_radius;
    restored.revision = w->revision + 1;
    w->models = NULL;
    w->model_count = 0;
    world_free(w);
    *w = restored;
    /* Lights that follow an animation were kept as they stood at another time. */
    for (size_t i = 0; i < w->model_count; i++)
        w->models[i].needs_pose = w->models[i].played;
    world_set_time(w, w->time);
    world_update_emissive_lights(w);
}

void history_mark_saved(history *h)
{
    json_decref(h->saved);
    h->saved = json_incref(h->steps[h->at].summary);
}

bool history_has_unsaved(const history *h)
{
    return h->count > 0 && !json_equal(h->saved, h->steps[h->at].summary);
}
