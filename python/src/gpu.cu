#include "device.cuh"
#include "gpu.hpp"

using afsm_gpu::check;
using afsm_gpu::device_of;
using afsm_gpu::DeviceScope;

/* What fails while something is destroyed has nobody to be told to. */
namespace afsm_python::gpu
{

afsm_status create_stream(afsm_context *context, CUstream_st **stream)
{
    DeviceScope scope(context);
    TRY(scope.status);
    return check(context, cudaStreamCreateWithFlags(stream, cudaStreamNonBlocking),
                 "cudaStreamCreateWithFlags");
}

void destroy_stream(afsm_context *context, CUstream_st *stream)
{
    DeviceScope scope(context);
    (void)check(context, cudaStreamDestroy(stream), "cudaStreamDestroy");
}

afsm_status allocate(afsm_context *context, size_t bytes, void **memory)
{
    DeviceScope scope(context);
    TRY(scope.status);
    return check(context, cudaMalloc(memory, bytes ? bytes : 1), "cudaMalloc");
}

void release(afsm_context *context, void *memory)
{
    DeviceScope scope(context);
    (void)check(context, cudaDeviceSynchronize(), "cudaDeviceSynchronize");
    (void)check(context, cudaFree(memory), "cudaFree");
}

afsm_status download(afsm_context *context, void *to, const void *from, size_t bytes)
{
    DeviceScope scope(context);
    TRY(scope.status);
    return bytes == 0 ? AFSM_OK
                      : check(context,
                              cudaMemcpyAsync(to, from, bytes, cudaMemcpyDeviceToHost,
                                              device_of(context).stream),
                              "cudaMemcpyAsync");
}

afsm_status mark(afsm_context *context, CUevent_st **event)
{
    DeviceScope scope(context);
    TRY(scope.status);
    TRY(check(context, cudaEventCreateWithFlags(event, cudaEventDisableTiming),
              "cudaEventCreateWithFlags"));
    return check(context, cudaEventRecord(*event, device_of(context).stream), "cudaEventRecord");
}

bool retire(afsm_context *context, CUevent_st *event, bool is_forced)
{
    DeviceScope scope(context);
    if (event && !is_forced && cudaEventQuery(event) == cudaErrorNotReady)
        return false;
    if (event)
        (void)check(context, cudaEventDestroy(event), "cudaEventDestroy");
    return true;
}

} // namespace afsm_python::gpu
