#include "shadows.h"
#include "brute_force.h"
#include "gpu.h"
#include "io/casters.h"

#include <stdlib.h>

/* Embree's floats get some bits wrong. This many of the differing ones are settled in doubles. */
#define MAX_SETTLED 100
#define MAX_DIFFERING_SHARE 1e-3

typedef struct shadow_run {
    afsm_context *context;
    afsm_scene *scene;
    afsm_mesh *mesh;
    afsm_light *light;
    uint8_t *masks, *peer_masks;
    json_t *result;
} shadow_run;

static afsm_status prepare(shadow_run *run, const bench_case *c, uint32_t samples)
{
    afsm_mesh_desc desc = afsm_mesh_desc_default();
    desc.vertices.data = c->soup.positions;
    desc.vertex_count = c->soup.vertex_count;
    desc.indices.data = c->soup.triangles;
    desc.triangle_count = c->soup.triangle_count;
    afsm_light_desc light = c->scene.lamps[0].shape;
    if (light.sample_count == 0)
        light.sample_count = samples;
    afsm_status status = afsm_scene_create(run->context, &run->scene);
    status = status ? status : afsm_mesh_create(run->scene, &desc, &run->mesh);
    status = status ? status : afsm_instance_create(run->mesh, NULL, NULL);
    status = status ? status : afsm_scene_commit(run->scene);
    return status ? status : afsm_light_create(run->context, &light, &run->light);
}

static double number_at(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

/* The first query warms up, and gives prepare_ms; the fastest of the others gives the rest. */
static bool time_queries(shadow_run *run, const bench_case *c, uint32_t repeats, problem *why)
{
    afsm_query_desc query = afsm_query_desc_default();
    query.point_count = c->point_count;
    query.points.data = c->points;
    query.normals.data = c->normals;
    query.masks.data = run->masks;
    afsm_stats first = afsm_stats_default();
    size_t mask_bytes = (afsm_light_sample_count(run->light) + 7) / 8;
    if (!gpu_take_query(run->context, &query, mask_bytes, why) ||
        !succeeded(afsm_query(run->scene, run->light, &query), run->context, why) ||
        !succeeded(afsm_context_stats(run->context, &first), run->context, why) ||
        !gpu_profile(&query, true, why))
        return false;
    for (uint32_t i = 0; i < repeats; i++) {
        if (!succeeded(afsm_context_reset_stats(run->context), run->context, why) ||
            !succeeded(afsm_query(run->scene, run->light, &query), run->context, why))
            return false;
        json_t *stats = stats_json(run->context, why);
        if (!stats)
            return false;
        if (i == 0 || number_at(stats, "query_ms") < number_at(run->result, "query_ms"))
            json_object_update(run->result, stats);
        json_decref(stats);
    }
    json_t *stages = json_object_get(run->result, "stages_ms");
    for (afsm_stage stage = 0; stage <= AFSM_STAGE_TABLE; stage++)
        json_object_set_new(stages, afsm_stage_name(stage), json_real(first.stage_ms[stage]));
    json_object_set_new(run->result, "prepare_ms", json_real(first.prepare_ms));
    json_object_set_new(run->result, "peak_host_bytes",
                        json_integer((json_int_t)first.peak_host_bytes));
    return gpu_profile(&query, false, why) && gpu_return_query(&query, run->masks, mask_bytes, why);
}

static bool is_visible(const bench_case *c, sample_set samples, size_t point, size_t sample)
{
    dvec3 p = fvec3_widen(c->points[point]);
    dvec3 way = dvec3_add_scaled(dvec3_load(samples.xyz + 3 * sample), p, -samples.weight);
    bool is_open = dvec3_dot(way, fvec3_widen(c->normals[point])) > 0;
    for (size_t i = 0; i < c->soup.triangle_count && is_open; i++) {
        dvec3 corner[3];
        for (int k = 0; k < 3; k++)
            corner[k] = fvec3_widen(c->soup.positions[c->soup.triangles[i][k]]);
        is_open = !segment_meets_triangle(p, way, samples.weight > 0 ? 1 : INFINITY, corner, 0);
    }
    return is_open;
}

static bool compare_bits(shadow_run *run, const bench_case *c, sample_set samples, problem *why)
{
    size_t mask_bytes = (samples.count + 7) / 8;
    size_t differing = 0;
    for (size_t i = 0; i < c->point_count * mask_bytes; i++)
        differing += (size_t)__builtin_popcount(run->masks[i] ^ run->peer_masks[i]);
    size_t step = differing / MAX_SETTLED + 1;
    size_t settled = 0;
    size_t wrong = 0;
    for (size_t i = 0, seen = 0; i < c->point_count * mask_bytes; i++) {
        for (unsigned bits = run->masks[i] ^ run->peer_masks[i]; bits; bits &= bits - 1) {
            if (seen++ % step)
                continue;
            size_t bit = (size_t)__builtin_ctz(bits);
            wrong += is_visible(c, samples, i / mask_bytes, i % mask_bytes * 8 + bit) !=
                     (run->masks[i] >> bit & 1);
            settled++;
        }
    }
    double bits = (double)c->point_count * samples.count;
    json_object_update_new(run->result,
                           json_pack("{sfsIsIsI}", "bits", bits, "bits_differing",
                                     (json_int_t)differing, "bits_settled", (json_int_t)settled,
                                     "bits_settled_against_afsm", (json_int_t)wrong));
    if ((double)differing > MAX_DIFFERING_SHARE * bits)
        return FAIL(why, "%zu of %.0f bits differ from Embree's", differing, bits);
    /* The plain test has no tolerance, so a point that is in a second plane may count against us.
     */
    return (double)(wrong * step) <= 1e-6 * bits + samples.count ||
           FAIL(why, "about %zu of %.0f bits differ from a test in doubles", wrong * step, bits);
}

static bool compare_with_peer(shadow_run *run, const bench_case *c, const peer *p, uint32_t repeats,
                              problem *why)
{
    sample_set samples = {afsm_light_samples(run->light), afsm_light_sample_count(run->light),
                          c->scene.lamps[0].shape.shape != AFSM_LIGHT_SUN};
    run->peer_masks = allocate_touched(c->point_count, (samples.count + 7) / 8);
    peer_result theirs = peer_trace(p, c, samples, repeats, run->peer_masks);
    json_object_update_new(run->result, json_pack("{sfsfsssI}", "embree_ms", theirs.ms,
                                                  "embree_build_ms", p->build_ms, "embree_mode",
                                                  theirs.is_coherent ? "coherent" : "incoherent",
                                                  "embree_rays", (json_int_t)theirs.rays));
    /* The simulator's stages take no time, and get no ratio. */
    if (number_at(run->result, "query_ms") > 0)
        json_object_set_new(run->result, "ratio",
                            json_real(theirs.ms / number_at(run->result, "query_ms")));
    return compare_bits(run, c, samples, why);
}

json_t *bench_shadows(const options *o, const bench_case *c, const peer *p, uint32_t samples,
                      problem *why)
{
    shadow_run run = {0};
    bool is_done = open_context(o, &run.context, why) &&
                   succeeded(prepare(&run, c, samples), run.context, why);
    if (is_done) {
        samples = afsm_light_sample_count(run.light);
        run.result = json_pack("{sIsIsi}", "triangles", (json_int_t)c->soup.triangle_count,
                               "points", (json_int_t)c->point_count, "samples", (int)samples);
        run.masks = allocate_touched(c->point_count, (samples + 7) / 8);
        is_done = time_queries(&run, c, o->repeats, why) &&
                  (o->wants_no_peer || compare_with_peer(&run, c, p, o->repeats, why));
    }
    afsm_context_destroy(run.context);
    free(run.masks);
    free(run.peer_masks);
    if (!is_done)
        json_decref(run.result);
    return is_done ? run.result : NULL;
}
