/* Influence regions (Sintorn et al. 2008, sections 4.1 and 4.2): the strategy that costs by the
 * caster. */
#pragma once

#include "batch.cuh"

namespace afsm_gpu
{

constexpr unsigned ITEM_LEAVES = 16;

constexpr unsigned ITEM_WORDS = ITEM_LEAVES * BVH_WIDTH / WARP;

/* The unit of work, however many casters a root has: some of them, and which packets they reach. */
struct WorkItem {
    uint32_t root;
    uint32_t leaves[ITEM_LEAVES];
    uint32_t reached[ROOT_PACKETS][ITEM_WORDS];
};

/* In this order. They take each root tile's leaves up to its `first_traced`, which the first sets.
 */
afsm_status regions_stage(Device &device, const Batch &batch);
afsm_status rasterize_stage(Device &device, const Batch &batch);
afsm_status test_stage(Device &device, const Batch &batch);

} // namespace afsm_gpu
