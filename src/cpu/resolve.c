/* Writes the outputs of points in light space: masks, in the caller's order of samples, and
 * fractions, colours, sums and workloads. */
#include "cpu/stages.h"
#include "cpu/worker.h"

AFSM_INLINE void write_point(const cpu_batch *batch, uint32_t index, const uint16_t *mask,
                             sample_values seen)
{
    const afsm_query_desc *query = &batch->query;
    for (uint32_t first = 0;
         query->masks.data && batch->pass->is_scattered && first < batch->pass->pattern.count;
         first += 32) {
        uint32_t bits = 0;
        memcpy(&bits, mask + first / 16, sizeof bits);
        pass_scatter_bits(batch->pass, output_row(&query->masks, index), first, bits);
    }
    if (query->masks.data && !batch->pass->is_scattered)
        copy_mask(output_row(&query->masks, index), mask, divide_up(batch->pass->pattern.count, 8));
    pass_write_sums(batch->pass, query, index, seen);
}

static const uint16_t none_visible[PASS_GROUPS];

AFSM_INLINE uint32_t output_index(const worker *w, const tile *t, uint32_t lane)
{
    return w->entries[tile_point(w, t, lane)] & ~CLIPPED_BY_HORIZON;
}

/* Adds up the weights and colours of a mask's samples. The mask is in the caller's order if
 * `is_reordered` is set, and otherwise in the pattern's. */
static sample_values sum_visible(const cpu_batch *batch, const uint16_t *mask, bool is_reordered)
{
    const light_pass *pass = batch->pass;
    uint32_t count = mask_count(mask, batch->mask_groups);
    if (!pass->has_values)
        return values_of_count(count);
    if (count == pass->pattern.count)
        return pass->sum;
    sample_values sum = {{0}};
    for (uint32_t group = 0; group < batch->mask_groups; group++) {
        for (uint32_t bits = mask[group]; bits;) {
            uint32_t j = group * GROUP_SAMPLES + take_bit(&bits);
            values_add(&sum, &pass->values[is_reordered ? pass->place[j] : j]);
        }
    }
    return sum;
}

/* Writes the outputs of a packet with live lanes. Its word of lanes for each sample is transposed
 * into a mask for each lane. */
static void resolve_penumbra(const worker *w, const tile *t)
{
    const cpu_batch *batch = w->batch;
    const light_pass *pass = batch->pass;
    const uint16_t *seen_by = t->packet->seen_by;
    uint16_t reordered[PASS_SAMPLES];
    if (pass->is_reordered && batch->query.masks.data) {
        for (size_t j = 0; j < (size_t)batch->mask_groups * GROUP_SAMPLES; j++)
            reordered[j] = seen_by[pass->place[j]];
        seen_by = reordered;
    }
    _Alignas(64) uint16_t masks[PACKET_POINTS][PASS_GROUPS];
    for (size_t group = 0; group < batch->mask_groups; group += 2)
        words_transpose(seen_by + group * GROUP_SAMPLES, &masks[0][group], PASS_GROUPS);
    bool wants_sums = batch->query.fractions.data || batch->query.colors.data;
    for (uint32_t lane = 0; lane < t->count; lane++) {
        const uint16_t *wanted = t->packet->live >> lane & 1 ? batch->all_visible : none_visible;
        for (size_t run = 0; run < batch->mask_groups; run += RUN_GROUPS)
            RUN_AT(masks[lane] + run) &= RUN_OF(wanted + run);
        write_point(batch, output_index(w, t, lane), masks[lane],
                    wants_sums ? sum_visible(batch, masks[lane], seen_by == reordered)
                               : values_of_count(0));
    }
}

static void resolve_workload(const worker *w, const tile *t)
{
    const cpu_batch *batch = w->batch;
    for (uint32_t i = 0; i < t->count; i++) {
        uint32_t index = output_index(w, t, i);
        uint32_t texel = (batch->keys[index] & ~CLIPPED_BY_HORIZON) >> batch->texel_shift;
        uint32_t length = batch->list_ends[texel] - (texel ? batch->list_ends[texel - 1] : 0);
        pass_write_workload(batch->pass, &batch->query, index, length,
                            t->packet ? t->packet->casters_tested : 0);
    }
}

/* Adds a tile's points to the sums. A tile without a packet is fully lit, and may have more than 16
 * points. */
static void resolve_sums(worker *w, const tile *t)
{
    for (uint32_t first = 0; first < t->count; first += PACKET_POINTS) {
        uint32_t count = min_u32(t->count - first, PACKET_POINTS);
        uint32_t indices[PACKET_POINTS];
        for (uint32_t lane = 0; lane < count; lane++)
            indices[lane] = output_index(w, t, first + lane);
        sum_packet(w->batch, w->batch->pass, t->packet ? t->packet->seen_by : NULL,
                   low_bits(count) & (t->packet ? t->packet->live : UINT32_MAX), indices,
                   &w->dimming);
    }
}

void resolve_points(worker *w)
{
    const cpu_batch *batch = w->batch;
    for (const tile *t = w->tiles; t < w->tiles + w->tile_count; t++) {
        if (t->child)
            continue;
        if (batch->query.workload.data)
            resolve_workload(w, t);
        if (batch->has_sums && (!t->packet || t->packet->live) && may_go_on(batch, w->tally))
            resolve_sums(w, t);
        if (!has_counted_outputs(&batch->query))
            continue;
        if (t->packet && t->packet->live) {
            resolve_penumbra(w, t);
            continue;
        }
        for (uint32_t i = 0; i < t->count; i++)
            write_point(batch, output_index(w, t, i), t->packet ? none_visible : batch->all_visible,
                        t->packet ? values_of_count(0) : batch->pass->sum);
    }
}

void resolve_dropped(const cpu_batch *batch, uint32_t first, uint32_t count)
{
    for (uint32_t index = first; index < first + count; index++) {
        if (batch->keys[index] != KEY_DROPPED)
            continue;
        write_point(batch, index, none_visible, values_of_count(0));
        if (batch->query.workload.data)
            pass_write_workload(batch->pass, &batch->query, index, 0, 0);
    }
}

void resolve_stray(const cpu_batch *batch, uint32_t index, const uint32_t *mask)
{
    const light_pass *pass = batch->pass;
    _Alignas(64) uint16_t reordered[PASS_GROUPS] = {0};
    for (uint32_t j = 0; j < pass->pattern.count; j++)
        reordered[j / GROUP_SAMPLES] |=
            (uint16_t)((mask[pass->place[j] / 32] >> pass->place[j] % 32 & 1) << j % GROUP_SAMPLES);
    if (batch->has_sums)
        sum_lone_point(batch, pass, mask, index);
    write_point(batch, index, reordered, sum_visible(batch, reordered, true));
    if (batch->query.workload.data)
        pass_write_workload(pass, &batch->query, index, 1, 0);
}
