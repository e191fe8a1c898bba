/* Influence regions (Sintorn et al. 2008, sections 4.1 and 4.2): the strategy whose cost grows with
 * the number of casters. A caster's influence region is a convex volume that holds every point that
 * it may shadow (geometry/regions/region.h). Casters are cast in chunks, largest first:
 *
 *   1. collect.c walks the BVH for the next casters in the root tile's shaft, and makes their
 *      regions.
 *   2. rasterize.c takes the regions down the tree of tiles. Each caster whose region reaches a
 *      packet is queued for that packet.
 *   3. Table look-ups bracket the samples that the caster may block for the packet: they give a
 *      superset, the candidates. Three look-ups are in the plane table, one for each edge, and four
 *      are in the strip table (strips.c), for the sides of the caster's bounding box on the light.
 *   4. pair_test.c tests the open candidates in floats. A ray that is too close to call is a doubt,
 *      and goes to the exact predicate.
 *
 * cpu.h and worker.h define tiles, packets and open samples. */
#ifndef AFSM_CPU_REGIONS_REGIONS_H
#define AFSM_CPU_REGIONS_REGIONS_H

#include "cpu/bvh/walk.h"
#include "cpu/worker.h"

typedef struct regions regions;

/* What casting one chunk took, for the cost model. */
typedef struct chunk {
    uint32_t casters; /* 0 once the walk has ended */
    uint32_t leaves;
    float cover;     /* the expected number of those leaves whose box one ray meets */
    float fan_cover; /* the expected number whose box any ray of one point meets */
    uint64_t cost;   /* of the look-ups and tests, in instructions */
} chunk;

#define regions_bytes SIMD_NAME(regions_bytes)
#define regions_start SIMD_NAME(regions_start)
#define regions_cast_chunk SIMD_NAME(regions_cast_chunk)
#define regions_defer SIMD_NAME(regions_defer)
#define regions_cast_deferred SIMD_NAME(regions_cast_deferred)

size_t regions_bytes(void);
/* Call this before each root tile. */
void regions_start(regions *self, worker *w);

/* Casts the walk's next casters on the root tile. It takes whole leaves, and at most `wanted`
 * casters, which must be between BVH_WIDTH and CHUNK_CASTERS. If there was room for another leaf,
 * the walk has ended. */
chunk regions_cast_chunk(regions *self, bvh_walk *walk, uint32_t wanted);

/* Casts single leaves that beams have declined. regions_defer collects a leaf, and casts what it
 * has once that is enough. regions_cast_deferred casts the rest, and must be called before a
 * different tile is passed. */
void regions_defer(regions *self, tile *t, const bvh_leaf *leaf);
void regions_cast_deferred(regions *self, tile *t);

#endif
