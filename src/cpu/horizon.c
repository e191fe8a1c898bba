/* Takes from each point the samples that are not above its tangent plane. */
#include "geometry/light/horizon.h"
#include "cpu/worker.h"

static void clip_to_horizon(worker *w, packet *pk, uint32_t lane, dvec3 normal)
{
    const cpu_batch *batch = w->batch;
    const light_pass *pass = batch->pass;
    dvec3 p = packet_position(pk, lane);
    horizon h = horizon_make(&batch->space, simd3_set(horizon_normal(normal)),
                             simd3_set(light_space_to_light(&batch->space, p)));
    uint32_t any = 0;
    for (uint32_t first = 0; first < pass->pattern.count; first += GROUP_SAMPLES) {
        uint32_t above = 0;
        uint32_t open = 0;
        for (uint32_t at = 0; at < GROUP_SAMPLES; at += SIMD_WIDTH) {
            simd height =
                light_plane_at(h.plane, simd3_load(&pass->pattern.t[0][first + at], PASS_SAMPLES));
            above |= simd_bits(simd_less(h.error, height)) << at;
            open |= simd_bits(simd_not(simd_less(h.error, simd_abs(height)))) << at;
        }
        for (open &= batch->all_visible[first / GROUP_SAMPLES]; open; w->tally->exact_tests++) {
            uint32_t j = take_bit(&open);
            above |= (uint32_t)above_horizon(p, normal, pass->sample[first + j], pass->pose.w) << j;
        }
        any |= above & batch->all_visible[first / GROUP_SAMPLES];
        words_clear(pk->seen_by + first, ~above, 1U << lane);
    }
    pk->live &= ~((uint32_t)!any << lane);
    pk->has_changed = true;
}

void clip_to_horizons(worker *w)
{
    uint32_t flags = 0;
    for (uint32_t i = 0; i < w->tiles[0].count && w->batch->query.normals.data; i++)
        flags |= w->entries[tile_point(w, &w->tiles[0], i)];
    if (!(flags & CUT_BY_HORIZON))
        return;
    split_all_tiles(w);
    for (tile *t = w->tiles; t < w->tiles + w->tile_count; t++) {
        for (uint32_t lane = 0; lane < t->count && !t->child; lane++) {
            uint32_t entry = w->entries[tile_point(w, t, lane)];
            if (entry & CUT_BY_HORIZON)
                clip_to_horizon(w, tile_packet(w, t), lane,
                                array_vector(&w->batch->query.normals, entry & ~CUT_BY_HORIZON));
        }
    }
    refit_tiles(w);
}
