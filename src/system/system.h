/* What the library needs of the operating system and the processor, apart from threads, which are
 * in threads.h. posix.c and windows.c implement both headers, and nothing outside this folder
 * includes a header of the system. */
#ifndef AFSM_SYSTEM_SYSTEM_H
#define AFSM_SYSTEM_SYSTEM_H

#include "afsm/afsm.h"

#include <stdbool.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The alignment of every allocation, in bytes: a cache line, and the widest vector. */
#define SYSTEM_ALIGNMENT ((size_t)64)

/* Returns NULL if there is no memory. Only afsm_system_free may free the result. */
void *afsm_system_allocate(size_t bytes);
void afsm_system_free(void *memory);

/* The size of the machine's memory, or infinity if the system does not say. */
double afsm_physical_bytes(void);

/* Milliseconds on a clock that never goes back, from an arbitrary start. */
double afsm_now_ms(void);

/* The number of logical processors that this process may run on. It is at least 1. */
uint32_t afsm_system_cores(void);

/* Whether the processor and the system can run code for this instruction set. */
bool afsm_processor_runs(afsm_isa isa);

/* Writes the processor's brand string, or a generic name where it has none. */
void afsm_processor_name(char *name, size_t capacity);

#ifdef __cplusplus
}
#endif

#endif
