/* Stage 4: rasterizes regions conservatively over the tiles, coarse to fine. A tile hands its
 * children only the regions that it kept; dark tiles are skipped, and empty ones do not exist. */
#include "cpu/worker.h"

#define CHUNK_VECTORS (CHUNK_CASTERS / WIDE)

/* Some of a list's regions: a bit each. */
typedef struct region_set {
    const region_list *list;
    uint32_t vector_count;
    uint16_t lanes[CHUNK_VECTORS];
} region_set;

static void select_all(region_set *set, const region_list *list, uint32_t count)
{
    set->list = list;
    set->vector_count = divide_up(count, WIDE);
    for (uint32_t v = 0; v < set->vector_count; v++)
        set->lanes[v] = (uint16_t)lanes_left(count - v * WIDE);
}

static void pack_regions(region_set *set, region_list *to)
{
    uint32_t count = 0;
    for (size_t v = 0; v < set->vector_count; v++) {
        if (!set->lanes[v])
            continue;
        wide_packing packing = wide_packing_make(set->lanes[v]);
        AFSM_UNROLL
        for (size_t row = 0; row < REGION_ROWS; row++)
            wide_store(&to->row[row][count],
                       wide_pack(wide_load(&set->list->row[row][v * WIDE]), packing));
        count += count_bits(set->lanes[v]);
    }
    select_all(set, to, count);
}

static void queue_casters(worker *w, const region_set *set, uint32_t tile_index)
{
    for (size_t v = 0; v < set->vector_count; v++) {
        wide numbers = wide_load(&set->list->row[REGION_ROWS - 1][v * WIDE]);
        wide_store(w->reached + w->reached_count,
                   wide_pack(numbers, wide_packing_make(set->lanes[v])));
        w->reached_count += count_bits(set->lanes[v]);
    }
    w->work[w->work_count++] = (leaf_work){tile_index, w->reached_count};
}

static void rasterize_tile(worker *w, uint32_t index, const region_set *from,
                           region_list *free_list)
{
    tile *t = &w->tiles[index];
    if (t->live == 0)
        return;
    const shaft *s = tile_shaft(w, t);
    region_set kept;
    kept.list = from->list;
    kept.vector_count = from->vector_count;
    uint32_t count = 0;
    uint32_t vectors_in_use = 0;
    for (uint32_t v = 0; v < from->vector_count; v++) {
        uint32_t lanes = from->lanes[v];
        if (lanes) {
            region r = region_load(from->list, v * WIDE);
            lanes &= ~wide_bits(region_misses_tile(&r, s));
        }
        kept.lanes[v] = (uint16_t)lanes;
        count += count_bits(lanes);
        vectors_in_use += lanes != 0;
    }
    if (count == 0)
        return;
    if (!t->child) {
        queue_casters(w, &kept, index);
        return;
    }
    /* Packing costs about as much as testing, so it has to spare the tiles below enough tests. */
    uint32_t spared = vectors_in_use - divide_up(count, WIDE);
    if (spared * min_u32(t->live / LEAF_POINTS, 4) > vectors_in_use)
        pack_regions(&kept, free_list++);
    rasterize_tile(w, t->child, &kept, free_list);
    rasterize_tile(w, t->child + 1, &kept, free_list);
}

void rasterize_regions(worker *w, uint32_t count)
{
    region_set all;
    select_all(&all, &w->regions[0], count);
    w->work_count = w->reached_count = 0;
    rasterize_tile(w, 0, &all, &w->regions[1]);
}
