/* Stage 4: makes each queued caster's influence region, and rasterizes it conservatively over the
 * packets of its root tile. A region never leaves its thread's registers, and takes the same work
 * however large it is. */
#include "geometry/regions/region.h"
#include "regions/regions.cuh"

namespace afsm_gpu
{
namespace
{

/* A block per item, and a thread per caster. */
__global__ void __launch_bounds__(BLOCK) rasterize_regions(FRAME_PARAMETER)
{
    static_assert(ITEM_BLOCKS * TREE_FAN == BLOCK);
    if (blockIdx.x >= frame.setup->item_count)
        return;
    Item &item = frame.items[blockIdx.x];
    const Root &root = frame.roots[item.root];
    AFSM_ASSERT(item.root < frame.root_capacity && root.face < frame.setup->space.face_count);
    const light_view &view = frame.setup->space.views[root.face];
    uint32_t block = item.blocks[threadIdx.x / TREE_FAN];
    simd3 corner[3];
    caster_block_corners(&frame.casters.blocks[block == NO_BLOCK ? 0 : block],
                         threadIdx.x % TREE_FAN, corner);
    region r;
    region_place(&r, &view, corner);
    bool is_inside = (block != NO_BLOCK) & corners_are_set(corner) &
                     !shaft_misses_triangle(&root.whole, r.corner, r.slack) &
                     !shaft_starts_after(&root.whole, r.corner, r.slack);

    uint32_t own_word = 0;
    if (__any_sync(ALL_LANES, is_inside)) {
        region_face_light(&r, &view);
        region_bound(&r, &view);
        for (uint32_t packet = 0; packet < ROOT_PACKETS; packet++) {
            uint32_t reached = __ballot_sync(
                ALL_LANES, is_inside & !region_misses_tile(
                                           &r, &frame.shafts[item.root * ROOT_PACKETS + packet]));
            own_word = lane_number() == packet ? reached : own_word;
        }
    }
    if (lane_number() < ROOT_PACKETS)
        item.reached[lane_number()][threadIdx.x / WARP] = own_word;
    warp_count(&frame.report->regions, is_inside);
}

} // namespace

afsm_status rasterize_stage(Device &device, const Frame &frame)
{
    StageScope stage(device, AFSM_STAGE_RASTERIZE);
    return LAUNCH(device, rasterize_regions, size_t(frame.item_capacity) * BLOCK, frame);
}

} // namespace afsm_gpu
