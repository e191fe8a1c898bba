#include "methods.h"
#include "gpu.h"
#include "scene/casters.h"

#include <stdlib.h>

static afsm_status make_scene(method_run *m)
{
    const mesh *soup = &m->c->soup;
    afsm_mesh_desc desc = afsm_mesh_desc_default();
    desc.vertices.data = soup->positions;
    desc.vertex_count = soup->vertex_count;
    desc.indices.data = soup->triangles;
    desc.triangle_count = soup->triangle_count;
    afsm_status status = afsm_scene_create(m->context, &m->scene);
    status = status ? status : afsm_mesh_create(m->scene, &desc, &m->mesh);
    return status ? status : afsm_instance_create(m->mesh, NULL, NULL);
}

/* The mesh that is edited is the one with the most copies, which come first. */
static bool make_whole_scene(method_run *m, problem *why)
{
    size_t count = 0;
    piece *pieces = world_pieces(&m->c->scene, &count);
    size_t triangles = 0;
    for (size_t i = 0; i < count; i++)
        triangles += pieces[i].mesh->triangle_count;
    json_object_set_new(m->result, "triangles", json_integer((json_int_t)triangles));
    caster_set set = {0};
    bool is_made = caster_set_make(m->context, &m->c->scene, (dvec3){0}, &set, why);
    m->mesh = is_made ? set.meshes[pieces->mesh_number] : NULL;
    m->scene = set.scene;
    set.scene = NULL;
    caster_set_free(&set);
    free(pieces);
    return is_made;
}

json_t *run_method(const bench_method *method, method_run m, problem *why)
{
    m.result = json_pack("{sIsI}", "triangles", (json_int_t)m.c->soup.triangle_count, "points",
                         (json_int_t)m.c->point_count);
    bool is_done =
        open_context(&m.o->common, &m.context, why) &&
        (m.c->is_whole ? make_whole_scene(&m, why) : succeeded(make_scene(&m), m.context, why)) &&
        method->measure(&m, why) && (!m.o->copies || time_edits(&m, why));
    afsm_context_destroy(m.context);
    if (!is_done)
        json_decref(m.result);
    return is_done ? m.result : NULL;
}

double number_at(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

void set_ratio(json_t *result, const char *time_key, const char *ratio_key, double their_ms,
               double our_ms)
{
    json_object_set_new(result, time_key, json_real(their_ms));
    if (our_ms > 0)
        json_object_set_new(result, ratio_key, json_real(their_ms / our_ms));
}

bool time_fastest(const method_run *m, afsm_status (*call)(void *), void *argument, problem *why)
{
    afsm_stats first = afsm_stats_default();
    /* The simulator has nothing to warm up, and counts the same each time. */
    bool is_counted = gpu_is_simulated() && is_on_gpu(m->context);
    if (!succeeded(is_counted ? afsm_scene_commit(m->scene) : call(argument), m->context, why) ||
        !succeeded(afsm_context_stats(m->context, &first), m->context, why) ||
        !gpu_profile(m->context, true, why))
        return false;
    double fastest = INFINITY;
    uint64_t instructions = gpu_instructions();
    for (uint32_t i = 0; i < (is_counted ? 1 : m->o->repeats); i++) {
        if (!succeeded(afsm_context_reset_stats(m->context), m->context, why) ||
            !succeeded(call(argument), m->context, why))
            return false;
        json_t *stats = stats_json(m->context, why);
        if (!stats)
            return false;
        double ms = number_at(stats, "prepare_ms") + number_at(stats, "query_ms");
        if (ms < fastest)
            json_object_update(m->result, stats);
        fastest = min_d(fastest, ms);
        json_decref(stats);
    }
    if (is_counted)
        json_object_set_new(m->result, "instructions",
                            json_real((double)(gpu_instructions() - instructions)));
    json_t *stages = json_object_get(m->result, "stages_ms");
    for (afsm_stage stage = 0; stage <= AFSM_STAGE_TABLE; stage++)
        json_object_set_new(stages, afsm_stage_name(stage), json_real(first.stage_ms[stage]));
    json_object_update_new(m->result, json_pack("{sfsfsI}", "frame_ms", fastest, "prepare_ms",
                                                first.prepare_ms, "peak_host_bytes",
                                                (json_int_t)first.peak_host_bytes));
    return gpu_profile(m->context, false, why);
}
