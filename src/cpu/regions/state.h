/* What the regions' files share. */
#ifndef AFSM_CPU_REGIONS_STATE_H
#define AFSM_CPU_REGIONS_STATE_H

#include "cpu/regions/regions.h"
#include "geometry/regions/bracket.h"
#include "geometry/regions/strips.h"

#define QUEUE_PAIRS (4 * CHUNK_CASTERS)

/* Rows of regions: corners and error bound, then planes, then each caster's place in the chunk. */
#define CORNER_ROWS 10
#define PLACE_ROW (sizeof(region) / sizeof(simd))
#define REGION_ROWS (PLACE_ROW + 1)
#define REGION_PITCH (CHUNK_CASTERS + PADDING)
typedef struct region_list {
    float row[REGION_ROWS][REGION_PITCH];
} region_list;

/* A caster of the chunk, made ready for tests when the first one needs it. */
typedef struct ready_caster {
    anchored_caster near;
    world_caster exact;
    fvec3 edge_shares;    /* set only for a cut-out */
    bool is_cut_by_range; /* so that a crossing may be too far from its point to count */
    bool reaches_light;   /* so that a ray may meet it only after its sample */
    /* For such a one, the samples with a sample_side of 1 and of -1, in the groups that are known.
     */
    uint64_t known_groups;
    uint16_t sample_sides[2][PASS_GROUPS];
} ready_caster;

/* The casters that reached each of some packets. */
typedef struct packet_run {
    tile *tile;
    uint32_t end;
} packet_run;

typedef struct pair_queue {
    uint32_t place[QUEUE_PAIRS + PADDING];
    uint32_t strips[QUEUE_PAIRS + PADDING];
    uint32_t cells[3][QUEUE_PAIRS + PADDING];
    packet_run runs[QUEUE_PAIRS];
    uint32_t count, run_count;
} pair_queue;

/* For each axis and strip: the samples that appear in it or after it, and in it or before it. */
typedef struct strip_table {
    _Alignas(64) uint16_t masks[4 * STRIPS * PASS_GROUPS];
    strip_grid grid;
    bool is_made;
} strip_table;

struct regions {
    worker *w;
    const cpu_batch *batch;
    const light_view *view;
    uint32_t count; /* of the casters that wait to be cast */
    uint64_t cost;
    strip_table strips;
    _Alignas(64)
        region_list lists[TILE_MAX_DEPTH + 1]; /* the chunk's, then room for each depth of tiles */
    uint32_t instances[REGION_PITCH], numbers[REGION_PITCH]; /* the chunk's casters' caster_ids */
    ready_caster ready[CHUNK_CASTERS];
    bool is_anchored[CHUNK_CASTERS];
    pair_queue queue;
};

#define make_strip_table SIMD_NAME(make_strip_table)
#define cast_regions SIMD_NAME(cast_regions)
#define test_queue SIMD_NAME(test_queue)

/* strips.c */
void make_strip_table(regions *self);
/* rasterize.c. Takes the chunk's regions down a tile, and tests the packets that they reach. */
void cast_regions(regions *self, tile *t, uint32_t count);
/* pair_test.c */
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
