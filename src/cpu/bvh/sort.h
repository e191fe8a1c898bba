/* The first step of building a BVH. */
#ifndef AFSM_CPU_BVH_SORT_H
#define AFSM_CPU_BVH_SORT_H

#include "core/scene/scene.h"
#include "cpu/bvh/build.h"

static inline caster set_caster(const triangle_set *set, uint32_t triangle)
{
    return placement_caster(placement_find(set->placements.data, set->placement_count, triangle),
                            triangle);
}

/* `memory` has a caster's size for each triangle and one more. The sorted triangles are returned in
 * it, after a word for each that is free again, and before room for 1.4 times as many. */
bvh_primitive *afsm_sort_triangles(const triangle_set *set, const caster_space *space,
                                   void *memory);

#endif
