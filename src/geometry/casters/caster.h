/* A caster: a triangle that casts shadows, with the values that the predicate and filters need. */
#ifndef AFSM_GEOMETRY_CASTERS_CASTER_H
#define AFSM_GEOMETRY_CASTERS_CASTER_H

#include "base/aabb.h"

/* The upper 32 bits of a double that is not negative, rounded up by at most 2^-20 of its value. It
 * has a double's range in a float's space. */
typedef struct half_double {
    uint32_t bits;
} half_double;

AFSM_INLINE half_double half_double_above(double value)
{
    half_double half = {(uint32_t)((double_bits(value) + UINT32_MAX) >> 32)};
    return half;
}
AFSM_INLINE double half_double_value(half_double half)
{
    return double_of_bits((uint64_t)half.bits << 32);
}

/* A caster fills two cache lines. Its floats are computed in doubles and scaled to about 1, so they
 * are accurate however small the triangle is, and however far from the origin. */
typedef struct caster {
    dvec3 corner[3];
    fvec3 edge[3];    /* from corner i to the next, scaled to a max norm of 1 */
    fvec3 normal;     /* the edges' cross product / size^2; zero if there is no area */
    half_double size; /* the largest max norm of the three edges */
    /* Bounds the change in normal . x, for x in the plane, from the rounding of the corners. */
    half_double plane_error;
} caster;

AFSM_INLINE double caster_size(const caster *c)
{
    return half_double_value(c->size);
}
AFSM_INLINE double caster_plane_error(const caster *c)
{
    return half_double_value(c->plane_error);
}

AFSM_INLINE aabb64 caster_bounds(const caster *c)
{
    return aabb64_grow(aabb64_grow(aabb64_make(c->corner[0], c->corner[0]), c->corner[1]),
                       c->corner[2]);
}

/* The cross product of the two edges from corner 0, each multiplied by `unit`. That should be the
 * unit_scale of the caster's size, so that the products neither overflow nor underflow. */
AFSM_INLINE dvec3 caster_cross(const caster *c, double unit)
{
    return dvec3_cross(dvec3_scale(dvec3_sub(c->corner[1], c->corner[0]), unit),
                       dvec3_scale(dvec3_sub(c->corner[2], c->corner[0]), unit));
}

/* The corners' part of the predicate's allowance: per axis, how far rounding may have moved a
 * transformed vertex whose coordinates are at most `largest` in magnitude. It allows for 2
 * roundings in the mesh's format, and for those of the transform in doubles. */
AFSM_INLINE dvec3 corner_error(const double *transform, dvec3 largest, double roundoff)
{
    dvec3 error =
        dvec3_scale(dvec3_transform_size(transform, largest), 2 * roundoff + 8 * DOUBLE_ROUNDOFF);
    return dvec3_add_scaled(error, dvec3_abs(dvec3_make(transform[3], transform[7], transform[11])),
                            4 * DOUBLE_ROUNDOFF);
}

/* Makes the caster for a mesh's triangle under an instance's transform. `roundoff` is the unit
 * roundoff of the mesh's vertex format. */
AFSM_INLINE caster caster_make(const dvec3 *vertex, const double *transform, double roundoff)
{
    caster c;
    double size = 0;
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        c.corner[i] = dvec3_transform(transform, vertex[i]);
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        dvec3 edge = dvec3_sub(c.corner[(i + 1) % 3], c.corner[i]);
        double extent = dvec3_max_norm(edge);
        /* A degenerate edge is stored as zero. Filters then leave every sample to the predicate. */
        c.edge[i] = fvec3_round(dvec3_scale(edge, extent > DBL_MIN ? 1 / extent : 0));
        size = max_d(size, extent);
    }
    c.size = half_double_above(size);
    double unit = unit_scale(caster_size(&c));
    size = caster_size(&c) * unit;
    dvec3 normal = dvec3_scale(caster_cross(&c, unit), size > 0 ? 1 / (size * size) : 0);
    c.normal = fvec3_round(normal);

    dvec3 largest =
        dvec3_max(dvec3_max(dvec3_abs(vertex[0]), dvec3_abs(vertex[1])), dvec3_abs(vertex[2]));
    c.plane_error =
        half_double_above(dvec3_dot(dvec3_abs(normal), corner_error(transform, largest, roundoff)));
    return c;
}

AFSM_INLINE bool caster_has_area(const caster *c)
{
    return fvec3_sum_norm(c->normal) > 0;
}

#endif
