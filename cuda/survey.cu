/* Measures a set of points once, for all lights and passes: their bulk, their point_range and their
 * bounds. In a scene with shared instances it also fits a caster space to them. */
#include "batch.cuh"

namespace afsm_gpu
{
namespace
{

/* Launched as a single warp. */
__global__ void find_point_range(const __grid_constant__ afsm_query_desc query,
                                 const caster_space *casters, double detail, Survey *survey)
{
    __shared__ bulk_sample sample;
    sample.boxes[lane_number()] = sample_point(&query, lane_number());
    __syncwarp();
    bulk_find(&sample, lane_number(), WARP);
    if (lane_number() == 0) {
        survey->range = point_range_make(&sample.found, casters);
        survey->most_points = sample.found;
        survey->inliers = query_inliers(&sample.found, detail);
    }
}

/* At this point survey->points holds the instances' extent. measure_points overwrites it later. */
__global__ void fit_query_space(const __grid_constant__ scene_bvh scene, double detail,
                                Survey *survey)
{
    const Extent &others = survey->points;
    survey->casters = query_space_make(&scene, &survey->most_points, detail,
                                       {others.bounds, others.vertex_error, others.is_bad != 0});
    survey->range = point_range_make(&survey->most_points, &survey->casters);
}

__global__ void lift_points(const __grid_constant__ afsm_query_desc query, dvec3 *lifted)
{
    if (thread_number() < query.point_count)
        lifted[thread_number()] = query_point(&query, thread_number());
}

} // namespace

afsm_status survey_points(Device &device, afsm_query_desc &query, size_t first, scene_bvh &casters,
                          double detail)
{
    TRY(reserve(device, device.batch[SURVEY], sizeof(Survey)));
    Survey *survey = as<Survey>(device.batch[SURVEY]);
    TRY(launch_blocks(device, "find_point_range", find_point_range, 1, WARP, query,
                      casters.merged.space, detail, survey));
    if (casters.instances) {
        TRY(measure_instances(device, casters, &survey->inliers, &survey->points));
        TRY(launch_blocks(device, "fit_query_space", fit_query_space, 1, 1, casters, detail,
                          survey));
        casters.space = &survey->casters;
    }
    TRY(measure_points(device, query, first, &survey->range.kept, &survey->points));
    if (query.offset == 0)
        return AFSM_OK;
    dvec3 *lifted = as<dvec3>(device.batch[LIFTED_POINTS]);
    TRY(LAUNCH(device, lift_points, query.point_count, query, lifted));
    query.points = {lifted, sizeof *lifted, AFSM_FORMAT_FLOAT64, AFSM_MEMORY_DEVICE};
    query.offset = 0;
    return AFSM_OK;
}

} // namespace afsm_gpu
