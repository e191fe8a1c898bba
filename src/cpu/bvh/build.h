/* Cuts primitives into the runs that make the BVH's leaves and nodes. */
#ifndef AFSM_CPU_BVH_BUILD_H
#define AFSM_CPU_BVH_BUILD_H

#include "core/context/context.h"
#include "geometry/light/shaft.h"

/* A triangle, or a run of primitives in the level below. */
typedef struct bvh_primitive {
    uint64_t key; /* a caster_key; a run has its first primitive's */
    aabb box;
    uint32_t number; /* the triangle, or where the run starts */
    uint32_t count;
} bvh_primitive;

/* Reorders primitives that are sorted by key, within each size, and writes their runs. Returns the
 * number of those, which is at most count / 4 + 1. */
uint32_t afsm_group_primitives(afsm_context *context, bvh_primitive *primitives, uint32_t count,
                               bvh_primitive *runs);

#endif
