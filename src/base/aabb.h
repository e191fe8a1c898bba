/* Axis-aligned bounding boxes, in floats and in doubles. An empty one has low > high. */
#ifndef AFSM_BASE_AABB_H
#define AFSM_BASE_AABB_H

#include "base/vec3.h"

typedef struct tile_bounds {
    fvec3 low, high;
} tile_bounds;

typedef struct dbox {
    dvec3 low, high;
} dbox;

AFSM_INLINE tile_bounds tile_bounds_empty(void)
{
    tile_bounds bounds = {{FAR_AWAY, FAR_AWAY, FAR_AWAY}, {-FAR_AWAY, -FAR_AWAY, -FAR_AWAY}};
    return bounds;
}

AFSM_INLINE tile_bounds tile_bounds_join(tile_bounds a, tile_bounds b)
{
    tile_bounds bounds = {
        {min_f(a.low.x, b.low.x), min_f(a.low.y, b.low.y), min_f(a.low.z, b.low.z)},
        {max_f(a.high.x, b.high.x), max_f(a.high.y, b.high.y), max_f(a.high.z, b.high.z)}};
    return bounds;
}

AFSM_INLINE dbox dbox_make(dvec3 low, dvec3 high)
{
    dbox box = {low, high};
    return box;
}

AFSM_INLINE dbox dbox_empty(void)
{
    return dbox_make(dvec3_make(1e300, 1e300, 1e300), dvec3_make(-1e300, -1e300, -1e300));
}
AFSM_INLINE bool dbox_is_empty(dbox box)
{
    return box.low.x > box.high.x;
}
AFSM_INLINE dbox dbox_join(dbox a, dbox b)
{
    return dbox_make(dvec3_min(a.low, b.low), dvec3_max(a.high, b.high));
}
AFSM_INLINE dbox dbox_overlap(dbox a, dbox b)
{
    return dbox_make(dvec3_max(a.low, b.low), dvec3_min(a.high, b.high));
}
AFSM_INLINE dbox dbox_grow(dbox box, dvec3 p)
{
    return dbox_join(box, dbox_make(p, p));
}
AFSM_INLINE dbox dbox_widen(dbox box, double margin)
{
    dvec3 reach = dvec3_make(margin, margin, margin);
    return dbox_make(dvec3_sub(box.low, reach), dvec3_add(box.high, reach));
}
AFSM_INLINE dvec3 dbox_centre(dbox box)
{
    return dvec3_scale(dvec3_add(box.low, box.high), 0.5);
}
AFSM_INLINE dvec3 dbox_half(dbox box)
{
    return dvec3_scale(dvec3_sub(box.high, box.low), 0.5);
}

/* Bits 0 to 2 of `corner` choose the high side of x, y and z. */
AFSM_INLINE dvec3 dbox_corner(dbox box, int corner)
{
    return dvec3_make(corner & 1 ? box.high.x : box.low.x, corner & 2 ? box.high.y : box.low.y,
                      corner & 4 ? box.high.z : box.low.z);
}

/* The largest magnitude of each coordinate. */
AFSM_INLINE dvec3 dbox_magnitude(dbox box)
{
    return dvec3_max(dvec3_abs(box.low), dvec3_abs(box.high));
}

/* The distance to the box's farthest corner, by the max norm. */
AFSM_INLINE double farthest_from(dvec3 centre, dbox box)
{
    return dvec3_max_norm(dvec3_max(dvec3_sub(box.high, centre), dvec3_sub(centre, box.low)));
}

/* Boxes that touch are not apart. */
AFSM_INLINE bool dbox_apart(dbox a, dbox b)
{
    return a.high.x < b.low.x || a.high.y < b.low.y || a.high.z < b.low.z || b.high.x < a.low.x ||
           b.high.y < a.low.y || b.high.z < a.low.z;
}

AFSM_INLINE bool dbox_holds(dbox outer, dbox inner)
{
    return outer.low.x <= inner.low.x && outer.low.y <= inner.low.y && outer.low.z <= inner.low.z &&
           inner.high.x <= outer.high.x && inner.high.y <= outer.high.y &&
           inner.high.z <= outer.high.z;
}
AFSM_INLINE bool dbox_holds_point(dbox box, dvec3 p)
{
    return dbox_holds(box, dbox_make(p, p));
}

/* Holds dvec3_transform of every point in the box, rounding included. */
AFSM_INLINE dbox dbox_transform(const double *matrix, dbox box)
{
    if (dbox_is_empty(box))
        return box;
    dvec3 centre = dvec3_transform(matrix, dbox_centre(box));
    dvec3 magnitude =
        dvec3_add(dvec3_transform_size(matrix, dbox_magnitude(box)), dvec3_abs(centre));
    /* The point's transform, the centre's and the half's take 6 roundings each, of at most twice
     * that magnitude for the first. The box's own centre, half and sums take 5. */
    dvec3 half = dvec3_add_scaled(dvec3_transform_size(matrix, dbox_half(box)), magnitude,
                                  32 * DOUBLE_ROUNDOFF);
    return dbox_make(dvec3_sub(centre, half), dvec3_add(centre, half));
}

#endif
