/* A triangle in world space, as the tests read it. */
#ifndef AFSM_GEOMETRY_CASTERS_CASTER_H
#define AFSM_GEOMETRY_CASTERS_CASTER_H

#include "base/aabb.h"

/* The upper half of a positive double, rounded up: a float's size with a double's range. */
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

/* Two cache lines. The floats are rounded from doubles and scaled to about 1, so that they are
 * accurate however small the triangle is, or however far from the origin. */
typedef struct caster {
    dvec3 corner[3];
    fvec3 edge[3];    /* from corner i to the next, scaled so that the largest part is 1 */
    fvec3 normal;     /* the edges' cross product over size squared; zero when there is no area */
    half_double size; /* the largest part of any edge */
    half_double
        plane_error; /* how far rounding in the corners can have moved the plane, times |normal| */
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

/* The cross product of the edges, each times `unit`: the unit_scale of the size. */
AFSM_INLINE dvec3 caster_cross(const caster *c, double unit)
{
    return dvec3_cross(dvec3_scale(dvec3_sub(c->corner[1], c->corner[0]), unit),
                       dvec3_scale(dvec3_sub(c->corner[2], c->corner[0]), unit));
}

/* Per axis, for vertices up to `largest`: their own rounding, twice over, and the transform's. */
AFSM_INLINE dvec3 corner_error(const double *transform, dvec3 largest, double roundoff)
{
    dvec3 error =
        dvec3_scale(dvec3_transform_size(transform, largest), 2 * roundoff + 8 * DOUBLE_ROUNDOFF);
    return dvec3_add_scaled(error, dvec3_abs(dvec3_make(transform[3], transform[7], transform[11])),
                            4 * DOUBLE_ROUNDOFF);
}

/* A mesh's triangle under an instance's transform. `roundoff` is that of the mesh's format. */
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
        /* An edge of zero leaves every sample to the predicate. */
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
