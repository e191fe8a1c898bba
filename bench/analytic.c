/* The exact method, beside Embree and the sampled method at 1024 samples. */
#include "methods.h"
#include "scene/casters.h"

#include <stdlib.h>

#define PEER_SAMPLES 1024U
#define REFERENCE_SAMPLES 16384U
/* A tree per point is timed on one point in this many. */
#define RESET_STEP 17U

typedef struct analytic_run {
    const method_run *m;
    afsm_light_desc shape;
    afsm_exact_desc exact;
    float *fractions, *sampled;
} analytic_run;

static afsm_status run_exact(void *argument)
{
    const analytic_run *run = argument;
    return afsm_query_exact(run->m->scene, &run->exact);
}

/* A sphere becomes the square around it that faces the middle of the points. */
static afsm_light_desc flat_light(const bench_case *c)
{
    afsm_light_desc shape = c->scene.lights[0].shape;
    if (shape.shape != AFSM_LIGHT_SPHERE)
        return shape;
    dvec3 way = dvec3_scale(dvec3_load(shape.position), -1);
    for (size_t i = 0; i < c->point_count; i++)
        way = dvec3_add_scaled(way, fvec3_widen(c->points[i]), 1 / (double)c->point_count);
    way = dvec3_normalize(way);
    dvec3 across = dvec3_scale(dvec3_perpendicular(way), shape.radius);
    shape.shape = AFSM_LIGHT_RECT;
    dvec3_store(shape.axes[0], across);
    dvec3_store(shape.axes[1], dvec3_cross(way, across));
    return shape;
}

/* Sets `ms` to the query's time, and the errors against the exact fractions. */
static bool compare_sampled(analytic_run *run, uint32_t samples, afsm_light **light, double *ms,
                            double *errors, problem *why)
{
    const method_run *m = run->m;
    afsm_query_desc query = {sizeof query, m->c->point_count, run->exact.points, run->exact.normals,
                             .fractions.data = run->sampled};
    run->shape.sample_count = samples;
    if (!succeeded(afsm_light_create(m->context, &run->shape, light), m->context, why))
        return false;
    double start = seconds_now();
    if (!succeeded(afsm_query(m->scene, *light, &query), m->context, why))
        return false;
    *ms = 1000 * (seconds_now() - start);
    errors[0] = errors[1] = 0;
    for (size_t i = 0; i < query.point_count; i++) {
        double error = fabs((double)run->sampled[i] - run->fractions[i]);
        errors[0] += error * error / (double)query.point_count;
        errors[1] = max_d(errors[1], error);
    }
    errors[0] = sqrt(errors[0]);
    return true;
}

static bool compare(analytic_run *run, problem *why)
{
    const method_run *m = run->m;
    double exact_ms = number_at(m->result, "query_ms");
    afsm_light *light = NULL;
    double ms = 0;
    double errors[2];
    if (!compare_sampled(run, REFERENCE_SAMPLES, &light, &ms, errors, why))
        return false;
    json_object_set_new(m->result, "largest_difference_from_16384", json_real(errors[1]));
    if (!compare_sampled(run, PEER_SAMPLES, &light, &ms, errors, why))
        return false;
    json_object_update_new(m->result, json_pack("{sisfsfsf}", "samples", PEER_SAMPLES, "sampled_ms",
                                                ms, "sampled_rms_error", errors[0],
                                                "sampled_largest_error", errors[1]));
    uint8_t *masks = allocate_touched(m->c->point_count, PEER_SAMPLES / 8);
    peer_result theirs =
        peer_trace(m->peer, m->c, (sample_set){afsm_light_samples(light), PEER_SAMPLES, 1, 0},
                   m->o->repeats, masks, NULL);
    free(masks);
    set_ratio(m->result, "embree_ms", "ratio", theirs.ms, exact_ms);

    run->exact.group_points = 1;
    run->exact.point_count = (m->c->point_count + RESET_STEP - 1) / RESET_STEP;
    run->exact.points.stride = run->exact.normals.stride = RESET_STEP * sizeof(fvec3);
    double start = seconds_now();
    bool is_done = succeeded(run_exact(run), m->context, why);
    set_ratio(m->result, "reset_ms", "reset_ratio", 1000 * RESET_STEP * (seconds_now() - start),
              exact_ms);
    return is_done;
}

static bool measure(const method_run *m, problem *why)
{
    size_t count = m->c->point_count;
    analytic_run run = {m, flat_light(m->c), afsm_exact_desc_default(),
                        allocate_touched(count, sizeof(float)),
                        allocate_touched(count, sizeof(float))};
    run.exact.light = &run.shape;
    run.exact.point_count = count;
    run.exact.points.data = m->c->points;
    run.exact.normals.data = m->c->normals;
    run.exact.fractions.data = run.fractions;
    bool is_done =
        time_fastest(m, run_exact, &run, why) && (m->o->wants_no_peer || compare(&run, why));
    free(run.fractions);
    free(run.sampled);
    return is_done;
}

static const column columns[] = {{"triangles", NULL, "triangles", 1, 0},
                                 {"query", NULL, "query_ms", 1, 1},
                                 {"embree", NULL, "embree_ms", 1, 0},
                                 {"ratio", NULL, "ratio", 1, 2},
                                 {"reset", NULL, "reset_ms", 1, 0},
                                 {"gain", NULL, "reset_ratio", 1, 1},
                                 {"sampled", NULL, "sampled_ms", 1, 0},
                                 {"RMS", NULL, "sampled_rms_error", 1, 4},
                                 {"worst", NULL, "sampled_largest_error", 1, 4},
                                 {"vs 16384", NULL, "largest_difference_from_16384", 1, 4},
                                 {0}};

const bench_method analytic_method = {columns, measure, .runs = 1};
