/* `wide` is a float in each of WIDE lanes. The culling and filtering geometry is written once,
 * over this type. The CPU back end names a header of vector instructions in AFSM_WIDE_HEADER;
 * otherwise there is one lane, which is what a CUDA thread wants.
 *
 * Wide results may differ in their last bits between instruction sets, so they only ever decide
 * with an error bound. Every test is phrased so that a NaN decides nothing. */
#ifndef AFSM_BASE_SIMD_H
#define AFSM_BASE_SIMD_H

#include "base/aabb.h"

#ifdef AFSM_WIDE_HEADER
#include AFSM_WIDE_HEADER
#else
#define WIDE 1
typedef float wide;
typedef bool wide_mask;

AFSM_INLINE wide wide_set(float value)
{
    return value;
}
AFSM_INLINE wide wide_load(const float *from)
{
    return *from;
}
AFSM_INLINE void wide_store(float *to, wide value)
{
    *to = value;
}
AFSM_INLINE wide wide_fma(wide a, wide b, wide c)
{
    return fmaf(a, b, c);
}
AFSM_INLINE wide wide_min(wide a, wide b)
{
    return fminf(a, b);
}
AFSM_INLINE wide wide_max(wide a, wide b)
{
    return fmaxf(a, b);
}
AFSM_INLINE wide wide_abs(wide a)
{
    return fabsf(a);
}
AFSM_INLINE wide wide_sqrt(wide a)
{
    return sqrtf(a);
}
AFSM_INLINE wide wide_truncate(wide a)
{
    return truncf(a);
}

AFSM_INLINE wide wide_reciprocal(wide a)
{
#ifdef __CUDA_ARCH__
    return __fdividef(1, a);
#else
    return 1 / a;
#endif
}

AFSM_INLINE wide_mask wide_less(wide a, wide b)
{
    return a < b;
}
AFSM_INLINE wide_mask wide_not(wide_mask mask)
{
    return !mask;
}
AFSM_INLINE wide wide_select(wide_mask mask, wide yes, wide no)
{
    return mask ? yes : no;
}
AFSM_INLINE uint32_t wide_bits(wide_mask mask)
{
    return mask;
}
AFSM_INLINE wide_mask wide_mask_from_bits(uint32_t bits)
{
    return bits & 1;
}
AFSM_INLINE wide wide_times_sign(wide a, wide b)
{
    return b < 0 ? -a : a;
}
#endif

#if WIDE > 1

AFSM_INLINE wide wide_times_sign(wide a, wide b)
{
    return (wide)((wide_integer)a ^ ((wide_integer)b & 0x80000000U));
}
#endif

/* AVX-512 has quicker forms of these. */
#if WIDE < 16
/* To within 4 roundings. */
AFSM_INLINE wide wide_fine_reciprocal(wide a)
{
    return 1.0F / a;
}

AFSM_INLINE wide_mask wide_less_in(wide_mask lanes, wide a, wide b)
{
    return lanes & wide_less(a, b);
}
#endif

AFSM_INLINE wide wide_min3(wide a, wide b, wide c)
{
    return wide_min(wide_min(a, b), c);
}
AFSM_INLINE wide wide_max3(wide a, wide b, wide c)
{
    return wide_max(wide_max(a, b), c);
}

/* A float or two above a positive one, so that wide_less can ask "at most", and leave out NaNs. */
AFSM_INLINE wide just_above(wide a)
{
    return a * ROUND_UP(1);
}

/* A NaN becomes `high`. */
AFSM_INLINE wide wide_clamp(wide a, float low, float high)
{
    return wide_max(wide_min(a, wide_set(high)), wide_set(low));
}

/* -1 or 1. */
AFSM_INLINE wide wide_sign(wide a)
{
    return wide_select(wide_less(a, wide_set(0)), wide_set(-1), wide_set(1));
}

typedef struct wide3 {
    wide x, y, z;
} wide3;

AFSM_INLINE wide3 wide3_make(wide x, wide y, wide z)
{
    wide3 v = {x, y, z};
    return v;
}

AFSM_INLINE wide3 wide3_set(fvec3 v)
{
    return wide3_make(wide_set(v.x), wide_set(v.y), wide_set(v.z));
}

/* The rows of x, y and z are `pitch` floats apart. */
AFSM_INLINE wide3 wide3_load(const float *from, size_t pitch)
{
    return wide3_make(wide_load(from), wide_load(from + pitch), wide_load(from + 2 * pitch));
}

AFSM_INLINE void wide3_store(float *to, size_t pitch, wide3 v)
{
    wide_store(to, v.x);
    wide_store(to + pitch, v.y);
    wide_store(to + 2 * pitch, v.z);
}

AFSM_INLINE wide3 wide3_select(wide_mask mask, wide3 yes, wide3 no)
{
    return wide3_make(wide_select(mask, yes.x, no.x), wide_select(mask, yes.y, no.y),
                      wide_select(mask, yes.z, no.z));
}

AFSM_INLINE wide3 wide3_add(wide3 a, wide3 b)
{
    return wide3_make(a.x + b.x, a.y + b.y, a.z + b.z);
}

AFSM_INLINE wide3 wide3_sub(wide3 a, wide3 b)
{
    return wide3_make(a.x - b.x, a.y - b.y, a.z - b.z);
}
AFSM_INLINE wide3 wide3_scale(wide3 a, wide s)
{
    return wide3_make(a.x * s, a.y * s, a.z * s);
}

AFSM_INLINE wide3 wide3_times(wide3 a, wide3 b)
{
    return wide3_make(a.x * b.x, a.y * b.y, a.z * b.z);
}

AFSM_INLINE wide3 wide3_add_scaled(wide3 a, wide3 b, wide s)
{
    return wide3_make(wide_fma(b.x, s, a.x), wide_fma(b.y, s, a.y), wide_fma(b.z, s, a.z));
}

AFSM_INLINE wide wide3_dot(wide3 a, wide3 b)
{
    return wide_fma(a.z, b.z, wide_fma(a.y, b.y, a.x * b.x));
}

AFSM_INLINE wide3 wide3_cross(wide3 a, wide3 b)
{
    return wide3_make(wide_fma(a.y, b.z, -(a.z * b.y)), wide_fma(a.z, b.x, -(a.x * b.z)),
                      wide_fma(a.x, b.y, -(a.y * b.x)));
}

/* The dot products with three rows. */
AFSM_INLINE wide3 wide3_rotate(const fvec3 *rows, wide3 v)
{
    return wide3_make(wide3_dot(wide3_set(rows[0]), v), wide3_dot(wide3_set(rows[1]), v),
                      wide3_dot(wide3_set(rows[2]), v));
}

AFSM_INLINE wide wide3_sum_norm(wide3 a)
{
    return wide_abs(a.x) + wide_abs(a.y) + wide_abs(a.z);
}
AFSM_INLINE wide wide3_max_norm(wide3 a)
{
    return wide_max3(wide_abs(a.x), wide_abs(a.y), wide_abs(a.z));
}

/* The direction of `a`, with a sum norm of about 1. Zero stays zero. */
AFSM_INLINE wide3 wide3_direction(wide3 a)
{
    return wide3_scale(a, wide_reciprocal(wide_max(wide3_sum_norm(a), wide_set(TINY_PRODUCT))));
}

#endif
