/* Long ranges are cut where their keys differ most, which follows the curve. Short ones are then
 * rearranged by the surface area heuristic, which keeps thin things apart that pass close by. */
#include "cpu/bvh/build.h"
#include "core/thread_pool.h"
#include "cpu/costs.h"
#include "geometry/bvh/bvh.h"

#define BINS 16
#define SIZE_SHIFT 48

typedef struct grouping {
    bvh_primitive *primitives;
    const bvh_primitive *ranges;
} grouping;

static float half_area(aabb b)
{
    fvec3 size = fvec3_sub(b.high, b.low);
    return size.x * size.y + size.y * size.z + size.z * size.x;
}

static float middle_along(const bvh_primitive *primitive, int axis)
{
    const aabb *b = &primitive->box;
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

static uint32_t bin_of(const split *s, const bvh_primitive *primitive)
{
    return min_u32((uint32_t)((middle_along(primitive, s->axis) - s->low) * s->scale), BINS - 1);
}

/* A run costs the same however full it is. */
static float side_cost(aabb box, uint32_t count)
{
    return half_area(box) * (count > 4 * BVH_WIDTH ? (float)count / BVH_WIDTH + 0.5F
                                                   : (float)divide_up(count, BVH_WIDTH));
}

static void try_axis(const bvh_primitive *primitives, uint32_t count, int axis, split *best)
{
    split s = {.axis = axis, .low = INFINITY};
    float high = -INFINITY;
    for (uint32_t i = 0; i < count; i++) {
        s.low = min_f(s.low, middle_along(&primitives[i], axis));
        high = max_f(high, middle_along(&primitives[i], axis));
    }
    if (!(high - s.low > TINY_DIVISOR))
        return;
    s.scale = BINS / (high - s.low);
    aabb boxes[BINS];
    uint32_t counts[BINS] = {0};
    for (int bin = 0; bin < BINS; bin++)
        boxes[bin] = aabb_empty();
    for (uint32_t i = 0; i < count; i++) {
        uint32_t bin = bin_of(&s, &primitives[i]);
        boxes[bin] = aabb_join(boxes[bin], primitives[i].box);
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

/* Leaves each run's length in its first primitive's key, below the size. */
static void rearrange(bvh_primitive *primitives, uint32_t count, uint32_t depth)
{
    if (count <= BVH_WIDTH) {
        primitives->key = (primitives->key & ~(uint64_t)0x1f) | count;
        return;
    }
    split best = {.cost = INFINITY};
    for (int axis = 0; axis < 3 && depth < 40; axis++)
        try_axis(primitives, count, axis, &best);
    uint32_t below = 0;
    for (uint32_t end = best.cost < INFINITY ? count : 0; below < end;) {
        if (bin_of(&best, &primitives[below]) < best.first_above) {
            below++;
        } else {
            bvh_primitive above = primitives[below];
            primitives[below] = primitives[--end];
            primitives[end] = above;
        }
    }
    if (below == 0 || below == count)
        below = BVH_WIDTH * divide_up(count / 2, BVH_WIDTH);
    rearrange(primitives, below, depth + 1);
    rearrange(primitives + below, count - below, depth + 1);
}

static void rearrange_range(void *job, uint32_t index, uint32_t thread)
{
    (void)thread;
    const grouping *g = job;
    rearrange(g->primitives + g->ranges[index].number, g->ranges[index].count, 0);
}

/* Keys need only be in order above the bits in which a range's own have been rearranged. */
static bvh_primitive *cut_at_gaps(const bvh_primitive *primitives, uint32_t first, uint32_t end,
                                  bvh_primitive *ranges)
{
    uint64_t differing = primitives[first].key ^ primitives[end - 1].key;
    if (end - first <= BVH_WIDTH ||
        (end - first <= REARRANGED_PRIMITIVES && differing >> SIZE_SHIFT == 0)) {
        *ranges = (bvh_primitive){.number = first, .count = end - first};
        return ranges + 1;
    }
    uint32_t middle = first + (end - first) / 2;
    if (differing && primitives[first].key < primitives[end - 1].key) {
        uint64_t bit = 1ULL << (63 - __builtin_clzll(differing));
        middle = end - 1;
        for (uint32_t low = first; middle - low > 1;)
            *(primitives[(low + middle) / 2].key & bit ? &middle : &low) = (low + middle) / 2;
    }
    return cut_at_gaps(primitives, middle, end, cut_at_gaps(primitives, first, middle, ranges));
}

static uint32_t run_length(const bvh_primitive *first)
{
    return (uint32_t)first->key & 0x1f;
}

uint32_t afsm_group_primitives(afsm_context *context, bvh_primitive *primitives, uint32_t count,
                               bvh_primitive *runs)
{
    afsm_parallel_for(context, (uint32_t)(cut_at_gaps(primitives, 0, count, runs) - runs),
                      rearrange_range, &(grouping){primitives, runs});
    uint32_t run_count = 0;
    for (uint32_t first = 0; first < count; first += run_length(&primitives[first]))
        run_count++;
    /* Scattered primitives would make the tree too large or too deep. */
    bool are_full = run_count > count / 4 + 1;
    run_count = 0;
    for (uint32_t first = 0; first < count; first += runs[run_count++].count) {
        bvh_primitive run = {primitives[first].key, aabb_empty(), first,
                             are_full ? min_u32(BVH_WIDTH, count - first)
                                      : run_length(&primitives[first])};
        for (uint32_t i = 0; i < run.count; i++)
            run.box = aabb_join(run.box, primitives[first + i].box);
        runs[run_count] = run;
    }
    return run_count;
}
