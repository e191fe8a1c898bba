/* Axis-aligned bounding boxes, in floats and in doubles. An empty one has low > high. */
#ifndef AFSM_BASE_AABB_H
#define AFSM_BASE_AABB_H

#include "base/vec3.h"

typedef struct aabb {
    fvec3 low, high;
} aabb;

typedef struct aabb64 {
    dvec3 low, high;
} aabb64;

AFSM_INLINE aabb aabb_empty(void)
{
    aabb bounds = {{FAR_AWAY, FAR_AWAY, FAR_AWAY}, {-FAR_AWAY, -FAR_AWAY, -FAR_AWAY}};
    return bounds;
}

AFSM_INLINE size_t aabb_longest_axis(aabb box)
{
    fvec3 size = fvec3_sub(box.high, box.low);
    return size.z > max_f(size.x, size.y) ? 2 : size.y > size.x;
}

AFSM_INLINE aabb aabb_join(aabb a, aabb b)
{
    aabb bounds = {
        {min_f(a.low.x, b.low.x), min_f(a.low.y, b.low.y), min_f(a.low.z, b.low.z)},
        {max_f(a.high.x, b.high.x), max_f(a.high.y, b.high.y), max_f(a.high.z, b.high.z)}};
    return bounds;
}

AFSM_INLINE aabb64 aabb64_make(dvec3 low, dvec3 high)
{
    aabb64 box = {low, high};
    return box;
}

AFSM_INLINE aabb64 aabb64_empty(void)
{
    return aabb64_make(dvec3_make(1e300, 1e300, 1e300), dvec3_make(-1e300, -1e300, -1e300));
}
/* Converts a box to doubles. An empty box stays empty. */
AFSM_INLINE aabb64 aabb_to_doubles(aabb box)
{
    return box.low.x <= box.high.x ? aabb64_make(fvec3_widen(box.low), fvec3_widen(box.high))
                                   : aabb64_empty();
}

AFSM_INLINE bool aabb64_is_empty(aabb64 box)
{
    return box.low.x > box.high.x;
}
AFSM_INLINE aabb64 aabb64_join(aabb64 a, aabb64 b)
{
    return aabb64_make(dvec3_min(a.low, b.low), dvec3_max(a.high, b.high));
}
AFSM_INLINE aabb64 aabb64_grow(aabb64 box, dvec3 p)
{
    return aabb64_join(box, aabb64_make(p, p));
}
AFSM_INLINE aabb64 aabb64_widen(aabb64 box, double margin)
{
    dvec3 reach = dvec3_make(margin, margin, margin);
    return aabb64_make(dvec3_sub(box.low, reach), dvec3_add(box.high, reach));
}
AFSM_INLINE dvec3 aabb64_centre(aabb64 box)
{
    return dvec3_scale(dvec3_add(box.low, box.high), 0.5);
}
AFSM_INLINE dvec3 aabb64_half(aabb64 box)
{
    return dvec3_scale(dvec3_sub(box.high, box.low), 0.5);
}

/* Bits 0 to 2 of `corner` choose the high side of x, y and z. */
AFSM_INLINE dvec3 aabb64_corner(aabb64 box, int corner)
{
    return dvec3_make(corner & 1 ? box.high.x : box.low.x, corner & 2 ? box.high.y : box.low.y,
                      corner & 4 ? box.high.z : box.low.z);
}

/* The largest magnitude of each coordinate. */
AFSM_INLINE dvec3 aabb64_magnitude(aabb64 box)
{
    return dvec3_max(dvec3_abs(box.low), dvec3_abs(box.high));
}

/* The distance to the box's farthest corner, by the max norm. */
AFSM_INLINE double farthest_from(dvec3 centre, aabb64 box)
{
    return dvec3_max_norm(dvec3_max(dvec3_sub(box.high, centre), dvec3_sub(centre, box.low)));
}

/* Whether two boxes are disjoint. Boxes that touch are not. */
AFSM_INLINE bool aabb64_apart(aabb64 a, aabb64 b)
{
    return a.high.x < b.low.x || a.high.y < b.low.y || a.high.z < b.low.z || b.high.x < a.low.x ||
           b.high.y < a.low.y || b.high.z < a.low.z;
}

/* The intersection, which is empty if the boxes are apart along any axis. */
AFSM_INLINE aabb64 aabb64_overlap(aabb64 a, aabb64 b)
{
    return aabb64_apart(a, b) ? aabb64_empty()
                              : aabb64_make(dvec3_max(a.low, b.low), dvec3_min(a.high, b.high));
}

AFSM_INLINE bool aabb64_holds(aabb64 outer, aabb64 inner)
{
    return outer.low.x <= inner.low.x && outer.low.y <= inner.low.y && outer.low.z <= inner.low.z &&
           inner.high.x <= outer.high.x && inner.high.y <= outer.high.y &&
           inner.high.z <= outer.high.z;
}
AFSM_INLINE bool aabb64_holds_point(aabb64 box, dvec3 p)
{
    return aabb64_holds(box, aabb64_make(p, p));
}

/* A box that holds dvec3_transform of every point in `box`, rounding included. */
AFSM_INLINE aabb64 aabb64_transform(const double *matrix, aabb64 box)
{
    if (aabb64_is_empty(box))
        return box;
    dvec3 centre = dvec3_transform(matrix, aabb64_centre(box));
    dvec3 magnitude =
        dvec3_add(dvec3_transform_size(matrix, aabb64_magnitude(box)), dvec3_abs(centre));
    /* |computed - exact| <= 29 U magnitude. Transforming a point takes 6 roundings of at most twice
     * the magnitude. Transforming the centre and the half-size takes 6 each. Computing those two,
     * and the final sums, takes 5. */
    dvec3 half = dvec3_add_scaled(dvec3_transform_size(matrix, aabb64_half(box)), magnitude,
                                  32 * DOUBLE_ROUNDOFF);
    return aabb64_make(dvec3_sub(centre, half), dvec3_add(centre, half));
}

#endif
