/* What the bindings need of CUDA beside libafsm. Each is called under its context's lock, and
 * leaves the cause of a failure there. */
#pragma once

#include "afsm/afsm_cuda.h"

struct CUevent_st;

namespace afsm_python::gpu
{

/* It does not wait for the legacy stream, nor that for it. */
afsm_status create_stream(afsm_context *context, CUstream_st **stream);
void destroy_stream(afsm_context *context, CUstream_st *stream);

afsm_status allocate(afsm_context *context, size_t bytes, void **memory);
/* Waits for all of the device's work, so no stream can still use the memory. */
void release(afsm_context *context, void *memory);

/* These two are queued on the context's stream. */
afsm_status download(afsm_context *context, void *to, const void *from, size_t bytes);
afsm_status mark(afsm_context *context, CUevent_st **event);
/* Destroys the event if the stream has passed it, or with `is_forced` in any case. */
bool retire(afsm_context *context, CUevent_st *event, bool is_forced);

} // namespace afsm_python::gpu
