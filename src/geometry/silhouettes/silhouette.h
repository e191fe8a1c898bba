/* Counts the casters on each segment from their silhouette edges alone, so that a dense mesh costs
 * by its outline and not by its area (Sintorn et al. 2008, section 4.3).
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
AFSM_INLINE wide3 outline_see(const outline_eye *eye, wide3 corner)
{
    wide3 v = wide3_sub(corner, eye->position);
    return wide3_make(wide_fma(-eye->shear[0], v.z, v.x), wide_fma(-eye->shear[1], v.z, v.y), v.z);
}

/* The error of such a corner, from its outline_triangle's: z's counts times the shear, and half as
 * much again covers the rounding of that product. */
AFSM_INLINE wide outline_seen_slack(const outline_frame *f, wide slack)
{
    return slack * (1 + 1.5F * max_f(f->slopes[0][1], f->slopes[1][1]));
}

AFSM_INLINE wide across_size(wide3 a, wide3 b)
{
    return wide_max(wide_max(wide_abs(a.x), wide_abs(a.y)), wide_max(wide_abs(b.x), wide_abs(b.y)));
}

/* The orientation of an edge and the reference ray, and its error. Each of 2 products has 2 factors
 * that are off by the slack, and 4 roundings. */
AFSM_INLINE wide edge_turn(wide3 a, wide3 b, wide slack, wide *error)
{
    wide size = across_size(a, b);
    *error = wide_fma(size + slack, wide_fma(size, wide_set(ROUNDINGS(8)), slack * 4.0F),
                      wide_set(TINY_PRODUCT));
    return wide_fma(a.x, b.y, -(a.y * b.x));
}

/* Whether the reference ray surely passes through a caster with this caster_side, or surely not. */
AFSM_INLINE void reference_classify(const outline_frame *f, const outline_eye *eye,
                                    const outline_triangle *t, wide side, wide_mask *is_hit,
                                    wide_mask *is_missed)
{
    const wide3 seen[3] = {outline_see(eye, t->corner[0]), outline_see(eye, t->corner[1]),
                           outline_see(eye, t->corner[2])};
    wide slack = outline_seen_slack(f, t->slack);
    wide errors[3];
    wide depth = wide_min3(side * edge_turn(seen[0], seen[1], slack, &errors[0]),
                           side * edge_turn(seen[1], seen[2], slack, &errors[1]),
                           side * edge_turn(seen[2], seen[0], slack, &errors[2]));
    wide error = wide_max(errors[0], errors[1]);
    *is_hit = wide_less(error, depth);
    *is_missed = wide_less(depth, -error);
}

/* A sample as a point sees it: its slopes from the reference. `offset` is in the frame. */
AFSM_INLINE void outline_slopes(const outline_eye *eye, wide3 offset, wide *x, wide *y)
{
    wide3 way = wide3_add(eye->to_light, offset);
    wide per_depth = 1.0F / way.z;
    *x = wide_fma(way.x, per_depth, -eye->shear[0]);
    *y = wide_fma(way.y, per_depth, -eye->shear[1]);
}

/* From 0 to 1 across the window. */
AFSM_INLINE wide outline_angle(wide x, wide y)
{
    return x * wide_reciprocal(x + y);
}

/* Of a sample's angle. That is off by slope_error / (x + y), where the sum is at least a 42nd of
 * the two widths, and by its reciprocal. Both are at least doubled. */
AFSM_INLINE float outline_angle_error(const outline_frame *f)
{
    return 2 * RECIPROCAL_ERROR + 128 * f->slope_error / (f->width[0] + f->width[1]);
}

AFSM_INLINE wide_mask edge_is_out_of_view(const outline_frame *f, wide3 a, wide3 b, wide slack)
{
    /* It counts 1 + width times, which is under 5, and once more for rounding. */
    wide margin = slack * 6.0F;
    wide width = wide_set(-f->width[0]);
    wide height = wide_set(-f->width[1]);
    wide past = wide_max(wide_min(wide_fma(a.z, width, a.x), wide_fma(b.z, width, b.x)),
                         wide_min(wide_fma(a.z, height, a.y), wide_fma(b.z, height, b.y)));
    return wide_less(margin, wide_max(past, -wide_min(wide_max(a.x, b.x), wide_max(a.y, b.y))));
}

/* The samples that have an edge between them and the reference: those for which three functions of
 * the slopes are positive. They are scaled so that their errors are below 1. */
typedef struct wedge {
    wide sides[2][2];
    wide3 edge;
    wide angles[2]; /* at least the range of its samples' */
} wedge;

/* `turn` is the exact sign of edge_turn. */
AFSM_INLINE wedge wedge_make(const outline_frame *f, wide3 a, wide3 b, wide slack, wide turn)
{
    float window = max_f(f->width[0], f->width[1]);
    wide size = across_size(a, b) + slack;
    wide depth = wide_max(wide_abs(a.z), wide_abs(b.z));
    wide3 along = wide3_sub(b, a);
    wide3 normal = wide3_cross(a, along);
    /* Each of 2 products has a corner's error, a slope's, and 4 roundings. */
    wide side_error =
        wide_fma(slack, wide_set(2 * window), size * (2 * f->slope_error + ROUNDINGS(8) * window));
    wide steepness = wide_abs(normal.x) + wide_abs(normal.y);
    wide reach = wide_fma(depth + size, wide_set(window), size);
    /* The edge's plane at a sample is `along` times 2 products of at most `reach`, with 8
     * roundings. */
    wide rounding =
        wide_fma(wide3_max_norm(along), reach * ROUNDINGS(16), steepness * f->slope_error);
    /* The corners' errors tilt the edge's plane, which matters far from a short edge. But one that
     * is clear of the point and of the reference only borders the wedge between its own ends. That
     * takes floats to agree with `turn`: an edge shorter than its error may point anywhere. */
    wide nearest = wide_min(a.z, b.z) - slack;
    wide per_nearest = wide_reciprocal(wide_max(nearest, slack));
    wide by_ends =
        wide_fma(steepness * RECIPROCALS_UP(2),
                 slack * per_nearest * wide_fma(size, per_nearest, wide_set(1)), rounding);
    wide_mask is_clear = wide_less(slack, nearest) & wide_less(by_ends * 2.0F, turn * normal.z);
    wide edge_error = wide_select(is_clear, by_ends, wide_fma(slack * 4.0F, reach, rounding));
    wide per_side = turn * wide_reciprocal(wide_fma(side_error, wide_set(RECIPROCALS_UP(1)),
                                                    wide_set(TINY_DIVISOR)));
    wide per_edge = -turn * wide_reciprocal(wide_fma(edge_error, wide_set(RECIPROCALS_UP(1)),
                                                     wide_set(TINY_DIVISOR)));

    /* An angle from -1 to 2 is off by at most 3 slacks over its sum, and a 64th keeps that sum
     * accurate. Any other lies beyond all samples either way. */
    wide least = wide_min(a.x + a.y, b.x + b.y);
    wide_mask has_angles = wide_less(slack * 64.0F, least);
    wide first = outline_angle(a.x, a.y);
    wide second = outline_angle(b.x, b.y);
    wide margin = wide_fma(slack * 6.0F, wide_reciprocal(least), wide_set(2 * RECIPROCAL_ERROR));
    wedge w = {{{-a.y * per_side, a.x * per_side}, {b.y * per_side, -b.x * per_side}},
               wide3_scale(normal, per_edge),
               {wide_select(has_angles, wide_min(first, second) - margin, wide_set(0)),
                wide_select(has_angles, wide_max(first, second) + margin, wide_set(1))}};
    return w;
}

/* Above 1 a sample is in the wedge, and below -1 it is not. */
AFSM_INLINE wide wedge_depth(const wedge *w, wide x, wide y)
{
    return wide_min3(wide_fma(w->sides[0][0], x, w->sides[0][1] * y),
                     wide_fma(w->sides[1][0], x, w->sides[1][1] * y),
                     wide_fma(w->edge.x, x, wide_fma(w->edge.y, y, w->edge.z)));
}

/* Like orientation(p, a, sample, reference), where the reference is a direction. That is beyond
 * orientation(), so this gives 0 wherever doubles cannot tell. */
AFSM_INLINE int reference_side(dvec3 to_corner, dvec3 way, dvec3 reference)
{
    double volume = dvec3_dot(dvec3_cross(to_corner, way), reference);
    /* Each of 6 terms has 2 differences, 2 products and 3 sums behind it: 42. */
    double error = 64 * DOUBLE_ROUNDOFF * dvec3_max_norm(to_corner) * dvec3_max_norm(way) *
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
                          double weight)
{
    dvec3 way = dvec3_add_scaled(sample, p, -weight);
    int least = turn * reference_side(dvec3_sub(a, p), way, reference);
    int side = least < 0 ? -1 : -turn * reference_side(dvec3_sub(b, p), way, reference);
    least = side < least ? side : least;
    side = least < 0 ? -1 : -turn * orientation(a, b, p, sample, weight);
    return side < least ? side : least;
}

#endif
