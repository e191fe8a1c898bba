/* Adds the shared meshes to a volume's shadow map (epipolar.h). Their triangles are rasterized
 * as the merged ones are, unless there are too many. Then each of the map's light rays is traced
 * through the BVH instead. */
#ifndef AFSM_GEOMETRY_FOG_INSTANCE_DEPTHS_H
#define AFSM_GEOMETRY_FOG_INSTANCE_DEPTHS_H

#include "geometry/bvh/crossing.h"
#include "geometry/bvh/sweep.h"
#include "geometry/fog/epipolar.h"

/* The most triangles of shared instances that are rasterized. This many take the CPU about a
 * second. */
#define MOST_DRAWN_TRIANGLES 50000000U

/* Rasterizes an instance's casters first, first + step, ..., so that threads can share the work. */
AFSM_INLINE void voxelize_instance(const epipolar_volume *v, const scene_bvh *scene, uint32_t slot,
                                   uint32_t first, uint32_t step)
{
    if (!instance_casts(scene, slot))
        return;
    for (caster_id id = {slot, first}; id.number < scene->instances[slot].tree->caster_count;
         id.number += step) {
        const world_caster o = world_caster_at(scene, id);
        voxelize_caster(v, &o.shape, o.texture, 0, 1);
    }
}

/* The world position on a light ray of one plane, at a light_ray_depth. */
AFSM_INLINE dvec3 light_ray_point(const epipolar_volume *v, uint32_t plane, light_ray ray,
                                  double depth)
{
    plane_point direction = v->plane_directions[plane];
    dvec3 outwards =
        dvec3_add_scaled(dvec3_scale(v->axes[1], direction.along), v->axes[2], direction.across);
    dvec3 local = dvec3_add_scaled(
        dvec3_scale(v->axes[0], (double)ray.offset * ray.sine - depth * ray.cosine), outwards,
        (double)ray.offset * ray.cosine + depth * ray.sine);
    return dvec3_add_scaled(v->eye, dvec3_scale(local, v->reach), v->reach);
}

/* Where a segment first crosses a caster, from 0 at its start to 1 at its end; 1 if it crosses
 * none. Each crossing shortens the segment for the rest of the traversal. */
AFSM_INLINE double first_crossing(const scene_bvh *scene, dvec3 start, dvec3 end, sweep_walk *walk)
{
    dvec3 direction = dvec3_sub(end, start);
    double length = 1 / unit_scale(dvec3_max_norm(direction));
    double share = 1;
    sweep_start(walk, scene, aabb64_make(start, start), aabb64_make(direction, direction), 0,
                SWEEP_ALL);
    for (caster_id id; sweep_next(walk, &id);) {
        caster_crossing found;
        if (find_crossing(scene, id, start, direction, &found) && found.share > 0)
            share = min_d(share, found.share);
        walk->top.frame.path.length = walk->own.frame.path.length = share * length;
    }
    return share;
}

/* Lowers one depth of the shadow map to the first crossing of its light ray. `walk` is working
 * memory. */
AFSM_INLINE void trace_light_ray(const epipolar_volume *v, const scene_bvh *scene, uint32_t plane,
                                 uint32_t cell, sweep_walk *walk)
{
    AFSM_ASSERT(plane < v->planes.count && cell < v->light_rays.count);
    light_ray ray = v->rays[2 * cell + 1];
    int32_t *depth = v->depths + (size_t)plane * v->light_rays.count + cell;
    aabb64 all = bvh_node_bounds(&scene->top_nodes[bvh_node_count(&scene->top) - 1]);
    /* The segment starts at the light, or outside the scene if that is nearer. It ends at the
     * depth that the map has so far, or at the end of the volume. */
    double start = -min_d(2 * farthest_from(dvec3_sub(v->eye, scene->top_origin), all) / v->reach,
                          FARTHEST_ALONG);
    if (v->light_distance >= 0)
        start = max_d(start, -(double)v->light_distance * ray.cosine);
    double end = min_f(sorted_float(*depth), 1);
    if (!(start < end))
        return;
    double share = first_crossing(scene, light_ray_point(v, plane, ray, start),
                                  light_ray_point(v, plane, ray, end), walk);
    if (share < 1)
        *depth = sortable_bits((float)(start + share * (end - start)));
}

#endif
