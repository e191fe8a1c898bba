/* The entry point of a query on a GPU. It divides the points into batches that fit the device's
 * memory, stages the arrays that are on the host, and runs each pass of the light: see
 * parts.cuh. */
#include "core/context/checks.h"
#include "parts.cuh"

namespace afsm_gpu
{
namespace
{

constexpr uint32_t MOST_BATCH_POINTS = 1U << 21;

struct Query {
    Device &device;
    const afsm_scene *scene;
    const afsm_light *light;
    afsm_query_desc &desc;
    bool is_hard;

    Part part_for(const afsm_query_desc &query, const scene_bvh &casters) const
    {
        return {light, query, casters,
                pass_roundoff(as<light_pass>(light->current.passes), &desc.points), is_hard};
    }

    afsm_status reserve_batch(uint32_t points) const
    {
        const Part part = part_for(query_narrow(&desc, 0, points, 0), afsm_scene_bvh(scene, 0));
        TRY(try_to_reserve_for(device, {&part, 1}));
        TRY(try_to_reserve(device, device.batch[LIFTED_POINTS],
                           (desc.offset != 0) * sizeof(dvec3) * points));
        for (int i = 0; i < QUERY_INPUTS; i++)
            if (is_on_host(*query_input(&desc, i)))
                TRY(try_to_reserve(device, device.batch[STAGED_INPUTS + i],
                                   row_bytes(*query_input(&desc, i)) * points));
        for (int i = 0; i < QUERY_OUTPUTS; i++)
            if (is_on_host(*query_output(&desc, i)))
                TRY(try_to_reserve(device, device.batch[STAGED_OUTPUTS + i],
                                   query_row_bytes(&light->current, i) * points));
        return AFSM_OK;
    }

    afsm_status report(double done) const
    {
        return report_progress(device, desc, done);
    }

    afsm_status run_batch(size_t first, size_t count) const
    {
        afsm_query_desc given = query_narrow(&desc, first, count, 0);
        afsm_query_desc query = given;
        scene_bvh casters = afsm_scene_bvh(scene, desc.caster_mask);
        for (int i = 0; i < QUERY_OUTPUTS; i++)
            TRY(stage_output(device, *query_output(&query, i), BatchBuffer(STAGED_OUTPUTS + i),
                             query_row_bytes(&light->current, i), count));
        {
            StageScope stage(device, AFSM_STAGE_PROJECT);
            for (int i = 0; i < QUERY_INPUTS; i++)
                TRY(stage_input(device, *query_input(&query, i), BatchBuffer(STAGED_INPUTS + i),
                                count));
            TRY(survey_points(device, query, first, casters, scene->shared.detail));
        }
        Part part = part_for(query, casters);
        part.first_point = first;
        for (uint32_t pass = 0; pass < light->current.pass_count; pass++) {
            TRY(report(
                (double(first) + double(count) * as<light_pass>(light->current.passes)[pass].first /
                                     light->current.sample_count) /
                double(desc.point_count)));
            TRY(run_pass(device, {&part, 1}, pass));
        }
        StageScope stage(device, AFSM_STAGE_RESOLVE);
        for (int i = 0; i < QUERY_OUTPUTS; i++)
            TRY(return_output(device, *query_output(&given, i), *query_output(&query, i), count));
        return AFSM_OK;
    }

    afsm_status run_batches() const
    {
        uint32_t points = uint32_t(min_size(desc.point_count, MOST_BATCH_POINTS));
        TRY(halve_until_it_fits(device, points,
                                [&](uint32_t count) { return reserve_batch(count); }));
        for (size_t first = 0; first < desc.point_count; first += points)
            TRY(run_batch(first, min_size(points, desc.point_count - first)));
        return AFSM_OK;
    }
};

} // namespace

afsm_status report_progress(Device &device, const afsm_query_desc &query, double done)
{
    if (!query.progress)
        return AFSM_OK;
    TRY(finish(device));
    if (query.progress(query.progress_user, done) && done < 1)
        return afsm_fail(device.context, AFSM_ERROR_CANCELLED, "the query was cancelled");
    return AFSM_OK;
}

afsm_status run_query(afsm_scene *scene, afsm_light *light, const afsm_query_desc *desc)
{
    afsm_context *context = scene->context;
    DeviceScope scope(context);
    TRY(scope.status);
    if (is_on_host(desc->points))
        TRY(afsm_check_values(context, &desc->points, desc->point_count, "point"));
    if (is_on_host(desc->normals))
        TRY(afsm_check_values(context, &desc->normals, desc->point_count, "normal"));
    afsm_query_desc own = *desc;
    Query query = {device_of(context), scene, light, own,
                   prefers_hard_shadows(light, desc->point_count)};
    bool has_host_array = false;
    for (int i = 0; i < QUERY_INPUTS; i++)
        has_host_array |= is_on_host(*query_input(&own, i));
    for (int i = 0; i < QUERY_OUTPUTS; i++)
        has_host_array |= is_on_host(*query_output(&own, i));
    TRY(run_and_wait_if(query.device, has_host_array, [&] { return query.run_batches(); }));
    return query.report(1);
}

} // namespace afsm_gpu
