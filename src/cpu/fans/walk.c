/* Takes one fan down the BVH, depth first: step 4 of fans.h. */
#include "cpu/fans/state.h"

_Static_assert(FEW_LEAF_RAYS <= BUNDLE_RAYS && FEW_NODE_RAYS <= BUNDLE_RAYS, "they fit a bundle");

/* An entry of the traversal stack: a node, with the interval of bins that each child covers in each
 * view. */
typedef struct open_node {
    uint32_t rows[6][BVH_WIDTH]; /* both ends in each view, as offsets into ray_bins.rows */
    const bvh_link *links;       /* set only for a node of roots; others count up from first_link */
    bvh_link first_link;
    uint32_t children; /* those that are still to be visited */
} open_node;

AFSM_INLINE void store_range(open_node *to, size_t view, uint32_t at, bin_range range,
                             size_t groups)
{
    uint32_t start = (uint32_t)(view * BIN_ROWS);
    simd_integer first = simd_to_integers(range.first) + start;
    simd_integer end = simd_to_integers(range.last) + (start + 1);
    integers_store(&to->rows[2 * view][at], first * (uint32_t)groups);
    integers_store(&to->rows[2 * view + 1][at], end * (uint32_t)groups);
}

/* What is needed to move a node's boxes into the fan's axes, with the point at the origin. */
typedef struct walk_frame {
    box_frame boxes;
    fan_horizon horizon; /* in the fan's axes */
} walk_frame;

AFSM_INLINE walk_frame walk_frame_make(const fans *self, bool is_narrow)
{
    fan_axes axes = is_narrow ? self->bins.slopes.axes : (fan_axes){{0, 1, 2}, 1};
    walk_frame frame = {.boxes = box_frame_make(&self->origin, axes)};
    if (self->horizon)
        frame.horizon = (fan_horizon){fan_turn(&axes, self->horizon->normal), self->horizon->slope};
    return frame;
}

/* Finds the intervals of bins for one vector of children, and returns those that the quick culls
 * leave. */
AFSM_INLINE uint32_t find_rows(const fans *self, const walk_frame *frame, const bvh_node *node,
                               uint32_t at, open_node *to, bool is_narrow, size_t groups)
{
    simd3 low;
    simd3 high;
    simd_mask is_near = place_box(&frame->boxes, node, at, &low, &high);
    if (has_range(self) || self->horizon) {
        simd3 gaps = box_gaps(low, high);
        is_near &= box_is_in_range(&self->space, gaps);
        if (self->horizon)
            is_near &= simd_not(box_is_below_horizon(&frame->horizon, low, high, gaps));
        if (!simd_bits(is_near))
            return 0;
    }
    bin_range ranges[3];
    if (is_narrow)
        is_near &= slope_ranges(&self->view, low, high, ranges);
    else
        angle_ranges(self->bins.angles, low, high, ranges);
    const size_t views = is_narrow ? 2 : 3;
    AFSM_UNROLL
    for (size_t view = 0; view < views; view++)
        store_range(to, view, at, ranges[view], groups);
    return simd_bits(is_near) << at;
}

/* Finds the open rays that may meet a child, and returns whether there are any. `rays` may be
 * NULL. */
AFSM_INLINE bool look_up_rays(const fans *self, const open_node *node, uint32_t child,
                              uint16_t *rays, bool is_narrow, size_t groups)
{
    const size_t views = is_narrow ? 2 : 3;
    mask_run any = {0};
    AFSM_UNROLL
    for (size_t run = 0; run < groups; run += RUN_GROUPS) {
        const uint16_t *rows = self->bins.rows + run;
        mask_run found = RUN_OF(self->open + run);
        AFSM_UNROLL
        for (size_t view = 0; view < views; view++)
            found &= RUN_OF(rows + node->rows[2 * view][child]) ^
                     RUN_OF(rows + node->rows[2 * view + 1][child]);
        if (rays)
            RUN_AT(rays + run) = found;
        any |= found;
    }
    return !run_is_empty(&any);
}

AFSM_INLINE void open_boxes(const fans *self, const walk_frame *frame, const bvh_node *node,
                            open_node *to, bool is_narrow, size_t groups)
{
    uint32_t near = 0;
    for (uint32_t at = 0; at < node->count; at += SIMD_WIDTH)
        near |= find_rows(self, frame, node, at, to, is_narrow, groups);
    near &= ~children_done(node, self->done);
    /* No branch depends on a look-up here, so the many children that no ray meets cost no
     * mispredictions. */
    uint32_t children = 0;
    while (near) {
        uint32_t child = take_bit(&near);
        children |= (uint32_t)look_up_rays(self, to, child, NULL, is_narrow, groups) << child;
    }
    to->children = children;
}

AFSM_INLINE bool is_dark(const fans *self, size_t groups)
{
    mask_run any = {0};
    AFSM_UNROLL
    for (size_t run = 0; run < groups; run += RUN_GROUPS)
        any |= RUN_OF(self->open + run);
    return run_is_empty(&any);
}

AFSM_INLINE void walk_roots(fans *self, const subtree_list *roots, bool is_narrow, size_t groups)
{
    const walk_frame frame = walk_frame_make(self, is_narrow);
    open_node path[BVH_MAX_DEPTH + 1];
    for (uint32_t first = 0; first < roots->count && !is_dark(self, groups); first += BVH_WIDTH) {
        const bvh_node *node = &roots->boxes[first / BVH_WIDTH];
        open_node *top = path;
        top->links = roots->links + first;
        for (;;) {
            if (node)
                open_boxes(self, &frame, node, top, is_narrow, groups);
            node = NULL;
            if (!top->children) {
                if (top == path)
                    break;
                top--;
                continue;
            }
            uint32_t child = take_bit(&top->children);
            bvh_link link = top == path ? top->links[child] : top->first_link + child;
            bool is_leaf = link_is_leaf(link);
            if (self->queue.count && !is_leaf)
                test_queued(self);
            _Alignas(64) uint16_t rays[PASS_GROUPS];
            if (!look_up_rays(self, top, child, rays, is_narrow, groups))
                continue;
            uint32_t count = 0;
            uint32_t words = 0;
            AFSM_UNROLL
            for (size_t word = 0; word < groups / 4; word++) {
                uint64_t bits;
                memcpy(&bits, rays + 4 * word, sizeof bits);
                count += (uint32_t)__builtin_popcountll(bits);
                words |= (uint32_t)(bits != 0) << word;
            }
            if (count <= (is_leaf ? FEW_LEAF_RAYS : FEW_NODE_RAYS)) {
                cast_bundle(self, link, rays, words);
                continue;
            }
            if (is_leaf) {
                queue_leaf(self, leaf_at(self->tree, link), rays);
                continue;
            }
            node = node_at(self->tree, link);
            AFSM_ASSERT(top < path + BVH_MAX_DEPTH);
            (++top)->first_link = first_link(node);
        }
    }
}

void walk_fan(fans *self, const subtree_list *roots)
{
    if (self->bins.is_narrow)
        WITH_MASK_SIZE(self->groups, walk_roots, self, roots, true);
    else
        WITH_MASK_SIZE(self->groups, walk_roots, self, roots, false);
}
