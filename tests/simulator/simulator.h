/* A stand-in for the CUDA runtime that interprets the PTX in nvcc's own object files. For tests
 * only: it shows whether kernels are right and counts what they do, but knows nothing of time.
 * It aborts on a fault, and on anything that it does not know.
 *
 *   registry.c    finds the PTX of each kernel      runtime.c   devices, errors, the test controls
 *   parse.c       PTX text to instructions          memory.c    allocations and copies
 *   decode.c      opcodes to handlers               streams.c   deferred work, events, graphs
 *   flow.c        where warps come together again   launch.c    launch limits
 *   execute.c     blocks, warps, branches, barriers counters.c  the report
 *   arithmetic.c, access.c, lanes.c: the handlers   driver.c    the stack of contexts
 *   races.c       hazards in shared memory          surfaces.c  CUDA arrays and surface objects
 *
 * AFSM_SIM_REPORT=FILE writes each kernel's counts there at exit: those from
 * cudaProfilerStart to cudaProfilerStop, if the program calls them. */
#ifndef AFSM_SIMULATOR_H
#define AFSM_SIMULATOR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* What tests can set and read, between calls of the runtime. */
typedef struct sim_controls {
    size_t memory_limit;   /* bytes, over all devices */
    uint64_t failing_call; /* the value of `calls` at which a call fails; 0 for none */
    int driver_version;    /* 0 for no driver; the runtime refuses one older than itself */
    int multiprocessors;
    bool has_no_code; /* as for a GPU that the build was not made for */
    uint64_t calls, allocations, waits;
    uint64_t pageable_copies; /* to or from host memory that is not pinned, which may block */
    uint64_t uploaded_bytes, strided_rows;
    uint32_t started_devices; /* a bit for each that has got a context */
    size_t memory_in_use;
} sim_controls;

extern sim_controls sim;

typedef struct sim_counts {
    uint64_t launches;
    uint64_t warp_instructions, thread_instructions;
    uint64_t global_atomics, sectors; /* by thread; of 32 bytes in global memory */
    uint64_t fp64_instructions;       /* by warp: arithmetic on doubles, and conversions */
    uint64_t blocks, idle_blocks;     /* those that wrote nothing, and ended at once */
    uint64_t global_writes;           /* by warp */
    uint64_t heaviest_warps;          /* summed over the launches, which run one after another */
} sim_counts;

/* Summed over the kernels whose names hold `word`. */
sim_counts sim_counts_of(const char *word);

/* Runs all that is queued, and returns the warp instructions so far, profiled or not. */
uint64_t sim_instructions(void);

#ifdef __cplusplus
}
#endif

#endif
