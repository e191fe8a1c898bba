/* Writes the outputs of hard shadows and of PATH_FANS. All of the light's passes are finished by
 * then, so each output is written once, whole. */
#include "cpu/hard/state.h"

#define MASK_PITCH (AFSM_MAX_SAMPLES / GROUP_SAMPLES)

static const uint16_t none_visible[MASK_PITCH];

AFSM_INLINE void write_point(const hard_worker *w, uint32_t slot, const uint16_t *mask,
                             sample_values seen)
{
    const afsm_query_desc *query = &w->batch->query;
    uint32_t index = slot_index(w, slot);
    if (query->masks.data)
        copy_mask(output_row(&query->masks, index), mask, divide_up(w->batch->pass->total, 8));
    light_write_sums(w->batch->pass, query, index, seen);
}

static void write_workload(const hard_worker *w, uint32_t slot, uint32_t points, uint32_t casters)
{
    pass_write_workload(w->batch->pass, &w->batch->query, slot_index(w, slot), points, casters);
}

void write_tile_workload(const hard_worker *w)
{
    const hard_tile *t = &w->tile;
    uint32_t casters = divide_up(t->casters_tested, w->batch->pass->total);
    /* A tile that needed several frames has counted some casters once in each. */
    if (!w->batch->tree.instances)
        casters = min_u32(casters, w->batch->tree.merged.caster_count);
    for (uint32_t packet = 0; packet < t->packet_count; packet++)
        for (uint32_t lanes = t->lanes[packet]; lanes;)
            write_workload(w, t->slot[packet][take_bit(&lanes)], t->point_count, casters);
}

void note_lit(hard_worker *w)
{
    const hard_tile *t = &w->tile;
    for (uint32_t packet = 0; packet < t->packet_count; packet++) {
        if (is_run(t, packet)) {
            AFSM_ASSERT(t->slot[packet][0] % PACKET_POINTS == 0);
            w->lit[t->slot[packet][0] / PACKET_POINTS] = t->live[packet];
            continue;
        }
        for (uint32_t lanes = t->live[packet]; lanes;) {
            uint32_t slot = t->slot[packet][take_bit(&lanes)];
            w->lit[slot / PACKET_POINTS] |= (uint16_t)(1U << slot % PACKET_POINTS);
        }
    }
}

AFSM_INLINE uint32_t is_lit(const hard_worker *w, uint32_t slot)
{
    return w->lit[slot / PACKET_POINTS] >> slot % PACKET_POINTS & 1;
}

/* The number of leading slots whose outputs are contiguous, and can be written a run at a time. */
static uint32_t packed_slots(const hard_worker *w, const afsm_output *output, size_t size)
{
    return !w->batch->entries && output->stride == size
               ? w->work.count - w->work.count % PACKET_POINTS
               : 0;
}

static void write_lit_masks(const hard_worker *w, const afsm_output *masks)
{
    uint32_t slot = 0;
    for (uint32_t end = packed_slots(w, masks, 1); slot < end; slot += 8) {
        /* Spreads 8 bits over 8 bytes. The product copies them to every byte, and the mask keeps
         * bit i in byte i. Adding 0x7f carries that bit to the top of its byte, and the shift moves
         * it to the bottom. */
        uint64_t bits = (uint8_t)(w->lit[slot / PACKET_POINTS] >> slot % PACKET_POINTS);
        bits = (bits * 0x0101010101010101U & 0x8040201008040201U) + 0x7f7f7f7f7f7f7f7fU;
        bits = bits >> 7 & 0x0101010101010101U;
        memcpy(output_row(masks, w->work.first + slot), &bits, sizeof bits);
    }
    for (; slot < w->work.count; slot++)
        *(uint8_t *)output_row(masks, slot_index(w, slot)) = (uint8_t)is_lit(w, slot);
}

/* Writes `count` floats for each point. `values` holds those of a dark point, and then those of a
 * lit one. */
AFSM_INLINE void write_lit_floats(const hard_worker *w, const afsm_output *output,
                                  const float *values, size_t count)
{
    uint32_t slot = 0;
    for (uint32_t end = count == 1 ? packed_slots(w, output, sizeof(float)) : 0; slot < end;
         slot += SIMD_WIDTH)
        simd_store(output_row(output, w->work.first + slot),
                   simd_select(vector_lanes(w->lit[slot / PACKET_POINTS], slot % PACKET_POINTS),
                               simd_set(values[1]), simd_set(values[0])));
    for (; slot < w->work.count; slot++)
        memcpy(output_row(output, slot_index(w, slot)), values + count * is_lit(w, slot),
               count * sizeof *values);
}

void write_lit(const hard_worker *w)
{
    const afsm_query_desc query = w->batch->query;
    const light_pass *pass = w->batch->pass;
    float fractions[2];
    float colors[2][3];
    const afsm_query_desc both = {.fractions = {.data = fractions, .stride = sizeof *fractions},
                                  .colors = {.data = colors, .stride = sizeof *colors}};
    light_write_sums(pass, &both, 0, values_of_count(0));
    light_write_sums(pass, &both, 1, pass->sum);
    if (query.masks.data)
        write_lit_masks(w, &query.masks);
    if (query.fractions.data)
        write_lit_floats(w, &query.fractions, fractions, 1);
    if (query.colors.data)
        write_lit_floats(w, &query.colors, (const float *)colors, 3);
}

/* For each lane, adds up one channel, a colour or the weight, over the samples that it sees. */
static void sum_values(const hard_worker *w, const uint16_t *seen_by, int value, uint32_t *sums)
{
    const cpu_batch *batch = w->batch;
    for (uint32_t at = 0; at < PACKET_POINTS; at += SIMD_WIDTH) {
        simd_integer sum = {0};
        for (const light_pass *pass = batch->pass; pass < batch->pass + batch->pass_count; pass++)
            for (uint32_t j = 0; j < pass->pattern.count; j++)
                sum = integers_select(vector_lanes(seen_by[pass->number[j]], at),
                                      sum + pass->values[pass->place[j]].of[value], sum);
        integers_store(sums + at, sum);
    }
}

void write_tile(const hard_worker *w)
{
    const hard_tile *t = &w->tile;
    const afsm_query_desc *query = &w->batch->query;
    const light_pass *pass = w->batch->pass;
    /* mask_count reads 64 bits at a time, and the rows of seen_by are padded with zeros that
     * far. */
    size_t groups = (size_t)4 * divide_up(pass->total, 4 * GROUP_SAMPLES);
    for (uint32_t packet = 0; packet < t->packet_count; packet++) {
        const uint16_t *seen_by = w->seen_by + packet * w->seen_pitch;
        _Alignas(64) uint16_t masks[PACKET_POINTS][MASK_PITCH + 32];
        for (size_t group = 0; group < groups; group += 2)
            words_transpose(seen_by + group * GROUP_SAMPLES, &masks[0][group], MASK_PITCH + 32);
        uint32_t sums[VALUE_COUNT][PACKET_POINTS] = {{0}};
        for (int value = 0; value < VALUE_COUNT && pass->has_values; value++)
            if (value == VALUE_WEIGHT ? query->fractions.data : query->colors.data)
                sum_values(w, seen_by, value, sums[value]);
        for (uint32_t lanes = t->lanes[packet]; lanes;) {
            uint32_t lane = take_bit(&lanes);
            sample_values seen = {{sums[0][lane], sums[1][lane], sums[2][lane], sums[3][lane]}};
            write_point(w, t->slot[packet][lane], masks[lane],
                        pass->has_values ? seen : values_of_count(mask_count(masks[lane], groups)));
        }
    }
}

void sum_tile(hard_worker *w)
{
    const cpu_batch *batch = w->batch;
    const hard_tile *t = &w->tile;
    for (uint32_t packet = 0; packet < t->packet_count && may_go_on(batch, w->tally); packet++) {
        uint32_t indices[PACKET_POINTS];
        for (uint32_t lanes = t->lanes[packet]; lanes;) {
            uint32_t lane = take_bit(&lanes);
            indices[lane] = slot_index(w, t->slot[packet][lane]);
        }
        if (has_one_sample(w)) {
            sum_packet(batch, batch->pass, NULL, t->live[packet], indices, &w->dimming);
            continue;
        }
        for (const light_pass *pass = batch->pass; pass < batch->pass + batch->pass_count; pass++) {
            _Alignas(64) uint16_t seen_by[PASS_SAMPLES];
            for (uint32_t j = pass->pattern.count; j % WORD_SAMPLES; j++)
                seen_by[j] = 0;
            for (uint32_t j = 0; j < pass->pattern.count; j++)
                seen_by[pass->place[j]] = w->seen_by[packet * w->seen_pitch + pass->number[j]];
            sum_packet(batch, pass, seen_by, t->lanes[packet], indices, &w->dimming);
        }
    }
}

void write_left_out(const hard_worker *w)
{
    bool has_workload = w->batch->query.workload.data;
    if (has_one_sample(w) && !has_workload)
        return;
    for (uint32_t first = 0; first < w->work.count; first += PACKET_POINTS) {
        uint32_t lanes = low_bits(min_u32(PACKET_POINTS, w->work.count - first)) &
                         ~(uint32_t)w->gathered.kept[first / PACKET_POINTS];
        while (lanes) {
            uint32_t slot = first + take_bit(&lanes);
            write_point(w, slot, none_visible, values_of_count(0));
            if (has_workload)
                write_workload(w, slot, 0, 0);
        }
    }
}

void write_strays(const hard_worker *w)
{
    const cpu_batch *batch = w->batch;
    for (uint32_t i = 0; i < w->gathered.stray_count && may_go_on(batch, w->tally); i++) {
        uint32_t slot = w->gathered.strays[i];
        uint16_t mask[MASK_PITCH] = {0};
        sample_values seen = {{0}};
        const sample_values one = values_of_count(1);
        for (const light_pass *pass = batch->pass; pass < batch->pass + batch->pass_count; pass++) {
            uint32_t by_place[PASS_SAMPLES / WORD_SAMPLES] = {0};
            for (uint32_t j = 0; j < pass->pattern.count; j++) {
                if (!lone_point_sees(w, (pass_sample){pass, pass->place[j]}, slot))
                    continue;
                by_place[pass->place[j] / WORD_SAMPLES] |= 1U << pass->place[j] % WORD_SAMPLES;
                mask[pass->number[j] / GROUP_SAMPLES] |=
                    (uint16_t)(1U << pass->number[j] % GROUP_SAMPLES);
                values_add(&seen, pass->has_values ? &pass->values[pass->place[j]] : &one);
            }
            if (batch->has_sums)
                sum_lone_point(batch, pass, by_place, slot_index(w, slot));
        }
        write_point(w, slot, mask, seen);
        if (batch->query.workload.data)
            write_workload(w, slot, 1, 0);
    }
}
