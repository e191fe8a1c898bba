/* Times an item buffer beside an OpenGL occlusion query per instance, and then what culling by one
 * gains for shadows. */
#include "methods.h"
#include "occlusion.h"
#include "render/headless.h"
#include "scene/casters.h"
#include "scene/objects.h"

#include <stdlib.h>

#define TILES 8

typedef struct count_run {
    const method_run *m;
    caster_set casters;
    afsm_items *items;
    afsm_items_desc desc;
    afsm_query_desc query;
    afsm_light *light;
    const afsm_cull_desc *cull; /* or NULL */
    size_t culled;
    bool is_moving;
    transform first_place;
} count_run;

static afsm_status build(void *argument)
{
    const count_run *run = argument;
    return afsm_items_build(run->items, &run->desc);
}

static bool compare_with_queries(count_run *run, problem *why)
{
    const method_run *m = run->m;
    size_t count = 0;
    free(world_pieces(&m->c->scene, &count));
    object_list objects = objects_of(&m->c->scene);
    double *ours = allocate(objects.count, sizeof *ours);
    uint32_t *theirs = allocate(count, sizeof *theirs);
    headless_gl gl = {0};
    double ms = 0;
    bool is_done = succeeded(afsm_items_read_counts(run->items, AFSM_LEVEL_TOTALS,
                                                    &(afsm_output){.data = ours}),
                             m->context, why) &&
                   headless_open(&gl, m->context, why) &&
                   occlusion_count(&m->c->scene, (int)m->o->common.width, (int)m->o->common.height,
                                   m->o->repeats + 1, theirs, &ms, why);
    headless_close(&gl);
    double differing = 0;
    for (size_t i = 0; i < count; i++)
        ours[objects.of_piece[i]] -= theirs[i];
    for (size_t i = 0; i < objects.count; i++)
        differing += fabs(ours[i]);
    objects_free(&objects);
    set_ratio(m->result, "opengl_ms", "ratio", ms, number_at(m->result, "query_ms"));
    json_object_set_new(m->result, "pixels_differing", json_real(differing));
    free(ours);
    free(theirs);
    return is_done;
}

/* In a moving scene one instance is placed anew, after which the culling has to be done again. */
static afsm_status shade_frame(void *argument)
{
    count_run *run = argument;
    afsm_status status = AFSM_OK;
    if (run->is_moving)
        status = afsm_instance_set_transform(run->casters.placed->handle, run->first_place.m);
    if (status == AFSM_OK && run->is_moving && run->cull)
        status = afsm_scene_cull(run->casters.scene, run->cull, &run->culled);
    return status ? status : afsm_query(run->casters.scene, run->light, &run->query);
}

/* Adds the times of a frame in which the scene moves, and of one in which only the points do. */
static bool time_shadows(count_run *run, const char *name, const uint8_t *plain, problem *why)
{
    method_run own = *run->m;
    own.result = json_object();
    json_t *figures = json_object();
    json_object_set_new(run->m->result, name, figures);
    bool is_done = true;
    for (int is_moving = 1; is_moving >= 0 && is_done; is_moving--) {
        run->is_moving = is_moving;
        is_done = time_fastest(&own, shade_frame, run, why);
        json_object_set(figures, is_moving ? "moving_ms" : "still_ms",
                        json_object_get(own.result, "frame_ms"));
    }
    json_decref(own.result);
    const uint8_t *masks = run->query.masks.data;
    size_t changed = 0;
    for (size_t i = 0; plain && i < run->query.point_count * run->query.masks.stride; i++)
        changed += (size_t)__builtin_popcount(masks[i] ^ plain[i]);
    json_object_update_new(figures, json_pack("{sIsI}", "culled", (json_int_t)run->culled,
                                              "bits_changed", (json_int_t)changed));
    return is_done && (changed == 0 || run->cull->least_pixels > 0 ||
                       FAIL(why, "exact culling changed %zu bits", changed));
}

static bool measure_culling(count_run *run, problem *why)
{
    const method_run *m = run->m;
    afsm_light_desc light = m->c->scene.lights[0].shape;
    light.sample_count = m->samples;
    if (!succeeded(afsm_light_create(m->context, &light, &run->light), m->context, why))
        return false;
    size_t row_bytes = divide_up(afsm_light_sample_count(run->light), 8);
    uint8_t *plain = allocate_touched(m->c->point_count, row_bytes);
    uint8_t *culled = allocate_touched(m->c->point_count, row_bytes);
    run->query = (afsm_query_desc){sizeof run->query, m->c->point_count,
                                   .points.data = m->c->points, .normals.data = m->c->normals,
                                   .masks = {.data = plain, .stride = row_bytes}};
    bool is_done = time_shadows(run, "unculled", NULL, why);
    afsm_cull_desc cull = {sizeof cull, .light = run->light};
    run->cull = &cull;
    run->query.masks.data = culled;
    is_done = is_done && time_shadows(run, "proven", plain, why);
    cull.least_pixels = 1;
    is_done = is_done && time_shadows(run, "unseen", plain, why);
    run->cull = NULL;
    free(plain);
    free(culled);
    return is_done;
}

static bool measure(const method_run *m, problem *why)
{
    const world *w = &m->c->scene;
    count_run run = {
        m, .desc = {sizeof run.desc, m->o->common.width, m->o->common.height, .tiles = TILES}};
    size_t count = 0;
    piece *pieces = world_pieces(w, &count);
    run.first_place = pieces[0].to_world;
    free(pieces);
    json_object_set_new(m->result, "instances", json_integer((json_int_t)count));
    run.desc.camera = camera_for_library(
        &w->view, w->up, (double)m->o->common.width / m->o->common.height, (dvec3){0});
    bool is_done = caster_set_make(m->context, w, (dvec3){0}, &run.casters, why);
    run.desc.scene = run.casters.scene;
    is_done = is_done && succeeded(afsm_items_create(m->context, &run.items), m->context, why) &&
              time_fastest(m, build, &run, why) &&
              (m->o->wants_no_peer || compare_with_queries(&run, why)) &&
              measure_culling(&run, why);
    caster_set_free(&run.casters);
    return is_done;
}

static const column columns[] = {{"instances", NULL, "instances", 1, 0},
                                 {"draw", "stages_ms", "draw", 1, 1},
                                 {"count", "stages_ms", "count", 1, 1},
                                 {"opengl", NULL, "opengl_ms", 1, 1},
                                 {"ratio", NULL, "ratio", 1, 2},
                                 {"differ", NULL, "pixels_differing", 1, 0},
                                 {"| still", "unculled", "still_ms", 1, 0},
                                 {"moving", "unculled", "moving_ms", 1, 0},
                                 {"| proven", "proven", "culled", 1, 0},
                                 {"still", "proven", "still_ms", 1, 0},
                                 {"moving", "proven", "moving_ms", 1, 0},
                                 {"| unseen", "unseen", "culled", 1, 0},
                                 {"still", "unseen", "still_ms", 1, 0},
                                 {"moving", "unseen", "moving_ms", 1, 0},
                                 {"changed", "unseen", "bits_changed", 1, 0},
                                 {0}};

const bench_method counting_method = {columns, measure, .runs = 1};
