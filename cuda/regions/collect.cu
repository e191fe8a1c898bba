/* Step 1 of regions.cuh: finds the leaves in each root tile's shaft, and queues them as work items.
 * Leaves that exceed the queue's capacity or the tile's quota are left to fans. So nothing is lost,
 * and the host need not know the counts. */
#include "bvh/walk.cuh"
#include "regions/regions.cuh"
#include "strategy.cuh"

namespace afsm_gpu
{
namespace
{

constexpr unsigned FIND_WARPS = 4;
/* The walk stops once it has passed the quota, and its last step may find a leaf in every lane. */
constexpr unsigned MOST_FOUND = MOST_ITEMS * ITEM_LEAVES + WARP;

/* Queues the leaves as work items, and returns how many of the leaves there was room for. */
__device__ uint32_t queue_leaves(const Batch &batch, uint32_t root, const LeafId *found,
                                 uint32_t count)
{
    uint32_t items = divide_up(count, ITEM_LEAVES);
    uint32_t first = lane_number() == 0 ? atomicAdd(&batch.setup->lengths.work_items, items) : 0;
    first = min(__shfl_sync(ALL_LANES, first, 0), batch.work_item_capacity);
    items = min(items, batch.work_item_capacity - first);
    for (uint32_t i = lane_number(); i < items * ITEM_LEAVES; i += WARP) {
        WorkItem &item = batch.work_items[first + i / ITEM_LEAVES];
        item.root = root;
        item.leaves[i % ITEM_LEAVES] = i < count ? found[i] : NO_LEAF;
    }
    return min(count, items * ITEM_LEAVES);
}

/* Queues a quota of the shaft's leaves, from `first` on. Returns the first leaf that it did not
 * queue, or NO_LEAF. */
template <bool IS_GENERAL>
__device__ LeafId collect(const Batch &batch, uint32_t root, LeafId first, Quota quota,
                          WalkMemory<IS_GENERAL> &memory, LeafId *found)
{
    const Root &tile = batch.roots[root];
    const shaft_planes planes =
        shaft_planes_make(&batch.setup->space.views[tile.face], &tile.whole);
    uint32_t most = quota.items * ITEM_LEAVES;
    uint32_t count = 0;
    for (Walk walk(batch.casters, first, memory); walk.height && count <= most;) {
        Child child = walk.open();
        unsigned leaves =
            walk.enter(child, !shaft_misses_box(&planes, low_of(child), high_of(child)));
        if (leaves >> lane_number() & 1)
            found[count + rank_in(leaves)] = leaf_id(walk.slot, child.number);
        count += __popc(leaves);
    }
    __syncwarp();
    AFSM_ASSERT(count <= MOST_FOUND);
    uint32_t queued = queue_leaves(batch, root, found,
                                   count > most && quota.is_all_or_none ? 0 : min(count, most));
    return queued < count ? found[queued] : NO_LEAF;
}

/* A warp per root tile. */
template <bool IS_GENERAL>
__global__ void __launch_bounds__(FIND_WARPS *WARP) find_casters(GROUP_PARAMETER, Round round)
{
    const Batch &batch = group.own();
    __shared__ WalkMemory<IS_GENERAL> memories[FIND_WARPS];
    __shared__ LeafId lists[FIND_WARPS][MOST_FOUND];
    uint32_t root = thread_number() / WARP;
    if (root * ROOT_POINTS >= batch.entry_count())
        return;
    const Quota quota = quota_of_regions(batch, round);
    LeafId next = batch.roots[root].next_leaf;
    for (LeafId last = NO_LEAF;
         next != NO_LEAF && next != last && (last == NO_LEAF || quota.repeats);) {
        last = next;
        next = collect(batch, root, next, quota, memories[threadIdx.x / WARP],
                       lists[threadIdx.x / WARP]);
    }
    __syncwarp();
    if (lane_number() == 0)
        batch.roots[root].next_leaf = next;
    warp_count(&batch.report->declined_tiles,
               batch.forced == STRATEGY_SILHOUETTES || (quota.repeats && next != NO_LEAF));
}

} // namespace

afsm_status regions_stage(Device &device, const Group &group, Round round)
{
    StageScope stage(device, AFSM_STAGE_REGIONS);
    TRY(clear_lengths(device, group, 0, offsetof(Lengths, doubts)));
    return launch_blocks(device, "find_casters", KERNEL_FOR(group.any().casters, find_casters),
                         divide_up(group.roots, FIND_WARPS), FIND_WARPS * WARP, group, round);
}

} // namespace afsm_gpu
