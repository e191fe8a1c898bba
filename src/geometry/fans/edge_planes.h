/* The filter for a fan against a triangle. The three planes through the fan's point and the
 * triangle's edges are the same for all of its rays.
 *
 * Let a0, a1 and a2 be the corners as seen from the point, and d a ray's direction. Then
 *
 *     weight[i] = (a[i + 1] x a[i + 2]) . d        volume = (a1 x a2) . a0
 *
 * The ray's line crosses the triangle if the three weights have one sign. They are then the
 * crossing's barycentric weights, times their sum, and the crossing is at t = volume / sum.
 *
 * ERRORS. Write u for one rounding, P for the point's max norm, S for the leaf's `size`, and D for
 * a bound on every |a[i]| by the max norm, with D >= S. L bounds the sum norm of d and of its
 * terms. The triple product obeys |(x x y) . z| <= 2 |x|max |y|max |z|sum.
 *
 * Rounding to floats moves a corner relative to the point by at most u (2 P + D), and changes an
 * edge by at most 2 u (P + D). Suppose that the line crosses the true or the rounded triangle.
 * Then each corner of that triangle is within S of the line, so a weight is off by at most
 *
 *     2 u (2 P + D) S L + 4 u (P + D) S L     from the corner and the edge
 *     + 14 u D S L                            from the direction: see light_span
 *     + 20 u D S L                            from 10 roundings of each of its terms
 *     <= S L u (9 P + 44 D) = error.
 *
 * So if the true line crosses, no weight is on the wrong side of zero by more than `error`. If all
 * are on the right side by more than that, the rounded triangle is crossed, and so is the true one.
 *
 * The volume is off by at most 6 u (2 P + D) S S from the corner, 24 u (P + D) S D from the two
 * edges, and 48 u S D D from 8 roundings. The predicate's allowance, times the normal's sum norm,
 * adds at most 6 S S (tolerance + size_tolerance S). With 26 u S D D to spare for the test of a
 * ray's end, that makes
 *
 *     volume_error = S D (38 u P + 104 u D + 6 tolerance + 6 size_tolerance D). */
#ifndef AFSM_GEOMETRY_FANS_EDGE_PLANES_H
#define AFSM_GEOMETRY_FANS_EDGE_PLANES_H

#include "geometry/fans/fan_origin.h"
#include "geometry/hits/texels.h"

/* An empty lane of a leaf gives NaNs, which pass no test. */
typedef struct edge_planes {
    simd3 normal[3];
    simd error;
    simd volume, volume_error; /* the volume is a magnitude */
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

/* `terms` is one of a fan_origin's pairs of coefficients. */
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

/* Whether floats are sure which side of the triangle the point is on, beyond its allowance. If so,
 * a ray that meets the triangle has positive weights. */
AFSM_INLINE simd_mask edge_planes_have_side(const edge_planes *e)
{
    return simd_less(e->volume_error, e->volume);
}

/* Gives the planes a side that was found exactly, as -1 or 1. The volume may become negative. */
AFSM_INLINE void edge_planes_set_side(edge_planes *e, simd side)
{
    simd turn = simd_times_sign(side, e->side);
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        e->normal[i] = simd3_scale(e->normal[i], turn);
    e->volume *= turn;
    e->side = side;
}

/* Whether a crossing of the triangle lies before the end of every ray. */
AFSM_INLINE simd_mask edge_planes_are_clear_of_ends(const edge_planes *e, const fan_origin *o)
{
    return simd_less(e->distance, simd_set(o->clearance));
}

AFSM_INLINE simd3 edge_weights(const simd3 *normal, simd3 direction)
{
    return simd3_make(simd3_dot(normal[0], direction), simd3_dot(normal[1], direction),
                      simd3_dot(normal[2], direction));
}

/* A ray that `may_hit` but does not surely hit is one for the predicate. */
typedef struct ray_verdict {
    simd_mask hits, may_hit;
} ray_verdict;

/* For a triangle whose side is known, and which is clear of the rays' ends. */
AFSM_INLINE ray_verdict judge_edges(const edge_planes *e, simd3 weights)
{
    simd least = simd_min3(weights.x, weights.y, weights.z);
    ray_verdict verdict = {simd_less(e->error, least), simd_less(-e->error, least)};
    return verdict;
}

/* Narrows a verdict to the rays that cross before their end, where sum - volume * inv_length > 0.
 * The sum is off by at most 3 errors. The error of the direction's length, which is in inv_length
 * where there is a range, adds at most 6 S S times the direction's error: less than 2 more. */
AFSM_INLINE ray_verdict judge_end(const edge_planes *e, simd3 weights, simd inv_length,
                                  ray_verdict verdict)
{
    simd past = simd_fma(-e->volume, inv_length, weights.x + weights.y + weights.z);
    simd error = simd_fma(e->volume_error, inv_length, e->error * 5.0F);
    verdict.hits = simd_less_in(verdict.hits, error, past);
    verdict.may_hit = simd_less_in(verdict.may_hit, -error, past);
    return verdict;
}

/* For any triangle. Without a known side no ray surely hits, and weights of either sign may. */
AFSM_INLINE ray_verdict judge_ray(const edge_planes *e, simd_mask has_side, simd3 weights,
                                  simd inv_length)
{
    ray_verdict edges = judge_edges(e, weights);
    ray_verdict verdict = judge_end(e, weights, inv_length, edges);
    simd_mask either_way =
        edges.may_hit | simd_less(simd_max3(weights.x, weights.y, weights.z), e->error);
    verdict.hits = verdict.hits & has_side;
    verdict.may_hit = verdict.may_hit | (either_way & simd_not(has_side));
    return verdict;
}

/* A box around a cross-section of a narrow fan, which no ray is shorter than. */
typedef struct fan_section {
    fvec3 centre, half;
} fan_section;

/* Whether all of a fan's rays pass outside one edge. A weight that is negative in the section is no
 * higher at the ray's end. The section's corners have a sum norm of at most 2 L, so 10 roundings of
 * them are within one more error. */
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

/* A corner, relative to the point, is off by at most u (2 P + 2 D) <= this margin along each axis.
 */
AFSM_INLINE simd corner_margin(const edge_planes *e, const fan_origin *o)
{
    return simd_fma(e->distance, simd_set(VIEW_ERROR), simd_set(o->box_margin));
}

/* Whether the triangle's plane is farther away than `range`. That distance is volume / |normal|,
 * and the normal is the sum of the edges'. The sum is off by less than volume_error / D, and only a
 * range under 2 D can be exceeded, so 4 volume_errors cover both. */
AFSM_INLINE simd_mask plane_is_out_of_range(const edge_planes *e, const fan_origin *o,
                                            float true_range)
{
    simd range = corner_margin(e, o) + true_range;
    simd3 normal = simd3_add(simd3_add(e->normal[0], e->normal[1]), e->normal[2]);
    simd least = simd_max(simd_fma(e->volume_error, simd_set(-4), e->volume), simd_set(0));
    simd square = simd3_dot(normal, normal) + TINY_PRODUCT;
    return simd_less(simd_fma(square, range * range, simd_set(TINY_PRODUCT)), least * least);
}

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

/* An edge's plane in the space of the light's pattern, for a look-up in the plane table. A wide
 * pass has its centre at the origin, and the axes of the world. */
AFSM_INLINE light_plane edge_in_pattern(const light_bound *light, const fan_origin *o, simd3 normal,
                                        bool is_wide)
{
    light_plane through_origin = {simd3_scale(normal, simd_set(light->axes[0].x)), simd_set(0)};
    return is_wide ? through_origin : light_plane_make(light, normal, simd3_set(o->to_light));
}

/* A triangle in a box that lies well ahead of the point, and is clear of the rays' ends, needs no
 * volume. A ray that meets the box can cross the triangle only at a t of at least near / L, where
 * `near` is the box's distance. The volume is t times the sum of the weights. So the point is
 * beyond its allowance of the triangle's plane if each weight exceeds its error by
 *
 *     2 S S (tolerance + size_tolerance D) L / near.
 *
 * These are a box's coefficients for both thresholds. */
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

typedef struct distant_planes {
    simd3 normal[3];
    simd least_to_hit, least_to_doubt;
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

AFSM_INLINE ray_verdict judge_distant(const distant_planes *e, simd3 weights)
{
    simd depth = simd_max(simd_min3(weights.x, weights.y, weights.z),
                          -simd_max3(weights.x, weights.y, weights.z));
    ray_verdict verdict = {simd_less(e->least_to_hit, depth), simd_less(e->least_to_doubt, depth)};
    return verdict;
}

#endif
