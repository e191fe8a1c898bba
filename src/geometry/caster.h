/* A triangle in world space, as the tests read it. */
#ifndef AFSM_GEOMETRY_CASTER_H
#define AFSM_GEOMETRY_CASTER_H

#include "geometry/vec3.h"

/* Two cache lines. The floats are rounded from doubles and scaled to about 1, so that they are
 * accurate however small the triangle is, or however far from the origin. */
typedef struct caster {
    dvec3 corner[3];
    fvec3 edge[3]; /* from corner i to the next, scaled so that the largest part is 1 */
    fvec3 normal;  /* the edges' cross product over size squared; zero when there is no area */
    float size;    /* the largest part of any edge */
    float slack;   /* how far rounding in the corners can have moved the plane, times |normal| */
} caster;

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
    dvec3 edge[3];
    double size = 0;
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        c.corner[i] = dvec3_transform(transform, vertex[i]);
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        edge[i] = dvec3_sub(c.corner[(i + 1) % 3], c.corner[i]);
        double extent = dvec3_max_norm(edge[i]);
        c.edge[i] = fvec3_round(dvec3_scale(edge[i], extent > 1e-200 ? 1 / extent : 0));
        size = max_d(size, extent);
    }
    c.size = size > 1e-37 ? (float)size : 0;
    double per_area = c.size > 0 ? 1 / ((double)c.size * c.size) : 0;
    dvec3 normal = dvec3_scale(dvec3_cross(edge[2], edge[0]), per_area);
    c.normal = fvec3_round(normal);

    dvec3 largest =
        dvec3_max(dvec3_max(dvec3_abs(vertex[0]), dvec3_abs(vertex[1])), dvec3_abs(vertex[2]));
    c.slack = (float)dvec3_dot(dvec3_abs(normal), corner_error(transform, largest, roundoff));
    return c;
}

AFSM_INLINE bool caster_has_area(const caster *c)
{
    return fvec3_sum_norm(c->normal) > 0;
}

#endif
