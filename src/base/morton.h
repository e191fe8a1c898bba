/* Orders along space-filling curves, which keep neighbouring cells close in memory. */
#ifndef AFSM_BASE_MORTON_H
#define AFSM_BASE_MORTON_H

#include "base/portable.h"

/* Inserts a zero bit after each bit of x. All functions here take coordinates of up to 16 bits. */
AFSM_INLINE uint32_t morton_spread2(uint32_t x)
{
    x = (x | x << 8) & 0x00ff00ffU;
    x = (x | x << 4) & 0x0f0f0f0fU;
    x = (x | x << 2) & 0x33333333U;
    return (x | x << 1) & 0x55555555U;
}

/* Inserts two zero bits after each bit of x. */
AFSM_INLINE uint64_t morton_spread3(uint64_t x)
{
    x = (x | x << 16) & 0x0000ff0000ffULL;
    x = (x | x << 8) & 0x00f00f00f00fULL;
    x = (x | x << 4) & 0x0c30c30c30c3ULL;
    return (x | x << 2) & 0x249249249249ULL;
}

AFSM_INLINE uint32_t morton2(uint32_t x, uint32_t y)
{
    return morton_spread2(x) | morton_spread2(y) << 1;
}

AFSM_INLINE uint64_t morton3(uint32_t x, uint32_t y, uint32_t z)
{
    return morton_spread3(x) | morton_spread3(y) << 1 | morton_spread3(z) << 2;
}

/* A cell's 48-bit index along a Hilbert curve, by Skilling's method. Unlike the Morton order, this
 * curve never jumps, so any run along it is compact. */
AFSM_INLINE uint64_t hilbert3(uint32_t x, uint32_t y, uint32_t z)
{
    uint32_t axis[3] = {x, y, z};
    for (uint32_t bit = 1U << 15; bit > 1; bit >>= 1) {
        AFSM_UNROLL
        for (int i = 0; i < 3; i++) {
            uint32_t is_set = 0U - ((axis[i] & bit) != 0);
            uint32_t swapped = (axis[0] ^ axis[i]) & (bit - 1) & ~is_set;
            axis[0] ^= swapped | ((bit - 1) & is_set);
            axis[i] ^= swapped;
        }
    }
    uint64_t gray = morton3(axis[2], axis[1], axis[0]);
    for (int shift = 1; shift < 64; shift *= 2)
        gray ^= gray >> shift;
    return gray;
}

#endif
