/* Times one case's shadows in afsm and in Embree, and compares their bits. */
#include "brute_force.h"
#include "gpu.h"
#include "methods.h"
#include "scene/casters.h"
#ifdef AFSM_HAS_CUDA
#include "rays/baseline.h"
#include "rays/embree_tree.h"
#endif

#include <stdlib.h>

/* Embree's floats get some bits wrong. This many of the differing ones are settled in doubles. */
#define MAX_SETTLED 100
#define MAX_DIFFERING_SHARE 1e-3

typedef struct shadow_run {
    const method_run *m;
    afsm_light *light;
    afsm_query_desc query;
    uint8_t *masks, *peer_masks;
    fvec3 *colors, *peer_colors; /* NULL without glass */
    json_t *result;
} shadow_run;

static afsm_status run_frame(void *argument)
{
    const shadow_run *run = argument;
    const method_run *m = run->m;
    afsm_status status =
        m->o->wants_dynamic
            ? afsm_mesh_set_vertices(m->mesh, &(afsm_array){.data = m->c->soup.positions})
            : AFSM_OK;
    return status ? status : afsm_query(m->scene, run->light, &run->query);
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
        is_open = !segment_meets_triangle(p, way, ray_length(samples), corner, 0);
    }
    return is_open;
}

static size_t count_differing(const shadow_run *run, sample_set samples)
{
    size_t differing = 0;
    for (size_t i = 0; i < run->m->c->point_count * divide_up(samples.count, 8); i++)
        differing += (size_t)__builtin_popcount(run->masks[i] ^ run->peer_masks[i]);
    return differing;
}

static bool compare_bits(shadow_run *run, const bench_case *c, sample_set samples, problem *why)
{
    size_t mask_bytes = (samples.count + 7) / 8;
    size_t differing = count_differing(run, samples);
    size_t step = differing / MAX_SETTLED + 1;
    size_t settled = 0;
    size_t wrong = 0;
    /* The plain test knows neither instances nor holes. */
    for (size_t i = 0, seen = 0; i < c->point_count * mask_bytes && !c->is_whole; i++) {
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

static bool compare_colors(const shadow_run *run, problem *why)
{
    double count = (double)run->m->c->point_count;
    double difference = 0;
    double lit = 0;
    for (size_t i = 0; i < run->m->c->point_count; i++) {
        difference += fvec3_max_norm(fvec3_sub(run->colors[i], run->peer_colors[i]));
        lit += fvec3_max_norm(run->colors[i]) > 0;
    }
    json_object_update_new(run->result, json_pack("{sfsf}", "mean_color_difference",
                                                  difference / count, "lit_share", lit / count));
    return difference <= MAX_DIFFERING_SHARE * lit ||
           FAIL(why, "the lit points' colours differ from Embree's by %g on average",
                difference / lit);
}

#ifdef AFSM_HAS_CUDA
/* On a GPU the ratio is to rays on the same GPU. Embree has still checked the bits. */
static bool compare_with_baseline(shadow_run *run, sample_set samples, problem *why)
{
    const method_run *m = run->m;
    baseline_cost theirs;
    const mesh *all = &m->c->soup;
    const triangle_soup soup = {all->positions, all->triangles, all->vertex_count,
                                all->triangle_count};
    const baseline_rays rays = {m->c->points, m->c->normals, m->c->point_count,
                                samples.xyz,  samples.count, samples.weight == 0};
    ray_tree tree;
    bool is_traced = ray_tree_by_embree(m->peer, &soup, &tree, why) &&
                     baseline_trace(&tree, &rays, m->o->repeats, run->peer_masks, &theirs, why);
    ray_tree_free(&tree);
    if (!is_traced)
        return false;
    size_t differing = count_differing(run, samples);
    json_object_set_new(run->result, "baseline_bits_differing",
                        json_integer((json_int_t)differing));
    json_object_del(run->result, "ratio");
    if (gpu_is_simulated())
        set_ratio(run->result, "baseline_instructions", "ratio", (double)theirs.instructions,
                  number_at(run->result, "instructions"));
    else
        set_ratio(run->result, "baseline_ms", "ratio", theirs.ms,
                  number_at(run->result, "query_ms"));
    return (double)differing <= MAX_DIFFERING_SHARE * number_at(run->result, "bits") ||
           FAIL(why, "%zu bits differ from the baseline's", differing);
}
#else
#define compare_with_baseline(run, samples, why) true
#endif

static bool compare_with_peer(shadow_run *run, problem *why)
{
    const method_run *m = run->m;
    const bench_case *c = m->c;
    sample_set samples = {afsm_light_samples(run->light), afsm_light_sample_count(run->light),
                          !scene_light_is_infinite(&c->scene.lights[0]), run->query.max_distance};
    run->peer_masks = allocate_touched(c->point_count, (samples.count + 7) / 8);
    peer_result theirs =
        peer_trace(m->peer, c, samples, m->o->repeats, run->peer_masks, run->peer_colors);
    double build_ms = m->peer->build_ms;
    if (m->o->wants_dynamic) {
        /* Embree gets the better of its quick ways, together with the rays through that tree. */
        theirs.ms += build_ms;
        for (int is_refit = 0; is_refit < 2; is_refit++) {
            peer quick;
            peer_make_dynamic(&quick, m->peer, &c->soup, is_refit);
            peer_result other =
                peer_trace(&quick, c, samples, m->o->repeats, run->peer_masks, NULL);
            other.ms += quick.build_ms;
            build_ms = other.ms < theirs.ms ? quick.build_ms : build_ms;
            theirs = other.ms < theirs.ms ? other : theirs;
            peer_free(&quick);
        }
    }
    json_object_update_new(
        run->result, json_pack("{sfsssssI}", "embree_build_ms", build_ms, "embree_mode",
                               theirs.way.is_coherent ? "coherent" : "incoherent", "embree_packets",
                               theirs.way.packs_points ? "points" : "samples", "embree_rays",
                               (json_int_t)theirs.rays));
    set_ratio(run->result, "embree_ms", "ratio", theirs.ms,
              number_at(run->result, m->o->wants_dynamic ? "frame_ms" : "query_ms"));
    return compare_bits(run, c, samples, why) && (!run->colors || compare_colors(run, why)) &&
           (!is_on_gpu(m->context) || c->is_whole || samples.range > 0 ||
            compare_with_baseline(run, samples, why));
}

static bool measure(const method_run *m, problem *why)
{
    const bench_case *c = m->c;
    shadow_run run = {m, .query = afsm_query_desc_default(), .result = m->result};
    afsm_light_desc light = c->scene.lights[0].shape;
    if (light.sample_count == 0)
        light.sample_count = m->samples ? m->samples : 256U << 2 * m->index;
    if (!succeeded(afsm_light_create(m->context, &light, &run.light), m->context, why))
        return false;
    size_t mask_bytes = (afsm_light_sample_count(run.light) + 7) / 8;
    json_object_set_new(m->result, "samples", json_integer(afsm_light_sample_count(run.light)));
    run.query.point_count = c->point_count;
    if (m->o->range > 0 && !m->o->sky)
        return FAIL_USAGE(why, "--range needs --sky");
    run.query.max_distance = m->o->range * 2 * dvec3_length(aabb64_half(mesh_bounds(&c->soup)));
    run.query.points.data = c->points;
    run.query.normals.data = c->normals;
    run.query.masks.data = run.masks = allocate_touched(c->point_count, mask_bytes);
    if (world_has_tints(&c->scene)) {
        run.query.colors.data = run.colors = allocate_touched(c->point_count, sizeof(fvec3));
        run.peer_colors = allocate_touched(c->point_count, sizeof(fvec3));
    }
    bool is_done = gpu_take_query(m->context, &run.query, mask_bytes, why) &&
                   time_fastest(m, run_frame, &run, why) &&
                   gpu_return_query(&run.query, run.masks, mask_bytes, why) &&
                   (m->o->wants_no_peer || compare_with_peer(&run, why));
    free(run.masks);
    free(run.peer_masks);
    free(run.colors);
    free(run.peer_colors);
    return is_done;
}

static const column columns[] = {{"triangles", NULL, "triangles", 1, 0},
                                 {"samples", NULL, "samples", 1, 0},
                                 {"prepare", NULL, "prepare_ms", 1, 1},
                                 {"query", NULL, "query_ms", 1, 1},
                                 {"embree", NULL, "embree_ms", 1, 0},
                                 {"ratio", NULL, "ratio", 1, 2},
                                 {"project", "stages_ms", "project", 1, 1},
                                 {"lists", "stages_ms", "lists", 1, 1},
                                 {"regions", "stages_ms", "regions", 1, 1},
                                 {"raster", "stages_ms", "rasterize", 1, 1},
                                 {"test", "stages_ms", "test", 1, 1},
                                 {"resolve", "stages_ms", "resolve", 1, 1},
                                 {"outline", "stages_ms", "silhouettes", 1, 1},
                                 {"trace", "stages_ms", "trace", 1, 1},
                                 {"Mpairs", "counts", "pairs", 1e6, 2},
                                 {"MiB", NULL, "peak_host_bytes", 1 << 20, 0},
                                 {"differ", NULL, "bits_differing", 1, 0},
                                 {"wrong", NULL, "bits_settled_against_afsm", 1, 0},
                                 {0}};

static const column gpu_columns[] = {{"triangles", NULL, "triangles", 1, 0},
                                     {"samples", NULL, "samples", 1, 0},
                                     {"points", NULL, "points", 1, 0},
                                     {"prepare", NULL, "prepare_ms", 1, 1},
                                     {"query", NULL, "query_ms", 1, 2},
                                     {"rays", NULL, "baseline_ms", 1, 2},
                                     {"Minstr", NULL, "instructions", 1e6, 1},
                                     {"rays' Minstr", NULL, "baseline_instructions", 1e6, 1},
                                     {"ratio", NULL, "ratio", 1, 2},
                                     {"Mpairs", "counts", "pairs", 1e6, 2},
                                     {"Mrays", "counts", "rays", 1e6, 2},
                                     {"exact", "counts", "exact_tests", 1, 0},
                                     {"differ", NULL, "bits_differing", 1, 0},
                                     {"wrong", NULL, "bits_settled_against_afsm", 1, 0},
                                     {"rays differ", NULL, "baseline_bits_differing", 1, 0},
                                     {0}};

const bench_method shadows_method = {columns, measure, .runs = 2};
const bench_method gpu_shadows_method = {gpu_columns, measure, .runs = 2};
