/* afsm query --method voxel */
#include "base/rows.h"
#include "cli/query.h"

#include <stdlib.h>

/* Points that the volume does not hold get a hard shadow's exact answer. */
static afsm_status fill_in_outside(query_job *job, const afsm_volume_desc *desc, float *visibility,
                                   size_t *outside)
{
    size_t count = job->points.rows;
    size_t here = 0;
    for (size_t i = 0; i < count; i++)
        here += visibility[i] < 0;
    *outside = here > *outside ? here : *outside;
    if (here == 0)
        return AFSM_OK;
    afsm_light_desc shape = afsm_light_desc_default();
    shape.shape = desc->is_light_at_infinity ? AFSM_LIGHT_SUN : AFSM_LIGHT_POINT;
    shape.sample_count = 1;
    memcpy(desc->is_light_at_infinity ? shape.direction : shape.position, desc->light,
           sizeof desc->light);
    float *exact = allocate(count, sizeof *exact);
    afsm_query_desc query = {sizeof query, count, table_array(&job->points),
                             .fractions.data = exact, .caster_mask = desc->caster_mask};
    afsm_light *light = NULL;
    afsm_status status = afsm_light_create(job->context, &shape, &light);
    status = status ? status : afsm_query(job->casters.scene, light, &query);
    for (size_t i = 0; i < count; i++)
        visibility[i] = visibility[i] < 0 ? exact[i] : visibility[i];
    afsm_light_destroy(light);
    free(exact);
    return status;
}

afsm_status answer_by_voxels(const options *o, query_job *job)
{
    const world *w = &job->scene;
    size_t count = job->points.rows;
    afsm_volume_desc desc = afsm_volume_desc_default();
    desc.camera = camera_for_library(&w->view, w->up, (double)o->width / o->height, (dvec3){0});
    desc.is_light_at_infinity = scene_light_is_infinite(&w->lights[0]);
    desc.caster_mask = w->lights[0].caster_mask;
    memcpy(desc.resolution, o->voxels, sizeof desc.resolution);
    afsm_array points = table_array(&job->points);
    points.stride = 3 * (points.format == AFSM_FORMAT_FLOAT64 ? sizeof(double) : sizeof(float));
    for (size_t i = 0; i < count; i++)
        if (is_usable_vector(array_vector(&points, i)))
            desc.reach =
                max_d(desc.reach, dvec3_length(dvec3_sub(array_vector(&points, i), w->view.eye)));
    desc.reach = desc.reach > 0 ? desc.reach : 1;

    float *visibility = allocate(count, sizeof *visibility);
    afsm_volume_query_desc query = {sizeof query, count, points, .visibility.data = visibility};
    size_t samples = afsm_light_sample_count(job->light);
    size_t outside = 0;
    afsm_volume *volume = NULL;
    afsm_status status = afsm_volume_create(job->context, &volume);
    for (size_t j = 0; j < samples && status == AFSM_OK; j++) {
        memcpy(desc.light, afsm_light_samples(job->light) + 3 * j, sizeof desc.light);
        status = afsm_volume_build(volume, job->casters.scene, &desc);
        status = status ? status : afsm_volume_query(volume, &query);
        status = status ? status : fill_in_outside(job, &desc, visibility, &outside);
        for (size_t i = 0; i < count; i++) {
            if (job->masks)
                job->masks[i * ((samples + 7) / 8) + j / 8] |=
                    (uint8_t)((visibility[i] > 0) << j % 8);
            if (job->fractions)
                job->fractions[i] =
                    (job->fractions[i] + visibility[i]) / (j + 1 == samples ? (float)samples : 1);
        }
        progress_show(&job->progress, (double)(j + 1) / (double)samples);
    }
    if (outside && status == AFSM_OK)
        tell("warning: %zu points are outside the camera's view, and got exact answers instead",
             outside);
    free(visibility);
    return status;
}
