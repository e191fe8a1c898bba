/* Makes packets, and keeps their sets of live lanes and open samples up to date. See worker.h. */
#include "cpu/worker.h"

packet *make_packet(worker *w, tile *t)
{
    const cpu_batch *batch = w->batch;
    const light_space *space = &batch->space;
    size_t groups = batch->mask_groups;
    AFSM_ASSERT(t->count <= PACKET_POINTS && w->packet_count < TILE_POINTS);
    AFSM_ASSERT(t->count > 0 && !t->child && !t->packet);
    packet *restrict pk = t->packet = &w->packets[w->packet_count];
    pk->seen_by = w->seen_by + w->packet_count++ * groups * GROUP_SAMPLES;
    pk->live = low_bits(t->count);
    pk->has_changed = false;
    pk->casters_tested = 0;
    memset(pk->seen_by, 0xff, groups * GROUP_SAMPLES * sizeof *pk->seen_by);
    memcpy(pk->open, batch->all_visible, sizeof pk->open);
    for (uint32_t lane = 0; lane < PACKET_POINTS; lane++) {
        uint32_t point = tile_point(w, t, min_u32(lane, t->count - 1));
        for (int axis = 0; axis < 3; axis++)
            pk->exact[axis][lane] = w->position[axis][point];
    }
    /* Rows 0-2 hold the position relative to the anchor, rows 3-5 the vector to the light, and row
     * 6 the predicate's tolerance. */
    float rows[7][PACKET_POINTS];
    for (uint32_t lane = 0; lane < PACKET_POINTS; lane++) {
        dvec3 p = packet_position(pk, lane);
        set_column(rows[0], PACKET_POINTS, lane, fvec3_local(p, w->anchor, space->scale));
        set_column(rows[3], PACKET_POINTS, lane, light_space_to_light(space, p));
        rows[6][lane] = receiver_tolerance(space, p, batch->roundoff);
    }
    for (uint32_t at = 0; at < PACKET_POINTS; at += SIMD_WIDTH)
        pk->receivers[at / SIMD_WIDTH] =
            receiver_make(space, simd3_load(&rows[0][at], PACKET_POINTS),
                          simd3_load(&rows[3][at], PACKET_POINTS), simd_load(&rows[6][at]));
    return pk;
}

static void settle_packet(const cpu_batch *batch, packet *pk)
{
    mask_run seeing = {0};
    for (uint64_t groups = pk->live ? mask_groups_in_use(pk->open, batch->mask_groups) : 0;
         groups;) {
        size_t group = take_bit64(&groups);
        uint16_t *seen_by = pk->seen_by + group * GROUP_SAMPLES;
        if (batch->all_visible[group] != 0xffff)
            words_clear(seen_by, ~(uint32_t)batch->all_visible[group], 0xffff);
        pk->open[group] = (uint16_t)words_sharing(seen_by, pk->live);
        seeing |= RUN_OF(seen_by);
    }
    /* Folds the 16 words of `seeing` into one: the lanes that see any sample. */
    uint64_t lanes = seeing[0] | seeing[1] | seeing[2] | seeing[3];
    lanes |= lanes >> 32;
    pk->live &= (uint32_t)(lanes | lanes >> 16);
    pk->has_changed = false;
}

void settle_packets(worker *w)
{
    for (packet *pk = w->packets; pk < w->packets + w->packet_count; pk++)
        if (pk->has_changed)
            settle_packet(w->batch, pk);
}
