/* One walk over the BVH, for one sample and the packets of a tile that share a frame. */
#ifndef AFSM_CPU_HARD_WALK_H
#define AFSM_CPU_HARD_WALK_H

#include "cpu/hard/bins.h"

typedef struct caster_walk {
    _Alignas(64) float projected[HARD_TILE_PACKETS][4][PACKET_POINTS]; /* and z as it was */
    float tops[SET_PACKETS]; /* with a range: no crossing above it blocks a point of the packet */
    packet_bins bins;
    sample_frame frame;
    hard_worker *w;
    const bvh_reader *tree;
    pass_sample sample;
    packet_set live; /* the packets with a live lane */
    uint32_t pairs;
    uint32_t doubt_count;
    doubt doubts[MOST_DOUBTS + SET_PACKETS + FEW_LEAF_POINTS * SIMD_WIDTH];
} caster_walk;

/* A listed point is where its x is among the projected ones, and above that its place in a list. */
#define POINT_PLACE_SHIFT 16
#define PROJECTED_PITCH (4 * PACKET_POINTS)

/* With z as footprints have it, or as edge functions do. */
AFSM_INLINE simd3 listed_point(const caster_walk *c, uint32_t point, bool is_z_as_it_was)
{
    const float *x = (const float *)c->projected + (uint16_t)point;
    return simd3_set(
        fvec3_make(x[0], x[PACKET_POINTS], x[(size_t)(2 + is_z_as_it_was) * PACKET_POINTS]));
}

/* The packets whose rays may rise to a height, which may be off as a box's is. */
AFSM_INLINE packet_set packets_rising_to(const caster_walk *c, float z)
{
    packet_set packets = 0;
    AFSM_UNROLL
    for (uint32_t at = 0; at < SET_PACKETS; at += SIMD_WIDTH)
        packets |= (packet_set)simd_bits(simd_less(simd_set(z), simd_load(c->tops + at))) << at;
    return packets;
}

#define cast_listed SIMD_NAME(cast_listed)
#define cast_leaf SIMD_NAME(cast_leaf)
#define cast_leaves SIMD_NAME(cast_leaves)
#define settle_walk SIMD_NAME(settle_walk)

/* leaves.c. The leaf's footprint is one lane of `prints`, and reaches these packets. */
void cast_leaf(caster_walk *c, bvh_link leaf, const footprint *prints, uint32_t lane,
               packet_set packets);
/* Likewise for all of a node's leaves, if it has few points under it. Otherwise returns false, and
 * may have dropped some of the packets. */
bool cast_leaves(caster_walk *c, const bvh_node *node, const footprint *prints, uint32_t lane,
                 packet_set *packets);

/* triangles.c. Casts a leaf on some packets, or on those of their points that are listed, unless
 * `points` is NULL. A point that goes dark has its place in `leaves` cleared. */
void cast_listed(caster_walk *c, const bvh_leaf *leaf, packet_set packets, const uint32_t *points,
                 uint32_t count, uint16_t *leaves);
/* Settles the doubts so far. */
void settle_walk(caster_walk *c);

#endif
