/* The terms that error bounds are written in. docs/numerics.md explains how they are used.
 *
 * Comments on error bounds write u for FLOAT_ROUNDOFF and U for DOUBLE_ROUNDOFF. For a vector, |v|
 * is the max norm, max(|x|, |y|, |z|), unless it is called a length, and |v|_1 is the sum norm, |x|
 * + |y| + |z|. "n roundings of m" is an error of at most n u m, or n U m in doubles. */
#ifndef AFSM_BASE_ROUNDING_H
#define AFSM_BASE_ROUNDING_H

/* The unit roundoffs: the largest relative error of one rounding to nearest. */
#define FLOAT_ROUNDOFF 0x1p-24F
#define DOUBLE_ROUNDOFF 0x1p-53

/* Bounds the relative error of n float roundings in a row. It is often written gamma_n. */
#define ROUNDINGS(n) (FLOAT_ROUNDOFF * (n) / (1 - FLOAT_ROUNDOFF * (n)))

/* A positive float that was computed with n roundings, multiplied by this factor, is at least its
 * exact value. The factor is itself a float for every n. If n is 2 or more, it also covers the
 * rounding of that multiplication. */
#define ROUND_UP(n) (1 + 2 * FLOAT_ROUNDOFF * (n))

/* The largest relative error of simd_reciprocal, and the factor that restores an upper bound after
 * n such reciprocals. The factor allows for one more than n, which covers thousands of
 * roundings. */
#define RECIPROCAL_ERROR 0x1p-11F
#define RECIPROCALS_UP(n) (1 + RECIPROCAL_ERROR * ((n) + 1))

/* Floats hold lengths scaled to at most about 1. These are added to the error bounds of lengths and
 * of their products, so that underflow never matters, even where it flushes to zero. */
#define TINY_LENGTH 1e-17F
#define TINY_PRODUCT 1e-36F

/* Stand-ins for zero as a divisor, and for infinity, that leave room for a few more operations. */
#define TINY_DIVISOR 1e-30F
#define FAR_AWAY 1e30F

#endif
