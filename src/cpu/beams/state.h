/* The state of a packet group: some neighbouring packets whose beams descend the BVH together.
 * beams.c takes them down to the leaves, and projections.c tests those. */
#ifndef AFSM_CPU_BEAMS_STATE_H
#define AFSM_CPU_BEAMS_STATE_H

#include "cpu/beams/beams.h"
#include "geometry/beams/beam.h"
#include "geometry/beams/sample_projection.h"

#define GROUP_PACKETS 32U
#define GROUP_POINTS (GROUP_PACKETS * PACKET_POINTS)
_Static_assert(GROUP_PACKETS <= 32 && GROUP_PACKETS % SIMD_WIDTH == 0,
               "a set of packets fits 32 bits, and their boxes are whole vectors");

typedef struct sample_list {
    uint32_t count;
    uint32_t samples[SAMPLE_PITCH];
} sample_list;

typedef struct grouped_packet {
    _Alignas(64) float start[3][PACKET_POINTS]; /* the points in caster space */
    float placed[3][PACKET_POINTS];             /* the points in the group's projection_frame */
} grouped_packet;

typedef struct packet_group {
    worker *w;
    fan_space space;
    beam_start start;
    uint32_t packet_count, point_count;
    packet *packets[GROUP_PACKETS];
    uint16_t *seen_by[GROUP_PACKETS];
    uint32_t lanes[GROUP_PACKETS]; /* each packet's live lanes */
    grouped_packet points[GROUP_PACKETS];

    /* These are set by start_projections. */
    projection_space projection;
    projection_frame frame;
    uint32_t axes[3]; /* the axes of caster space that become the frame's x, y and z */
    /* The centres, and then the half-sizes, of the packets' boxes. */
    float boxes[2][3][GROUP_PACKETS];
    /* Each sample's sample_projection: two slopes and the closeness. That is infinite for a sample
     * from which the points cannot be projected. */
    float projections[3][SAMPLE_PITCH];
} packet_group;

#define start_projections SIMD_NAME(start_projections)
#define cast_projections SIMD_NAME(cast_projections)

/* projections.c. Prepares the points and the samples of a group for cast_projections. */
void start_projections(packet_group *b);
/* Casts some `children` of a node of leaves. `meeting` has a word for each listed sample, with a
 * bit for each leaf that its beam meets. The bits of the leaves that could be projected are
 * cleared, and the union of the remaining bits is returned. */
uint32_t cast_projections(packet_group *b, const bvh_node *node, uint32_t children,
                          const sample_list *list, uint16_t *meeting);

#endif
