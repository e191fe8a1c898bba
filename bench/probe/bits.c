#include "core/context/context.h"
#include "probe/features.h"
#include "probe/probe.h"

#include <stdio.h>
#include <stdlib.h>

/* A column of the table. Silhouettes are the CPU's alone. */
typedef struct way {
    const char *name;
    strategy forced;
    bool shares_every_mesh;
} way;

static const way ways[] = {
    {"by cost", STRATEGY_BY_COST, false},     {"shared", STRATEGY_BY_COST, true},
    {"hard", STRATEGY_HARD_SHADOWS, false},   {"regions", STRATEGY_REGIONS, false},
    {"beams", STRATEGY_BEAMS, false},         {"fans", STRATEGY_FANS, false},
    {"in turn", STRATEGY_EACH_IN_TURN, false}};

static bool run_trial(const feature *f, const probe_scene *source, afsm_context *context, trial *t,
                      problem *why)
{
    *t = (trial){source, f->variant, .context = context};
    afsm_status status = probe_scene_upload(source, context, &t->scene, &t->mesh, &t->instance);
    bool is_done = (status ? status : f->run(t)) == AFSM_OK ||
                   FAIL(why, "%s: %s", f->name, afsm_context_message(context));
    afsm_scene_destroy(t->scene);
    return is_done;
}

static void free_results(trial *t)
{
    for (size_t i = 0; i < t->result_count; i++)
        free(t->results[i]);
}

static size_t differing_bytes(const trial *a, const trial *b)
{
    size_t differing = 0;
    for (size_t i = 0; i < a->result_count; i++) {
        for (size_t k = 0; k < a->sizes[i] && !a->has_sums; k++)
            differing += a->results[i][k] != b->results[i][k];
        /* Their terms are scaled so that no sum of magnitudes is much above 1. */
        const float *sums[2] = {(const float *)a->results[i], (const float *)b->results[i]};
        for (size_t k = 0; k < a->sizes[i] / sizeof(float) && a->has_sums; k++)
            differing += fabsf(sums[0][k] - sums[1][k]) <= 1e-4F ? 0 : sizeof(float);
    }
    return differing;
}

/* Two results that are all light or all shadow would agree, and prove little. */
static bool is_varied(const trial *t)
{
    return memcmp(t->results[0], t->results[0] + 4, t->sizes[0] - 4) != 0;
}

/* Adds each way's differing bytes on one scene. */
static bool compare_feature(const feature *f, const probe_scene *source, afsm_context *cpu,
                            afsm_context *gpu, size_t *differing, bool *has_varied, problem *why)
{
    trial wanted;
    bool is_done = run_trial(f, source, cpu, &wanted, why);
    *has_varied |= is_done && is_varied(&wanted);
    for (size_t i = 0; i < (f->has_strategies ? COUNT_OF(ways) : 2) && is_done; i++) {
        gpu->forced_strategy = ways[i].forced;
        gpu->shares_every_mesh = ways[i].shares_every_mesh;
        trial got;
        is_done = run_trial(f, source, gpu, &got, why) || FAIL_IN(why, "%s", ways[i].name);
        differing[i] += is_done ? differing_bytes(&wanted, &got) : 0;
        free_results(&got);
    }
    free_results(&wanted);
    return is_done;
}

bool compare_bits(afsm_context *cpu, afsm_context *gpu, uint32_t side, problem *why)
{
    probe_scene scenes[SCENE_KINDS];
    for (scene_kind kind = 0; kind < SCENE_KINDS; kind++)
        scenes[kind] = probe_scene_make(kind, side);
    printf("Bytes that differ from the CPU's, over %d scenes at %ux%u\n%-20s", SCENE_KINDS, side,
           side, "feature");
    for (size_t i = 0; i < COUNT_OF(ways); i++)
        printf(" %8s", ways[i].name);
    size_t failures = 0;
    bool is_done = true;
    for (const feature *f = features; f < features + feature_count && is_done; f++) {
        /* If the device hangs or crashes, the report ends with the feature's name. */
        printf("\n%-20s", f->name);
        (void)fflush(stdout);
        size_t differing[COUNT_OF(ways)] = {0};
        bool has_varied = false;
        for (int i = 0; i < SCENE_KINDS && is_done; i++)
            is_done = compare_feature(f, &scenes[i], cpu, gpu, differing, &has_varied, why);
        is_done = is_done && (has_varied || FAIL(why, "%s: every result is the same", f->name));
        for (size_t i = 0; i < (f->has_strategies ? COUNT_OF(ways) : 2) && is_done; i++) {
            printf(" %8zu", differing[i]);
            failures += differing[i] > 0;
        }
    }
    putchar('\n');
    for (int i = 0; i < SCENE_KINDS; i++)
        probe_scene_free(&scenes[i]);
    return is_done && (!failures || FAIL(why, "%zu of the table's cells are not 0", failures));
}
