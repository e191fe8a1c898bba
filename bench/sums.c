/* Times irradiance and twelve columns of weights beside fractions, which only count the bits. */
#include "gpu.h"
#include "methods.h"
#include "random.h"
#include "scene/casters.h"

#include <stdlib.h>

#define COLUMNS 12

typedef struct sum_run {
    afsm_scene *scene;
    afsm_light *light;
    afsm_query_desc query;
} sum_run;

static afsm_status ask(void *argument)
{
    const sum_run *run = argument;
    return afsm_query(run->scene, run->light, &run->query);
}

/* In milliseconds, or in the simulator in instructions. */
static bool time_output(const method_run *m, sum_run *run, afsm_output *output, float *results,
                        double *cost, problem *why)
{
    output->data = results;
    bool is_done = time_fastest(m, ask, run, why);
    output->data = NULL;
    *cost = number_at(m->result,
                      json_object_get(m->result, "instructions") ? "instructions" : "query_ms");
    return is_done;
}

static bool measure(const method_run *m, problem *why)
{
    const bench_case *c = m->c;
    afsm_light_desc light = c->scene.lights[0].shape;
    light.sample_count = light.sample_count ? light.sample_count : m->samples ? m->samples : 256;
    double *weights = allocate(light.sample_count, COLUMNS * sizeof *weights);
    random_source random = {1};
    for (size_t i = 0; i < (size_t)light.sample_count * COLUMNS; i++)
        weights[i] = random_between(&random, -1, 1);
    light.columns = weights;
    light.column_count = COLUMNS;
    sum_run run = {m->scene, .query = {sizeof run.query,
                                       c->point_count,
                                       {.data = c->points},
                                       {.data = c->normals},
                                       .sum_factor = AFSM_FACTOR_COSINE}};
    float *results = allocate_touched(c->point_count, COLUMNS * sizeof *results);
    double costs[3] = {0};
    bool is_done = succeeded(afsm_light_create(m->context, &light, &run.light), m->context, why) &&
                   time_output(m, &run, &run.query.sums, results, &costs[2], why) &&
                   time_output(m, &run, &run.query.irradiance, results, &costs[1], why) &&
                   time_output(m, &run, &run.query.fractions, results, &costs[0], why);
    if (is_done)
        json_object_update_new(m->result,
                               json_pack("{sisfsf}", "samples",
                                         (int)afsm_light_sample_count(run.light), "irradiance_cost",
                                         costs[1] / costs[0], "columns_cost", costs[2] / costs[0]));
    free(results);
    free(weights);
    return is_done;
}

static const column columns[] = {{"triangles", NULL, "triangles", 1, 0},
                                 {"samples", NULL, "samples", 1, 0},
                                 {"fractions", NULL, "query_ms", 1, 1},
                                 {"irradiance, over that", NULL, "irradiance_cost", 1, 2},
                                 {"12 columns", NULL, "columns_cost", 1, 2},
                                 {0}};

const bench_method sums_method = {columns, measure, .runs = 1};
