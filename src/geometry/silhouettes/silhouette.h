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

#include "geometry/beams/ray.h"
#include "geometry/light/cut.h"

/* A frame in caster space, from among a leaf's points, with z towards the light. */
typedef struct outline_frame {
    fvec3 anchor;
    fvec3 rows[3];
    float norm;     /* bounds the rows' sum norms */
    float reach[3]; /* of the light from its centre, along them */
    /* Set by outline_frame_bound: */
    float width[2]; /* of the window of slopes, from a point's reference, that holds the light */
    float slope_error;
    tile_bounds points;
    float slopes[2][2]; /* per axis, the least and the most of any point's window */
    float slack;        /* the error of a position, but for its own distance */
    float tolerance;    /* at least caster_side's, as a distance */
    bool is_usable;
} outline_frame;

/* A point in the frame. The lanes hold one point, or one each. */
typedef struct outline_eye {
    wide3 position;
    wide3 to_light;
    wide shear[2]; /* the reference's slopes */
} outline_eye;

AFSM_INLINE outline_frame outline_frame_make(const light_space *space, const caster_space *casters,
                                             const light_view *view, dvec3 middle)
{
    outline_frame f;
    f.anchor = fvec3_local(middle, casters->origin, casters->scale);
    dvec3 z = dvec3_normalize(fvec3_widen(light_space_to_light(space, middle)));
    dvec3 y = dvec3_normalize(dvec3_cross(z, fvec3_widen(view->rows[0])));
    f.rows[0] = fvec3_round(dvec3_cross(y, z));
    f.rows[1] = fvec3_round(y);
    f.rows[2] = fvec3_round(z);
    f.norm = 0;
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        f.norm = max_f(f.norm, 1.001F * fvec3_sum_norm(f.rows[i]));
        f.reach[i] = 1.001F * light_reach(&space->light, f.rows[i]);
    }
    f.is_usable = dvec3_length(y) > 0.5;
    return f;
}

AFSM_INLINE fvec3 outline_rotate(const outline_frame *f, dvec3 v)
{
    return fvec3_round(dvec3_make(dvec3_dot(fvec3_widen(f->rows[0]), v),
                                  dvec3_dot(fvec3_widen(f->rows[1]), v),
                                  dvec3_dot(fvec3_widen(f->rows[2]), v)));
}

AFSM_INLINE fvec3 outline_position(const outline_frame *f, const caster_space *casters, dvec3 p)
{
    return outline_rotate(f, dvec3_sub(dvec3_scale(dvec3_sub(p, casters->origin), casters->scale),
                                       fvec3_widen(f->anchor)));
}

AFSM_INLINE fvec3 outline_to_light(const outline_frame *f, const light_space *space, dvec3 p)
{
    return outline_rotate(
        f, dvec3_scale(dvec3_add_scaled(space->light_centre, p, -space->light_weight),
                       space->light_scale));
}

/* From the bounds of the points' positions and to_lights, and their largest ray_start tolerance. */
AFSM_INLINE void outline_frame_bound(outline_frame *f, const light_bound *light, tile_bounds points,
                                     tile_bounds to_lights, float tolerance)
{
    float nearest = to_lights.low.z - f->reach[2];
    float per_nearest = 1 / max_f(nearest, 1e-30F);
    const float low[2] = {to_lights.low.x, to_lights.low.y};
    const float high[2] = {to_lights.high.x, to_lights.high.y};
    float tilt[2];
    AFSM_UNROLL
    for (int i = 0; i < 2; i++) {
        tilt[i] = 1.001F * max_f(fabsf(low[i]), fabsf(high[i])) / max_f(to_lights.low.z, 1e-30F);
        f->width[i] = 2.1F * (f->reach[i] + tilt[i] * f->reach[2]) * per_nearest;
    }
    float widest = max_f(max_f(f->width[0], f->width[1]), max_f(tilt[0], tilt[1]) * 1e-3F);
    AFSM_UNROLL
    for (int i = 0; i < 2; i++) {
        f->width[i] = max_f(f->width[i], 0.1F * widest);
        f->slopes[i][0] = -tilt[i] - 0.501F * f->width[i];
        f->slopes[i][1] = tilt[i] + 0.501F * f->width[i];
    }
    float steepest = max_f(f->slopes[0][1], f->slopes[1][1]);
    f->slope_error = (1 + 3 * steepest) * per_nearest * f->norm *
                         (8 * FLOAT_ROUNDOFF * light->extent + light->slack) +
                     16 * FLOAT_ROUNDOFF * steepest * to_lights.high.z * per_nearest;
    f->points = points;
    f->tolerance = tolerance;
    f->slack = f->norm * FLOAT_ROUNDOFF * fvec3_max_norm(f->anchor) +
               4 * FLOAT_ROUNDOFF * max_f(fvec3_max_norm(points.low), fvec3_max_norm(points.high)) +
               TINY_LENGTH;
    f->is_usable = f->is_usable && nearest > 0.2F * to_lights.high.z && steepest < 2 &&
                   widest > 1e-6F && f->slope_error < 1e-4F * widest;
}

AFSM_INLINE outline_eye outline_eye_make(const outline_frame *f, wide3 position, wide3 to_light)
{
    outline_eye eye = {position,
                       to_light,
                       {to_light.x / to_light.z - 0.5F * f->width[0],
                        to_light.y / to_light.z - 0.5F * f->width[1]}};
    return eye;
}

/* The reference ray's direction in the world. */
AFSM_INLINE dvec3 outline_reference(const outline_frame *f, float shear_x, float shear_y)
{
    dvec3 z = fvec3_widen(f->rows[2]);
    return dvec3_cross(dvec3_add_scaled(fvec3_widen(f->rows[0]), z, -shear_x),
                       dvec3_add_scaled(fvec3_widen(f->rows[1]), z, -shear_y));
}

/* Side i of the volume that holds all rays is sign * coordinate - slope * z <= limit, for +x, -x,
 * +y and -y in turn. */
AFSM_INLINE float outline_side_slope(const outline_frame *f, int side)
{
    return side % 2 ? -f->slopes[side / 2][0] : f->slopes[side / 2][1];
}

AFSM_INLINE float outline_side_limit(const outline_frame *f, int side)
{
    const tile_bounds *b = &f->points;
    float across = side == 0   ? b->high.x
                   : side == 1 ? -b->low.x
                   : side == 2 ? b->high.y
                               : -b->low.y;
    return across - outline_side_slope(f, side) * b->low.z + 8 * f->slack;
}

/* That volume, for the boxes of the tree. Its last plane is left for the caller. */
AFSM_INLINE shaft_planes outline_planes(const outline_frame *f)
{
    shaft_planes planes;
    AFSM_UNROLL
    for (int i = 0; i < 6; i++) {
        fvec3 n = fvec3_scale(f->rows[2], i < 4 ? -outline_side_slope(f, i) : -1);
        planes.normal[i] = i < 4 ? fvec3_add_scaled(n, f->rows[i / 2], i % 2 ? -1.0F : 1.0F) : n;
        planes.limit[i] = (i < 4 ? outline_side_limit(f, i) : f->slack - f->points.low.z) +
                          fvec3_dot(planes.normal[i], f->anchor) + 32 * f->slack;
    }
    return planes;
}

/* Casters in the frame. */
typedef struct outline_triangle {
    wide3 corner[3];
    wide slack; /* of each coordinate, from any of the points */
} outline_triangle;

AFSM_INLINE outline_triangle outline_place(const outline_frame *f, const wide3 *corner)
{
    outline_triangle t;
    wide distance = wide_set(0);
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        wide3 local = wide3_sub(corner[i], wide3_set(f->anchor));
        t.corner[i] = wide3_rotate(f->rows, local);
        distance = wide_max(distance, wide3_max_norm(local));
    }
    /* One rounding each for the caster and the difference, three to turn it, and two to shear. */
    t.slack = wide_fma(distance, wide_set(7 * FLOAT_ROUNDOFF * f->norm), wide_set(f->slack));
    return t;
}

/* Whether the hull of some corners lies outside the volume. */
AFSM_INLINE wide_mask outline_misses(const outline_frame *f, wide3 a, wide3 b, wide3 c, wide slack)
{
    wide_mask outside = wide_less(wide_max3(a.z, b.z, c.z) + slack, wide_set(f->points.low.z));
    AFSM_UNROLL
    for (int side = 0; side < 4; side++) {
        wide slope = wide_set(-outline_side_slope(f, side));
        wide sign = wide_set(side % 2 ? -1.0F : 1.0F);
        wide past = wide_min3(wide_fma(a.z, slope, (side < 2 ? a.x : a.y) * sign),
                              wide_fma(b.z, slope, (side < 2 ? b.x : b.y) * sign),
                              wide_fma(c.z, slope, (side < 2 ? c.x : c.y) * sign));
        outside |=
            wide_less(wide_fma(slack, wide_set(4), wide_set(outline_side_limit(f, side))), past);
    }
    return outside;
}

/* Every reference ray has coordinate - slope * z <= limit. */
AFSM_INLINE void outline_reference_side(const outline_frame *f, int axis, float *slope,
                                        float *limit)
{
    *slope = f->slopes[axis][1] - 0.999F * f->width[axis];
    *limit = (axis ? f->points.high.y : f->points.high.x) -
             min_f(*slope * f->points.low.z, *slope * f->points.high.z) + 8 * f->slack;
}

/* A box past this meets no reference ray. */
AFSM_INLINE depth_cut outline_reference_bound(const outline_frame *f, int axis)
{
    float slope = 0;
    float limit = 0;
    outline_reference_side(f, axis, &slope, &limit);
    depth_cut bound = {fvec3_sub(fvec3_scale(f->rows[2], slope), f->rows[axis]), 0};
    bound.limit = fvec3_dot(bound.normal, f->anchor) - limit - 32 * f->slack;
    return bound;
}

/* Around the points, in caster space, and wider by their tolerance. */
AFSM_INLINE void outline_ball(const outline_frame *f, fvec3 *centre, float *radius)
{
    fvec3 half = fvec3_scale(fvec3_sub(f->points.high, f->points.low), 0.5F);
    fvec3 middle = fvec3_add_scaled(f->points.low, half, 1);
    *centre = fvec3_add_scaled(
        fvec3_add_scaled(fvec3_add_scaled(f->anchor, f->rows[0], middle.x), f->rows[1], middle.y),
        f->rows[2], middle.z);
    *radius = 1.001F * sqrtf(fvec3_dot(half, half)) + 32 * f->slack + 2 * f->tolerance;
}

/* Whether a caster may meet some point's reference ray. */
AFSM_INLINE wide_mask outline_meets_references(const outline_frame *f, const outline_triangle *t)
{
    wide_mask outside = wide_mask_from_bits(0);
    AFSM_UNROLL
    for (int axis = 0; axis < 2; axis++) {
        float slope = 0;
        float limit = 0;
        outline_reference_side(f, axis, &slope, &limit);
        wide past[3];
        AFSM_UNROLL
        for (int i = 0; i < 3; i++)
            past[i] =
                wide_fma(t->corner[i].z, wide_set(-slope), axis ? t->corner[i].y : t->corner[i].x);
        outside |= wide_less(wide_fma(t->slack, wide_set(4), wide_set(limit)),
                             wide_min3(past[0], past[1], past[2]));
    }
    return wide_not(outside);
}

/* A caster's plane. A point's caster_side is the sign of offset - normal . position, if that is
 * beyond the error. */
typedef struct outline_plane {
    wide3 normal;
    wide offset, error;
} outline_plane;

AFSM_INLINE outline_plane outline_plane_make(const outline_frame *f, const outline_triangle *t,
                                             float roundoff)
{
    wide3 first = wide3_sub(t->corner[1], t->corner[0]);
    wide3 second = wide3_sub(t->corner[2], t->corner[0]);
    wide size =
        wide_fma(t->slack, wide_set(2), wide_max(wide3_max_norm(first), wide3_max_norm(second)));
    wide distance = wide3_sum_norm(t->corner[0]) +
                    (fvec3_sum_norm(f->points.low) + fvec3_sum_norm(f->points.high));
    outline_plane plane;
    plane.normal = wide3_cross(first, second);
    plane.offset = wide3_dot(plane.normal, t->corner[0]);
    /* The frame is turned, which can lengthen the norms that caster_side takes by the root of 3. */
    wide granted =
        wide_fma(size, wide_set(8 * POINT_ROUNDINGS * roundoff), wide_set(2 * f->tolerance)) +
        t->slack;
    wide normal_error = size * wide_fma(size, wide_set(12 * FLOAT_ROUNDOFF), t->slack * 8.0F);
    plane.error =
        wide_fma(granted, wide_fma(normal_error, wide_set(3), wide3_sum_norm(plane.normal)),
                 wide_fma(normal_error, distance, wide_set(TINY_PRODUCT)));
    return plane;
}

/* Which planes have all of the points on side 1, and which on side -1. */
AFSM_INLINE void outline_sides(const outline_frame *f, const outline_plane *plane,
                               wide_mask *all_front, wide_mask *all_back)
{
    fvec3 half = fvec3_scale(fvec3_sub(f->points.high, f->points.low), 0.5F);
    wide3 n = plane->normal;
    wide height = plane->offset - wide3_dot(n, wide3_set(fvec3_add_scaled(f->points.low, half, 1)));
    wide spread = plane->error + wide3_dot(wide3_make(wide_abs(n.x), wide_abs(n.y), wide_abs(n.z)),
                                           wide3_set(half));
    *all_front = wide_less(spread, height);
    *all_back = wide_less(height, -spread);
}

/* A corner as a point sees it: the reference ray is the z axis. */
AFSM_INLINE wide3 outline_see(const outline_eye *eye, wide3 corner)
{
    wide3 v = wide3_sub(corner, eye->position);
    return wide3_make(wide_fma(-eye->shear[0], v.z, v.x), wide_fma(-eye->shear[1], v.z, v.y), v.z);
}

/* The error of such a corner, from its outline_triangle's. */
AFSM_INLINE wide outline_seen_slack(const outline_frame *f, wide slack)
{
    return slack * (1 + 1.5F * max_f(f->slopes[0][1], f->slopes[1][1]));
}

AFSM_INLINE wide across_size(wide3 a, wide3 b)
{
    return wide_max(wide_max(wide_abs(a.x), wide_abs(a.y)), wide_max(wide_abs(b.x), wide_abs(b.y)));
}

/* The orientation of an edge and the reference ray, and its error. */
AFSM_INLINE wide edge_turn(wide3 a, wide3 b, wide slack, wide *error)
{
    wide size = across_size(a, b);
    *error = wide_fma(size + slack, wide_fma(size, wide_set(8 * FLOAT_ROUNDOFF), slack * 4.0F),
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

/* Of a sample's angle. No sample is nearer the reference than a fortieth of the window. */
AFSM_INLINE float outline_angle_error(const outline_frame *f)
{
    return 2 * RECIPROCAL_ERROR + 128 * f->slope_error / (f->width[0] + f->width[1]);
}

AFSM_INLINE wide_mask edge_is_out_of_view(const outline_frame *f, wide3 a, wide3 b, wide slack)
{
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
    wide side_error = wide_fma(slack, wide_set(2 * window),
                               size * (2 * f->slope_error + 8 * FLOAT_ROUNDOFF * window));
    wide steepness = wide_abs(normal.x) + wide_abs(normal.y);
    wide reach = wide_fma(depth + size, wide_set(window), size);
    wide rounding =
        wide_fma(wide3_max_norm(along), reach * (16 * FLOAT_ROUNDOFF), steepness * f->slope_error);
    /* The corners' errors tilt the edge's plane, which matters far from a short edge. But one that
     * is clear of the point and of the reference only borders the wedge between its own ends. That
     * takes floats to agree with `turn`: an edge shorter than its error may point anywhere. */
    wide nearest = wide_min(a.z, b.z) - slack;
    wide per_nearest = wide_reciprocal(wide_max(nearest, slack));
    wide by_ends =
        wide_fma(steepness * 1.01F, slack * per_nearest * wide_fma(size, per_nearest, wide_set(1)),
                 rounding);
    wide_mask is_clear = wide_less(slack, nearest) & wide_less(by_ends * 2.0F, turn * normal.z);
    wide edge_error = wide_select(is_clear, by_ends, wide_fma(slack * 4.0F, reach, rounding));
    wide per_side = turn * wide_reciprocal(wide_fma(side_error, wide_set(1.01F), wide_set(1e-30F)));
    wide per_edge =
        -turn * wide_reciprocal(wide_fma(edge_error, wide_set(1.01F), wide_set(1e-30F)));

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
