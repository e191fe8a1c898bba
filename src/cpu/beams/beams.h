/* Beams: the strategy that costs by the sample. All of a tile's rays to one sample go down the BVH
 * together, and are tested against each leaf by projection from the sample, or one by one. */
#ifndef AFSM_CPU_BEAMS_BEAMS_H
#define AFSM_CPU_BEAMS_BEAMS_H

#include "cpu/regions/regions.h"

typedef struct beam_job {
    const bvh_walk *walk; /* only the leaves that it has still to reach are traced */
    const depth_cut *cut;
    cut_side side;     /* on the receivers' side, only for each packet's `uncounted` points */
    regions *fallback; /* takes the leaves that are in front of many samples; may be NULL */
} beam_job;

#define beams_are_usable SIMD_NAME(beams_are_usable)
#define beams_trace SIMD_NAME(beams_trace)

bool beams_are_usable(const cpu_batch *batch);
void beams_trace(worker *w, const beam_job *job);

#endif
