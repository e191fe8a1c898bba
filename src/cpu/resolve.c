/* Stage 6: writes masks, in the caller's order of samples, and fractions. */
#include "cpu/worker.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "masks are copied out as bytes");

/* The usual sizes are copied without a call. */
AFSM_INLINE void copy_mask(void *to, const void *from, uint32_t bytes)
{
    if (bytes == 1)
        memcpy(to, from, 1);
    else if (bytes == 32)
        memcpy(to, from, 32);
    else if (bytes == 128)
        memcpy(to, from, 128);
    else
        memcpy(to, from, bytes);
}

AFSM_INLINE void write_point(const cpu_frame *frame, uint32_t index, const uint16_t *mask,
                             uint32_t visible)
{
    const afsm_query_desc *query = &frame->query;
    if (query->masks.data)
        copy_mask(output_row(&query->masks, index), mask, divide_up(frame->pass->pattern.count, 8));
    if (query->fractions.data)
        pass_add_fraction(frame->pass, output_row(&query->fractions, index), visible);
}

static const uint16_t none_visible[PASS_GROUPS];

static uint32_t count_visible(const cpu_frame *frame, const uint16_t *mask)
{
    uint32_t visible = 0;
    for (uint32_t group = 0; group < frame->mask_groups; group += 4) {
        uint64_t bits = 0;
        memcpy(&bits, mask + group, sizeof bits);
        visible += (uint32_t)__builtin_popcountll(bits);
    }
    return visible;
}

static void reorder(const cpu_frame *frame, const uint16_t *mask, uint16_t *restrict reordered)
{
    for (uint32_t group = 0; group < frame->mask_groups; group++) {
        uint32_t bits = 0;
        for (uint32_t at = 0; at < GROUP_SAMPLES; at += WIDE)
            bits |= wide_pick_bits(mask, &frame->pass->place[group * GROUP_SAMPLES + at]) << at;
        reordered[group] = (uint16_t)(bits & frame->all_visible[group]);
    }
}

void resolve_points(const worker *w)
{
    const cpu_frame *frame = w->frame;
    for (uint32_t point = 0; point < w->point_count; point++) {
        uint32_t index = w->entries[point] & ~CUT_BY_HORIZON;
        if (w->state[point] != POINT_PARTLY_LIT) {
            bool is_lit = w->state[point] == POINT_LIT;
            write_point(frame, index, is_lit ? frame->all_visible : none_visible,
                        is_lit ? frame->pass->pattern.count : 0);
            continue;
        }
        const uint16_t *mask = w->masks + (size_t)point * frame->mask_groups;
        uint16_t reordered[PASS_GROUPS];
        uint32_t visible = count_visible(frame, mask);
        if (frame->pass->is_reordered && frame->query.masks.data) {
            reorder(frame, mask, reordered);
            mask = reordered;
        }
        write_point(frame, index, mask, visible);
    }
}

void resolve_dropped(const cpu_frame *frame, uint32_t first, uint32_t count)
{
    for (uint32_t index = first; index < first + count; index++)
        if (frame->keys[index] == KEY_DROPPED)
            write_point(frame, index, none_visible, 0);
}
