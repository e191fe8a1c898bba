/* afsm query --method exact */
#include "cli/query.h"

afsm_status answer_exactly(query_job *job)
{
    afsm_light_desc shape = scene_light_at(&job->scene.lights[0], job->scene.time, (dvec3){0});
    afsm_exact_desc query = afsm_exact_desc_default();
    query.light = &shape;
    query.point_count = job->points.rows;
    query.points = table_array(&job->points);
    query.normals = table_array(&job->normals);
    query.offset = job->offset;
    query.caster_mask = job->scene.lights[0].caster_mask;
    query.fractions.data = job->fractions;
    query.irradiance.data = job->irradiance;
    query.progress = progress_show;
    query.progress_user = &job->progress;
    return afsm_query_exact(job->casters.scene, &query);
}
