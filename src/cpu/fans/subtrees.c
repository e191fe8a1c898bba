/* The roots of a packet's fans. The top of the BVH is the same for neighbouring points, so they
 * walk it once, together. */
#include "cpu/fans/state.h"

static void append(subtree_list *list, const bvh_node *from, uint32_t child, uint32_t link)
{
    AFSM_ASSERT(list->count < ROOT_NODES * BVH_WIDTH);
    bvh_node *boxes = &list->boxes[list->count / BVH_WIDTH];
    uint32_t lane = list->count % BVH_WIDTH;
    set_column(boxes->low[0], BVH_WIDTH, lane, get_column(from->low[0], BVH_WIDTH, child));
    set_column(boxes->high[0], BVH_WIDTH, lane, get_column(from->high[0], BVH_WIDTH, child));
    boxes->count = lane + 1;
    list->has_nodes |= link >> HEIGHT_SHIFT != 0;
    list->links[list->count++] = link;
}

static void finish(subtree_list *list)
{
    for (uint32_t i = list->count; i % BVH_WIDTH; i++)
        bvh_node_set(&list->boxes[i / BVH_WIDTH], i % BVH_WIDTH, aabb64_empty());
}

void subtrees_ahead(const bvh_walk *walk, subtree_list *to)
{
    const cpu_casters *casters = walk->casters;
    uint32_t levels = casters->shape.level_count;
    to->count = 0;
    to->has_nodes = false;
    to->done = walk->done;
    bool is_new = walk->children_left[levels];
    for (uint32_t level = is_new ? levels - 1 : walk->level; level < levels; level++) {
        const bvh_node *node = node_at(casters, level, walk->node[level]);
        for (uint32_t left = is_new ? low_bits(node->count) : walk->children_left[level]; left;) {
            uint32_t child = take_bit(&left);
            append(to, node, child, level << HEIGHT_SHIFT | (node->first_child + child));
        }
    }
    finish(to);
}

typedef struct narrowing {
    const cpu_casters *casters;
    const shaft_planes *planes;
    float size;
    uint32_t room; /* for more subtrees than those that are listed or waiting */
    subtree_list *to;
} narrowing;

static void add_subtree(narrowing *n, const bvh_node *parent, uint32_t lane, uint32_t link)
{
    uint32_t height = link >> HEIGHT_SHIFT;
    aabb box = child_box(parent, lane);
    if (height > 0 && fvec3_max_norm(fvec3_sub(box.high, box.low)) > n->size) {
        const bvh_node *node = node_at(n->casters, height - 1, link & LINK_INDEX);
        uint32_t inside = children_in_shaft(node, n->planes) & ~children_done(node, n->to->done);
        if (count_bits(inside) <= n->room + 1) {
            n->room = n->room + 1 - count_bits(inside);
            while (inside) {
                uint32_t child = take_bit(&inside);
                add_subtree(n, node, child,
                            (height - 1) << HEIGHT_SHIFT | (node->first_child + child));
            }
            return;
        }
    }
    append(n->to, parent, lane, link);
}

void subtrees_narrow(const cpu_casters *casters, const subtree_list *from,
                     const shaft_planes *planes, float size, uint32_t most, subtree_list *to)
{
    uint32_t inside[ROOT_NODES];
    uint32_t nodes = divide_up(from->count, BVH_WIDTH);
    uint32_t count = 0;
    for (uint32_t i = 0; i < nodes; i++)
        count += count_bits(inside[i] = children_in_shaft(&from->boxes[i], planes) &
                                        ~children_done(&from->boxes[i], from->done));
    to->done = from->done;
    narrowing n = {casters, planes, size, most - min_u32(most, count), to};
    to->count = 0;
    to->has_nodes = false;
    for (uint32_t i = 0; i < nodes; i++) {
        while (inside[i]) {
            uint32_t lane = take_bit(&inside[i]);
            add_subtree(&n, &from->boxes[i], lane, from->links[i * BVH_WIDTH + lane]);
        }
    }
    finish(to);
}
