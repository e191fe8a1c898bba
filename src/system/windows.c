/* system.h and threads.h for Windows 7 and later. */
#include "system/system.h"
#include "system/threads.h"

#define WIN32_LEAN_AND_MEAN
#include <malloc.h>
#include <math.h>
#include <process.h>
#include <windows.h>

_Static_assert(sizeof(SRWLOCK) == sizeof(void *) && sizeof(CONDITION_VARIABLE) == sizeof(void *),
               "a monitor keeps each of these in a pointer");

void *afsm_system_allocate(size_t bytes)
{
    return _aligned_malloc(bytes, SYSTEM_ALIGNMENT);
}

void afsm_system_free(void *memory)
{
    _aligned_free(memory);
}

double afsm_physical_bytes(void)
{
    MEMORYSTATUSEX status = {.dwLength = sizeof status};
    return GlobalMemoryStatusEx(&status) ? (double)status.ullTotalPhys : INFINITY;
}

double afsm_now_ms(void)
{
    /* Neither call can fail on any Windows since XP. */
    LARGE_INTEGER ticks;
    LARGE_INTEGER ticks_per_second;
    QueryPerformanceCounter(&ticks);
    QueryPerformanceFrequency(&ticks_per_second);
    return (double)ticks.QuadPart * 1e3 / (double)ticks_per_second.QuadPart;
}

/* The affinity mask covers one processor group, of at most 64. Before Windows 11 that is also all
 * that a process's threads run on, unless it places them itself. */
uint32_t afsm_system_cores(void)
{
    DWORD_PTR allowed = 0;
    DWORD_PTR present = 0;
    if (GetProcessAffinityMask(GetCurrentProcess(), &allowed, &present) && allowed)
        return (uint32_t)__builtin_popcountll(allowed);
    SYSTEM_INFO info;
    GetSystemInfo(&info);
    return info.dwNumberOfProcessors;
}

static unsigned __stdcall run_thread(void *argument)
{
    system_thread *thread = argument;
    thread->run(thread->argument);
    return 0;
}

bool afsm_thread_start(system_thread *thread)
{
    // NOLINTNEXTLINE(performance-no-int-to-ptr): the C runtime returns the handle as an integer
    thread->handle = (HANDLE)_beginthreadex(NULL, THREAD_STACK_BYTES, run_thread, thread,
                                            STACK_SIZE_PARAM_IS_A_RESERVATION, NULL);
    return thread->handle != NULL;
}

void afsm_thread_join(system_thread *thread)
{
    WaitForSingleObject(thread->handle, INFINITE);
    CloseHandle(thread->handle);
}

void afsm_thread_yield(void)
{
    SwitchToThread();
}

bool afsm_monitor_create(monitor *m)
{
    InitializeSRWLock((SRWLOCK *)&m->lock);
    InitializeConditionVariable((CONDITION_VARIABLE *)&m->changed);
    return true;
}

/* A slim lock and a condition variable hold no resource of the system. */
void afsm_monitor_destroy(monitor *m)
{
    (void)m;
}

void afsm_monitor_lock(monitor *m)
{
    AcquireSRWLockExclusive((SRWLOCK *)&m->lock);
}

void afsm_monitor_unlock(monitor *m)
{
    ReleaseSRWLockExclusive((SRWLOCK *)&m->lock);
}

void afsm_monitor_wait(monitor *m, uint32_t timeout_ms)
{
    SleepConditionVariableSRW((CONDITION_VARIABLE *)&m->changed, (SRWLOCK *)&m->lock,
                              timeout_ms ? timeout_ms : INFINITE, 0);
}

void afsm_monitor_wake_all(monitor *m)
{
    WakeAllConditionVariable((CONDITION_VARIABLE *)&m->changed);
}
