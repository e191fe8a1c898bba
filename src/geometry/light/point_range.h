/* Chooses the points of a query that light space is fitted to. A point that lies far from the rest,
 * or far from all casters, would leave floats too coarse for the others. Such a point is called a
 * stray, and outliers/outliers.h tests it. */
#ifndef AFSM_GEOMETRY_LIGHT_POINT_RANGE_H
#define AFSM_GEOMETRY_LIGHT_POINT_RANGE_H

#include "base/rows.h"
#include "geometry/casters/caster_space.h"

/* A point is a stray beyond this many radii from the centre of the points' bulk. The radius is that
 * of the points' bulk, or of the casters' if that is larger. */
#define STRAY_RADII 0x1p10
/* The texel grid covers the points within this many radii of their own bulk. */
#define GRID_RADII 8
/* A point is also a stray beyond this many times the size of caster space. From there, float errors
 * would blur the casters by a hundredth of that size. */
#define STRAY_CASTER_SIZES 0x1p12

typedef struct point_range {
    aabb64 kept;    /* a point outside this is a stray */
    aabb64 gridded; /* the texels are fitted to the points in this */
    aabb64 middle;  /* light space has its origin in this, or at the light */
} point_range;

/* Box `i` of a bulk_sample of the points. It is empty for a point that is not finite, or that has a
 * zero normal: such a point is never tested, so its position may be anything. */
AFSM_INLINE aabb64 sample_point(const afsm_query_desc *query, uint32_t i)
{
    size_t index = bulk_pick(i, query->point_count);
    if (index == query->point_count ||
        (query->normals.data && dvec3_max_norm(array_vector(&query->normals, index)) == 0))
        return aabb64_empty();
    dvec3 p = query_point(query, index);
    return is_usable_vector(p) ? aabb64_make(p, p) : aabb64_empty();
}

AFSM_INLINE point_range point_range_make(const bulk *points, const caster_space *casters)
{
    double radius = max_d(points->radius, casters->radius);
    /* If the sampled points all coincide, they say nothing about how far apart the rest are. */
    bool has_bulk = points->radius > 0;
    point_range range = {
        cube_around(points->centre, has_bulk ? STRAY_RADII * radius : INFINITY),
        cube_around(points->centre, has_bulk ? GRID_RADII * points->radius : INFINITY),
        cube_around(points->centre, has_bulk ? radius : INFINITY)};
    if (!aabb64_is_empty(casters->bounds))
        range.kept = aabb64_overlap(
            range.kept, cube_around(casters->origin, STRAY_CASTER_SIZES / casters->scale));
    return range;
}

/* The bulk of a query's points, which must be in host memory. */
AFSM_INLINE bulk bulk_of_query(const afsm_query_desc *query)
{
    bulk_sample sample;
    memset(&sample, 0, sizeof sample);
    for (uint32_t i = 0; i < BULK_SAMPLES; i++)
        sample.boxes[i] = sample_point(query, i);
    bulk_find(&sample, 0, 1);
    return sample.found;
}

#endif
