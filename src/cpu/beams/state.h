/* Some neighbouring packets, whose beams descend the BVH together. beams.c takes them down to the
 * leaves, and projections.c tests those. */
#ifndef AFSM_CPU_BEAMS_STATE_H
#define AFSM_CPU_BEAMS_STATE_H

#include "cpu/beams/beams.h"
#include "geometry/beams/beam.h"
#include "geometry/beams/sample_projection.h"

#define GROUP_PACKETS 32U
#define GROUP_POINTS (GROUP_PACKETS * PACKET_POINTS)

typedef struct sample_list {
    uint32_t count;
    uint32_t samples[SAMPLE_PITCH];
} sample_list;

typedef struct grouped_packet {
    _Alignas(64) float start[3][PACKET_POINTS]; /* in caster space */
    float placed[3][PACKET_POINTS];             /* in the packet group's projection_space */
} grouped_packet;

typedef struct packet_group {
    worker *w;
    fan_space space;
    beam_start start;
    uint32_t packet_count, point_count;
    packet *packets[GROUP_PACKETS];
    uint16_t *seen_by[GROUP_PACKETS];
    uint32_t lanes[GROUP_PACKETS]; /* that are live */
    grouped_packet points[GROUP_PACKETS];

    /* For projections. */
    projection_space projecting;
    projection_frame turned;
    uint32_t axes[3];                   /* the rows that become x, y and z */
    float boxes[2][3][GROUP_PACKETS];   /* the packets' centres and half-sizes */
    float projections[3][SAMPLE_PITCH]; /* a closeness of infinity where there is none */
} packet_group;

#define start_projections SIMD_NAME(start_projections)
#define cast_projections SIMD_NAME(cast_projections)

/* projections.c. `meeting` has a word for each listed sample, of the leaves that its beam meets.
 * Casting clears those of `children` that it can project, and returns the union of what is left. */
void start_projections(packet_group *b);
uint32_t cast_projections(packet_group *b, const bvh_node *node, uint32_t children,
                          const sample_list *list, uint16_t *meeting);

#endif
