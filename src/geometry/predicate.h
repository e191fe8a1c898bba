/* The one test that decides every bit. All else in the library either skips work that this test
 * would find pointless, or reaches its answer sooner. docs/how-it-works.md derives the bounds. */
#ifndef AFSM_GEOMETRY_PREDICATE_H
#define AFSM_GEOMETRY_PREDICATE_H

#include "geometry/caster.h"
#include "geometry/light_bound.h"
#include "geometry/orientation.h"

/* A point may have been rounded this many times on its way from a triangle to the query. */
#define POINT_ROUNDINGS 4
/* Bounds the error of `caster_side`'s own arithmetic, relative to the distance from the caster. */
#define SIDE_ARITHMETIC_ERROR (32 * DOUBLE_ROUNDOFF)

/* 1 when the caster's normal points away from `p`, -1 when towards it, and 0 when its plane
 * passes through `p` to within the rounding of the inputs. `roundoff` is that of p's format. */
AFSM_INLINE int caster_side(const caster *c, dvec3 p, double roundoff)
{
    dvec3 normal =
        dvec3_cross(dvec3_sub(c->corner[1], c->corner[0]), dvec3_sub(c->corner[2], c->corner[0]));
    dvec3 to_caster = dvec3_sub(c->corner[0], p);
    double height = dvec3_dot(normal, to_caster);
    double size = c->size;
    double point_error = POINT_ROUNDINGS * roundoff * (dvec3_max_norm(p) + size);
    double tolerance = (c->slack + fvec3_sum_norm(c->normal) * point_error +
                        SIDE_ARITHMETIC_ERROR * dvec3_sum_norm(to_caster)) *
                       (size * size);
    return (height > tolerance) - (height < -tolerance);
}

/* Whether the ray from `p` towards the sample passes through the caster, edges included. `side`
 * is caster_side's, not 0; `weight` is 1 for a position and 0 for a direction. */
AFSM_RARE bool ray_meets_caster(const caster *c, dvec3 p, int side, dvec3 sample, double weight)
{
    for (int i = 0; i < 3; i++)
        if (orientation(p, c->corner[i], c->corner[i == 2 ? 0 : i + 1], sample, weight) == -side)
            return false;
    return true;
}

/* Whether a point is in the caster's plane and in its box, to within caster_side's tolerance. */
AFSM_INLINE bool caster_touches(const caster *c, dvec3 p, double roundoff)
{
    double margin = c->slack / fvec3_sum_norm(c->normal) +
                    POINT_ROUNDINGS * roundoff * (dvec3_max_norm(p) + c->size);
    dvec3 reach = dvec3_make(margin, margin, margin);
    dbox box =
        dbox_grow(dbox_grow(dbox_make(c->corner[0], c->corner[0]), c->corner[1]), c->corner[2]);
    return !dbox_apart(box, dbox_make(dvec3_sub(p, reach), dvec3_add(p, reach))) &&
           caster_side(c, p, roundoff) == 0;
}

/* A ray that meets the caster is blocked when this equals the point's caster_side: then the point
 * and the sample lie on opposite sides. A sample in the caster's plane ends the open segment. */
AFSM_RARE int sample_side(const caster *c, dvec3 sample, const light_pose *light)
{
    if (light->surface_roundoff > 0 && caster_touches(c, sample, light->surface_roundoff))
        return 0;
    return orientation(c->corner[0], c->corner[1], c->corner[2], sample, light->weight);
}

AFSM_INLINE bool caster_blocks(const caster *c, dvec3 p, int side, dvec3 sample,
                               const light_pose *light)
{
    return ray_meets_caster(c, p, side, sample, light->weight) &&
           sample_side(c, sample, light) == side;
}

AFSM_INLINE bool above_horizon(dvec3 p, dvec3 normal, dvec3 sample, double weight)
{
    return dvec3_dot(normal, dvec3_add_scaled(sample, p, -weight)) > 0;
}

#endif
