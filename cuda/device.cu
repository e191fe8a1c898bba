/* Errors, device memory, stream capture, and stage timing. */
#include "device.cuh"

#include <nvtx3/nvToolsExt.h>

namespace afsm_gpu
{

afsm_status check(afsm_context *context, cudaError_t error, const char *doing)
{
    if (error == cudaSuccess)
        return AFSM_OK;
    /* Clear the error, or the application's next cudaGetLastError would return it. */
    (void)cudaGetLastError();
    return afsm_fail(context,
                     error == cudaErrorMemoryAllocation ? AFSM_ERROR_MEMORY : AFSM_ERROR_DEVICE,
                     "CUDA failed in %s: %s", doing, cudaGetErrorString(error));
}

afsm_status find_capture(Device &device, bool &is_capturing)
{
    cudaStreamCaptureStatus status = cudaStreamCaptureStatusNone;
    TRY(check(device.context, cudaStreamIsCapturing(device.stream, &status),
              "cudaStreamIsCapturing"));
    is_capturing = status != cudaStreamCaptureStatusNone;
    return AFSM_OK;
}

afsm_status check_not_capturing(Device &device, const char *what)
{
    bool is_capturing = false;
    TRY(find_capture(device, is_capturing));
    return is_capturing ? afsm_fail(device.context, AFSM_ERROR_UNSUPPORTED,
                                    "a stream that is being captured cannot %s", what)
                        : AFSM_OK;
}

void destroy_event(Device &device, cudaEvent_t event)
{
    if (event)
        (void)check(device.context, cudaEventDestroy(event), "cudaEventDestroy");
}

afsm_status try_to_reserve(Device &device, buffer &memory, size_t bytes)
{
    if (bytes <= memory.capacity && memory.data)
        return AFSM_OK;
    TRY(check_not_capturing(device, "allocate: run the frame once before it is captured"));
    void *data = nullptr;
    bytes = bytes ? bytes : 1;
    cudaError_t error = cudaMalloc(&data, bytes);
    if (error == cudaErrorMemoryAllocation) {
        (void)cudaGetLastError();
        return AFSM_ERROR_MEMORY;
    }
    TRY(check(device.context, error, "cudaMalloc"));
    afsm_context *context = device.context;
    context->device_bytes += bytes;
    if (context->device_bytes > context->stats.peak_device_bytes)
        context->stats.peak_device_bytes = context->device_bytes;
    release(device, memory);
    memory = {data, bytes};
    return AFSM_OK;
}

afsm_status reserve(Device &device, buffer &memory, size_t bytes)
{
    afsm_status status = try_to_reserve(device, memory, bytes);
    if (status == AFSM_ERROR_MEMORY)
        return afsm_fail(device.context, status, "out of device memory: %zu more bytes were needed",
                         bytes);
    return status;
}

static void free_now(Device &device, void *memory, bool is_pinned)
{
    /* Either call waits for the work that may still use the memory. A failure is logged. */
    (void)check(device.context, is_pinned ? cudaFreeHost(memory) : cudaFree(memory),
                is_pinned ? "cudaFreeHost" : "cudaFree");
}

/* Frees memory, unless the stream is being captured. Freeing would then invalidate the capture, and
 * the graph may use the memory for as long as it lives, so the context keeps it. Returns whether it
 * was freed. */
static bool free_or_keep(Device &device, void *memory, bool is_pinned)
{
    bool is_capturing = false;
    if (find_capture(device, is_capturing) != AFSM_OK || !is_capturing) {
        free_now(device, memory, is_pinned);
        return true;
    }
    /* If even this allocation fails, which is logged, leak the memory rather than break the
     * graph. */
    if (auto *kept = static_cast<KeptMemory *>(afsm_new(device.context, sizeof(KeptMemory)))) {
        *kept = {device.kept, memory, is_pinned};
        device.kept = kept;
    }
    return false;
}

void release(Device &device, buffer &memory)
{
    if (memory.data && free_or_keep(device, memory.data, false))
        device.context->device_bytes -= memory.capacity;
    memory = {};
}

void release_pinned(Device &device, void *memory)
{
    if (memory)
        free_or_keep(device, memory, true);
}

void release_kept(Device &device)
{
    while (KeptMemory *kept = device.kept) {
        device.kept = kept->next;
        free_now(device, kept->memory, kept->is_pinned);
        afsm_delete(device.context, kept, sizeof *kept);
    }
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

/* Timing never waits, and never fails a call: a device that has failed also fails the stage's
 * launches. A stage goes untimed if the ring of spans is full, or during a capture, because a
 * graph's events cannot be queried. */
StageScope::StageScope(Device &owner, afsm_stage stage) : device(owner)
{
    nvtxRangePushA(afsm_stage_name(stage));
    bool is_capturing = false;
    if (find_capture(device, is_capturing) != AFSM_OK || is_capturing)
        return;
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
