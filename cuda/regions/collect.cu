/* Finds the leaves of casters in each root tile's shaft, and queues them in work items of equal
 * size. What does not fit the queue, or the tile's share, is left to beams, so nothing is lost and
 * the host need not know. */
#include "bvh/walk.cuh"
#include "regions/regions.cuh"

namespace afsm_gpu
{
namespace
{

/* Makes a work item of the first leaves found. False when the queue is full. */
__device__ bool queue_work_item(const Batch &batch, uint32_t root, const uint32_t *found,
                                uint32_t count)
{
    uint32_t slot = 0;
    if (lane_number() == 0)
        slot = atomicAdd(&batch.setup->work_item_count, 1);
    slot = __shfl_sync(ALL_LANES, slot, 0);
    if (slot < batch.work_item_capacity && lane_number() < ITEM_LEAVES) {
        batch.work_items[slot].root = root;
        batch.work_items[slot].leaves[lane_number()] =
            lane_number() < count ? found[lane_number()] : NO_LEAF;
    }
    return slot < batch.work_item_capacity;
}

/* A warp per root tile. */
__global__ void __launch_bounds__(BLOCK) find_casters(BATCH_PARAMETER)
{
    __shared__ uint32_t stacks[BLOCK / WARP][WALK_STACK_SIZE];
    __shared__ uint32_t lists[BLOCK / WARP][ITEM_LEAVES + WARP];
    uint32_t root = thread_number() / WARP;
    if (root * ROOT_POINTS >= batch.entry_count() || batch.roots[root].face == STRAY_FACE)
        return;
    Root &tile = batch.roots[root];
    const bool has_silhouettes = tile.has_silhouettes();
    uint32_t items_left = tile.most_items;
    uint32_t *found = lists[threadIdx.x / WARP];
    Walk walk(batch, tile, tile.cut, stacks[threadIdx.x / WARP]);
    for (uint32_t count = 0; walk.height || count; __syncwarp()) {
        if (count < ITEM_LEAVES && walk.height) {
            Child child = walk.open();
            unsigned leaves =
                walk.enter(child, child.is_in_shaft && !(child.is_past_cut && has_silhouettes));
            if (leaves >> lane_number() & 1)
                found[count + rank_in(leaves)] = child.number;
            count += __popc(leaves);
            continue;
        }
        if (items_left-- == 0 || !queue_work_item(batch, root, found, count)) {
            tile.first_traced = found[0];
            warp_count(&batch.report->declined_tiles, batch.forced == STRATEGY_REGIONS);
            return;
        }
        count -= min(count, ITEM_LEAVES);
        uint32_t kept = found[ITEM_LEAVES + lane_number()];
        __syncwarp();
        found[lane_number()] = kept;
    }
}

} // namespace

afsm_status regions_stage(Device &device, const Batch &batch)
{
    StageScope stage(device, AFSM_STAGE_REGIONS);
    return LAUNCH(device, find_casters, size_t(batch.root_capacity) * WARP, batch);
}

} // namespace afsm_gpu
