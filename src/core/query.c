/* Checks a query, and hands it to the back end. */
#include "core/backend.h"
#include "core/checks.h"
#include "core/light.h"
#include "core/scene.h"

afsm_status afsm_query(afsm_scene *scene, afsm_light *light, const afsm_query_desc *desc)
{
    if (!scene)
        return light ? afsm_fail(light->context, AFSM_ERROR_ARGUMENT, "the scene is NULL")
                     : AFSM_ERROR_ARGUMENT;
    afsm_context *context = scene->context;
    if (!light)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the light is NULL");
    if (light->context != context)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the scene and the light belong to different contexts");
    afsm_query_desc query;
    TRY(afsm_take_descriptor(context, &query, sizeof query, desc, "afsm_query_desc"));
    if (query.point_count == 0)
        return AFSM_OK;
    if (!query.masks.data && !query.fractions.data && !query.colors.data && !query.workload.data)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the query asks for neither masks nor fractions");
    TRY(afsm_check_vectors(context, &query.points, query.point_count, "points"));
    if (query.normals.data)
        TRY(afsm_check_vectors(context, &query.normals, query.point_count, "normals"));
    TRY(afsm_check_offset(context, query.offset, &query.normals));
    TRY(afsm_check_max_distance(context, &query.max_distance));
    TRY(afsm_check_output(context, &query.masks, divide_up(light->current.sample_count, 8), 1,
                          "masks"));
    TRY(afsm_check_output(context, &query.fractions, sizeof(float), sizeof(float), "fractions"));
    TRY(afsm_check_output(context, &query.colors, 3 * sizeof(float), sizeof(float), "colors"));
    TRY(afsm_check_output(context, &query.workload, 2 * sizeof(float), sizeof(float), "workloads"));
    TRY(afsm_join_masks(context, &query.caster_mask, light->current.caster_mask));
    /* What hides a culled instance from the light may be too far away to block, or be masked. */
    TRY(afsm_commit_for(scene, query.max_distance > 0 || query.caster_mask ? NULL : light));
    TRY(afsm_run_query(scene, light, &query));
    afsm_warn_of_allowance(scene, &query.points, query.point_count);
    context->stats.points += query.point_count * light->current.pass_count;
    return AFSM_OK;
}
