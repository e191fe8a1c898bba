/* Stage 3: finds the blocks of casters in each root tile's shaft, largest first, and queues them
 * in items of equal size. What does not fit the queue, or would cost more than rays, is left to
 * rays.cu and spots.cu, so nothing is lost and the host need not know. */
#include "batch.cuh"
#include "geometry/beams/ray.h"

namespace afsm_gpu
{
namespace
{

/* Each level holds at most the children of the two nodes last opened above it. */
constexpr unsigned STACK_SIZE = 8 * WARP;
/* Silhouettes are not tried on fewer blocks. */
constexpr unsigned LEAST_OUTLINE_BLOCKS = 128;

struct Walk {
    uint32_t stack[STACK_SIZE]; /* level and node; the next to open is on top */
    uint32_t found[ITEM_BLOCKS + WARP];
};

/* Makes an item of the first blocks found. False when the queue is full. */
__device__ bool queue_item(const Frame &frame, uint32_t root, const Walk &walk, uint32_t count)
{
    uint32_t slot = 0;
    if (lane_number() == 0)
        slot = atomicAdd(&frame.setup->item_count, 1);
    slot = __shfl_sync(ALL_LANES, slot, 0);
    if (slot < frame.item_capacity && lane_number() < ITEM_BLOCKS) {
        frame.items[slot].root = root;
        frame.items[slot].blocks[lane_number()] =
            lane_number() < count ? walk.found[lane_number()] : NO_BLOCK;
    }
    return slot < frame.item_capacity;
}

/* A warp per root tile. Each half of it tests the children of one node. With `ONLY_COUNTS` it
 * queues nothing, and chooses the ways for the blocks on either side of the cut. */
template <bool ONLY_COUNTS> __global__ void __launch_bounds__(BLOCK) find_casters(FRAME_PARAMETER)
{
    __shared__ Walk walks[BLOCK / WARP];
    Walk &walk = walks[threadIdx.x / WARP];
    uint32_t root = thread_number() / WARP;
    unsigned lane = lane_number();
    if (root * ROOT_POINTS >= frame.entry_count() || frame.roots[root].face == STRAY_FACE)
        return;
    Root &tile = frame.roots[root];
    const bool is_outlined = tile.is_outlined();
    shaft_planes planes = shaft_planes_make(&frame.setup->space.views[tile.face], &tile.whole);
    /* A ray costs about as much as a few blocks do for one point. A spot costs less, and where
     * there are spots to cast anyway, only the largest casters get regions. */
    const uint32_t most_before_cut = ITEM_BLOCKS * (2 + frame.sample_count / 16);
    uint32_t items_left = 2 + (tile.prefers_spots ? 0 : frame.sample_count / 4);
    uint32_t before_cut = 0;
    uint32_t height = 1;
    uint32_t count = 0;
    walk.stack[0] = (frame.casters.shape.level_count - 1) << LEVEL_SHIFT;
    __syncwarp();
    while (height || count) {
        if (ONLY_COUNTS &&
            ((count >= LEAST_OUTLINE_BLOCKS && before_cut > most_before_cut) || height == 0))
            break;
        if (!ONLY_COUNTS && (count >= ITEM_BLOCKS || height == 0)) {
            if (items_left-- == 0 || !queue_item(frame, root, walk, count)) {
                tile.first_traced = walk.found[0];
                return;
            }
            count -= min(count, ITEM_BLOCKS);
            uint32_t kept = walk.found[ITEM_BLOCKS + lane];
            __syncwarp();
            walk.found[lane] = kept;
            __syncwarp();
            continue;
        }
        uint32_t level = walk.stack[height - 1] >> LEVEL_SHIFT;
        uint32_t opened = height > 1 && walk.stack[height - 2] >> LEVEL_SHIFT == level ? 2 : 1;
        uint32_t node =
            walk.stack[height - 1 - min(lane / TREE_FAN, opened - 1)] & low_bits(LEVEL_SHIFT);
        const tree_node &boxes = frame.casters.node(level, node);
        wide3 low = wide3_load(&boxes.low[0][lane % TREE_FAN], TREE_FAN);
        wide3 high = wide3_load(&boxes.high[0][lane % TREE_FAN], TREE_FAN);
        bool is_past = box_is_past_cut(&tile.cut, low, high);
        bool is_in_shaft = !shaft_misses_box(&planes, low, high) && lane / TREE_FAN < opened;
        bool is_inside =
            is_in_shaft && (ONLY_COUNTS ? is_past || level > 0 : !(is_past && is_outlined));
        if (ONLY_COUNTS)
            before_cut += __popc(__ballot_sync(ALL_LANES, is_in_shaft && !is_inside));
        unsigned inside = __ballot_sync(ALL_LANES, is_inside);
        uint32_t child = node * TREE_FAN + lane % TREE_FAN;
        height += (level ? __popc(inside) : 0) - opened;
        if (is_inside && level)
            walk.stack[height - 1 - rank_in(inside)] = (level - 1) << LEVEL_SHIFT | child;
        else if (is_inside && !ONLY_COUNTS)
            walk.found[count + rank_in(inside)] = child;
        count += level ? 0 : __popc(inside);
        __syncwarp();
    }
    if (ONLY_COUNTS && lane == 0) {
        bool has_rays = ray_space_make(&frame.setup->space).is_usable;
        tile.tries_outlines &= has_rays && count >= LEAST_OUTLINE_BLOCKS;
        tile.prefers_spots = has_rays && before_cut > most_before_cut && before_cut > count;
    }
}

} // namespace

afsm_status count_blocks(Device &device, const Frame &frame)
{
    return LAUNCH(device, find_casters<true>, size_t(frame.root_capacity) * WARP, frame);
}

afsm_status regions_stage(Device &device, const Frame &frame)
{
    StageScope stage(device, AFSM_STAGE_REGIONS);
    return LAUNCH(device, find_casters<false>, size_t(frame.root_capacity) * WARP, frame);
}

} // namespace afsm_gpu
