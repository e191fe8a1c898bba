/* How much a translucent caster dims a ray: see afsm_mesh_set_transmittance.
 *
 * A product of floats depends on the order of its factors, and so would depend on the BVH. Instead
 * each crossing adds an optical depth, which is -log2 of its transmittance in fixed point. A ray's
 * sum is converted back to a transmittance once. */
#ifndef AFSM_GEOMETRY_HITS_TINT_H
#define AFSM_GEOMETRY_HITS_TINT_H

#include "geometry/hits/cutout.h"

#define DEPTH_FRACTION_BITS 24
/* Sums saturate at this depth, whose transmittance is 0. The sum of two depths fits in 32 bits. */
#define OPAQUE_DEPTH (127U << DEPTH_FRACTION_BITS)

/* For red, green and blue. Each is at most OPAQUE_DEPTH. */
typedef struct optical_depth {
    uint32_t of[3];
} optical_depth;

/* A translucent mesh's transmittance. The pointers are to the device's memory. */
typedef struct mesh_tint {
    /* For each channel, the optical depth of each 8-bit texel value. A mesh without a texture uses
     * the entry for 255. */
    uint32_t depths[3][256];
    /* The texture, row by row with red in the lowest byte, or NULL. `layout` has its texture
     * coordinates, size and wrap modes. A mesh with this texture has no holes. */
    const uint32_t *texels;
    cutout layout;
} mesh_tint;

#define WHITE_TEXEL 0xffffffU

AFSM_INLINE optical_depth texel_depth(const mesh_tint *tint, uint32_t texel)
{
    optical_depth depth = {{tint->depths[0][texel & 255], tint->depths[1][texel >> 8 & 255],
                            tint->depths[2][texel >> 16 & 255]}};
    return depth;
}

/* A saturating sum. It is commutative and associative, so the crossings' order does not matter. */
AFSM_INLINE uint32_t depth_add(uint32_t a, uint32_t b)
{
    return min_u32(a + b, OPAQUE_DEPTH);
}

/* Returns 2^-depth, exactly for whole depths. The whole part becomes the float's exponent. The
 * fraction f gives e^x with x = -f ln 2, by its Taylor series up to x^9. Apart from roundings,
 * |computed - exact| <= 0.7^10 / 10! < 2^-26. */
AFSM_INLINE float depth_as_transmittance(uint32_t depth)
{
    float x = (float)(int32_t)(depth & low_bits(DEPTH_FRACTION_BITS)) *
              (-0.69314718F / (1U << DEPTH_FRACTION_BITS));
    float series = 1;
    AFSM_UNROLL
    for (int n = 9; n > 0; n--)
        series = 1 + series * (x * (1.0F / (float)n));
    uint32_t bits = (OPAQUE_DEPTH >> DEPTH_FRACTION_BITS) - (depth >> DEPTH_FRACTION_BITS);
    float power;
    bits <<= 23;
    memcpy(&power, &bits, sizeof power);
    return series * power;
}

#endif
