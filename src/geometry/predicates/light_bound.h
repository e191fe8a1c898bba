/* The volume around a light's samples, and where a plane leaves it. */
#ifndef AFSM_GEOMETRY_PREDICATES_LIGHT_BOUND_H
#define AFSM_GEOMETRY_PREDICATES_LIGHT_BOUND_H

#include "base/simd.h"

/* The most samples that one pass takes. */
#define PASS_SAMPLES 1024U
/* Neighbouring samples are tested together, this many at a time. */
#define GROUP_SAMPLES 16U

/* Sample j lies at centre + sum of axes[i] * t[j][i], where the pattern t fills the cube +-1 and
 * the ball of `radius`. Spheres and disks are bounded tightly by the ball; boxes and rectangles
 * by the cube. Moving the light changes this struct, never the pattern or its plane table. */
typedef struct light_pose {
    dvec3 centre;
    dvec3 axes[3];
    double w;           /* 1 when the samples are positions, 0 when they are directions */
    aabb64 box;         /* around the samples */
    double error_bound; /* one rounding of a sample's position */
    /* For sample_error. A shape's samples carry the rounding of its largest numbers, and the
     * caller's own that of their format, before they were moved by `move`. */
    double least_magnitude;
    double own_roundoff;
    dvec3 move;
    float radius;
} light_pose;

AFSM_INLINE double pose_extent(const light_pose *pose)
{
    return dvec3_sum_norm(pose->axes[0]) + dvec3_sum_norm(pose->axes[1]) +
           dvec3_sum_norm(pose->axes[2]);
}

/* A pose's axes in scaled floats. */
typedef struct light_bound {
    fvec3 axes[3];
    float radius;
    float extent;      /* the sum of the axes' sum norms */
    float error_bound; /* how far rounding may have put a sample outside, per axis */
} light_bound;

/* A plane in the pattern's space: a sample is on its inner side when offset + slope . t > 0. */
typedef struct light_plane {
    simd3 slope;
    simd offset;
} light_plane;

/* Of a sample's height over a plane, as a share of the normal's max norm times light_span. The
 * normal has 3 roundings behind it. The vector to the sample has 3, from the light's axes, the
 * pattern and the centre, and the two dot products 3 each: 12 in all. */
#define PLANE_ERROR ROUNDINGS(14)

/* Bounds the sum norm of the vector to any sample. The samples' own error bound moves a plane by
 * its normal's sum norm, which is at most 6 times the length that PLANE_ERROR or more is multiplied
 * by.
 */
AFSM_INLINE float light_span_of_offsets(const light_bound *light)
{
    return light->extent + light->error_bound * (6 / PLANE_ERROR);
}

AFSM_INLINE simd light_span(const light_bound *light, simd3 to_light)
{
    return simd3_sum_norm(to_light) + light_span_of_offsets(light);
}

AFSM_INLINE simd plane_at(simd3 normal, simd offset, simd3 at)
{
    return simd_fma(normal.z, at.z, simd_fma(normal.y, at.y, simd_fma(normal.x, at.x, offset)));
}

AFSM_INLINE simd light_plane_at(light_plane plane, simd3 t)
{
    return plane_at(plane.slope, plane.offset, t);
}

/* The plane with this normal through a point, from which the light's centre is at `to_light`. */
AFSM_INLINE light_plane light_plane_make(const light_bound *light, simd3 normal, simd3 to_light)
{
    light_plane plane = {simd3_rotate(light->axes, normal), simd3_dot(normal, to_light)};
    return plane;
}

/* From the light's centre to the sample `t`. */
AFSM_INLINE fvec3 light_offset(const light_bound *light, fvec3 t)
{
    const fvec3 *a = light->axes;
    return fvec3_make(fvec3_dot(fvec3_make(a[0].x, a[1].x, a[2].x), t),
                      fvec3_dot(fvec3_make(a[0].y, a[1].y, a[2].y), t),
                      fvec3_dot(fvec3_make(a[0].z, a[1].z, a[2].z), t));
}

/* An upper bound of an offset's length. */
AFSM_INLINE float offset_radius(fvec3 offset)
{
    return ROUND_UP(4) * sqrtf(fvec3_dot(offset, offset)) + TINY_LENGTH;
}

/* The most that the light reaches from its centre along a vector. */
AFSM_INLINE float light_reach(const light_bound *light, fvec3 along)
{
    fvec3 slope = fvec3_make(fvec3_dot(light->axes[0], along), fvec3_dot(light->axes[1], along),
                             fvec3_dot(light->axes[2], along));
    return min_f(fvec3_sum_norm(slope), light->radius * sqrtf(fvec3_dot(slope, slope))) +
           light->error_bound * fvec3_sum_norm(along);
}

/* Bounds the samples' offsets along each axis of the world, rounded as they are. */
AFSM_INLINE fvec3 light_reach_by_axis(const light_bound *light)
{
    return fvec3_scale(fvec3_make(light_reach(light, fvec3_make(1, 0, 0)),
                                  light_reach(light, fvec3_make(0, 1, 0)),
                                  light_reach(light, fvec3_make(0, 0, 1))),
                       ROUND_UP(16));
}

/* Whether every sample is on the same side of the plane as the centre, by more than `error`. */
AFSM_INLINE simd_mask light_misses_plane(const light_bound *light, light_plane plane, simd error)
{
    /* Squares spare the square root. One that underflows must not pass for zero. */
    simd clearance = simd_max(simd_abs(plane.offset) - error, simd_set(0));
    simd ball = simd_fma(simd3_dot(plane.slope, plane.slope),
                         simd_set(light->radius * light->radius), simd_set(TINY_PRODUCT));
    return simd_less(simd3_sum_norm(plane.slope), clearance) |
           simd_less(ball, clearance * clearance);
}

#endif
