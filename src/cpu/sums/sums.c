/* Prepares points for geometry/sums, which dims their samples and adds up their sums. */
#include "cpu/sums/sums.h"
#include "geometry/sums/dimming.h"
#include "geometry/sums/sums.h"

static void sum_points(const cpu_batch *batch, const light_pass *pass, summed_point *points,
                       uint32_t count)
{
    if (batch->tree.has_translucent && count > 0) {
        dimming d;
        dimming_start(&d, &batch->tree, pass, rule_of(batch, pass));
        dim_points(&d, points, count);
    }
    for (uint32_t i = 0; i < count; i++)
        add_sums(pass, &batch->sums, &points[i]);
}

void sum_packet(const cpu_batch *batch, const light_pass *pass, const uint16_t *seen_by,
                uint32_t lanes, const uint32_t *indices, packet_dimming *room)
{
    _Alignas(64) uint32_t masks[PACKET_POINTS][MASK_WORDS];
    uint32_t words = pass_words(pass);
    for (size_t word = 0; word < words; word++) {
        if (seen_by)
            words_transpose(seen_by + word * WORD_SAMPLES, (uint16_t *)&masks[0][word],
                            2 * (size_t)MASK_WORDS);
        else
            masks[0][word] = UINT32_MAX;
    }
    summed_point points[PACKET_POINTS];
    uint32_t count = 0;
    while (lanes) {
        uint32_t lane = take_bit(&lanes);
        uint32_t *mask = masks[seen_by ? lane : 0];
        uint32_t seen = 0;
        for (uint32_t word = 0; word < words; word++)
            seen |= mask[word] &= low_bits(pass->pattern.count - word * WORD_SAMPLES);
        if (seen)
            points[count++] = (summed_point){query_point(&batch->query, indices[lane]),
                                             indices[lane], mask, 1, .words = room->words[lane]};
    }
    sum_points(batch, pass, points, count);
}

void sum_lone_point(const cpu_batch *batch, const light_pass *pass, const uint32_t *mask,
                    uint32_t index)
{
    dimmed_word words[MASK_WORDS];
    summed_point point = {query_point(&batch->query, index), index, mask, 1, .words = words};
    sum_points(batch, pass, &point, 1);
}
