/* Builds one level of the BVH, bottom up: groups the primitives of the level below into runs of up
 * to BVH_WIDTH consecutive ones. Runs of triangles become leaves, and runs of runs become nodes. */
#ifndef AFSM_CPU_BVH_BUILD_H
#define AFSM_CPU_BVH_BUILD_H

#include "core/context/context.h"
#include "geometry/light/shaft.h"

/* A triangle, or a run of primitives in the level below. */
typedef struct bvh_primitive {
    uint64_t key; /* its size class and Morton code; a run has its first primitive's */
    aabb box;
    uint32_t number; /* the triangle's number, or the index of the run's first primitive */
    uint32_t count;  /* the run's length; 1 for a triangle */
} bvh_primitive;

/* Reorders primitives that are sorted by key, keeping the size classes in order, and writes their
 * runs. Returns the number of runs, which is at most count / 4 + 1. `count` must not be 0. */
uint32_t afsm_group_primitives(afsm_context *context, bvh_primitive *primitives, uint32_t count,
                               bvh_primitive *runs);

#endif
