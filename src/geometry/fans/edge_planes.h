/* The filter for a fan against a triangle. The three planes through the fan's point and the
 * triangle's edges are the same for all of its rays. fan_origin.h describes fans.
 *
 * Let a0, a1 and a2 be the corners relative to the point, and d a ray's direction. Then
 *
 *     weight[i] = (a[i + 1] x a[i + 2]) . d        volume = (a1 x a2) . a0
 *
 * The ray's line crosses the triangle if the three weights have one sign. They are then the
 * crossing's barycentric weights, times their sum, and the crossing is at t = volume / sum.
 *
 * ERRORS. The notation is that of base/rounding.h, and:
 *
 *     P   the max norm of the point
 *     S   the leaf's `size`, which bounds the max norm of each edge
 *     D   a bound on every |a[i]|, with D >= S
 *     L   the fan's `span`, which bounds the sum norm of d and of its terms
 *
 * A triple product obeys |(x x y) . z| <= 2 |x| |y| |z|_1. Rounding to floats moves a corner
 * relative to the point by at most u (2 P + D), and changes an edge by at most 2 u (P + D).
 * Suppose that the line crosses the exact or the rounded triangle. Then each corner of that
 * triangle is within S of the line, so
 *
 *     |computed - exact weight|
 *         <= 2 u (2 P + D) S L + 4 u (P + D) S L     from the corner and the edge
 *            + 14 u D S L                            from the direction: see light_span
 *            + 20 u D S L                            from 10 roundings of each term
 *         <= S L u (9 P + 44 D) = error.
 *
 * So if the exact line crosses, no weight is on the wrong side of zero by more than `error`. If
 * all are on the right side by more than that, the rounded triangle is crossed, and so is the
 * exact one. In the same way,
 *
 *     |computed - exact volume|
 *         <= 6 u (2 P + D) S S                       from the corner
 *            + 24 u (P + D) S D                      from the two edges
 *            + 48 u S D D                            from 8 roundings
 *         <= S D u (36 P + 78 D).
 *
 * The predicate's allowance, times the normal's sum norm, adds at most
 * 6 S S (tolerance + size_tolerance S). With 26 u S D D to spare for the test of a ray's end,
 * that makes
 *
 *     volume_error = S D (38 u P + 104 u D + 6 tolerance + 6 size_tolerance D). */
#ifndef AFSM_GEOMETRY_FANS_EDGE_PLANES_H
#define AFSM_GEOMETRY_FANS_EDGE_PLANES_H

#include "geometry/fans/fan_origin.h"
#include "geometry/hits/texels.h"

/* One triangle in each lane. normal[i] is that of the plane through the edge opposite corner i,
 * and points into the triangle. An empty lane of a leaf gives NaNs, which fail every comparison. */
typedef struct edge_planes {
    simd3 normal[3];
    simd error;                /* bounds the error of a weight */
    simd volume, volume_error; /* the volume's magnitude, and its error bound */
    simd side;                 /* has the sign of caster_side, if edge_planes_have_side */
    simd distance;             /* D */
} edge_planes;

AFSM_INLINE void edge_normals(const fan_origin *o, const simd3 *corner, simd3 *normal)
{
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        normal[i] = simd3_cross(simd3_sub(corner[(i + 1) % 3], simd3_set(o->position)),
                                simd3_sub(corner[(i + 2) % 3], corner[(i + 1) % 3]));
}

/* Evaluates a fan_origin's edge_error or volume_error at D = `distance`. */
AFSM_INLINE simd error_at(const float *terms, simd distance)
{
    return simd_fma(distance, simd_set(terms[1]), simd_set(terms[0]));
}

AFSM_INLINE edge_planes edge_planes_make(const fan_origin *o, const simd3 *corner, simd size)
{
    edge_planes e;
    simd3 first = simd3_sub(corner[0], simd3_set(o->position));
    edge_normals(o, corner, e.normal);
    e.side = simd3_dot(e.normal[0], first);
    e.volume = simd_abs(e.side);
    e.distance = simd3_max_norm(first) + size;
    e.error = simd_fma(error_at(o->edge_error, e.distance), size, simd_set(TINY_PRODUCT));
    e.volume_error =
        simd_fma(error_at(o->volume_error, e.distance), size * e.distance, simd_set(TINY_PRODUCT));
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        e.normal[i] = simd3_times_sign(e.normal[i], e.side);
    return e;
}

/* Whether the point is certainly on one side of the triangle's plane, beyond its allowance. If
 * so, a ray that meets the triangle has positive weights. */
AFSM_INLINE simd_mask edge_planes_have_side(const edge_planes *e)
{
    return simd_less(e->volume_error, e->volume);
}

/* Orients the planes by a side, -1 or 1, that the predicate has found. If floats had the other
 * sign, the volume becomes negative. */
AFSM_INLINE void edge_planes_set_side(edge_planes *e, simd side)
{
    simd turn = simd_times_sign(side, e->side);
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        e->normal[i] = simd3_scale(e->normal[i], turn);
    e->volume *= turn;
    e->side = side;
}

/* Whether every crossing of the triangle lies before the end of its ray. */
AFSM_INLINE simd_mask edge_planes_are_clear_of_ends(const edge_planes *e, const fan_origin *o)
{
    return simd_less(e->distance, simd_set(o->clearance));
}

AFSM_INLINE simd3 edge_weights(const simd3 *normal, simd3 direction)
{
    return simd3_make(simd3_dot(normal[0], direction), simd3_dot(normal[1], direction),
                      simd3_dot(normal[2], direction));
}

/* The filter's answer for each lane. `hits` is a subset of `may_hit`, and the lanes in between
 * go to the predicate. */
typedef struct ray_verdict {
    simd_mask hits, may_hit;
} ray_verdict;

/* The verdict for a triangle whose side is known, and which is clear of the rays' ends. */
AFSM_INLINE ray_verdict judge_edges(const edge_planes *e, simd3 weights)
{
    simd least = simd_min3(weights.x, weights.y, weights.z);
    ray_verdict verdict = {simd_less(e->error, least), simd_less(-e->error, least)};
    return verdict;
}

/* Narrows a verdict to the rays that cross before their end, which means that
 *
 *     past = sum - volume inv_length > 0.
 *
 * The sum of the weights is off by at most 3 error. With a range, inv_length depends on the
 * direction's length. That adds at most 6 S S times the direction's error, which is under 2
 * error. So
 *
 *     |computed - exact past| <= 5 error + volume_error inv_length. */
AFSM_INLINE ray_verdict judge_end(const edge_planes *e, simd3 weights, simd inv_length,
                                  ray_verdict verdict)
{
    simd past = simd_fma(-e->volume, inv_length, weights.x + weights.y + weights.z);
    simd error = simd_fma(e->volume_error, inv_length, e->error * 5.0F);
    verdict.hits = simd_less_in(verdict.hits, error, past);
    verdict.may_hit = simd_less_in(verdict.may_hit, -error, past);
    return verdict;
}

/* The verdict for any triangle. Where the point's side is not known, no ray certainly hits, and
 * a ray may hit if its weights are all positive or all negative, to within the error. */
AFSM_INLINE ray_verdict judge_ray(const edge_planes *e, simd_mask has_side, simd3 weights,
                                  simd inv_length)
{
    ray_verdict edges = judge_edges(e, weights);
    ray_verdict verdict = judge_end(e, weights, inv_length, edges);
    simd_mask either_sign =
        edges.may_hit | simd_less(simd_max3(weights.x, weights.y, weights.z), e->error);
    verdict.hits = verdict.hits & has_side;
    verdict.may_hit = verdict.may_hit | (either_sign & simd_not(has_side));
    return verdict;
}

/* A box around a cross-section of a narrow fan, relative to the point. Each ray's direction
 * vector reaches at least as far as the section. */
typedef struct fan_section {
    fvec3 centre, half;
} fan_section;

/* Whether all of a fan's rays pass outside one edge. A weight is linear along a ray, so if it is
 * negative at the section, it is no higher for the whole direction vector. The section's corners
 * have a sum norm of at most 2 L, so 10 roundings of them are within one more error: the
 * threshold is 2 error. Without a known side, there must be such an edge for either sign. */
AFSM_INLINE simd_mask edges_miss_section(const edge_planes *e, simd_mask has_side,
                                         const fan_section *s)
{
    simd lowest = simd_set(FAR_AWAY);
    simd highest = simd_set(-FAR_AWAY);
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        simd3 n = e->normal[i];
        simd middle = simd3_dot(n, simd3_set(s->centre));
        simd spread =
            simd3_dot(simd3_make(simd_abs(n.x), simd_abs(n.y), simd_abs(n.z)), simd3_set(s->half));
        lowest = simd_min(lowest, middle + spread);
        highest = simd_max(highest, middle - spread);
    }
    return simd_less(lowest, e->error * -2.0F) & (has_side | simd_less(e->error * 2.0F, highest));
}

/* Bounds a corner's error relative to the point, per axis:
 *
 *     |computed - exact| <= u (2 P + 2 D) <= VIEW_ERROR D + box_margin. */
AFSM_INLINE simd corner_margin(const edge_planes *e, const fan_origin *o)
{
    return simd_fma(e->distance, simd_set(VIEW_ERROR), simd_set(o->box_margin));
}

/* Whether the triangle's plane is certainly farther away than `true_range`. Its distance is the
 * volume over the length of the normal, which is the sum of the three edge normals. That sum is
 * off by less than volume_error / D. Only a range under 2 D can be exceeded, so 4 volume_error
 * covers the errors of both the volume and the normal. */
AFSM_INLINE simd_mask plane_is_out_of_range(const edge_planes *e, const fan_origin *o,
                                            float true_range)
{
    simd range = corner_margin(e, o) + true_range;
    simd3 normal = simd3_add(simd3_add(e->normal[0], e->normal[1]), e->normal[2]);
    simd least = simd_max(simd_fma(e->volume_error, simd_set(-4), e->volume), simd_set(0));
    simd square = simd3_dot(normal, normal) + TINY_PRODUCT;
    return simd_less(simd_fma(square, range * range, simd_set(TINY_PRODUCT)), least * least);
}

/* Whether all three corners, and so the whole triangle, are certainly within `range` of the
 * point. */
AFSM_INLINE simd_mask triangle_is_within_range(const edge_planes *e, const fan_origin *o,
                                               const simd3 *corner, float range)
{
    simd farthest = simd_set(0);
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        simd3 a = simd3_sub(corner[i], simd3_set(o->position));
        farthest = simd_max(farthest, simd3_dot(a, a));
    }
    simd inner = simd_max(range - corner_margin(e, o), simd_set(0));
    return simd_less(farthest, inner * inner);
}

/* Transforms an edge's plane to the coordinates of the light's pattern, for a look-up in the
 * plane table. In a wide pass, such as a sky's, the pattern is centred on the origin and has the
 * world's axes, so the plane only needs scaling. */
AFSM_INLINE light_plane edge_in_pattern(const light_bound *light, const fan_origin *o, simd3 normal,
                                        bool is_wide)
{
    light_plane through_origin = {simd3_scale(normal, simd_set(light->axes[0].x)), simd_set(0)};
    return is_wide ? through_origin : light_plane_make(light, normal, simd3_set(o->to_light));
}

/* A box is distant if it lies well ahead of the point, and is clear of the rays' ends. Its
 * triangles need no volume. A ray that meets the box can cross one only at t >= near / L, where
 * `near` is the box's distance. The volume is t times the sum of the three weights, and must
 * exceed 6 S S (tolerance + size_tolerance D). So the point is beyond its allowance of the
 * triangle's plane if each weight exceeds its error by
 *
 *     2 S S (tolerance + size_tolerance D) L / near.
 *
 * The threshold for a certain hit is therefore error S + clearance S S, with these coefficients. */
typedef struct distant_box {
    simd error, clearance;
} distant_box;

/* `near` and `far` bound the box's distance by the max norm. Returns whether it counts as distant.
 */
AFSM_INLINE simd_mask distant_box_make(const fan_origin *o, simd near, simd far, distant_box *box)
{
    box->error = error_at(o->edge_error, far);
    box->clearance = error_at(o->volume_error, far) * (0.34F * o->span) *
                     simd_reciprocal(simd_max(near, simd_set(TINY_LENGTH)));
    /* D = far bounds every corner's distance, but only S <= 2 D holds. The size tolerance has that
     * factor of 2 to spare. */
    return simd_less(far, simd_min(near * 2.0F, simd_set(o->clearance)));
}

/* The edge planes of triangles in a distant box. They are not oriented, so the weights of a hit
 * may be all positive or all negative. */
typedef struct distant_planes {
    simd3 normal[3];
    simd least_to_hit, least_to_doubt; /* the weights' thresholds for `hits` and `may_hit` */
} distant_planes;

AFSM_INLINE distant_planes distant_planes_make(const fan_origin *o, distant_box box,
                                               const simd3 *corner, simd size)
{
    distant_planes e;
    edge_normals(o, corner, e.normal);
    e.least_to_hit =
        simd_fma(simd_fma(box.clearance, size, box.error), size, simd_set(TINY_PRODUCT));
    e.least_to_doubt = simd_fma(-box.error, size, simd_set(-TINY_PRODUCT));
    return e;
}

/* The verdict for rays that meet the distant box. */
AFSM_INLINE ray_verdict judge_distant(const distant_planes *e, simd3 weights)
{
    simd depth = simd_max(simd_min3(weights.x, weights.y, weights.z),
                          -simd_max3(weights.x, weights.y, weights.z));
    ray_verdict verdict = {simd_less(e->least_to_hit, depth), simd_less(e->least_to_doubt, depth)};
    return verdict;
}

#endif
