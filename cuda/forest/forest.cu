/* The forest's part of a query: a thread for each ray, and a warp's rays from one point. */
#include "device.cuh"
#include "geometry/fog/forest_depths.h"

namespace afsm_gpu
{
namespace
{

constexpr unsigned FOREST_THREADS = 2 * WARP;
/* No launch has more rays, so that a display's watchdog is not woken. */
constexpr size_t LAUNCH_RAYS = size_t(1) << 24;
/* A query with a progress callback takes at least this many launches. */
constexpr uint32_t REPORTS = 8;

#define JOB_PARAMETER const __grid_constant__ forest_job job

/* Each point has `rays_each` threads: its fans' samples, with gaps where one is not full. */
__global__ void __launch_bounds__(FOREST_THREADS, 1)
    trace_forest(JOB_PARAMETER, uint32_t first_point, uint32_t point_count, uint32_t rays_each,
                 Report *report)
{
    uint32_t ray = thread_number() % rays_each;
    size_t index = first_point + thread_number() / rays_each;
    const fan_samples *fan = &job.fans[ray / FAN_SAMPLES];
    uint32_t sample = ray % FAN_SAMPLES;
    uint32_t number = fan->numbers[sample];
    uint32_t *word = job.masks + index * job.mask_words + number / 32;
    bool is_cast = thread_number() / rays_each < point_count && sample < fan->count &&
                   (__ldcg(word) >> number % 32 & 1);
    warp_count(&report->rays, is_cast);
    if (!is_cast)
        return;
    dvec3 p = query_point(&job.query, index);
    if (!is_usable_vector(array_vector(&job.query.points, index)))
        return;
    ray_origin from = ray_origin_make(p, &fan->pose, job.roundoff, job.query.max_distance);
    ray_lanes rays;
    ray_lanes_set(&rays, 0, p, fan->pose.w, from.length_unit, fan_sample(fan, sample));
    ray_lanes_limit(&rays, 0, &from, fan_sample(fan, sample));
    tree_frame top = top_frame_make(&job.trees, &from);
    if (!rays_pass_forest(&job.trees, &from, &top, 0, {&rays, fan, sample}, 1))
        atomicAnd(word, ~(1U << number % 32));
}

__global__ void resolve_forest(JOB_PARAMETER)
{
    if (thread_number() < job.query.point_count)
        forest_resolve(&job, thread_number());
}

__global__ void __launch_bounds__(FOREST_THREADS, 1)
    trace_light_rays(const __grid_constant__ epipolar_volume volume,
                     const __grid_constant__ forest trees)
{
    trace_light_ray(&volume, &trees, thread_number() / volume.light_rays.count,
                    thread_number() % volume.light_rays.count);
}

/* A thread block for each instance. */
__global__ void __launch_bounds__(BLOCK, 1)
    voxelize_shared(const __grid_constant__ epipolar_volume volume,
                    const __grid_constant__ forest trees)
{
    voxelize_instance(&volume, &trees, blockIdx.x, threadIdx.x, BLOCK);
}

afsm_status run_job(Device &device, const forest_job &given)
{
    StageScope stage(device, AFSM_STAGE_FOREST);
    forest_job job = given;
    afsm_query_desc &query = job.query;
    auto count = uint32_t(query.point_count);
    TRY(stage_input(device, query.points, STAGED_POINTS, count));
    if (query.offset != 0)
        TRY(stage_input(device, query.normals, STAGED_NORMALS, count));
    TRY(stage_output(device, query.masks, STAGED_MASKS, divide_up(job.sample_count, 8), count));
    TRY(stage_output(device, query.fractions, STAGED_FRACTIONS, sizeof(float), count));
    TRY(stage_output(device, query.colors, STAGED_COLORS, 3 * sizeof(float), count));
    uint32_t rays_each = job.fan_count > 1 ? job.fan_count * FAN_SAMPLES : job.sample_count;
    uint32_t step =
        min_u32(uint32_t(LAUNCH_RAYS / rays_each), divide_up(count, query.progress ? REPORTS : 1));
    for (uint32_t first = 0; first < count; first += step) {
        TRY(report_progress(device, query, double(first) / count));
        uint32_t own = min_u32(step, count - first);
        TRY(launch_shared(device, "trace_forest", trace_forest,
                          divide_up(own * rays_each, FOREST_THREADS), FOREST_THREADS, 0, job, first,
                          own, rays_each, as<Report>(device.report)));
    }
    TRY(LAUNCH(device, resolve_forest, count, job));
    TRY(return_output(device, given.query.masks, query.masks, count));
    TRY(return_output(device, given.query.fractions, query.fractions, count));
    return return_output(device, given.query.colors, query.colors, count);
}

} // namespace

afsm_status shadow_by_forest(afsm_context *context, const forest_job *job)
{
    Device &device = device_of(context);
    DeviceScope scope(context);
    TRY(scope.status);
    const afsm_query_desc &query = job->query;
    if (!is_on_host(query.points) && !is_on_host(query.normals) && !is_on_host(query.masks) &&
        !is_on_host(query.fractions) && !is_on_host(query.colors))
        return run_job(device, *job);
    TRY(check_not_capturing(device, "wait for an array on the host"));
    afsm_status status = run_job(device, *job);
    /* Even after a failure, no copy may outlive the caller's arrays. */
    if (status != AFSM_OK)
        (void)cudaStreamSynchronize(device.stream);
    return status ? status : finish(device);
}

/* A volume's light rays come in multiples of 128. */
afsm_status add_forest_depths(Device &device, const epipolar_volume &volume, const forest &trees)
{
    TRY(launch_shared(device, "voxelize_shared", voxelize_shared,
                      forest_draws_solids(&trees) ? trees.instance_count : 0, BLOCK, 0, volume,
                      trees));
    size_t rays =
        forest_needs_tracing(&trees) ? size_t(volume.planes.count) * volume.light_rays.count : 0;
    return launch_shared(device, "trace_light_rays", trace_light_rays, rays / FOREST_THREADS,
                         FOREST_THREADS, 0, volume, trees);
}

} // namespace afsm_gpu
