/* The system's threads, and a monitor: a lock with one condition variable. */
#ifndef AFSM_SYSTEM_THREADS_H
#define AFSM_SYSTEM_THREADS_H

#include <stdbool.h>
#include <stdint.h>

#ifdef _WIN32
/* These are a HANDLE, an SRWLOCK and a CONDITION_VARIABLE, each of which is one pointer. Their
 * header is kept out, because it defines common words such as `near` and `far` as macros. */
typedef void *thread_handle;
typedef struct monitor {
    void *lock, *changed;
} monitor;
#else
#include <pthread.h>
typedef pthread_t thread_handle;
typedef struct monitor {
    pthread_mutex_t lock;
    pthread_cond_t changed;
} monitor;
#endif

/* A thread's stack, in bytes. The systems' defaults range from 128 KiB to 8 MiB. */
#define THREAD_STACK_BYTES ((size_t)8 << 20)

/* This stays at its address from afsm_thread_start until afsm_thread_join returns. */
typedef struct system_thread {
    void (*run)(void *argument);
    void *argument;
    thread_handle handle;
} system_thread;

/* Calls thread->run on a new thread, which takes none of the application's signals. Returns false
 * if the system refuses. */
bool afsm_thread_start(system_thread *thread);
void afsm_thread_join(system_thread *thread);
/* Offers the rest of the calling thread's time slice to another thread. */
void afsm_thread_yield(void);

/* Returns false if the system refuses. The monitor then needs no afsm_monitor_destroy. */
bool afsm_monitor_create(monitor *m);
void afsm_monitor_destroy(monitor *m);
void afsm_monitor_lock(monitor *m);
void afsm_monitor_unlock(monitor *m);
/* Releases the lock, sleeps until it is woken or `timeout_ms` have passed, and takes the lock
 * again. A timeout of 0 means none. It may also return early, so callers check their condition. */
void afsm_monitor_wait(monitor *m, uint32_t timeout_ms);
void afsm_monitor_wake_all(monitor *m);

#endif
