/* Influence regions (Sintorn et al. 2008, sections 4.1 and 4.2): the strategy that costs by the
 * caster. Each caster's region is rasterized over the tiles, and tested against the packets that it
 * reaches. */
#ifndef AFSM_CPU_REGIONS_REGIONS_H
#define AFSM_CPU_REGIONS_REGIONS_H

#include "cpu/bvh/walk.h"
#include "cpu/worker.h"

typedef struct regions regions;

typedef struct chunk {
    uint32_t casters; /* none at the walk's end */
    uint32_t leaves;
    float cover;     /* how many of those leaves a ray would meet */
    float fan_cover; /* and how many a point's fan would */
    uint64_t cost;   /* of testing them */
} chunk;

#define regions_bytes SIMD_NAME(regions_bytes)
#define regions_start SIMD_NAME(regions_start)
#define regions_cast_chunk SIMD_NAME(regions_cast_chunk)
#define regions_defer SIMD_NAME(regions_defer)
#define regions_cast_deferred SIMD_NAME(regions_cast_deferred)

size_t regions_bytes(void);
/* Call this before each root tile. */
void regions_start(regions *self, worker *w);

/* Casts about `wanted` more of the walk's casters over the root tile. */
chunk regions_cast_chunk(regions *self, bvh_walk *walk, uint32_t wanted);

/* Takes single leaves for one tile, and casts them as they add up. The last call casts the rest. */
void regions_defer(regions *self, tile *t, const bvh_leaf *leaf);
void regions_cast_deferred(regions *self, tile *t);

#endif
