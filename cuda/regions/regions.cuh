/* Regions: the strategy of Sintorn et al. 2008, sections 4.1 and 4.2. A caster's influence region
 * is the volume that it can shadow. The cost is per caster in a tile's shaft, so this suits casters
 * that are large beside the spacing of the points. A round has three steps:
 *
 * 1. collect.cu finds the leaves in each root tile's shaft, and queues them as work items.
 * 2. rasterize.cu makes each caster's region, marks the packets that it reaches, and lists jobs.
 * 3. pair_test.cu runs each job, which clears the samples that its casters block for a packet.
 *
 * There are two rounds: see Round. Fans and beams take the leaves that remain after both. */
#pragma once

#include "batch.cuh"

namespace afsm_gpu
{

constexpr unsigned ITEM_LEAVES = 16;

constexpr unsigned ITEM_WORDS = ITEM_LEAVES * BVH_WIDTH / WARP;

/* Up to ITEM_LEAVES leaves in one root tile's shaft, which is a caster for each thread of a
 * block. */
struct WorkItem {
    uint32_t root;
    LeafId leaves[ITEM_LEAVES]; /* the first is always set; unused ones are NO_LEAF */
    /* Per packet, a bit for each caster that reaches it. */
    uint32_t reached[ROOT_PACKETS][ITEM_WORDS];
};

/* One warp's work: up to JOB_CASTERS of an item's casters that reach one packet, after skipping the
 * `first` of them. */
struct PairJob {
    uint32_t item;
    uint16_t packet, first;
};

constexpr unsigned JOBS_PER_ITEM = ROOT_PACKETS * ITEM_LEAVES * BVH_WIDTH / JOB_CASTERS;

/* The pair test has a variant for each of these. Short masks, of up to MOST_SHARED_WORDS words, fit
 * its shared memory. */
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

/* The first round takes only one work item for each root tile, with its largest casters. Those
 * leave many points dark, so the shafts can be narrowed before the second round takes the rest. */
enum Round : unsigned {
    LARGEST_CASTERS,
    OTHER_CASTERS
};

/* The three steps of a round. Together they advance `next_leaf` in the packets that they handle. */
afsm_status regions_stage(Device &device, const Group &group, Round round);
afsm_status rasterize_stage(Device &device, const Group &group, Round round);
afsm_status test_stage(Device &device, const Group &group);

} // namespace afsm_gpu
