/* A context's threads. They are the system's own because an OpenMP runtime has global state,
 * and ends the process when it cannot start a thread. */
#ifndef AFSM_CORE_CONTEXT_THREAD_POOL_H
#define AFSM_CORE_CONTEXT_THREAD_POOL_H

#include "core/context/context.h"

/* `thread` is below afsm_thread_count(), and 0 on the caller's own thread. */
typedef void (*work_function)(void *job, uint32_t part, uint32_t thread);

/* The default number of threads: one for each core that the process may use. */
uint32_t afsm_usable_cores(void);
afsm_status afsm_pool_create(afsm_context *context, uint32_t threads);
void afsm_pool_destroy(afsm_context *context);
uint32_t afsm_thread_count(const afsm_context *context);

/* Calls `work` for every part below `count`, and returns when all are done. */
void afsm_parallel_for(afsm_context *context, uint32_t count, work_function work, void *job);
/* The same, but calls `watch` about every REPORT_EVERY_MS while the caller's thread only waits. */
void afsm_parallel_for_watched(afsm_context *context, uint32_t count, work_function work,
                               void (*watch)(void *job), void *job);

#endif
