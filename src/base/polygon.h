/* Convex polygons in space. */
#ifndef AFSM_BASE_POLYGON_H
#define AFSM_BASE_POLYGON_H

#include "base/vec3.h"

#define POLYGON_CORNERS 12

/* The first `count` corners are in use, in order around the polygon. */
typedef struct convex_polygon {
    int count;
    dvec3 corners[POLYGON_CORNERS];
} convex_polygon;

/* Clips a polygon to the side that `inward` points to, of the plane through `through`. Clipping
 * adds at most one corner, so it is done in place: no corner is overwritten before it has been
 * read. Rounding could add more only if the polygon lies in the plane or on a line, and such extra
 * corners are dropped. */
AFSM_RARE void polygon_clip(convex_polygon *p, dvec3 inward, dvec3 through)
{
    AFSM_ASSERT(p->count >= 0 && p->count <= POLYGON_CORNERS);
    const int count = p->count;
    const dvec3 first = p->corners[0];
    dvec3 b = first;
    p->count = 0;
    for (int i = 0; i < count && p->count + 2 <= POLYGON_CORNERS; i++) {
        dvec3 a = b;
        b = i + 1 == count ? first : p->corners[i + 1];
        double from = dvec3_dot(dvec3_sub(a, through), inward);
        double to = dvec3_dot(dvec3_sub(b, through), inward);
        if (from >= 0)
            p->corners[p->count++] = a;
        /* Interpolate from the end nearer to the plane. That is more precise, and gives the same
         * point for a neighbouring polygon that has this edge reversed. */
        if (((from > 0 && to < 0) || (from < 0 && to > 0)) && p->count <= i + 1)
            p->corners[p->count++] = fabs(from) < fabs(to)
                                         ? dvec3_add_scaled(a, dvec3_sub(b, a), from / (from - to))
                                         : dvec3_add_scaled(b, dvec3_sub(a, b), to / (to - from));
    }
}

#endif
