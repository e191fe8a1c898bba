/* Morton order: interleaved bits keep neighbouring cells close in memory. */
#ifndef AFSM_GEOMETRY_MORTON_H
#define AFSM_GEOMETRY_MORTON_H

#include "geometry/portable.h"

/* These take coordinates of up to 16 bits. */
AFSM_INLINE uint32_t morton_spread2(uint32_t x)
{
    x = (x | x << 8) & 0x00ff00ffU;
    x = (x | x << 4) & 0x0f0f0f0fU;
    x = (x | x << 2) & 0x33333333U;
    return (x | x << 1) & 0x55555555U;
}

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

#endif
