/* Chooses between regions, fans and beams, by the numbers of costs.cuh. A GPU has no silhouette
 * strategy, because its fans cost less on every benchmark case. */
#pragma once

#include "regions/regions.cuh"

namespace afsm_gpu
{

/* How many work items a root tile may queue in a round. */
struct Quota {
    uint32_t items;
    /* Queue nothing if the leaves do not all fit, since fans cost much the same with some casters
     * removed. */
    bool is_all_or_none;
    bool repeats; /* take further quotas until the queue is full; only for tests */
};

__device__ inline Quota quota_of_regions(const Batch &batch, Round round)
{
    bool is_first = round == LARGEST_CASTERS;
    if (batch.forced == STRATEGY_BEAMS || batch.forced == STRATEGY_FANS ||
        (batch.forced == STRATEGY_EACH_IN_TURN && !is_first))
        return {0, false, false};
    if (is_first)
        return {1, false, false};
    bool is_forced = batch.forced == STRATEGY_REGIONS;
    return {MOST_ITEMS, !is_forced, is_forced};
}

/* Whether a packet is tested against this round's regions, or leaves those casters to fans. It
 * needs packet.reached, so the regions must have been rasterized. */
__device__ inline bool takes_regions(const Batch &batch, const Packet &packet, Round round)
{
    return round == LARGEST_CASTERS || batch.forced == STRATEGY_REGIONS ||
           packet.reached <= MOST_REACHED;
}

/* The least number of leaves on the light's side of the cut for which a tile uses beams. */
__device__ inline uint32_t leaves_for_beams(const Batch &batch, uint32_t points)
{
    return batch.forced == STRATEGY_BEAMS ? 1
           : batch.forced == STRATEGY_FANS
               ? UINT32_MAX
               : 1 + LEAVES_PER_BEAM * min(batch.sample_count, ROOT_POINTS) / points;
}

} // namespace afsm_gpu
