/* Groups sorted primitives into runs. A long range is split at the highest bit in which its keys
 * differ, as in a linear BVH. A short one is split by the binned surface area heuristic (SAH),
 * which separates thin things that pass close to each other. */
#include "cpu/bvh/build.h"
#include "core/context/thread_pool.h"
#include "cpu/costs.h"
#include "geometry/bvh/bvh.h"

#define BINS 16U
/* A key's bits from this one up hold its size class. */
#define SIZE_SHIFT 48

typedef struct grouping {
    bvh_primitive *primitives;
    const bvh_primitive *ranges;
} grouping;

/* x, y and z, and a fourth lane that is zero. */
typedef float quad __attribute__((vector_size(16)));
typedef int32_t quad_integers __attribute__((vector_size(16)));

/* A box with its high corner negated, so that two boxes are joined by minima alone. */
typedef struct quad_box {
    quad low, minus_high;
} quad_box;

static const quad_box EMPTY_BOX = {{FAR_AWAY, FAR_AWAY, FAR_AWAY, 0},
                                   {FAR_AWAY, FAR_AWAY, FAR_AWAY, 0}};

AFSM_INLINE quad quad_min(quad a, quad b)
{
    AFSM_ROLLED
    for (int i = 0; i < 4; i++)
        a[i] = a[i] < b[i] ? a[i] : b[i];
    return a;
}

/* Loads 16 bytes, and clears the fourth lane. In a primitive, each corner has a word after it. */
AFSM_INLINE quad load_corner(const bvh_primitive *primitive, size_t offset)
{
    quad_integers bits;
    memcpy(&bits, (const char *)primitive + offset, sizeof bits);
    return (quad)(bits & (quad_integers){-1, -1, -1, 0});
}

AFSM_INLINE quad_box box_of(const bvh_primitive *primitive)
{
    return (quad_box){load_corner(primitive, offsetof(bvh_primitive, box.low)),
                      -load_corner(primitive, offsetof(bvh_primitive, box.high))};
}

AFSM_INLINE quad_box join(quad_box a, quad_box b)
{
    return (quad_box){quad_min(a.low, b.low), quad_min(a.minus_high, b.minus_high)};
}

/* Maps the sum of a box's corners, which is twice its centre, to a bin along each axis. */
typedef struct binning {
    quad low, scale;
} binning;

AFSM_INLINE quad_integers bins_of(const binning *b, quad_box box)
{
    quad place = (box.low - box.minus_high - b->low) * b->scale;
    return __builtin_convertvector(
        -quad_min(-quad_min(place, (quad){0} + (float)(BINS - 1)), (quad){0}), quad_integers);
}

static binning fit_bins(const bvh_primitive *primitives, uint32_t count, uint32_t step)
{
    quad_box middles = EMPTY_BOX;
    for (uint32_t i = 0; i < count; i += step) {
        quad_box box = box_of(&primitives[i]);
        quad middle = box.low - box.minus_high;
        middles = join(middles, (quad_box){middle, -middle});
    }
    return (binning){middles.low, (float)BINS / (TINY_LENGTH - (middles.minus_high + middles.low))};
}

/* The SAH cost of one side of a split: its area times the runs that it needs, since a run costs the
 * same however full it is. */
AFSM_INLINE float side_cost(quad_box box, uint32_t count)
{
    quad size = box.minus_high + box.low;
    float half_area = size[0] * size[1] + size[1] * size[2] + size[2] * size[0];
    return half_area * (count > 4 * BVH_WIDTH ? (float)count / BVH_WIDTH + 0.5F
                                              : (float)divide_up(count, BVH_WIDTH));
}

typedef struct split {
    binning bins;
    float cost;
    int axis;
    int32_t first_above;
} split;

/* Finds the cheapest split. In a long range it looks only at a sample of the primitives. */
static split find_split(const bvh_primitive *primitives, uint32_t count)
{
    uint32_t step = count / SAH_SAMPLE_PRIMITIVES | 1;
    split best = {fit_bins(primitives, count, step), .cost = INFINITY};
    quad_box boxes[3][BINS];
    uint32_t counts[3][BINS] = {{0}};
    for (uint32_t bin = 0; bin < BINS; bin++)
        boxes[0][bin] = boxes[1][bin] = boxes[2][bin] = EMPTY_BOX;
    for (uint32_t i = 0; i < count; i += step) {
        quad_box box = box_of(&primitives[i]);
        quad_integers bins = bins_of(&best.bins, box);
        AFSM_UNROLL
        for (int axis = 0; axis < 3; axis++) {
            boxes[axis][bins[axis]] = join(boxes[axis][bins[axis]], box);
            counts[axis][bins[axis]] += step;
        }
    }
    for (int axis = 0; axis < 3; axis++) {
        float costs_above[BINS];
        quad_box side = EMPTY_BOX;
        for (uint32_t bin = BINS - 1, above = 0; bin > 0; bin--) {
            side = join(side, boxes[axis][bin]);
            above += counts[axis][bin];
            costs_above[bin] = above ? side_cost(side, above) : INFINITY;
        }
        side = EMPTY_BOX;
        for (uint32_t bin = 0, below = 0; bin < BINS - 1; bin++) {
            side = join(side, boxes[axis][bin]);
            float cost = side_cost(side, below += counts[axis][bin]) + costs_above[bin + 1];
            bool is_better = cost < best.cost;
            best.axis = is_better ? axis : best.axis;
            best.first_above = is_better ? (int32_t)bin + 1 : best.first_above;
            best.cost = is_better ? cost : best.cost;
        }
    }
    return best;
}

/* Moves the primitives below the split to the front, and returns their number. Every primitive is
 * swapped, which costs less than a branch. */
static uint32_t partition(bvh_primitive *primitives, uint32_t count, split s)
{
    uint32_t below = 0;
    for (uint32_t i = 0; i < count; i++) {
        bvh_primitive own = primitives[i];
        bool is_below = bins_of(&s.bins, box_of(&primitives[i]))[s.axis] < s.first_above;
        primitives[i] = primitives[below];
        primitives[below] = own;
        below += is_below;
    }
    return below;
}

/* Splits a range by the SAH until each part fits a run. The length of each run is left in the
 * lowest 5 bits of its first primitive's key. From a depth of 40 on, ranges are simply halved. */
static void split_by_sah(bvh_primitive *primitives, uint32_t count, uint32_t depth)
{
    if (count <= BVH_WIDTH) {
        primitives->key = (primitives->key & ~(uint64_t)0x1f) | count;
        return;
    }
    uint32_t below = depth < 40 ? partition(primitives, count, find_split(primitives, count)) : 0;
    if (below == 0 || below == count)
        below = BVH_WIDTH * divide_up(count / 2, BVH_WIDTH);
    split_by_sah(primitives, below, depth + 1);
    split_by_sah(primitives + below, count - below, depth + 1);
}

static void split_range_by_sah(void *job, uint32_t index, uint32_t thread)
{
    (void)thread;
    const grouping *g = job;
    split_by_sah(g->primitives + g->ranges[index].number, g->ranges[index].count, 0);
}

/* Splits the primitives from `first` up to `end` by their keys, into ranges for the SAH. Writes
 * those to `ranges`, and returns their end. Above the leaves, the keys' low bits are out of order,
 * since the SAH has reordered the level below. Any split is valid, so that only costs quality. */
static bvh_primitive *split_by_keys(const bvh_primitive *primitives, uint32_t first, uint32_t end,
                                    bvh_primitive *ranges)
{
    uint64_t differing = primitives[first].key ^ primitives[end - 1].key;
    if (end - first <= BVH_WIDTH ||
        (end - first <= MOST_SAH_PRIMITIVES && differing >> SIZE_SHIFT == 0)) {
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
    AFSM_ASSERT(first < middle && middle < end);
    return split_by_keys(primitives, middle, end, split_by_keys(primitives, first, middle, ranges));
}

static uint32_t run_length(const bvh_primitive *first)
{
    return (uint32_t)first->key & 0x1f;
}

uint32_t afsm_group_primitives(afsm_context *context, bvh_primitive *primitives, uint32_t count,
                               bvh_primitive *runs)
{
    AFSM_ASSERT(count > 0);
    afsm_parallel_for(context, (uint32_t)(split_by_keys(primitives, 0, count, runs) - runs),
                      split_range_by_sah, &(grouping){primitives, runs});
    uint32_t run_count = 0;
    for (uint32_t first = 0; first < count; first += run_length(&primitives[first]))
        run_count++;
    /* If the runs hold fewer than 4 primitives on average, the tree could outgrow its memory or its
     * greatest depth. Full runs are then used instead. */
    bool uses_full_runs = run_count > count / 4 + 1;
    run_count = 0;
    for (uint32_t first = 0; first < count; first += runs[run_count++].count) {
        bvh_primitive run = {primitives[first].key, aabb_empty(), first,
                             uses_full_runs ? min_u32(BVH_WIDTH, count - first)
                                            : run_length(&primitives[first])};
        AFSM_ASSERT(run.count > 0 && run.count <= BVH_WIDTH && first + run.count <= count);
        for (uint32_t i = 0; i < run.count; i++)
            run.box = aabb_join(run.box, primitives[first + i].box);
        runs[run_count] = run;
    }
    AFSM_ASSERT(run_count <= count / 4 + 1);
    return run_count;
}
