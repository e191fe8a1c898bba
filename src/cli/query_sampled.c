/* afsm query --method sampled */
#include "cli/query.h"

#include <stdlib.h>

/* A weighted fraction is a sum over that of the weights' magnitudes. */
static void turn_sums_into_fractions(query_job *job)
{
    size_t columns = job->weights.columns;
    double *totals = allocate(columns, sizeof *totals);
    for (size_t i = 0; i < afsm_light_sample_count(job->light) * columns; i++)
        totals[i % columns] += fabs(job->weights.values[i]);
    for (size_t i = 0; i < job->points.rows * columns; i++)
        job->fractions[i] = (float)(job->fractions[i] / max_d(totals[i % columns], DBL_MIN));
    free(totals);
}

afsm_status answer_by_samples(const options *o, query_job *job)
{
    afsm_cull_desc cull = {sizeof cull, job->light, .least_pixels = o->least_pixels};
    afsm_status status = o->has_cull ? afsm_scene_cull(job->casters.scene, &cull, NULL) : AFSM_OK;
    const afsm_query_desc points = {sizeof points,
                                    job->points.rows,
                                    table_array(&job->points),
                                    table_array(&job->normals),
                                    .shading_normals = table_array(&job->shading_normals),
                                    .offset = job->offset,
                                    .max_distance = job->max_distance,
                                    .caster_mask = job->scene.lights[0].caster_mask,
                                    .progress = progress_show,
                                    .progress_user = &job->progress};
    bool has_columns = job->weights.columns > 1;
    afsm_query_desc query = points;
    query.masks.data = job->masks;
    query.fractions.data = has_columns ? NULL : job->fractions;
    query.irradiance.data = has_columns ? NULL : job->irradiance;
    query.rgb_irradiance.data = job->rgb_irradiance;
    query.directions.data = job->directions;
    /* A query sums its columns in one way, so each further way takes another. */
    float *const sums[] = {job->sums, has_columns ? job->fractions : NULL,
                           has_columns ? job->irradiance : NULL};
    const afsm_sum_factor factors[] = {o->wants_cosine ? AFSM_FACTOR_COSINE : AFSM_FACTOR_ONE,
                                       AFSM_FACTOR_ONE, AFSM_FACTOR_IRRADIANCE};
    bool has_asked = false;
    for (size_t i = 0; i < COUNT_OF(sums) && status == AFSM_OK; i++) {
        if (!sums[i] && (has_asked || i + 1 < COUNT_OF(sums)))
            continue;
        query.sums.data = sums[i];
        query.sum_factor = factors[i];
        status = afsm_query(job->casters.scene, job->light, &query);
        query = points;
        has_asked = true;
    }
    if (has_columns && job->fractions)
        turn_sums_into_fractions(job);
    return status;
}
