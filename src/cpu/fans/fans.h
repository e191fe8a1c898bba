/* Fans: the strategy that costs by the geometry that a point's open rays come near, and hardly by
 * their number. Each point keeps a mask of the samples that it still sees, and takes it through the
 * BVH, in the manner of Laine and Karras (2010):
 *
 *   1. A packet of points first collects the subtrees that any of them can reach: its roots.
 *   2. For a box, a few look-ups give the open rays that may meet it (geometry/fans/ray_bins.h). If
 *      there are none, the box is skipped.
 *   3. A leaf that few rays reach tests each of them against all of its triangles at once. If many
 *      do, the plane table brackets the rays that each triangle blocks, and only the rest are
 * tested (geometry/fans/edge_planes.h).
 *   4. What floats leave in doubt goes to the predicate, unless it has been blocked by then. */
#ifndef AFSM_CPU_FANS_FANS_H
#define AFSM_CPU_FANS_FANS_H

#include "cpu/bvh/walk.h"
#include "geometry/fans/culls.h"

typedef struct fans fans;

/* The path of a walk that has stopped half way leaves up to BVH_WIDTH subtrees at each level. */
#define ROOT_NODES (BVH_MAX_DEPTH + 2)

/* Some subtrees of the BVH, with their boxes laid out as in nodes. */
typedef struct subtree_list {
    _Alignas(64) bvh_node boxes[ROOT_NODES];
    bvh_link links[ROOT_NODES * BVH_WIDTH];
    uint32_t count;
    cut_sides done; /* what lies on these sides of the depth cut is skipped, below the roots */
    bool has_nodes; /* otherwise all are leaves */
} subtree_list;

/* Up to PACKET_POINTS neighbouring points, and for each a mask in the pattern's order. */
typedef struct fan_packet {
    _Alignas(64) uint16_t open[PACKET_POINTS][PASS_GROUPS];
    const double (*positions)[PACKET_POINTS]; /* rows of x, y and z */
    const fan_horizon *horizons;              /* may be NULL */
    uint32_t lanes;
    uint32_t casters_tested; /* grows by the casters that were set up */
} fan_packet;

#define fans_bytes SIMD_NAME(fans_bytes)
#define fans_start SIMD_NAME(fans_start)
#define fans_clip_to_horizon SIMD_NAME(fans_clip_to_horizon)
#define fans_cast SIMD_NAME(fans_cast)
#define subtrees_ahead SIMD_NAME(subtrees_ahead)
#define subtrees_narrow SIMD_NAME(subtrees_narrow)

/* fans.c */
size_t fans_bytes(void);
/* Call this before the first packet of a task, and whenever the pass changes. */
void fans_start(fans *self, const cpu_batch *batch, const bvh_reader *tree, const light_pass *pass,
                cpu_tally *tally);
/* Sets a mask to the samples above a point's horizon. */
fan_horizon fans_clip_to_horizon(fans *self, dvec3 p, dvec3 normal, uint16_t *mask);
/* Clears the samples that the casters under `roots` block. */
void fans_cast(fans *self, const subtree_list *roots, fan_packet *packet);

/* subtrees.c. Lists the subtrees that a walk has yet to visit. */
void subtrees_ahead(const bvh_walk *walk, subtree_list *to);
/* Keeps those inside some planes, and opens the ones that are larger than `size`, as far as that
 * leaves up to `most`. */
void subtrees_narrow(const bvh_reader *tree, const subtree_list *from, const shaft_planes *planes,
                     float size, uint32_t most, subtree_list *to);

#endif
