#include "rays/baseline.h"
#include "gpu.h"

#include <stdlib.h>

static bool time_rays(const ray_job *job, uint32_t repeats, baseline_cost *cost, problem *why)
{
    cudaEvent_t ends[2] = {NULL, NULL};
    bool is_done = gpu_succeeded(cudaEventCreateWithFlags(&ends[0], cudaEventDefault), why) &&
                   gpu_succeeded(cudaEventCreateWithFlags(&ends[1], cudaEventDefault), why);
    cost->ms = INFINITY;
    /* A GPU warms up first. */
    for (uint32_t i = 0; is_done && i < (gpu_is_simulated() ? 1 : repeats + 1); i++) {
        uint64_t before = gpu_instructions();
        float ms = 0;
        is_done = gpu_succeeded(cudaEventRecord(ends[0], NULL), why) &&
                  gpu_succeeded(launch_rays(job), why) &&
                  gpu_succeeded(cudaEventRecord(ends[1], NULL), why) &&
                  gpu_succeeded(cudaDeviceSynchronize(), why) &&
                  gpu_succeeded(cudaEventElapsedTime(&ms, ends[0], ends[1]), why);
        *cost = (baseline_cost){min_d(cost->ms, ms), gpu_instructions() - before};
    }
    for (int i = 0; i < 2; i++)
        is_done &= !ends[i] || gpu_succeeded(cudaEventDestroy(ends[i]), why);
    return is_done;
}

bool baseline_trace(const ray_tree *tree, const baseline_rays *rays, uint32_t repeats,
                    uint8_t *masks, baseline_cost *cost, problem *why)
{
    bool is_done = true;
    fvec3 *rounded = allocate(rays->sample_count, sizeof *rounded);
    for (size_t j = 0; j < rays->sample_count; j++)
        rounded[j] = fvec3_round(dvec3_load(rays->samples + 3 * j));
    const void *const arrays[] = {tree->nodes,   tree->triangles, rays->points,
                                  rays->normals, rounded,         masks};
    const size_t sizes[] = {tree->node_count * sizeof *tree->nodes,
                            tree->triangle_count * sizeof *tree->triangles,
                            rays->point_count * sizeof(fvec3),
                            rays->point_count * sizeof(fvec3),
                            rays->sample_count * sizeof(fvec3),
                            rays->point_count * divide_up(rays->sample_count, 8)};
    void *copies[COUNT_OF(arrays)] = {0};
    for (size_t i = 0; i < COUNT_OF(arrays); i++)
        is_done = is_done && gpu_copy(arrays[i], sizes[i], &copies[i], why);
    const ray_job job = {copies[0],          copies[1],
                         copies[2],          copies[3],
                         copies[4],          (uint32_t)rays->point_count,
                         rays->sample_count, rays->are_directions ? 0.0F : 1.0F,
                         copies[5]};
    is_done = is_done && time_rays(&job, repeats, cost, why) &&
              gpu_succeeded(cudaMemcpy(masks, job.masks, sizes[5], cudaMemcpyDeviceToHost), why);
    for (size_t i = 0; i < COUNT_OF(arrays); i++)
        is_done &= gpu_succeeded(cudaFree(copies[i]), why);
    free(rounded);
    return is_done;
}
