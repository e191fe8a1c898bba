/* The stages of a voxelized shadow volume that are compiled for each instruction set. */
#include "cpu/stages.h"
#include "geometry/fog/instance_depths.h"
#include "geometry/fog/scattering.h"

/* 128 voxels along a view ray. */
typedef uint64_t voxel_run __attribute__((vector_size(16), aligned(16), may_alias));

/* Sets each light ray's bit in the first view ray that it shadows, and carries the bits to all
 * later view rays by a running OR. A plane fits the cache, so it is written to memory only once. */
void scan_plane(const epipolar_volume *volume, uint32_t plane)
{
    size_t runs = volume->light_rays.count / 128;
    size_t rows = volume->view_rays.count;
    voxel_run *voxels = memset(voxel_row(volume, plane, 0), 0, rows * runs * sizeof(voxel_run));
    for (uint32_t cell = 0; cell < volume->light_rays.count; cell++) {
        uint32_t row = first_shadowed_view_ray(volume, plane, cell);
        if (row < rows)
            voxel_row(volume, plane, row)[cell / 32] |= 1U << cell % 32;
    }
    for (size_t run = 0; run < runs; run++) {
        voxel_run shadow = {0};
        for (size_t row = 0; row < rows; row++)
            voxels[row * runs + run] = shadow |= voxels[row * runs + run];
    }
}

void read_volume(const epipolar_volume *volume, const afsm_volume_query_desc *query, size_t first,
                 size_t count)
{
    const epipolar_volume space = *volume;
    const afsm_volume_query_desc asked = *query;
    /* A batch of rays is set up before any is answered, so that their divisions and prefetches
     * overlap. */
    view_ray rays[CURVE_RAYS];
    _Alignas(64) scatter_curves curves;
    for (size_t end = first + count; first < end; first += CURVE_RAYS) {
        size_t run = min_size(CURVE_RAYS, end - first);
        for (size_t i = 0; i < CURVE_RAYS; i++) {
            rays[i] = view_ray_make(&space, &asked, first + min_size(i, run - 1));
            __builtin_prefetch(rays[i].row);
            __builtin_prefetch(rays[i].last_depth);
        }
        scatter_curves_fill(&curves, &space, rays, &asked);
        for (size_t i = 0; i < run; i++)
            volume_answer(&space, &asked, first + i, &rays[i], &curves, i);
    }
}

void trace_volume_plane(const epipolar_volume *volume, const scene_bvh *scene, uint32_t plane)
{
    sweep_walk walk;
    for (uint32_t cell = 0; cell < volume->light_rays.count; cell++)
        trace_light_ray(volume, scene, plane, cell, &walk);
}
