/* Adds a packet's points to the query's sums, after any strategy has found their bits. The open
 * samples are first dimmed by translucent casters. */
#ifndef AFSM_CPU_SUMS_SUMS_H
#define AFSM_CPU_SUMS_SUMS_H

#include "cpu/lanes.h"
#include "geometry/sums/summed_point.h"

/* Scratch memory, which is touched only if the scene has translucent casters. */
typedef struct packet_dimming {
    _Alignas(64) dimmed_word words[PACKET_POINTS][PASS_SAMPLES / WORD_SAMPLES];
} packet_dimming;

#define sum_packet SIMD_NAME(sum_packet)
#define sum_lone_point SIMD_NAME(sum_lone_point)

/* Adds the points in `lanes`. For each sample in the pattern's order, `seen_by` has the lanes that
 * see it; NULL means that they see every sample. `indices` has each lane's number in the batch. */
void sum_packet(const cpu_batch *batch, const light_pass *pass, const uint16_t *seen_by,
                uint32_t lanes, const uint32_t *indices, packet_dimming *room);

/* Adds one point, whose mask is in the pattern's order. */
void sum_lone_point(const cpu_batch *batch, const light_pass *pass, const uint32_t *mask,
                    uint32_t index);

#endif
