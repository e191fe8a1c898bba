/* Stage 5, before any caster: blocks the samples below the tangent planes that cut the light. */
#include "cpu/worker.h"

static void clip_point(worker *w, uint32_t point)
{
    const cpu_frame *frame = w->frame;
    const light_pass *pass = frame->pass;
    dvec3 p = point_position(w, point);
    dvec3 normal = array_vector(&frame->query.normals, w->entries[point] & ~CUT_BY_HORIZON);
    horizon h = horizon_make(&frame->space, wide3_set(horizon_normal(normal)),
                             wide3_set(light_space_to_light(&frame->space, p)));
    uint16_t *mask = point_mask(w, point);
    uint32_t any = 0;
    for (uint32_t group = 0; group < frame->mask_groups; group++) {
        uint32_t above = 0;
        uint32_t open = 0;
        for (uint32_t lane = 0; lane < GROUP_SAMPLES; lane += WIDE) {
            wide height = light_plane_at(
                h.plane,
                wide3_load(&pass->pattern.t[0][group * GROUP_SAMPLES + lane], PASS_SAMPLES));
            above |= wide_bits(wide_less(h.error, height)) << lane;
            open |= wide_bits(wide_not(wide_less(h.error, wide_abs(height)))) << lane;
        }
        for (open &= frame->all_visible[group]; open; w->tally->exact_tests++) {
            uint32_t lane = take_bit(&open);
            above |= (uint32_t)above_horizon(p, normal, pass->sample[group * GROUP_SAMPLES + lane],
                                             pass->pose.weight)
                     << lane;
        }
        mask[group] = (uint16_t)(above & frame->all_visible[group]);
        any |= mask[group];
    }
    w->state[point] = any ? POINT_PARTLY_LIT : POINT_DARK;
}

void clip_to_horizons(worker *w)
{
    for (uint32_t point = 0; point < w->point_count; point++)
        if (w->entries[point] & CUT_BY_HORIZON)
            clip_point(w, point);
}
