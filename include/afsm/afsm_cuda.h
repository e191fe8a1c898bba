/** @file
 * Embedding afsm in a CUDA application. This header needs none of CUDA's own.
 *
 * @defgroup cuda CUDA
 * Create a context whose `device` is AFSM_DEVICE_CUDA, and choose the GPU with `device_index`.
 * Vertices, indices, points, normals and results may then each be on that device: set their
 * `memory` to AFSM_MEMORY_DEVICE. They never pass through the host.
 *
 * # Order
 * All work is queued on the context's stream, which is the legacy default stream until you set one.
 * A call whose arrays are all on the device returns without waiting: keep the arrays until the
 * stream has passed the call, and use the results in that stream. A query waits if it has an array
 * on the host, or a progress callback.
 *
 * Once the context's buffers have grown to fit, a frame of afsm_mesh_set_vertices(),
 * afsm_instance_set_transform(), afsm_light_update(), afsm_query() and afsm_query_view() allocates
 * nothing.
 *
 * Every call leaves the thread's current device as it was, and initialises no other device. An
 * error that the application has left for `cudaGetLastError` stays there, unless one of afsm's own
 * CUDA calls fails.
 *
 * # Graphs
 * Such a frame can be captured into a CUDA graph, after the same frame has run once outside a
 * capture. Set the stream before the capture begins. A call that would allocate or wait fails with
 * AFSM_ERROR_UNSUPPORTED, and leaves the capture valid. Captured stages are not timed.
 *
 * Each launch of the graph reads the device's arrays anew. All that came from the host, such as
 * transforms, lights and a view's matrices, stays as it was captured. So does the casters' order in
 * the BVH: capture again after large moves. Launch the graph on the context's stream, and at least
 * once before any other call. The graph is valid until its scene or light is changed outside it, or
 * a larger call grows the context's buffers. The memory of an object that is destroyed during a
 * capture is freed later.
 *
 * # Bad values on the device
 * Kernels find the bad values in device arrays, after the call has returned. The next
 * afsm_cuda_synchronize(), or the next query that waits, reports them as AFSM_ERROR_ARGUMENT.
 *
 * - A triangle with an index out of range, or a vertex that is not finite, casts nothing.
 * - A batch of points that has a point which is not finite gets no results.
 * - In an item buffer, a bad weight or region counts 0.
 * - In a depth buffer, a pixel with a bad depth is background.
 */
#ifndef AFSM_CUDA_H
#define AFSM_CUDA_H

#include "afsm.h"

#ifdef __cplusplus
extern "C" {
#endif

/** @addtogroup cuda
 * @{ */

/* The struct that cudaStream_t and CUstream point to. */
struct CUstream_st;

/** Queues a context's later work on a stream, ordered after all that it has queued already.
 * @param context A CUDA context.
 * @param stream A `cudaStream_t` or `CUstream` of the context's device, or NULL for the legacy
 * default stream. The caller owns it, and keeps it until the context is destroyed or has another.
 * @return AFSM_OK, or AFSM_ERROR_UNSUPPORTED for a CPU context, or for a change of stream while the
 * old or the new one is being captured. */
AFSM_API afsm_status afsm_cuda_set_stream(afsm_context *context, struct CUstream_st *stream);

/** Waits for a CUDA context's queued work, and reports what went wrong in it.
 * @return AFSM_OK; AFSM_ERROR_ARGUMENT if a kernel met a bad value in a device array;
 * AFSM_ERROR_DEVICE if the GPU failed; or AFSM_ERROR_UNSUPPORTED for a CPU context, or during a
 * capture. */
AFSM_API afsm_status afsm_cuda_synchronize(afsm_context *context);

/** @} */

#ifdef __cplusplus
}
#endif

#endif
