/* Silhouettes: the strategy for dense meshes near the receivers, whose cost grows with a mesh's
 * silhouette and not with its area. It counts the casters on each ray, on the receivers' side of
 * the cut, a plane that strategy.h places. geometry/silhouettes/silhouette.h explains why the
 * counts are exact. For each packet:
 *
 *   1. sheets.c finds the leaves in view: those in the packet's shaft. It finds which side each of
 *      their casters shows to each point, mostly from a cone around the leaf's normals. It also
 *      counts the casters on one reference ray for each point.
 *   2. Leaves that share edges form a sheet. A sheet that has no border in view, and that a
 *      reference ray crosses an odd number of times, blocks all of that point's rays.
 *   3. edges.c lists the silhouette edges: those whose two casters show some point different sides,
 *      or that have only one caster.
 *   4. wedges.c starts each sample's count at the reference ray's, and changes it for each edge
 *      that lies between the two rays. The samples for which an edge does so form its wedge. A
 *      sample with a positive count is blocked.
 *
 * A point for which some sign is exactly zero is left uncounted, and fans trace it instead. */
#ifndef AFSM_CPU_SILHOUETTES_SILHOUETTES_H
#define AFSM_CPU_SILHOUETTES_SILHOUETTES_H

#include "cpu/worker.h"
#include "geometry/light/cut.h"

typedef struct silhouettes silhouettes;

typedef struct silhouette_work {
    uint64_t cost;
    uint32_t leaves_in_view;
} silhouette_work;

#define silhouettes_bytes SIMD_NAME(silhouettes_bytes)
#define silhouettes_start SIMD_NAME(silhouettes_start)
#define silhouettes_count SIMD_NAME(silhouettes_count)

size_t silhouettes_bytes(void);
/* Call this before each task. `marks` is the thread's array of leaf_mark: see MARK_BYTES. */
void silhouettes_start(silhouettes *o, worker *w, void *marks);

/* Closes the samples that the receivers' side blocks for a packet's live points, and sets its
 * `uncounted` to the points that could not be answered. That is all of them if the packet has too
 * many leaves in view, or more than about `most_edges` edges. */
silhouette_work silhouettes_count(silhouettes *o, packet *pk, const depth_cut *cut,
                                  uint32_t most_edges);

#endif
