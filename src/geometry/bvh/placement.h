/* The input of a BVH's builder: instances of meshes, whose triangles it turns into casters. */
#ifndef AFSM_GEOMETRY_BVH_PLACEMENT_H
#define AFSM_GEOMETRY_BVH_PLACEMENT_H

#include "base/rows.h"
#include "geometry/bvh/bvh.h"

#define NO_NEIGHBOUR 0xffffffffU

/* A mesh under a transform. In an array of placements, triangles are numbered consecutively through
 * them, so first_triangle starts at 0 and never decreases. The functions here take triangles by
 * those numbers. */
typedef struct placement {
    double transform[12];
    /* The unit roundoff of the mesh's vertex format. */
    double roundoff;
    const dvec3 *vertices;
    const uint32_t *indices;
    /* For each corner of each triangle, the mesh's triangle across the edge that starts there, or
     * NO_NEIGHBOUR. The pointer may be NULL. */
    const uint32_t *neighbours;
    cutout cutout;
    uint32_t first_triangle;
    uint32_t id;
} placement;

/* The placement that a triangle belongs to, by binary search. `count` is at least 1. */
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
    return caster_texture_make(&p->cutout, p->indices + 3 * (size_t)(triangle - p->first_triangle));
}

/* Whether a caster's corners are finite and within AFSM_MAX_COORDINATE. Vertices in a GPU's memory
 * are not checked by the host, so they can give casters that are not. */
AFSM_INLINE bool caster_is_usable(const caster *c)
{
    return is_usable_vector(c->corner[0]) && is_usable_vector(c->corner[1]) &&
           is_usable_vector(c->corner[2]);
}

/* The same test for a box from aabb64_transform. That box is widened by its rounding error, which
 * must not get a vertex at the limit refused. So it is first shrunk by a float's roundoff. That is
 * far more than needed, but the limit has room to spare. */
AFSM_INLINE bool bounds_are_usable(aabb64 bounds)
{
    return aabb64_is_empty(bounds) ||
           is_usable_vector(dvec3_scale(aabb64_magnitude(bounds), 1 - FLOAT_ROUNDOFF));
}

/* Box `i` of a bulk_sample of the casters. It is empty if the chosen caster casts no shadow. */
AFSM_INLINE aabb64 sample_caster(const placement *placements, uint32_t placement_count,
                                 uint32_t caster_count, uint32_t i)
{
    uint32_t triangle = (uint32_t)bulk_pick(i, caster_count);
    if (triangle == caster_count)
        return aabb64_empty();
    caster c = placement_caster(placement_find(placements, placement_count, triangle), triangle);
    return caster_is_usable(&c) && caster_has_area(&c) ? caster_bounds(&c) : aabb64_empty();
}

/* The number of the triangle across an edge, or NO_NEIGHBOUR. */
AFSM_INLINE uint32_t placement_neighbour(const placement *p, uint32_t triangle, uint32_t edge)
{
    uint32_t own = p->neighbours ? p->neighbours[3 * (size_t)(triangle - p->first_triangle) + edge]
                                 : NO_NEIGHBOUR;
    return own == NO_NEIGHBOUR ? NO_NEIGHBOUR : p->first_triangle + own;
}

#endif
