/* A thread's state while it runs a task, and the vector stages that work on it. Every file that
 * includes this is compiled once per instruction set, and WIDE_NAME keeps their symbols apart. */
#ifndef AFSM_CPU_WORKER_H
#define AFSM_CPU_WORKER_H

#include "cpu/cpu.h"
#include "geometry/pair.h"
#include "geometry/region.h"
#include "geometry/rows.h"

#define LEAF_POINTS 16U
/* Past this depth tiles are split by count, which ends the tree within 6 more levels. */
#define TILE_FREE_DEPTH 18U
#define TILE_MAX_DEPTH (TILE_FREE_DEPTH + 7)
/* Vectors may be read and written this far past an array's last item. */
#define PADDING 16U
#define POINT_PITCH (TASK_POINTS + 3 * PADDING)

/* Marks a caster number whose shell has had its far side left out. */
#define IN_CULLED_SHELL (1U << 31)

typedef enum point_state {
    POINT_LIT,
    POINT_PARTLY_LIT,
    POINT_DARK
} point_state;

/* Rows of u, v, z, and each point's number in the task. */
typedef struct projected_points {
    float row[4][POINT_PITCH];
} projected_points;

typedef struct tile {
    tile_bounds bounds; /* of the points that are not dark yet */
    uint32_t child;     /* the first of two, or 0 in a leaf */
    uint32_t leaf;
    uint32_t live; /* points that are not dark yet */
    bool has_shaft;
    shaft shaft;
} tile;

/* A tile of at most 16 points, a lane each. */
typedef struct leaf {
    /* Set when the first caster arrives. Many leaves never get one. */
    _Alignas(64) double exact[3][LEAF_POINTS];
    receiver receivers[LEAF_POINTS / WIDE];
    uint32_t point[LEAF_POINTS];
    bool is_loaded;

    uint32_t first; /* in the worker's projected points */
    uint32_t live;  /* a bit per lane */
} leaf;

/* WIDE regions, and their casters' numbers. */
#define REGION_ROWS (sizeof(region) / sizeof(wide) + 1)
#define REGION_PITCH (CHUNK_CASTERS + 2 * PADDING)
typedef struct region_list {
    float row[REGION_ROWS][REGION_PITCH];
} region_list;

/* The casters that reached a leaf. */
typedef struct leaf_work {
    uint32_t tile;
    uint32_t end; /* in the worker's reached casters */
} leaf_work;

/* Which samples have been found beyond a caster's plane, or not, seen from one side. */
#define SIDE_CACHE_SIZE 64U
typedef struct side_cache {
    uint32_t key;
    uint16_t known[PASS_GROUPS];
    uint16_t beyond[PASS_GROUPS];
} side_cache;

/* Where the walk over the caster tree has got to. */
typedef struct tree_walk {
    uint32_t level;
    uint32_t node[TREE_MAX_LEVELS + 1];
    uint32_t children_left[TREE_MAX_LEVELS + 1];
    bool takes_far_sides; /* only the casters that the first walk culled */
    uint32_t last_shell;
    bool last_shell_is_culled;
} tree_walk;

typedef struct worker {
    _Alignas(64) uint16_t masks[(TASK_POINTS + 1) * PASS_GROUPS]; /* of partly lit points */
    _Alignas(64) double position[3][POINT_PITCH];
    _Alignas(64) projected_points projected[2];
    _Alignas(64) region_list regions[TILE_MAX_DEPTH + 1];
    leaf leaves[TASK_POINTS];
    tile tiles[2 * TASK_POINTS];
    uint8_t state[POINT_PITCH];
    leaf_work work[TASK_POINTS];
    float reached[TASK_POINTS * CHUNK_CASTERS + PADDING]; /* caster numbers, as bits */
    side_cache sides[SIDE_CACHE_SIZE];

    const cpu_frame *frame;
    const light_view *view;
    const uint32_t *entries;
    cpu_tally *tally;
    dbox bounds;
    tree_walk walk;
    uint32_t point_count, tile_count, leaf_count, work_count, reached_count;
    bool needs_far_sides;
} worker;

#define measure_rows WIDE_NAME(measure_rows)
#define fit_grids WIDE_NAME(fit_grids)
#define project_points WIDE_NAME(project_points)
#define load_points WIDE_NAME(load_points)
#define build_tiles WIDE_NAME(build_tiles)
#define refit_tiles WIDE_NAME(refit_tiles)
#define start_walk WIDE_NAME(start_walk)
#define collect_regions WIDE_NAME(collect_regions)
#define rasterize_regions WIDE_NAME(rasterize_regions)
#define clip_to_horizons WIDE_NAME(clip_to_horizons)
#define test_pairs WIDE_NAME(test_pairs)
#define resolve_points WIDE_NAME(resolve_points)
#define resolve_dropped WIDE_NAME(resolve_dropped)

/* project.c */
bool measure_rows(const afsm_array *array, size_t first, size_t count, dbox *bounds);
void fit_grids(cpu_frame *frame);
void project_points(const cpu_frame *frame, uint32_t first, uint32_t count);
void load_points(worker *w);

/* tiles.c. Refitting shrinks the tiles to the points that are not dark yet. */
void build_tiles(worker *w);
void refit_tiles(worker *w);

/* regions.c. Collects about `wanted` regions in w->regions[0]; returns 0 at the walk's end. */
void start_walk(worker *w, bool takes_far_sides);
uint32_t collect_regions(worker *w, uint32_t wanted);

/* rasterize.c */
void rasterize_regions(worker *w, uint32_t count);

/* horizon.c and test.c */
void clip_to_horizons(worker *w);
void test_pairs(worker *w);

/* resolve.c */
void resolve_points(const worker *w);
void resolve_dropped(const cpu_frame *frame, uint32_t first, uint32_t count);

AFSM_INLINE uint32_t count_bits(uint32_t bits)
{
    return (uint32_t)__builtin_popcount(bits);
}

/* Removes the lowest set bit, and returns its place. */
AFSM_INLINE uint32_t take_bit(uint32_t *bits)
{
    uint32_t place = (uint32_t)__builtin_ctz(*bits);
    *bits &= *bits - 1;
    return place;
}

/* The lanes of a vector that hold an item, when `left` remain. */
AFSM_INLINE uint32_t lanes_left(uint32_t left)
{
    return low_bits(min_u32(left, WIDE));
}

/* Integers ride in rows of floats, where they are only ever moved. */
AFSM_INLINE uint32_t integer_at(const float *item)
{
    uint32_t value;
    memcpy(&value, item, sizeof value);
    return value;
}

AFSM_INLINE void set_column(float *rows, size_t pitch, uint32_t column, fvec3 v)
{
    rows[column] = v.x;
    rows[pitch + column] = v.y;
    rows[2 * pitch + column] = v.z;
}

/* Bounds kept per lane, and reduced across the lanes at the end. */
typedef struct wide_bounds {
    wide3 low, high;
} wide_bounds;

AFSM_INLINE wide_bounds wide_bounds_empty(void)
{
    tile_bounds empty = tile_bounds_empty();
    return (wide_bounds){wide3_set(empty.low), wide3_set(empty.high)};
}

AFSM_INLINE wide_bounds wide_bounds_add(wide_bounds b, wide3 p, wide_mask lanes)
{
    return (wide_bounds){{wide_select(lanes, wide_min(b.low.x, p.x), b.low.x),
                          wide_select(lanes, wide_min(b.low.y, p.y), b.low.y),
                          wide_select(lanes, wide_min(b.low.z, p.z), b.low.z)},
                         {wide_select(lanes, wide_max(b.high.x, p.x), b.high.x),
                          wide_select(lanes, wide_max(b.high.y, p.y), b.high.y),
                          wide_select(lanes, wide_max(b.high.z, p.z), b.high.z)}};
}

AFSM_INLINE tile_bounds wide_bounds_across(wide_bounds b)
{
    return (tile_bounds){{wide_lowest(b.low.x), wide_lowest(b.low.y), wide_lowest(b.low.z)},
                         {wide_highest(b.high.x), wide_highest(b.high.y), wide_highest(b.high.z)}};
}

AFSM_INLINE dvec3 point_position(const worker *w, uint32_t point)
{
    return dvec3_make(w->position[0][point], w->position[1][point], w->position[2][point]);
}

AFSM_INLINE uint16_t *point_mask(worker *w, uint32_t point)
{
    return w->masks + (size_t)point * w->frame->mask_groups;
}

AFSM_INLINE const shaft *tile_shaft(const worker *w, tile *t)
{
    if (!t->has_shaft)
        t->shaft = shaft_make(w->view, t->bounds);
    t->has_shaft = true;
    return &t->shaft;
}

AFSM_INLINE region region_load(const region_list *list, uint32_t index)
{
    region r;
    AFSM_UNROLL
    for (size_t i = 0; i < 3; i++)
        r.corner[i] = wide3_load(&list->row[3 * i][index], REGION_PITCH);
    r.slack = wide_load(&list->row[9][index]);
    AFSM_UNROLL
    for (size_t i = 0; i < REGION_PLANES; i++) {
        r.normal[i] = wide3_load(&list->row[10 + 4 * i][index], REGION_PITCH);
        r.limit[i] = wide_load(&list->row[13 + 4 * i][index]);
    }
    return r;
}

#endif
