/* The state of one walk over the BVH: for one sample, and those packets of a tile that share a
 * sample_frame. */
#ifndef AFSM_CPU_HARD_WALK_H
#define AFSM_CPU_HARD_WALK_H

#include "cpu/hard/bins.h"

typedef struct caster_walk {
    /* Each packet's projected x, y and z. In perspective, a fourth row holds z before the
     * projection. */
    _Alignas(64) float projected[HARD_TILE_PACKETS][4][PACKET_POINTS];
    float tops[SET_PACKETS]; /* with max_distance: the z above which nothing blocks each packet */
    packet_bins bins;
    sample_frame frame;
    hard_worker *w;
    const bvh_reader *tree;
    pass_sample sample;
    packet_set live; /* the packets that have a live lane */
    uint32_t pairs;
    uint32_t doubt_count;
    /* The length is checked only between triangles, so there is room for what one step can add. */
    doubt doubts[MOST_DOUBTS + SET_PACKETS + FEW_LEAF_POINTS * SIMD_WIDTH];
} caster_walk;

/* A listed point is a 32-bit word. Bits 0-15 hold the index of its x in `projected`, seen as a flat
 * array. Bits 16-31 hold its position in cast_leaves' list, or 0. */
#define POINT_PLACE_SHIFT 16
#define PROJECTED_PITCH (4 * PACKET_POINTS)
_Static_assert(1U << POINT_PLACE_SHIFT >= HARD_TILE_PACKETS * PROJECTED_PITCH,
               "an index into the projected points fits its bits");

/* A listed point, in all lanes. In perspective, footprints need the z from before the projection,
 * and edge functions the projected one. */
AFSM_INLINE simd3 listed_point(const caster_walk *c, uint32_t point, bool wants_unprojected_z)
{
    const float *x = (const float *)c->projected + (uint16_t)point;
    return simd3_set(
        fvec3_make(x[0], x[PACKET_POINTS], x[(size_t)(2 + wants_unprojected_z) * PACKET_POINTS]));
}

/* The packets whose rays may get as high as `z` within max_distance. `tops` allows for the rounding
 * error of a box's or a corner's z: see frame_top_over. */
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

/* leaves.c. Casts a leaf on the packets that it may cover. Its footprint is one lane of
 * `prints`. */
void cast_leaf(caster_walk *c, bvh_link leaf, const footprint *prints, uint32_t lane,
               packet_set packets);
/* Casts all the leaves of a node, if few points lie under it. Otherwise it casts nothing and
 * returns false, but may have removed packets that have no point under the node. */
bool cast_leaves(caster_walk *c, const bvh_node *node, const footprint *prints, uint32_t lane,
                 packet_set *packets);

/* triangles.c. Casts a leaf on some packets. If `points` is not NULL, it lists the only points of
 * those that the leaf may cover. For a listed point that goes dark, the word of `leaves` at its
 * position may be cleared, so that later leaves skip it. */
void cast_listed(caster_walk *c, const bvh_leaf *leaf, packet_set packets, const uint32_t *points,
                 uint32_t count, uint16_t *leaves);
/* Decides the queued doubts, and updates the set of live packets. */
void settle_walk(caster_walk *c);

#endif
