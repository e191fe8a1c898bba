/* The shadow map's texels on one face of light space, fitted to the points there. */
#ifndef AFSM_GEOMETRY_LIGHT_TEXEL_GRID_H
#define AFSM_GEOMETRY_LIGHT_TEXEL_GRID_H

#include "base/morton.h"
#include "geometry/light/shaft.h"

/* Texels serve only to sort the points, so a point outside the grid takes the nearest texel. */
typedef struct texel_grid {
    /* The u and v of the grid's corner, the texels per unit of those, and the last texel's
     * index. */
    float low[2];
    float scale;
    float last;
} texel_grid;

/* Fits square texels to bounds in u and v, with 2^bits of them along the longer side. Morton
 * codes take at most 16 bits. */
AFSM_INLINE texel_grid texel_grid_fit(aabb bounds, uint32_t bits)
{
    AFSM_ASSERT(bits <= 16);
    float side = (float)(1U << bits);
    float width =
        max_f(max_f(bounds.high.x - bounds.low.x, bounds.high.y - bounds.low.y), TINY_DIVISOR);
    texel_grid grid = {{bounds.low.x, bounds.low.y}, side / width, side - 1};
    return grid;
}

/* A projected point's column (axis 0) or row (axis 1). */
AFSM_INLINE simd texel_coordinate(const texel_grid *grid, simd projected, int axis)
{
    return simd_clamp((projected - grid->low[axis]) * grid->scale, 0, grid->last);
}

#endif
