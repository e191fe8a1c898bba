/* Counts the casters on each segment from their silhouette edges alone, so that a dense mesh costs
 * by its silhouette and not by its area (Sintorn et al. 2008, section 4.3).
 *
 * Take any set of casters that ends before the light, and a reference ray from the point. The count
 * for a sample is the reference's, changed at each edge that lies between the two rays. An edge
 * between two casters that show the point the same side changes nothing, and is never looked at.
 * Where no other edge is in view, the reference's one hard test decides every sample.
 *
 * The reference points just past a corner of the light. An edge then counts for the samples in a
 * wedge behind it, and those are a short run if the samples are sorted by their angle. Signs that
 * floats cannot tell go to orientation(), so the counts are exact. A sign of zero has no count: the
 * back ends trace that point's rays instead. */
#ifndef AFSM_GEOMETRY_SILHOUETTES_SILHOUETTE_H
#define AFSM_GEOMETRY_SILHOUETTES_SILHOUETTE_H

#include "geometry/silhouettes/sides.h"

/* A corner as a point sees it: the reference ray is the z axis. */
AFSM_INLINE simd3 silhouette_see(const silhouette_eye *eye, simd3 corner)
{
    simd3 v = simd3_sub(corner, eye->position);
    return simd3_make(simd_fma(-eye->shear[0], v.z, v.x), simd_fma(-eye->shear[1], v.z, v.y), v.z);
}

/* The error of such a corner, from its silhouette_triangle's: z's counts times the shear, and half
 * as much again covers the rounding of that product. */
AFSM_INLINE simd silhouette_seen_error(const silhouette_frame *f, simd error_bound)
{
    return error_bound * (1 + 1.5F * max_f(f->slopes[0][1], f->slopes[1][1]));
}

AFSM_INLINE simd across_size(simd3 a, simd3 b)
{
    return simd_max(simd_max(simd_abs(a.x), simd_abs(a.y)), simd_max(simd_abs(b.x), simd_abs(b.y)));
}

/* The orientation of an edge and the reference ray, and its error. Each of 2 products has 2 factors
 * that are off by the error bound, and 4 roundings. */
AFSM_INLINE simd edge_turn(simd3 a, simd3 b, simd error_bound, simd *error)
{
    simd size = across_size(a, b);
    *error =
        simd_fma(size + error_bound, simd_fma(size, simd_set(ROUNDINGS(8)), error_bound * 4.0F),
                 simd_set(TINY_PRODUCT));
    return simd_fma(a.x, b.y, -(a.y * b.x));
}

/* Whether the reference ray surely passes through a caster with this caster_side, or surely not. */
AFSM_INLINE void reference_classify(const silhouette_frame *f, const silhouette_eye *eye,
                                    const silhouette_triangle *t, simd side, simd_mask *is_hit,
                                    simd_mask *is_missed)
{
    const simd3 seen[3] = {silhouette_see(eye, t->corner[0]), silhouette_see(eye, t->corner[1]),
                           silhouette_see(eye, t->corner[2])};
    simd error_bound = silhouette_seen_error(f, t->error_bound);
    simd errors[3];
    simd depth = simd_min3(side * edge_turn(seen[0], seen[1], error_bound, &errors[0]),
                           side * edge_turn(seen[1], seen[2], error_bound, &errors[1]),
                           side * edge_turn(seen[2], seen[0], error_bound, &errors[2]));
    simd error = simd_max(errors[0], errors[1]);
    *is_hit = simd_less(error, depth);
    *is_missed = simd_less(depth, -error);
}

/* A sample as a point sees it: its slopes from the reference. `offset` is in the frame. */
AFSM_INLINE void silhouette_slopes(const silhouette_eye *eye, simd3 offset, simd *x, simd *y)
{
    simd3 direction = simd3_add(eye->to_light, offset);
    simd inv_depth = 1.0F / direction.z;
    *x = simd_fma(direction.x, inv_depth, -eye->shear[0]);
    *y = simd_fma(direction.y, inv_depth, -eye->shear[1]);
}

/* From 0 to 1 across the window. */
AFSM_INLINE simd silhouette_angle(simd x, simd y)
{
    return x * simd_reciprocal(x + y);
}

/* Of a sample's angle. That is off by slope_error / (x + y), where the sum is at least a 42nd of
 * the two widths, and by its reciprocal. Both are at least doubled. */
AFSM_INLINE float silhouette_angle_error(const silhouette_frame *f)
{
    return 2 * RECIPROCAL_ERROR + 128 * f->slope_error / (f->width[0] + f->width[1]);
}

AFSM_INLINE simd_mask edge_is_out_of_view(const silhouette_frame *f, simd3 a, simd3 b,
                                          simd error_bound)
{
    /* It counts 1 + width times, which is under 5, and once more for rounding. */
    simd margin = error_bound * 6.0F;
    simd width = simd_set(-f->width[0]);
    simd height = simd_set(-f->width[1]);
    simd past = simd_max(simd_min(simd_fma(a.z, width, a.x), simd_fma(b.z, width, b.x)),
                         simd_min(simd_fma(a.z, height, a.y), simd_fma(b.z, height, b.y)));
    return simd_less(margin, simd_max(past, -simd_min(simd_max(a.x, b.x), simd_max(a.y, b.y))));
}

/* The samples that have an edge between them and the reference: those for which three functions of
 * the slopes are positive. They are scaled so that their errors are below 1. */
typedef struct wedge {
    simd sides[2][2];
    simd3 edge;
    simd angles[2]; /* at least the range of its samples' */
} wedge;

/* `turn` is the exact sign of edge_turn. */
AFSM_INLINE wedge wedge_make(const silhouette_frame *f, simd3 a, simd3 b, simd error_bound,
                             simd turn)
{
    float window = max_f(f->width[0], f->width[1]);
    simd size = across_size(a, b) + error_bound;
    simd depth = simd_max(simd_abs(a.z), simd_abs(b.z));
    simd3 along = simd3_sub(b, a);
    simd3 normal = simd3_cross(a, along);
    /* Each of 2 products has a corner's error, a slope's, and 4 roundings. */
    simd side_error = simd_fma(error_bound, simd_set(2 * window),
                               size * (2 * f->slope_error + ROUNDINGS(8) * window));
    simd steepness = simd_abs(normal.x) + simd_abs(normal.y);
    simd reach = simd_fma(depth + size, simd_set(window), size);
    /* The edge's plane at a sample is `along` times 2 products of at most `reach`, with 8
     * roundings. */
    simd rounding =
        simd_fma(simd3_max_norm(along), reach * ROUNDINGS(16), steepness * f->slope_error);
    /* The corners' errors tilt the edge's plane, which matters far from a short edge. But one that
     * is clear of the point and of the reference only borders the wedge between its own ends. That
     * takes floats to agree with `turn`: an edge shorter than its error may point anywhere. */
    simd nearest = simd_min(a.z, b.z) - error_bound;
    simd inv_nearest = simd_reciprocal(simd_max(nearest, error_bound));
    simd by_ends =
        simd_fma(steepness * RECIPROCALS_UP(2),
                 error_bound * inv_nearest * simd_fma(size, inv_nearest, simd_set(1)), rounding);
    simd_mask is_clear =
        simd_less(error_bound, nearest) & simd_less(by_ends * 2.0F, turn * normal.z);
    simd edge_error = simd_select(is_clear, by_ends, simd_fma(error_bound * 4.0F, reach, rounding));
    simd per_side = turn * simd_reciprocal(simd_fma(side_error, simd_set(RECIPROCALS_UP(1)),
                                                    simd_set(TINY_DIVISOR)));
    simd per_edge = -turn * simd_reciprocal(simd_fma(edge_error, simd_set(RECIPROCALS_UP(1)),
                                                     simd_set(TINY_DIVISOR)));

    /* An angle from -1 to 2 is off by at most 3 error bounds over its sum, and a 64th keeps that
     * sum accurate. Any other lies beyond all samples either way. */
    simd least = simd_min(a.x + a.y, b.x + b.y);
    simd_mask has_angles = simd_less(error_bound * 64.0F, least);
    simd first = silhouette_angle(a.x, a.y);
    simd second = silhouette_angle(b.x, b.y);
    simd margin =
        simd_fma(error_bound * 6.0F, simd_reciprocal(least), simd_set(2 * RECIPROCAL_ERROR));
    wedge w = {{{-a.y * per_side, a.x * per_side}, {b.y * per_side, -b.x * per_side}},
               simd3_scale(normal, per_edge),
               {simd_select(has_angles, simd_min(first, second) - margin, simd_set(0)),
                simd_select(has_angles, simd_max(first, second) + margin, simd_set(1))}};
    return w;
}

/* Above 1 a sample is in the wedge, and below -1 it is not. */
AFSM_INLINE simd wedge_depth(const wedge *w, simd x, simd y)
{
    return simd_min3(simd_fma(w->sides[0][0], x, w->sides[0][1] * y),
                     simd_fma(w->sides[1][0], x, w->sides[1][1] * y),
                     simd_fma(w->edge.x, x, simd_fma(w->edge.y, y, w->edge.z)));
}

/* Like orientation(p, a, sample, reference), where the reference is a direction. That is beyond
 * orientation(), so this gives 0 wherever doubles cannot tell. */
AFSM_INLINE int reference_side(dvec3 to_corner, dvec3 direction, dvec3 reference)
{
    double volume = dvec3_dot(dvec3_cross(to_corner, direction), reference);
    /* Each of 6 terms has 2 differences, 2 products and 3 sums behind it: 42. */
    double error = 64 * DOUBLE_ROUNDOFF * dvec3_max_norm(to_corner) * dvec3_max_norm(direction) *
                       dvec3_max_norm(reference) +
                   UNDERFLOW_ERROR;
    return (volume > error) - (volume < -error);
}

/* The exact sign of edge_turn, or 0. */
AFSM_INLINE int reference_turn(dvec3 p, dvec3 a, dvec3 b, dvec3 reference)
{
    return orientation(a, b, p, reference, 0);
}

/* 1 if the reference ray passes through a caster, -1 if not, and 0 if it touches its border. */
AFSM_RARE int reference_crosses(const caster *c, dvec3 p, int side, dvec3 reference)
{
    int least = 1;
    for (int i = 0; i < 3 && least >= 0; i++) {
        int turn = side * reference_turn(p, c->corner[i], c->corner[i == 2 ? 0 : i + 1], reference);
        least = turn < least ? turn : least;
    }
    return least;
}

/* 1 for a sample in the wedge, -1 for one outside, and 0 for one on its border. */
AFSM_RARE int wedge_holds(dvec3 p, dvec3 a, dvec3 b, int turn, dvec3 reference, dvec3 sample,
                          double w)
{
    dvec3 direction = dvec3_add_scaled(sample, p, -w);
    int least = turn * reference_side(dvec3_sub(a, p), direction, reference);
    int side = least < 0 ? -1 : -turn * reference_side(dvec3_sub(b, p), direction, reference);
    least = side < least ? side : least;
    side = least < 0 ? -1 : -turn * orientation(a, b, p, sample, w);
    return side < least ? side : least;
}

#endif
