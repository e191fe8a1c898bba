/* Device memory. Its addresses lie in a range that the host cannot read, are never used twice, and
 * have gaps between them, so a stray, stale or host-side use of one is caught. */
#include "runtime.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#define ADDRESS_RANGE ((uint64_t)1 << 36)
#define GAP 65536

typedef struct allocation {
    uint64_t address;
    size_t size;
    uint8_t *bytes; /* NULL once freed */
    int device;
} allocation;

static allocation *allocations; /* by address */
static size_t allocation_count;
static uint64_t range_start, next_address;

void poison(void *memory, size_t size)
{
    const uint32_t word = 0xfff7cdcdU;
    for (size_t i = 0; i < size / sizeof word; i++)
        memcpy((uint8_t *)memory + i * sizeof word, &word, sizeof word);
    memcpy((uint8_t *)memory + size - size % sizeof word, &word, size % sizeof word);
}

bool is_device_address(uint64_t address)
{
    return range_start && address - range_start < ADDRESS_RANGE;
}

static void explain_host_access(int number, siginfo_t *info, void *context)
{
    (void)context;
    static const char text[] = "CUDA simulator: the host used a device pointer\n";
    if (is_device_address((uintptr_t)info->si_addr) && write(STDERR_FILENO, text, sizeof text - 1))
        abort();
    (void)raise(number);
}

static void reserve_range(void)
{
    void *range =
        mmap(NULL, ADDRESS_RANGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (range == MAP_FAILED)
        fault("there is no room for the device's addresses");
    range_start = next_address = (uintptr_t)range;
    struct sigaction action = {.sa_sigaction = explain_host_access,
                               .sa_flags = (int)(SA_SIGINFO | SA_RESETHAND)};
    sigaction(SIGSEGV, &action, NULL);
}

/* The last that starts at or before the address. */
static allocation *find_allocation(uint64_t address)
{
    static size_t latest;
    if (allocation_count == 0)
        return NULL;
    if (address - allocations[latest].address < allocations[latest].size)
        return &allocations[latest];
    latest = 0;
    for (size_t count = allocation_count; count > 1; count -= count / 2)
        latest += allocations[latest + count / 2].address <= address ? count / 2 : 0;
    return &allocations[latest];
}

uint8_t *find_device_bytes(uint64_t address, size_t size, int device)
{
    const allocation *a = find_allocation(address);
    bool is_inside =
        a && a->bytes && address >= a->address && address - a->address + size <= a->size;
    return is_inside && (device < 0 || a->device < 0 || device == a->device)
               ? a->bytes + (address - a->address)
               : NULL;
}

static uint64_t take_addresses(uint8_t *bytes, size_t size, int device)
{
    uint64_t address = next_address + GAP;
    *APPEND(allocations, allocation_count) = (allocation){address, size, bytes, device};
    next_address = address + (size + 255) / 256 * 256;
    return address;
}

uint64_t place_on_devices(uint8_t *bytes, size_t size)
{
    if (!range_start)
        reserve_range();
    return take_addresses(bytes, size, -1);
}

static cudaError_t allocate_on_device(void **pointer, size_t size)
{
    if (spoil_captures())
        return cudaErrorStreamCaptureUnsupported;
    sim.started_devices |= 1U << current_device;
    if (!range_start)
        reserve_range();
    if (sim.memory_in_use + size > sim.memory_limit ||
        !is_device_address(next_address + size + GAP))
        return cudaErrorMemoryAllocation;
    uint8_t *bytes = reallocate(NULL, size, 1);
    poison(bytes, size);
    uint64_t address = take_addresses(bytes, size, current_device);
    memcpy(pointer, &address, sizeof *pointer);
    sim.memory_in_use += size;
    sim.allocations++;
    return cudaSuccess;
}

static cudaError_t free_on_device(uint64_t address)
{
    allocation *a = find_allocation(address);
    if (!a || a->address != address || !a->bytes)
        fault("cudaFree of %#lx, which is not allocated", address);
    if (spoil_captures())
        return cudaErrorStreamCaptureUnsupported;
    finish_all_streams();
    free(a->bytes);
    a->bytes = NULL;
    sim.memory_in_use -= a->size;
    return cudaSuccess;
}

cudaError_t cudaMalloc(void **devPtr, size_t size)
{
    CALL(allocate_on_device(devPtr, size));
}
cudaError_t cudaFree(void *devPtr)
{
    CALL(devPtr ? free_on_device((uintptr_t)devPtr) : cudaSuccess);
}

static allocation *pinned;
static size_t pinned_count;

static bool is_pinned(const void *pointer)
{
    for (size_t i = 0; i < pinned_count; i++)
        if ((uintptr_t)pointer - pinned[i].address < pinned[i].size)
            return true;
    return false;
}

static cudaError_t allocate_pinned(void **pointer, size_t size)
{
    if (spoil_captures())
        return cudaErrorStreamCaptureUnsupported;
    *pointer = reallocate(NULL, size, 1);
    *APPEND(pinned, pinned_count) =
        (allocation){(uintptr_t)*pointer, size, *pointer, current_device};
    sim.allocations++;
    return cudaSuccess;
}

static cudaError_t free_pinned(void *pointer)
{
    if (spoil_captures())
        return cudaErrorStreamCaptureUnsupported;
    for (size_t i = 0; i < pinned_count; i++) {
        if (pinned[i].bytes == pointer) {
            finish_all_streams();
            free(pointer);
            pinned[i] = pinned[--pinned_count];
            return cudaSuccess;
        }
    }
    fault("cudaFreeHost of %p, which is not pinned", pointer);
}

cudaError_t cudaMallocHost(void **ptr, size_t size)
{
    CALL(allocate_pinned(ptr, size));
}
cudaError_t cudaFreeHost(void *ptr)
{
    CALL(ptr ? free_pinned(ptr) : cudaSuccess);
}

typedef struct copy_job {
    uint8_t *to;
    const uint8_t *from; /* NULL to fill */
    size_t to_pitch, from_pitch, width, height;
    int filling;
    uint8_t staged[];
} copy_job;

static void run_copy(void *argument)
{
    copy_job *job = argument;
    for (size_t y = 0; y < job->height; y++) {
        if (job->from)
            memcpy(job->to + y * job->to_pitch, job->from + y * job->from_pitch, job->width);
        else
            memset(job->to + y * job->to_pitch, job->filling, job->width);
    }
}

static uint8_t *checked_bytes(const void *pointer, size_t size, bool is_on_device)
{
    if (is_device_address((uintptr_t)pointer) != is_on_device)
        fault("a copy takes %p for a %s pointer", pointer, is_on_device ? "device" : "host");
    uint8_t *bytes =
        is_on_device ? find_device_bytes((uintptr_t)pointer, size, -1) : (uint8_t *)pointer;
    if (!bytes)
        fault("a copy of %zu bytes at %p is outside every allocation", size, pointer);
    return bytes;
}

/* A source in pageable memory is read at once. A pinned one is read when the copy runs, and so is
 * any that a graph has captured. */
static cudaError_t queue_copy(void *to, size_t to_pitch, const void *from, size_t from_pitch,
                              size_t width, size_t height, enum cudaMemcpyKind kind,
                              cudaStream_t stream)
{
    if (kind != cudaMemcpyHostToDevice && kind != cudaMemcpyDeviceToHost &&
        kind != cudaMemcpyDeviceToDevice)
        fault("unknown kind of copy %d", (int)kind);
    if (width > to_pitch || width > from_pitch)
        return cudaErrorInvalidPitchValue;
    if (width == 0 || height == 0)
        return cudaSuccess;
    size_t from_size = (height - 1) * from_pitch + width;
    bool is_pageable =
        kind != cudaMemcpyDeviceToDevice && !is_pinned(kind == cudaMemcpyHostToDevice ? from : to);
    bool is_staged = kind == cudaMemcpyHostToDevice && is_pageable && !is_capturing(stream);
    copy_job *job = allocate(1, sizeof *job + (is_staged ? from_size : 0));
    *job = (copy_job){
        checked_bytes(to, (height - 1) * to_pitch + width, kind != cudaMemcpyDeviceToHost),
        checked_bytes(from, from_size, kind != cudaMemcpyHostToDevice),
        to_pitch,
        from_pitch,
        width,
        .height = height};
    if (is_staged)
        job->from = memcpy(job->staged, from, from_size);
    sim.pageable_copies += is_pageable;
    sim.uploaded_bytes += kind == cudaMemcpyHostToDevice ? width * height : 0;
    sim.strided_rows += height > 1 ? height : 0;
    return enqueue(stream, run_copy, job);
}

static cudaError_t copy_now(void *to, const void *from, size_t size, enum cudaMemcpyKind kind)
{
    cudaError_t result = queue_copy(to, size, from, size, size, 1, kind, NULL);
    finish_stream(NULL);
    return result;
}

static cudaError_t queue_fill(void *to, size_t pitch, int value, size_t width, size_t height,
                              cudaStream_t stream)
{
    if (width > pitch)
        return cudaErrorInvalidPitchValue;
    copy_job *job = allocate(1, sizeof *job);
    *job = (copy_job){checked_bytes(to, (height - 1) * pitch + width, true), .to_pitch = pitch,
                      .width = width, .height = height, .filling = value};
    return enqueue(stream, run_copy, job);
}

cudaError_t cudaMemcpy2DAsync(void *dst, size_t dpitch, const void *src, size_t spitch,
                              size_t width, size_t height, enum cudaMemcpyKind kind,
                              cudaStream_t stream)
{
    CALL(queue_copy(dst, dpitch, src, spitch, width, height, kind, stream));
}
cudaError_t cudaMemcpyAsync(void *dst, const void *src, size_t count, enum cudaMemcpyKind kind,
                            cudaStream_t stream)
{
    CALL(queue_copy(dst, count, src, count, count, 1, kind, stream));
}
cudaError_t cudaMemcpy(void *dst, const void *src, size_t count, enum cudaMemcpyKind kind)
{
    CALL(copy_now(dst, src, count, kind));
}
cudaError_t cudaMemsetAsync(void *devPtr, int value, size_t count, cudaStream_t stream)
{
    CALL(queue_fill(devPtr, count, value, count, 1, stream));
}
cudaError_t cudaMemset2DAsync(void *devPtr, size_t pitch, int value, size_t width, size_t height,
                              cudaStream_t stream)
{
    CALL(queue_fill(devPtr, pitch, value, width, height, stream));
}
