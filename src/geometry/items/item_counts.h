/* The hierarchical item buffer's histogram and pyramid, and summed-area tables (Engelhardt and
 * Dachsbacher 2009, sections 3.2 and 3.1). Each function is one thread's work.
 *
 * Their tables are four colour channels that objects have to share. Here each ID has its own,
 * over its bounding rectangle. Where its pixels are sparse in that, a cell holds several pixels, so
 * that all tables together stay within TABLE_CELLS_PER_PIXEL of the picture. */
#ifndef AFSM_GEOMETRY_ITEMS_ITEM_COUNTS_H
#define AFSM_GEOMETRY_ITEMS_ITEM_COUNTS_H

#include "afsm/afsm_items.h"
#include "geometry/items/item_view.h"

#define MAX_ITEM_LEVELS 9
#define TABLE_CELLS_PER_PIXEL 3U

typedef struct item_table {
    int32_t low[2], negated_high[2]; /* of the ID's pixels, so that all four only fall */
    uint32_t pixels;
    uint32_t shift; /* a cell is 2^shift pixels a side */
} item_table;

/* The pointers are the device's. */
typedef struct item_counts {
    uint32_t width, height, id_count, level_count;
    uint32_t *ids;
    float *weights; /* NULL when every pixel counts 1 */
    uint32_t tiles[MAX_ITEM_LEVELS];
    double *levels[MAX_ITEM_LEVELS];
    item_table *tables;
    uint32_t *table_starts; /* in `sums` */
    double *sums;
} item_counts;

typedef enum run_use {
    FOR_HISTOGRAM,
    FOR_BOUNDS,
    FOR_TABLES
} run_use;

/* Sums of multiples of 2^-24 are exact, so the order of the threads does not matter. On the CPU one
 * thread does all of them. */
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

AFSM_INLINE uint32_t table_side(const item_table *t, int axis)
{
    return ((uint32_t)(-t->negated_high[axis] - t->low[axis]) >> t->shift) + 1;
}

/* The first column after x that has another bin or cell. */
AFSM_INLINE uint32_t end_of_bin(const item_counts *c, run_use use, uint32_t id, uint32_t x)
{
    if (use == FOR_HISTOGRAM)
        return divide_up((x * c->tiles[0] / c->width + 1) * c->width, c->tiles[0]);
    if (use == FOR_BOUNDS)
        return c->width;
    const item_table *t = &c->tables[id];
    return x + 1 + (~(x - (uint32_t)t->low[0]) & low_bits(t->shift));
}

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

/* Goes through part of a row. Neighbours mostly share a bin, so each run of them is added once. */
AFSM_INLINE void count_runs(const item_counts *c, run_use use, uint32_t x, uint32_t end, uint32_t y)
{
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

/* One bin of the pyramid, from up to four of the level below. */
AFSM_INLINE void sum_bin(const item_counts *c, uint32_t level, uint32_t bin)
{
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

/* Leaves the table's size in its start, for a prefix sum. */
AFSM_INLINE void size_table(const item_counts *c, uint32_t id)
{
    item_table *t = &c->tables[id];
    while (t->pixels && table_side(t, 0) * table_side(t, 1) > TABLE_CELLS_PER_PIXEL * t->pixels)
        t->shift++;
    c->table_starts[id] = t->pixels ? table_side(t, 0) * table_side(t, 1) : 0;
}

/* Sums along one axis, in every `step`th line from `first` on. */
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

/* Of the cells before this column and row. */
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

/* Four look-ups for the whole cells, and the picture itself for those that the region cuts. */
AFSM_INLINE double count_region(const item_counts *c, const afsm_region *r)
{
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
