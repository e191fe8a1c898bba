/* The part of space that a light with a range or a cone shines into. */
#ifndef AFSM_GEOMETRY_LIGHT_SPOT_H
#define AFSM_GEOMETRY_LIGHT_SPOT_H

#include "base/vec3.h"

typedef struct spot {
    dvec3 apex;
    dvec3 axis;          /* a unit vector */
    double cosine, sine; /* of the cone's half-angle; -1 and 0 without a cone */
    double range;        /* the greatest distance from the apex; may be infinite */
    /* If false, the spot holds every point, and the other fields are not read. */
    bool is_bounded;
} spot;

/* Whether the light shines on a point. This function is the definition: every device runs the same
 * operations, so they all agree. The apex itself is inside. */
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
    /* The test is along >= cosine * length(offset). Multiplying each side by its own magnitude
     * avoids the square root. */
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
    /* The cosine in spot_holds is off by e <= 16 U. That moves the cone's border by an angle of at
     * most sqrt(2 e) = 2^-24. So 2^-20 of the distance covers it, and the few roundings here. */
    radius += 0x1p-20 * (distance + radius) + 4 * DOUBLE_ROUNDOFF * dvec3_max_norm(centre);
    /* distance * sin(angle - half-angle) is at most the centre's distance from the cone. */
    double outside = dvec3_length(dvec3_cross(offset, s->axis)) * s->cosine -
                     dvec3_dot(offset, s->axis) * s->sine;
    return distance - radius <= s->range && outside <= radius;
}

#endif
