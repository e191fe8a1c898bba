/* Fits caster space to a triangle set. The meshes' own bounds suffice unless some caster is an
 * outlier; then the other casters are measured one by one. */
#include "core/context/thread_pool.h"
#include "cpu/cpu.h"

#define MOST_PARTS 16U

typedef struct inlier_extent {
    aabb64 bounds;
    double vertex_error;
} inlier_extent;

typedef struct inlier_job {
    const triangle_set *set;
    aabb64 inliers;
    inlier_extent parts[MOST_PARTS];
} inlier_job;

static void measure_inliers(void *argument, uint32_t part, uint32_t thread)
{
    (void)thread;
    inlier_job *job = argument;
    const triangle_set *set = job->set;
    uint32_t length = divide_up(set->caster_count, MOST_PARTS);
    inlier_extent extent = {aabb64_empty(), 0};
    for (uint32_t i = part * length; i < min_u32((part + 1) * length, set->caster_count); i++) {
        const placement *p = placement_find(set->placements.data, set->placement_count, i);
        aabb64 own = aabb64_empty();
        aabb64 placed = aabb64_empty();
        for (size_t k = 0; k < 3; k++) {
            dvec3 vertex = p->vertices[p->indices[3 * (size_t)(i - p->first_triangle) + k]];
            own = aabb64_grow(own, vertex);
            placed = aabb64_grow(placed, dvec3_transform(p->transform, vertex));
        }
        if (!aabb64_holds(job->inliers, placed))
            continue;
        extent.bounds = aabb64_join(extent.bounds, placed);
        extent.vertex_error =
            max_d(extent.vertex_error,
                  dvec3_max_norm(corner_error(p->transform, aabb64_magnitude(own), p->roundoff)));
    }
    job->parts[part] = extent;
}

caster_space afsm_cpu_fit_caster_space(const triangle_set *set)
{
    bulk_sample sample = {0};
    for (uint32_t i = 0; i < BULK_SAMPLES; i++)
        sample.boxes[i] =
            sample_caster(set->placements.data, set->placement_count, set->caster_count, i);
    bulk_find(&sample, 0, 1);
    inlier_job job = {set, .inliers = inlier_box(&sample.found)};
    inlier_extent all = {set->bounds, set->vertex_error};
    if (!aabb64_holds(job.inliers, set->bounds)) {
        afsm_parallel_for(set->context, MOST_PARTS, measure_inliers, &job);
        all = (inlier_extent){aabb64_empty(), 0};
        for (const inlier_extent *part = job.parts; part < job.parts + MOST_PARTS; part++)
            all = (inlier_extent){aabb64_join(all.bounds, part->bounds),
                                  max_d(all.vertex_error, part->vertex_error)};
    }
    return caster_space_make(&sample.found, all.bounds, set->bounds, set->mean, all.vertex_error);
}
