/* system.h and threads.h for POSIX.1-2008. Extensions are used only where their macros exist. */
#include "system/system.h"
#include "system/threads.h"

#include <math.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#define HUGE_PAGE ((size_t)2 << 20)

void *afsm_system_allocate(size_t bytes)
{
    void *memory = NULL;
    if (posix_memalign(&memory, bytes >= HUGE_PAGE ? HUGE_PAGE : SYSTEM_ALIGNMENT, bytes) != 0)
        return NULL;
#ifdef MADV_HUGEPAGE
    /* Tables and casters are read at random, and miss the TLB on small pages. This is a hint, so
     * its failure does no harm. */
    if (bytes >= HUGE_PAGE)
        (void)madvise(memory, bytes, MADV_HUGEPAGE);
#endif
    return memory;
}

void afsm_system_free(void *memory)
{
    free(memory);
}

double afsm_physical_bytes(void)
{
#ifdef _SC_PHYS_PAGES
    long pages = sysconf(_SC_PHYS_PAGES);
    if (pages > 0)
        return (double)pages * (double)sysconf(_SC_PAGESIZE);
#endif
    return INFINITY;
}

double afsm_now_ms(void)
{
    struct timespec now = {0};
    (void)clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e3 + (double)now.tv_nsec * 1e-6;
}

uint32_t afsm_system_cores(void)
{
    long cores = 1;
#ifdef _SC_NPROCESSORS_ONLN
    cores = sysconf(_SC_NPROCESSORS_ONLN);
#endif
#ifdef CPU_COUNT
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        cores = CPU_COUNT(&allowed);
#endif
    return cores < 1 ? 1 : (uint32_t)cores;
}

static void *run_thread(void *argument)
{
    system_thread *thread = argument;
    thread->run(thread->argument);
    return NULL;
}

bool afsm_thread_start(system_thread *thread)
{
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) != 0)
        return false;
    /* A new thread inherits its parent's signal mask. */
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    bool started = pthread_attr_setstacksize(&attributes, THREAD_STACK_BYTES) == 0 &&
                   pthread_create(&thread->handle, &attributes, run_thread, thread) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    return started;
}

void afsm_thread_join(system_thread *thread)
{
    pthread_join(thread->handle, NULL);
}

void afsm_thread_yield(void)
{
    sched_yield();
}

bool afsm_monitor_create(monitor *m)
{
    if (pthread_mutex_init(&m->lock, NULL) != 0)
        return false;
    if (pthread_cond_init(&m->changed, NULL) == 0)
        return true;
    pthread_mutex_destroy(&m->lock);
    return false;
}

void afsm_monitor_destroy(monitor *m)
{
    pthread_cond_destroy(&m->changed);
    pthread_mutex_destroy(&m->lock);
}

void afsm_monitor_lock(monitor *m)
{
    pthread_mutex_lock(&m->lock);
}

void afsm_monitor_unlock(monitor *m)
{
    pthread_mutex_unlock(&m->lock);
}

void afsm_monitor_wait(monitor *m, uint32_t timeout_ms)
{
    if (timeout_ms == 0) {
        pthread_cond_wait(&m->changed, &m->lock);
        return;
    }
    struct timespec until = {0};
    (void)clock_gettime(CLOCK_REALTIME, &until);
    int64_t nanoseconds = until.tv_nsec + (int64_t)timeout_ms * 1000000;
    until.tv_sec += (time_t)(nanoseconds / 1000000000);
    until.tv_nsec = (long)(nanoseconds % 1000000000);
    (void)pthread_cond_timedwait(&m->changed, &m->lock, &until);
}

void afsm_monitor_wake_all(monitor *m)
{
    pthread_cond_broadcast(&m->changed);
}
