/* What lets the headers of src/base and src/geometry compile both as C11 and as CUDA. */
#ifndef AFSM_BASE_PORTABLE_H
#define AFSM_BASE_PORTABLE_H

#include "base/assert.h"
#include "base/rounding.h"

#include <float.h>
#include <math.h>
#include <stdalign.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __CUDACC__
#define AFSM_INLINE static __host__ __device__ __forceinline__
#define AFSM_RARE static __host__ __device__ __noinline__ __attribute__((unused))
#else
#define AFSM_INLINE static inline __attribute__((always_inline, unused))
#define AFSM_RARE static __attribute__((noinline, unused))
#endif

/* Small arrays stay in registers only when their loops are unrolled. */
#if defined(__CUDA_ARCH__)
#define AFSM_UNROLL _Pragma("unroll")
#define AFSM_ROLLED
#elif defined(__CUDACC__)
#define AFSM_UNROLL
#define AFSM_ROLLED
#else
#define AFSM_UNROLL _Pragma("GCC unroll 32")
/* A short loop that is unrolled first is no longer made into vectors. */
#define AFSM_ROLLED _Pragma("GCC unroll 1")
#endif

/* Between the steps of code that a warp shares, and that one CPU thread does alone. */
#ifdef __CUDA_ARCH__
#define AFSM_SYNC_WARP() __syncwarp()
#else
#define AFSM_SYNC_WARP() ((void)0)
#endif

/* Unlike fmin and fmax, these are one instruction everywhere. */
AFSM_INLINE float min_f(float a, float b)
{
    return a < b ? a : b;
}
AFSM_INLINE float max_f(float a, float b)
{
    return a > b ? a : b;
}
AFSM_INLINE double min_d(double a, double b)
{
    return a < b ? a : b;
}
AFSM_INLINE double max_d(double a, double b)
{
    return a > b ? a : b;
}
AFSM_INLINE uint32_t min_u32(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}
AFSM_INLINE size_t min_size(size_t a, size_t b)
{
    return a < b ? a : b;
}
AFSM_INLINE uint32_t divide_up(uint32_t count, uint32_t by)
{
    return (count + by - 1) / by;
}

/* To within 4 roundings, for sizes up to 2^126. */
AFSM_INLINE float quick_reciprocal(float a)
{
#ifdef __CUDA_ARCH__
    return __fdividef(1, a);
#else
    return 1 / a;
#endif
}

/* The prefix sum of a counting sort. */
AFSM_INLINE void counts_to_starts(uint32_t *counts, uint32_t length)
{
    for (uint32_t i = 0, total = 0; i < length; i++) {
        total += counts[i];
        counts[i] = total - counts[i];
    }
}

/* The place of the lowest bit that is set. */
AFSM_INLINE uint32_t lowest_bit(uint32_t bits)
{
#ifdef __CUDA_ARCH__
    return __ffs(bits) - 1;
#else
    return (uint32_t)__builtin_ctz(bits);
#endif
}

AFSM_INLINE uint32_t count_bits(uint32_t bits)
{
#ifdef __CUDA_ARCH__
    return __popc(bits);
#else
    return (uint32_t)__builtin_popcount(bits);
#endif
}

/* A float's bits as an integer that sorts the same way, for atomic minima; and back. */
AFSM_INLINE int32_t sortable_bits(float value)
{
    union {
        float number;
        int32_t bits;
    } both = {value};
    return both.bits < 0 ? both.bits ^ INT32_MAX : both.bits;
}

AFSM_INLINE float sorted_float(int32_t bits)
{
    union {
        int32_t bits;
        float number;
    } both = {bits < 0 ? bits ^ INT32_MAX : bits};
    return both.number;
}

AFSM_INLINE uint64_t double_bits(double value)
{
    union {
        double number;
        uint64_t bits;
    } both = {value};
    return both.bits;
}

AFSM_INLINE double double_of_bits(uint64_t bits)
{
    union {
        uint64_t bits;
        double number;
    } both = {bits};
    return both.number;
}

AFSM_INLINE uint32_t biased_exponent(double value)
{
    return (uint32_t)(double_bits(value) >> 52) & 0x7ff;
}

/* The largest power of two, up to 2^1022, that keeps `length` below 1. It is not negative. */
AFSM_INLINE double unit_scale(double length)
{
    return double_of_bits((2045ULL << 52) - (double_bits(length) & 0x7ffULL << 52));
}

/* On a place that other threads lower too. */
AFSM_INLINE void lower_atomically(int32_t *place, int32_t value)
{
#ifdef __CUDA_ARCH__
    atomicMin(place, value);
#else
    int32_t old = __atomic_load_n(place, __ATOMIC_RELAXED);
    while (value < old && !__atomic_compare_exchange_n(place, &old, value, true, __ATOMIC_RELAXED,
                                                       __ATOMIC_RELAXED)) {
    }
#endif
}

AFSM_INLINE unsigned long long load_atomically(const unsigned long long *place)
{
#ifdef __CUDA_ARCH__
    return __ldcg(place);
#else
    return __atomic_load_n(place, __ATOMIC_RELAXED);
#endif
}

/* Stores `value` if the place still holds *old. Otherwise sets *old to what it holds. */
AFSM_INLINE bool swap_atomically(unsigned long long *place, unsigned long long *old,
                                 unsigned long long value)
{
#ifdef __CUDA_ARCH__
    unsigned long long expected = *old;
    *old = atomicCAS(place, expected, value);
    return *old == expected;
#else
    return __atomic_compare_exchange_n(place, old, value, true, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
#endif
}

/* A word with its lowest `count` bits set, 0 to 32 of them. */
AFSM_INLINE uint32_t low_bits(uint32_t count)
{
    return count >= 32 ? ~0U : (1U << count) - 1;
}

#endif
