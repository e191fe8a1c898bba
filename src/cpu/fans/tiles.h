/* Fans for the tiles of light space, which take over where other strategies have stopped. */
#ifndef AFSM_CPU_FANS_TILES_H
#define AFSM_CPU_FANS_TILES_H

#include "cpu/fans/fans.h"
#include "cpu/worker.h"

#define fans_cast_on_tile SIMD_NAME(fans_cast_on_tile)

/* Casts the casters that a walk has yet to reach on the root tile's live points, or only on those
 * that silhouettes left uncounted. */
void fans_cast_on_tile(worker *w, fans *f, const bvh_walk *walk, bool takes_uncounted_only);

#endif
