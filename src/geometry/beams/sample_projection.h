/* The filter of beams on the CPU (beam.h): one sample's hard shadow of a leaf, on points that
 * are all farther from the light than the leaf is. Casters and points are projected from the
 * sample onto a plane among the points, where the test is a 2D point-in-triangle test. Detail
 * near the light is magnified there, so each projected triangle serves many points.
 *
 * Coordinates are in the units of caster space, from an anchor at the centre of the points' box.
 * The axes are permuted so that z is the rays' dominant axis, and increases towards the light. A
 * position then projects to
 *
 *     (X, Y) = ((x, y) - z slope) / W,   with W = 1 - z closeness.
 *
 * W is 1 at the anchor and 0 at the sample, and 1 / W is called the scale. Error bounds use the
 * notation of base/rounding.h. */
#ifndef AFSM_GEOMETRY_BEAMS_SAMPLE_PROJECTION_H
#define AFSM_GEOMETRY_BEAMS_SAMPLE_PROJECTION_H

#include "geometry/beams/beam.h"

/* A sample is usable as a centre of projection if its slopes are below STEEPEST_SLOPE, the z of
 * its direction is above LEAST_RISE times that of the light's centre, and every point has |z|
 * closeness < DEEPEST_POINT. */
#define STEEPEST_SLOPE 4.0F
#define LEAST_RISE 0.1F
#define DEEPEST_POINT 0.4F
/* W suffers cancellation near the sample. It is used only where its relative error is below
 * DEPTH_SHARE from the error of z, and below DIRECTION_SHARE from that of the direction. There
 * W > DIRECTION_SHARE too, so its own 4 roundings add less than a quarter of DIRECTION_SHARE. */
#define DEPTH_SHARE 1e-4F
#define DIRECTION_SHARE 1e-3F
/* Bounds the relative error of a scale from simd_reciprocal: the sum of those three, and its
 * own. */
#define SCALE_ERROR (RECIPROCAL_ERROR + 2 * DIRECTION_SHARE)

/* The coordinates that a tile's projections share. */
typedef struct projection_frame {
    dvec3 origin;  /* the anchor, in the world */
    uint32_t axis; /* the axis of caster space that becomes z */
    float rise;    /* 1 or -1: the sign of the direction to the light along that axis */
    /* The anchor in caster space, and the direction from it to the light's centre, both after
     * projection_turn. */
    fvec3 anchor, to_light;
} projection_frame;

/* Permutes a vector from the axes of caster space to the frame's. */
AFSM_INLINE fvec3 projection_turn(const projection_frame *f, fvec3 v)
{
    return f->axis == 0   ? fvec3_make(v.y, v.z, f->rise * v.x)
           : f->axis == 1 ? fvec3_make(v.z, v.x, f->rise * v.y)
                          : fvec3_make(v.x, v.y, f->rise * v.z);
}

/* `starts` bounds the points, in caster space. */
AFSM_INLINE projection_frame projection_frame_make(const light_space *space,
                                                   const caster_space *casters, aabb starts)
{
    projection_frame f;
    f.origin =
        dvec3_add_scaled(casters->origin, fvec3_widen(fvec3_add_scaled(starts.low, starts.high, 1)),
                         0.5 / casters->scale);
    fvec3 to_light = light_space_to_light(space, f.origin);
    fvec3 size = fvec3_abs(to_light);
    f.axis = size.x > max_f(size.y, size.z) ? 0 : size.y > size.z ? 1 : 2;
    f.rise = 1;
    f.rise = projection_turn(&f, to_light).z < 0 ? -1 : 1;
    f.anchor = projection_turn(&f, fvec3_local(f.origin, casters->origin, casters->scale));
    f.to_light = projection_turn(&f, to_light);
    return f;
}

/* The projections from a vector of samples. */
typedef struct sample_projection {
    simd slope[2];  /* x / z and y / z of the direction from the anchor to the sample */
    simd closeness; /* one over the sample's z; 0 at infinity */
} sample_projection;

/* Bounds that hold for all of a tile's usable samples. */
typedef struct projection_space {
    aabb points;           /* in the frame */
    float anchor_size;     /* the anchor's max norm in caster space */
    float steepest;        /* 1 + the largest slope */
    float direction_error; /* bounds a direction's error per axis, as a share of its z */
    float tolerance;       /* the largest ray_tolerance of any point */
} projection_space;

/* `slope` is the samples' largest slope, and `rise` the least z of their directions. */
AFSM_INLINE projection_space projection_space_make(const projection_frame *f,
                                                   const light_bound *light, aabb points,
                                                   float slope, float rise, float tolerance)
{
    /* A direction is to_light + offset. The offset has 5 roundings of the extent, for which 8
     * are allowed, and to_light has 1 of its largest component. Per axis,
     *
     *     |computed - exact| <= 8 u extent + u to_light.z + error_bound.
     *
     * The rounding of the sum is relative, and is counted among the slope's. */
    projection_space space = {
        points, fvec3_max_norm(f->anchor), 1 + slope,
        (ROUNDINGS(8) * light->extent + ROUNDINGS(1) * f->to_light.z + light->error_bound) / rise,
        tolerance};
    return space;
}

/* `direction` leads from the anchor to the sample, in the frame. `is_usable` is cleared for a
 * sample that is beside the points, or among them. */
AFSM_INLINE sample_projection sample_projection_make(const projection_frame *f, const aabb *points,
                                                     simd3 direction, float inv_length,
                                                     simd_mask *is_usable)
{
    float least_rise = max_f(LEAST_RISE * f->to_light.z, LEAST_DIRECTION);
    simd inv_rise = 1.0F / simd_max(direction.z, simd_set(least_rise));
    sample_projection s = {{direction.x * inv_rise, direction.y * inv_rise}, inv_rise * inv_length};
    *is_usable =
        simd_less(simd_set(least_rise), direction.z) &
        simd_less(simd_max(simd_abs(s.slope[0]), simd_abs(s.slope[1])), simd_set(STEEPEST_SLOPE)) &
        simd_less(s.closeness * max_f(-points->low.z, points->high.z), simd_set(DEEPEST_POINT));
    return s;
}

AFSM_INLINE void project_from_sample(const sample_projection *s, simd3 p, simd *x, simd *y)
{
    simd scale = simd_fine_reciprocal(simd_fma(-p.z, s->closeness, simd_set(1)));
    *x = simd_fma(-p.z, s->slope[0], p.x) * scale;
    *y = simd_fma(-p.z, s->slope[1], p.y) * scale;
}

/* Bounds on the error of a corner plus that of a point, for casters within `distance` of the
 * anchor. */
typedef struct projection_errors {
    float across; /* of x - z slope, before the division by W */
    float depth;  /* of z */
} projection_errors;

AFSM_INLINE projection_errors projection_errors_make(const projection_space *space, float distance)
{
    distance += max_f(fvec3_max_norm(space->points.low), fvec3_max_norm(space->points.high));
    /* Let A be the anchor's size, and D the caster's distance plus the points'. A corner is
     * rounded in caster space, which costs u (A + D), and so is the anchor, which costs u A.
     * Their difference and a point are rounded once each. So per axis
     *
     *     |computed - exact| <= 2 u A + 4 u D = depth.
     *
     * In x - z slope that counts 1 + slope times. A slope also has the direction's error and 4
     * roundings, which are multiplied by |z| <= D. So
     *
     *     |computed - exact| <= (1 + slope) (depth + (direction_error + 4 u) D) = across. */
    float depth = ROUNDINGS(2) * space->anchor_size + ROUNDINGS(4) * distance + TINY_LENGTH;
    projection_errors errors = {
        space->steepest * (depth + (space->direction_error + ROUNDINGS(4)) * distance), depth};
    return errors;
}

typedef struct projection_box {
    simd3 centre, half;
} projection_box;

/* `a` and `b` are a box's low and high corners after projection_turn, which may have swapped
 * their order in z. */
AFSM_INLINE projection_box projection_box_make(simd3 a, simd3 b)
{
    simd3 half = simd3_scale(simd3_sub(b, a), simd_set(0.5F));
    projection_box box = {simd3_add(a, half), {half.x, half.y, simd_abs(half.z)}};
    return box;
}

/* The rectangle that holds a box's shadow, with margins. The fields mean something only where
 * `is_usable` is set, which needs the box to end well before the sample. */
typedef struct projection_bounds {
    simd low[2], high[2];
    simd error;     /* bounds the error of a projected corner plus that of a projected point */
    simd shrinking; /* the box's largest W over the cube of its least: see projection_edges_make */
    simd_mask is_usable;
} projection_bounds;

AFSM_INLINE projection_bounds projection_bounds_make(const projection_space *space,
                                                     const projection_errors *errors,
                                                     const sample_projection *s,
                                                     const projection_box *box)
{
    simd least = simd_fma(-(box->centre.z + box->half.z), s->closeness, simd_set(1));
    simd most = simd_fma(box->half.z - box->centre.z, s->closeness, simd_set(1));
    simd scales[2] = {simd_reciprocal(most), simd_reciprocal(least)};
    projection_bounds b;
    b.is_usable = simd_less(
        simd_fma(s->closeness,
                 simd_set(errors->depth / DEPTH_SHARE + 2 * TOUCH_REACH * space->tolerance),
                 simd_set(DIRECTION_SHARE + space->direction_error / DIRECTION_SHARE)),
        least);
    simd reach = simd_set(0);
    AFSM_UNROLL
    for (int axis = 0; axis < 2; axis++) {
        simd middle =
            simd_fma(-box->centre.z, s->slope[axis], axis ? box->centre.y : box->centre.x);
        simd half =
            simd_fma(box->half.z, simd_abs(s->slope[axis]), axis ? box->half.y : box->half.x);
        b.low[axis] = simd_min((middle - half) * scales[0], (middle - half) * scales[1]);
        b.high[axis] = simd_max((middle + half) * scales[0], (middle + half) * scales[1]);
        reach = simd_max3(reach, -b.low[axis], b.high[axis]);
    }
    /* `reach` bounds |X| and |Y|. The error of z changes W by closeness times `depth`. A
     * projection has 7 roundings: 1 in W, 4 in its reciprocal, and 2 more. A point and a corner
     * make 14, the barycentric weights add 8, and 2 are a margin. So
     *
     *     |computed - exact| <= (across + reach (closeness depth + 24 u)) scale.
     *
     * The rough scale is in this twice, since `reach` holds it too. */
    b.error =
        simd_fma(reach, simd_fma(s->closeness, simd_set(errors->depth), simd_set(ROUNDINGS(24))),
                 simd_set(errors->across)) *
        (scales[1] * (1 + 3 * SCALE_ERROR));
    /* The margin has one error for the box, one for a point and one to spare, and covers the
     * rough reciprocal. */
    simd margin = simd_fma(reach, simd_set(2 * RECIPROCAL_ERROR), b.error * 3.0F);
    AFSM_UNROLL
    for (int axis = 0; axis < 2; axis++) {
        b.low[axis] -= margin;
        b.high[axis] += margin;
    }
    b.shrinking = (most * scales[1]) * (scales[1] * scales[1]);
    return b;
}

/* Whether projected points lie in the rectangle of a projection_bounds. */
AFSM_INLINE simd_mask projection_bounds_hold(const simd *low, const simd *high, simd x, simd y)
{
    return simd_less_in(simd_less_in(simd_less_in(simd_less(low[0], x), x, high[0]), low[1], y), y,
                        high[1]);
}

/* A leaf's triangles in the frame. These values are the same for every sample. */
typedef struct projection_leaf {
    simd3 corner[3];
    /* Bounds the height n . (a - p) that caster_side takes for 0, divided by the gap in z to the
     * points. */
    simd in_plane;
} projection_leaf;

/* Sets `in_plane` from the corners, whose z exceeds that of every point by at least `gap`. */
AFSM_INLINE void projection_leaf_finish(projection_leaf *leaf, const projection_space *space,
                                        const projection_errors *errors, float gap, float roundoff)
{
    simd3 first = simd3_sub(leaf->corner[1], leaf->corner[0]);
    simd3 second = simd3_sub(leaf->corner[2], leaf->corner[0]);
    simd size = simd_max(simd3_max_norm(first), simd3_max_norm(second)) + 2 * errors->depth;
    /* The normal has 3 components of 2 products of 2 edges, and an edge is off by 2 depth. So
     *
     *     |computed - exact normal|_1 <= 24 size depth. */
    simd normal =
        simd_fma(size, simd_set(24 * errors->depth), simd3_sum_norm(simd3_cross(first, second)));
    simd plane_tolerance = simd_fma(size, simd_set(2 * POINT_ROUNDINGS * roundoff),
                                    simd_set(space->tolerance + errors->depth));
    /* `shrinking`, which this will be multiplied by, has the errors of 4 scales. Twice that is
     * allowed. */
    leaf->in_plane = normal * plane_tolerance * ((1 + 8 * SCALE_ERROR) / gap);
}

/* Projected triangles. Two unnormalised barycentric weights are the linear functions
 * x X + y Y + z of a projected point, and the third is `area` minus both. */
typedef struct projection_edges {
    simd3 weights[2];
    simd area; /* twice the projected area */
    /* The triangle misses a point whose least weight is at most -error, and blocks one whose
     * least weight is above `enough`. */
    simd error, enough;
} projection_edges;

/* `error` and `shrinking` are from the projection_bounds of the leaf's box. An empty lane of the
 * leaf gives NaNs. */
AFSM_INLINE projection_edges projection_edges_make(const sample_projection *s,
                                                   const projection_leaf *leaf, simd error,
                                                   simd shrinking)
{
    simd x[3];
    simd y[3];
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        project_from_sample(s, leaf->corner[i], &x[i], &y[i]);
    simd first[2] = {x[1] - x[0], y[1] - y[0]};
    simd second[2] = {x[2] - x[0], y[2] - y[0]};
    simd area = simd_fma(first[0], second[1], -(first[1] * second[0]));
    projection_edges e;
    e.weights[0].x = simd_times_sign(second[1], area);
    e.weights[0].y = simd_times_sign(-second[0], area);
    e.weights[1].x = simd_times_sign(-first[1], area);
    e.weights[1].y = simd_times_sign(first[0], area);
    AFSM_UNROLL
    for (int i = 0; i < 2; i++)
        e.weights[i].z = -simd_fma(e.weights[i].x, x[0], e.weights[i].y * y[0]);
    e.area = simd_abs(area);
    e.error = simd_fma((simd_abs(first[0]) + simd_abs(first[1])) +
                           (simd_abs(second[0]) + simd_abs(second[1])),
                       error, simd_set(TINY_PRODUCT));
    /* To be blocked, a point must also be beyond its allowance of the triangle's plane. With W0,
     * W1 and W2 at the corners, and W at the crossing, its height is
     *
     *     |n . (a - p)| >= area gap W0 W1 W2 / W >= area gap / shrinking.
     *
     * The area is at least the least weight, so a weight above in_plane shrinking proves it. */
    e.enough = simd_fma(leaf->in_plane, shrinking, e.error);
    return e;
}

/* The least of the three weights at a projected point. It is positive inside the triangle. */
AFSM_INLINE simd projection_depth(const projection_edges *e, simd x, simd y)
{
    simd u = simd_fma(e->weights[0].x, x, simd_fma(e->weights[0].y, y, e->weights[0].z));
    simd v = simd_fma(e->weights[1].x, x, simd_fma(e->weights[1].y, y, e->weights[1].z));
    return simd_min3(u, v, e->area - u - v);
}

/* Whether no point of a box projects to between `low` and `high` along one axis. Both limits are
 * planes through the sample, so the test needs no division. */
AFSM_INLINE simd_mask projection_misses_box(const sample_projection *s, int axis, simd centre,
                                            simd half, simd centre_z, simd half_z, simd low,
                                            simd high)
{
    simd low_slope = simd_fma(-low, s->closeness, s->slope[axis]);
    simd high_slope = simd_fma(-high, s->closeness, s->slope[axis]);
    return simd_less(
               simd_fma(half_z, simd_abs(low_slope), simd_fma(-centre_z, low_slope, centre + half)),
               low) |
           simd_less(high, simd_fma(-half_z, simd_abs(high_slope),
                                    simd_fma(-centre_z, high_slope, centre - half)));
}

#endif
