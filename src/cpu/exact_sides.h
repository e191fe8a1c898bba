/* caster_side for a vector of points. It is needed wherever floats cannot tell which side of a
 * caster's plane a point is on, as happens to every point with the triangle that it lies on. */
#ifndef AFSM_CPU_EXACT_SIDES_H
#define AFSM_CPU_EXACT_SIDES_H

#include "cpu/lanes.h"
#include "geometry/predicates/predicate.h"

/* Returns -1, 0 or 1 in each lane. `rows` holds x, y and z, PACKET_POINTS doubles apart. The first
 * loop has no branch, so that it vectorizes; only a sliver needs the full predicate. */
AFSM_RARE simd exact_sides(const caster *exact, const double *rows, double roundoff)
{
    float sides[SIMD_WIDTH];
    const caster c = *exact;
    const double *y = rows + PACKET_POINTS;
    const double *z = y + PACKET_POINTS;
    for (size_t lane = 0; lane < SIMD_WIDTH; lane++) {
        dvec3 p = dvec3_make(rows[lane], y[lane], z[lane]);
        sides[lane] = (float)plane_side_by_doubles(&c, p, point_error(&c, p, roundoff));
    }
    for (size_t lane = 0; caster_is_sliver(&c) && lane < SIMD_WIDTH; lane++)
        sides[lane] = (float)caster_side(exact, dvec3_make(rows[lane], y[lane], z[lane]), roundoff);
    return simd_load(sides);
}

#endif
