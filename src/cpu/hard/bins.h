/* Finds the packets that a caster's footprint may cover, by five look-ups.
 *
 * On each of its five sides, a packet's footprint holds the lowest value of its points, and a
 * caster's the highest. The caster can cover the packet only if the packet's value is no higher on
 * every side. So for each side the packets are sorted into bins by value, and each bin stores the
 * set of packets in it or below it. The answer is the intersection of five such sets. */
#ifndef AFSM_CPU_HARD_BINS_H
#define AFSM_CPU_HARD_BINS_H

#include "cpu/hard/state.h"
#include "geometry/hard/sample_frame.h"

/* The sets of one bin: one for each side, padded to whole vectors. */
#define BIN_PITCH 8U
#define BIN_VECTORS (2 * BIN_PITCH / SIMD_WIDTH)

typedef struct packet_bins {
    _Alignas(64) float side[FOOTPRINT_SIDES][SET_PACKETS]; /* each packet's footprint */
    packet_set up_to[SET_PACKETS * BIN_PITCH]; /* by bin, then side; a bin for each live packet */
    float last_bin;
    float least[FOOTPRINT_SIDES]; /* the footprint of all packets together */
    float scale[FOOTPRINT_SIDES]; /* bins per unit */
} packet_bins;

/* The bins of a vector of footprints, each multiplied by BIN_PITCH. */
typedef struct binned_footprints {
    uint32_t bin[FOOTPRINT_SIDES][SIMD_WIDTH];
} binned_footprints;

/* Each rounded operation here is monotonic, so a <= b implies bin(a) <= bin(b). The bins therefore
 * need no margin. */
AFSM_INLINE void store_bins(uint32_t *to, const packet_bins *b, int side, simd value)
{
    simd bin = simd_clamp((value - b->least[side]) * b->scale[side], 0, b->last_bin);
    integers_store(to, simd_to_integers(bin) * BIN_PITCH);
}

AFSM_INLINE simd_mask vector_packets(packet_set packets, uint32_t at)
{
    return simd_mask_from_bits((uint32_t)(packets >> at) & low_bits(SIMD_WIDTH));
}

/* Builds the bins for some of the first `count` packets. On entry `side` holds their lowest values;
 * this widens those by their rounding error. */
AFSM_INLINE void bins_fill(packet_bins *b, const sample_frame *f, packet_set packets,
                           uint32_t count)
{
    AFSM_ASSERT(packets != 0 && count <= SET_PACKETS && packets >> (count - 1) <= 1);
    _Alignas(64) uint32_t bins[FOOTPRINT_SIDES][SET_PACKETS];
    size_t bin_count = (size_t)__builtin_popcountll(packets);
    b->last_bin = (float)(bin_count - 1);
    AFSM_UNROLL
    for (int side = 0; side < FOOTPRINT_SIDES; side++) {
        simd least = simd_set(FAR_AWAY);
        simd most = simd_set(-FAR_AWAY);
        for (uint32_t at = 0; at < count; at += SIMD_WIDTH) {
            simd value = widen_point_side(f, simd_load(&b->side[side][at]), side);
            simd_store(&b->side[side][at], value);
            least = simd_select(vector_packets(packets, at), simd_min(least, value), least);
            most = simd_select(vector_packets(packets, at), simd_max(most, value), most);
        }
        b->least[side] = simd_lowest(least);
        b->scale[side] = (b->last_bin + 1) / (simd_highest(most) - b->least[side] + TINY_LENGTH);
        for (uint32_t at = 0; at < count; at += SIMD_WIDTH)
            store_bins(&bins[side][at], b, side, simd_load(&b->side[side][at]));
    }
    memset(b->up_to, 0, bin_count * BIN_PITCH * sizeof *b->up_to);
    for (packet_set left = packets; left;) {
        packet_set bit = left & -left;
        uint32_t packet = take_bit64(&left);
        AFSM_UNROLL
        for (int side = 0; side < FOOTPRINT_SIDES; side++)
            (b->up_to + side)[bins[side][packet]] |= bit;
    }
    simd_integer below[BIN_VECTORS] = {0};
    for (size_t bin = 0; bin < bin_count; bin++) {
        AFSM_UNROLL
        for (size_t i = 0; i < BIN_VECTORS; i++) {
            packet_set *sets = b->up_to + bin * BIN_PITCH + i * SIMD_WIDTH / 2;
            below[i] |= integers_load(sets);
            integers_store(sets, below[i]);
        }
    }
}

/* Returns those of `lanes` whose footprints may cover the footprint of all packets together. */
AFSM_INLINE uint32_t bins_reached(const packet_bins *b, const footprint *print, simd_mask lanes)
{
    simd gap = print->side[0] - b->least[0];
    AFSM_UNROLL
    for (int side = 1; side < FOOTPRINT_SIDES; side++)
        gap = simd_min(gap, print->side[side] - b->least[side]);
    return simd_bits(lanes & simd_not(simd_less(gap, simd_set(0))));
}

AFSM_INLINE void bins_find(const packet_bins *b, const footprint *print, binned_footprints *found)
{
    AFSM_UNROLL
    for (int side = 0; side < FOOTPRINT_SIDES; side++)
        store_bins(found->bin[side], b, side, print->side[side]);
}

AFSM_INLINE packet_set bins_look_up(const packet_bins *b, const binned_footprints *found,
                                    uint32_t lane)
{
    packet_set packets = b->up_to[found->bin[0][lane]];
    AFSM_UNROLL
    for (int side = 1; side < FOOTPRINT_SIDES; side++)
        packets &= (b->up_to + side)[found->bin[side][lane]];
    return packets;
}

#endif
