/* Runs the baseline's kernel on the current CUDA device. */
#ifndef AFSM_BENCH_RAYS_BASELINE_H
#define AFSM_BENCH_RAYS_BASELINE_H

#include "peer.h"

typedef struct baseline_cost {
    double ms;             /* the fastest run's; 0 in the simulator */
    uint64_t instructions; /* 0 on a GPU */
} baseline_cost;

/* Writes masks like afsm's. */
bool baseline_trace(const peer *p, const bench_case *c, sample_set samples, uint32_t repeats,
                    uint8_t *masks, baseline_cost *cost, problem *why);

#endif
