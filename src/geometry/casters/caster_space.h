/* The frame of the casters' float copies. Floats cannot hold a room and a triangle a light year off
 * at once, so the frame is fitted to the bulk of the casters. The rest are outliers, which
 * outliers.h tests in doubles. */
#ifndef AFSM_GEOMETRY_CASTERS_CASTER_SPACE_H
#define AFSM_GEOMETRY_CASTERS_CASTER_SPACE_H

#include "base/bulk.h"
#include "geometry/casters/caster.h"

/* Errors that follow the scene's size then stay below a thousandth of the bulk's radius. */
#define INLIER_RADII 0x1p12
/* Beyond this, products of the lengths in the bulk's denser half would underflow. */
#define INLIER_HALF_RADII 0x1p16

/* A float copy is (position - origin) * scale. */
typedef struct caster_space {
    aabb64 bounds;  /* of the casters that are not outliers */
    aabb64 all;     /* of all casters */
    aabb64 inliers; /* a caster that leaves this is an outlier */
    dvec3 origin;
    double scale;
    double outlier_scale; /* for the outliers' boxes; 0 when there are none */
    double vertex_error;  /* bounds any inlier's plane error over its normal's sum norm */
    double radius;        /* the bulk's */
    bool is_foreign;      /* a query's space that is not the merged BVH's own: see query_space.h */
} caster_space;

/* With no bulk to go by, every caster is an inlier. */
AFSM_INLINE aabb64 inlier_box(const bulk *casters)
{
    double radius = min_d(INLIER_RADII * casters->radius, INLIER_HALF_RADII * casters->half_radius);
    return cube_around(casters->centre, radius > 0 ? radius : INFINITY);
}

/* `bounds`, `mean` and `vertex_error` are the inliers', and `all` holds the outliers too. */
AFSM_INLINE caster_space caster_space_make(const bulk *casters, aabb64 bounds, aabb64 all,
                                           dvec3 mean, double vertex_error)
{
    /* Floats are finest at the origin, so it should be where the detail is. */
    bool is_mean_near = casters->radius == 0 ||
                        dvec3_max_norm(dvec3_sub(mean, casters->centre)) < 2 * casters->radius;
    caster_space space = {bounds, all, inlier_box(casters), is_mean_near ? mean : casters->centre,
                          1,      0,   vertex_error,        casters->radius,
                          false};
    if (aabb64_is_empty(bounds))
        return space;
    space.scale = unit_scale(2 * dvec3_max_norm(aabb64_half(bounds)));
    space.outlier_scale =
        aabb64_holds(space.inliers, all) ? 0 : unit_scale(farthest_from(space.origin, all));
    /* The least allowance of plane_height_make, for the thinnest caster. */
    space.vertex_error += 0x1p12 * DBL_MIN;
    return space;
}

AFSM_INLINE bool caster_is_outlier(const caster *c, const caster_space *space)
{
    return space->outlier_scale > 0 && !aabb64_holds(space->inliers, caster_bounds(c));
}

#endif
