/* Beams: the strategy for fine detail near the light. A tile's rays to one sample all meet at that
 * sample, so there they are a thin beam, which passes few leaves. Each of those leaves is projected
 * from the sample, and tested against only the points in its shadow. */
#ifndef AFSM_CPU_BEAMS_BEAMS_H
#define AFSM_CPU_BEAMS_BEAMS_H

#include "cpu/regions/regions.h"

#define beams_cast SIMD_NAME(beams_cast)

/* Casts the leaves on the light's side of a cut that a walk has yet to reach. A leaf that cannot be
 * projected, or that is in front of many samples, goes to `fallback`. */
void beams_cast(worker *w, const bvh_walk *walk, const depth_cut *cut, regions *fallback);

#endif
