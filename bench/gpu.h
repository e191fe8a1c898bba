/* What the benchmark does itself on a GPU. In a CPU context these do nothing. */
#ifndef AFSM_BENCH_GPU_H
#define AFSM_BENCH_GPU_H

#include "afsm/afsm.h"
#include "support/support.h"

/* Moves a query's packed float points and normals, and room for its masks, to the device, so that
 * its times hold no copies. */
bool gpu_take_query(afsm_context *context, afsm_query_desc *query, size_t mask_bytes, problem *why);
/* Fetches the masks, and frees what was taken. */
bool gpu_return_query(const afsm_query_desc *query, void *masks, size_t mask_bytes, problem *why);

/* cudaProfilerStart and cudaProfilerStop. */
bool gpu_profile(afsm_context *context, bool is_on, problem *why);

#endif
