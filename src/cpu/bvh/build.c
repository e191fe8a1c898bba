/* Long ranges are cut where their keys differ most, which follows the curve. Short ones are then
 * rearranged by the surface area heuristic, which keeps thin things apart that pass close by. */
#include "cpu/bvh/build.h"
#include "core/thread_pool.h"
#include "cpu/costs.h"
#include "geometry/bvh/bvh.h"

#define BINS 16
#define SIZE_SHIFT 48

typedef struct grouping {
    tree_item *items;
    const tree_item *ranges;
} grouping;

static float half_area(aabb b)
{
    fvec3 size = fvec3_sub(b.high, b.low);
    return size.x * size.y + size.y * size.z + size.z * size.x;
}

static float middle_along(const tree_item *item, int axis)
{
    const aabb *b = &item->box;
    return axis == 0   ? b->low.x + b->high.x
           : axis == 1 ? b->low.y + b->high.y
                       : b->low.z + b->high.z;
}

typedef struct split {
    float cost;
    int axis;
    float low, scale; /* from a middle to its bin */
    uint32_t first_above;
} split;

static uint32_t bin_of(const split *s, const tree_item *item)
{
    return min_u32((uint32_t)((middle_along(item, s->axis) - s->low) * s->scale), BINS - 1);
}

/* A run costs the same however full it is. */
static float side_cost(aabb box, uint32_t count)
{
    return half_area(box) * (count > 4 * TREE_FAN ? (float)count / TREE_FAN + 0.5F
                                                  : (float)divide_up(count, TREE_FAN));
}

static void try_axis(const tree_item *items, uint32_t count, int axis, split *best)
{
    split s = {.axis = axis, .low = INFINITY};
    float high = -INFINITY;
    for (uint32_t i = 0; i < count; i++) {
        s.low = min_f(s.low, middle_along(&items[i], axis));
        high = max_f(high, middle_along(&items[i], axis));
    }
    if (!(high - s.low > TINY_DIVISOR))
        return;
    s.scale = BINS / (high - s.low);
    aabb boxes[BINS];
    uint32_t counts[BINS] = {0};
    for (int bin = 0; bin < BINS; bin++)
        boxes[bin] = aabb_empty();
    for (uint32_t i = 0; i < count; i++) {
        uint32_t bin = bin_of(&s, &items[i]);
        boxes[bin] = aabb_join(boxes[bin], items[i].box);
        counts[bin]++;
    }
    float costs_above[BINS];
    aabb side = aabb_empty();
    for (uint32_t bin = BINS - 1, above = 0; bin > 0; bin--) {
        side = aabb_join(side, boxes[bin]);
        costs_above[bin] = side_cost(side, above += counts[bin]);
    }
    side = aabb_empty();
    for (uint32_t bin = 0, below = 0; bin < BINS - 1; bin++) {
        side = aabb_join(side, boxes[bin]);
        s.cost = side_cost(side, below += counts[bin]) + costs_above[bin + 1];
        s.first_above = bin + 1;
        *best = s.cost < best->cost ? s : *best;
    }
}

/* Leaves each run's length in its first item's key, below the size. */
static void rearrange(tree_item *items, uint32_t count, uint32_t depth)
{
    if (count <= TREE_FAN) {
        items->key = (items->key & ~(uint64_t)0x1f) | count;
        return;
    }
    split best = {.cost = INFINITY};
    for (int axis = 0; axis < 3 && depth < 40; axis++)
        try_axis(items, count, axis, &best);
    uint32_t below = 0;
    for (uint32_t end = best.cost < INFINITY ? count : 0; below < end;) {
        if (bin_of(&best, &items[below]) < best.first_above) {
            below++;
        } else {
            tree_item above = items[below];
            items[below] = items[--end];
            items[end] = above;
        }
    }
    if (below == 0 || below == count)
        below = TREE_FAN * divide_up(count / 2, TREE_FAN);
    rearrange(items, below, depth + 1);
    rearrange(items + below, count - below, depth + 1);
}

static void rearrange_range(void *job, uint32_t index, uint32_t thread)
{
    (void)thread;
    const grouping *g = job;
    rearrange(g->items + g->ranges[index].number, g->ranges[index].count, 0);
}

/* Keys need only be in order above the bits in which a range's own have been rearranged. */
static tree_item *cut_at_gaps(const tree_item *items, uint32_t first, uint32_t end,
                              tree_item *ranges)
{
    uint64_t differing = items[first].key ^ items[end - 1].key;
    if (end - first <= TREE_FAN ||
        (end - first <= REARRANGED_ITEMS && differing >> SIZE_SHIFT == 0)) {
        *ranges = (tree_item){.number = first, .count = end - first};
        return ranges + 1;
    }
    uint32_t middle = first + (end - first) / 2;
    if (differing && items[first].key < items[end - 1].key) {
        uint64_t bit = 1ULL << (63 - __builtin_clzll(differing));
        middle = end - 1;
        for (uint32_t low = first; middle - low > 1;)
            *(items[(low + middle) / 2].key & bit ? &middle : &low) = (low + middle) / 2;
    }
    return cut_at_gaps(items, middle, end, cut_at_gaps(items, first, middle, ranges));
}

static uint32_t run_length(const tree_item *first)
{
    return (uint32_t)first->key & 0x1f;
}

uint32_t afsm_group_items(afsm_context *context, tree_item *items, uint32_t count, tree_item *runs)
{
    afsm_parallel_for(context, (uint32_t)(cut_at_gaps(items, 0, count, runs) - runs),
                      rearrange_range, &(grouping){items, runs});
    uint32_t run_count = 0;
    for (uint32_t first = 0; first < count; first += run_length(&items[first]))
        run_count++;
    /* Scattered items would make the tree too large or too deep. */
    bool are_full = run_count > count / 4 + 1;
    run_count = 0;
    for (uint32_t first = 0; first < count; first += runs[run_count++].count) {
        tree_item run = {items[first].key, aabb_empty(), first,
                         are_full ? min_u32(TREE_FAN, count - first) : run_length(&items[first])};
        for (uint32_t i = 0; i < run.count; i++)
            run.box = aabb_join(run.box, items[first + i].box);
        runs[run_count] = run;
    }
    return run_count;
}
