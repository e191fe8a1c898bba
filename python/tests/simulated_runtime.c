/* What the tests need of the simulator to play another library, which has device arrays of its own.
 */
#include "simulator.h"

#include <cuda_runtime_api.h>

#define EXPORTED __attribute__((visibility("default")))

EXPORTED void *test_allocate(int device, size_t bytes)
{
    void *memory = NULL;
    return cudaSetDevice(device) || cudaMalloc(&memory, bytes) ? NULL : memory;
}

EXPORTED int test_free(void *memory)
{
    return (int)cudaFree(memory);
}

EXPORTED void *test_create_stream(int device)
{
    cudaStream_t stream = NULL;
    return cudaSetDevice(device) || cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking)
               ? NULL
               : stream;
}

EXPORTED int test_destroy_stream(void *stream)
{
    return (int)cudaStreamDestroy(stream);
}

EXPORTED int test_copy(void *to, const void *from, size_t bytes, int kind, void *stream)
{
    return (int)cudaMemcpyAsync(to, from, bytes, (enum cudaMemcpyKind)kind, stream);
}

EXPORTED int test_wait(void *stream)
{
    return (int)cudaStreamSynchronize(stream);
}

/* Puts later work on one stream after what another has now. */
EXPORTED int test_order(void *later, void *earlier)
{
    cudaEvent_t event = NULL;
    return cudaEventCreateWithFlags(&event, 0) || cudaEventRecord(event, earlier) ||
           cudaStreamWaitEvent(later, event, 0) || cudaEventDestroy(event);
}

EXPORTED uint64_t test_waits(void)
{
    return sim.waits;
}

EXPORTED uint64_t test_memory_in_use(void)
{
    return sim.memory_in_use;
}
