/* The sums of the points of one packet, whichever strategy has found their bits. */
#ifndef AFSM_CPU_SUMS_SUMS_H
#define AFSM_CPU_SUMS_SUMS_H

#include "cpu/lanes.h"
#include "geometry/sums/summed_point.h"

/* Only a scene with translucent casters touches this. */
typedef struct packet_dimming {
    _Alignas(64) dimmed_word words[PACKET_POINTS][PASS_SAMPLES / WORD_SAMPLES];
} packet_dimming;

#define sum_packet SIMD_NAME(sum_packet)
#define sum_lone_point SIMD_NAME(sum_lone_point)

/* `seen_by` has, for each sample in the pattern's order, the lanes that see it; or it is NULL if
 * they see all. `indices` has each lane's row in the batch. */
void sum_packet(const cpu_batch *batch, const light_pass *pass, const uint16_t *seen_by,
                uint32_t lanes, const uint32_t *indices, packet_dimming *room);

/* The mask is in the pattern's order. */
void sum_lone_point(const cpu_batch *batch, const light_pass *pass, const uint32_t *mask,
                    uint32_t index);

#endif
