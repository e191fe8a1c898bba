/* Rasterizes influence regions conservatively over the tree of tiles, from coarse to fine. A tile
 * hands its children only the regions that reach it. Dark tiles are skipped, and the tree has no
 * empty ones. */
#include "cpu/regions/state.h"

#define CHUNK_VECTORS (CHUNK_CASTERS / SIMD_WIDTH)

/* A subset of a list's regions: a set of lanes for each vector of the list. */
typedef struct region_set {
    const region_list *list;
    uint32_t vector_count;
    uint16_t lanes[CHUNK_VECTORS];
} region_set;

static void select_all(region_set *set, const region_list *list, uint32_t count)
{
    set->list = list;
    set->vector_count = divide_up(count, SIMD_WIDTH);
    for (uint32_t v = 0; v < set->vector_count; v++)
        set->lanes[v] = (uint16_t)lanes_left(count - v * SIMD_WIDTH);
}

/* Copies a set's regions side by side into another list, so that they fill fewer vectors. */
static void pack_regions(region_set *set, region_list *to)
{
    uint32_t count = 0;
    for (size_t v = 0; v < set->vector_count; v++) {
        if (!set->lanes[v])
            continue;
        simd_packing packing = simd_packing_make(set->lanes[v]);
        AFSM_UNROLL
        for (size_t row = 0; row < REGION_ROWS; row++)
            simd_store(&to->row[row][count],
                       simd_pack(simd_load(&set->list->row[row][v * SIMD_WIDTH]), packing));
        count += count_bits(set->lanes[v]);
    }
    select_all(set, to, count);
}

/* Queues casters for a packet, each with the strips and cells that bracket the samples it may
 * block. */
static void queue_casters(regions *self, const region_set *set, tile *t)
{
    pair_queue *queue = &self->queue;
    AFSM_ASSERT(t->has_shaft && queue->count <= QUEUE_PAIRS - CHUNK_CASTERS);
    const light_pattern *pattern = &self->batch->pass->pattern;
    const table_shape table = self->batch->pass->table;
    for (uint32_t v = 0; v < set->vector_count; v++) {
        if (!set->lanes[v])
            continue;
        simd_packing packing = simd_packing_make(set->lanes[v]);
        simd_store_integers(
            &queue->place[queue->count],
            simd_pack(simd_load(&set->list->row[PLACE_ROW][(size_t)v * SIMD_WIDTH]), packing));
        region r = region_load(set->list, v * SIMD_WIDTH);
        strip_box box =
            caster_strips(&self->strips.grid, self->view, &t->shaft, r.corner, r.error_bound);
        simd cells[3] = {table_full_cell(&table), table_full_cell(&table), table_full_cell(&table)};
        if (set->lanes[v] & ~simd_bits(simd_less(strip_box_share(&box) * (float)pattern->count,
                                                 simd_set(FEW_IN_STRIPS))))
            bracket_edges(&r, &t->shaft, self->view, &table, cells);
        simd_store_integers(&queue->strips[queue->count], simd_pack(strip_box_code(&box), packing));
        AFSM_UNROLL
        for (int i = 0; i < 3; i++)
            simd_store_integers(&queue->cells[i][queue->count], simd_pack(cells[i], packing));
        queue->count += count_bits(set->lanes[v]);
    }
    AFSM_ASSERT(queue->count <= QUEUE_PAIRS && queue->packet_count < QUEUE_PAIRS);
    queue->packets[queue->packet_count++] = (queued_packet){t, queue->count};
    if (queue->count > QUEUE_PAIRS - CHUNK_CASTERS) {
        lap(self->w, AFSM_STAGE_RASTERIZE);
        test_queue(self);
        lap(self->w, AFSM_STAGE_TEST);
    }
}

static void rasterize_tile(regions *self, uint32_t index, const region_set *from,
                           region_list *free_list)
{
    tile *t = &self->w->tiles[index];
    if (t->live == 0)
        return;
    const shaft *s = tile_shaft(self->w, t);
    region_set kept;
    kept.list = from->list;
    kept.vector_count = from->vector_count;
    uint32_t count = 0;
    uint32_t vectors_in_use = 0;
    for (uint32_t v = 0; v < from->vector_count; v++) {
        uint32_t lanes = from->lanes[v];
        if (lanes) {
            region r = region_load(from->list, v * SIMD_WIDTH);
            lanes &= ~simd_bits(region_misses_tile(&r, s));
        }
        kept.lanes[v] = (uint16_t)lanes;
        count += count_bits(lanes);
        vectors_in_use += lanes != 0;
    }
    if (count == 0)
        return;
    if (t->count <= PACKET_POINTS) {
        queue_casters(self, &kept, t);
        return;
    }
    if (!t->child)
        split_tile(self->w, t);
    AFSM_ASSERT(free_list < self->lists + TILE_MAX_DEPTH + 1);
    /* Compacting the list costs about as much as testing it once, so it has to save the tiles below
     * more vectors than that. */
    uint32_t spared = vectors_in_use - divide_up(count, SIMD_WIDTH);
    if (spared * min_u32(t->live / PACKET_POINTS, MOST_SPARED_PACKETS) > vectors_in_use)
        pack_regions(&kept, free_list++);
    rasterize_tile(self, t->child, &kept, free_list);
    rasterize_tile(self, t->child + 1, &kept, free_list);
}

void cast_regions(regions *self, tile *t, uint32_t count)
{
    AFSM_ASSERT(count > 0 && count <= CHUNK_CASTERS && self->queue.count == 0);
    make_strip_table(self);
    lap(self->w, AFSM_STAGE_REGIONS);
    region_set all;
    select_all(&all, &self->lists[0], count);
    rasterize_tile(self, (uint32_t)(t - self->w->tiles), &all, &self->lists[1]);
    lap(self->w, AFSM_STAGE_RASTERIZE);
    test_queue(self);
    lap(self->w, AFSM_STAGE_TEST);
}
