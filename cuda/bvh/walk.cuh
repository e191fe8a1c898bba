/* A warp's walk over the BVH's leaves in a root tile's shaft, largest casters first. */
#pragma once

#include "batch.cuh"

namespace afsm_gpu
{

/* Each level holds at most the children of the two nodes last opened above it. */
constexpr unsigned WALK_STACK_SIZE = 8 * WARP;

/* A lane's child of a node that was opened. At level 0 it is a leaf. */
struct Child {
    uint32_t level, number;
    bool is_in_shaft, is_past_cut;
};

struct Walk {
    const Casters &casters;
    const shaft_planes planes;
    const depth_cut &cut;
    uint32_t *stack; /* in shared memory: level and node, with the next to open on top */
    uint32_t height;

    __device__ Walk(const Batch &batch, const Root &tile, const depth_cut &own_cut,
                    uint32_t *memory)
        : casters(batch.casters),
          planes(shaft_planes_make(&batch.setup->space.views[tile.face], &tile.whole)),
          cut(own_cut), stack(memory), height(1)
    {
        stack[0] = (casters.shape.level_count - 1) << LEVEL_SHIFT;
        __syncwarp();
    }

    /* Each half of the warp tests the children of one node. */
    __device__ Child open()
    {
        unsigned lane = lane_number();
        uint32_t level = stack[height - 1] >> LEVEL_SHIFT;
        uint32_t opened = height > 1 && stack[height - 2] >> LEVEL_SHIFT == level ? 2 : 1;
        uint32_t node =
            stack[height - 1 - min(lane / BVH_WIDTH, opened - 1)] & low_bits(LEVEL_SHIFT);
        const bvh_node &boxes = casters.node(level, node);
        simd3 low = simd3_load(&boxes.low[0][lane % BVH_WIDTH], BVH_WIDTH);
        simd3 high = simd3_load(&boxes.high[0][lane % BVH_WIDTH], BVH_WIDTH);
        height -= opened;
        return {level, node * BVH_WIDTH + lane % BVH_WIDTH,
                !shaft_misses_box(&planes, low, high) && lane / BVH_WIDTH < opened,
                box_is_past_cut(&cut, low, high)};
    }

    /* Goes on into the wanted nodes. Returns the lanes that have a wanted leaf instead. */
    __device__ unsigned enter(const Child &child, bool is_wanted)
    {
        unsigned wanted = __ballot_sync(ALL_LANES, is_wanted);
        if (child.level == 0)
            return wanted;
        height += __popc(wanted);
        AFSM_ASSERT(height <= WALK_STACK_SIZE);
        if (is_wanted)
            stack[height - 1 - rank_in(wanted)] = (child.level - 1) << LEVEL_SHIFT | child.number;
        __syncwarp();
        return 0;
    }
};

} // namespace afsm_gpu
