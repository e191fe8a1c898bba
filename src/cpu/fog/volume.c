/* Voxelized shadow volumes on the CPU. This file divides each stage into jobs for the threads. */
#include "core/context/thread_pool.h"
#include "cpu/cpu.h"
#include "geometry/fog/instance_depths.h"

/* The casters or points in one job. */
#define PART_SIZE 512U
/* Each instance is divided into this many jobs, in case the scene has only one large one. */
#define INSTANCE_PARTS 4U

typedef struct volume_job {
    const epipolar_volume *space;
    const cpu_stages *stages;
    const scene_bvh *scene;
    const afsm_volume_query_desc *query;
} volume_job;

static void voxelize_casters(void *argument, uint32_t part, uint32_t thread)
{
    (void)thread;
    const volume_job *job = argument;
    const epipolar_volume space = *job->space;
    const bvh *merged = &job->scene->merged;
    /* Casters are sorted largest first, so the jobs interleave them to get equal work. */
    uint32_t step = divide_up(merged->caster_count, PART_SIZE) * BVH_WIDTH;
    for (uint32_t first = part * BVH_WIDTH; first < merged->caster_count; first += step)
        for (uint32_t i = first; i < min_u32(first + BVH_WIDTH, merged->caster_count); i++)
            voxelize_caster(&space, &merged->casters[i],
                            scene_texture(job->scene, (caster_id){MERGED_SLOT, i}), 0, 1);
}

static void voxelize_shared(void *argument, uint32_t part, uint32_t thread)
{
    (void)thread;
    const volume_job *job = argument;
    voxelize_instance(job->space, job->scene, 1 + part / INSTANCE_PARTS, part % INSTANCE_PARTS,
                      INSTANCE_PARTS);
}

static void trace_plane(void *argument, uint32_t plane, uint32_t thread)
{
    (void)thread;
    const volume_job *job = argument;
    job->stages->trace_volume_plane(job->space, job->scene, plane);
}

static void scan_plane(void *argument, uint32_t plane, uint32_t thread)
{
    (void)thread;
    const volume_job *job = argument;
    job->stages->scan_plane(job->space, plane);
}

static void read_points(void *argument, uint32_t part, uint32_t thread)
{
    (void)thread;
    const volume_job *job = argument;
    size_t first = (size_t)part * PART_SIZE;
    job->stages->read_volume(job->space, job->query, first,
                             min_size(PART_SIZE, job->query->point_count - first));
}

static void run_stage(afsm_context *context, afsm_stage stage, uint32_t count, work_function work,
                      volume_job job)
{
    double start = afsm_now_ms();
    job.stages = ((const cpu_device *)context->backend_state)->stages;
    afsm_parallel_for(context, count, work, &job);
    afsm_charge(context, stage, afsm_now_ms() - start);
}

afsm_status afsm_cpu_build_volume(afsm_volume *volume, afsm_scene *scene, uint32_t caster_mask)
{
    const epipolar_volume *space = &volume->space;
    double start = afsm_now_ms();
    for (uint32_t i = 0; i <= 2 * space->light_rays.count; i++)
        space->rays[i] = light_ray_make(space, i);
    for (uint32_t i = 0; i < space->planes.count; i++)
        space->plane_directions[i] = plane_direction_make(space, i);
    memset(space->depths, NO_DEPTH_BYTE,
           (size_t)space->planes.count * space->light_rays.count * sizeof *space->depths);
    afsm_charge(volume->context, AFSM_STAGE_VOXELIZE, afsm_now_ms() - start);
    const scene_bvh tree = afsm_scene_bvh(scene, caster_mask);
    volume_job job = {space, .scene = &tree};
    run_stage(volume->context, AFSM_STAGE_VOXELIZE, divide_up(tree.merged.caster_count, PART_SIZE),
              voxelize_casters, job);
    if (afsm_shared_triangles(scene) > MOST_DRAWN_TRIANGLES)
        run_stage(volume->context, AFSM_STAGE_VOXELIZE, space->planes.count, trace_plane, job);
    else if (tree.instances)
        run_stage(volume->context, AFSM_STAGE_VOXELIZE, (scene->shared.used - 1) * INSTANCE_PARTS,
                  voxelize_shared, job);
    run_stage(volume->context, AFSM_STAGE_SCAN, space->planes.count, scan_plane, job);
    return AFSM_OK;
}

afsm_status afsm_cpu_query_volume(afsm_volume *volume, const afsm_volume_query_desc *query)
{
    run_stage(volume->context, AFSM_STAGE_SCATTER,
              (uint32_t)((query->point_count - 1) / PART_SIZE + 1), read_points,
              (volume_job){&volume->space, .query = query});
    return AFSM_OK;
}
