/* A warp's walk down the BVH, which finds leaves in their order: largest casters first. Each half
 * of the warp opens one node at a time, with a lane per child. */
#pragma once

#include "batch.cuh"

namespace afsm_gpu
{

/* On a walk's stack, a node's level is above its number. */
constexpr unsigned LEVEL_SHIFT = 28;

/* Seven levels of nodes hold 2^32 casters. The stack has at most two nodes' children of each. */
constexpr unsigned WALK_STACK_SIZE = 6 * WARP;

/* A lane's child of a node that was opened. At level 0 it is a leaf. */
struct Child {
    const bvh_node *parent;
    uint32_t level, number;
    bool is_due; /* it has leaves from the walk's first on */
};

struct Walk {
    const Casters &casters;
    uint32_t first_leaf;
    uint32_t *stack; /* in shared memory: level and node, with the next to open on top */
    uint32_t height;

    __device__ Walk(const Casters &all, uint32_t first, uint32_t *memory)
        : casters(all), first_leaf(first), stack(memory), height(1)
    {
        __syncwarp();
        if (lane_number() == 0)
            stack[0] = (casters.shape.level_count - 1) << LEVEL_SHIFT;
    }

    __device__ Child open()
    {
        __syncwarp();
        uint32_t half = lane_number() / BVH_WIDTH;
        uint32_t top = stack[height - 1];
        uint32_t second = stack[max(height, 2U) - 2];
        /* Levels never rise towards the top, so the second has leaves only if the top has. */
        uint32_t opened = min(height, 2U);
        uint32_t own = half ? second : top;
        uint32_t level = own >> LEVEL_SHIFT;
        uint32_t node = own & low_bits(LEVEL_SHIFT);
        uint32_t number = node * BVH_WIDTH + lane_number() % BVH_WIDTH;
        height -= opened;
        return {&casters.node(level, node), level, number,
                half < opened && number >= first_leaf >> 4 * level};
    }

    /* Goes on into the wanted nodes. Returns the lanes that have a wanted leaf instead. */
    __device__ unsigned enter(const Child &child, bool is_wanted)
    {
        is_wanted &= child.is_due;
        unsigned nodes = __ballot_sync(ALL_LANES, is_wanted && child.level > 0);
        height += __popc(nodes);
        AFSM_ASSERT(height <= WALK_STACK_SIZE);
        __syncwarp();
        if (is_wanted && child.level > 0)
            stack[height - 1 - rank_in(nodes)] = (child.level - 1) << LEVEL_SHIFT | child.number;
        return __ballot_sync(ALL_LANES, is_wanted && child.level == 0);
    }
};

__device__ inline simd3 low_of(const Child &child)
{
    return simd3_load(&child.parent->low[0][child.number % BVH_WIDTH], BVH_WIDTH);
}
__device__ inline simd3 high_of(const Child &child)
{
    return simd3_load(&child.parent->high[0][child.number % BVH_WIDTH], BVH_WIDTH);
}

/* Whether the child is, or may hold, a leaf of this side. A leaf across the cut is the receivers',
 * which may lie on it. */
__device__ inline bool is_on_side(const Child &child, const depth_cut &cut, cut_side side)
{
    if (side == LIGHT_SIDE && child.level > 0)
        return !box_is_past_cut(&cut, low_of(child), high_of(child));
    return box_is_before_cut(&cut, low_of(child), high_of(child)) == (side == LIGHT_SIDE);
}

} // namespace afsm_gpu
