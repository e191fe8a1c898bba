/* A walk over the BVH's leaves in a shaft, largest casters first. It can be suspended after any
 * leaf, so one strategy can take it up where another left off. */
#ifndef AFSM_CPU_BVH_WALK_H
#define AFSM_CPU_BVH_WALK_H

#include "cpu/lanes.h"
#include "geometry/light/cut.h"

/* The sides of the cut (see strategy.h) that some strategy has already cast. A leaf that straddles
 * the plane is on neither side, and is never skipped. */
typedef struct cut_sides {
    const depth_cut *cut;
    bool is_done[2]; /* by side */
} cut_sides;

/* The arrays are the traversal stack, indexed by depth. Entry 0 is a dummy above the tree, whose
 * one child is the root. children_left has a bit for each child that is in the shaft and not yet
 * visited. */
typedef struct bvh_walk {
    const bvh_reader *tree;
    cut_sides done;
    uint32_t depth; /* of the latest leaf's parent; 0 before the walk and after it */
    bvh_link node[BVH_MAX_DEPTH + 1], first_child[BVH_MAX_DEPTH + 1];
    uint32_t children_left[BVH_MAX_DEPTH + 1];
    uint32_t lane; /* the latest leaf's lane in that node */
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

/* The children whose boxes lie wholly on one side of the cut. */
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

/* The children that lie on a side which is done. A leaf's side is defined by its own box. A placed
 * node's boxes need not contain the boxes below them, so placed inner nodes skip nothing. */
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

/* Moves on to the next leaf in the shaft, and returns its parent, or NULL at the end. */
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

/* The children of a node that may hold leaves which the walk has yet to visit. The walk must not
 * have ended, and the node must itself be such a child. The root's depth is 1. */
AFSM_INLINE uint32_t children_ahead(const bvh_walk *walk, bvh_link node, uint32_t depth)
{
    AFSM_ASSERT(depth > 0);
    if (depth > walk->depth || node != walk->node[depth])
        return low_bits(BVH_WIDTH);
    return walk->children_left[depth] |
           (depth < walk->depth ? 1U << (walk->node[depth + 1] - walk->first_child[depth]) : 0);
}

#endif
