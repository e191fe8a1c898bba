/* A warp's walk down the BVH, which finds leaves in their order: largest casters first. Each half
 * of the warp opens one node at a time, with a lane per child. */
#pragma once

#include "batch.cuh"

namespace afsm_gpu
{

/* On a walk's stack, a node's level is above its number. Seven levels of nodes hold 2^32 casters.
 * The next level stands for an instance's slot, and those above it for the top nodes. */
constexpr unsigned LEVEL_SHIFT = 28;
constexpr unsigned SLOT_LEVEL = 7;
static_assert(SLOT_LEVEL + TOP_MAX_LEVELS < 1U << (32 - LEVEL_SHIFT));

/* In shared memory. A stack has at most two nodes' children of each level. */
template <bool IS_GENERAL> struct WalkMemory {
    uint32_t stack[(SLOT_LEVEL - 1) * WARP];
};

template <> struct WalkMemory<true> {
    uint32_t stack[(SLOT_LEVEL - 1 + TOP_MAX_LEVELS) * WARP];
    /* What each half of the warp has placed. A lane writes and reads only its own column. */
    bvh_node nodes[2];
    bvh_leaf leaves[2];
    instance_frame frame;
};

/* A lane's child of a node that was opened. At level 0 it is a leaf. */
struct Child {
    const bvh_node *parent; /* holds until the next is opened */
    uint32_t level, number;
    bool is_due;    /* it has leaves from the walk's first on */
    bool is_placed; /* so that its box need not hold the boxes below it */
};

template <bool IS_GENERAL> struct Walk {
    const scene_bvh &scene;
    LeafId first_leaf;
    WalkMemory<IS_GENERAL> &memory; /* the next to open is on top of its stack */
    uint32_t height;
    uint32_t slot; /* of the instance that the latest leaves are in */

    __device__ Walk(const scene_bvh &all, LeafId first, WalkMemory<IS_GENERAL> &shared)
        : scene(all), first_leaf(first), memory(shared), height(1), slot(MERGED_SLOT)
    {
        bool has_top = IS_GENERAL && scene.instances;
        if (has_top && aabb64_is_empty(scene.space->bounds))
            height = 0;
        __syncwarp();
        if (lane_number() == 0)
            memory.stack[0] =
                (has_top ? SLOT_LEVEL + scene.top.level_count : scene.merged.shape.level_count - 1)
                << LEVEL_SHIFT;
    }

    __device__ Child open()
    {
        __syncwarp();
        uint32_t half = lane_number() / BVH_WIDTH;
        uint32_t top = memory.stack[height - 1];
        uint32_t second = memory.stack[max(height, 2U) - 2];
        /* Levels never rise towards the top, so the second has leaves only if the top has. */
        uint32_t opened = min(height, 2U);
        if constexpr (IS_GENERAL) {
            if (top >> LEVEL_SHIFT == SLOT_LEVEL)
                top = enter_instance(top & low_bits(LEVEL_SHIFT));
            /* Both halves have to be in one instance, or both above all instances. */
            if (top >> LEVEL_SHIFT < SLOT_LEVEL && second >> LEVEL_SHIFT >= SLOT_LEVEL) {
                opened = 1;
                second = top;
            }
        }
        uint32_t own = half ? second : top;
        uint32_t level = own >> LEVEL_SHIFT;
        uint32_t node = own & low_bits(LEVEL_SHIFT);
        uint32_t number = node * BVH_WIDTH + lane_number() % BVH_WIDTH;
        height -= opened;
        if constexpr (IS_GENERAL)
            return place(level, node, number, half < opened);
        else
            return {&scene.merged.nodes[scene.merged.shape.level_start[level] + node], level,
                    number, half < opened && number >= uint32_t(first_leaf) >> 4 * level, false};
    }

    /* Goes on into the wanted nodes. Returns the lanes that have a wanted leaf instead. */
    __device__ unsigned enter(const Child &child, bool is_wanted)
    {
        is_wanted &= child.is_due;
        unsigned nodes = __ballot_sync(ALL_LANES, is_wanted && child.level > 0);
        height += __popc(nodes);
        AFSM_ASSERT(height <= sizeof memory.stack / sizeof *memory.stack);
        __syncwarp();
        if (is_wanted && child.level > 0)
            memory.stack[height - 1 - rank_in(nodes)] =
                (child.level - 1) << LEVEL_SHIFT | child.number;
        return __ballot_sync(ALL_LANES, is_wanted && child.level == 0);
    }

    /* This lane's caster in one of the latest leaves. */
    __device__ caster_id caster_at(uint32_t leaf) const
    {
        return caster_in<IS_GENERAL>(leaf_id(slot, leaf), lane_number() % BVH_WIDTH);
    }

    /* One of the latest leaves, of which only this lane's column may be read. */
    __device__ const bvh_leaf *leaf_at(uint32_t leaf) const
    {
        if constexpr (IS_GENERAL) {
            if (!instance_is_in_place(&scene, slot)) {
                const Triangle t = triangle_of<true>(scene, caster_at(leaf));
                bvh_leaf *placed = &memory.leaves[lane_number() / BVH_WIDTH];
#pragma unroll
                for (int i = 0; i < 3; i++)
                    simd3_store(&placed->corner[i][0][lane_number() % BVH_WIDTH], BVH_WIDTH,
                                t.corner[i]);
                placed->size[lane_number() % BVH_WIDTH] = t.size;
                return placed;
            }
        }
        return &scene.merged.leaves[leaf];
    }

  private:
    /* Returns the entry for the instance's root. */
    __device__ uint32_t enter_instance(uint32_t number)
    {
        slot = number;
        if (lane_number() == 0 && !instance_is_in_place(&scene, slot))
            memory.frame = instance_frame_make(&scene.instances[slot], scene.space);
        __syncwarp();
        return (scene.instances[slot].tree->shape.level_count - 1) << LEVEL_SHIFT;
    }

    __device__ Child place(uint32_t level, uint32_t node, uint32_t number, bool is_opened)
    {
        bvh_node *placed = &memory.nodes[lane_number() / BVH_WIDTH];
        uint32_t first_slot = uint32_t(first_leaf >> 32);
        if (level > SLOT_LEVEL) {
            uint32_t top_level = level - SLOT_LEVEL - 1;
            place_top_box(&scene, &scene.top_nodes[scene.top.level_start[top_level] + node],
                          number % BVH_WIDTH, placed);
            return {placed, level, number, is_opened && number >= first_slot >> 4 * top_level,
                    true};
        }
        const bvh *tree = instance_bvh(&scene, slot);
        const bvh_node *from = &tree->nodes[tree->shape.level_start[level] + node];
        bool is_due =
            is_opened && (slot > first_slot || number >= uint32_t(first_leaf) >> 4 * level);
        if (instance_is_in_place(&scene, slot))
            return {from, level, number, is_due, false};
        place_boxes(&memory.frame, from, number % BVH_WIDTH, placed);
        return {placed, level, number, is_due, true};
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
    if (child.is_placed && child.level > 0)
        return true;
    return box_is_before_cut(&cut, low_of(child), high_of(child)) == (side == LIGHT_SIDE);
}

} // namespace afsm_gpu
