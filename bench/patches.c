/* Times the rays between two patches in afsm and in Embree. The patches lie on surfaces that the
 * case's camera sees, and are drawn by lot until something stands between them. */
#include "methods.h"
#include "random.h"
#include "scene/casters.h"

#include <stdlib.h>

#define GRID 32U
#define SAMPLES ((size_t)GRID * GRID)
#define PAIRS 8U
#define MAX_DRAWS 20000
/* In diagonals of the box around what the camera sees. */
#define HALF_SIDE 0.03

typedef struct patch_run {
    const method_run *m;
    afsm_patches_desc desc;
    afsm_patch_totals totals;
    uint8_t masks[2][SAMPLES][SAMPLES / 8];
} patch_run;

static afsm_status run_query(void *argument)
{
    patch_run *run = argument;
    return afsm_query_patches(run->m->scene, &run->desc);
}

/* Embree needs the patch a little off its surface. */
static afsm_patch patch_at(const bench_case *c, size_t point, double half_side)
{
    dvec3 normal = dvec3_normalize(fvec3_widen(c->normals[point]));
    dvec3 u = dvec3_scale(dvec3_perpendicular(normal), half_side);
    afsm_patch patch = {.grid = GRID};
    dvec3_store(patch.centre,
                dvec3_add_scaled(fvec3_widen(c->points[point]), normal, 0.01 * half_side));
    dvec3_store(patch.u, u);
    dvec3_store(patch.v, dvec3_cross(normal, u));
    return patch;
}

/* The first half of a case's pairs are near, and the others far. */
static bool choose_pair(patch_run *run, problem *why)
{
    const bench_case *c = run->m->c;
    aabb64 seen = aabb64_empty();
    for (size_t i = 0; i < c->point_count; i++)
        seen = aabb64_grow(seen, fvec3_widen(c->points[i]));
    double diagonal = 2 * dvec3_length(aabb64_half(seen));
    bool is_near = run->m->index < PAIRS / 2;
    random_source random = {run->m->index + 1};
    for (int draw = 0; draw < MAX_DRAWS; draw++) {
        uint32_t from = random_below(&random, (uint32_t)c->point_count);
        uint32_t to = random_below(&random, (uint32_t)c->point_count);
        double distance =
            dvec3_length(dvec3_sub(fvec3_widen(c->points[from]), fvec3_widen(c->points[to]))) /
            diagonal;
        if (is_near ? distance < 0.1 || distance > 0.2 : distance < 0.4)
            continue;
        run->desc.from = patch_at(c, from, HALF_SIDE * diagonal);
        run->desc.to = patch_at(c, to, HALF_SIDE * diagonal);
        if (!succeeded(run_query(run), run->m->context, why))
            return false;
        json_object_set_new(run->m->result, "distance", json_real(distance));
        if (run->totals.view_factor > 0 && fabs(run->totals.visible_fraction - 0.5) < 0.45)
            return true;
    }
    return FAIL(why, "found no two patches that partly see each other");
}

static bool compare_with_peer(patch_run *run, problem *why)
{
    const method_run *m = run->m;
    fvec3 points[SAMPLES];
    double samples[SAMPLES][3];
    for (uint32_t i = 0; i < SAMPLES; i++) {
        afsm_patch_sample(&run->desc.from, i, samples[i]);
        points[i] = fvec3_round(dvec3_load(samples[i]));
        afsm_patch_sample(&run->desc.to, i, samples[i]);
    }
    /* Embree gets its packets from blocks of 4x4 samples, which suit it best. */
    double blocked[SAMPLES][3];
    uint32_t numbers[SAMPLES];
    for (uint32_t j = 0; j < SAMPLES; j++) {
        numbers[j] =
            (j / 16 / (GRID / 4) * 4 + j % 16 / 4) * GRID + j / 16 % (GRID / 4) * 4 + j % 4;
        memcpy(blocked[j], samples[numbers[j]], sizeof blocked[j]);
    }
    bench_case rays = {.points = points, .point_count = SAMPLES};
    peer_result theirs = peer_trace(m->peer, &rays, (sample_set){blocked[0], SAMPLES, 1, 0},
                                    m->o->repeats, run->masks[1][0], NULL);
    size_t differing = 0;
    for (size_t i = 0; i < SAMPLES; i++)
        for (uint32_t j = 0; j < SAMPLES; j++)
            differing += (run->masks[0][i][numbers[j] / 8] >> numbers[j] % 8 & 1) !=
                         (run->masks[1][i][j / 8] >> j % 8 & 1);
    set_ratio(m->result, "embree_ms", "ratio", theirs.ms, number_at(m->result, "query_ms"));
    json_object_set_new(m->result, "bits_differing", json_integer((json_int_t)differing));
    return differing < SAMPLES || FAIL(why, "%zu bits differ from Embree's", differing);
}

static bool measure(const method_run *m, problem *why)
{
    patch_run *run = allocate(1, sizeof *run);
    run->m = m;
    run->desc = afsm_patches_desc_default();
    run->desc.masks.data = run->masks[0];
    run->desc.totals.data = &run->totals;
    bool is_done = choose_pair(run, why) && time_fastest(m, run_query, run, why) &&
                   (m->o->wants_no_peer || compare_with_peer(run, why));
    json_object_update_new(m->result, json_pack("{sisf}", "samples", (int)SAMPLES,
                                                "visible_fraction", run->totals.visible_fraction));
    free(run);
    return is_done;
}

static const column columns[] = {{"distance", NULL, "distance", 1, 2},
                                 {"visible", NULL, "visible_fraction", 1, 2},
                                 {"query", NULL, "query_ms", 1, 2},
                                 {"embree", NULL, "embree_ms", 1, 2},
                                 {"ratio", NULL, "ratio", 1, 2},
                                 {"project", "stages_ms", "project", 1, 2},
                                 {"regions", "stages_ms", "regions", 1, 2},
                                 {"raster", "stages_ms", "rasterize", 1, 2},
                                 {"test", "stages_ms", "test", 1, 2},
                                 {"resolve", "stages_ms", "resolve", 1, 2},
                                 {"trace", "stages_ms", "trace", 1, 2},
                                 {"differ", NULL, "bits_differing", 1, 0},
                                 {0}};

const bench_method patches_method = {columns, measure, .runs = PAIRS};
