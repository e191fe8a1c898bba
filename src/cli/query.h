/* What the methods of afsm query share. */
#ifndef AFSM_CLI_QUERY_H
#define AFSM_CLI_QUERY_H

#include "cli/one_light.h"
#include "formats/tables.h"
#include "scene/casters.h"

typedef struct query_job {
    number_table points, normals, shading_normals;
    sample_weights weights;
    double offset, max_distance;
    world scene;
    afsm_context *context;
    caster_set casters;
    afsm_light *light;
    progress_line progress;
    /* Zeroed, or NULL when not wanted. */
    uint8_t *masks;
    float *fractions, *irradiance, *sums; /* with as many columns as the weights have */
    float *rgb_irradiance, *directions;
} query_job;

afsm_status answer_by_samples(const options *o, query_job *job);
afsm_status answer_exactly(query_job *job);
afsm_status answer_by_voxels(const options *o, query_job *job);

#endif
