#include "core/context/thread_pool.h"

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <unistd.h>

/* A query is several short rounds, and waking a sleeping thread for each would take as long as
 * some of them. So a thread with nothing to do yields for this long before it sleeps. */
#define PATIENCE_MS 0.2

typedef struct helper {
    thread_pool *pool;
    pthread_t handle;
} helper;

struct thread_pool {
    pthread_mutex_t lock;
    pthread_cond_t changed;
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
    long cores = sysconf(_SC_NPROCESSORS_ONLN);
#ifdef CPU_COUNT
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        cores = CPU_COUNT(&allowed);
#endif
    if (cores < 1)
        return 1;
    return cores > AFSM_MAX_THREADS ? AFSM_MAX_THREADS : (uint32_t)cores;
}

/* `watch` may be NULL. */
static void wait_until(thread_pool *pool, atomic_uint *counter, uint32_t value,
                       void (*watch)(void *job))
{
    double deadline = afsm_now_ms() + PATIENCE_MS;
    while (atomic_load(counter) != value && afsm_now_ms() < deadline)
        sched_yield();
    pthread_mutex_lock(&pool->lock);
    while (atomic_load(counter) != value) {
        if (!watch) {
            pthread_cond_wait(&pool->changed, &pool->lock);
            continue;
        }
        struct timespec until = {0};
        (void)clock_gettime(CLOCK_REALTIME, &until);
        until.tv_nsec += REPORT_EVERY_MS * 1000000L;
        until.tv_sec += until.tv_nsec / 1000000000L;
        until.tv_nsec %= 1000000000L;
        (void)pthread_cond_timedwait(&pool->changed, &pool->lock, &until);
        pthread_mutex_unlock(&pool->lock);
        watch(pool->job);
        pthread_mutex_lock(&pool->lock);
    }
    pthread_mutex_unlock(&pool->lock);
}

static void announce(thread_pool *pool)
{
    pthread_mutex_lock(&pool->lock);
    pthread_cond_broadcast(&pool->changed);
    pthread_mutex_unlock(&pool->lock);
}

static void take_parts(thread_pool *pool, uint32_t thread)
{
    for (uint32_t part = atomic_fetch_add(&pool->next_part, 1); part < pool->part_count;
         part = atomic_fetch_add(&pool->next_part, 1))
        pool->work(pool->job, part, thread);
}

static void *run_helper(void *argument)
{
    helper *self = argument;
    thread_pool *pool = self->pool;
    for (uint32_t round = 1;; round++) {
        wait_until(pool, &pool->rounds_started, round, NULL);
        if (!pool->work)
            return NULL;
        take_parts(pool, (uint32_t)(self - pool->helpers) + 1);
        if (atomic_fetch_sub(&pool->helpers_busy, 1) == 1)
            announce(pool);
    }
}

static void start_round(thread_pool *pool, uint32_t count, work_function work, void *job)
{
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
    *pool = (thread_pool){PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, .bytes = bytes};
    context->pool = pool;

    /* Helpers inherit a full signal mask, so the application's handlers stay on its own threads. */
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int error = 0;
    while (!error && pool->helper_count + 1 < threads) {
        helper *next = &pool->helpers[pool->helper_count];
        next->pool = pool;
        error = pthread_create(&next->handle, NULL, run_helper, next);
        pool->helper_count += !error;
    }
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (error)
        return afsm_fail(context, AFSM_ERROR_MEMORY, "the system started only %u of %u threads",
                         pool->helper_count + 1, threads);
    return AFSM_OK;
}

void afsm_pool_destroy(afsm_context *context)
{
    thread_pool *pool = context->pool;
    if (!pool)
        return;
    start_round(pool, 0, NULL, NULL);
    for (uint32_t i = 0; i < pool->helper_count; i++)
        pthread_join(pool->helpers[i].handle, NULL);
    pthread_cond_destroy(&pool->changed);
    pthread_mutex_destroy(&pool->lock);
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
