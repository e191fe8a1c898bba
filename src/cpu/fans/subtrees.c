/* Collects the roots of a packet's fans. Neighbouring points would all walk the same top of the
 * BVH, so they walk it once, together. */
#include "cpu/fans/state.h"

static void append(subtree_list *list, aabb box, bvh_link link)
{
    AFSM_ASSERT(list->count < ROOT_NODES * BVH_WIDTH);
    bvh_node *boxes = &list->boxes[list->count / BVH_WIDTH];
    uint32_t lane = list->count % BVH_WIDTH;
    set_column(boxes->low[0], BVH_WIDTH, lane, box.low);
    set_column(boxes->high[0], BVH_WIDTH, lane, box.high);
    boxes->count = lane + 1;
    /* Subtrees that are done have been left out already. Marking the boxes as a placed inner node
     * keeps children_done from testing them again. */
    boxes->is_placed = true;
    boxes->first_child = boxes->instance = 0;
    list->has_nodes |= !link_is_leaf(link);
    list->links[list->count++] = link;
}

static void finish(subtree_list *list)
{
    for (uint32_t i = list->count; i % BVH_WIDTH; i++)
        bvh_node_set(&list->boxes[i / BVH_WIDTH], i % BVH_WIDTH, aabb64_empty());
}

void subtrees_ahead(const bvh_walk *walk, subtree_list *to)
{
    to->count = 0;
    to->has_nodes = false;
    to->done = walk->done;
    bool is_new = walk->children_left[0];
    for (uint32_t depth = is_new ? 1 : walk->depth; depth > 0; depth--) {
        const bvh_node *node = node_at(walk->tree, is_new ? walk->tree->root : walk->node[depth]);
        uint32_t left = is_new ? low_bits(node->count) : walk->children_left[depth];
        for (left &= ~children_done(node, walk->done); left;) {
            uint32_t child = take_bit(&left);
            append(to, child_box(node, child), first_link(node) + child);
        }
    }
    finish(to);
}

typedef struct narrowing {
    const bvh_reader *tree;
    const shaft_planes *planes;
    float size;
    uint32_t room; /* how many more subtrees fit, beyond those that are listed or waiting */
    subtree_list *to;
} narrowing;

static void add_subtree(narrowing *n, const bvh_node *parent, uint32_t lane, bvh_link link)
{
    aabb box = child_box(parent, lane);
    if (!link_is_leaf(link) && fvec3_max_norm(fvec3_sub(box.high, box.low)) > n->size) {
        const bvh_node *node = node_at(n->tree, link);
        uint32_t inside = children_in_shaft(node, n->planes) & ~children_done(node, n->to->done);
        if (count_bits(inside) <= n->room + 1) {
            n->room = n->room + 1 - count_bits(inside);
            while (inside) {
                uint32_t child = take_bit(&inside);
                node = node_at(n->tree, link);
                add_subtree(n, node, child, first_link(node) + child);
            }
            return;
        }
    }
    append(n->to, box, link);
}

void subtrees_narrow(const bvh_reader *tree, const subtree_list *from, const shaft_planes *planes,
                     float size, uint32_t most, subtree_list *to)
{
    AFSM_ASSERT(from != to);
    uint32_t inside[ROOT_NODES];
    uint32_t nodes = divide_up(from->count, BVH_WIDTH);
    uint32_t count = 0;
    for (uint32_t i = 0; i < nodes; i++)
        count += count_bits(inside[i] = children_in_shaft(&from->boxes[i], planes));
    to->done = from->done;
    narrowing n = {tree, planes, size, most - min_u32(most, count), to};
    to->count = 0;
    to->has_nodes = false;
    for (uint32_t i = 0; i < nodes; i++) {
        while (inside[i]) {
            uint32_t lane = take_bit(&inside[i]);
            add_subtree(&n, &from->boxes[i], lane, from->links[i * BVH_WIDTH + lane]);
        }
    }
    AFSM_ASSERT(to->count <= most || to->count <= count);
    finish(to);
}
