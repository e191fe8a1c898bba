/* Threads for the peer's side of a benchmark. */
#ifndef AFSM_BENCH_PARALLEL_H
#define AFSM_BENCH_PARALLEL_H

#include <stddef.h>
#include <stdint.h>

/* Calls `work` for every item below `count`, on the caller's thread and `threads` - 1 others. */
void run_in_parallel(uint32_t threads, size_t count, void (*work)(void *job, size_t item),
                     void *job);

#endif
