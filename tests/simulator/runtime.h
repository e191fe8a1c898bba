/* What the parts of the stand-in runtime share. */
#ifndef AFSM_SIMULATOR_RUNTIME_H
#define AFSM_SIMULATOR_RUNTIME_H

#include "machine.h"

#include <cuda_runtime_api.h>

#define DEVICE_COUNT 2
#define MOST_SHARED_BYTES 49152

extern _Thread_local int current_device;

/* One call runs at a time. False for the call that a test wants to fail. */
bool enter_call(void);
/* Keeps a failure for cudaGetLastError. */
cudaError_t leave_call(cudaError_t result);
/* The body of an API function. */
#define CALL(expression) return leave_call(enter_call() ? (expression) : cudaErrorUnknown)

/* Work runs only when something waits for it, so a missing wait shows. The job is freed after it,
 * or kept by a graph that is being captured. */
cudaError_t enqueue(cudaStream_t stream, void (*work)(void *job), void *job);
/* For calls that no capture survives. Spoils those under way, and returns whether there were any.
 */
bool spoil_captures(void);
bool is_capturing(cudaStream_t stream);
void finish_stream(cudaStream_t stream);
void finish_all_streams(void);

/* Parsed; NULL if the host function was never registered. */
function *find_kernel(const void *host_function);
/* All that were registered, parsed or not. */
function **all_kernels(size_t *count);

#endif
