/* Fans: the strategy whose cost grows with the geometry that a point's open rays come near, and
 * hardly with their number. A fan is the set of rays from one point to the samples that it still
 * sees. It is a mask, which the point takes through the BVH, in the manner of Laine and Karras
 * (2010):
 *
 *   1. A packet of points first collects the subtrees that any of them can reach: its roots
 *      (subtrees.c).
 *   2. The rays are sorted into bins by their slopes along two axes or, under a wide light, by
 *      their angles about three (bins.c). Each of those two or three sortings is a view.
 *   3. Each point first tries the blockers: the triangles that blocked the most rays of the
 *      previous points.
 *   4. For each box, two look-ups in each view give the open rays that may meet it (walk.c,
 *      geometry/fans/ray_bins.h). If there are none, the box is skipped.
 *   5. If there are few, they finish that subtree as a bundle, each tested against a vector of
 *      boxes or triangles (bundles.c).
 *   6. At a leaf that many rays reach, the plane table brackets the rays that each triangle blocks:
 *      it gives some that surely are, and some that surely are not. Only the rest are tested
 *      (triangles.c, geometry/fans/edge_planes.h).
 *   7. A ray that floats cannot tell from an edge is a doubt. It goes to the exact predicate,
 *      unless another triangle has blocked it by then (fans.c).
 *
 * cpu.h defines the other words. */
#ifndef AFSM_CPU_FANS_FANS_H
#define AFSM_CPU_FANS_FANS_H

#include "cpu/bvh/walk.h"
#include "geometry/fans/culls.h"

typedef struct fans fans;

/* The capacity of a subtree_list, in nodes. A walk that has stopped half way leaves up to BVH_WIDTH
 * subtrees at each level of its path. */
#define ROOT_NODES (BVH_MAX_DEPTH + 2)

/* Some disjoint subtrees of the BVH. Their boxes are laid out as the children of nodes, so that the
 * same tests apply. Unused lanes of the last node hold empty boxes. */
typedef struct subtree_list {
    _Alignas(64) bvh_node boxes[ROOT_NODES];
    bvh_link links[ROOT_NODES * BVH_WIDTH];
    uint32_t count;
    cut_sides done; /* the sides of the cut to skip below the roots */
    bool has_nodes; /* false if all are leaves */
} subtree_list;

/* Up to PACKET_POINTS neighbouring points, each with a mask of its open samples in the pattern's
 * order. */
typedef struct fan_packet {
    _Alignas(64) uint16_t open[PACKET_POINTS][PASS_GROUPS];
    const double (*positions)[PACKET_POINTS]; /* rows of x, y and z */
    const fan_horizon *horizons; /* for each lane, to cull what is below it; may be NULL */
    uint32_t lanes;
    uint32_t casters_tested; /* fans_cast adds the casters that it has set up */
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
/* Sets a mask to the samples above a point's horizon, and returns that horizon for fan_packet. */
fan_horizon fans_clip_to_horizon(fans *self, dvec3 p, dvec3 normal, uint16_t *mask);
/* Clears from the packet's masks the samples that the casters under `roots` block. */
void fans_cast(fans *self, const subtree_list *roots, fan_packet *packet);

/* subtrees.c. Lists the subtrees that a walk has yet to visit. */
void subtrees_ahead(const bvh_walk *walk, subtree_list *to);
/* Copies the subtrees that lie inside some planes. One that is larger than `size` is replaced by
 * its children, as long as that leaves no more than `most` subtrees. */
void subtrees_narrow(const bvh_reader *tree, const subtree_list *from, const shaft_planes *planes,
                     float size, uint32_t most, subtree_list *to);

#endif
