/* The filters of the regions strategy. They test a pair, which is a point and a caster that may
 * shadow it, in floats with error bounds. What they decide agrees with predicate.h, and what they
 * cannot decide goes there. For each pair:
 *
 *   1. pair_side finds which side of the caster's plane the point is on.
 *   2. pair_planes_make builds the three planes through the point and the caster's edges.
 *   3. pair_classify finds whether the caster hides the whole light, or none of it.
 *   4. Otherwise pair_sample_depth tests each sample that may be blocked against the planes.
 *
 * Positions are in light space's scale, and are measured from an anchor, which is one of the tile's
 * points. Errors are then proportional to the distance between point and caster, and not to their
 * distance from an origin. Below, `reach` is the sum of the point's and the caster's reach, and so
 * bounds the max norm of the vector between them. base/rounding.h has the rest of the notation. */
#ifndef AFSM_GEOMETRY_REGIONS_PAIR_H
#define AFSM_GEOMETRY_REGIONS_PAIR_H

#include "geometry/hits/texels.h"
#include "geometry/light/light_space.h"
#include "geometry/predicates/predicate.h"

/* Bounds the error of an edge plane's value n . d, where n = (corner - point) x edge, and d leads
 * from the point to a sample:
 *
 *     |computed - exact| <= EDGE_ERROR reach span.
 *
 *   1. A component of corner - point is off by 2 u reach, from rounding the two positions and their
 *      difference. A component of the edge is at most 1, and is off by u.
 *   2. A component of n is the difference of two products of those. So it is at most 2 reach, and
 *      is off by 10 u reach: 4 from corner - point, 2 from the edge, and 4 from its own arithmetic.
 *   3. Rounding d and evaluating the plane takes 9 roundings (see PLANE_ERROR) of 2 reach span.
 *
 * That makes 10 + 18 = 28, and 2 are a margin. */
#define EDGE_ERROR ROUNDINGS(30)

/* A point of the query, in each lane. */
typedef struct receiver {
    simd3 position; /* relative to the anchor */
    simd3 to_light;
    simd reach;           /* the position's max norm */
    simd span;            /* bounds the sum norm of the vector to any sample */
    simd plane_tolerance; /* the point's part of the predicate's allowance, as a distance */
} receiver;

/* A caster as seen from an anchor. */
typedef struct anchored_caster {
    fvec3 corner[3];
    fvec3 edge[3];
    fvec3 normal;
    float reach;           /* the largest max norm of the three corners */
    float plane_tolerance; /* the caster's part of the allowance, plus normal_error * reach */
    float normal_norm;     /* at least the normal's sum norm */
    /* Bounds the error of normal . v for |v| <= 1. */
    float normal_error;
    float light_reach; /* the most that a sample's offset adds to its height over the plane */
    /* The sample_side of all samples, or 0 if the caster's plane may cut the light. */
    float light_side;
} anchored_caster;

/* The planes through a point and the caster's edges. A ray meets the caster when its sample is on
 * the inner side of all three: when offset + normal . light_offset > 0. */
typedef struct pair_planes {
    simd3 normal[3];
    simd offset[3];
    simd error;
} pair_planes;

/* A receiver's plane_tolerance: point_error without its term for the caster's size, scaled. */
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

/* The caster's plane against the light. A sample's sample_side is the sign of height + normal .
 * light_offset, if the magnitude of that exceeds `error`. The error covers both the floats'
 * rounding and the samples' allowance. */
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

/* Prepares a caster for the points around an anchor. `roundoff` is that of the points' format. */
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
    /* This sum norm has 2 roundings, the predicate's own has 2, and 4 follow in pair_side. */
    near.normal_norm = ROUND_UP(8) * fvec3_sum_norm(c->normal);
    /* For a vector v, the float height normal . v differs from the predicate's by at most
     *
     *     (PLANE_ERROR |normal| + 64 U) |v|_1, where |v|_1 <= 3 |v|.
     *
     * The second term matters for slivers, whose normal loses digits even in doubles. It covers 8 U
     * for that, 16 U for the predicate's arithmetic, and the 32 U in its allowance. */
    near.normal_error =
        3 * (PLANE_ERROR * fvec3_max_norm(c->normal) + (float)(2 * SIDE_ARITHMETIC_ERROR));
    /* The caster's terms of plane_height_make's allowance, rounded up for the 8 roundings that
     * follow, and the error of the height that comes from the corner's position. */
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

/* Whether some ray may meet the caster only at its sample or beyond it, so that the edge planes
 * alone cannot prove a block. `is_light_before` says that every sample has a lower z in the view
 * than both the caster and the points. */
AFSM_INLINE bool caster_reaches_light(const caster *c, const anchored_caster *near,
                                      const light_space *space, bool is_light_before)
{
    return near->light_side == 0 &&
           (!is_light_before || !aabb64_apart(caster_bounds(c), space->touched));
}

/* Returns the point's caster_side in the lanes where `is_certain` is set. There the height exceeds
 * the allowance by more than its own error, which is at most normal_error * reach. */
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

/* `side` is the point's caster_side, -1 or 1. It turns the planes' normals inwards. */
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

/* The three planes' values at the sample with this light_offset. */
AFSM_INLINE simd3 pair_sample_values(const pair_planes *planes, simd3 offset)
{
    return simd3_make(plane_at(planes->normal[0], planes->offset[0], offset),
                      plane_at(planes->normal[1], planes->offset[1], offset),
                      plane_at(planes->normal[2], planes->offset[2], offset));
}

/* The least of the three planes' values at a sample. The ray surely meets the caster if this is
 * above planes->error, and surely misses it if this is below -planes->error. */
AFSM_INLINE simd pair_sample_depth(const pair_planes *planes, simd3 offset)
{
    simd3 values = pair_sample_values(planes, offset);
    return simd_min3(values.x, values.y, values.z);
}

/* Sets `edges` to the three planes in the pattern's coordinates. Sets `all` where the whole light
 * is surely inside all three, and `none` where it is surely outside one. */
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

/* The max norms of a caster's three edges, times a common factor that brings them to at most 1.
 * caster.edge is normalised, so multiplying the planes' values by these makes them proportional to
 * the barycentric weights. */
AFSM_INLINE fvec3 pair_edge_shares(const caster *c)
{
    double unit = unit_scale(caster_size(c));
    return fvec3_round(
        dvec3_scale(dvec3_make(dvec3_max_norm(dvec3_sub(c->corner[1], c->corner[0])),
                               dvec3_max_norm(dvec3_sub(c->corner[2], c->corner[1])),
                               dvec3_max_norm(dvec3_sub(c->corner[0], c->corner[2]))),
                    unit));
}

/* Unnormalised barycentric weights from the planes' values and pair_edge_shares. A corner's weight
 * comes from the plane through the opposite edge. */
AFSM_INLINE simd3 pair_weights(simd3 values, fvec3 shares)
{
    return simd3_make(values.y * shares.y, values.z * shares.z, values.x * shares.x);
}

/* Bounds the error of pair_weights, as a multiple of planes->error. A plane's value is off by 30 u
 * reach span and is at most 2 reach span. Its share and the product add 2 roundings of that. So
 *
 *     |computed - exact| <= (30 + 4) u reach span <= 1.25 planes->error. */
#define PAIR_WEIGHT_ERRORS 1.25F

/* The alpha test for a whole light at once. Of `lanes`, the verdict's `opaque` are those whose rays
 * all cross opaque texels, and its `unsure` are undecided. The other lanes see the whole light
 * through one hole. `edges` are from pair_classify.
 *
 * The look-up uses the weights of the ray to the light's centre. Another sample changes each weight
 * by at most the light's support along that plane's slope, which is treated as an error. */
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

/* The filter for max_distance, which is called the range here. Sign the caster's normal so that its
 * height over the point is positive. Then a ray with direction d crosses the plane within the range
 * if its margin, range * (normal . d) - height * length(d), is not negative. */
typedef struct pair_range {
    simd3 normal; /* multiplied by the range */
    simd height, error;
} pair_range;

AFSM_INLINE pair_range pair_range_make(const anchored_caster *near, const receiver *r, simd side,
                                       float range)
{
    /* No two positions in light space are more than 8 apart, so a longer range changes nothing. */
    range = min_f(range, 8);
    simd3 normal = simd3_scale(simd3_set(near->normal), side);
    pair_range made = {simd3_scale(normal, simd_set(range)),
                       simd3_dot(normal, simd3_sub(simd3_set(near->corner[0]), r->position)),
                       simd_set(0)};
    /* |computed - exact margin| <= (A + B + C) span, since span bounds the length of d:
     *
     *   - A = normal_error * range is for the first product.
     *   - B = normal_error * r->reach + plane_tolerance bounds the height's error, as in pair_side.
     *   - C = 2 PLANE_ERROR |height| is for the error of d, and for computing its length. */
    simd per_length =
        simd_fma(r->reach + range, simd_set(near->normal_error), simd_set(near->plane_tolerance));
    made.error = simd_fma(simd_fma(simd_abs(made.height), simd_set(2 * PLANE_ERROR), per_length),
                          r->span, simd_set(TINY_PRODUCT));
    return made;
}

/* The margin of the sample with this light_offset. The crossing is surely within the range if this
 * is above range->error, and surely beyond it if this is below -range->error. */
AFSM_INLINE simd pair_range_margin(const pair_range *range, const receiver *r, simd3 offset)
{
    simd3 d = simd3_add(r->to_light, offset);
    return simd_fma(-range->height, simd_sqrt(simd3_dot(d, d)), simd3_dot(range->normal, d));
}

/* Sets `all` where every crossing of the caster is within the range, and `none` where none is.
 * Either of two tests can decide: the margin of the light's centre against the most that a sample
 * changes it, or the distance to the caster against its size. No sample is farther than
 * `light_radius` from the light's centre. */
AFSM_INLINE void pair_range_classify(const pair_range *made, const anchored_caster *near,
                                     const receiver *r, float range, float light_radius,
                                     simd_mask *all, simd_mask *none)
{
    range = min_f(range, 8);
    simd middle = pair_range_margin(made, r, simd3_set(fvec3_make(0, 0, 0)));
    simd spread = simd_fma(simd_abs(made->height), simd_set(light_radius),
                           made->error + range * near->light_reach);
    /* No point of the caster is farther from corner 0 than the longer of the two edges there. */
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
