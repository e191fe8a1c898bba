/* The frame in which a packet of neighbouring points counts silhouettes. silhouette.h explains the
 * method.
 *
 * The frame's z axis points at the light, and a ray is described by its slopes, x / z and y / z. A
 * point's window is a rectangle of slopes that holds all samples. It is centred on the light, and
 * the point's reference ray is its lowest corner. The tilt is the slope to the light's centre. */
#ifndef AFSM_GEOMETRY_SILHOUETTES_WINDOW_H
#define AFSM_GEOMETRY_SILHOUETTES_WINDOW_H

#include "geometry/fans/fan_origin.h"
#include "geometry/light/cut.h"

/* A window's width, in units of the most that a sample's slope differs from the centre's. That
 * leaves 0.05 on each side, so every sample is at least 1/42 of the width from the border. */
#define WINDOW_REACHES 2.1F
/* A window's wider side is at least LEAST_WINDOW_PER_TILT times the tilt, and its narrower side at
 * least LEAST_WINDOW_ASPECT times the wider. A frame is usable if a slope's error is below
 * MOST_SLOPE_ERROR times the wider side. That is about 1/24 of the border on the narrower. */
#define LEAST_WINDOW_PER_TILT 1e-3F
#define LEAST_WINDOW_ASPECT 0.1F
#define MOST_SLOPE_ERROR 1e-4F
/* The error bounds have three more conditions, without which a frame is not usable. Every sample's
 * z is at least NEAREST_SAMPLE times the centre's. No slope in a window exceeds STEEPEST_WINDOW.
 * And the wider side exceeds NARROWEST_WINDOW, so that its products do not underflow. */
#define NEAREST_SAMPLE 0.2F
#define STEEPEST_WINDOW 2
#define NARROWEST_WINDOW 1e-6F

/* A rotated frame in caster space. Its origin, `anchor`, is among a packet's points, and its z axis
 * points at the light. Nothing may be counted in a frame unless is_usable is set. */
typedef struct silhouette_frame {
    fvec3 anchor;
    fvec3 rows[3];
    float norm;     /* bounds the rows' sum norms */
    float reach[3]; /* the light's extent from its centre, along each row */
    /* Set by silhouette_frame_bound: */
    float width[2]; /* the size of every point's window, in slopes */
    /* Bounds the error of silhouette_slopes. */
    float slope_error;
    /* Bounds the points' positions in the frame. */
    aabb points;
    float slopes[2][2]; /* per axis, the least and greatest slope in any point's window */
    /* Bounds a position's error, except for the part that grows with its distance from the
     * anchor. */
    float error_bound;
    float tolerance; /* bounds the predicate's allowance for the points, as a distance */
    bool is_usable;
} silhouette_frame;

/* A point in the frame. The lanes hold one point, or one each. */
typedef struct silhouette_eye {
    simd3 position;
    simd3 to_light;
    simd shear[2]; /* the slopes of the reference ray */
} silhouette_eye;

/* Starts a frame at the world position `middle`. silhouette_frame_bound completes it. */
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
        /* The norm takes 2 roundings. The reach takes two dot products, a root and 2 more: under
         * 16. */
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

/* Completes a frame, given the bounds of the points' silhouette_position and silhouette_to_light,
 * and their largest ray_tolerance. */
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
        /* The tilt is rounded up for its 3 roundings. A sample's slope differs from that of the
         * centre by at most (reach + tilt * reach along z) / nearest. */
        tilt[i] = ROUND_UP(4) * max_f(fabsf(low[i]), fabsf(high[i])) /
                  max_f(to_lights.low.z, TINY_DIVISOR);
        f->width[i] = WINDOW_REACHES * (f->reach[i] + tilt[i] * f->reach[2]) * inv_nearest;
    }
    float widest =
        max_f(max_f(f->width[0], f->width[1]), max_f(tilt[0], tilt[1]) * LEAST_WINDOW_PER_TILT);
    AFSM_UNROLL
    for (int i = 0; i < 2; i++) {
        f->width[i] = max_f(f->width[i], LEAST_WINDOW_ASPECT * widest);
        /* The factor covers 2 roundings in a reference's slope, and 2 in this sum. */
        f->slopes[i][1] = ROUND_UP(4) * (tilt[i] + 0.5F * f->width[i]);
        f->slopes[i][0] = -f->slopes[i][1];
    }
    float steepest = max_f(f->slopes[0][1], f->slopes[1][1]);
    /* The error of a slope x / z has two terms:
     *
     *   1. A rotated offset is off by norm (8 u extent + error_bound) per axis. That changes the
     *      slope by (1 + slope) / nearest times as much, for which 1 + 3 steepest leaves room.
     *   2. The direction takes 2 roundings, the division 2 and the shear 1. Those are relative to
     *      the slope, and cancellation in z magnifies them by up to the centre's z / nearest. 16
     *      are allowed. */
    f->slope_error = (1 + 3 * steepest) * inv_nearest * f->norm *
                         (ROUNDINGS(8) * light->extent + light->error_bound) +
                     ROUNDINGS(16) * steepest * to_lights.high.z * inv_nearest;
    f->points = points;
    f->tolerance = tolerance;
    /* The first term is for a corner's rounding in caster space. The second is for a point's own
     * rounding, and 3 more as it is subtracted from a corner. */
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

/* The volume that holds all of the points' rays has four sides, for +x, -x, +y and -y in turn. The
 * inside of each has sign * coordinate - slope * z <= limit. */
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
    /* A point's error moves it across the side by (1 + slope) error_bound, which is under 3 error
     * bounds. Rounding this expression adds under 3 more, and 8 are allowed. */
    return across - silhouette_side_slope(f, side) * b->low.z + 8 * f->error_bound;
}

/* The volume of the points' rays in caster space, for culling BVH boxes. Planes 0 to 3 are its
 * sides, and plane 4 is behind the points. Plane 5 repeats that, for the caller to replace. */
AFSM_INLINE shaft_planes silhouette_planes(const silhouette_frame *f)
{
    shaft_planes planes;
    AFSM_UNROLL
    for (int i = 0; i < 6; i++) {
        fvec3 n = fvec3_scale(f->rows[2], i < 4 ? -silhouette_side_slope(f, i) : -1);
        planes.normal[i] = i < 4 ? fvec3_add_scaled(n, f->rows[i / 2], i % 2 ? -1.0F : 1.0F) : n;
        /* The normal takes 2 roundings and the dot product 3, with a sum norm under 3. So the limit
         * is off by at most 15 error bounds, and 32 are allowed. */
        planes.limit[i] = (i < 4 ? silhouette_side_limit(f, i) : f->error_bound - f->points.low.z) +
                          fvec3_dot(planes.normal[i], f->anchor) + 32 * f->error_bound;
    }
    return planes;
}

/* Finds a plane that has every point's reference ray on its inner side: coordinate - slope * z <=
 * limit. The margins here and in the next two functions are derived as in silhouette_side_limit and
 * silhouette_planes. */
AFSM_INLINE void silhouette_reference_side(const silhouette_frame *f, int axis, float *slope,
                                           float *limit)
{
    /* The difference cancels, so the 4 roundings of its operands are taken of the larger one. */
    *slope = ROUND_UP(4) * f->slopes[axis][1] - f->width[axis];
    *limit = (axis ? f->points.high.y : f->points.high.x) -
             min_f(*slope * f->points.low.z, *slope * f->points.high.z) + 8 * f->error_bound;
}

/* The plane of silhouette_reference_side in caster space. A box for which box_is_past_cut holds
 * meets no reference ray. */
AFSM_INLINE depth_cut silhouette_reference_bound(const silhouette_frame *f, int axis)
{
    float slope = 0;
    float limit = 0;
    silhouette_reference_side(f, axis, &slope, &limit);
    depth_cut bound = {fvec3_sub(fvec3_scale(f->rows[2], slope), f->rows[axis]), 0};
    bound.limit = fvec3_dot(bound.normal, f->anchor) - limit - 32 * f->error_bound;
    return bound;
}

/* A ball around the points, in caster space, widened by their allowance. */
AFSM_INLINE void silhouette_ball(const silhouette_frame *f, fvec3 *centre, float *radius)
{
    fvec3 half = fvec3_scale(fvec3_sub(f->points.high, f->points.low), 0.5F);
    fvec3 middle = fvec3_add_scaled(f->points.low, half, 1);
    *centre = fvec3_add_scaled(
        fvec3_add_scaled(fvec3_add_scaled(f->anchor, f->rows[0], middle.x), f->rows[1], middle.y),
        f->rows[2], middle.z);
    /* The length takes 4 roundings. The tolerance is per axis, so as a length it is up to sqrt(3)
     * times as much. */
    *radius = ROUND_UP(4) * sqrtf(fvec3_dot(half, half)) + 32 * f->error_bound + 2 * f->tolerance;
}

#endif
