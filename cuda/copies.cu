/* Copies between the host and the device. */
#include "device.cuh"

#include <cstring>

namespace afsm_gpu
{
namespace
{

/* Data that travels as a kernel's argument. It takes nearly all of the 4 KiB that those may
 * have. */
struct Parcel {
    unsigned char bytes[3968];
};

__global__ void deliver(const __grid_constant__ Parcel parcel, unsigned char *to, uint32_t bytes)
{
    for (uint32_t i = threadIdx.x; i < bytes; i += BLOCK)
        to[i] = parcel.bytes[i];
}

/* Uploads during a stream capture. A graph stores its kernels' arguments, whereas a captured copy
 * would read the ring again at every replay, after it has been overwritten. */
afsm_status upload_into_graph(Device &device, unsigned char *to, const char *from, size_t bytes)
{
    Parcel parcel = {};
    for (size_t done = 0; done < bytes; done += sizeof parcel) {
        size_t chunk = min_size(bytes - done, sizeof parcel);
        std::memcpy(parcel.bytes, from + done, chunk);
        TRY(LAUNCH(device, deliver, BLOCK, parcel, to + done, uint32_t(chunk)));
    }
    return AFSM_OK;
}

/* Moves on to the ring's next segment. This blocks only if the device has yet to read that one. */
afsm_status next_segment(Device &device)
{
    UploadRing &ring = device.ring;
    size_t next = (ring.segment + 1) % ring.SEGMENTS;
    TRY(check(device.context, cudaEventRecord(ring.read[ring.segment], device.stream),
              "cudaEventRecord"));
    TRY(check(device.context, cudaEventSynchronize(ring.read[next]), "cudaEventSynchronize"));
    ring.segment = next;
    ring.used = 0;
    return AFSM_OK;
}

} // namespace

afsm_status open_ring(Device &device)
{
    UploadRing &ring = device.ring;
    for (cudaEvent_t &event : ring.read)
        TRY(check(device.context, cudaEventCreateWithFlags(&event, cudaEventDisableTiming),
                  "cudaEventCreate"));
    return check(
        device.context,
        cudaMallocHost(reinterpret_cast<void **>(&ring.bytes), ring.SEGMENTS * ring.SEGMENT_BYTES),
        "cudaMallocHost");
}

void close_ring(Device &device)
{
    for (cudaEvent_t event : device.ring.read)
        destroy_event(device, event);
    (void)check(device.context, cudaFreeHost(device.ring.bytes), "cudaFreeHost");
}

afsm_status upload(Device &device, void *to, const void *from, size_t bytes)
{
    auto *target = static_cast<unsigned char *>(to);
    auto *source = static_cast<const char *>(from);
    bool is_capturing = false;
    TRY(find_capture(device, is_capturing));
    if (is_capturing)
        return upload_into_graph(device, target, source, bytes);
    UploadRing &ring = device.ring;
    for (size_t done = 0, chunk = 0; done < bytes; done += chunk) {
        if (ring.used == ring.SEGMENT_BYTES)
            TRY(next_segment(device));
        chunk = min_size(bytes - done, ring.SEGMENT_BYTES - ring.used);
        void *pinned = std::memcpy(ring.bytes + ring.segment * ring.SEGMENT_BYTES + ring.used,
                                   source + done, chunk);
        ring.used += chunk;
        TRY(check(
            device.context,
            cudaMemcpyAsync(target + done, pinned, chunk, cudaMemcpyHostToDevice, device.stream),
            "copying to the device"));
    }
    return AFSM_OK;
}

afsm_status copy_strided(Device &device, void *to, size_t to_stride, const void *from,
                         size_t from_stride, size_t row_bytes, size_t rows, cudaMemcpyKind kind)
{
    if (kind != cudaMemcpyDeviceToDevice)
        TRY(check_not_capturing(device, "wait for an array on the host"));
    /* Prefer a linear copy, since a 2D copy has a cost for each row. */
    return check(device.context,
                 to_stride == row_bytes && from_stride == row_bytes
                     ? cudaMemcpyAsync(to, from, row_bytes * rows, kind, device.stream)
                     : cudaMemcpy2DAsync(to, to_stride, from, from_stride, row_bytes, rows, kind,
                                         device.stream),
                 "copying an array");
}

afsm_status fill_bytes(Device &device, void *memory, int value, size_t bytes)
{
    return bytes ? check(device.context, cudaMemsetAsync(memory, value, bytes, device.stream),
                         "cudaMemsetAsync")
                 : AFSM_OK;
}

afsm_status fill_rows(Device &device, void *memory, size_t stride, int value, size_t row_bytes,
                      size_t rows)
{
    return check(device.context,
                 cudaMemset2DAsync(memory, stride, value, row_bytes, rows, device.stream),
                 "cudaMemset2DAsync");
}

afsm_status stage_input(Device &device, afsm_array &array, BatchBuffer staged, size_t count)
{
    if (!is_on_host(array))
        return AFSM_OK;
    size_t bytes = row_bytes(array);
    TRY(reserve(device, device.batch[staged], bytes * count));
    TRY(copy_strided(device, device.batch[staged].data, bytes, array.data, array.stride, bytes,
                     count, cudaMemcpyHostToDevice));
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
    return is_on_host(to) ? copy_strided(device, to.data, to.stride, staged.data, staged.stride,
                                         staged.stride, count, cudaMemcpyDeviceToHost)
                          : AFSM_OK;
}

} // namespace afsm_gpu
