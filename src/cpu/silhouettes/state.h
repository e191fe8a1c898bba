/* The state of the silhouettes strategy, which describes one packet at a time. silhouettes.h
 * explains the algorithm. */
#ifndef AFSM_CPU_SILHOUETTES_STATE_H
#define AFSM_CPU_SILHOUETTES_STATE_H

#include "cpu/bvh/walk.h"
#include "cpu/silhouettes/silhouettes.h"
#include "geometry/silhouettes/silhouette.h"

/* A packet with more leaves or edges than these in view is left to the fans. */
#ifdef AFSM_TINY_THRESHOLDS
#define MOST_SILHOUETTE_LEAVES 256U
#define MOST_EDGES 512U
#else
#define MOST_SILHOUETTE_LEAVES 8192U
#define MOST_EDGES 16384U
#endif
#define EDGE_PITCH (MOST_EDGES + 3 * PADDING)

/* A caster's state has two bits. It is 1 if caster_side is 1 for every point, 2 if it is -1 for
 * every point, 3 if the points differ, and 0 if the caster is not counted. A leaf's `states` hold
 * those of its 16 casters. The last three values here describe a whole leaf. */
#define CASTER_MIXED 3U
#define ALL_FRONT 0x55555555U
#define ALL_BACK 0xaaaaaaaaU
#define UNCLASSIFIED 0xffffffffU

/* A caster's `sides` have a bit for each point whose caster_side is 1 in bits 0-15, and for each
 * whose caster_side is -1 in bits 16-31. */
#define FRONT_SIDES 0x0000ffffU
#define BACK_SIDES 0xffff0000U

/* What the packet knows of a leaf in view: its casters' states, and its index in
 * silhouettes.leaves. The mark of every other leaf is zero, which forget_sheets restores after each
 * packet. */
typedef struct leaf_mark {
    uint32_t states, slot;
} leaf_mark;
_Static_assert(sizeof(leaf_mark) == MARK_BYTES, "the pipeline allocates the marks");

/* The slot of a leaf that is in view, but not wholly on the receivers' side of the cut. */
#define NOT_COUNTED 0xffffffffU

typedef struct leaf_in_view {
    uint32_t index; /* in the merged BVH */
    /* The points whose reference ray crosses the leaf an odd number of times. */
    uint16_t odd_lanes;
    uint16_t coplanar_lanes; /* the points that lie in the plane of one of its casters */
    bool has_sides, is_flooded;
} leaf_in_view;

/* The rows of silhouettes.edges, which has a column for each edge. The last four hold integers. */
enum {
    EDGE_START = 0,
    EDGE_END = 3,
    EDGE_ERROR_BOUND = 6,
    EDGE_CASTER,
    EDGE_CORNER, /* the corner of that caster at which the edge starts */
    EDGE_OWN_SIDES,
    EDGE_OTHER_SIDES,
    EDGE_ROWS
};

struct silhouettes {
    worker *w;
    const cpu_batch *batch;
    leaf_mark *marks; /* leaf i has mark i + 1; mark 0 stands for no neighbour */
    uint64_t cost;

    silhouette_frame frame;
    uint32_t lanes; /* the points that are live and can still be counted */
    uint32_t leaf_count, edge_count;
    int32_t reference_counts[PACKET_POINTS]; /* the casters on each point's reference ray */
    silhouette_eye eyes[PACKET_VECTORS];

    leaf_in_view leaves[MOST_SILHOUETTE_LEAVES]; /* by slot; slot 0 is a dummy */
    uint32_t flood[MOST_SILHOUETTE_LEAVES];      /* the queue of slots in flood_sheet */
    /* The sides of each leaf's casters, by slot. They are valid if its has_sides is set. */
    _Alignas(64) uint32_t sides[MOST_SILHOUETTE_LEAVES][BVH_WIDTH];
    float edges[EDGE_ROWS][EDGE_PITCH];
};

#define find_sheets SIMD_NAME(find_sheets)
#define forget_sheets SIMD_NAME(forget_sheets)
#define find_silhouettes SIMD_NAME(find_silhouettes)
#define count_wedges SIMD_NAME(count_wedges)

/* sheets.c. Steps 1 and 2 of silhouettes.h. Returns false if the packet cannot be counted. */
bool find_sheets(silhouettes *o, packet *pk, const depth_cut *cut);
/* edges.c. Step 3. Returns false if there are too many edges. */
bool find_silhouettes(silhouettes *o, uint32_t most_edges);
/* wedges.c. Step 4. Returns the lanes that it has answered. */
uint32_t count_wedges(silhouettes *o, packet *pk);
/* sheets.c. Clears the marks. Call this after every packet, even one that failed. */
void forget_sheets(silhouettes *o);

/* Silhouettes count only leaves of the merged BVH, since only those are read in place, with links
 * to their neighbours. */
AFSM_INLINE const bvh_leaf *merged_leaf(const silhouettes *o, uint32_t index)
{
    return &o->batch->tree.merged.leaves[index];
}

/* One point's view, in all lanes. */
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
