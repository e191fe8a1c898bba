/* The exact sign of a tetrahedron's volume: doubles where they can tell, and otherwise sums of
 * doubles that lose nothing (the expansions of Priest and Shewchuk). */
#ifndef AFSM_GEOMETRY_ORIENTATION_H
#define AFSM_GEOMETRY_ORIENTATION_H

#include "geometry/vec3.h"

/* A sum of terms whose digits do not overlap, smallest first. Four determinants of six products
 * of four parts each give at most 96. */
typedef struct expansion {
    double terms[96];
    int count;
} expansion;

AFSM_RARE void expansion_add(expansion *sum, double value)
{
    if (value == 0)
        return;
    int kept = 0;
    for (int i = 0; i < sum->count; i++) {
        double term = sum->terms[i];
        double total = value + term;
        double from_term = total - value;
        double lost = (value - (total - from_term)) + (term - from_term);
        if (lost != 0)
            sum->terms[kept++] = lost;
        value = total;
    }
    if (value != 0)
        sum->terms[kept++] = value;
    sum->count = kept;
}

AFSM_RARE void expansion_add_product(expansion *sum, double a, double b, double c)
{
    double high = a * b;
    double low = fma(a, b, -high);
    expansion_add(sum, fma(low, c, -(low * c)));
    expansion_add(sum, low * c);
    expansion_add(sum, fma(high, c, -(high * c)));
    expansion_add(sum, high * c);
}

AFSM_RARE void expansion_add_determinant(expansion *sum, dvec3 a, dvec3 b, dvec3 c)
{
    expansion_add_product(sum, a.x, b.y, c.z);
    expansion_add_product(sum, a.y, b.z, c.x);
    expansion_add_product(sum, a.z, b.x, c.y);
    expansion_add_product(sum, -a.x, b.z, c.y);
    expansion_add_product(sum, -a.y, b.x, c.z);
    expansion_add_product(sum, -a.z, b.y, c.x);
}

AFSM_RARE int orientation_by_expansion(dvec3 a, dvec3 b, dvec3 c, dvec3 s, double weight)
{
    expansion sum;
    sum.count = 0;
    expansion_add_determinant(&sum, a, b, s);
    expansion_add_determinant(&sum, b, c, s);
    expansion_add_determinant(&sum, c, a, s);
    expansion_add_determinant(&sum, b, a, dvec3_scale(c, weight));
    if (sum.count == 0)
        return 0;
    return sum.terms[sum.count - 1] > 0 ? 1 : -1;
}

/* The side of the plane a, b, c that `s` is on: 1 where (b - a) x (c - a) points, 0 in the plane,
 * or -1. `s` is a position when `weight` is 1, and a direction when it is 0. */
AFSM_INLINE int orientation(dvec3 a, dvec3 b, dvec3 c, dvec3 s, double weight)
{
    dvec3 u = dvec3_sub(b, a);
    dvec3 v = dvec3_sub(c, a);
    dvec3 w = dvec3_add_scaled(s, a, -weight);
    double volume = dvec3_dot(dvec3_cross(u, v), w);
    dvec3 sizes = dvec3_make(fabs(u.y * v.z) + fabs(u.z * v.y), fabs(u.z * v.x) + fabs(u.x * v.z),
                             fabs(u.x * v.y) + fabs(u.y * v.x));
    double error = 10 * DOUBLE_ROUNDOFF * dvec3_dot(sizes, dvec3_abs(w));
    if (fabs(volume) > error)
        return volume > 0 ? 1 : -1;
    return error == 0 ? 0 : orientation_by_expansion(a, b, c, s, weight);
}

#endif
