/* Chooses between regions, fans and beams, by the numbers of costs.cuh. Silhouettes are the CPU's
 * alone: a GPU's fans cost less on every case. */
#pragma once

#include "regions/regions.cuh"

namespace afsm_gpu
{

/* The work items that a root tile may queue in a round. */
struct Share {
    uint32_t items;
    bool is_all_or_none; /* fans cost much the same with some casters taken away */
    bool repeats;        /* until the queue is full */
};

__device__ inline Share share_of_regions(const Batch &batch, Round round)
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

/* Once the round's regions are rasterized. */
__device__ inline bool takes_regions(const Batch &batch, const Packet &packet, Round round)
{
    return round == LARGEST_CASTERS || batch.forced == STRATEGY_REGIONS ||
           packet.reached <= MOST_REACHED;
}

/* Beams are used if the light's side of the cut has this many leaves. */
__device__ inline uint32_t leaves_for_beams(const Batch &batch, uint32_t points)
{
    return batch.forced == STRATEGY_BEAMS ? 1
           : batch.forced == STRATEGY_FANS
               ? UINT32_MAX
               : 1 + LEAVES_PER_BEAM * min(batch.sample_count, ROOT_POINTS) / points;
}

} // namespace afsm_gpu
