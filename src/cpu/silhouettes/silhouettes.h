/* Silhouettes: the strategy that costs by a mesh's silhouette, for the receivers' side of the cut.
 * See geometry/silhouettes/silhouette.h. */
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
/* For each task. See MARK_BYTES. */
void silhouettes_start(silhouettes *o, worker *w, void *marks);

/* Answers for a packet's points, and leaves the others in its `uncounted`: all of them if it has
 * more than `most_edges` in view. */
silhouette_work silhouettes_count(silhouettes *o, packet *pk, const depth_cut *cut,
                                  uint32_t most_edges);

#endif
