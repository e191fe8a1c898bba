/* An instance, as the back ends read it when they turn triangles into casters. */
#ifndef AFSM_GEOMETRY_BVH_PLACEMENT_H
#define AFSM_GEOMETRY_BVH_PLACEMENT_H

#include "base/rows.h"
#include "geometry/bvh/bvh.h"

#define NO_NEIGHBOUR 0xffffffffU

/* A scene's triangles are numbered through its placements in order. */
typedef struct placement {
    double transform[12];
    double roundoff;
    const dvec3 *vertices;
    const uint32_t *indices;
    const uint32_t *neighbours; /* per corner, the triangle across the edge from it; may be NULL */
    cutout cut;
    uint32_t first_triangle;
    uint32_t id;
} placement;

AFSM_INLINE const placement *placement_find(const placement *placements, uint32_t count,
                                            uint32_t triangle)
{
    while (count > 1) {
        uint32_t half = count / 2;
        placements += placements[half].first_triangle <= triangle ? half : 0;
        count -= half;
    }
    return placements;
}

AFSM_INLINE caster placement_caster(const placement *p, uint32_t triangle)
{
    const uint32_t *index = p->indices + 3 * (size_t)(triangle - p->first_triangle);
    const dvec3 vertex[3] = {p->vertices[index[0]], p->vertices[index[1]], p->vertices[index[2]]};
    return caster_make(vertex, p->transform, p->roundoff);
}

AFSM_INLINE caster_texture placement_texture(const placement *p, uint32_t triangle)
{
    return caster_texture_make(&p->cut, p->indices + 3 * (size_t)(triangle - p->first_triangle));
}

/* Bad vertices on a GPU make NaN casters, and a caster past the limit is as unusable. */
AFSM_INLINE bool caster_is_usable(const caster *c)
{
    return is_usable_vector(c->corner[0]) && is_usable_vector(c->corner[1]) &&
           is_usable_vector(c->corner[2]);
}

/* The bounds are widened by their rounding, which must not tip a vertex past the limit. The limit
 * has room to spare, so a float's rounding stands for theirs. */
AFSM_INLINE bool bounds_are_usable(aabb64 bounds)
{
    return aabb64_is_empty(bounds) ||
           is_usable_vector(dvec3_scale(aabb64_magnitude(bounds), 1 - FLOAT_ROUNDOFF));
}

/* The bounds of sample `i` for a bulk_sample: empty if that casts nothing. */
AFSM_INLINE aabb64 sample_caster(const placement *placements, uint32_t placement_count,
                                 uint32_t caster_count, uint32_t i)
{
    uint32_t triangle = (uint32_t)bulk_pick(i, caster_count);
    if (triangle == caster_count)
        return aabb64_empty();
    caster c = placement_caster(placement_find(placements, placement_count, triangle), triangle);
    return caster_is_usable(&c) && caster_has_area(&c) ? caster_bounds(&c) : aabb64_empty();
}

/* The scene's triangle across an edge, or NO_NEIGHBOUR. */
AFSM_INLINE uint32_t placement_neighbour(const placement *p, uint32_t triangle, uint32_t edge)
{
    uint32_t own = p->neighbours ? p->neighbours[3 * (size_t)(triangle - p->first_triangle) + edge]
                                 : NO_NEIGHBOUR;
    return own == NO_NEIGHBOUR ? NO_NEIGHBOUR : p->first_triangle + own;
}

#endif
