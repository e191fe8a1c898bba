/* The terms that error bounds are written in. docs/numerics.md explains how they are used. */
#ifndef AFSM_BASE_ROUNDING_H
#define AFSM_BASE_ROUNDING_H

/* The relative error of one rounding. */
#define FLOAT_ROUNDOFF 0x1p-24F
#define DOUBLE_ROUNDOFF 0x1p-53

/* The relative error of n roundings of floats in a row. */
#define ROUNDINGS(n) (FLOAT_ROUNDOFF * (n) / (1 - FLOAT_ROUNDOFF * (n)))

/* Times this, a positive float with n roundings behind it is above its true value. The factor is a
 * float for every n, and has room for the product's own rounding if n is 2 or more. */
#define ROUND_UP(n) (1 + 2 * FLOAT_ROUNDOFF * (n))

/* The relative error that simd_reciprocal may have, and the factor that makes up for n of them. The
 * one to spare covers thousands of roundings. */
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
