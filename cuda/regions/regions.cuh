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
    LeafId leaves[ITEM_LEAVES];
    uint32_t reached[ROOT_PACKETS][ITEM_WORDS];
};

/* One warp's share of those that reach one packet: JOB_CASTERS of them, from the `first` on. */
struct PairJob {
    uint32_t item;
    uint16_t packet, first;
};

constexpr unsigned JOBS_PER_ITEM = ROOT_PACKETS * ITEM_LEAVES * BVH_WIDTH / JOB_CASTERS;

/* The pair test has a build for each of these. Short masks fit its shared memory. */
enum MaskKind : unsigned {
    ONE_SAMPLE,
    SHORT_MASKS,
    LONG_MASKS
};
constexpr unsigned MOST_SHARED_WORDS = 8;

inline MaskKind mask_kind(uint32_t samples)
{
    return samples == 1                               ? ONE_SAMPLE
           : mask_words(samples) <= MOST_SHARED_WORDS ? SHORT_MASKS
                                                      : LONG_MASKS;
}

/* The largest casters go first, by themselves: they leave many points dark, and the shafts narrow.
 */
enum Round : unsigned {
    LARGEST_CASTERS,
    OTHER_CASTERS
};

/* In this order. Together they move on the `next_leaf` of the packets that they take. */
afsm_status regions_stage(Device &device, const Group &group, Round round);
afsm_status rasterize_stage(Device &device, const Group &group, Round round);
afsm_status test_stage(Device &device, const Group &group);

} // namespace afsm_gpu
