/* afsm-probe's jobs, for pictures of `side` pixels a side. */
#ifndef AFSM_BENCH_PROBE_PROBE_H
#define AFSM_BENCH_PROBE_PROBE_H

#include "afsm/afsm.h"
#include "support/support.h"

/* Fails unless the GPU gives the CPU's bytes, for every feature and strategy. */
bool compare_bits(afsm_context *cpu, afsm_context *gpu, uint32_t side, problem *why);

/* Times afsm and the baseline's ray kernel. */
bool compare_times(afsm_context *gpu, uint32_t side, problem *why);

/* Runs one warm query of the knot at 256 samples between cudaProfilerStart and cudaProfilerStop. */
bool profile_one_query(afsm_context *gpu, uint32_t side, problem *why);

#endif
