/* Errors, device memory, staging, the current device, and stage timing. */
#include "device.cuh"

#include <nvtx3/nvToolsExt.h>

namespace afsm_gpu
{

afsm_status check(afsm_context *context, cudaError_t error, const char *doing)
{
    if (error == cudaSuccess)
        return AFSM_OK;
    /* Or else the application's next cudaGetLastError would get our failure. */
    (void)cudaGetLastError();
    return afsm_fail(context,
                     error == cudaErrorMemoryAllocation ? AFSM_ERROR_MEMORY : AFSM_ERROR_DEVICE,
                     "CUDA failed in %s: %s", doing, cudaGetErrorString(error));
}

DeviceScope::DeviceScope(afsm_context *context)
{
    int ours = static_cast<int>(context->device.index);
    int current = 0;
    status = check(context, cudaGetDevice(&current), "cudaGetDevice");
    if (status == AFSM_OK && current != ours) {
        status = check(context, cudaSetDevice(ours), "cudaSetDevice");
        previous = current;
    }
}

DeviceScope::~DeviceScope()
{
    /* It was current a moment ago, and a destructor has nobody to tell. */
    if (previous >= 0)
        (void)cudaSetDevice(previous);
}

cudaError_t reserve_quietly(Device &device, buffer &memory, size_t bytes)
{
    if (bytes <= memory.capacity && memory.data)
        return cudaSuccess;
    void *data = nullptr;
    bytes = bytes ? bytes : 1;
    cudaError_t error = cudaMalloc(&data, bytes);
    if (error != cudaSuccess) {
        (void)cudaGetLastError();
        return error;
    }
    afsm_context *context = device.context;
    context->device_bytes += bytes;
    if (context->device_bytes > context->stats.peak_device_bytes)
        context->stats.peak_device_bytes = context->device_bytes;
    release(device, memory);
    memory = {data, bytes};
    return cudaSuccess;
}

afsm_status reserve(Device &device, buffer &memory, size_t bytes)
{
    cudaError_t error = reserve_quietly(device, memory, bytes);
    if (error == cudaErrorMemoryAllocation)
        return afsm_fail(device.context, AFSM_ERROR_MEMORY,
                         "out of device memory: %zu more bytes were needed", bytes);
    return check(device.context, error, "cudaMalloc");
}

void release(Device &device, buffer &memory)
{
    if (!memory.data)
        return;
    /* cudaFree waits for the work that may still use the memory. A failure is logged. */
    (void)check(device.context, cudaFree(memory.data), "cudaFree");
    device.context->device_bytes -= memory.capacity;
    memory = {};
}

afsm_status stage_input(Device &device, afsm_array &array, BatchBuffer staged, size_t count)
{
    if (!is_on_host(array))
        return AFSM_OK;
    size_t bytes = row_bytes(array);
    TRY(reserve(device, device.batch[staged], bytes * count));
    TRY(check(device.context,
              cudaMemcpy2DAsync(device.batch[staged].data, bytes, array.data, array.stride, bytes,
                                count, cudaMemcpyHostToDevice, device.stream),
              "copying the points"));
    array = {device.batch[staged].data, bytes, array.format, AFSM_MEMORY_DEVICE};
    return AFSM_OK;
}

afsm_status stage_output(Device &device, afsm_output &output, BatchBuffer staged, size_t bytes,
                         size_t count)
{
    if (!is_on_host(output))
        return AFSM_OK;
    TRY(reserve(device, device.batch[staged], bytes * count));
    output = {device.batch[staged].data, bytes, AFSM_MEMORY_DEVICE, 0};
    return AFSM_OK;
}

afsm_status return_output(Device &device, const afsm_output &to, const afsm_output &staged,
                          size_t count)
{
    if (!is_on_host(to))
        return AFSM_OK;
    return check(device.context,
                 cudaMemcpy2DAsync(to.data, to.stride, staged.data, staged.stride, staged.stride,
                                   count, cudaMemcpyDeviceToHost, device.stream),
                 "copying the results");
}

afsm_status read_spans(Device &device)
{
    for (; device.span_count; device.span_count--, device.oldest_span++) {
        const Span &span = device.spans[device.oldest_span % TIMED_SPANS];
        cudaError_t state = cudaEventQuery(span.end);
        if (state == cudaErrorNotReady)
            break;
        float ms = 0;
        TRY(check(device.context, state, "cudaEventQuery"));
        TRY(check(device.context, cudaEventElapsedTime(&ms, span.start, span.end),
                  "cudaEventElapsedTime"));
        afsm_charge(device.context, span.stage, ms);
    }
    return AFSM_OK;
}

/* Timing never waits and never fails a call: a device that has failed fails the stage's launches
 * too, and with a full ring the stage goes untimed. */
StageScope::StageScope(Device &owner, afsm_stage stage) : device(owner)
{
    nvtxRangePushA(afsm_stage_name(stage));
    if (device.span_count == TIMED_SPANS &&
        (read_spans(device) != AFSM_OK || device.span_count == TIMED_SPANS))
        return;
    Span &next = device.spans[(device.oldest_span + device.span_count) % TIMED_SPANS];
    next.stage = stage;
    if (check(device.context, cudaEventRecord(next.start, device.stream), "cudaEventRecord") ==
        AFSM_OK)
        span = &next;
}

StageScope::~StageScope()
{
    if (span && check(device.context, cudaEventRecord(span->end, device.stream),
                      "cudaEventRecord") == AFSM_OK)
        device.span_count++;
    nvtxRangePop();
}

} // namespace afsm_gpu
