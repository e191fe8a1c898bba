/* The frame that some neighbouring points count silhouettes in, and the window of slopes that
 * holds the light for each. silhouette.h explains the method. */
#ifndef AFSM_GEOMETRY_SILHOUETTES_WINDOW_H
#define AFSM_GEOMETRY_SILHOUETTES_WINDOW_H

#include "geometry/fans/fan_origin.h"
#include "geometry/light/cut.h"

/* The window of slopes is a little over twice the light's reach, so every sample is at least a 42nd
 * of it from each side. */
#define WINDOW_REACHES 2.1F
/* A window is widened to these shares of the tilt, and of its other side. A slope's error may be
 * this share of the wider side, which is a 24th of that margin on the narrower. */
#define LEAST_WINDOW_PER_TILT 1e-3F
#define LEAST_WINDOW_ASPECT 0.1F
#define MOST_SLOPE_ERROR 1e-4F
/* The bounds below also take no sample to be nearer than this share of the centre's distance, no
 * slope to be steeper than this, and no window so narrow that its products underflow. */
#define NEAREST_SAMPLE 0.2F
#define STEEPEST_WINDOW 2
#define NARROWEST_WINDOW 1e-6F

/* A frame in caster space, from among a packet's points, with z towards the light. */
typedef struct silhouette_frame {
    fvec3 anchor;
    fvec3 rows[3];
    float norm;     /* bounds the rows' sum norms */
    float reach[3]; /* of the light from its centre, along them */
    /* Set by silhouette_frame_bound: */
    float width[2]; /* of the window of slopes, from a point's reference, that holds the light */
    float slope_error;
    aabb points;
    float slopes[2][2]; /* per axis, the least and the most of any point's window */
    float error_bound;  /* the error of a position, but for its own distance */
    float tolerance;    /* at least caster_side's, as a distance */
    bool is_usable;
} silhouette_frame;

/* A point in the frame. The lanes hold one point, or one each. */
typedef struct silhouette_eye {
    simd3 position;
    simd3 to_light;
    simd shear[2]; /* the reference's slopes */
} silhouette_eye;

AFSM_INLINE silhouette_frame silhouette_frame_make(const light_space *space,
                                                   const caster_space *casters,
                                                   const light_view *view, dvec3 middle)
{
    silhouette_frame f;
    f.anchor = fvec3_local(middle, casters->origin, casters->scale);
    dvec3 z = dvec3_normalize(fvec3_widen(light_space_to_light(space, middle)));
    dvec3 y = dvec3_normalize(dvec3_cross(z, fvec3_widen(view->rows[0])));
    f.rows[0] = fvec3_round(dvec3_cross(y, z));
    f.rows[1] = fvec3_round(y);
    f.rows[2] = fvec3_round(z);
    f.norm = 0;
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        /* Two sums; and two dot products, a root and two more. */
        f.norm = max_f(f.norm, ROUND_UP(2) * fvec3_sum_norm(f.rows[i]));
        f.reach[i] = ROUND_UP(16) * light_reach(&space->light, f.rows[i]);
    }
    f.is_usable = dvec3_length(y) > 0.5;
    return f;
}

AFSM_INLINE fvec3 silhouette_rotate(const silhouette_frame *f, dvec3 v)
{
    return fvec3_round(dvec3_make(dvec3_dot(fvec3_widen(f->rows[0]), v),
                                  dvec3_dot(fvec3_widen(f->rows[1]), v),
                                  dvec3_dot(fvec3_widen(f->rows[2]), v)));
}

AFSM_INLINE fvec3 silhouette_position(const silhouette_frame *f, const caster_space *casters,
                                      dvec3 p)
{
    return silhouette_rotate(f,
                             dvec3_sub(dvec3_scale(dvec3_sub(p, casters->origin), casters->scale),
                                       fvec3_widen(f->anchor)));
}

AFSM_INLINE fvec3 silhouette_to_light(const silhouette_frame *f, const light_space *space, dvec3 p)
{
    return silhouette_rotate(f,
                             dvec3_scale(dvec3_add_scaled(space->light_centre, p, -space->centre_w),
                                         space->light_scale));
}

/* From the bounds of the points' positions and to_lights, and their largest ray_start tolerance. */
AFSM_INLINE void silhouette_frame_bound(silhouette_frame *f, const light_bound *light, aabb points,
                                        aabb to_lights, float tolerance)
{
    float nearest = to_lights.low.z - f->reach[2];
    float inv_nearest = 1 / max_f(nearest, TINY_DIVISOR);
    const float low[2] = {to_lights.low.x, to_lights.low.y};
    const float high[2] = {to_lights.high.x, to_lights.high.y};
    float tilt[2];
    AFSM_UNROLL
    for (int i = 0; i < 2; i++) {
        /* The slope to the light's centre, whose 3 roundings make it no less. A sample's slope is
         * within (reach + tilt * reach along z) / nearest of that. */
        tilt[i] = ROUND_UP(4) * max_f(fabsf(low[i]), fabsf(high[i])) /
                  max_f(to_lights.low.z, TINY_DIVISOR);
        f->width[i] = WINDOW_REACHES * (f->reach[i] + tilt[i] * f->reach[2]) * inv_nearest;
    }
    float widest =
        max_f(max_f(f->width[0], f->width[1]), max_f(tilt[0], tilt[1]) * LEAST_WINDOW_PER_TILT);
    AFSM_UNROLL
    for (int i = 0; i < 2; i++) {
        f->width[i] = max_f(f->width[i], LEAST_WINDOW_ASPECT * widest);
        /* A reference's slope takes 2 roundings, and this sum 2. */
        f->slopes[i][1] = ROUND_UP(4) * (tilt[i] + 0.5F * f->width[i]);
        f->slopes[i][0] = -f->slopes[i][1];
    }
    float steepest = max_f(f->slopes[0][1], f->slopes[1][1]);
    /* A turned offset is off by 8 roundings of the extent, and by its error bound. In x / z that
     * counts 1 + the slope times, which is doubled for the window's far side. The direction's own 2
     * roundings, the division's 2 and the shear's 1 are of the slope, and magnified as z cancels.
     */
    f->slope_error = (1 + 3 * steepest) * inv_nearest * f->norm *
                         (ROUNDINGS(8) * light->extent + light->error_bound) +
                     ROUNDINGS(16) * steepest * to_lights.high.z * inv_nearest;
    f->points = points;
    f->tolerance = tolerance;
    /* A corner's rounding in caster space; a point's own, and 3 as it is taken from a corner. */
    f->error_bound = f->norm * ROUNDINGS(1) * fvec3_max_norm(f->anchor) +
                     ROUNDINGS(4) * max_f(fvec3_max_norm(points.low), fvec3_max_norm(points.high)) +
                     TINY_LENGTH;
    f->is_usable = f->is_usable && nearest > NEAREST_SAMPLE * to_lights.high.z &&
                   steepest < STEEPEST_WINDOW && widest > NARROWEST_WINDOW &&
                   f->slope_error < MOST_SLOPE_ERROR * widest;
}

AFSM_INLINE silhouette_eye silhouette_eye_make(const silhouette_frame *f, simd3 position,
                                               simd3 to_light)
{
    silhouette_eye eye = {position,
                          to_light,
                          {to_light.x / to_light.z - 0.5F * f->width[0],
                           to_light.y / to_light.z - 0.5F * f->width[1]}};
    return eye;
}

/* The reference ray's direction in the world. */
AFSM_INLINE dvec3 silhouette_reference(const silhouette_frame *f, float shear_x, float shear_y)
{
    dvec3 z = fvec3_widen(f->rows[2]);
    return dvec3_cross(dvec3_add_scaled(fvec3_widen(f->rows[0]), z, -shear_x),
                       dvec3_add_scaled(fvec3_widen(f->rows[1]), z, -shear_y));
}

/* Side i of the volume that holds all rays is sign * coordinate - slope * z <= limit, for +x, -x,
 * +y and -y in turn. */
AFSM_INLINE float silhouette_side_slope(const silhouette_frame *f, int side)
{
    return side % 2 ? -f->slopes[side / 2][0] : f->slopes[side / 2][1];
}

AFSM_INLINE float silhouette_side_limit(const silhouette_frame *f, int side)
{
    const aabb *b = &f->points;
    float across = side == 0   ? b->high.x
                   : side == 1 ? -b->low.x
                   : side == 2 ? b->high.y
                               : -b->low.y;
    /* A point's error counts 1 + slope times, which is under 3, and rounding this adds under 3. */
    return across - silhouette_side_slope(f, side) * b->low.z + 8 * f->error_bound;
}

/* That volume, for the boxes of the tree. Its last plane is left for the caller. */
AFSM_INLINE shaft_planes silhouette_planes(const silhouette_frame *f)
{
    shaft_planes planes;
    AFSM_UNROLL
    for (int i = 0; i < 6; i++) {
        fvec3 n = fvec3_scale(f->rows[2], i < 4 ? -silhouette_side_slope(f, i) : -1);
        planes.normal[i] = i < 4 ? fvec3_add_scaled(n, f->rows[i / 2], i % 2 ? -1.0F : 1.0F) : n;
        /* The normal's 2 roundings and the product's 3, on a sum norm under 3: 15 error bounds. */
        planes.limit[i] = (i < 4 ? silhouette_side_limit(f, i) : f->error_bound - f->points.low.z) +
                          fvec3_dot(planes.normal[i], f->anchor) + 32 * f->error_bound;
    }
    return planes;
}

/* Every reference ray has coordinate - slope * z <= limit. The error bounds here and in the next
 * two functions are as in silhouette_side_limit and silhouette_planes. */
AFSM_INLINE void silhouette_reference_side(const silhouette_frame *f, int axis, float *slope,
                                           float *limit)
{
    /* The difference cancels, so the 4 roundings of both sides count as shares of the larger. */
    *slope = ROUND_UP(4) * f->slopes[axis][1] - f->width[axis];
    *limit = (axis ? f->points.high.y : f->points.high.x) -
             min_f(*slope * f->points.low.z, *slope * f->points.high.z) + 8 * f->error_bound;
}

/* A box past this meets no reference ray. */
AFSM_INLINE depth_cut silhouette_reference_bound(const silhouette_frame *f, int axis)
{
    float slope = 0;
    float limit = 0;
    silhouette_reference_side(f, axis, &slope, &limit);
    depth_cut bound = {fvec3_sub(fvec3_scale(f->rows[2], slope), f->rows[axis]), 0};
    bound.limit = fvec3_dot(bound.normal, f->anchor) - limit - 32 * f->error_bound;
    return bound;
}

/* Around the points, in caster space, and wider by their tolerance. */
AFSM_INLINE void silhouette_ball(const silhouette_frame *f, fvec3 *centre, float *radius)
{
    fvec3 half = fvec3_scale(fvec3_sub(f->points.high, f->points.low), 0.5F);
    fvec3 middle = fvec3_add_scaled(f->points.low, half, 1);
    *centre = fvec3_add_scaled(
        fvec3_add_scaled(fvec3_add_scaled(f->anchor, f->rows[0], middle.x), f->rows[1], middle.y),
        f->rows[2], middle.z);
    /* The root has 4 roundings. The tolerance is per axis, so up to the root of 3 as a distance. */
    *radius = ROUND_UP(4) * sqrtf(fvec3_dot(half, half)) + 32 * f->error_bound + 2 * f->tolerance;
}

#endif
