/* A thread's state while it runs a task, and the vector stages that work on it. Every file that
 * includes this is compiled once per instruction set, and WIDE_NAME keeps their symbols apart. */
#ifndef AFSM_CPU_WORKER_H
#define AFSM_CPU_WORKER_H

#include "cpu/silhouettes/state.h"
#include "geometry/regions/bracket.h"
#include "geometry/regions/pair.h"
#include "base/rows.h"
#include "geometry/regions/strips.h"

/* Past this depth tiles are split by count, which ends the tree within 8 more levels. */
#define TILE_FREE_DEPTH 18U
#define TILE_MAX_DEPTH (TILE_FREE_DEPTH + 8)
#define POINT_PITCH (TASK_POINTS + 3 * PADDING)
#define QUEUE_PAIRS (4 * CHUNK_CASTERS)

/* Work is counted in instructions, roughly, to choose between regions, silhouettes and beams. */
#define COST_OF_BLOCK 500U
#define COST_OF_LOOK_UP 140U
#define COST_OF_PAIR 350U
#define COST_OF_SAMPLE 30U
#define COST_OF_BEAM 10U /* these three are per ray, the last two for each box that it meets */
#define COST_OF_SPOT 60U
#define COST_OF_RAY 250U
#define COST_OF_LEAF 3000U
#define COST_OF_BLOCK_IN_VIEW 60U
#define COST_OF_SIDES 250U
#define COST_OF_EDGES 300U
#define COST_OF_EDGE 40U
#define COST_OF_WEDGE_VECTOR 22U

/* Marks a caster number whose shell has had its far side left out. */
#define IN_CULLED_SHELL (1U << 31)

/* Rows of u, v, z, and each point's number in the task. */
typedef struct projected_points {
    float row[4][POINT_PITCH];
} projected_points;

/* The points of a tile of at most 16, a lane each. Made when the first caster arrives. */
typedef struct leaf {
    _Alignas(64) double exact[3][LEAF_POINTS];
    receiver receivers[LEAF_VECTORS];
    uint16_t open[PASS_GROUPS]; /* at least the samples that some live lane still sees */
    uint16_t *seen_by;          /* per sample, the lanes that see it if they are live */
    uint32_t live;              /* the lanes that are not known to be dark */
    uint32_t uncounted;         /* the lanes that silhouettes could not answer for */
    uint32_t casters_tested;
    bool has_changed;
} leaf;

typedef struct tile {
    tile_bounds bounds; /* of the points that are not dark yet */
    uint32_t first;     /* in the worker's projected points */
    uint32_t count;
    uint32_t live; /* points that are not dark yet */
    uint32_t depth;
    uint32_t child; /* the first of two, or 0 while it is not split */
    leaf *leaf;     /* a tile with neither child nor leaf is fully lit */
    bool has_shaft;
    shaft shaft;
} tile;

/* Rows of regions: corners and slack, then planes, then each caster's place in the chunk. */
#define CORNER_ROWS 10
#define PLACE_ROW (sizeof(region) / sizeof(wide))
#define REGION_ROWS (PLACE_ROW + 1)
#define REGION_PITCH (CHUNK_CASTERS + PADDING)
typedef struct region_list {
    float row[REGION_ROWS][REGION_PITCH];
} region_list;

/* A caster of the chunk, made ready for tests when the first one needs it. */
typedef struct ready_caster {
    anchored_caster near;
    const caster *exact;
    bool is_in_culled_shell;
    bool reaches_light; /* so that a ray may meet it only after its sample */
    /* For such a one, the samples with a sample_side of 1 and of -1, in the groups that are known.
     */
    uint64_t known_groups;
    uint16_t sample_sides[2][PASS_GROUPS];
} ready_caster;

/* The casters that reached each of some leaves. */
typedef struct leaf_run {
    tile *tile;
    uint32_t end;
} leaf_run;

typedef struct pair_queue {
    uint32_t place[QUEUE_PAIRS + PADDING];
    uint32_t strips[QUEUE_PAIRS + PADDING];
    uint32_t cells[3][QUEUE_PAIRS + PADDING];
    leaf_run runs[QUEUE_PAIRS];
    uint32_t count, run_count;
} pair_queue;

/* For each axis and strip: the samples that appear in it or after it, and in it or before it. */
typedef struct strip_table {
    _Alignas(64) uint16_t masks[4 * STRIPS * PASS_GROUPS];
    strip_grid grid;
    bool is_made;
} strip_table;

/* Where the walk over the caster tree has got to. */
typedef struct tree_walk {
    uint32_t level;
    uint32_t node[TREE_MAX_LEVELS + 1];
    uint32_t children_left[TREE_MAX_LEVELS + 1];
    bool takes_far_sides; /* only the casters that the first walk culled */
    bool stops_at_cut;    /* silhouettes have dealt with the blocks past it */
    uint32_t lane;        /* of the latest block */
    uint32_t last_shell;
    bool last_shell_is_culled;
} tree_walk;

typedef enum cut_side {
    BEFORE_CUT, /* towards the light */
    PAST_CUT
} cut_side;

typedef struct blocks_left {
    float count;
    float cover; /* how many of them a ray would meet */
} blocks_left;

typedef struct choice {
    blocks_left sides[2];
    bool is_counted;
    float failed_budget; /* of the last try at silhouettes */
    bool has_cut;
} choice;

typedef struct worker {
    const cpu_frame *frame;
    const light_view *view;
    const uint32_t *entries;
    cpu_tally *tally;
    block_mark *marks; /* per block, from 1 on */
    double lap_start;
    uint64_t cost; /* of rasterizing and testing the chunk */
    uint32_t chunk_blocks;
    float chunk_cover; /* how many of those blocks a ray would meet */
    dbox bounds;
    dvec3 anchor;
    tree_walk walk;
    depth_cut cut;
    uint32_t point_count, tile_count, leaf_count;
    bool needs_far_sides;

    _Alignas(64) double position[3][POINT_PITCH];
    _Alignas(64) projected_points projected[2];
    tile tiles[2 * TILE_POINTS];
    leaf leaves[TILE_POINTS];
    _Alignas(64) uint16_t seen_by[TILE_POINTS * PASS_SAMPLES];
    strip_table strips;

    _Alignas(64) region_list regions[TILE_MAX_DEPTH + 1];
    float numbers[REGION_PITCH]; /* of the chunk's casters, as bits */
    ready_caster ready[CHUNK_CASTERS];
    bool is_anchored[CHUNK_CASTERS];
    pair_queue queue;
    outline outline;
} worker;

#define measure_rows WIDE_NAME(measure_rows)
#define fit_grids WIDE_NAME(fit_grids)
#define project_points WIDE_NAME(project_points)
#define load_points WIDE_NAME(load_points)
#define start_tiles WIDE_NAME(start_tiles)
#define split_into_roots WIDE_NAME(split_into_roots)
#define split_tile WIDE_NAME(split_tile)
#define split_all_tiles WIDE_NAME(split_all_tiles)
#define refit_tiles WIDE_NAME(refit_tiles)
#define make_leaf WIDE_NAME(make_leaf)
#define clip_to_horizons WIDE_NAME(clip_to_horizons)
#define settle_leaves WIDE_NAME(settle_leaves)
#define start_walk WIDE_NAME(start_walk)
#define collect_regions WIDE_NAME(collect_regions)
#define count_blocks_left WIDE_NAME(count_blocks_left)
#define can_trace_rays WIDE_NAME(can_trace_rays)
#define trace_beams WIDE_NAME(trace_beams)
#define finish_without_regions WIDE_NAME(finish_without_regions)
#define find_silhouettes WIDE_NAME(find_silhouettes)
#define find_sheets WIDE_NAME(find_sheets)
#define forget_sheets WIDE_NAME(forget_sheets)
#define count_wedges WIDE_NAME(count_wedges)
#define make_strip_table WIDE_NAME(make_strip_table)
#define cast_regions WIDE_NAME(cast_regions)
#define cast_deferred WIDE_NAME(cast_deferred)
#define defer_block WIDE_NAME(defer_block)
#define in_culled_shells WIDE_NAME(in_culled_shells)
#define test_queue WIDE_NAME(test_queue)
#define resolve_points WIDE_NAME(resolve_points)
#define resolve_dropped WIDE_NAME(resolve_dropped)
#define resolve_stray WIDE_NAME(resolve_stray)
#define cast_outliers WIDE_NAME(cast_outliers)
#define answer_stray WIDE_NAME(answer_stray)
#define scan_plane WIDE_NAME(scan_plane)
#define sum_patch_columns WIDE_NAME(sum_patch_columns)
#define read_volume WIDE_NAME(read_volume)

/* project.c */
bool measure_rows(const afsm_array *array, size_t first, size_t count, dbox *bounds);
void fit_grids(cpu_frame *frame);
void project_points(const cpu_frame *frame, uint32_t first, uint32_t count);
void load_points(worker *w);

/* tiles.c. Refitting shrinks the tiles to the points that are not dark yet. */
/* Returns how many of the points it put first, or 0 if they make one root tile. */
uint32_t split_into_roots(worker *w, uint32_t first, uint32_t count, uint32_t depth);
void start_tiles(worker *w, uint32_t first, uint32_t count);
void split_tile(worker *w, tile *t);
void split_all_tiles(worker *w);
void refit_tiles(worker *w);

/* leaves.c. Settling brings the leaves' live lanes and open samples up to date. */
leaf *make_leaf(worker *w, tile *t);
void clip_to_horizons(worker *w);
void settle_leaves(worker *w);

/* regions.c. Collecting makes a chunk of about `wanted` regions, or none at the walk's end. */
void start_walk(worker *w, bool takes_far_sides);
uint32_t collect_regions(worker *w, uint32_t wanted);
/* Before the cut, and past it. */
void count_blocks_left(worker *w, blocks_left *sides);
uint32_t in_culled_shells(worker *w, const uint32_t *shells, uint32_t lanes);
/* Adds a block to a chunk of `count` casters for one leaf, and casts it when it is full. Returns
 * the new count. */
uint32_t defer_block(worker *w, tile *t, const caster_block *block, uint32_t count);
void cast_deferred(worker *w, tile *t, uint32_t count);

/* strips.c */
void make_strip_table(worker *w);

/* beams.c. Traces the open rays against the casters that the walk has still to reach; or, past the
 * cut, the lanes that silhouettes left uncounted. */
bool can_trace_rays(const worker *w);
void trace_beams(worker *w, cut_side side);

/* choice.c. Finishing is false while regions have to go on. */
bool finish_without_regions(worker *w, choice *c);

/* sheets.c, silhouettes.c and wedges.c, for all casters past the cut. Finding is false if there are
 * too many. Counting returns the lanes that it has answered for. Every leaf ends with
 * forget_sheets. */
bool find_sheets(worker *w, leaf *l);
bool find_silhouettes(worker *w, uint32_t most_edges);
void forget_sheets(worker *w);
uint32_t count_wedges(worker *w, leaf *l);

/* rasterize.c. Takes the chunk's regions down a tile, and tests the leaves that they reach. */
void cast_regions(worker *w, tile *t, uint32_t count);

/* test.c */
void test_queue(worker *w);

/* outliers.c */
void cast_outliers(worker *w);
void answer_stray(const cpu_frame *frame, uint32_t index);

/* resolve.c. A stray's mask is in the pattern's order. */
void resolve_stray(const cpu_frame *frame, uint32_t index, const uint32_t *mask);
void resolve_points(const worker *w);
void resolve_dropped(const cpu_frame *frame, uint32_t first, uint32_t count);

/* volume_stages.c */
void scan_plane(const epipolar_volume *volume, uint32_t plane);
void read_volume(const epipolar_volume *volume, const afsm_volume_query_desc *query, size_t first,
                 size_t count);

/* patch_stages.c */
void sum_patch_columns(const patch_pair *pair, uint32_t first);

/* Charges the time since the last lap to a stage. */
AFSM_INLINE void lap(worker *w, afsm_stage stage)
{
    double now = afsm_now_ms();
    w->tally->stage_ms[stage] += now - w->lap_start;
    w->lap_start = now;
}

AFSM_INLINE dvec3 point_position(const worker *w, uint32_t point)
{
    return dvec3_make(w->position[0][point], w->position[1][point], w->position[2][point]);
}

/* The number in the task of one of a tile's points. */
AFSM_INLINE uint32_t tile_point(const worker *w, const tile *t, uint32_t index)
{
    return integer_at(&w->projected[0].row[3][t->first + index]);
}

AFSM_INLINE dvec3 leaf_position(const leaf *l, uint32_t lane)
{
    return dvec3_make(l->exact[0][lane], l->exact[1][lane], l->exact[2][lane]);
}

AFSM_INLINE leaf *tile_leaf(worker *w, tile *t)
{
    return t->leaf ? t->leaf : make_leaf(w, t);
}

AFSM_INLINE const shaft *tile_shaft(const worker *w, tile *t)
{
    if (!t->has_shaft)
        t->shaft = shaft_make(w->view, t->bounds);
    t->has_shaft = true;
    return &t->shaft;
}

AFSM_INLINE tile_bounds child_box(const tree_node *node, uint32_t child)
{
    return (tile_bounds){get_column(node->low[0], TREE_FAN, child),
                         get_column(node->high[0], TREE_FAN, child)};
}

AFSM_INLINE uint32_t children_in_shaft(const tree_node *node, const shaft_planes *planes)
{
    uint32_t inside = 0;
    for (uint32_t lane = 0; lane < TREE_FAN; lane += WIDE)
        inside |=
            wide_bits(wide_not(shaft_misses_box(planes, wide3_load(&node->low[0][lane], TREE_FAN),
                                                wide3_load(&node->high[0][lane], TREE_FAN))))
            << lane;
    return inside;
}

AFSM_INLINE const caster_block *block_at(const cpu_casters *casters, uint32_t index)
{
    return (const caster_block *)casters->blocks.data + index;
}

AFSM_INLINE const tree_node *node_at(const cpu_casters *casters, uint32_t level, uint32_t index)
{
    return (const tree_node *)casters->nodes.data + casters->shape.level_start[level] + index;
}

/* For points close to the caster's plane, as every point is to the triangle that it lies on. */
AFSM_RARE wide exact_sides(const worker *w, const leaf *l, const caster *exact, size_t first)
{
    float sides[WIDE];
    const caster c = *exact;
    double roundoff = w->frame->roundoff;
    const double(*rows)[LEAF_POINTS] = l->exact;
    for (size_t lane = 0; lane < WIDE; lane++) {
        dvec3 p = dvec3_make(rows[0][first + lane], rows[1][first + lane], rows[2][first + lane]);
        sides[lane] = (float)plane_side_by_doubles(&c, p, point_error(&c, p, roundoff));
    }
    for (size_t lane = 0; caster_is_sliver(&c) && lane < WIDE; lane++)
        sides[lane] =
            (float)caster_side(exact, leaf_position(l, (uint32_t)(first + lane)), roundoff);
    return wide_load(sides);
}

/* The children of a node in which the walk has left some blocks. */
AFSM_INLINE uint32_t children_ahead(const tree_walk *walk, const tree_node *node, uint32_t level,
                                    uint32_t index)
{
    if (index != walk->node[level])
        return low_bits(node->count);
    return walk->children_left[level] |
           (level ? 1U << (walk->node[level - 1] - node->first_child) : 0);
}

AFSM_INLINE uint32_t children_past_cut(const tree_node *node, const depth_cut *cut)
{
    uint32_t past = 0;
    for (uint32_t lane = 0; lane < TREE_FAN; lane += WIDE)
        past |= wide_bits(box_is_past_cut(cut, wide3_load(&node->low[0][lane], TREE_FAN),
                                          wide3_load(&node->high[0][lane], TREE_FAN)))
                << lane;
    return past;
}

AFSM_INLINE region region_load(const region_list *list, uint32_t index)
{
    region r;
    AFSM_UNROLL
    for (size_t i = 0; i < 3; i++)
        r.corner[i] = wide3_load(&list->row[3 * i][index], REGION_PITCH);
    r.slack = wide_load(&list->row[CORNER_ROWS - 1][index]);
    AFSM_UNROLL
    for (size_t i = 0; i < REGION_PLANES; i++) {
        r.normal[i] = wide3_load(&list->row[CORNER_ROWS + 4 * i][index], REGION_PITCH);
        r.limit[i] = wide_load(&list->row[CORNER_ROWS + 4 * i + 3][index]);
    }
    return r;
}

/* Those of the `open` samples that are in the strips of a strip_box_code. */
AFSM_INLINE void look_up_strips(const strip_table *table, uint32_t code, const uint16_t *open,
                                uint16_t *found, size_t groups)
{
    const uint16_t *masks[4];
    AFSM_UNROLL
    for (size_t i = 0; i < 4; i++, code /= STRIPS)
        masks[i] = table->masks + (i * STRIPS + code % STRIPS) * groups;
    AFSM_UNROLL
    for (size_t run = 0; run < groups; run += RUN_GROUPS)
        RUN_AT(found + run) = RUN_OF(open + run) & RUN_OF(masks[0] + run) & RUN_OF(masks[1] + run) &
                              RUN_OF(masks[2] + run) & RUN_OF(masks[3] + run);
}

#endif
