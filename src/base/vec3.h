/* Three-component vectors of doubles and of floats. Do not reorder their arithmetic: answers are
 * the same on every device only because each rounds the same operations in the same order. */
#ifndef AFSM_BASE_VEC3_H
#define AFSM_BASE_VEC3_H

#include "base/portable.h"

typedef struct dvec3 {
    double x, y, z;
} dvec3;
typedef struct fvec3 {
    float x, y, z;
} fvec3;

AFSM_INLINE dvec3 dvec3_make(double x, double y, double z)
{
    dvec3 v = {x, y, z};
    return v;
}

AFSM_INLINE dvec3 dvec3_load(const double *v)
{
    return dvec3_make(v[0], v[1], v[2]);
}
AFSM_INLINE void dvec3_store(double *to, dvec3 v)
{
    to[0] = v.x;
    to[1] = v.y;
    to[2] = v.z;
}

AFSM_INLINE dvec3 dvec3_add(dvec3 a, dvec3 b)
{
    return dvec3_make(a.x + b.x, a.y + b.y, a.z + b.z);
}
AFSM_INLINE dvec3 dvec3_sub(dvec3 a, dvec3 b)
{
    return dvec3_make(a.x - b.x, a.y - b.y, a.z - b.z);
}
AFSM_INLINE dvec3 dvec3_scale(dvec3 a, double s)
{
    return dvec3_make(a.x * s, a.y * s, a.z * s);
}
AFSM_INLINE dvec3 dvec3_add_scaled(dvec3 a, dvec3 b, double s)
{
    return dvec3_add(a, dvec3_scale(b, s));
}
AFSM_INLINE dvec3 dvec3_abs(dvec3 a)
{
    return dvec3_make(fabs(a.x), fabs(a.y), fabs(a.z));
}
AFSM_INLINE dvec3 dvec3_min(dvec3 a, dvec3 b)
{
    return dvec3_make(min_d(a.x, b.x), min_d(a.y, b.y), min_d(a.z, b.z));
}
AFSM_INLINE dvec3 dvec3_max(dvec3 a, dvec3 b)
{
    return dvec3_make(max_d(a.x, b.x), max_d(a.y, b.y), max_d(a.z, b.z));
}
AFSM_INLINE double dvec3_component(dvec3 a, size_t axis)
{
    return axis == 0 ? a.x : axis == 1 ? a.y : a.z;
}
AFSM_INLINE double dvec3_dot(dvec3 a, dvec3 b)
{
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

AFSM_INLINE dvec3 dvec3_cross(dvec3 a, dvec3 b)
{
    return dvec3_make(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x);
}

AFSM_INLINE double dvec3_sum_norm(dvec3 a)
{
    return fabs(a.x) + fabs(a.y) + fabs(a.z);
}
AFSM_INLINE double dvec3_max_norm(dvec3 a)
{
    return max_d(max_d(fabs(a.x), fabs(a.y)), fabs(a.z));
}

/* Scales a vector by a power of two to a max norm in [0.5, 1), so that its products neither
 * overflow nor underflow. Zero stays zero. */
AFSM_INLINE dvec3 dvec3_rescale(dvec3 a)
{
    return dvec3_scale(a, unit_scale(dvec3_max_norm(a)));
}

AFSM_INLINE double dvec3_length(dvec3 a)
{
    dvec3 scaled = dvec3_rescale(a);
    return sqrt(dvec3_dot(scaled, scaled)) / unit_scale(dvec3_max_norm(a));
}

/* Scales to length 1. Zero stays zero. Dividing by the max norm first keeps the squares in
 * range. */
AFSM_INLINE dvec3 dvec3_normalize(dvec3 a)
{
    double largest = dvec3_max_norm(a);
    if (largest == 0)
        return a;
    a = dvec3_make(a.x / largest, a.y / largest, a.z / largest);
    return dvec3_scale(a, 1 / sqrt(dvec3_dot(a, a)));
}

/* Some unit vector perpendicular to `a`. */
AFSM_INLINE dvec3 dvec3_perpendicular(dvec3 a)
{
    dvec3 other = fabs(a.x) < 0.9 * dvec3_max_norm(a) ? dvec3_make(1, 0, 0) : dvec3_make(0, 1, 0);
    return dvec3_normalize(dvec3_cross(other, a));
}

/* Transforms a position. `matrix` is 3x4, row by row. */
AFSM_INLINE dvec3 dvec3_transform(const double *matrix, dvec3 p)
{
    return dvec3_make(dvec3_dot(dvec3_load(matrix), p) + matrix[3],
                      dvec3_dot(dvec3_load(matrix + 4), p) + matrix[7],
                      dvec3_dot(dvec3_load(matrix + 8), p) + matrix[11]);
}

/* How large each coordinate can get when the matrix's 3x3 part acts on a vector within +-size. */
AFSM_INLINE dvec3 dvec3_transform_size(const double *matrix, dvec3 size)
{
    return dvec3_make(dvec3_dot(dvec3_abs(dvec3_load(matrix)), size),
                      dvec3_dot(dvec3_abs(dvec3_load(matrix + 4)), size),
                      dvec3_dot(dvec3_abs(dvec3_load(matrix + 8)), size));
}

AFSM_INLINE fvec3 fvec3_make(float x, float y, float z)
{
    fvec3 v = {x, y, z};
    return v;
}

AFSM_INLINE fvec3 fvec3_round(dvec3 a)
{
    return fvec3_make((float)a.x, (float)a.y, (float)a.z);
}
AFSM_INLINE dvec3 fvec3_widen(fvec3 a)
{
    return dvec3_make(a.x, a.y, a.z);
}
AFSM_INLINE fvec3 fvec3_add_scaled(fvec3 a, fvec3 b, float s)
{
    return fvec3_make(a.x + b.x * s, a.y + b.y * s, a.z + b.z * s);
}
AFSM_INLINE fvec3 fvec3_scale(fvec3 a, float s)
{
    return fvec3_make(a.x * s, a.y * s, a.z * s);
}
AFSM_INLINE fvec3 fvec3_sub(fvec3 a, fvec3 b)
{
    return fvec3_make(a.x - b.x, a.y - b.y, a.z - b.z);
}
AFSM_INLINE fvec3 fvec3_abs(fvec3 a)
{
    return fvec3_make(fabsf(a.x), fabsf(a.y), fabsf(a.z));
}
AFSM_INLINE float fvec3_component(fvec3 a, size_t axis)
{
    return axis == 0 ? a.x : axis == 1 ? a.y : a.z;
}
AFSM_INLINE float fvec3_dot(fvec3 a, fvec3 b)
{
    return a.x * b.x + a.y * b.y + a.z * b.z;
}
AFSM_INLINE float fvec3_sum_norm(fvec3 a)
{
    return fabsf(a.x) + fabsf(a.y) + fabsf(a.z);
}
AFSM_INLINE float fvec3_max_norm(fvec3 a)
{
    return max_f(max_f(fabsf(a.x), fabsf(a.y)), fabsf(a.z));
}

/* Stores and loads vector `index` of a structure of arrays, whose rows of x, y and z are `pitch`
 * floats apart. */
AFSM_INLINE void set_column(float *rows, size_t pitch, size_t index, fvec3 v)
{
    rows[index] = v.x;
    rows[pitch + index] = v.y;
    rows[2 * pitch + index] = v.z;
}

AFSM_INLINE fvec3 get_column(const float *rows, size_t pitch, size_t index)
{
    return fvec3_make(rows[index], rows[pitch + index], rows[2 * pitch + index]);
}

/* Returns (p - origin) * scale in floats. Subtracting in doubles first keeps the precision of
 * positions that are far from zero, such as geographic coordinates. */
AFSM_INLINE fvec3 fvec3_local(dvec3 p, dvec3 origin, double scale)
{
    return fvec3_round(dvec3_scale(dvec3_sub(p, origin), scale));
}

#endif
