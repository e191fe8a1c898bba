/* Points on the surfaces, queried a batch at a time so that a bake of any size takes little memory.
 */
#ifndef AFSM_BAKE_SENSORS_H
#define AFSM_BAKE_SENSORS_H

#include "bake/surfaces.h"

#define MOST_BAKED_LIGHTS 4

/* Each sample has a weight; by default they are equal, and sum to 1. */
typedef enum measure {
    MEASURE_SHARE,         /* the irradiance, over what it would be if nothing blocked the light */
    MEASURE_HOURS,         /* the sum of the visible samples' weights */
    MEASURE_IRRADIANCE,    /* likewise, each times its cosine to the normal */
    MEASURE_BENT_NORMAL,   /* the mean direction of the visible samples */
    MEASURE_RGB_IRRADIANCE /* the library's, with the samples' colours and distances */
} measure;

static inline bool measure_is_vector(measure wanted)
{
    return wanted >= MEASURE_BENT_NORMAL;
}

typedef enum baked_side {
    SIDE_FRONT,
    SIDE_BACK,
    SIDE_BRIGHTER
} baked_side;

typedef struct baked_light {
    afsm_light *handle;
    const scene_light *source;
} baked_light;

/* What all of a bake's points are asked. */
typedef struct bake_question {
    afsm_context *context;
    afsm_scene *scene;
    afsm_scene *empty; /* for a share: without casters */
    baked_light lights[MOST_BAKED_LIGHTS];
    size_t light_count;
    size_t columns; /* of a value: the same number for each light, one light after the other */
    measure wanted;
    baked_side side;
    bool is_in_tangent_space; /* for bent normals */
    uint32_t supersampling;   /* points along each side of a texel or a face; 0 for the default */
    afsm_query_desc query;    /* only its offset, max_distance and progress count */
} bake_question;

/* Where a point's value goes. Each column of a row gains the value times that row's weight. */
typedef struct sensor_targets {
    float *rows[3]; /* NULL past the last */
    float weights[3];
} sensor_targets;

typedef struct sensor_batch {
    const bake_question *question;
    struct sensor *sensors;
    struct asked_point *points;
    float *values, *sums, *open_sums; /* each with a row for each sensor */
    size_t count, capacity;
    size_t asked, total; /* points, once for each side and light */
    afsm_status status;  /* after a failure, nothing more is asked */
} sensor_batch;

/* For about `total` sensors. */
sensor_batch sensors_start(const bake_question *question, size_t total);
/* `weights` are barycentric. */
void sensors_add(sensor_batch *batch, const facet *f, const double *weights,
                 sensor_targets targets);
/* Brings all targets up to date, and frees the batch. */
bool sensors_finish(sensor_batch *batch, problem *why);

/* Gives bent normals a length of 1 again, after they have been averaged. */
void normalize_values(const bake_question *question, float *values, size_t count);

#endif
