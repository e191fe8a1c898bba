/* What a packet sees of the casters near it: sheets.c finds the leaves in view and their sides,
 * edges.c the edges among them, and wedges.c counts with those. */
#ifndef AFSM_CPU_SILHOUETTES_STATE_H
#define AFSM_CPU_SILHOUETTES_STATE_H

#include "cpu/bvh/walk.h"
#include "cpu/silhouettes/silhouettes.h"
#include "geometry/silhouettes/silhouette.h"

/* A packet with more of either in view is left to rays. */
#ifdef AFSM_TINY_THRESHOLDS
#define MOST_SILHOUETTE_LEAVES 256U
#define MOST_EDGES 512U
#else
#define MOST_SILHOUETTE_LEAVES 8192U
#define MOST_EDGES 16384U
#endif
#define EDGE_PITCH (MOST_EDGES + 3 * PADDING)

/* A caster's state is two bits: 1 if every point has caster_side 1, 2 if all have -1, 3 if mixed,
 * and 0 if it is not counted. A leaf's is a word of them. */
#define CASTER_MIXED 3U
#define ALL_FRONT 0x55555555U
#define ALL_BACK 0xaaaaaaaaU
#define UNCLASSIFIED 0xffffffffU

/* A caster's sides are a word of the points on side 1, then one of those on side -1. */
#define FRONT_SIDES 0x0000ffffU
#define BACK_SIDES 0xffff0000U

/* What a packet knows of a leaf that it has in view. Otherwise all zero. */
typedef struct leaf_mark {
    uint32_t states, slot;
} leaf_mark;
_Static_assert(sizeof(leaf_mark) == MARK_BYTES, "the pipeline allocates the marks");

/* In a leaf_mark: the leaf is in view, but not past the cut. */
#define NOT_COUNTED 0xffffffffU

typedef struct leaf_in_view {
    uint32_t index;
    uint16_t odd_lanes;   /* whose reference rays meet it an odd number of times */
    uint16_t level_lanes; /* that lie in the plane of one of its casters */
    bool has_sides, is_flooded;
} leaf_in_view;

/* The rows of the edges. The last four hold integers. */
enum {
    EDGE_START = 0,
    EDGE_END = 3,
    EDGE_SLACK = 6,
    EDGE_CASTER,
    EDGE_CORNER, /* where on the caster it starts */
    EDGE_OWN_SIDES,
    EDGE_OTHER_SIDES,
    EDGE_ROWS
};

struct silhouettes {
    worker *w;
    const cpu_batch *batch;
    leaf_mark *marks; /* per leaf, from 1 on */
    uint64_t cost;

    silhouette_frame frame;
    uint32_t lanes; /* the points that are being counted for */
    uint32_t leaf_count, edge_count;
    int32_t reference_counts[PACKET_POINTS];
    silhouette_eye eyes[PACKET_VECTORS];

    leaf_in_view leaves[MOST_SILHOUETTE_LEAVES]; /* from 1 on */
    uint32_t flood[MOST_SILHOUETTE_LEAVES];
    _Alignas(64) uint32_t sides[MOST_SILHOUETTE_LEAVES][BVH_WIDTH];
    float edges[EDGE_ROWS][EDGE_PITCH];
};

#define find_sheets SIMD_NAME(find_sheets)
#define forget_sheets SIMD_NAME(forget_sheets)
#define find_silhouettes SIMD_NAME(find_silhouettes)
#define count_wedges SIMD_NAME(count_wedges)

/* Finding is false if there are too many. Counting returns the lanes that it has answered for.
 * Every packet ends with forget_sheets. */
bool find_sheets(silhouettes *o, packet *pk, const depth_cut *cut);
bool find_silhouettes(silhouettes *o, uint32_t most_edges);
uint32_t count_wedges(silhouettes *o, packet *pk);
void forget_sheets(silhouettes *o);

/* Silhouettes take only leaves of the merged BVH, which are linked to their neighbours. */
AFSM_INLINE const bvh_leaf *merged_leaf(const silhouettes *o, uint32_t index)
{
    return &o->batch->tree.merged.leaves[index];
}

AFSM_INLINE silhouette_eye eye_of(const silhouettes *o, uint32_t lane)
{
    const silhouette_eye *all = &o->eyes[lane / SIMD_WIDTH];
    lane %= SIMD_WIDTH;
    return (silhouette_eye){simd3_lane(&all->position, lane),
                            simd3_lane(&all->to_light, lane),
                            {simd_lane(&all->shear[0], lane), simd_lane(&all->shear[1], lane)}};
}

AFSM_INLINE dvec3 reference_of(const silhouettes *o, uint32_t lane)
{
    const silhouette_eye *all = &o->eyes[lane / SIMD_WIDTH];
    return silhouette_reference(&o->frame, all->shear[0][lane % SIMD_WIDTH],
                                all->shear[1][lane % SIMD_WIDTH]);
}

#endif
