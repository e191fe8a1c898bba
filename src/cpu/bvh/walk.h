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

typedef struct bvh_walk {
    const cpu_casters *casters;
    cut_sides done;
    uint32_t level; /* 0 from the first leaf to the last */
    uint32_t node[BVH_MAX_LEVELS + 1];
    uint32_t children_left[BVH_MAX_LEVELS + 1];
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

AFSM_INLINE uint32_t children_done(const bvh_node *node, cut_sides done)
{
    return (done.is_done[LIGHT_SIDE] ? children_on_side(node, done.cut, LIGHT_SIDE) : 0) |
           (done.is_done[RECEIVER_SIDE] ? children_on_side(node, done.cut, RECEIVER_SIDE) : 0);
}

AFSM_INLINE bvh_walk start_walk(const cpu_casters *casters)
{
    /* The root is the one child of a level above the BVH. */
    uint32_t levels = casters->shape.level_count;
    AFSM_ASSERT(levels <= BVH_MAX_LEVELS);
    bvh_walk walk = {casters, .level = levels};
    walk.children_left[levels] = levels > 0;
    return walk;
}

/* Moves on to the next leaf in the shaft. */
static inline bool next_leaf(bvh_walk *walk, const shaft_planes *planes)
{
    const cpu_casters *casters = walk->casters;
    for (;;) {
        while (!walk->children_left[walk->level]) {
            if (walk->level == casters->shape.level_count)
                return false;
            walk->level++;
        }
        walk->lane = take_bit(&walk->children_left[walk->level]);
        if (walk->level == 0)
            return true;
        uint32_t child =
            walk->level < casters->shape.level_count
                ? node_at(casters, walk->level, walk->node[walk->level])->first_child + walk->lane
                : 0;
        walk->level--;
        walk->node[walk->level] = child;
        const bvh_node *node = node_at(casters, walk->level, child);
        walk->children_left[walk->level] =
            children_in_shaft(node, planes) & ~children_done(node, walk->done);
    }
}

/* The children of a node in which a walk that has not ended has left some leaves. */
AFSM_INLINE uint32_t children_ahead(const bvh_walk *walk, const bvh_node *node, uint32_t level,
                                    uint32_t index)
{
    if (walk->level > 0 || index != walk->node[level])
        return low_bits(node->count);
    return walk->children_left[level] |
           (level ? 1U << (walk->node[level - 1] - node->first_child) : 0);
}

#endif
