/* A bounding volume of a light's samples, and tests of planes against it. */
#ifndef AFSM_GEOMETRY_PREDICATES_LIGHT_BOUND_H
#define AFSM_GEOMETRY_PREDICATES_LIGHT_BOUND_H

#include "base/simd.h"

/* The most samples in one pass. A light with more is processed in several passes. */
#define PASS_SAMPLES 1024U
/* The number of samples in a group: neighbours on the light, which are tested together. */
#define GROUP_SAMPLES 16U

/* Where a light is. Sample j lies at centre + the sum of axes[i] * t[j][i]. The coordinates t are
 * the pattern, which lies within both the cube [-1, 1]^3 and the ball of `radius`. The ball bounds
 * spheres and disks tightly, and the cube bounds boxes and rectangles. Moving the light changes
 * this struct, but never the pattern or its plane table. */
typedef struct light_pose {
    dvec3 centre;
    dvec3 axes[3];
    double w;           /* 1 when the samples are positions, 0 when they are directions */
    aabb64 box;         /* the samples' bounding box */
    double error_bound; /* the size of one rounding of a sample's coordinates, as a length */
    /* For sample_rounding. Samples that afsm generates on a shape are as imprecise as the light's
     * largest coordinate, `least_magnitude`. Samples that the caller gives were rounded in the
     * caller's format, of unit roundoff `own_roundoff`, and then translated by `move`. */
    double least_magnitude;
    double own_roundoff;
    dvec3 move;
    float radius;
} light_pose;

/* Bounds the sum norm of any sample's offset from the centre. */
AFSM_INLINE double pose_extent(const light_pose *pose)
{
    return dvec3_sum_norm(pose->axes[0]) + dvec3_sum_norm(pose->axes[1]) +
           dvec3_sum_norm(pose->axes[2]);
}

/* A light_pose's axes in floats, scaled by light space's light_scale. */
typedef struct light_bound {
    fvec3 axes[3];
    float radius;
    float extent; /* the sum of the axes' sum norms */
    /* Per axis, how far a true sample may be from where the pattern puts it. */
    float error_bound;
} light_bound;

/* A plane in the pattern's coordinates. Sample t is on its inner side if offset + slope . t > 0. */
typedef struct light_plane {
    simd3 slope;
    simd offset;
} light_plane;

/* Bounds the error of a sample's height n . d over a plane, where d leads from a point of the plane
 * to the sample:
 *
 *     |computed - exact| <= PLANE_ERROR |n| light_span.
 *
 * The normal n may have 3 roundings. The vector d has 3, one each from the light's axes, the
 * pattern and the centre. The two dot products, into the pattern's coordinates and then with t,
 * have 3 each. That makes 12, and 2 are a margin. */
#define PLANE_ERROR ROUNDINGS(14)

/* The part of light_span that does not depend on the point.
 *
 * The second term makes every bound of the form k L light_span, with k >= PLANE_ERROR, cover the
 * samples' own error too. That error changes a height by at most |n|_1 error_bound, and the term
 * adds at least 6 L error_bound. So callers must have |n|_1 <= 6 L. */
AFSM_INLINE float light_span_of_offsets(const light_bound *light)
{
    return light->extent + light->error_bound * (6 / PLANE_ERROR);
}

/* Bounds the sum norm of the vector from a point to any sample. `to_light` leads from the point to
 * the light's centre. */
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

/* The plane with this normal through a point, in the pattern's coordinates. `to_light` leads from
 * that point to the light's centre. */
AFSM_INLINE light_plane light_plane_make(const light_bound *light, simd3 normal, simd3 to_light)
{
    light_plane plane = {simd3_rotate(light->axes, normal), simd3_dot(normal, to_light)};
    return plane;
}

/* A sample's offset: the vector from the light's centre to the sample with pattern coordinates
 * `t`. */
AFSM_INLINE fvec3 light_offset(const light_bound *light, fvec3 t)
{
    const fvec3 *a = light->axes;
    return fvec3_make(fvec3_dot(fvec3_make(a[0].x, a[1].x, a[2].x), t),
                      fvec3_dot(fvec3_make(a[0].y, a[1].y, a[2].y), t),
                      fvec3_dot(fvec3_make(a[0].z, a[1].z, a[2].z), t));
}

/* An upper bound of an offset's Euclidean length. */
AFSM_INLINE float offset_radius(fvec3 offset)
{
    return ROUND_UP(4) * sqrtf(fvec3_dot(offset, offset)) + TINY_LENGTH;
}

/* An upper bound of offset . along over all samples. It is the lesser of the support functions of
 * the cube and the ball, plus the samples' error. */
AFSM_INLINE float light_reach(const light_bound *light, fvec3 along)
{
    fvec3 slope = fvec3_make(fvec3_dot(light->axes[0], along), fvec3_dot(light->axes[1], along),
                             fvec3_dot(light->axes[2], along));
    return min_f(fvec3_sum_norm(slope), light->radius * sqrtf(fvec3_dot(slope, slope))) +
           light->error_bound * fvec3_sum_norm(along);
}

/* Bounds the magnitude of the samples' offsets along each axis, as light_offset computes them. */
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
    /* The ball's test compares squares, to avoid a square root. TINY_PRODUCT keeps a square that
     * underflows from passing for zero. */
    simd clearance = simd_max(simd_abs(plane.offset) - error, simd_set(0));
    simd ball = simd_fma(simd3_dot(plane.slope, plane.slope),
                         simd_set(light->radius * light->radius), simd_set(TINY_PRODUCT));
    return simd_less(simd3_sum_norm(plane.slope), clearance) |
           simd_less(ball, clearance * clearance);
}

#endif
