/* A walk over the BVH's leaves in a shaft, largest casters first. One strategy can take it up where
 * another left off. */
#ifndef AFSM_CPU_BVH_WALK_H
#define AFSM_CPU_BVH_WALK_H

#include "cpu/lanes.h"
#include "geometry/light/cut.h"

/* The sides of a cut that some strategy has dealt with. A leaf across the cut is on neither. */
typedef struct cut_sides {
    const depth_cut *cut;
    bool is_done[2]; /* by cut_side */
} cut_sides;

/* Entry 0 of its path stands above the tree, and has the root as its one child. */
typedef struct bvh_walk {
    const bvh_reader *tree;
    cut_sides done;
    uint32_t depth; /* of the latest leaf's node, from the first leaf to the last */
    bvh_link node[BVH_MAX_DEPTH + 1], first_child[BVH_MAX_DEPTH + 1];
    uint32_t children_left[BVH_MAX_DEPTH + 1];
    uint32_t lane; /* of the latest leaf */
} bvh_walk;

AFSM_INLINE aabb child_box(const bvh_node *node, uint32_t child)
{
    return (aabb){get_column(node->low[0], BVH_WIDTH, child),
                  get_column(node->high[0], BVH_WIDTH, child)};
}

AFSM_INLINE uint32_t children_in_shaft(const bvh_node *node, const shaft_planes *planes)
{
    uint32_t inside = 0;
    for (uint32_t lane = 0; lane < BVH_WIDTH; lane += SIMD_WIDTH)
        inside |=
            simd_bits(simd_not(shaft_misses_box(planes, simd3_load(&node->low[0][lane], BVH_WIDTH),
                                                simd3_load(&node->high[0][lane], BVH_WIDTH))))
            << lane;
    return inside;
}

/* The children that lie wholly on one side. */
AFSM_INLINE uint32_t children_on_side(const bvh_node *node, const depth_cut *cut, cut_side side)
{
    uint32_t children = 0;
    for (uint32_t lane = 0; lane < BVH_WIDTH; lane += SIMD_WIDTH) {
        simd3 low = simd3_load(&node->low[0][lane], BVH_WIDTH);
        simd3 high = simd3_load(&node->high[0][lane], BVH_WIDTH);
        children |= simd_bits(side == RECEIVER_SIDE ? box_is_past_cut(cut, low, high)
                                                    : box_is_before_cut(cut, low, high))
                    << lane;
    }
    return children;
}

/* A leaf's own box says which side it is on, so a placed box above it can say nothing. */
AFSM_INLINE uint32_t children_done(const bvh_node *node, cut_sides done)
{
    if (node->is_placed && !link_is_leaf(first_link(node)))
        return 0;
    return (done.is_done[LIGHT_SIDE] ? children_on_side(node, done.cut, LIGHT_SIDE) : 0) |
           (done.is_done[RECEIVER_SIDE] ? children_on_side(node, done.cut, RECEIVER_SIDE) : 0);
}

AFSM_INLINE bvh_walk start_walk(const bvh_reader *tree)
{
    bvh_walk walk = {.tree = tree};
    walk.first_child[0] = tree->root;
    walk.children_left[0] = tree->root != NO_LINK;
    return walk;
}

/* Moves on to the next leaf in the shaft, and returns its node, or NULL at the end. */
static inline const bvh_node *next_leaf(bvh_walk *walk, const shaft_planes *planes)
{
    for (;;) {
        while (!walk->children_left[walk->depth]) {
            if (walk->depth == 0)
                return NULL;
            walk->depth--;
        }
        walk->lane = take_bit(&walk->children_left[walk->depth]);
        bvh_link child = walk->first_child[walk->depth] + walk->lane;
        if (link_is_leaf(child))
            return node_at(walk->tree, walk->node[walk->depth]);
        const bvh_node *node = node_at(walk->tree, child);
        AFSM_ASSERT(walk->depth < BVH_MAX_DEPTH);
        walk->node[++walk->depth] = child;
        walk->first_child[walk->depth] = first_link(node);
        walk->children_left[walk->depth] =
            children_in_shaft(node, planes) & ~children_done(node, walk->done);
    }
}

/* The children of a node in which a walk that has not ended has left some leaves. The root has a
 * depth of 1. */
AFSM_INLINE uint32_t children_ahead(const bvh_walk *walk, bvh_link node, uint32_t depth)
{
    if (depth > walk->depth || node != walk->node[depth])
        return low_bits(BVH_WIDTH);
    return walk->children_left[depth] |
           (depth < walk->depth ? 1U << (walk->node[depth + 1] - walk->first_child[depth]) : 0);
}

#endif
