#include "bake/sensors.h"
#include "scene/casters.h"

#include <stdlib.h>

#define BATCH_BYTES (32U << 20)

sensor_batch sensors_start(const bake_question *question, size_t total)
{
    size_t row_bytes = question->columns * sizeof(float);
    size_t capacity = min_size(total + 1, BATCH_BYTES / (sizeof(sensor) + 3 * row_bytes));
    return (sensor_batch){question,
                          allocate(capacity, sizeof(sensor)),
                          allocate(capacity, row_bytes),
                          allocate(capacity, row_bytes),
                          allocate(capacity, row_bytes),
                          .capacity = capacity,
                          .total = total * (question->side == SIDE_BRIGHTER ? 2 : 1)};
}

static int report_batch(void *user, double done)
{
    const sensor_batch *batch = user;
    const afsm_query_desc *whole = &batch->question->query;
    return whole->progress(whole->progress_user,
                           ((double)batch->asked + done * (double)batch->count) /
                               (double)batch->total);
}

static void ask_side(sensor_batch *batch, bool turns_over)
{
    const bake_question *q = batch->question;
    for (size_t i = 0; i < batch->count && turns_over; i++) {
        batch->sensors[i].normal = dvec3_scale(batch->sensors[i].normal, -1);
        batch->sensors[i].shading_normal = fvec3_scale(batch->sensors[i].shading_normal, -1);
    }
    afsm_query_desc query = q->query;
    query.point_count = batch->count;
    query.points =
        (afsm_array){&batch->sensors->position, sizeof(sensor), .format = AFSM_FORMAT_FLOAT64};
    query.normals =
        (afsm_array){&batch->sensors->normal, sizeof(sensor), .format = AFSM_FORMAT_FLOAT64};
    query.shading_normals = (afsm_array){&batch->sensors->shading_normal, .stride = sizeof(sensor)};
    query.sums.data = batch->sums;
    query.sum_factor = q->wanted == MEASURE_HOURS ? AFSM_FACTOR_ONE : AFSM_FACTOR_COSINE;
    query.progress = query.progress ? report_batch : NULL;
    query.progress_user = batch;
    batch->status = batch->status ? batch->status : afsm_query(q->scene, q->light, &query);
    query.sums.data = batch->open_sums;
    query.progress = NULL;
    if (batch->status == AFSM_OK && q->wanted == MEASURE_SHARE)
        batch->status = afsm_query(q->empty, q->light, &query);
    bool is_second = turns_over && q->side == SIDE_BRIGHTER;
    for (size_t i = 0; i < batch->count * q->columns; i++) {
        float value = batch->sums[i];
        if (q->wanted == MEASURE_SHARE)
            value = batch->open_sums[i] != 0 ? value / batch->open_sums[i] : 0;
        batch->values[i] = is_second ? max_f(batch->values[i], value) : value;
    }
    batch->asked += batch->count;
}

static void ask(sensor_batch *batch)
{
    if (batch->question->side != SIDE_BACK)
        ask_side(batch, false);
    if (batch->question->side != SIDE_FRONT)
        ask_side(batch, true);
    const float *value = batch->values;
    for (const sensor *s = batch->sensors; s < batch->sensors + batch->count; s++)
        for (size_t k = 0; k < batch->question->columns; k++)
            s->target[k] += s->weight * *value++;
    batch->count = 0;
}

void sensors_add(sensor_batch *batch, const facet *f, const double *weights, float *target,
                 float weight)
{
    dvec3 shading = f->corner_normals[0];
    for (int k = 1; k < 3; k++)
        shading = dvec3_add_scaled(shading, dvec3_sub(f->corner_normals[k], f->corner_normals[0]),
                                   weights[k]);
    shading = dvec3_scale(shading, 1 / sqrt(dvec3_dot(shading, shading) + DBL_MIN));
    batch->sensors[batch->count] =
        (sensor){facet_point(f, weights), f->normal, fvec3_round(shading), .weight = weight};
    batch->sensors[batch->count++].target = target;
    if (batch->count == batch->capacity)
        ask(batch);
}

bool sensors_finish(sensor_batch *batch, problem *why)
{
    ask(batch);
    free(batch->sensors);
    free(batch->values);
    free(batch->sums);
    free(batch->open_sums);
    return succeeded(batch->status, batch->question->context, why);
}
