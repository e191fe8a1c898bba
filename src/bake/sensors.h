/* Points on the surfaces, queried a batch at a time so that a bake of any size takes little memory.
 */
#ifndef AFSM_BAKE_SENSORS_H
#define AFSM_BAKE_SENSORS_H

#include "bake/surfaces.h"

/* Each sample has a weight; by default they are equal, and sum to 1. */
typedef enum measure {
    MEASURE_SHARE,     /* the irradiance, over what it would be if nothing blocked the light */
    MEASURE_HOURS,     /* the sum of the visible samples' weights */
    MEASURE_IRRADIANCE /* likewise, each times its cosine to the normal */
} measure;

typedef enum baked_side {
    SIDE_FRONT,
    SIDE_BACK,
    SIDE_BRIGHTER
} baked_side;

/* What all of a bake's points are asked. */
typedef struct bake_question {
    afsm_context *context;
    afsm_scene *scene;
    afsm_scene *empty; /* for a share: without casters */
    afsm_light *light;
    size_t columns; /* of the light's weights, and so of each value */
    measure wanted;
    baked_side side;
    afsm_query_desc query; /* only its offset, max_distance and progress count */
} bake_question;

typedef struct sensor {
    dvec3 position, normal;
    fvec3 shading_normal;
    float *target; /* each of its columns gains the value times the weight */
    float weight;
} sensor;

typedef struct sensor_batch {
    const bake_question *question;
    sensor *sensors;
    float *values, *sums, *open_sums; /* each with a row for each sensor */
    size_t count, capacity;
    size_t asked, total; /* points, once for each side */
    afsm_status status;  /* after a failure, nothing more is asked */
} sensor_batch;

/* For about `total` sensors. */
sensor_batch sensors_start(const bake_question *question, size_t total);
/* `weights` are barycentric. */
void sensors_add(sensor_batch *batch, const facet *f, const double *weights, float *target,
                 float weight);
/* Brings all targets up to date, and frees the batch. */
bool sensors_finish(sensor_batch *batch, problem *why);

#endif
