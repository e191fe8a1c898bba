/* Leaves: 16 points side by side, and for each sample the lanes that still see it. */
#include "cpu/worker.h"

leaf *make_leaf(worker *w, tile *t)
{
    const cpu_frame *frame = w->frame;
    const light_space *space = &frame->space;
    size_t groups = frame->mask_groups;
    AFSM_ASSERT(t->count <= LEAF_POINTS && w->leaf_count < TILE_POINTS);
    leaf *restrict l = t->leaf = &w->leaves[w->leaf_count];
    l->seen_by = w->seen_by + w->leaf_count++ * groups * GROUP_SAMPLES;
    l->live = low_bits(t->count);
    l->has_changed = false;
    l->casters_tested = 0;
    l->seen_by[0] = 0xffff;
    l->open[0] = 1;
    if (frame->pass->pattern.count > 1) {
        memset(l->seen_by, 0xff, groups * GROUP_SAMPLES * sizeof *l->seen_by);
        memcpy(l->open, frame->all_visible, sizeof l->open);
    }
    for (uint32_t lane = 0; lane < LEAF_POINTS; lane++) {
        uint32_t point = tile_point(w, t, min_u32(lane, t->count - 1));
        for (int axis = 0; axis < 3; axis++)
            l->exact[axis][lane] = w->position[axis][point];
    }
    float rows[7][LEAF_POINTS];
    for (uint32_t lane = 0; lane < LEAF_POINTS; lane++) {
        dvec3 p = leaf_position(l, lane);
        set_column(rows[0], LEAF_POINTS, lane, fvec3_local(p, w->anchor, space->scale));
        set_column(rows[3], LEAF_POINTS, lane, light_space_to_light(space, p));
        rows[6][lane] = receiver_slack(space, p, frame->roundoff);
    }
    for (uint32_t at = 0; at < LEAF_POINTS; at += SIMD_WIDTH)
        l->receivers[at / SIMD_WIDTH] =
            receiver_make(space, simd3_load(&rows[0][at], LEAF_POINTS),
                          simd3_load(&rows[3][at], LEAF_POINTS), simd_load(&rows[6][at]));
    return l;
}

static void settle_leaf(const cpu_frame *frame, leaf *l)
{
    mask_run seeing = {0};
    for (uint64_t groups = l->live ? mask_groups_in_use(l->open, frame->mask_groups) : 0; groups;) {
        size_t group = take_bit64(&groups);
        uint16_t *seen_by = l->seen_by + group * GROUP_SAMPLES;
        if (frame->all_visible[group] != 0xffff)
            words_clear(seen_by, ~(uint32_t)frame->all_visible[group], 0xffff);
        l->open[group] = (uint16_t)words_sharing(seen_by, l->live);
        seeing |= RUN_OF(seen_by);
    }
    uint64_t lanes = seeing[0] | seeing[1] | seeing[2] | seeing[3];
    lanes |= lanes >> 32;
    l->live &= (uint32_t)(lanes | lanes >> 16);
    l->has_changed = false;
}

void settle_leaves(worker *w)
{
    for (leaf *l = w->leaves; l < w->leaves + w->leaf_count && w->frame->pass->pattern.count > 1;
         l++)
        if (l->has_changed)
            settle_leaf(w->frame, l);
}
