/* The part of space that a light with a range or a cone shines into. */
#ifndef AFSM_GEOMETRY_LIGHT_SPOT_H
#define AFSM_GEOMETRY_LIGHT_SPOT_H

#include "base/vec3.h"

typedef struct spot {
    dvec3 apex;
    dvec3 axis;          /* of length 1 */
    double cosine, sine; /* of the cone's half-angle; -1 and 0 without a cone */
    double range;        /* infinite without one */
    bool is_bounded;     /* otherwise it holds every point, and the rest is not set */
} spot;

/* This is the definition: every device runs these same operations. The apex itself is inside. */
AFSM_INLINE bool spot_holds(const spot *s, dvec3 p)
{
    if (!s->is_bounded)
        return true;
    /* Scaled by a power of two, so that no square underflows. */
    dvec3 offset = dvec3_sub(p, s->apex);
    double unit = unit_scale(dvec3_max_norm(offset));
    offset = dvec3_scale(offset, unit);
    double square = dvec3_dot(offset, offset);
    double range = s->range * unit;
    /* along >= cosine * |offset|, with each side times its own magnitude. */
    double along = dvec3_dot(offset, s->axis);
    return square <= range * range &&
           (s->cosine == -1 || along * fabs(along) >= s->cosine * fabs(s->cosine) * square);
}

/* False only if spot_holds is false for every point of a ball. */
AFSM_INLINE bool spot_may_meet_ball(const spot *s, dvec3 centre, double radius)
{
    if (!s->is_bounded)
        return true;
    dvec3 offset = dvec3_sub(centre, s->apex);
    double distance = dvec3_length(offset);
    /* A cosine that is off by e turns the border by at most sqrt(2 e), and e <= 16 roundings. So
     * 2^-20 of the distance covers spot_holds and the few roundings here. */
    radius += 0x1p-20 * (distance + radius) + 4 * DOUBLE_ROUNDOFF * dvec3_max_norm(centre);
    /* distance * sin(angle - half-angle) is at most the centre's distance from the cone. */
    double outside = dvec3_length(dvec3_cross(offset, s->axis)) * s->cosine -
                     dvec3_dot(offset, s->axis) * s->sine;
    return distance - radius <= s->range && outside <= radius;
}

#endif
