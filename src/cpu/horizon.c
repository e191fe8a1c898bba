/* Closes, for each point of a root tile, the samples that are not above its tangent plane. */
#include "cpu/horizon.h"
#include "cpu/worker.h"

static void clip_to_horizon(worker *w, packet *pk, uint32_t lane, dvec3 normal)
{
    const cpu_batch *batch = w->batch;
    _Alignas(64) uint16_t above[PASS_GROUPS] = {0};
    mask_above_horizon(&batch->space, batch->pass, batch->all_visible, packet_position(pk, lane),
                       normal, above, w->tally);
    for (size_t group = 0; group * GROUP_SAMPLES < batch->pass->pattern.count; group++)
        words_clear(pk->seen_by + group * GROUP_SAMPLES, ~(uint32_t)above[group], 1U << lane);
    bool any = mask_groups_in_use(above, batch->mask_groups) != 0;
    pk->live &= ~((uint32_t)!any << lane);
    pk->has_changed = true;
}

void clip_to_horizons(worker *w)
{
    uint32_t flags = 0;
    for (uint32_t i = 0; i < w->tiles[0].count && w->batch->query.normals.data; i++)
        flags |= w->entries[tile_point(w, &w->tiles[0], i)];
    if (!(flags & CLIPPED_BY_HORIZON))
        return;
    split_all_tiles(w);
    for (tile *t = w->tiles; t < w->tiles + w->tile_count; t++) {
        for (uint32_t lane = 0; lane < t->count && !t->child; lane++) {
            uint32_t entry = w->entries[tile_point(w, t, lane)];
            if (entry & CLIPPED_BY_HORIZON)
                clip_to_horizon(
                    w, tile_packet(w, t), lane,
                    array_vector(&w->batch->query.normals, entry & ~CLIPPED_BY_HORIZON));
        }
    }
    refit_tiles(w);
}
