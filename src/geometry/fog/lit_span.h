/* The lit span of a view ray: the part that a spot light, a flat light or a light with a range
 * can reach. The steps of the scattering integral are spent on that part alone, so a narrow cone
 * gets as many as a light that shines all round.
 *
 * Coordinates are those of epipolar.h: the eye is at the origin and the light at
 * (light_distance, 0, 0). A point of the ray is t d, for a direction d of length 1. */
#ifndef AFSM_GEOMETRY_FOG_LIT_SPAN_H
#define AFSM_GEOMETRY_FOG_LIT_SPAN_H

#include "geometry/fog/epipolar.h"

/* A range of t. It is empty unless first < last. */
typedef struct lit_span {
    float first, last;
} lit_span;

/* Clips a span to the front of the plane through the light that has this normal. */
AFSM_INLINE lit_span clip_to_front(lit_span span, float light_distance, fvec3 d, fvec3 normal)
{
    float rate = fvec3_dot(d, normal);
    float offset = light_distance * normal.x;
    if (fabsf(rate) < 1e-20F)
        span.last = offset < 0 ? span.last : 0;
    else if (rate > 0)
        span.first = max_f(span.first, offset / rate);
    else
        span.last = min_f(span.last, offset / rate);
    return span;
}

/* Clips a span to a cone around `axis`, whose half-angle is under 90 degrees and has this
 * cosine.
 *
 * The ray comes nearest to the light at t = nearest, at a distance m. Let s = t - nearest, h be
 * the ray's height along the axis at s = 0, and rate = d . axis. A point is in the cone if
 *
 *     h + rate s >= cosine sqrt(m^2 + s^2).
 *
 * Squaring gives a quadratic with a = rate^2 - cosine^2, whose roots are
 *
 *     s = (-h rate +- root) / a,   with root = cosine sqrt(h^2 + a m^2).
 *
 * For a < 0 the ray enters the cone and leaves it. For a > 0 it runs within the cone's angle of the
 * axis, and one root is on the cone's mirror image. */
AFSM_INLINE lit_span clip_to_cone(lit_span span, float light_distance, fvec3 d, fvec3 axis,
                                  float cosine)
{
    float nearest = light_distance * d.x;
    float across = d.y * d.y + d.z * d.z;
    float rate = fvec3_dot(d, axis);
    float height = light_distance * (d.x * (d.y * axis.y + d.z * axis.z) - across * axis.x);
    float a = rate * rate - cosine * cosine;
    float square = height * height + a * across * light_distance * light_distance;
    span = clip_to_front(span, light_distance, d, axis);
    /* For a ray that is nearly parallel to the cone's surface, the roots are ill-conditioned. A
     * longer span is still correct, since profile_strength is 0 outside the cone. */
    if (fabsf(a) < 1e-4F * (1 - cosine * cosine))
        return span;
    float middle = nearest - height * rate / a;
    float half = cosine * sqrtf(max_f(square, 0)) / fabsf(a);
    if (a < 0 || rate > 0)
        span.first = max_f(span.first, a < 0 ? middle - half : middle + half);
    if (a < 0 || rate < 0)
        span.last = min_f(span.last, a < 0 ? middle + half : middle - half);
    return span;
}

/* The lit span of a view ray of this length. */
AFSM_INLINE lit_span lit_span_make(const epipolar_volume *v, fvec3 d, float length)
{
    const light_profile *profile = &v->profile;
    lit_span span = {0, length};
    if (profile->is_flat)
        span = clip_to_front(span, v->light_distance, d, profile->facing);
    if (profile->has_cone && profile->cone_cosine > 0)
        span = clip_to_cone(span, v->light_distance, d, profile->cone_axis, profile->cone_cosine);
    if (profile->inverse_range > 1e-15F) {
        float range = 1 / profile->inverse_range;
        float miss = v->light_distance * sqrtf(d.y * d.y + d.z * d.z);
        float half = sqrtf(max_f((range - miss) * (range + miss), 0));
        span.first = max_f(span.first, v->light_distance * d.x - half);
        span.last = min_f(span.last, v->light_distance * d.x + half);
    }
    return span;
}

/* The light's relative intensity at the point t d, from 0 to 1. It is the product of a flat
 * light's cosine, a spot light's falloff and the range's window. */
AFSM_INLINE float profile_strength(const epipolar_volume *v, fvec3 d, float t)
{
    const light_profile *profile = &v->profile;
    fvec3 offset = fvec3_make(t * d.x - v->light_distance, t * d.y, t * d.z);
    float distance = sqrtf(fvec3_dot(offset, offset)) + TINY_DIVISOR;
    float front = max_f(fvec3_dot(offset, profile->facing) / distance, 0);
    float cosine = fvec3_dot(offset, profile->cone_axis) / distance;
    float ramp = min_f(max_f((cosine - profile->cone_cosine) * profile->cone_slope, 0), 1);
    float far = min_f(distance * profile->inverse_range, 1);
    return (profile->is_flat ? front : 1) * (profile->has_cone ? ramp * ramp : 1) *
           (1 - far * far * far * far);
}

#endif
