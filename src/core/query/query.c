/* Checks a query, and hands it to the back end. */
#include "core/context/backend.h"
#include "core/context/checks.h"
#include "core/query/outputs.h"
#include "core/scene/scene.h"

static afsm_status check_outputs(afsm_context *context, afsm_query_desc *query,
                                 const light_state *light)
{
    if (query->sums.data && light->column_count == 0)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the query asks for sums, but the light has no columns");
    if ((unsigned)query->sum_factor > AFSM_FACTOR_IRRADIANCE)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "unknown sum_factor %d",
                         (int)query->sum_factor);
    bool has_cosine = query->irradiance.data || query->rgb_irradiance.data ||
                      (query->sums.data && query->sum_factor != AFSM_FACTOR_ONE);
    if (has_cosine && !query->normals.data && !query->shading_normals.data)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "irradiance and cosines need normals");
    bool has_output = false;
    for (int i = 0; i < QUERY_OUTPUTS; i++) {
        has_output |= query_output(query, i)->data != NULL;
        TRY(afsm_check_output(context, query_output(query, i), query_row_bytes(light, i),
                              i == MASKS_OUTPUT ? 1 : sizeof(float), query_output_name(i)));
    }
    return has_output
               ? AFSM_OK
               : afsm_fail(context, AFSM_ERROR_ARGUMENT,
                           "the query asks for neither masks nor fractions, nor for any sum");
}

static afsm_status check_inputs(afsm_context *context, afsm_query_desc *query)
{
    TRY(afsm_check_vectors(context, &query->points, query->point_count, "points"));
    if (query->normals.data)
        TRY(afsm_check_vectors(context, &query->normals, query->point_count, "normals"));
    afsm_array *shading = &query->shading_normals;
    if (shading->data)
        TRY(afsm_check_vectors(context, shading, query->point_count, "shading normals"));
    if (shading->data && shading->memory == AFSM_MEMORY_HOST)
        TRY(afsm_check_values(context, shading, query->point_count, "shading normal"));
    TRY(afsm_check_offset(context, query->offset, &query->normals));
    return afsm_check_max_distance(context, &query->max_distance);
}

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
    TRY(check_outputs(context, &query, &light->current));
    TRY(check_inputs(context, &query));
    TRY(afsm_join_masks(context, &query.caster_mask, light->current.caster_mask));
    /* Culling does not hold with a range or a caster mask: the triangle that hides a culled
     * instance may be out of range, or masked out. */
    TRY(afsm_commit_for(scene, query.max_distance > 0 || query.caster_mask ? NULL : light));
    TRY(afsm_run_query(scene, light, &query));
    afsm_warn_of_allowance(scene, &query.points, query.point_count);
    context->stats.points += query.point_count * light->current.pass_count;
    return AFSM_OK;
}
