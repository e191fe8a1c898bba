/* Which of a query's points light space is fitted to. One that lies far from the rest, or far from
 * all casters, would leave floats too coarse for either. It is a stray, and goes to outliers.h. */
#ifndef AFSM_GEOMETRY_LIGHT_POINT_RANGE_H
#define AFSM_GEOMETRY_LIGHT_POINT_RANGE_H

#include "base/rows.h"
#include "geometry/casters/caster_space.h"

/* In radii of the points' bulk, or of the casters' if that is larger. */
#define STRAY_RADII 0x1p10
#define GRID_RADII 8
/* From this many times their own size, floats blur the casters by a hundredth of it. */
#define STRAY_CASTER_SIZES 0x1p12

typedef struct point_range {
    aabb64 kept;    /* a point outside this is a stray */
    aabb64 gridded; /* the texels are fitted to the points in this */
    aabb64 middle;  /* light space has its origin in this, or at the light */
} point_range;

/* Sample `i` for a bulk_sample. A point with a zero normal is skipped, so it may be anywhere. */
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
    /* A sample without an extent says nothing of the rest. */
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

/* For points on the host. */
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
