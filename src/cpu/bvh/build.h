/* Cuts items into the runs that make the caster tree's blocks and nodes. */
#ifndef AFSM_CPU_BVH_BUILD_H
#define AFSM_CPU_BVH_BUILD_H

#include "core/context.h"
#include "geometry/light/shaft.h"

/* A triangle, or a run of items in the level below. */
typedef struct tree_item {
    uint64_t key; /* a caster_key; a run has its first item's */
    aabb box;
    uint32_t number; /* the triangle, or where the run starts */
    uint32_t count;
} tree_item;

/* Reorders items that are sorted by key, within each size, and writes their runs. Returns the
 * number of those, which is at most count / 4 + 1. */
uint32_t afsm_group_items(afsm_context *context, tree_item *items, uint32_t count, tree_item *runs);

#endif
