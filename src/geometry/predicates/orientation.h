/* The exact signs of a tetrahedron's volume and of a point's height above a plane. Each is first
 * computed in doubles with an error bound (Shewchuk 1997), and by exact_sum.h if the result is
 * within that bound of zero. */
#ifndef AFSM_GEOMETRY_PREDICATES_ORIENTATION_H
#define AFSM_GEOMETRY_PREDICATES_ORIENTATION_H

#include "geometry/predicates/exact_sum.h"

/* Added to an error bound to cover underflow. A product that underflows is off by at most 2^-1075,
 * and is then multiplied by a difference of coordinates, which is below 2^102. */
#define UNDERFLOW_ERROR 0x1p-960
/* No product of three factors underflows if each is larger than this. */
#define LEAST_SAFE_FACTOR 0x1p-330

/* Sets `sum` to (b - a) x (c - a) . (s - w * a). It is expanded into four determinants of the
 * inputs themselves, because a difference would be rounded. */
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

/* The exact fallback of orientation(). */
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

/* The side of the plane through a, b and c that `s` is on: 1 for the side that (b - a) x (c - a)
 * points to, -1 for the other, and 0 in the plane. `s` is a position when `w` is 1, and a direction
 * when it is 0. Differences are taken from `a`, so the fallback is needed least often when `a` is
 * not far from all of the others. */
AFSM_INLINE int orientation(dvec3 a, dvec3 b, dvec3 c, dvec3 s, double w)
{
    dvec3 u = dvec3_sub(b, a);
    dvec3 v = dvec3_sub(c, a);
    dvec3 to_s = dvec3_add_scaled(s, a, -w);
    double volume = dvec3_dot(dvec3_cross(u, v), to_s);
    dvec3 sizes = dvec3_make(fabs(u.y * v.z) + fabs(u.z * v.y), fabs(u.z * v.x) + fabs(u.x * v.z),
                             fabs(u.x * v.y) + fabs(u.y * v.x));
    /* The volume is a sum of six terms, and `size` is the sum of their magnitudes. Each term goes
     * through 3 differences, 2 products and 3 sums, so |computed - exact| <= 8 U size. The test
     * takes 10, which also covers the rounding of `size`. */
    double size = dvec3_dot(sizes, dvec3_abs(to_s));
    if (fabs(volume) > 10 * DOUBLE_ROUNDOFF * size + UNDERFLOW_ERROR)
        return volume > 0 ? 1 : -1;
    /* Every term has a factor of exactly zero. That is common in axis-aligned geometry. */
    if (size == 0 && is_safe_from_underflow(u) && is_safe_from_underflow(v) &&
        is_safe_from_underflow(to_s))
        return 0;
    return orientation_by_sum(a, b, c, s, w);
}

/* The exact sign of normal . (s - w * p). */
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

/* Whether `s` is strictly above the plane through `p` with this normal. `s` is a position when `w`
 * is 1, and a direction when it is 0. */
AFSM_INLINE bool above_horizon(dvec3 p, dvec3 normal, dvec3 s, double w)
{
    dvec3 direction = dvec3_add_scaled(s, p, -w);
    double height = dvec3_dot(normal, direction);
    /* Each of the three terms goes through a difference, a product and 2 sums, so |computed -
     * exact| <= 4 U times the sum of their magnitudes. The fifth U is a margin. */
    double error = 5 * DOUBLE_ROUNDOFF * dvec3_dot(dvec3_abs(normal), dvec3_abs(direction));
    return fabs(height) > error + UNDERFLOW_ERROR ? height > 0 : height_by_sum(p, normal, s, w) > 0;
}

#endif
