/* A point against a caster, in floats with error bounds. What these functions decide agrees with
 * predicate.h; what they leave open goes there.
 *
 * Positions are measured from an anchor near the point, so that the errors follow the distance
 * between point and caster, not their distance from any origin. */
#ifndef AFSM_GEOMETRY_PAIR_H
#define AFSM_GEOMETRY_PAIR_H

#include "geometry/light_space.h"
#include "geometry/predicate.h"

/* In roundings of reach * span. A part of an edge plane's normal is off by 10 of reach: 4 from
 * the corner and the point, 2 from the edge, 4 from the cross product. Evaluating the plane at a
 * sample adds 9 of the normal, which is at most twice the reach. */
#define EDGE_ERROR (30 * FLOAT_ROUNDOFF)
/* Likewise for a plane whose normal is given: 9 for evaluating it, and 3 for rounding in it. */
#define PLANE_ERROR (14 * FLOAT_ROUNDOFF)

typedef struct receiver {
    wide3 position; /* from the anchor */
    wide3 to_light;
    wide reach; /* the position's max norm */
    wide span;  /* bounds the sum norm of the way to any sample */
    wide slack; /* the rounding error that caster_side grants the point */
} receiver;

/* A caster as seen from an anchor. */
typedef struct anchored_caster {
    fvec3 corner[3];
    float reach; /* the corners' max norm */
    float slack; /* the caster's part of caster_side's tolerance */
} anchored_caster;

/* The planes through a point and the caster's edges. A ray meets the caster when its sample is on
 * the inner side of all three. */
typedef struct pair_planes {
    light_plane edge[3];
    wide error;
} pair_planes;

/* Includes the samples' own slack, in terms of the roundings that it is multiplied by. */
AFSM_INLINE wide light_span(const light_bound *light, wide3 to_light)
{
    return wide3_sum_norm(to_light) + (light->extent + light->slack * (6 / PLANE_ERROR));
}

AFSM_INLINE float receiver_slack(const light_space *space, dvec3 p, double roundoff)
{
    return (float)(POINT_ROUNDINGS * roundoff * space->scale * dvec3_max_norm(p));
}

AFSM_INLINE receiver receiver_make(const light_space *space, wide3 position, wide3 to_light,
                                   wide slack)
{
    receiver r = {position, to_light, wide3_max_norm(position), light_span(&space->light, to_light),
                  slack};
    return r;
}

AFSM_INLINE anchored_caster caster_anchor(const caster *c, const light_space *space, dvec3 anchor,
                                          double roundoff)
{
    anchored_caster near;
    near.reach = 0;
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        near.corner[i] = fvec3_local(c->corner[i], anchor, space->scale);
        near.reach = max_f(near.reach, fvec3_max_norm(near.corner[i]));
    }
    near.slack =
        (float)((c->slack + POINT_ROUNDINGS * roundoff * c->size * fvec3_sum_norm(c->normal)) *
                space->scale);
    return near;
}

/* The error of the caster's normal along a vector of sum norm 1. Slivers lose digits in doubles. */
AFSM_INLINE float caster_normal_error(const caster *c)
{
    return PLANE_ERROR * fvec3_max_norm(c->normal) + (float)(2 * SIDE_ARITHMETIC_ERROR);
}

/* The caster's height over the point. Its sign is caster_side where `is_certain` gets set. */
AFSM_INLINE wide pair_height(const caster *c, const anchored_caster *near, const receiver *r,
                             wide_mask *is_certain)
{
    wide height =
        wide3_dot(wide3_set(c->normal), wide3_sub(wide3_set(near->corner[0]), r->position));
    wide tolerance = wide_fma(r->slack, wide_set(fvec3_sum_norm(c->normal)),
                              wide_set(near->slack + TINY_LENGTH));
    wide error = (r->reach + near->reach) * (3 * caster_normal_error(c));
    *is_certain = wide_less(wide_fma(tolerance, wide_set(1.001F), error), wide_abs(height));
    return height;
}

/* Which samples are beyond the caster's plane: all of them, none, or (neither set) some. */
AFSM_INLINE void pair_beyond(const caster *c, const anchored_caster *near, const receiver *r,
                             const light_space *space, wide height, wide side, wide_mask *all,
                             wide_mask *none)
{
    light_plane plane = light_plane_make(&space->light, wide3_set(c->normal), r->to_light);
    plane.offset = wide_fma(height, wide_set(-space->weight), plane.offset) * side;
    wide span = wide_fma(r->reach + near->reach, wide_set(3 * space->weight), r->span);
    wide_mask misses =
        light_misses_plane(&space->light, plane, span * caster_normal_error(c) + TINY_LENGTH);
    *none = misses & wide_less(plane.offset, wide_set(0));
    *all = misses & wide_not(*none);
}

/* Whether the whole caster comes before every sample. Then a ray that meets it is blocked, even
 * where the caster's plane cuts the light. */
AFSM_INLINE wide_mask pair_ends_before_light(const anchored_caster *near, const receiver *r,
                                             const light_space *space)
{
    wide3 forward = wide3_direction(r->to_light);
    wide farthest = wide_max3(wide3_dot(forward, wide3_set(near->corner[0])),
                              wide3_dot(forward, wide3_set(near->corner[1])),
                              wide3_dot(forward, wide3_set(near->corner[2]))) -
                    wide3_dot(forward, r->position);
    light_plane plane = light_plane_make(&space->light, forward, r->to_light);
    plane.offset =
        wide_max(plane.offset - wide_max(farthest, wide_set(0)) * space->weight, wide_set(0));
    wide span = wide_fma(r->reach + near->reach, wide_set(space->weight), r->span);
    return light_misses_plane(&space->light, plane, span * (2 * PLANE_ERROR));
}

AFSM_INLINE wide3 pair_edge_normal(const caster *c, const anchored_caster *near, const receiver *r,
                                   int edge, wide side)
{
    wide3 to_corner = wide3_scale(wide3_sub(wide3_set(near->corner[edge]), r->position), side);
    return wide3_cross(to_corner, wide3_set(c->edge[edge]));
}

AFSM_INLINE wide pair_edge_error(const anchored_caster *near, const receiver *r)
{
    return wide_fma((r->reach + near->reach) * EDGE_ERROR, r->span, wide_set(TINY_LENGTH));
}

/* Makes the planes, and tells where the caster's outline holds all of the light, or none. */
AFSM_INLINE pair_planes pair_planes_make(const caster *c, const anchored_caster *near,
                                         const receiver *r, const light_space *space, wide side,
                                         wide_mask *all, wide_mask *none)
{
    pair_planes planes;
    planes.error = pair_edge_error(near, r);
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        planes.edge[i] =
            light_plane_make(&space->light, pair_edge_normal(c, near, r, i, side), r->to_light);
        wide_mask misses = light_misses_plane(&space->light, planes.edge[i], planes.error);
        wide_mask outside = misses & wide_less(planes.edge[i].offset, wide_set(0));
        *none = i == 0 ? outside : *none | outside;
        *all = i == 0 ? misses : *all & misses;
    }
    *all &= wide_not(*none);
    return planes;
}

AFSM_INLINE wide light_plane_at(light_plane plane, wide3 t)
{
    return wide_fma(plane.slope.z, t.z,
                    wide_fma(plane.slope.y, t.y, wide_fma(plane.slope.x, t.x, plane.offset)));
}

/* How far inside the outline the sample `t` is: above the error a hit, below minus it a miss. */
AFSM_INLINE wide pair_sample_depth(const pair_planes *planes, wide3 t)
{
    return wide_min3(light_plane_at(planes->edge[0], t), light_plane_at(planes->edge[1], t),
                     light_plane_at(planes->edge[2], t));
}

/* The same for a light of one sample, which needs no planes. */
AFSM_INLINE wide pair_centre_depth(const caster *c, const anchored_caster *near, const receiver *r,
                                   wide side)
{
    return wide_min3(wide3_dot(pair_edge_normal(c, near, r, 0, side), r->to_light),
                     wide3_dot(pair_edge_normal(c, near, r, 1, side), r->to_light),
                     wide3_dot(pair_edge_normal(c, near, r, 2, side), r->to_light));
}

/* A point's tangent plane against the light. */
typedef struct horizon {
    light_plane plane;
    wide error;
} horizon;

/* A normal in floats. A very short one is lengthened, and one below 1e-120 counts as zero. */
AFSM_INLINE fvec3 horizon_normal(dvec3 normal)
{
    double largest = dvec3_max_norm(normal);
    double boost = largest < 0x1p-200 ? 0x1p200 : 1;
    return fvec3_round(dvec3_scale(normal, largest < 0x1p-100 ? boost * 0x1p100 : 1));
}

AFSM_INLINE horizon horizon_make(const light_space *space, wide3 normal, wide3 to_light)
{
    horizon h = {light_plane_make(&space->light, wide3_direction(normal), to_light),
                 light_span(&space->light, to_light) * PLANE_ERROR};
    return h;
}

/* Whether all of the light is above the horizon, or none of it. A zero normal sees none. */
AFSM_INLINE void horizon_classify(const light_space *space, wide3 normal, wide3 to_light,
                                  wide_mask *all, wide_mask *none)
{
    horizon h = horizon_make(space, normal, to_light);
    wide_mask misses = light_misses_plane(&space->light, h.plane, h.error);
    wide_mask is_zero = wide_not(wide_less(wide_set(0), wide3_max_norm(normal)));
    *none = is_zero | (misses & wide_less(h.plane.offset, wide_set(0)));
    *all = misses & wide_not(*none);
}

#endif
