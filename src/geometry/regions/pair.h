/* A point against a caster, in floats with error bounds. What these functions decide agrees with
 * predicate.h; what they leave open goes there.
 *
 * Positions are measured from an anchor among the points, so that the errors follow the distance
 * between point and caster, not their distance from any origin. */
#ifndef AFSM_GEOMETRY_REGIONS_PAIR_H
#define AFSM_GEOMETRY_REGIONS_PAIR_H

#include "geometry/hits/texels.h"
#include "geometry/light/light_space.h"
#include "geometry/predicates/predicate.h"

/* In roundings of reach * span. A part of an edge plane's normal is off by 10 of reach: 4 from
 * the corner and the point, 2 from the edge, 4 from the cross product. Evaluating the plane at a
 * sample adds 9 of the normal, which is at most twice the reach. That makes 28. */
#define EDGE_ERROR ROUNDINGS(30)

typedef struct receiver {
    simd3 position; /* from the anchor */
    simd3 to_light;
    simd reach;           /* the position's max norm */
    simd span;            /* bounds the sum norm of the vector to any sample */
    simd plane_tolerance; /* the rounding error that caster_side grants the point */
} receiver;

/* A caster as seen from an anchor. */
typedef struct anchored_caster {
    fvec3 corner[3];
    fvec3 edge[3];
    fvec3 normal;
    float reach;           /* the corners' max norm */
    float plane_tolerance; /* the caster's part of caster_side's tolerance, and the reach's error */
    float normal_norm;     /* the normal's sum norm */
    float normal_error;
    float light_reach; /* the most that a sample's offset adds to its height over the plane */
    float light_side; /* sample_side of all samples, or 0 if the caster's plane may cut the light */
} anchored_caster;

/* The planes through a point and the caster's edges. A ray meets the caster when its sample is on
 * the inner side of all three: when offset + normal . light_offset > 0. */
typedef struct pair_planes {
    simd3 normal[3];
    simd offset[3];
    simd error;
} pair_planes;

AFSM_INLINE float receiver_tolerance(const light_space *space, dvec3 p, double roundoff)
{
    return (float)(POINT_ROUNDINGS * roundoff * space->scale * dvec3_max_norm(p));
}

AFSM_INLINE receiver receiver_make(const light_space *space, simd3 position, simd3 to_light,
                                   simd plane_tolerance)
{
    receiver r = {position, to_light, simd3_max_norm(position), light_span(&space->light, to_light),
                  plane_tolerance};
    return r;
}

/* A sample's sample_side is the sign of height + normal . light_offset, if that is beyond the
 * error. */
typedef struct sample_plane {
    float height, error;
} sample_plane;

AFSM_INLINE sample_plane sample_plane_make(const caster *c, const anchored_caster *near,
                                           const light_space *space)
{
    fvec3 to_light = light_space_to_light(space, c->corner[0]);
    sample_plane plane = {
        fvec3_dot(c->normal, to_light),
        near->normal_error * (fvec3_max_norm(to_light) + space->light.extent) +
            near->normal_norm * (space->light.error_bound + space->sample_allowance) + TINY_LENGTH};
    return plane;
}

AFSM_INLINE anchored_caster caster_anchor(const caster *c, const light_space *space, dvec3 anchor,
                                          double roundoff)
{
    anchored_caster near;
    near.reach = TINY_LENGTH;
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        near.corner[i] = fvec3_local(c->corner[i], anchor, space->scale);
        near.edge[i] = c->edge[i];
        near.reach = max_f(near.reach, fvec3_max_norm(near.corner[i]));
    }
    near.normal = c->normal;
    /* This sum and the predicate's own take 2 roundings each, and 4 follow in pair_side. */
    near.normal_norm = ROUND_UP(8) * fvec3_sum_norm(c->normal);
    /* Along a vector of max norm 1. The normal of a sliver loses digits even in doubles. */
    near.normal_error =
        3 * (PLANE_ERROR * fvec3_max_norm(c->normal) + (float)(2 * SIDE_ARITHMETIC_ERROR));
    /* The allowance of plane_height_make, with 8 roundings to come, and the corner's error. */
    near.plane_tolerance =
        (float)((ROUND_UP(8) * caster_plane_error(c) +
                 POINT_ROUNDINGS * roundoff * caster_size(c) * near.normal_norm + 4 * DBL_MIN) *
                space->scale) +
        near.normal_error * near.reach + TINY_LENGTH;

    sample_plane plane = sample_plane_make(c, &near, space);
    near.light_reach = light_reach(&space->light, c->normal);
    float reach = near.light_reach + plane.error;
    near.light_side = (float)((plane.height > reach) - (plane.height < -reach));
    return near;
}

/* Whether a ray may meet the caster only at its sample, or after it. `is_light_before` says that
 * all samples are before both the caster and the points. */
AFSM_INLINE bool caster_reaches_light(const caster *c, const anchored_caster *near,
                                      const light_space *space, bool is_light_before)
{
    return near->light_side == 0 &&
           (!is_light_before || !aabb64_apart(caster_bounds(c), space->touched));
}

/* caster_side, where `is_certain` gets set. */
AFSM_INLINE simd pair_side(const anchored_caster *near, const receiver *r, simd_mask *is_certain)
{
    simd height =
        simd3_dot(simd3_set(near->normal), simd3_sub(simd3_set(near->corner[0]), r->position));
    simd allowed =
        simd_fma(r->plane_tolerance, simd_set(near->normal_norm), simd_set(near->plane_tolerance));
    *is_certain =
        simd_less(simd_fma(r->reach, simd_set(near->normal_error), allowed), simd_abs(height));
    return simd_sign(height);
}

AFSM_INLINE pair_planes pair_planes_make(const anchored_caster *near, const receiver *r, simd side)
{
    pair_planes planes;
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        simd3 to_corner = simd3_scale(simd3_sub(simd3_set(near->corner[i]), r->position), side);
        planes.normal[i] = simd3_cross(to_corner, simd3_set(near->edge[i]));
        planes.offset[i] = simd3_dot(planes.normal[i], r->to_light);
    }
    planes.error = simd_fma((r->reach + near->reach) * EDGE_ERROR, r->span, simd_set(TINY_PRODUCT));
    return planes;
}

AFSM_INLINE simd3 pair_sample_values(const pair_planes *planes, simd3 offset)
{
    return simd3_make(plane_at(planes->normal[0], planes->offset[0], offset),
                      plane_at(planes->normal[1], planes->offset[1], offset),
                      plane_at(planes->normal[2], planes->offset[2], offset));
}

/* How far inside the triangle a sample is: above the error a hit, below minus it a miss. */
AFSM_INLINE simd pair_sample_depth(const pair_planes *planes, simd3 offset)
{
    simd3 values = pair_sample_values(planes, offset);
    return simd_min3(values.x, values.y, values.z);
}

/* The planes in the pattern's space, and where the triangle hides all of the light, or none. */
AFSM_INLINE void pair_classify(const pair_planes *planes, const light_bound *light,
                               light_plane *edges, simd_mask *all, simd_mask *none)
{
    simd_mask misses[3];
    simd_mask outside[3];
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        edges[i].slope = simd3_rotate(light->axes, planes->normal[i]);
        edges[i].offset = planes->offset[i];
        misses[i] = light_misses_plane(light, edges[i], planes->error);
        outside[i] = misses[i] & simd_less(planes->offset[i], simd_set(0));
    }
    *none = outside[0] | outside[1] | outside[2];
    *all = misses[0] & misses[1] & misses[2] & simd_not(*none);
}

/* A caster's edges are each scaled to a length of 1. These undo that, up to a common factor, and
 * so turn the three planes' values into barycentric weights. None is above 1. */
AFSM_INLINE fvec3 pair_edge_shares(const caster *c)
{
    double unit = unit_scale(caster_size(c));
    return fvec3_round(
        dvec3_scale(dvec3_make(dvec3_max_norm(dvec3_sub(c->corner[1], c->corner[0])),
                               dvec3_max_norm(dvec3_sub(c->corner[2], c->corner[1])),
                               dvec3_max_norm(dvec3_sub(c->corner[0], c->corner[2]))),
                    unit));
}

/* A corner's weight comes from the plane through the opposite edge. */
AFSM_INLINE simd3 pair_weights(simd3 values, fvec3 shares)
{
    return simd3_make(values.y * shares.y, values.z * shares.z, values.x * shares.x);
}

/* A plane's value is at most 2 reach span, and its share adds 2 roundings of that. So
 * |computed - true weight| <= (30 + 4) u reach span <= this factor times the planes' error. */
#define PAIR_WEIGHT_ERRORS 1.25F

/* Of some lanes, those where every crossing on the way to the light is opaque, or may be. The rest
 * see it through one hole. `edges` are from pair_classify. The weights are those towards the
 * light's centre, and a sample moves each by at most its plane's slope times the light's reach. */
AFSM_INLINE texel_verdict pair_classify_texels(const caster_texture *texture, fvec3 shares,
                                               const light_plane *edges, simd error,
                                               const light_bound *light, uint32_t lanes)
{
    simd reach[3];
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        reach[i] = simd_min(simd3_sum_norm(edges[i].slope),
                            simd_sqrt(simd3_dot(edges[i].slope, edges[i].slope) + TINY_PRODUCT) *
                                light->radius);
    simd3 moved = pair_weights(simd3_make(reach[0], reach[1], reach[2]), shares);
    simd most = simd_fma(simd_max3(moved.x, moved.y, moved.z), simd_set(ROUND_UP(8)),
                         error * PAIR_WEIGHT_ERRORS);
    simd3 weights =
        pair_weights(simd3_make(edges[0].offset, edges[1].offset, edges[2].offset), shares);
    return look_up_texels(texture, texel_places_make(texture, weights, most), lanes);
}

/* A crossing is within the range if range * (normal . d) - height * |d| >= 0, for the direction d,
 * and for a normal and a height that are signed so that the height is positive. */
typedef struct pair_range {
    simd3 normal; /* times the range */
    simd height, error;
} pair_range;

AFSM_INLINE pair_range pair_range_make(const anchored_caster *near, const receiver *r, simd side,
                                       float range)
{
    /* No two places in light space are farther apart than 8. */
    range = min_f(range, 8);
    simd3 normal = simd3_scale(simd3_set(near->normal), side);
    pair_range made = {simd3_scale(normal, simd_set(range)),
                       simd3_dot(normal, simd3_sub(simd3_set(near->corner[0]), r->position)),
                       simd_set(0)};
    /* The first product is off by normal_error * span * range, and the height by what pair_side
     * allows for. |d| is off by PLANE_ERROR * span, and is at most the span. */
    simd per_length =
        simd_fma(r->reach + range, simd_set(near->normal_error), simd_set(near->plane_tolerance));
    made.error = simd_fma(simd_fma(simd_abs(made.height), simd_set(2 * PLANE_ERROR), per_length),
                          r->span, simd_set(TINY_PRODUCT));
    return made;
}

/* Above the error the crossing is within the range, and below minus the error it is beyond it. */
AFSM_INLINE simd pair_range_margin(const pair_range *range, const receiver *r, simd3 offset)
{
    simd3 d = simd3_add(r->to_light, offset);
    return simd_fma(-range->height, simd_sqrt(simd3_dot(d, d)), simd3_dot(range->normal, d));
}

/* Where all of the caster's crossings are within the range, and where none is. Its plane tells, or
 * if it is small, its distance. No sample is farther than `light_radius` from the light's centre.
 */
AFSM_INLINE void pair_range_classify(const pair_range *made, const anchored_caster *near,
                                     const receiver *r, float range, float light_radius,
                                     simd_mask *all, simd_mask *none)
{
    range = min_f(range, 8);
    simd middle = pair_range_margin(made, r, simd3_set(fvec3_make(0, 0, 0)));
    simd spread = simd_fma(simd_abs(made->height), simd_set(light_radius),
                           made->error + range * near->light_reach);
    /* Every place on the caster is within the longer of two edges of its first corner. */
    fvec3 first = fvec3_sub(near->corner[1], near->corner[0]);
    fvec3 second = fvec3_sub(near->corner[2], near->corner[0]);
    simd3 to_corner = simd3_sub(simd3_set(near->corner[0]), r->position);
    simd distance = simd_sqrt(simd3_dot(to_corner, to_corner)) - range;
    simd size = simd_fma(
        r->reach + near->reach + range, simd_set(VIEW_ERROR),
        simd_set(sqrtf(max_f(fvec3_dot(first, first), fvec3_dot(second, second))) + TINY_LENGTH));
    *all = simd_less(spread, middle) | simd_less(distance, -size);
    *none = simd_less(middle, -spread) | simd_less(size, distance);
}

#endif
