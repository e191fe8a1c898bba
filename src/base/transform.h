/* Affine transforms in doubles, laid out as the library takes them. */
#ifndef AFSM_BASE_TRANSFORM_H
#define AFSM_BASE_TRANSFORM_H

#include "base/aabb.h"

#define RADIANS_PER_DEGREE (M_PI / 180)

/* A 3x4 matrix, row by row. The last column is the translation. */
typedef struct transform {
    double m[12];
} transform;

static inline transform transform_from_columns(dvec3 x, dvec3 y, dvec3 z, dvec3 move)
{
    transform t = {{x.x, y.x, z.x, move.x, x.y, y.y, z.y, move.y, x.z, y.z, z.z, move.z}};
    return t;
}

static inline dvec3 transform_column(const transform *t, int index)
{
    return dvec3_make(t->m[index], t->m[4 + index], t->m[8 + index]);
}

static inline transform transform_scale_move(dvec3 scale, dvec3 move)
{
    transform t = {{scale.x, 0, 0, move.x, 0, scale.y, 0, move.y, 0, 0, scale.z, move.z}};
    return t;
}

static inline transform transform_move(dvec3 move)
{
    return transform_scale_move(dvec3_make(1, 1, 1), move);
}
static inline transform transform_identity(void)
{
    return transform_move(dvec3_make(0, 0, 0));
}

static inline dvec3 transform_direction(const transform *t, dvec3 v)
{
    return dvec3_make(dvec3_dot(dvec3_load(t->m), v), dvec3_dot(dvec3_load(t->m + 4), v),
                      dvec3_dot(dvec3_load(t->m + 8), v));
}

/* The unit normal of a surface after the transform. It stays on the same side of the surface, even
 * if the transform mirrors. */
static inline dvec3 transform_normal(const transform *t, dvec3 normal)
{
    const dvec3 x = transform_column(t, 0);
    const dvec3 y = transform_column(t, 1);
    const dvec3 z = transform_column(t, 2);
    transform cofactors =
        transform_from_columns(dvec3_cross(y, z), dvec3_cross(z, x), dvec3_cross(x, y), x);
    return dvec3_scale(dvec3_normalize(transform_direction(&cofactors, normal)),
                       dvec3_dot(x, dvec3_cross(y, z)) < 0 ? -1 : 1);
}

/* The transform that applies `inner` and then `outer`. */
static inline transform transform_compose(transform outer, transform inner)
{
    return transform_from_columns(transform_direction(&outer, transform_column(&inner, 0)),
                                  transform_direction(&outer, transform_column(&inner, 1)),
                                  transform_direction(&outer, transform_column(&inner, 2)),
                                  dvec3_transform(outer.m, transform_column(&inner, 3)));
}

/* Rotates `v` about the unit vector `axis`: counter-clockwise, when the axis points at the
 * viewer. */
static inline dvec3 rotate_about(dvec3 v, dvec3 axis, double radians)
{
    dvec3 along = dvec3_scale(axis, dvec3_dot(axis, v));
    return dvec3_add_scaled(dvec3_add_scaled(along, dvec3_sub(v, along), cos(radians)),
                            dvec3_cross(axis, v), sin(radians));
}

static inline transform transform_rotation(dvec3 axis, double radians)
{
    return transform_from_columns(rotate_about(dvec3_make(1, 0, 0), axis, radians),
                                  rotate_about(dvec3_make(0, 1, 0), axis, radians),
                                  rotate_about(dvec3_make(0, 0, 1), axis, radians),
                                  dvec3_make(0, 0, 0));
}

#endif
