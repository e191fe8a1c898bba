#include "bake/sensors.h"
#include "scene/casters.h"

#include <stdlib.h>

#define BATCH_BYTES (32U << 20)

typedef struct sensor {
    dvec3 position, normal;
    fvec3 shading_normal;
    fvec3 lift; /* from the face to the smooth surface */
    float bend; /* as in the facet */
    fvec3 tangents[2];
    sensor_targets targets;
} sensor;

/* A sensor as one light and one side take it. */
typedef struct asked_point {
    dvec3 position, normal;
    fvec3 shading_normal;
} asked_point;

sensor_batch sensors_start(const bake_question *question, size_t total)
{
    size_t row_bytes = question->columns * sizeof(float);
    size_t capacity =
        min_size(total + 1, BATCH_BYTES / (sizeof(sensor) + sizeof(asked_point) + 3 * row_bytes));
    return (sensor_batch){question,
                          allocate(capacity, sizeof(sensor)),
                          allocate(capacity, sizeof(asked_point)),
                          allocate(capacity, row_bytes),
                          allocate(capacity, row_bytes),
                          allocate(capacity, row_bytes),
                          .capacity = capacity,
                          .total = total * question->light_count *
                                   (question->side == SIDE_BRIGHTER ? 2 : 1)};
}

static int report_batch(void *user, double done)
{
    const sensor_batch *batch = user;
    const afsm_query_desc *whole = &batch->question->query;
    return whole->progress(whole->progress_user,
                           ((double)batch->asked + done * (double)batch->count) /
                               (double)batch->total);
}

/* Near its terminator, a coarse convex mesh shadows itself in the pattern of its faces. So there a
 * point is lifted to the smooth surface, and takes that one's horizon. Elsewhere it stays on its
 * face, where contact shadows are. A sky has no terminator. */
static void place_points(sensor_batch *batch, const baked_light *light, double side)
{
    const double *samples = afsm_light_samples(light->handle);
    size_t count = afsm_light_sample_count(light->handle);
    dvec3 centre = {0};
    double radius = 0;
    for (size_t j = 0; j < count; j++)
        centre = dvec3_add_scaled(centre, dvec3_load(samples + 3 * j), 1 / (double)count);
    for (size_t j = 0; j < count; j++)
        radius = max_d(radius, dvec3_length(dvec3_sub(dvec3_load(samples + 3 * j), centre)));
    bool lifts = side > 0 && light->source->shape.shape != AFSM_LIGHT_DIRECTIONS;
    for (size_t i = 0; i < batch->count; i++) {
        const sensor *s = &batch->sensors[i];
        asked_point *p = &batch->points[i];
        *p = (asked_point){s->position, dvec3_scale(s->normal, side),
                           fvec3_scale(s->shading_normal, (float)side)};
        if (!lifts || s->bend == 0)
            continue;
        dvec3 to_light =
            dvec3_add_scaled(centre, s->position, scene_light_is_infinite(light->source) ? 0 : -1);
        double lowest = (dvec3_dot(to_light, fvec3_widen(s->shading_normal)) - radius) /
                        max_d(dvec3_length(to_light), DBL_MIN);
        /* A neighbouring face leans from the smooth normal by up to twice the bend. */
        double share = min_d(3 - lowest / s->bend, 1);
        if (share <= 0)
            continue;
        p->position = dvec3_add_scaled(p->position, fvec3_widen(s->lift), share);
        p->normal = fvec3_widen(s->shading_normal);
    }
}

/* Fills the batch's sums, with a row for each point. */
static afsm_status query_points(sensor_batch *batch, const baked_light *light)
{
    const bake_question *q = batch->question;
    const asked_point *first = batch->points;
    afsm_query_desc query = q->query;
    query.point_count = batch->count;
    query.points = (afsm_array){&first->position, sizeof *first, .format = AFSM_FORMAT_FLOAT64};
    query.normals = (afsm_array){&first->normal, sizeof *first, .format = AFSM_FORMAT_FLOAT64};
    query.shading_normals = (afsm_array){&first->shading_normal, .stride = sizeof *first};
    query.caster_mask = light->source->caster_mask;
    (q->wanted == MEASURE_BENT_NORMAL      ? &query.directions
     : q->wanted == MEASURE_RGB_IRRADIANCE ? &query.rgb_irradiance
                                           : &query.sums)
        ->data = batch->sums;
    query.sum_factor = q->wanted == MEASURE_HOURS ? AFSM_FACTOR_ONE : AFSM_FACTOR_COSINE;
    query.progress = query.progress ? report_batch : NULL;
    query.progress_user = batch;
    afsm_status status = afsm_query(q->scene, light->handle, &query);
    query.sums.data = batch->open_sums;
    query.progress = NULL;
    return status == AFSM_OK && q->wanted == MEASURE_SHARE
               ? afsm_query(q->empty, light->handle, &query)
               : status;
}

/* A point that sees nothing keeps its normal. */
static fvec3 bent_normal(const sensor_batch *batch, size_t i)
{
    fvec3 normal = batch->points[i].shading_normal;
    fvec3 bent = ((const fvec3 *)batch->sums)[i];
    bent = fvec3_sum_norm(bent) > 0 ? bent : normal;
    const fvec3 *tangents = batch->sensors[i].tangents;
    return batch->question->is_in_tangent_space
               ? fvec3_make(fvec3_dot(bent, tangents[0]), fvec3_dot(bent, tangents[1]),
                            fvec3_dot(bent, normal))
               : bent;
}

static void ask_side(sensor_batch *batch, size_t light_number, double side)
{
    const bake_question *q = batch->question;
    const baked_light *light = &q->lights[light_number];
    place_points(batch, light, side);
    batch->status = batch->status ? batch->status : query_points(batch, light);
    size_t width = q->columns / q->light_count;
    double color[3];
    dvec3_store(color, light->source->color);
    for (size_t i = 0; i < batch->count; i++) {
        if (q->wanted == MEASURE_BENT_NORMAL)
            ((fvec3 *)batch->sums)[i] = bent_normal(batch, i);
        for (size_t k = 0; k < width; k++) {
            float value = batch->sums[i * width + k];
            float open = batch->open_sums[i * width + k];
            if (q->wanted == MEASURE_SHARE)
                value = open != 0 ? value / open : 0;
            else if (q->wanted == MEASURE_RGB_IRRADIANCE)
                value *= (float)color[k % 3];
            float *kept = &batch->values[i * q->columns + light_number * width + k];
            *kept = side < 0 && q->side == SIDE_BRIGHTER ? max_f(*kept, value) : value;
        }
    }
    batch->asked += batch->count;
}

static void ask(sensor_batch *batch)
{
    const bake_question *q = batch->question;
    for (size_t light = 0; light < q->light_count; light++) {
        if (q->side != SIDE_BACK)
            ask_side(batch, light, 1);
        if (q->side != SIDE_FRONT)
            ask_side(batch, light, -1);
    }
    for (size_t i = 0; i < batch->count; i++) {
        const sensor_targets *to = &batch->sensors[i].targets;
        for (size_t row = 0; row < COUNT_OF(to->rows) && to->rows[row]; row++)
            for (size_t k = 0; k < q->columns; k++)
                to->rows[row][k] += to->weights[row] * batch->values[i * q->columns + k];
    }
    batch->count = 0;
}

void sensors_add(sensor_batch *batch, const facet *f, const double *weights, sensor_targets targets)
{
    dvec3 shading = f->corner_normals[0];
    for (int k = 1; k < 3; k++)
        shading = dvec3_add_scaled(shading, dvec3_sub(f->corner_normals[k], f->corner_normals[0]),
                                   weights[k]);
    shading = dvec3_scale(shading, 1 / sqrt(dvec3_dot(shading, shading) + DBL_MIN));
    sensor *s = &batch->sensors[batch->count++];
    *s = (sensor){facet_point(f, weights), f->normal, fvec3_round(shading), .bend = (float)f->bend,
                  .targets = targets};
    if (f->bend > 0)
        s->lift = fvec3_round(facet_lift(f, weights, s->position));
    if (batch->question->is_in_tangent_space) {
        dvec3 across = dvec3_normalize(
            dvec3_add_scaled(f->tangents[0], shading, -dvec3_dot(f->tangents[0], shading)));
        dvec3 up = dvec3_cross(shading, across);
        s->tangents[0] = fvec3_round(across);
        s->tangents[1] = fvec3_round(dvec3_scale(up, dvec3_dot(up, f->tangents[1]) < 0 ? -1 : 1));
    }
    if (batch->count == batch->capacity)
        ask(batch);
}

bool sensors_finish(sensor_batch *batch, problem *why)
{
    ask(batch);
    free(batch->sensors);
    free(batch->points);
    free(batch->values);
    free(batch->sums);
    free(batch->open_sums);
    return succeeded(batch->status, batch->question->context, why);
}

void normalize_values(const bake_question *question, float *values, size_t count)
{
    for (size_t i = 0; i < count && question->wanted == MEASURE_BENT_NORMAL; i++)
        ((fvec3 *)values)[i] = fvec3_round(dvec3_normalize(fvec3_widen(((fvec3 *)values)[i])));
}
