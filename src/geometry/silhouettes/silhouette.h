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

/* A corner relative to a point, sheared so that the point's reference ray is the z axis. */
AFSM_INLINE simd3 silhouette_see(const silhouette_eye *eye, simd3 corner)
{
    simd3 v = simd3_sub(corner, eye->position);
    return simd3_make(simd_fma(-eye->shear[0], v.z, v.x), simd_fma(-eye->shear[1], v.z, v.y), v.z);
}

/* Bounds the error of silhouette_see's coordinates, given the silhouette_triangle's error_bound.
 * The shear adds z's error times its slope, and half as much again covers the product's
 * rounding. */
AFSM_INLINE simd silhouette_seen_error(const silhouette_frame *f, simd error_bound)
{
    return error_bound * (1 + 1.5F * max_f(f->slopes[0][1], f->slopes[1][1]));
}

/* The largest magnitude of the x and y of two corners. */
AFSM_INLINE simd across_size(simd3 a, simd3 b)
{
    return simd_max(simd_max(simd_abs(a.x), simd_abs(a.y)), simd_max(simd_abs(b.x), simd_abs(b.y)));
}

/* The orientation of the edge from a to b about the reference ray, for corners from silhouette_see.
 * It is the difference of 2 products, whose factors are at most `size` and off by e = error_bound.
 * Each product is allowed 4 roundings, so
 *
 *     |computed - exact| <= 4 e (size + e) + 8 u size^2 <= *error. */
AFSM_INLINE simd edge_turn(simd3 a, simd3 b, simd error_bound, simd *error)
{
    simd size = across_size(a, b);
    *error =
        simd_fma(size + error_bound, simd_fma(size, simd_set(ROUNDINGS(8)), error_bound * 4.0F),
                 simd_set(TINY_PRODUCT));
    return simd_fma(a.x, b.y, -(a.y * b.x));
}

/* Sets `is_hit` where the reference ray surely passes through a caster, and `is_missed` where it
 * surely does not. `side` is the point's caster_side. */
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
    /* An edge's error grows with its larger corner, and these two edges have all three corners. */
    simd error = simd_max(errors[0], errors[1]);
    *is_hit = simd_less(error, depth);
    *is_missed = simd_less(depth, -error);
}

/* A sample's slopes as a point sees it, relative to those of the reference ray. Both are positive.
 * `offset` is the sample's light_offset, rotated into the frame. */
AFSM_INLINE void silhouette_slopes(const silhouette_eye *eye, simd3 offset, simd *x, simd *y)
{
    simd3 direction = simd3_add(eye->to_light, offset);
    simd inv_depth = 1.0F / direction.z;
    *x = simd_fma(direction.x, inv_depth, -eye->shear[0]);
    *y = simd_fma(direction.y, inv_depth, -eye->shear[1]);
}

/* A pseudo-angle about the reference ray. It increases from 0 to 1 across the window. */
AFSM_INLINE simd silhouette_angle(simd x, simd y)
{
    return x * simd_reciprocal(x + y);
}

/* Bounds the error of a sample's silhouette_angle:
 *
 *     |computed - exact| <= slope_error / (x + y) + RECIPROCAL_ERROR.
 *
 * x + y is at least 1/42 of the sum of the window's two widths (see WINDOW_REACHES). The result is
 * at least twice each term. */
AFSM_INLINE float silhouette_angle_error(const silhouette_frame *f)
{
    return 2 * RECIPROCAL_ERROR + 128 * f->slope_error / (f->width[0] + f->width[1]);
}

/* Whether an edge, with corners from silhouette_see, is surely outside one side of the window. */
AFSM_INLINE simd_mask edge_is_out_of_view(const silhouette_frame *f, simd3 a, simd3 b,
                                          simd error_bound)
{
    /* A corner's error moves it across a side by (1 + width) error_bound, which is under 5 error
     * bounds. A sixth covers the rounding of the test. */
    simd margin = error_bound * 6.0F;
    simd width = simd_set(-f->width[0]);
    simd height = simd_set(-f->width[1]);
    simd past = simd_max(simd_min(simd_fma(a.z, width, a.x), simd_fma(b.z, width, b.x)),
                         simd_min(simd_fma(a.z, height, a.y), simd_fma(b.z, height, b.y)));
    return simd_less(margin, simd_max(past, -simd_min(simd_max(a.x, b.x), simd_max(a.y, b.y))));
}

/* An edge's wedge: the samples that have the edge between them and the reference ray. They are
 * those at whose slopes three linear functions are all positive. Two `sides` go through the
 * reference and an end of the edge, and the third function is the edge's own plane. Each is divided
 * by its error bound, so its error is below 1. */
typedef struct wedge {
    simd sides[2][2];
    simd3 edge;
    /* An interval that holds the silhouette_angle of every sample in the wedge. */
    simd angles[2];
} wedge;

/* The wedge of the edge from a to b, which are from silhouette_see. `turn` is the exact sign of
 * their edge_turn. */
AFSM_INLINE wedge wedge_make(const silhouette_frame *f, simd3 a, simd3 b, simd error_bound,
                             simd turn)
{
    float window = max_f(f->width[0], f->width[1]);
    simd size = across_size(a, b) + error_bound;
    simd depth = simd_max(simd_abs(a.z), simd_abs(b.z));
    simd3 along = simd3_sub(b, a);
    simd3 normal = simd3_cross(a, along);
    /* A side's value is the sum of 2 products of a corner's coordinate and a slope, so |computed -
     * exact| <= 2 (error_bound window + size slope_error + 4 u size window). */
    simd side_error = simd_fma(error_bound, simd_set(2 * window),
                               size * (2 * f->slope_error + ROUNDINGS(8) * window));
    simd steepness = simd_abs(normal.x) + simd_abs(normal.y);
    simd reach = simd_fma(depth + size, simd_set(window), size);
    /* The edge's plane at a sample is `along` times 2 products of at most `reach`, each with 8
     * roundings. The slopes' error adds steepness * slope_error. */
    simd rounding =
        simd_fma(simd3_max_norm(along), reach * ROUNDINGS(16), steepness * f->slope_error);
    /* The corners' errors tilt the edge's plane, by up to 4 error_bound reach at a sample. That is
     * large for a sample far from a short edge. But if the edge is clear of the point and of the
     * reference ray, it bounds the wedge only between its own ends, where the smaller error
     * `by_ends` holds. That needs the float normal to agree with `turn`, because an edge that is
     * shorter than its error may point in any direction. */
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

    /* A corner's angle between -1 and 2 is off by at most 3 error_bound / (x + y), and by its
     * reciprocal's error. The margin is twice that. Requiring x + y > 64 error_bound keeps the
     * divisor accurate. Any other angle lies beyond all samples, with or without its error. */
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

/* The least of a wedge's three functions at a sample's slopes. The sample is surely in the wedge if
 * this is above 1, and surely outside it if this is below -1. */
AFSM_INLINE simd wedge_depth(const wedge *w, simd x, simd y)
{
    return simd_min3(simd_fma(w->sides[0][0], x, w->sides[0][1] * y),
                     simd_fma(w->sides[1][0], x, w->sides[1][1] * y),
                     simd_fma(w->edge.x, x, simd_fma(w->edge.y, y, w->edge.z)));
}

/* The sign of (to_corner x direction) . reference: which side of the plane through a corner and the
 * reference ray a sample is on. Two of the three vectors may be directions, which orientation()
 * cannot take. So there is no exact fallback, and the result is 0 wherever doubles cannot tell. */
AFSM_INLINE int reference_side(dvec3 to_corner, dvec3 direction, dvec3 reference)
{
    double volume = dvec3_dot(dvec3_cross(to_corner, direction), reference);
    /* Each of the 6 terms goes through 2 differences, 2 products and 3 sums, so |computed - exact|
     * <= 42 U times the product of the three max norms. */
    double error = 64 * DOUBLE_ROUNDOFF * dvec3_max_norm(to_corner) * dvec3_max_norm(direction) *
                       dvec3_max_norm(reference) +
                   UNDERFLOW_ERROR;
    return (volume > error) - (volume < -error);
}

/* The exact sign of edge_turn for the edge from a to b: -1, 0 or 1. */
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

/* Decides what wedge_depth leaves open. Returns 1 for a sample in the wedge, -1 for one outside,
 * and 0 for one on its border or too near to tell. */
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
