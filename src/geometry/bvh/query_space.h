/* The caster space of one query, in a scene that has shared instances. The merged BVH's own space
 * is used if it is large enough for those instances, and the query's points are near its origin.
 * Nothing merged then has to be placed. Otherwise the space is fitted around the points, so that
 * distant instances cost them no precision. */
#ifndef AFSM_GEOMETRY_BVH_QUERY_SPACE_H
#define AFSM_GEOMETRY_BVH_QUERY_SPACE_H

#include "geometry/bvh/instances.h"

/* The points count as near an origin within this many of their bulk's radii. */
#define NEAR_POINT_RADII 0x1p8

/* The box of a query's inliers: an instance that is not wholly in it is an outlier. `detail` is a
 * typical instance's radius, or 0 if that is unknown. */
AFSM_INLINE aabb64 query_inliers(const bulk *points, double detail)
{
    double radius = max_d(points->radius, detail);
    return cube_around(points->centre, radius > 0 ? INLIER_HALF_RADII * radius : INFINITY);
}

/* An instance's contribution to the extent of a query's space. An outlier adds only a flag. */
AFSM_INLINE instance_extent extent_among(instance_extent own, aabb64 inliers)
{
    instance_extent outlier = {aabb64_empty(), 0, true};
    return aabb64_holds(inliers, own.bounds) ? own : outlier;
}

/* `others` is the join of extent_among over every slot but the merged one. */
AFSM_INLINE caster_space query_space_make(const scene_bvh *scene, const bulk *points, double detail,
                                          instance_extent others)
{
    aabb64 inliers = query_inliers(points, detail);
    const caster_space *merged = scene->merged.space;
    instance_extent own = extent_among(scene->instances[MERGED_SLOT].extent, inliers);
    bool has_merged = !aabb64_is_empty(own.bounds);
    own.vertex_error = has_merged ? merged->vertex_error : 0;
    instance_extent all = instance_extent_join(own, others);

    /* The least allowance of plane_height_make is added, as in caster_space_make. */
    caster_space space = {all.bounds,
                          all.bounds,
                          inliers,
                          points->centre,
                          1,
                          all.has_outliers ? 1.0 : 0.0,
                          all.vertex_error + 0x1p12 * DBL_MIN,
                          max_d(points->radius, detail),
                          true};
    if (aabb64_is_empty(all.bounds))
        return space;
    space.origin = dvec3_min(dvec3_max(points->centre, all.bounds.low), all.bounds.high);
    space.scale = unit_scale(2 * dvec3_max_norm(aabb64_half(all.bounds)));
    bool is_near = points->radius == 0 || dvec3_max_norm(dvec3_sub(space.origin, merged->origin)) <
                                              NEAR_POINT_RADII * points->radius;
    if (has_merged && is_near && merged->scale <= space.scale) {
        space.origin = merged->origin;
        space.scale = merged->scale;
        space.radius = max_d(space.radius, merged->radius);
        space.is_foreign = false;
    }
    return space;
}

#endif
