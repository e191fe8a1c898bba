/* Beams: the strategy for fine detail near the light, whose cost grows with the number of samples.
 * A beam is the set of rays from some neighbouring points to one sample. They all meet at that
 * sample, so near the light the beam is thin, and passes few leaves of the BVH.
 *
 *   1. The root tile is divided into packet groups: tiles that are small beside their distance from
 *      the light.
 *   2. Each packet group descends the BVH once, with a list of the samples whose beams meet each
 *      box (beams.c, with the slab test of geometry/beams/beam.h).
 *   3. At a node of leaves, the points and the leaves' boxes are projected from each listed sample.
 *      Only the points in a box's shadow are tested against that leaf's triangles (projections.c).
 *   4. A point that is too close to an edge for floats goes to the exact predicate.
 *
 * cpu.h and worker.h define tiles and packets, and strategy.h the cut between the receivers' side
 * and the light's. */
#ifndef AFSM_CPU_BEAMS_BEAMS_H
#define AFSM_CPU_BEAMS_BEAMS_H

#include "cpu/regions/regions.h"

#define beams_cast SIMD_NAME(beams_cast)

/* Casts those leaves that the walk has yet to reach, and that lie wholly on the light's side of the
 * cut. A leaf goes to `fallback` if it cannot be projected, has cut-outs, or is in front of many
 * samples. */
void beams_cast(worker *w, const bvh_walk *walk, const depth_cut *cut, regions *fallback);

#endif
