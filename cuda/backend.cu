/* The CUDA back end's table of functions, and those of them that find, open and close a device. */
#include "core/context/backend.h"
#include "device.cuh"

#include <cstdio>

namespace afsm_gpu
{
namespace
{

/* This kernel is never launched. Asking for its attributes shows whether this build has code for a
 * device. */
__global__ void probe() {}

/* Returns 1000 * major + 10 * minor, or 0 if there is no driver. */
int driver_version()
{
    int version = 0;
    return cudaDriverGetVersion(&version) == cudaSuccess ? version : 0;
}

bool has_hardware()
{
    int count = 0;
    cudaError_t error = cudaGetDeviceCount(&count);
    if (error != cudaSuccess)
        (void)cudaGetLastError();
    return driver_version() > 0 && error != cudaErrorNoDevice;
}

uint32_t count_devices(afsm_message *why)
{
    int count = 0;
    cudaError_t error = cudaGetDeviceCount(&count);
    int driver = error == cudaSuccess ? 0 : driver_version();
    if (error != cudaSuccess && driver == 0)
        afsm_explain(why, AFSM_ERROR_DEVICE, "there is no NVIDIA driver");
    else if (error == cudaErrorInsufficientDriver)
        afsm_explain(why, AFSM_ERROR_DEVICE,
                     "the NVIDIA driver is for CUDA %d.%d, and this afsm needs %d.%d: update the "
                     "driver, or build afsm with an older toolkit",
                     driver / 1000, driver % 1000 / 10, CUDART_VERSION / 1000,
                     CUDART_VERSION % 1000 / 10);
    else if (error != cudaSuccess || count == 0)
        afsm_explain(why, AFSM_ERROR_DEVICE, "%s",
                     cudaGetErrorString(error == cudaSuccess ? cudaErrorNoDevice : error));
    if (error != cudaSuccess)
        (void)cudaGetLastError();
    return error == cudaSuccess ? static_cast<uint32_t>(count) : 0;
}

afsm_status load_kernels(afsm_context *context)
{
    cudaFuncAttributes attributes;
    cudaError_t error = cudaFuncGetAttributes(&attributes, reinterpret_cast<const void *>(probe));
    if (error != cudaErrorNoKernelImageForDevice && error != cudaErrorUnsupportedPtxVersion)
        return check(context, error, "loading the kernels");
    (void)cudaGetLastError();
    return afsm_fail(context, AFSM_ERROR_DEVICE,
                     "this afsm has no code that %s and its driver can run: update the driver, or "
                     "build afsm on this machine",
                     context->device.name);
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

/* Adds the kernels' stacks to the context's count of device memory. The driver reserves a stack for
 * every thread that can be resident, and never frees it. */
afsm_status count_stacks(afsm_context *context)
{
    int threads = 0;
    TRY(check(context,
              cudaDeviceGetAttribute(&threads, cudaDevAttrMaxThreadsPerMultiProcessor,
                                     int(context->device.index)),
              "cudaDeviceGetAttribute"));
    context->device_bytes += MOST_STACK_BYTES * size_t(threads) * context->device.threads;
    return AFSM_OK;
}

afsm_status open_device(afsm_context *context)
{
    Device *device = static_cast<Device *>(afsm_new(context, sizeof(Device)));
    if (!device)
        return AFSM_ERROR_MEMORY;
    context->backend_state = device;
    device->context = context;
    TRY(open_driver(*device));
    DeviceScope scope(context);
    TRY(scope.status);
    TRY(load_kernels(context));
    TRY(count_stacks(context));
    TRY(open_ring(*device));
    TRY(check(context, cudaEventCreateWithFlags(&device->handover, cudaEventDisableTiming),
              "cudaEventCreate"));
    for (Span &span : device->spans) {
        TRY(check(context, cudaEventCreateWithFlags(&span.start, cudaEventDefault),
                  "cudaEventCreate"));
        TRY(check(context, cudaEventCreateWithFlags(&span.end, cudaEventDefault),
                  "cudaEventCreate"));
    }
    TRY(reserve(*device, device->report, sizeof(Report)));
    return fill_bytes(*device, device->report.data, 0, sizeof(Report));
}

void release_all(Device &device)
{
    DeviceScope scope(device.context);
    for (buffer &memory : device.batch)
        release(device, memory);
    release(device, device.temporary);
    release(device, device.report);
    release_kept(device);
    close_ring(device);
    destroy_event(device, device.handover);
    for (Span &span : device.spans) {
        destroy_event(device, span.start);
        destroy_event(device, span.end);
    }
}

void close_device(afsm_context *context)
{
    if (!context->backend_state)
        return;
    Device &device = device_of(context);
    if (device.driver.primary) {
        release_all(device);
        close_driver(device);
    }
    afsm_delete(context, &device, sizeof device);
    context->backend_state = nullptr;
}

/* Switches streams, and makes the new one wait for the work that is queued on the old one. */
afsm_status set_stream(afsm_context *context, void *stream)
{
    Device &device = device_of(context);
    DeviceScope scope(context);
    TRY(scope.status);
    cudaStream_t old = device.stream;
    cudaStream_t next = static_cast<cudaStream_t>(stream);
    if (next == old)
        return AFSM_OK;
    device.stream = next;
    afsm_status status = check_not_capturing(device, "take over: set it before the capture begins");
    device.stream = old;
    TRY(status);
    TRY(check_not_capturing(device, "hand over to another"));
    TRY(check(context, cudaEventRecord(device.handover, old), "cudaEventRecord"));
    TRY(check(context, cudaStreamWaitEvent(next, device.handover, 0), "cudaStreamWaitEvent"));
    device.stream = next;
    return AFSM_OK;
}

afsm_status reserve_buffer(afsm_context *context, buffer *memory, size_t count, size_t item_size)
{
    DeviceScope scope(context);
    TRY(scope.status);
    return reserve(device_of(context), *memory, count * item_size);
}

void release_buffer(afsm_context *context, buffer *memory)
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
    TRY(copy_strided(device, to->data, to->stride, from->data, from->stride, row_bytes, rows,
                     kind));
    return kind == cudaMemcpyDeviceToDevice ? AFSM_OK : finish(device);
}

afsm_status upload_buffer(afsm_context *context, buffer *to, const buffer *from, size_t offset,
                          size_t bytes)
{
    DeviceScope scope(context);
    TRY(scope.status);
    AFSM_ASSERT(offset + bytes <= from->capacity);
    TRY(reserve(device_of(context), *to, from->capacity));
    return upload(device_of(context), as<char>(*to) + offset, as<char>(*from) + offset, bytes);
}

afsm_status synchronize(afsm_context *context)
{
    return finish(device_of(context));
}

} // namespace

} // namespace afsm_gpu

using namespace afsm_gpu;

const backend afsm_cuda_backend = {
    count_devices,    describe_device, open_device,   close_device,  set_stream,    synchronize,
    collect_stats,    store_mesh,      release_mesh,  copy_rows,     upload_buffer, fit_instances,
    build_bvh,        release_bvh,     prepare_light, release_light, run_query,     query_view,
    reserve_buffer,   release_buffer,  build_volume,  query_volume,  query_patches, build_items,
    make_item_tables, count_regions,   has_hardware};
