/* Streams, events and graphs. Work stays queued until something waits for it, and then only the
 * work that CUDA's rules put before it is run. */
#include "runtime.h"

#include <stdlib.h>

/* The first `count` operations of a stream. */
typedef struct mark {
    cudaStream_t stream;
    size_t count;
} mark;

typedef struct operation {
    mark after;
    void (*work)(void *job);
    void *job;
} operation;

struct CUstream_st {
    int device;
    bool is_non_blocking, is_destroyed;
    operation *operations;
    size_t count, done;
    cudaGraph_t capture;
};

/* A chain of operations, since only one stream is captured at a time. It is its own instance. */
struct CUgraph_st {
    operation *operations;
    size_t count;
    bool is_spoilt;
};

struct CUevent_st {
    int device;
    mark recorded;
    bool is_captured;
};

static struct CUstream_st legacy[DEVICE_COUNT] = {{.device = 0}, {.device = 1}};
static cudaStream_t *created;
static size_t created_count;

static cudaError_t create_stream(cudaStream_t *stream, unsigned flags)
{
    *stream = allocate(1, sizeof **stream);
    **stream =
        (struct CUstream_st){current_device, .is_non_blocking = flags & cudaStreamNonBlocking};
    created = grow_array(created, created_count, sizeof(cudaStream_t));
    created[created_count++] = *stream;
    return cudaSuccess;
}

static cudaStream_t resolve(cudaStream_t stream)
{
    static _Thread_local cudaStream_t per_thread[DEVICE_COUNT];
    if (!stream || stream == cudaStreamLegacy)
        return &legacy[current_device];
    if (stream == cudaStreamPerThread && !per_thread[current_device])
        create_stream(&per_thread[current_device], cudaStreamDefault);
    if (stream == cudaStreamPerThread)
        return per_thread[current_device];
    if (stream->is_destroyed)
        fault("a stream is used after it was destroyed");
    return stream;
}

static void run_graph(void *job)
{
    cudaGraph_t graph = job;
    for (size_t i = 0; i < graph->count; i++)
        if (graph->operations[i].work)
            graph->operations[i].work(graph->operations[i].job);
}

bool is_capturing(cudaStream_t stream)
{
    return resolve(stream)->capture;
}

bool spoil_captures(void)
{
    bool has_any = false;
    for (size_t i = 0; i < created_count; i++)
        if (created[i]->capture)
            created[i]->capture->is_spoilt = has_any = true;
    return has_any;
}

static void run_until(mark end)
{
    while (end.stream && end.stream->done < end.count) {
        operation next = end.stream->operations[end.stream->done];
        run_until(next.after);
        if (next.work)
            next.work(next.job);
        if (next.work != run_graph)
            free(next.job);
        end.stream->done++;
    }
}

static mark end_of(cudaStream_t stream)
{
    return (mark){stream, stream->count};
}

static void wait_for(cudaStream_t stream, mark after)
{
    if (after.stream && after.stream->done < after.count)
        *APPEND(stream->operations, stream->count) = (operation){.after = after};
}

cudaError_t enqueue(cudaStream_t stream, void (*work)(void *job), void *job)
{
    stream = resolve(stream);
    if (stream->device != current_device) {
        free(job);
        return cudaErrorInvalidResourceHandle;
    }
    sim.started_devices |= 1U << current_device;
    if (stream->capture) {
        *APPEND(stream->capture->operations, stream->capture->count) =
            (operation){.work = work, .job = job};
        return cudaSuccess;
    }
    /* The legacy stream and the blocking ones wait for each other. */
    cudaStream_t shared = &legacy[stream->device];
    for (size_t i = 0; i < created_count && stream == shared; i++)
        if (created[i]->device == stream->device && !created[i]->is_non_blocking)
            wait_for(stream, end_of(created[i]));
    if (stream != shared && !stream->is_non_blocking)
        wait_for(stream, end_of(shared));
    *APPEND(stream->operations, stream->count) = (operation){.work = work, .job = job};
    return cudaSuccess;
}

void finish_stream(cudaStream_t stream)
{
    sim.waits++;
    run_until(end_of(resolve(stream)));
}

void finish_all_streams(void)
{
    finish_stream(NULL);
    for (size_t i = 0; i < created_count + DEVICE_COUNT; i++)
        run_until(end_of(i < created_count ? created[i] : &legacy[i - created_count]));
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t *pStream, unsigned flags)
{
    CALL(create_stream(pStream, flags));
}
cudaError_t cudaStreamDestroy(cudaStream_t stream)
{
    CALL((resolve(stream)->is_destroyed = true, cudaSuccess));
}
cudaError_t cudaStreamSynchronize(cudaStream_t stream)
{
    CALL(is_capturing(stream) && spoil_captures() ? cudaErrorStreamCaptureUnsupported
                                                  : (finish_stream(stream), cudaSuccess));
}
cudaError_t cudaDeviceSynchronize(void)
{
    CALL(spoil_captures() ? cudaErrorStreamCaptureUnsupported
                          : (finish_all_streams(), cudaSuccess));
}

cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned flags)
{
    CALL(flags ? cudaErrorInvalidValue : (wait_for(resolve(stream), event->recorded), cudaSuccess));
}

static cudaError_t create_event(cudaEvent_t *event)
{
    *event = allocate(1, sizeof **event);
    (*event)->device = current_device;
    sim.allocations++;
    return cudaSuccess;
}

static cudaError_t record(cudaEvent_t event, cudaStream_t stream)
{
    if (event->device != resolve(stream)->device || enqueue(stream, NULL, NULL) != cudaSuccess)
        return cudaErrorInvalidResourceHandle;
    event->recorded = end_of(resolve(stream));
    event->is_captured = is_capturing(stream);
    return cudaSuccess;
}

static cudaError_t state_of(cudaEvent_t event)
{
    if (spoil_captures() || event->is_captured)
        return cudaErrorCapturedEvent;
    return event->recorded.stream && event->recorded.stream->done < event->recorded.count
               ? cudaErrorNotReady
               : cudaSuccess;
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t *event, unsigned flags)
{
    (void)flags;
    CALL(create_event(event));
}

cudaError_t cudaEventDestroy(cudaEvent_t event)
{
    CALL((free(event), cudaSuccess));
}
cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream)
{
    CALL(record(event, stream));
}
cudaError_t cudaEventQuery(cudaEvent_t event)
{
    CALL(state_of(event));
}

/* No time passes here, and none is made up. */
cudaError_t cudaEventElapsedTime(float *ms, cudaEvent_t start, cudaEvent_t end)
{
    *ms = 0;
    CALL(state_of(start) == cudaSuccess ? state_of(end) : cudaErrorNotReady);
}

static cudaError_t wait_for_event(cudaEvent_t event)
{
    cudaError_t state = state_of(event);
    if (state != cudaErrorNotReady)
        return state;
    sim.waits++;
    run_until(event->recorded);
    return cudaSuccess;
}

cudaError_t cudaEventSynchronize(cudaEvent_t event)
{
    CALL(wait_for_event(event));
}

cudaError_t cudaStreamIsCapturing(cudaStream_t stream, enum cudaStreamCaptureStatus *pCaptureStatus)
{
    CALL((*pCaptureStatus =
              is_capturing(stream) ? cudaStreamCaptureStatusActive : cudaStreamCaptureStatusNone,
          cudaSuccess));
}

cudaError_t cudaStreamBeginCapture(cudaStream_t stream, enum cudaStreamCaptureMode mode)
{
    CALL(resolve(stream) == &legacy[current_device] || mode != cudaStreamCaptureModeGlobal ||
                 is_capturing(stream)
             ? cudaErrorStreamCaptureUnsupported
             : (resolve(stream)->capture = allocate(1, sizeof(struct CUgraph_st)), cudaSuccess));
}

static cudaError_t end_capture(cudaStream_t stream, cudaGraph_t *graph)
{
    *graph = stream->capture;
    stream->capture = NULL;
    return !*graph || (*graph)->is_spoilt ? cudaErrorStreamCaptureInvalidated : cudaSuccess;
}

cudaError_t cudaStreamEndCapture(cudaStream_t stream, cudaGraph_t *pGraph)
{
    CALL(end_capture(resolve(stream), pGraph));
}

cudaError_t cudaGraphInstantiate(cudaGraphExec_t *pGraphExec, cudaGraph_t graph,
                                 unsigned long long flags)
{
    CALL(flags ? cudaErrorInvalidValue : (*pGraphExec = (cudaGraphExec_t)graph, cudaSuccess));
}

cudaError_t cudaGraphLaunch(cudaGraphExec_t graphExec, cudaStream_t stream)
{
    CALL(enqueue(stream, run_graph, graphExec));
}

/* Launches may still be queued, so graphs stay until the program ends. */
cudaError_t cudaGraphDestroy(cudaGraph_t graph)
{
    CALL(graph ? cudaSuccess : cudaErrorInvalidValue);
}
cudaError_t cudaGraphExecDestroy(cudaGraphExec_t graphExec)
{
    CALL(graphExec ? cudaSuccess : cudaErrorInvalidValue);
}
