/* Counts the pixels of each ID in an item buffer, in the two ways of Engelhardt and Dachsbacher
 * (2009). Each function is one thread's work.
 *
 * The hierarchical item buffer (their section 3.2) is a histogram of IDs for each tile of the
 * image, and a pyramid of its sums. count_runs fills level 0, and sum_bin the others.
 *
 * Summed-area tables (section 3.1) count an ID in any rectangle. In the paper, objects share
 * four colour channels. Here each ID has its own table, over its bounding rectangle:
 *
 *   1. Find each ID's rectangle and pixel count (start_table, then count_runs FOR_BOUNDS).
 *   2. Size the tables (size_table), and lay them out by a prefix sum. An ID that is sparse in its
 *      rectangle gets cells of several pixels.
 *   3. Add the pixels to the cells (count_runs FOR_TABLES), and sum along each axis (scan_table).
 *   4. Answer a rectangle by four look-ups (count_region). */
#ifndef AFSM_GEOMETRY_ITEMS_ITEM_COUNTS_H
#define AFSM_GEOMETRY_ITEMS_ITEM_COUNTS_H

#include "afsm/afsm_items.h"
#include "geometry/items/item_view.h"

#define MAX_ITEM_LEVELS 9
/* A table has at most this many cells for each pixel of its ID, which bounds the memory of all
 * tables together. */
#define TABLE_CELLS_PER_PIXEL 3U

/* The layout of one ID's summed-area table. */
typedef struct item_table {
    /* The inclusive bounds of the ID's pixels; negating the upper ones lets an atomic minimum
     * update all four. */
    int32_t low[2], negated_high[2];
    uint32_t pixels; /* how many the ID has; if 0, it has no table */
    uint32_t shift;  /* a cell is 2^shift pixels a side */
} item_table;

/* An item buffer and its counts. The pointers are to the device's memory. */
typedef struct item_counts {
    uint32_t width, height, id_count, level_count;
    uint32_t *ids;  /* for each pixel; an ID of id_count or more is not counted */
    float *weights; /* NULL when every pixel counts 1 */
    /* Tiles per side: each level has half of the one before, rounded up, and the last has 1. */
    uint32_t tiles[MAX_ITEM_LEVELS];
    double *levels[MAX_ITEM_LEVELS]; /* each level's bins, by ID, row and column */
    item_table *tables;              /* one for each ID */
    uint32_t *table_starts;          /* the index of each table's first cell in `sums` */
    double *sums;
} item_counts;

/* What count_runs adds a run of pixels to. */
typedef enum run_use {
    FOR_HISTOGRAM,
    FOR_BOUNDS,
    FOR_TABLES
} run_use;

/* Weights are rounded to multiples of 2^-24, whose sums are exact in doubles, so the order of
 * the threads does not matter. On the CPU one thread does all the adding. */
#ifdef __CUDA_ARCH__
#define ADD_TO(place, value) atomicAdd(place, value)
#else
#define ADD_TO(place, value) (*(place) += (value))
#endif

AFSM_INLINE bool is_usable_weight(float weight)
{
    return weight >= 0 && weight <= 1;
}

AFSM_INLINE double pixel_weight(const item_counts *c, size_t pixel)
{
    if (!c->weights)
        return 1;
    return is_usable_weight(c->weights[pixel]) ? rintf(c->weights[pixel] * 0x1p24F) * 0x1p-24 : 0;
}

/* A table's number of cells along one axis. */
AFSM_INLINE uint32_t table_side(const item_table *t, int axis)
{
    return ((uint32_t)(-t->negated_high[axis] - t->low[axis]) >> t->shift) + 1;
}

/* The first column after x that lies in another bin of the histogram, or another cell of the
 * table. */
AFSM_INLINE uint32_t end_of_bin(const item_counts *c, run_use use, uint32_t id, uint32_t x)
{
    if (use == FOR_HISTOGRAM)
        return divide_up((x * c->tiles[0] / c->width + 1) * c->width, c->tiles[0]);
    if (use == FOR_BOUNDS)
        return c->width;
    const item_table *t = &c->tables[id];
    return x + 1 + (~(x - (uint32_t)t->low[0]) & low_bits(t->shift));
}

/* Adds the pixels x to end - 1 of row y. They have one ID, lie in one bin or cell, and have this
 * total weight. */
AFSM_INLINE void add_run(const item_counts *c, run_use use, uint32_t id, uint32_t x, uint32_t end,
                         uint32_t y, double weight)
{
    if (use == FOR_HISTOGRAM) {
        size_t tiles = c->tiles[0];
        ADD_TO(&c->levels[0][(id * tiles + y * c->tiles[0] / c->height) * tiles +
                             x * c->tiles[0] / c->width],
               weight);
        return;
    }
    item_table *t = &c->tables[id];
    if (use == FOR_TABLES) {
        ADD_TO(&c->sums[c->table_starts[id] +
                        ((y - (uint32_t)t->low[1]) >> t->shift) * table_side(t, 0) +
                        ((x - (uint32_t)t->low[0]) >> t->shift)],
               weight);
        return;
    }
    lower_atomically(&t->low[0], (int32_t)x);
    lower_atomically(&t->low[1], (int32_t)y);
    lower_atomically(&t->negated_high[0], 1 - (int32_t)end);
    lower_atomically(&t->negated_high[1], -(int32_t)y);
    ADD_TO(&t->pixels, end - x);
}

/* Counts the pixels x to end - 1 of row y. Neighbours mostly share an ID and a bin, so each run
 * of them is added once. */
AFSM_INLINE void count_runs(const item_counts *c, run_use use, uint32_t x, uint32_t end, uint32_t y)
{
    AFSM_ASSERT(end <= c->width && y < c->height);
    size_t row = (size_t)y * c->width;
    while (x < end) {
        uint32_t start = x++;
        uint32_t id = c->ids[row + start];
        if (id >= c->id_count)
            continue;
        double weight = pixel_weight(c, row + start);
        for (uint32_t stop = min_u32(end, end_of_bin(c, use, id, start));
             x < stop && c->ids[row + x] == id; x++)
            weight += pixel_weight(c, row + x);
        add_run(c, use, id, start, x, y, weight);
    }
}

/* Computes one bin of the pyramid from up to four of the next finer level. */
AFSM_INLINE void sum_bin(const item_counts *c, uint32_t level, uint32_t bin)
{
    AFSM_ASSERT(level > 0 && level < c->level_count);
    AFSM_ASSERT(c->tiles[level] == divide_up(c->tiles[level - 1], 2));
    uint32_t side = c->tiles[level];
    uint32_t finer = c->tiles[level - 1];
    uint32_t x = bin % side * 2;
    uint32_t y = bin / side % side * 2;
    const double *from =
        c->levels[level - 1] + ((size_t)(bin / side / side) * finer + y) * finer + x;
    double sum = from[0] + (x + 1 < finer ? from[1] : 0);
    c->levels[level][bin] =
        y + 1 < finer ? sum + from[finer] + (x + 1 < finer ? from[finer + 1] : 0) : sum;
}

AFSM_INLINE void start_table(const item_counts *c, uint32_t id)
{
    item_table empty = {{INT32_MAX, INT32_MAX}, {INT32_MAX, INT32_MAX}, 0, 0};
    c->tables[id] = empty;
}

/* Chooses a table's cell size, and writes its number of cells to table_starts, ready for the
 * prefix sum. */
AFSM_INLINE void size_table(const item_counts *c, uint32_t id)
{
    item_table *t = &c->tables[id];
    while (t->pixels && table_side(t, 0) * table_side(t, 1) > TABLE_CELLS_PER_PIXEL * t->pixels)
        t->shift++;
    c->table_starts[id] = t->pixels ? table_side(t, 0) * table_side(t, 1) : 0;
}

/* Takes prefix sums along one axis of a table, in the lines first, first + step, ..., so that
 * threads can share the work. */
AFSM_INLINE void scan_table(const item_counts *c, uint32_t id, int axis, uint32_t first,
                            uint32_t step)
{
    const item_table *t = &c->tables[id];
    if (t->pixels == 0)
        return;
    size_t width = table_side(t, 0);
    for (uint32_t line = first; line < table_side(t, !axis); line += step) {
        double *cell = c->sums + c->table_starts[id] + line * (axis ? 1 : width);
        double sum = 0;
        for (uint32_t i = 0; i < table_side(t, axis); i++, cell += axis ? width : 1)
            *cell = sum += *cell;
    }
}

AFSM_INLINE bool is_usable_region(const item_counts *c, const afsm_region *r)
{
    return r->id < c->id_count && r->left <= r->right && r->right <= c->width &&
           r->top <= r->bottom && r->bottom <= c->height;
}

/* The sum of a table's cells before this column and this row. */
AFSM_INLINE double table_sum(const item_counts *c, uint32_t id, uint32_t column, uint32_t row)
{
    return column && row ? c->sums[c->table_starts[id] + (row - 1) * table_side(&c->tables[id], 0) +
                                   column - 1]
                         : 0;
}

AFSM_INLINE double count_directly(const item_counts *c, uint32_t id, uint32_t left, uint32_t top,
                                  uint32_t right, uint32_t bottom)
{
    double sum = 0;
    for (size_t y = top; y < bottom && left < right; y++)
        for (size_t pixel = y * c->width + left; pixel < y * c->width + right; pixel++)
            sum += c->ids[pixel] == id ? pixel_weight(c, pixel) : 0;
    return sum;
}

/* Counts an ID in a rectangle. Four look-ups give the cells that are wholly inside, and the
 * pixels of partly covered cells are read from the image. The region must be usable. */
AFSM_INLINE double count_region(const item_counts *c, const afsm_region *r)
{
    AFSM_ASSERT(is_usable_region(c, r));
    const item_table *t = &c->tables[r->id];
    uint32_t from[2] = {r->left, r->top};
    uint32_t to[2] = {r->right, r->bottom};
    uint32_t first[2];
    uint32_t end[2];
    uint32_t inner_from[2];
    uint32_t inner_to[2];
    if (t->pixels == 0)
        return 0;
    AFSM_UNROLL
    for (int axis = 0; axis < 2; axis++) {
        uint32_t low = (uint32_t)t->low[axis];
        uint32_t past = (uint32_t)(1 - t->negated_high[axis]);
        from[axis] = from[axis] > low ? from[axis] : low;
        to[axis] = min_u32(to[axis], past);
        if (from[axis] >= to[axis])
            return 0;
        first[axis] = divide_up(from[axis] - low, 1U << t->shift);
        end[axis] = to[axis] == past ? table_side(t, axis) : (to[axis] - low) >> t->shift;
        end[axis] = end[axis] > first[axis] ? end[axis] : first[axis];
        inner_from[axis] = min_u32(low + (first[axis] << t->shift), to[axis]);
        inner_to[axis] = min_u32(low + (end[axis] << t->shift), to[axis]);
    }
    return table_sum(c, r->id, end[0], end[1]) - table_sum(c, r->id, first[0], end[1]) -
           table_sum(c, r->id, end[0], first[1]) + table_sum(c, r->id, first[0], first[1]) +
           count_directly(c, r->id, from[0], from[1], to[0], inner_from[1]) +
           count_directly(c, r->id, from[0], inner_to[1], to[0], to[1]) +
           count_directly(c, r->id, from[0], inner_from[1], inner_from[0], inner_to[1]) +
           count_directly(c, r->id, inner_to[0], inner_from[1], to[0], inner_to[1]);
}

#endif
