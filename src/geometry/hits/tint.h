/* What a crossing of a translucent caster takes from a ray: see afsm_mesh_set_transmittance.
 *
 * A product of floats depends on its order, and so would depend on the BVH. So each crossing adds
 * an optical depth, -log2 of its transmittance in fixed point, and a ray's sum is turned back into
 * a factor once. */
#ifndef AFSM_GEOMETRY_HITS_TINT_H
#define AFSM_GEOMETRY_HITS_TINT_H

#include "geometry/hits/cutout.h"

#define DEPTH_FRACTION_BITS 24
/* Sums stop here, where nothing passes. Twice this fits 32 bits. */
#define OPAQUE_DEPTH (127U << DEPTH_FRACTION_BITS)

typedef struct optical_depth {
    uint32_t of[3];
} optical_depth;

/* A translucent mesh. The pointer is the device's. */
typedef struct mesh_tint {
    /* For each channel, the depth of a texel of each value. Without a texture, all texels are 255.
     */
    uint32_t depths[3][256];
    /* NULL, or row by row with red in the lowest byte. The mesh's cutout then has the texture
     * coordinates, the size and the wraps, and no holes. */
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

/* Commutative and associative, like the sum that it caps. */
AFSM_INLINE uint32_t depth_add(uint32_t a, uint32_t b)
{
    return min_u32(a + b, OPAQUE_DEPTH);
}

/* 2^-depth, which is exact for whole depths. With x = -ln 2 times the fraction, the series stops at
 * x^9, so it is off by at most 0.7^10 / 10! < 2^-26, beside its roundings. */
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
