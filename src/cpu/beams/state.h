/* Some neighbouring packets, whose rays descend the BVH together. beams.c takes them down
 * to the leaves, and projections.c or rays.c tests those. */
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
    float to_light[3][PACKET_POINTS];
    float placed[3][PACKET_POINTS];     /* in the packet group's projection_space */
    uint32_t own_caster[PACKET_POINTS]; /* the one that the point lies on, once it is known */
} grouped_packet;

typedef struct packet_group {
    worker *w;
    ray_space space;
    beam_start start;
    float span; /* bounds the sum norm of every direction */
    uint32_t packet_count, point_count;
    packet *packets[GROUP_PACKETS];
    uint16_t *seen_by[GROUP_PACKETS];
    uint32_t lanes[GROUP_PACKETS]; /* that are traced */
    grouped_packet points[GROUP_PACKETS];
    float offset[3][SAMPLE_PITCH], reach[3][SAMPLE_PITCH];

    /* For projections. */
    projection_space projecting;
    projection_frame turned;
    uint32_t axes[3];                   /* the rows that become x, y and z */
    float boxes[2][3][GROUP_PACKETS];   /* the packets' centres and half-sizes */
    float projections[3][SAMPLE_PITCH]; /* a closeness of infinity where there is none */
} packet_group;

#define start_projections SIMD_NAME(start_projections)
#define cast_projections SIMD_NAME(cast_projections)
#define trace_packet SIMD_NAME(trace_packet)
#define is_blocked_exactly SIMD_NAME(is_blocked_exactly)

/* projections.c. `meeting` has a word for each listed sample, of the leaves that its beam meets.
 * Casting clears those of `children` that it can project, and returns the union of what is left. */
void start_projections(packet_group *b);
uint32_t cast_projections(packet_group *b, const bvh_node *node, uint32_t children,
                          const sample_list *list, uint16_t *meeting);

/* rays.c. A point is its packet's place times PACKET_POINTS, plus its lane. */
void trace_packet(packet_group *b, uint32_t place, uint32_t lanes, const bvh_node *node,
                  uint32_t child, const sample_list *list);
bool is_blocked_exactly(packet_group *b, const bvh_leaf *leaf, uint32_t casters, uint32_t point,
                        uint32_t sample);

typedef struct packet_target {
    line_target vectors[PACKET_VECTORS];
} packet_target;

AFSM_INLINE packet_target aim_packet(const packet_group *b, uint32_t place, aabb box)
{
    packet_target target;
    const grouped_packet *own = &b->points[place];
    AFSM_UNROLL
    for (size_t v = 0; v < PACKET_VECTORS; v++)
        target.vectors[v] = line_target_make(
            &b->start, b->span, simd3_load(&own->start[0][v * SIMD_WIDTH], PACKET_POINTS),
            simd3_load(&own->to_light[0][v * SIMD_WIDTH], PACKET_POINTS), box.low, box.high);
    return target;
}

AFSM_INLINE uint32_t rays_in_box(const packet_group *b, const packet_target *target, size_t sample)
{
    simd3 offset = simd3_set(get_column(b->offset[0], SAMPLE_PITCH, sample));
    simd3 reach = simd3_set(get_column(b->reach[0], SAMPLE_PITCH, sample));
    uint32_t lanes = 0;
    AFSM_UNROLL
    for (uint32_t v = 0; v < PACKET_VECTORS; v++)
        lanes |= simd_bits(line_may_meet(&target->vectors[v], offset, reach)) << v * SIMD_WIDTH;
    return lanes;
}

#endif
