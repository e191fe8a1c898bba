/* Leaves: 16 points side by side, and for each sample the lanes that still see it. */
#include "cpu/worker.h"

leaf *make_leaf(worker *w, tile *t)
{
    const cpu_frame *frame = w->frame;
    const light_space *space = &frame->space;
    size_t groups = frame->mask_groups;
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
    for (uint32_t at = 0; at < LEAF_POINTS; at += WIDE)
        l->receivers[at / WIDE] =
            receiver_make(space, wide3_load(&rows[0][at], LEAF_POINTS),
                          wide3_load(&rows[3][at], LEAF_POINTS), wide_load(&rows[6][at]));
    return l;
}

static void clip_to_horizon(worker *w, leaf *l, uint32_t lane, dvec3 normal)
{
    const cpu_frame *frame = w->frame;
    const light_pass *pass = frame->pass;
    dvec3 p = leaf_position(l, lane);
    horizon h = horizon_make(&frame->space, wide3_set(horizon_normal(normal)),
                             wide3_set(light_space_to_light(&frame->space, p)));
    uint32_t any = 0;
    for (uint32_t first = 0; first < pass->pattern.count; first += GROUP_SAMPLES) {
        uint32_t above = 0;
        uint32_t open = 0;
        for (uint32_t at = 0; at < GROUP_SAMPLES; at += WIDE) {
            wide height =
                light_plane_at(h.plane, wide3_load(&pass->pattern.t[0][first + at], PASS_SAMPLES));
            above |= wide_bits(wide_less(h.error, height)) << at;
            open |= wide_bits(wide_not(wide_less(h.error, wide_abs(height)))) << at;
        }
        for (open &= frame->all_visible[first / GROUP_SAMPLES]; open; w->tally->exact_tests++) {
            uint32_t j = take_bit(&open);
            above |= (uint32_t)above_horizon(p, normal, pass->sample[first + j], pass->pose.weight)
                     << j;
        }
        any |= above & frame->all_visible[first / GROUP_SAMPLES];
        words_clear(l->seen_by + first, ~above, 1U << lane);
    }
    l->live &= ~((uint32_t)!any << lane);
    l->has_changed = true;
}

void clip_to_horizons(worker *w)
{
    uint32_t flags = 0;
    for (uint32_t i = 0; i < w->tiles[0].count && w->frame->query.normals.data; i++)
        flags |= w->entries[tile_point(w, &w->tiles[0], i)];
    if (!(flags & CUT_BY_HORIZON))
        return;
    split_all_tiles(w);
    for (tile *t = w->tiles; t < w->tiles + w->tile_count; t++) {
        for (uint32_t lane = 0; lane < t->count && !t->child; lane++) {
            uint32_t entry = w->entries[tile_point(w, t, lane)];
            if (entry & CUT_BY_HORIZON)
                clip_to_horizon(w, tile_leaf(w, t), lane,
                                array_vector(&w->frame->query.normals, entry & ~CUT_BY_HORIZON));
        }
    }
    refit_tiles(w);
}

static void settle_leaf(const cpu_frame *frame, leaf *l)
{
    mask_run seeing = {0};
    for (uint64_t groups = l->live ? mask_groups_in_use(l->open, frame->mask_groups) : 0; groups;) {
        size_t group = take_wide_bit(&groups);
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
