/* Where a line crosses a caster, in plain doubles. This is for finding positions on surfaces. It is
 * not exact, and decides no visibility bit. */
#ifndef AFSM_GEOMETRY_BVH_CROSSING_H
#define AFSM_GEOMETRY_BVH_CROSSING_H

#include "geometry/bvh/instances.h"

typedef struct caster_crossing {
    dvec3 corners[3]; /* the caster's corners, in world coordinates */
    dvec3 weights;    /* barycentric, with a sum of 1 */
    /* The crossing is at start + share * direction; it may be negative, or above 1. */
    double share;
} caster_crossing;

/* A weight may be this far below 0, so that rounding lets no line slip between two triangles. */
#define CROSSING_SLACK 0x1p-32

/* Returns false if the line misses the caster, or passes through a hole in its cut-out. */
AFSM_INLINE bool find_crossing(const scene_bvh *scene, caster_id id, dvec3 start, dvec3 direction,
                               caster_crossing *found)
{
    const dvec3 *own = instance_bvh(scene, id.instance)->casters[id.number].corner;
    dvec3 *corners = found->corners;
    AFSM_UNROLL
    for (int k = 0; k < 3; k++)
        corners[k] = id.instance == MERGED_SLOT
                         ? own[k]
                         : dvec3_transform(scene->instances[id.instance].transform, own[k]);
    dvec3 w = crossing_weights(corners, start, direction);
    double sum = w.x + w.y + w.z;
    double least = sum > 0 ? min_d(min_d(w.x, w.y), w.z) : -max_d(max_d(w.x, w.y), w.z);
    if (!(least > -CROSSING_SLACK * fabs(sum)) || fabs(sum) < DBL_MIN)
        return false;
    const caster_texture *texture = scene_texture(scene, id);
    if (texture && !cutout_is_opaque(texture->image, &texture->uvs, w))
        return false;
    dvec3 along = dvec3_rescale(direction);
    dvec3 depths = dvec3_make(dvec3_dot(dvec3_sub(corners[0], start), along),
                              dvec3_dot(dvec3_sub(corners[1], start), along),
                              dvec3_dot(dvec3_sub(corners[2], start), along));
    found->weights = dvec3_scale(w, 1 / sum);
    found->share = dvec3_dot(found->weights, depths) / dvec3_dot(direction, along);
    return true;
}

#endif
