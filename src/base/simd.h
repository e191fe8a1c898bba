/* `simd` is a float in each of SIMD_WIDTH lanes. The culling and filtering geometry is written
 * once, over this type. The CPU back end names a header of vector instructions in AFSM_SIMD_HEADER.
 * Without one there is a single lane, as a CUDA thread needs.
 *
 * Results may differ in their last bits between instruction sets, so they only ever decide together
 * with an error bound. Every test is phrased so that a NaN decides nothing. */
#ifndef AFSM_BASE_SIMD_H
#define AFSM_BASE_SIMD_H

#include "base/aabb.h"

#ifdef AFSM_SIMD_HEADER
#include AFSM_SIMD_HEADER
#else
#define SIMD_WIDTH 1
typedef float simd;
typedef bool simd_mask;

AFSM_INLINE simd simd_set(float value)
{
    return value;
}
AFSM_INLINE simd simd_load(const float *from)
{
    return *from;
}
AFSM_INLINE void simd_store(float *to, simd value)
{
    *to = value;
}
AFSM_INLINE simd simd_fma(simd a, simd b, simd c)
{
    return fmaf(a, b, c);
}
AFSM_INLINE simd simd_min(simd a, simd b)
{
    return fminf(a, b);
}
AFSM_INLINE simd simd_max(simd a, simd b)
{
    return fmaxf(a, b);
}
AFSM_INLINE simd simd_abs(simd a)
{
    return fabsf(a);
}
AFSM_INLINE simd simd_sqrt(simd a)
{
    return sqrtf(a);
}
AFSM_INLINE simd simd_truncate(simd a)
{
    return truncf(a);
}

/* An approximate 1 / a. In every instruction set, its relative error is at most
 * RECIPROCAL_ERROR. */
AFSM_INLINE simd simd_reciprocal(simd a)
{
    return quick_reciprocal(a);
}

AFSM_INLINE simd_mask simd_less(simd a, simd b)
{
    return a < b;
}
AFSM_INLINE simd_mask simd_not(simd_mask mask)
{
    return !mask;
}
AFSM_INLINE simd simd_select(simd_mask mask, simd yes, simd no)
{
    return mask ? yes : no;
}
AFSM_INLINE uint32_t simd_bits(simd_mask mask)
{
    return mask;
}
AFSM_INLINE simd_mask simd_mask_from_bits(uint32_t bits)
{
    return bits & 1;
}
AFSM_INLINE simd simd_times_sign(simd a, simd b)
{
    return signbit(b) ? -a : a;
}
/* Returns `negative` where the sign bit of `a` is set, and `positive` elsewhere. */
AFSM_INLINE simd simd_by_sign(simd a, simd positive, simd negative)
{
    return signbit(a) ? negative : positive;
}
#endif

#if SIMD_WIDTH > 1

AFSM_INLINE simd simd_times_sign(simd a, simd b)
{
    return (simd)((simd_integer)a ^ ((simd_integer)b & 0x80000000U));
}
#endif

#if SIMD_WIDTH > 1 && SIMD_WIDTH < 16
AFSM_INLINE simd_mask simd_same(simd_integer a, uint32_t b)
{
    return (simd_mask)(a == b);
}
#endif

/* The header for AVX-512 has faster versions of these two functions. */
#if SIMD_WIDTH < 16
/* Returns 1 / a. In every instruction set, its relative error is at most 4 u. */
AFSM_INLINE simd simd_fine_reciprocal(simd a)
{
    return 1.0F / a;
}

AFSM_INLINE simd_mask simd_less_in(simd_mask lanes, simd a, simd b)
{
    return lanes & simd_less(a, b);
}
#endif

/* Returns 1 / sqrt(a), for a positive normal float. The hardware's estimate has a relative error of
 * e <= 1.5 * 2^-12. One step of Newton's method reduces that to 1.5 e^2 + 3 u <= 2^-21. */
AFSM_INLINE simd simd_rsqrt(simd a)
{
#ifdef SIMD_HAS_ROUGH_RSQRT
    simd estimate = simd_rough_rsqrt(a);
    return simd_fma(simd_fma(-a * estimate, estimate, simd_set(1)), 0.5F * estimate, estimate);
#else
    return 1.0F / simd_sqrt(a);
#endif
}

AFSM_INLINE simd simd_min3(simd a, simd b, simd c)
{
    return simd_min(simd_min(a, b), c);
}
AFSM_INLINE simd simd_max3(simd a, simd b, simd c)
{
    return simd_max(simd_max(a, b), c);
}

/* A value one or two ulps above a positive `a`. simd_less(x, just_above(a)) holds for every x <= a,
 * and unlike a negated comparison it is false for NaN. */
AFSM_INLINE simd just_above(simd a)
{
    return a * ROUND_UP(1);
}

/* Clamps to [low, high]. A NaN becomes `high`. */
AFSM_INLINE simd simd_clamp(simd a, float low, float high)
{
    return simd_max(simd_min(a, simd_set(high)), simd_set(low));
}

/* Returns -1 where `a` is negative, and 1 elsewhere, even for 0. */
AFSM_INLINE simd simd_sign(simd a)
{
    return simd_select(simd_less(a, simd_set(0)), simd_set(-1), simd_set(1));
}

typedef struct simd3 {
    simd x, y, z;
} simd3;

AFSM_INLINE simd3 simd3_make(simd x, simd y, simd z)
{
    simd3 v = {x, y, z};
    return v;
}

AFSM_INLINE simd3 simd3_set(fvec3 v)
{
    return simd3_make(simd_set(v.x), simd_set(v.y), simd_set(v.z));
}

/* Loads from a structure of arrays, whose rows of x, y and z are `pitch` floats apart. */
AFSM_INLINE simd3 simd3_load(const float *from, size_t pitch)
{
    return simd3_make(simd_load(from), simd_load(from + pitch), simd_load(from + 2 * pitch));
}

AFSM_INLINE void simd3_store(float *to, size_t pitch, simd3 v)
{
    simd_store(to, v.x);
    simd_store(to + pitch, v.y);
    simd_store(to + 2 * pitch, v.z);
}

AFSM_INLINE simd3 simd3_select(simd_mask mask, simd3 yes, simd3 no)
{
    return simd3_make(simd_select(mask, yes.x, no.x), simd_select(mask, yes.y, no.y),
                      simd_select(mask, yes.z, no.z));
}

AFSM_INLINE simd3 simd3_add(simd3 a, simd3 b)
{
    return simd3_make(a.x + b.x, a.y + b.y, a.z + b.z);
}

AFSM_INLINE simd3 simd3_sub(simd3 a, simd3 b)
{
    return simd3_make(a.x - b.x, a.y - b.y, a.z - b.z);
}
AFSM_INLINE simd3 simd3_scale(simd3 a, simd s)
{
    return simd3_make(a.x * s, a.y * s, a.z * s);
}

AFSM_INLINE simd3 simd3_times(simd3 a, simd3 b)
{
    return simd3_make(a.x * b.x, a.y * b.y, a.z * b.z);
}

AFSM_INLINE simd3 simd3_times_sign(simd3 a, simd b)
{
    return simd3_make(simd_times_sign(a.x, b), simd_times_sign(a.y, b), simd_times_sign(a.z, b));
}

AFSM_INLINE simd3 simd3_add_scaled(simd3 a, simd3 b, simd s)
{
    return simd3_make(simd_fma(b.x, s, a.x), simd_fma(b.y, s, a.y), simd_fma(b.z, s, a.z));
}

AFSM_INLINE simd simd3_dot(simd3 a, simd3 b)
{
    return simd_fma(a.z, b.z, simd_fma(a.y, b.y, a.x * b.x));
}

AFSM_INLINE simd3 simd3_cross(simd3 a, simd3 b)
{
    return simd3_make(simd_fma(a.y, b.z, -(a.z * b.y)), simd_fma(a.z, b.x, -(a.x * b.z)),
                      simd_fma(a.x, b.y, -(a.y * b.x)));
}

/* Multiplies `v` by the 3x3 matrix with these rows, which need not be a rotation. */
AFSM_INLINE simd3 simd3_rotate(const fvec3 *rows, simd3 v)
{
    return simd3_make(simd3_dot(simd3_set(rows[0]), v), simd3_dot(simd3_set(rows[1]), v),
                      simd3_dot(simd3_set(rows[2]), v));
}

AFSM_INLINE simd simd3_sum_norm(simd3 a)
{
    return simd_abs(a.x) + simd_abs(a.y) + simd_abs(a.z);
}
AFSM_INLINE simd simd3_max_norm(simd3 a)
{
    return simd_max3(simd_abs(a.x), simd_abs(a.y), simd_abs(a.z));
}

/* The direction of `a`, with a sum norm of about 1. Zero stays zero. */
AFSM_INLINE simd3 simd3_direction(simd3 a)
{
    return simd3_scale(a, simd_reciprocal(simd_max(simd3_sum_norm(a), simd_set(TINY_PRODUCT))));
}

#endif
