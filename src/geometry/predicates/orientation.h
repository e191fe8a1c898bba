/* Exact signs of a tetrahedron's volume and of a height above a plane: by doubles where an error
 * bound lets them tell (Shewchuk 1997), and otherwise by exact_sum.h. */
#ifndef AFSM_GEOMETRY_PREDICATES_ORIENTATION_H
#define AFSM_GEOMETRY_PREDICATES_ORIENTATION_H

#include "geometry/predicates/exact_sum.h"

/* A product that underflows is off by 2^-1075, and is then multiplied by at most 2^102. */
#define UNDERFLOW_ERROR 0x1p-960
/* No product of three factors of this size underflows. */
#define LEAST_SAFE_FACTOR 0x1p-330

/* (b - a) x (c - a) . (s - w * a), without a subtraction. */
AFSM_INLINE void sum_set_volume(exact_sum *sum, dvec3 a, dvec3 b, dvec3 c, dvec3 s, double w)
{
    sum_start(sum);
    uint32_t at_a = sum_keep_vector(sum, a);
    uint32_t at_b = sum_keep_vector(sum, b);
    uint32_t at_c = sum_keep_vector(sum, c);
    uint32_t at_s = sum_keep_vector(sum, s);
    uint32_t at_scaled = sum_keep_vector(sum, dvec3_scale(c, w));
    sum_add_determinant(sum, at_a, at_b, at_s);
    sum_add_determinant(sum, at_b, at_c, at_s);
    sum_add_determinant(sum, at_c, at_a, at_s);
    sum_add_determinant(sum, at_b, at_a, at_scaled);
}

AFSM_RARE int orientation_by_sum(dvec3 a, dvec3 b, dvec3 c, dvec3 s, double w)
{
    exact_sum sum;
    sum_set_volume(&sum, a, b, c, s, w);
    return sum_sign(&sum);
}

AFSM_INLINE bool is_safe_from_underflow(dvec3 v)
{
    return (v.x == 0 || fabs(v.x) > LEAST_SAFE_FACTOR) &&
           (v.y == 0 || fabs(v.y) > LEAST_SAFE_FACTOR) &&
           (v.z == 0 || fabs(v.z) > LEAST_SAFE_FACTOR);
}

/* The side of the plane a, b, c that `s` is on: 1 where (b - a) x (c - a) points, 0 in the plane,
 * or -1. `s` is a position when `w` is 1, and a direction when it is 0. Doubles tell most
 * often when `a` is not far from all of the others. */
AFSM_INLINE int orientation(dvec3 a, dvec3 b, dvec3 c, dvec3 s, double w)
{
    dvec3 u = dvec3_sub(b, a);
    dvec3 v = dvec3_sub(c, a);
    dvec3 to_s = dvec3_add_scaled(s, a, -w);
    double volume = dvec3_dot(dvec3_cross(u, v), to_s);
    dvec3 sizes = dvec3_make(fabs(u.y * v.z) + fabs(u.z * v.y), fabs(u.z * v.x) + fabs(u.x * v.z),
                             fabs(u.x * v.y) + fabs(u.y * v.x));
    /* Each of the six terms has 3 differences, 2 products and 3 sums behind it. */
    double size = dvec3_dot(sizes, dvec3_abs(to_s));
    if (fabs(volume) > 10 * DOUBLE_ROUNDOFF * size + UNDERFLOW_ERROR)
        return volume > 0 ? 1 : -1;
    /* Common where things are aligned with the axes. */
    if (size == 0 && is_safe_from_underflow(u) && is_safe_from_underflow(v) &&
        is_safe_from_underflow(to_s))
        return 0;
    return orientation_by_sum(a, b, c, s, w);
}

AFSM_RARE int height_by_sum(dvec3 p, dvec3 normal, dvec3 s, double w)
{
    exact_sum sum;
    sum_start(&sum);
    uint32_t at_normal = sum_keep_vector(&sum, normal);
    uint32_t at_s = sum_keep_vector(&sum, s);
    uint32_t at_p = sum_keep_vector(&sum, p);
    uint32_t at_one = sum_keep(&sum, 1);
    uint32_t at_w = sum_keep(&sum, w);
    for (uint32_t i = 0; i < 3; i++) {
        sum_add_product(&sum, 0, at_normal + i, at_s + i, at_one);
        sum_add_product(&sum, NEGATED, at_normal + i, at_p + i, at_w);
    }
    return sum_sign(&sum);
}

/* Whether `s`, as in orientation(), is strictly above the plane through `p` with this normal. */
AFSM_INLINE bool above_horizon(dvec3 p, dvec3 normal, dvec3 s, double w)
{
    dvec3 direction = dvec3_add_scaled(s, p, -w);
    double height = dvec3_dot(normal, direction);
    /* Each term has a difference, a product and 2 sums behind it. */
    double error = 5 * DOUBLE_ROUNDOFF * dvec3_dot(dvec3_abs(normal), dvec3_abs(direction));
    return fabs(height) > error + UNDERFLOW_ERROR ? height > 0 : height_by_sum(p, normal, s, w) > 0;
}

#endif
