/* Voxelized shadow volumes (Wyman 2011) on a GPU. geometry/fog/epipolar.h defines their space. A
 * build has three steps:
 *
 * 1. Draw the casters into a shadow map, with a depth for each epipolar plane and light ray.
 * 2. For each of those, mark the voxel of the first view ray that is in shadow.
 * 3. Scan along the view rays with OR, which marks all the voxels behind it. */
#include "bvh/bvh.cuh"
#include "core/fog/volume.h"
#include "geometry/fog/instance_depths.h"
#include "geometry/fog/scattering.h"

#include <initializer_list>

namespace afsm_gpu
{
namespace
{

/* Casters are sorted largest first. This many of them get a warp each, and the rest a thread
 * each. */
constexpr uint32_t LARGE_CASTERS = 4096;
constexpr size_t BATCH_POINTS = 1U << 22;

#define VOLUME_PARAMETER const __grid_constant__ epipolar_volume volume

__global__ void make_light_rays(VOLUME_PARAMETER)
{
    if (thread_number() <= 2 * volume.light_rays.count)
        volume.rays[thread_number()] = light_ray_make(&volume, thread_number());
    if (thread_number() < volume.planes.count)
        volume.plane_directions[thread_number()] = plane_direction_make(&volume, thread_number());
}

#define SCENE_PARAMETER const __grid_constant__ scene_bvh scene

__global__ void voxelize_casters(VOLUME_PARAMETER, SCENE_PARAMETER, uint32_t first, uint32_t end,
                                 uint32_t threads_each)
{
    uint32_t number = first + thread_number() / threads_each;
    if (number < end)
        voxelize_caster(&volume, &scene.merged.casters[number],
                        scene_texture(&scene, {MERGED_SLOT, number}),
                        thread_number() % threads_each, threads_each);
}

/* Draws the shared instances, with a thread block for each slot. */
__global__ void __launch_bounds__(BLOCK, 1) voxelize_shared(VOLUME_PARAMETER, SCENE_PARAMETER)
{
    voxelize_instance(&volume, &scene, MERGED_SLOT + 1 + blockIdx.x, threadIdx.x, BLOCK);
}

/* Traces the light rays through the BVH, a thread each. This replaces voxelize_shared when the
 * shared instances have too many triangles to draw. */
__global__ void __launch_bounds__(BLOCK, 1)
    trace_light_rays(VOLUME_PARAMETER, SCENE_PARAMETER, sweep_walk *walks)
{
    const uint32_t rays = volume.light_rays.count;
    for (uint32_t i = thread_number(); i / rays < volume.planes.count; i += thread_count())
        trace_light_ray(&volume, &scene, i / rays, i % rays, walks + thread_number());
}

__global__ void mark_voxels(VOLUME_PARAMETER)
{
    uint32_t plane = thread_number() / volume.light_rays.count;
    uint32_t cell = thread_number() % volume.light_rays.count;
    if (plane >= volume.planes.count)
        return;
    uint32_t row = first_shadowed_view_ray(&volume, plane, cell);
    if (row < volume.view_rays.count)
        atomicOr(voxel_row(&volume, plane, row) + cell / 32, 1U << cell % 32);
}

/* A warp per plane and run of 128 light rays. It computes a running OR over 32 view rays at a
 * time. */
__global__ void scan_voxels(VOLUME_PARAMETER)
{
    uint32_t runs = volume.light_rays.count / 128;
    uint32_t plane = thread_number() / WARP / runs;
    if (plane >= volume.planes.count)
        return;
    uint32_t carried[4] = {};
    for (uint32_t first = 0; first < volume.view_rays.count; first += WARP) {
        uint32_t row = min(first + lane_number(), volume.view_rays.count - 1);
        uint4 *place = reinterpret_cast<uint4 *>(voxel_row(&volume, plane, row)) +
                       thread_number() / WARP % runs;
        uint32_t words[4] = {place->x, place->y, place->z, place->w};
        for (int i = 0; i < 4; i++) {
            words[i] |= carried[i];
            for (unsigned gap = 1; gap < WARP; gap *= 2)
                words[i] |= __shfl_up_sync(ALL_LANES, words[i], gap);
            carried[i] = __shfl_sync(ALL_LANES, words[i], WARP - 1);
        }
        *place = {words[0], words[1], words[2], words[3]};
    }
}

__global__ void read_volume(VOLUME_PARAMETER, const __grid_constant__ afsm_volume_query_desc query,
                            size_t first, Report *report)
{
    if (thread_number() >= query.point_count)
        return;
    if (!is_usable_vector(array_vector(&query.points, thread_number())))
        return report_fault(report, BAD_POINT, first + thread_number());
    view_ray ray = view_ray_make(&volume, &query, thread_number());
    scatter_curves curves;
    scatter_curves_fill(&curves, &volume, &ray, &query);
    volume_answer(&volume, &query, thread_number(), &ray, &curves, 0);
}

afsm_status query_batch(Device &device, const epipolar_volume &space, afsm_volume_query_desc given,
                        size_t first)
{
    size_t count = given.point_count = min_size(given.point_count - first, BATCH_POINTS);
    given.points.data = array_row(&given.points, first);
    for (afsm_output *output : {&given.visibility, &given.scattering})
        output->data = output->data ? output_row(output, first) : nullptr;
    afsm_volume_query_desc batch = given;
    TRY(stage_input(device, batch.points, STAGED_INPUTS, count));
    TRY(stage_output(device, batch.visibility, STAGED_OUTPUTS, sizeof(float), count));
    TRY(stage_output(device, batch.scattering, BatchBuffer(STAGED_OUTPUTS + 1), sizeof(float),
                     count));
    TRY(LAUNCH(device, read_volume, count, space, batch, first, as<Report>(device.report)));
    TRY(return_output(device, given.visibility, batch.visibility, count));
    return return_output(device, given.scattering, batch.scattering, count);
}

} // namespace

afsm_status build_volume(afsm_volume *volume, afsm_scene *scene, uint32_t caster_mask)
{
    Device &device = device_of(volume->context);
    DeviceScope scope(device.context);
    TRY(scope.status);
    const epipolar_volume &space = volume->space;
    size_t cells = size_t(space.planes.count) * space.light_rays.count;
    {
        StageScope stage(device, AFSM_STAGE_VOXELIZE);
        const scene_bvh tree = afsm_scene_bvh(scene, caster_mask);
        uint32_t count = tree.merged.caster_count;
        uint32_t large = min_u32(count, LARGE_CASTERS);
        TRY(fill_bytes(device, space.depths, NO_DEPTH_BYTE, cells * sizeof(int32_t)));
        TRY(LAUNCH(device, make_light_rays, max(2 * space.light_rays.count + 1, space.planes.count),
                   space));
        TRY(LAUNCH(device, voxelize_casters, large * WARP, space, tree, 0, large, WARP));
        TRY(LAUNCH(device, voxelize_casters, count - large, space, tree, large, count, 1));
        if (afsm_shared_triangles(scene) > MOST_DRAWN_TRIANGLES) {
            size_t threads = walking_threads(device, cells);
            TRY(reserve(device, device.temporary, threads * sizeof(sweep_walk)));
            TRY(LAUNCH(device, trace_light_rays, threads, space, tree,
                       as<sweep_walk>(device.temporary)));
        } else if (tree.instances) {
            TRY(LAUNCH(device, voxelize_shared, size_t(scene->shared.used - 1) * BLOCK, space,
                       tree));
        }
    }
    StageScope stage(device, AFSM_STAGE_SCAN);
    TRY(fill_bytes(device, space.voxels, 0, cells / 8 * space.view_rays.count));
    TRY(LAUNCH(device, mark_voxels, cells, space));
    return LAUNCH(device, scan_voxels, cells / 128 * WARP, space);
}

afsm_status query_volume(afsm_volume *volume, const afsm_volume_query_desc *query)
{
    Device &device = device_of(volume->context);
    DeviceScope scope(device.context);
    TRY(scope.status);
    bool has_host_array =
        is_on_host(query->points) || is_on_host(query->visibility) || is_on_host(query->scattering);
    return run_and_wait_if(device, has_host_array, [&] {
        StageScope stage(device, AFSM_STAGE_SCATTER);
        for (size_t first = 0; first < query->point_count; first += BATCH_POINTS)
            TRY(query_batch(device, volume->space, *query, first));
        return AFSM_OK;
    });
}

} // namespace afsm_gpu
