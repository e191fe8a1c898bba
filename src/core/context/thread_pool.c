/* A fork-join pool. The calling thread starts a round, every thread then takes parts from one
 * atomic counter until none is left, and the round ends when the last helper has said so. */
#include "core/context/thread_pool.h"
#include "base/assert.h"
#include "system/threads.h"

#include <stdatomic.h>

/* A query is several short rounds, and waking a sleeping thread for each would take as long as
 * some of them. So a thread with nothing to do yields for this long before it sleeps. */
#define PATIENCE_MS 0.2

typedef struct helper {
    thread_pool *pool;
    system_thread thread;
} helper;

/* Between rounds helpers_busy is 0, and only then may `work`, `job` and `part_count` be written. */
struct thread_pool {
    monitor sleep;         /* for the threads that have waited longer than PATIENCE_MS */
    uint32_t helper_count; /* started so far */
    size_t bytes;

    atomic_uint rounds_started;
    atomic_uint helpers_busy;
    atomic_uint next_part;
    uint32_t part_count;
    work_function work; /* NULL tells the helpers to end */
    void *job;
    helper helpers[];
};

uint32_t afsm_usable_cores(void)
{
    uint32_t cores = afsm_system_cores();
    return cores > AFSM_MAX_THREADS ? AFSM_MAX_THREADS : cores;
}

/* Returns once the counter has this value. Meanwhile it calls `watch`, unless that is NULL, about
 * every REPORT_EVERY_MS. */
static void wait_until(thread_pool *pool, atomic_uint *counter, uint32_t value,
                       void (*watch)(void *job))
{
    double deadline = afsm_now_ms() + PATIENCE_MS;
    while (atomic_load(counter) != value && afsm_now_ms() < deadline)
        afsm_thread_yield();
    afsm_monitor_lock(&pool->sleep);
    while (atomic_load(counter) != value) {
        afsm_monitor_wait(&pool->sleep, watch ? REPORT_EVERY_MS : 0);
        if (!watch)
            continue;
        afsm_monitor_unlock(&pool->sleep);
        watch(pool->job);
        afsm_monitor_lock(&pool->sleep);
    }
    afsm_monitor_unlock(&pool->sleep);
}

static void announce(thread_pool *pool)
{
    afsm_monitor_lock(&pool->sleep);
    afsm_monitor_wake_all(&pool->sleep);
    afsm_monitor_unlock(&pool->sleep);
}

static void take_parts(thread_pool *pool, uint32_t thread)
{
    for (uint32_t part = atomic_fetch_add(&pool->next_part, 1); part < pool->part_count;
         part = atomic_fetch_add(&pool->next_part, 1))
        pool->work(pool->job, part, thread);
}

static void run_helper(void *argument)
{
    helper *self = argument;
    thread_pool *pool = self->pool;
    for (uint32_t round = 1;; round++) {
        wait_until(pool, &pool->rounds_started, round, NULL);
        if (!pool->work)
            return;
        take_parts(pool, (uint32_t)(self - pool->helpers) + 1);
        if (atomic_fetch_sub(&pool->helpers_busy, 1) == 1)
            announce(pool);
    }
}

static void start_round(thread_pool *pool, uint32_t count, work_function work, void *job)
{
    AFSM_ASSERT(atomic_load(&pool->helpers_busy) == 0);
    pool->work = work;
    pool->job = job;
    pool->part_count = count;
    atomic_store(&pool->next_part, 0);
    atomic_store(&pool->helpers_busy, pool->helper_count);
    atomic_fetch_add(&pool->rounds_started, 1);
    announce(pool);
}

afsm_status afsm_pool_create(afsm_context *context, uint32_t threads)
{
    size_t bytes = sizeof(thread_pool) + (threads - 1) * sizeof(helper);
    thread_pool *pool = afsm_new(context, bytes);
    if (!pool)
        return AFSM_ERROR_MEMORY;
    pool->bytes = bytes;
    if (!afsm_monitor_create(&pool->sleep)) {
        afsm_delete(context, pool, bytes);
        return afsm_fail(context, AFSM_ERROR_MEMORY, "the system could not create a lock");
    }
    context->pool = pool;

    for (; pool->helper_count + 1 < threads; pool->helper_count++) {
        helper *next = &pool->helpers[pool->helper_count];
        *next = (helper){pool, {.run = run_helper, .argument = next}};
        if (!afsm_thread_start(&next->thread))
            return afsm_fail(context, AFSM_ERROR_MEMORY, "the system started only %u of %u threads",
                             pool->helper_count + 1, threads);
    }
    return AFSM_OK;
}

void afsm_pool_destroy(afsm_context *context)
{
    thread_pool *pool = context->pool;
    if (!pool)
        return;
    start_round(pool, 0, NULL, NULL);
    for (uint32_t i = 0; i < pool->helper_count; i++)
        afsm_thread_join(&pool->helpers[i].thread);
    afsm_monitor_destroy(&pool->sleep);
    afsm_delete(context, pool, pool->bytes);
}

uint32_t afsm_thread_count(const afsm_context *context)
{
    return context->pool->helper_count + 1;
}

void afsm_parallel_for(afsm_context *context, uint32_t count, work_function work, void *job)
{
    afsm_parallel_for_watched(context, count, work, NULL, job);
}

void afsm_parallel_for_watched(afsm_context *context, uint32_t count, work_function work,
                               void (*watch)(void *job), void *job)
{
    thread_pool *pool = context->pool;
    if (count <= 1 || pool->helper_count == 0) {
        for (uint32_t part = 0; part < count; part++)
            work(job, part, 0);
        return;
    }
    start_round(pool, count, work, job);
    take_parts(pool, 0);
    wait_until(pool, &pool->helpers_busy, 0, watch);
}
