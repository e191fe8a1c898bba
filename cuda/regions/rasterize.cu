/* Makes each queued caster's influence region, and rasterizes it conservatively over the
 * packets of its root tile. A region never leaves its thread's registers, and takes the same work
 * however large it is. */
#include "geometry/regions/region.h"
#include "regions/regions.cuh"

namespace afsm_gpu
{
namespace
{

/* A thread block per work item, and a thread per caster. */
__global__ void __launch_bounds__(BLOCK) rasterize_regions(BATCH_PARAMETER)
{
    static_assert(ITEM_LEAVES * BVH_WIDTH == BLOCK);
    if (blockIdx.x >= batch.setup->work_item_count)
        return;
    WorkItem &item = batch.work_items[blockIdx.x];
    const Root &root = batch.roots[item.root];
    AFSM_ASSERT(item.root < batch.root_capacity && root.face < batch.setup->space.face_count);
    const light_view &view = batch.setup->space.views[root.face];
    uint32_t leaf = item.leaves[threadIdx.x / BVH_WIDTH];
    simd3 corner[3];
    bvh_leaf_corners(&batch.casters.leaves[leaf == NO_LEAF ? 0 : leaf], threadIdx.x % BVH_WIDTH,
                     corner);
    region r;
    region_place(&r, &view, corner);
    bool is_inside = (leaf != NO_LEAF) & corners_are_set(corner) &
                     !shaft_misses_triangle(&root.whole, r.corner, r.error_bound) &
                     !shaft_starts_after(&root.whole, r.corner, r.error_bound);

    uint32_t own_word = 0;
    if (__any_sync(ALL_LANES, is_inside)) {
        region_face_light(&r, &view);
        region_bound(&r, &view);
        for (uint32_t packet = 0; packet < ROOT_PACKETS; packet++) {
            uint32_t reached = __ballot_sync(
                ALL_LANES, is_inside & !region_misses_tile(
                                           &r, &batch.shafts[item.root * ROOT_PACKETS + packet]));
            own_word = lane_number() == packet ? reached : own_word;
        }
    }
    if (lane_number() < ROOT_PACKETS)
        item.reached[lane_number()][threadIdx.x / WARP] = own_word;
    warp_count(&batch.report->regions, is_inside);
}

} // namespace

afsm_status rasterize_stage(Device &device, const Batch &batch)
{
    StageScope stage(device, AFSM_STAGE_RASTERIZE);
    return LAUNCH(device, rasterize_regions, size_t(batch.work_item_capacity) * BLOCK, batch);
}

} // namespace afsm_gpu
