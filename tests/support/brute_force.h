/* The contract's test, written plainly in doubles, and sharing no code with the library's: find
 * where the segment crosses the triangle's plane, and see whether that is inside the triangle. */
#ifndef AFSM_TESTS_SUPPORT_BRUTE_FORCE_H
#define AFSM_TESTS_SUPPORT_BRUTE_FORCE_H

#include "base/vec3.h"

/* `way` leads from `p` to the sample, and the segment ends at `length` times it: 1, or infinity.
 * A plane within `tolerance` of `p` does not block. */
static inline bool segment_meets_triangle(dvec3 p, dvec3 way, double length, const dvec3 *corner,
                                          double tolerance)
{
    dvec3 normal = dvec3_cross(dvec3_sub(corner[1], corner[0]), dvec3_sub(corner[2], corner[0]));
    double height = dvec3_dot(normal, dvec3_sub(corner[0], p));
    double t = height / dvec3_dot(normal, way);
    if (!(t > 0 && t < length) || fabs(height) <= tolerance * dvec3_length(normal))
        return false;
    for (int i = 0; i < 3; i++) {
        dvec3 to_hit = dvec3_add_scaled(dvec3_sub(p, corner[i]), way, t);
        if (dvec3_dot(dvec3_cross(dvec3_sub(corner[(i + 1) % 3], corner[i]), to_hit), normal) < 0)
            return false;
    }
    return true;
}

#endif
