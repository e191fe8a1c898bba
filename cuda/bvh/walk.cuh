/* A depth-first traversal of the BVH by a whole warp. Each half of the warp opens one node at a
 * time, with a lane per child. Leaves are found in the order of their LeafId, so within an instance
 * the largest casters come first, and a later walk can resume from any leaf. It is used as:
 *
 * 1. While `height` is not 0, call open(), which pops up to two nodes and gives each lane a child.
 * 2. Test that child's box, and pass the result to enter(), which pushes the wanted nodes.
 * 3. Handle the leaves that enter() returns, before the next open().
 *
 * The general build places the boxes and triangles of shared instances as it reads them: it
 * transforms them into the query's caster space. */
#pragma once

#include "batch.cuh"

namespace afsm_gpu
{

/* In an entry of the traversal stack, bits 28-31 hold a node's level and bits 0-27 its index within
 * that level. Levels 0 to 6 are those of a mesh's BVH, which is enough for 2^32 casters. SLOT_LEVEL
 * marks an instance's slot, and the levels above it are those of the instance tree. */
constexpr unsigned LEVEL_SHIFT = 28;
constexpr unsigned SLOT_LEVEL = 7;
static_assert(SLOT_LEVEL + TOP_MAX_LEVELS < 1U << (32 - LEVEL_SHIFT));

/* A warp's traversal state, in shared memory. The stack holds the children of at most two nodes per
 * level, which is WARP entries. */
template <bool IS_GENERAL> struct WalkMemory {
    uint32_t stack[(SLOT_LEVEL - 1) * WARP];
};

template <> struct WalkMemory<true> {
    uint32_t stack[(SLOT_LEVEL - 1 + TOP_MAX_LEVELS) * WARP];
    /* The node and the leaf that each half of the warp has placed. A lane writes and reads only its
     * own column of them. */
    bvh_node nodes[2];
    bvh_leaf leaves[2];
    instance_frame frame;
};

/* One lane's child of the node that its half warp opened. A child of a node at level 0 is a
 * leaf. */
struct Child {
    const bvh_node *parent; /* valid until the next open() */
    uint32_t level, number; /* the parent's level, and the child's index in the level below */
    bool is_due;            /* it exists, and has leaves that are not before Walk::first_leaf */
    bool is_placed;         /* its box was transformed, so it may not enclose the boxes below it */
};

template <bool IS_GENERAL> struct Walk {
    const scene_bvh &scene;
    LeafId first_leaf;
    WalkMemory<IS_GENERAL> &memory; /* the node to open next is on top of its stack */
    uint32_t height;                /* entries on the stack */
    uint32_t slot;                  /* the instance that the latest leaves belong to */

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
        /* Levels never rise towards the top of the stack. So the second node has leaves only if the
         * top one has, and leaves are found in order. */
        uint32_t opened = min(height, 2U);
        if constexpr (IS_GENERAL) {
            if (top >> LEVEL_SHIFT == SLOT_LEVEL)
                top = enter_instance(top & low_bits(LEVEL_SHIFT));
            /* The two nodes must be in the same instance, or both in the instance tree. */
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

    /* Pushes the wanted children that are nodes. Returns a bit for each lane whose child is a
     * wanted leaf. */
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

    /* This lane's caster in a leaf that the last enter() returned. */
    __device__ caster_id caster_at(uint32_t leaf) const
    {
        return caster_in<IS_GENERAL>(leaf_id(slot, leaf), lane_number() % BVH_WIDTH);
    }

    /* A leaf that the last enter() returned, in the query's caster space. The caller may read only
     * its own lane's column. */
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
    /* Makes the instance in a slot current, and returns the stack entry for the root of its BVH. */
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

/* Whether the child is, or may contain, a leaf on this side of the cut. A leaf that straddles the
 * cut belongs to the receivers' side, because receivers may lie on its triangles. */
__device__ inline bool is_on_side(const Child &child, const depth_cut &cut, cut_side side)
{
    if (side == LIGHT_SIDE && child.level > 0)
        return !box_is_past_cut(&cut, low_of(child), high_of(child));
    if (child.is_placed && child.level > 0)
        return true;
    return box_is_before_cut(&cut, low_of(child), high_of(child)) == (side == LIGHT_SIDE);
}

} // namespace afsm_gpu
