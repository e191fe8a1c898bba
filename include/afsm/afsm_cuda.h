/* Embedding afsm in a CUDA application. This header needs none of CUDA's own.
 *
 * Make a context with desc.device = AFSM_DEVICE_CUDA and desc.device_index. Then vertices,
 * indices, points, normals and results may each be on that device: set their `memory` to
 * AFSM_MEMORY_DEVICE. They never pass through the host.
 *
 * ORDER
 *   All work is queued on the context's stream, which is the legacy default stream until you set
 *   one. A call whose arrays are all on the device returns without waiting: keep the arrays until
 *   the stream has passed it, and use the results in that stream. A query waits when it has an
 *   array on the host, or a progress callback.
 *
 *   Once its buffers have grown to fit, a frame of afsm_mesh_set_vertices,
 *   afsm_instance_set_transform, afsm_light_update, afsm_query and afsm_query_view allocates
 * nothing.
 *
 *   Every call leaves the thread's current device as it was, and starts no other. An error that the
 *   application has left for cudaGetLastError stays there, unless a call of afsm's own fails.
 *
 * GRAPHS
 *   Such a frame can be captured into a CUDA graph, once it has run as it is. Set the stream before
 *   the capture begins. A call that would allocate or wait fails with AFSM_ERROR_UNSUPPORTED, and
 *   leaves the capture whole. Captured stages are not timed.
 *
 *   Each launch reads the device's arrays anew. All that came from the host, such as transforms,
 *   lights and a view's matrices, stays as it was captured, and so does the casters' order: capture
 *   again after large moves. Launch the graph on the context's stream, and at least once before any
 *   other call. It is good until its scene or light is changed outside it, or a larger call grows
 *   the context's buffers. The memory of an object destroyed during a capture is freed later.
 *
 * BAD VALUES ON THE DEVICE
 *   These are found by kernels, after the call has returned. A triangle with an index out of range
 *   or a vertex that is not finite casts nothing; a batch of points with one that is not finite
 *   gets no results; a bad weight or region counts 0; a pixel with a bad depth is background.
 *   The next afsm_cuda_synchronize, or query that waits, reports it.
 */
#ifndef AFSM_CUDA_H
#define AFSM_CUDA_H

#include "afsm.h"

#ifdef __cplusplus
extern "C" {
#endif

/* What cudaStream_t and CUstream point to. */
struct CUstream_st;

/* Queues later work on `stream`, after all that is queued already. The stream belongs to the
 * context's device, and must outlive its use here. */
AFSM_API afsm_status afsm_cuda_set_stream(afsm_context *context, struct CUstream_st *stream);

/* Waits for the context's work, and reports what went wrong in it. */
AFSM_API afsm_status afsm_cuda_synchronize(afsm_context *context);

#ifdef __cplusplus
}
#endif

#endif
