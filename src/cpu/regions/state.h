/* The state that the files of the regions strategy share. regions.h explains the algorithm. */
#ifndef AFSM_CPU_REGIONS_STATE_H
#define AFSM_CPU_REGIONS_STATE_H

#include "cpu/regions/regions.h"
#include "geometry/regions/bracket.h"
#include "geometry/regions/strips.h"

/* The capacity of a pair_queue. */
#define QUEUE_PAIRS (4 * CHUNK_CASTERS)
_Static_assert(CHUNK_CASTERS % BVH_WIDTH == 0 && CHUNK_CASTERS >= 2 * BVH_WIDTH,
               "a chunk is whole vectors, and half of one holds a leaf");

/* A region_list has a column for each region. Rows 0-8 hold its corners, and row 9 their error
 * bound. Then come four rows for each plane, its normal and its limit. The last row holds the
 * caster's place: its index in the chunk. */
#define CORNER_ROWS 10
#define PLACE_ROW (sizeof(region) / sizeof(simd))
#define REGION_ROWS (PLACE_ROW + 1)
#define REGION_PITCH (CHUNK_CASTERS + PADDING)
typedef struct region_list {
    float row[REGION_ROWS][REGION_PITCH];
} region_list;

/* A caster of the chunk, prepared for tests. That happens when the first test needs it. */
typedef struct ready_caster {
    anchored_caster near;
    world_caster exact;
    /* Scales the edge functions to barycentric weights; set only for a cut-out. */
    fvec3 edge_shares;
    bool may_pass_range; /* whether a crossing may lie beyond max_distance */
    bool reaches_light;  /* whether a ray may end at its sample before it gets to the caster */
    /* For a caster that reaches the light: the masks of the samples whose sample_side is 1, and -1.
     * They are filled in on demand, and known_groups has a bit for each group that is. */
    uint64_t known_groups;
    uint16_t sample_sides[2][PASS_GROUPS];
} ready_caster;

/* One packet's entries in the queue. They start where the previous packet's end. */
typedef struct queued_packet {
    tile *tile;
    uint32_t end;
} queued_packet;

/* The casters that wait to be tested against packets. Each entry has the caster's place in the
 * chunk, its strip_box_code, and the plane table's cell for each of its edges. The queue is emptied
 * whenever it has no room for another whole chunk. */
typedef struct pair_queue {
    uint32_t place[QUEUE_PAIRS + PADDING];
    uint32_t strips[QUEUE_PAIRS + PADDING];
    uint32_t cells[3][QUEUE_PAIRS + PADDING];
    queued_packet packets[QUEUE_PAIRS];
    uint32_t count, packet_count;
} pair_queue;

/* For each axis and strip of the light, two masks: the samples that appear in that strip or a later
 * one, and those that appear in it or an earlier one. It is built once for each root tile. */
typedef struct strip_table {
    _Alignas(64) uint16_t masks[4 * STRIPS * PASS_GROUPS];
    strip_grid grid;
    bool is_made;
} strip_table;

struct regions {
    worker *w;
    const cpu_batch *batch;
    const light_view *view;
    uint32_t count; /* the casters that have been collected and not yet cast */
    uint64_t cost;
    strip_table strips;
    _Alignas(64)
        /* The chunk's regions, and then a list for each depth of tiles to compact them into. */
        region_list lists[TILE_MAX_DEPTH + 1];
    /* Each caster's caster_id, by its place. */
    uint32_t instances[REGION_PITCH], numbers[REGION_PITCH];
    ready_caster ready[CHUNK_CASTERS];
    bool is_ready[CHUNK_CASTERS]; /* whether each entry of `ready` is valid */
    pair_queue queue;
};

#define make_strip_table SIMD_NAME(make_strip_table)
#define cast_regions SIMD_NAME(cast_regions)
#define test_queue SIMD_NAME(test_queue)

/* strips.c. Builds the root tile's strip table, unless that has been done. */
void make_strip_table(regions *self);
/* rasterize.c. Takes the chunk's first `count` regions down a tile, and tests the packets that they
 * reach. */
void cast_regions(regions *self, tile *t, uint32_t count);
/* pair_test.c. Tests the queued casters against their packets, and empties the queue. */
void test_queue(regions *self);

AFSM_INLINE region region_load(const region_list *list, uint32_t index)
{
    region r;
    AFSM_UNROLL
    for (size_t i = 0; i < 3; i++)
        r.corner[i] = simd3_load(&list->row[3 * i][index], REGION_PITCH);
    r.error_bound = simd_load(&list->row[CORNER_ROWS - 1][index]);
    AFSM_UNROLL
    for (size_t i = 0; i < REGION_PLANES; i++) {
        r.normal[i] = simd3_load(&list->row[CORNER_ROWS + 4 * i][index], REGION_PITCH);
        r.limit[i] = simd_load(&list->row[CORNER_ROWS + 4 * i + 3][index]);
    }
    return r;
}

/* Sets `found` to those of the `open` samples that lie within the four sides of a
 * strip_box_code. */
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
