/* Caster space: the coordinates of the casters' float copies in the BVH.
 *
 * Floats cannot resolve a room and reach a triangle a light year away at once. So the space is
 * fitted to the bulk of the casters (base/bulk.h). Casters that lie within a large box around the
 * bulk are inliers. The rest are outliers, which outliers/outliers.h tests from doubles. */
#ifndef AFSM_GEOMETRY_CASTERS_CASTER_SPACE_H
#define AFSM_GEOMETRY_CASTERS_CASTER_SPACE_H

#include "base/bulk.h"
#include "geometry/casters/caster.h"

/* Inliers lie within this many of the bulk's radii from its centre. Errors that are proportional to
 * the scene's size then stay below a thousandth of that radius. */
#define INLIER_RADII 0x1p12
/* Inliers also lie within this many of the bulk's half_radius. In a larger space, products of
 * lengths in the denser half of the bulk would underflow. */
#define INLIER_HALF_RADII 0x1p16

/* A position in caster space is (position - origin) * scale. The scale is a power of two that
 * brings the size of `bounds` below 1. All other fields are in the BVH's unscaled coordinates. */
typedef struct caster_space {
    aabb64 bounds;  /* the bounding box of the inliers */
    aabb64 all;     /* the bounding box of inliers and outliers */
    aabb64 inliers; /* a caster that is not wholly in this box is an outlier */
    dvec3 origin;
    double scale;
    double outlier_scale; /* the scale of the outliers' boxes; 0 if there are none */
    double vertex_error;  /* bounds plane_error / |normal|_1 for every inlier */
    double radius;        /* the radius of the casters' bulk */
    /* Set in a query's space that differs from the merged BVH's: see bvh/query_space.h. */
    bool is_foreign;
} caster_space;

/* The box that inliers lie in. If the bulk has no extent, every caster is an inlier. */
AFSM_INLINE aabb64 inlier_box(const bulk *casters)
{
    double radius = min_d(INLIER_RADII * casters->radius, INLIER_HALF_RADII * casters->half_radius);
    return cube_around(casters->centre, radius > 0 ? radius : INFINITY);
}

/* `bounds`, `mean` and `vertex_error` describe the inliers. `all` bounds the outliers too. */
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
    /* plane_height_make adds DBL_MIN to every allowance. As a distance, that is largest for the
     * thinnest caster, and this covers it. */
    space.vertex_error += 0x1p12 * DBL_MIN;
    return space;
}

AFSM_INLINE bool caster_is_outlier(const caster *c, const caster_space *space)
{
    return space->outlier_scale > 0 && !aabb64_holds(space->inliers, caster_bounds(c));
}

#endif
