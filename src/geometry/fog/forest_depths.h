/* The forest's part of a shadow volume's map. Its solid triangles are drawn as any others, unless
 * they are too many. For those, and for cut-outs, each of the map's light rays is traced instead.
 */
#ifndef AFSM_GEOMETRY_FOG_FOREST_DEPTHS_H
#define AFSM_GEOMETRY_FOG_FOREST_DEPTHS_H

#include "geometry/fog/epipolar.h"
#include "geometry/forest/rays.h"

/* Drawing so many takes the CPU a second or so. */
#define MOST_DRAWN_TRIANGLES 50000000U

AFSM_INLINE bool forest_draws_solids(const forest *trees)
{
    return trees->solid_triangles > 0 && trees->solid_triangles <= MOST_DRAWN_TRIANGLES;
}

AFSM_INLINE bool forest_needs_tracing(const forest *trees)
{
    return trees->has_cutouts || trees->solid_triangles > MOST_DRAWN_TRIANGLES;
}

/* Every `step`th of its triangles from `first` on, so that threads can share it. */
AFSM_INLINE void voxelize_instance(const epipolar_volume *v, const forest *trees, uint32_t number,
                                   uint32_t first, uint32_t step)
{
    const forest_instance *instance = &trees->instances[number];
    const forest_mesh *mesh = &trees->meshes[instance->mesh];
    for (uint32_t i = first; i < mesh->triangle_count && !mesh->cut.texels; i += step) {
        caster c = forest_caster(mesh, instance, i);
        voxelize_caster(v, &c, 0, 1);
    }
}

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

AFSM_INLINE void trace_light_ray(const epipolar_volume *v, const forest *trees, uint32_t plane,
                                 uint32_t cell)
{
    light_ray ray = v->rays[2 * cell + 1];
    int32_t *depth = v->depths + (size_t)plane * v->light_rays.count + cell;
    /* From the light, or from outside the forest, to the nearest caster so far or the volume's end.
     */
    double start = -min_d(2 * farthest_from(v->eye, trees->bounds) / v->reach, FARTHEST_ALONG);
    if (v->light_distance >= 0)
        start = max_d(start, -(double)v->light_distance * ray.cosine);
    double end = min_f(sorted_float(*depth), 1);
    if (!(start < end))
        return;
    double share =
        first_crossing(trees, !forest_draws_solids(trees), light_ray_point(v, plane, ray, start),
                       light_ray_point(v, plane, ray, end));
    if (share < 1)
        *depth = sortable_bits((float)(start + share * (end - start)));
}

#endif
