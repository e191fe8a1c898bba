/* Sorts a set's triangles, which is the first step of building its BVH. */
#ifndef AFSM_CPU_BVH_SORT_H
#define AFSM_CPU_BVH_SORT_H

#include "core/scene/scene.h"
#include "cpu/bvh/build.h"

static inline caster set_caster(const triangle_set *set, uint32_t triangle)
{
    return placement_caster(placement_find(set->placements.data, set->placement_count, triangle),
                            triangle);
}

/* Sorts the triangles by key, and returns them as primitives inside `memory`, which must have room
 * for one more caster than there are triangles. Afterwards the caller may use a word for each
 * triangle at the start of `memory`, and room for 1.4 times as many primitives after the sorted
 * ones. */
bvh_primitive *afsm_sort_triangles(const triangle_set *set, const caster_space *space,
                                   void *memory);

#endif
