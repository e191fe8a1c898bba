#include "gpu.h"
#include "probe/probe.h"
#include "probe/scenes.h"
#include "rays/baseline.h"

#include <stdio.h>
#include <stdlib.h>

#define REPEATS 5
/* The baseline's plain floats get a few bits wrong. */
#define MOST_DIFFERING_SHARE 1e-3

static bool worked(afsm_status status, afsm_context *context, problem *why)
{
    return status == AFSM_OK || FAIL(why, "%s", afsm_context_message(context));
}

/* Gives the fastest query's milliseconds, or in the simulator its millions of instructions. */
static bool time_afsm(afsm_context *gpu, afsm_scene *scene, afsm_light *light,
                      const afsm_query_desc *query, double *cost, problem *why)
{
    afsm_stats stats = afsm_stats_default();
    bool is_done = worked(afsm_query(scene, light, query), gpu, why) &&
                   worked(afsm_context_stats(gpu, &stats), gpu, why);
    *cost = INFINITY;
    for (int i = 0; i < (gpu_is_simulated() ? 1 : REPEATS) && is_done; i++) {
        uint64_t before = gpu_instructions();
        is_done = worked(afsm_context_reset_stats(gpu), gpu, why) &&
                  worked(afsm_query(scene, light, query), gpu, why) &&
                  worked(afsm_context_stats(gpu, &stats), gpu, why);
        *cost = min_d(*cost, gpu_is_simulated() ? 1e-6 * (double)(gpu_instructions() - before)
                                                : stats.query_ms);
    }
    return is_done;
}

static bool print_row(afsm_context *gpu, afsm_scene *scene, const probe_scene *source,
                      const ray_tree *tree, uint32_t samples, problem *why)
{
    const afsm_light_desc shape = probe_light(samples);
    afsm_light *light = NULL;
    if (!worked(afsm_light_create(gpu, &shape, &light), gpu, why))
        return false;
    size_t mask_bytes = divide_up(samples, 8);
    size_t size = source->point_count * mask_bytes;
    uint8_t *masks = allocate(2, size);
    afsm_query_desc query = {sizeof query,
                             source->point_count,
                             {.data = source->points},
                             .normals = {.data = source->normals}};
    const baseline_rays rays = {
        source->points, source->normals, source->point_count, afsm_light_samples(light), samples,
        false};
    double ours = 0;
    baseline_cost cost = {0};
    bool is_done = gpu_take_query(gpu, &query, mask_bytes, why) &&
                   time_afsm(gpu, scene, light, &query, &ours, why) &&
                   gpu_return_query(&query, masks, mask_bytes, why) &&
                   baseline_trace(tree, &rays, REPEATS, masks + size, &cost, why);
    double theirs = gpu_is_simulated() ? 1e-6 * (double)cost.instructions : cost.ms;
    size_t differing = 0;
    for (size_t i = 0; i < size; i++)
        differing += (size_t)__builtin_popcount(masks[i] ^ masks[size + i]);
    if (is_done)
        printf(" %9zu %7u %9.3f %9.3f %6.2f %11zu\n", source->soup.triangle_count, samples, ours,
               theirs, theirs / ours, differing);
    free(masks);
    afsm_light_destroy(light);
    return is_done &&
           ((double)differing <= MOST_DIFFERING_SHARE * (double)source->point_count * samples ||
            FAIL(why, "%zu bits differ from the ray kernel's", differing));
}

bool compare_times(afsm_context *gpu, uint32_t side, problem *why)
{
    static const uint32_t sample_counts[] = {1, 256, 1024};
    printf("%s for %ux%u points\n%-9s %9s %7s %9s %9s %6s %11s\n",
           gpu_is_simulated() ? "Millions of simulated instructions" : "Milliseconds", side, side,
           "scene", "triangles", "samples", "afsm", "rays", "ratio", "bits differ");
    bool is_done = true;
    for (scene_kind kind = 0; kind < SCENE_KINDS && is_done; kind++) {
        probe_scene source = probe_scene_make(kind, side);
        ray_tree tree = ray_tree_lay_out(source.tree, &source.soup);
        afsm_scene *scene = NULL;
        is_done = worked(probe_scene_upload(&source, gpu, &scene, NULL, NULL), gpu, why);
        for (size_t i = 0; i < COUNT_OF(sample_counts) && is_done; i++) {
            printf("%-9s", scene_names[kind]);
            (void)fflush(stdout);
            is_done = print_row(gpu, scene, &source, &tree, sample_counts[i], why);
        }
        afsm_scene_destroy(scene);
        ray_tree_free(&tree);
        probe_scene_free(&source);
    }
    return is_done;
}

bool profile_one_query(afsm_context *gpu, uint32_t side, problem *why)
{
    probe_scene source = probe_scene_make(SCENE_KNOT, side);
    const afsm_light_desc shape = probe_light(256);
    afsm_query_desc query = {sizeof query,
                             source.point_count,
                             {.data = source.points},
                             .normals = {.data = source.normals}};
    query.fractions.data = allocate(source.point_count, sizeof(float));
    afsm_scene *scene = NULL;
    afsm_light *light = NULL;
    bool is_done =
        worked(probe_scene_upload(&source, gpu, &scene, NULL, NULL), gpu, why) &&
        worked(afsm_light_create(gpu, &shape, &light), gpu, why) &&
        worked(afsm_query(scene, light, &query), gpu, why) && gpu_profile(gpu, true, why) &&
        worked(afsm_query(scene, light, &query), gpu, why) && gpu_profile(gpu, false, why);
    free(query.fractions.data);
    probe_scene_free(&source);
    return is_done;
}
