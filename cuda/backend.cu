/* A GPU as a device: finding it, opening it, and waiting for it. */
#include "core/backend.h"
#include "device.cuh"

#include <cstdio>

namespace afsm_gpu
{
namespace
{

/* Only ever asked about, to learn whether this build has code for a device. */
__global__ void probe() {}

uint32_t count_devices(afsm_message *why)
{
    int count = 0;
    cudaError_t error = cudaGetDeviceCount(&count);
    if (error == cudaErrorInsufficientDriver)
        afsm_explain(why, AFSM_ERROR_DEVICE,
                     "there is no NVIDIA driver, or it is older than CUDA %d.%d",
                     CUDART_VERSION / 1000, CUDART_VERSION % 1000 / 10);
    else if (error != cudaSuccess || count == 0)
        afsm_explain(why, AFSM_ERROR_DEVICE, "%s",
                     cudaGetErrorString(error == cudaSuccess ? cudaErrorNoDevice : error));
    if (error != cudaSuccess)
        (void)cudaGetLastError();
    return error == cudaSuccess ? static_cast<uint32_t>(count) : 0;
}

afsm_status describe_device(uint32_t index, afsm_device_info *info, afsm_message *why)
{
    cudaDeviceProp properties;
    cudaError_t error = cudaGetDeviceProperties(&properties, static_cast<int>(index));
    if (error != cudaSuccess)
        return afsm_explain(why, AFSM_ERROR_DEVICE, "%s", cudaGetErrorString(error));
    std::snprintf(info->name, sizeof info->name, "%s", properties.name);
    info->threads = static_cast<uint32_t>(properties.multiProcessorCount);
    info->memory_bytes = properties.totalGlobalMem;
    return AFSM_OK;
}

afsm_status open_device(afsm_context *context)
{
    Device *device = static_cast<Device *>(afsm_new(context, sizeof(Device)));
    if (!device)
        return AFSM_ERROR_MEMORY;
    context->backend_state = device;
    device->context = context;
    DeviceScope scope(context);
    TRY(scope.status);
    cudaFuncAttributes attributes;
    TRY(check(context, cudaFuncGetAttributes(&attributes, reinterpret_cast<const void *>(probe)),
              "loading the kernels"));
    TRY(check(context, cudaEventCreateWithFlags(&device->handover, cudaEventDisableTiming),
              "cudaEventCreate"));
    for (Span &span : device->spans) {
        TRY(check(context, cudaEventCreateWithFlags(&span.start, cudaEventDefault),
                  "cudaEventCreate"));
        TRY(check(context, cudaEventCreateWithFlags(&span.end, cudaEventDefault),
                  "cudaEventCreate"));
    }
    TRY(reserve(*device, device->report, sizeof(Report)));
    return check(context, cudaMemsetAsync(device->report.data, 0, sizeof(Report), device->stream),
                 "cudaMemsetAsync");
}

void destroy_event(afsm_context *context, cudaEvent_t event)
{
    if (event)
        (void)check(context, cudaEventDestroy(event), "cudaEventDestroy");
}

void close_device(afsm_context *context)
{
    if (!context->backend_state)
        return;
    Device &device = device_of(context);
    DeviceScope scope(context);
    for (buffer &memory : device.batch)
        release(device, memory);
    release(device, device.temporary);
    release(device, device.report);
    destroy_event(context, device.handover);
    for (Span &span : device.spans) {
        destroy_event(context, span.start);
        destroy_event(context, span.end);
    }
    afsm_delete(context, &device, sizeof device);
    context->backend_state = nullptr;
}

afsm_status set_stream(afsm_context *context, void *stream)
{
    Device &device = device_of(context);
    DeviceScope scope(context);
    TRY(scope.status);
    TRY(check(context, cudaEventRecord(device.handover, device.stream), "cudaEventRecord"));
    TRY(check(context, cudaStreamWaitEvent(static_cast<cudaStream_t>(stream), device.handover, 0),
              "cudaStreamWaitEvent"));
    device.stream = static_cast<cudaStream_t>(stream);
    return AFSM_OK;
}

afsm_status reserve_items(afsm_context *context, buffer *memory, size_t count, size_t item_size)
{
    DeviceScope scope(context);
    TRY(scope.status);
    return reserve(device_of(context), *memory, count * item_size);
}

void release_items(afsm_context *context, buffer *memory)
{
    DeviceScope scope(context);
    release(device_of(context), *memory);
}

afsm_status copy_rows(afsm_context *context, const afsm_output *to, const afsm_input *from,
                      size_t row_bytes, size_t rows)
{
    Device &device = device_of(context);
    DeviceScope scope(context);
    TRY(scope.status);
    cudaMemcpyKind kind = is_on_host(*to)     ? cudaMemcpyDeviceToHost
                          : is_on_host(*from) ? cudaMemcpyHostToDevice
                                              : cudaMemcpyDeviceToDevice;
    TRY(check(context,
              to->stride == row_bytes && from->stride == row_bytes
                  ? cudaMemcpyAsync(to->data, from->data, row_bytes * rows, kind, device.stream)
                  : cudaMemcpy2DAsync(to->data, to->stride, from->data, from->stride, row_bytes,
                                      rows, kind, device.stream),
              "copying an array"));
    return kind == cudaMemcpyDeviceToDevice ? AFSM_OK : finish(device);
}

afsm_status synchronize(afsm_context *context)
{
    return finish(device_of(context));
}

} // namespace

} // namespace afsm_gpu

using namespace afsm_gpu;

const backend afsm_cuda_backend = {
    count_devices, describe_device, open_device,  close_device,     set_stream,    synchronize,
    collect_stats, store_mesh,      release_mesh, copy_rows,        commit_scene,  release_scene,
    prepare_light, release_light,   run_query,    reserve_items,    release_items, build_volume,
    query_volume,  query_patches,   build_items,  make_item_tables, count_regions};
