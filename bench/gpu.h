/* What the benchmark does itself on a GPU. In a CPU context these do nothing. */
#ifndef AFSM_BENCH_GPU_H
#define AFSM_BENCH_GPU_H

#include "afsm/afsm.h"
#include "support/support.h"

bool is_on_gpu(afsm_context *context);

/* In afsm-bench-sim: the warp instructions so far. Otherwise 0. */
bool gpu_is_simulated(void);
uint64_t gpu_instructions(void);

/* These two exist only with CUDA. `error` is a cudaError_t. */
bool gpu_succeeded(unsigned error, problem *why);
bool gpu_copy(const void *data, size_t size, void **copy, problem *why);

/* Moves a query's packed float points and normals, and room for its masks, to the device, so that
 * its times hold no copies. */
bool gpu_take_query(afsm_context *context, afsm_query_desc *query, size_t mask_bytes, problem *why);
/* Fetches the masks, and frees what was taken. */
bool gpu_return_query(const afsm_query_desc *query, void *masks, size_t mask_bytes, problem *why);

/* cudaProfilerStart and cudaProfilerStop. */
bool gpu_profile(afsm_context *context, bool is_on, problem *why);

#endif
