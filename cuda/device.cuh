/* The CUDA back end's state, and what its stages use to allocate, launch and time. */
#pragma once

#include "core/query/outputs.h"
#include "core/scene/scene.h"
#include "costs.cuh"

#include <cuda.h>
#include <cuda_runtime_api.h>
#include <type_traits>

struct epipolar_volume;
struct patch_pair;
struct view_job;

namespace afsm_gpu
{

constexpr unsigned WARP = 32;
constexpr unsigned ALL_LANES = 0xffffffffU;
constexpr unsigned BLOCK = 256; /* threads in a block, unless a kernel says otherwise */
constexpr unsigned TIMED_SPANS = 256;
/* The limit on any kernel's stack per thread, which scripts/check-kernels enforces. */
constexpr size_t MOST_STACK_BYTES = 512;

/* The kinds of bad input that kernels can find in device memory. report.cu has their messages. */
enum Fault : unsigned {
    BAD_VERTEX,
    BAD_INDEX,
    BAD_TRANSFORM,
    BAD_INSTANCE,
    BAD_POINT,
    BAD_NORMAL,
    BAD_DEPTH,
    BAD_PIXEL_NORMAL,
    BAD_WEIGHT,
    BAD_REGION,
    FAULT_KINDS
};

/* The kernels' counters and errors. The host reads them only when it has to wait anyway. */
struct Report {
    unsigned long long receivers, regions, pairs, rays, exact_tests;
    unsigned long long declined_tiles;
    /* Per kind, the bitwise complement of the lowest bad index, or 0 if there is none. */
    unsigned long long first_bad[FAULT_KINDS];
};

/* The events around one run of a stage. */
struct Span {
    cudaEvent_t start, end;
    afsm_stage stage;
};

/* The buffers of a query's working memory. Batch, in batch.cuh, describes those from SURVEY to
 * MASKS. */
enum BatchBuffer : unsigned {
    SURVEY,
    SETUP,
    SLOTS,
    COUNTS,
    ENTRIES,
    ROOTS,
    PACKETS,
    WORK_ITEMS,
    PAIR_JOBS,
    FANS,
    ANGLE_TABLES,
    CUT_TILES,
    DOUBTS,
    LONE_POINTS,
    MASKS,
    DIMMING,
    LIFTED_POINTS,
    STAGED_INPUTS, /* the first of QUERY_INPUTS buffers for copies of host arrays */
    STAGED_OUTPUTS = STAGED_INPUTS + QUERY_INPUTS,
    WINDOW_SAMPLES = STAGED_OUTPUTS + QUERY_OUTPUTS,
    WINDOW_FRACTIONS,
    VIEW_SAMPLES, /* this buffer and the rest are kept when a batch is halved */
    STAGED_DEPTHS,
    STAGED_PIXEL_NORMALS,
    STAGED_LAYERS,
    BATCH_BUFFERS
};

/* A ring of pinned memory that uploads are staged in, so that they need not wait. It is filled a
 * segment at a time. */
struct UploadRing {
    static constexpr size_t SEGMENTS = 4;
    static constexpr size_t SEGMENT_BYTES = 1 << 20;

    char *bytes;
    cudaEvent_t read[SEGMENTS]; /* recorded after the last copy from each segment */
    size_t segment, used;       /* the segment being filled, and the bytes used in it */
};

/* The device's primary context, and the driver functions that make it current. cudaSetDevice could
 * not restore the caller's device without initializing that one, but the driver's stack of contexts
 * can. The functions are looked up at run time, so that nothing links to the driver. */
struct DriverContext {
    CUcontext primary;
    CUdevice device;
    CUresult (*push)(CUcontext);
    CUresult (*pop)(CUcontext *);
    CUresult (*release)(CUdevice);
};

/* A list of the memory that was released during a stream capture, and may still be used by a
 * graph. */
struct KeptMemory {
    KeptMemory *next;
    void *memory;
    bool is_pinned;
};

struct Device {
    DriverContext driver;
    UploadRing ring;
    afsm_context *context;
    cudaStream_t stream;
    cudaEvent_t handover; /* orders a new stream after the old one */
    buffer report;
    buffer temporary; /* scratch memory for primitives.cuh and for single kernels */
    buffer batch[BATCH_BUFFERS];
    uint32_t batch_limit; /* the most points in a batch, once memory has run short; otherwise 0 */
    KeptMemory *kept;
    /* A ring of the spans that have not been read yet. span_count <= TIMED_SPANS. */
    Span spans[TIMED_SPANS];
    unsigned oldest_span, span_count;
};

inline Device &device_of(afsm_context *context)
{
    return *static_cast<Device *>(context->backend_state);
}

template <typename T> T *as(const buffer &memory)
{
    return static_cast<T *>(memory.data);
}

/* Converts a CUDA error to a status, and records it as the context's message. `doing` names the
 * call. */
afsm_status check(afsm_context *context, cudaError_t error, const char *doing);

afsm_status open_driver(Device &device);
void close_driver(Device &device);

/* Fails if the stream is being captured into a graph, without invalidating the capture. `what`
 * completes the message "a stream that is being captured cannot ...". */
afsm_status check_not_capturing(Device &device, const char *what);
afsm_status find_capture(Device &device, bool &is_capturing);

/* Makes the context's device current for the lifetime of this object. Check `status` first. */
class DeviceScope
{
  public:
    explicit DeviceScope(afsm_context *context);
    ~DeviceScope();
    afsm_status status;

  private:
    const DriverContext &driver;
};

/* Marks and times a stage for the lifetime of this object, with an NVTX range on the host and a
 * pair of events on the stream. */
class StageScope
{
  public:
    StageScope(Device &device, afsm_stage stage);
    ~StageScope();

  private:
    Device &device;
    Span *span = nullptr;
};

/* Adds the times of the spans that have ended to the statistics, without waiting for the others. */
afsm_status read_spans(Device &device);

/* The device's afsm_reserve. When memory is short, try_to_reserve returns AFSM_ERROR_MEMORY without
 * recording a message. */
afsm_status try_to_reserve(Device &device, buffer &memory, size_t bytes);
afsm_status reserve(Device &device, buffer &memory, size_t bytes);
/* During a stream capture, these two keep the memory until the context closes and calls
 * release_kept. */
void release(Device &device, buffer &memory);
void release_pinned(Device &device, void *memory);
void release_kept(Device &device);

/* Queues a copy from host memory. The caller may reuse that memory as soon as this returns. */
afsm_status upload(Device &device, void *to, const void *from, size_t bytes);
afsm_status open_ring(Device &device);
void close_ring(Device &device);
void destroy_event(Device &device, cudaEvent_t event);

/* Queues a copy of strided rows. Host memory must stay valid until the stream has made the copy. */
afsm_status copy_strided(Device &device, void *to, size_t to_stride, const void *from,
                         size_t from_stride, size_t row_bytes, size_t rows, cudaMemcpyKind kind);
afsm_status fill_rows(Device &device, void *memory, size_t stride, int value, size_t row_bytes,
                      size_t rows);
afsm_status fill_bytes(Device &device, void *memory, int value, size_t bytes);

inline size_t row_bytes(const afsm_array &array)
{
    return array.format == AFSM_FORMAT_FLOAT64 ? 3 * sizeof(double) : 3 * sizeof(float);
}

template <typename Rows> bool is_on_host(const Rows &rows)
{
    return rows.data && rows.memory == AFSM_MEMORY_HOST;
}

/* If an array is on the host, these redirect it to the device buffer `staged`. An input's rows are
 * copied there. */
afsm_status stage_input(Device &device, afsm_array &array, BatchBuffer staged, size_t count);
afsm_status stage_output(Device &device, afsm_output &output, BatchBuffer staged, size_t row_bytes,
                         size_t count);
/* Queues the copy of a staged output back to the host. The caller must then wait for the stream. */
afsm_status return_output(Device &device, const afsm_output &to, const afsm_output &staged,
                          size_t count);

/* Waits for the stream, and returns an error if any kernel has reported bad input. */
afsm_status finish(Device &device);
afsm_status collect_stats(afsm_context *context);

/* Queues a call's work, and waits for it if the call has an array on the host. */
template <typename Queue>
afsm_status run_and_wait_if(Device &device, bool has_host_array, Queue queue)
{
    if (!has_host_array)
        return queue();
    TRY(check_not_capturing(device, "wait for an array on the host"));
    afsm_status status = queue();
    /* Even after a failure, no copy may outlive the caller's arrays. */
    if (status != AFSM_OK)
        (void)cudaStreamSynchronize(device.stream);
    return status == AFSM_OK ? finish(device) : status;
}

/* A grid has one row of blocks, unless this is overloaded for the kernel's first argument, as it is
 * for Group. */
template <typename T> unsigned grid_rows(const T &)
{
    return 1;
}

/* Launches `blocks` thread blocks in each row, or nothing if that is 0. It calls cudaLaunchKernel,
 * which returns this launch's own error, and not one that the application has left for
 * cudaGetLastError. */
template <typename First, typename... Rest>
afsm_status launch_blocks(Device &device, const char *name, void (*kernel)(First, Rest...),
                          size_t blocks, unsigned threads, const std::common_type_t<First> &first,
                          const std::common_type_t<Rest> &...rest)
{
    const void *pointers[] = {&first, &rest...};
    if (blocks == 0)
        return AFSM_OK;
    return check(device.context,
                 cudaLaunchKernel(reinterpret_cast<const void *>(kernel),
                                  dim3(static_cast<unsigned>(blocks), grid_rows(first)),
                                  dim3(threads), const_cast<void **>(pointers), 0, device.stream),
                 name);
}

/* Launches at least `threads` threads in each row, in blocks of BLOCK. */
#define LAUNCH(device, kernel, threads, ...)                                             \
    launch_blocks(device, #kernel, kernel, (size_t(threads) + BLOCK - 1) / BLOCK, BLOCK, \
                  __VA_ARGS__)

/* Launches a kernel with a grid-stride loop, in blocks of `threads`. Each row gets its share of the
 * device, but no more blocks than `most_threads` needs. */
#define LAUNCH_STRIDING(device, kernel, threads, most_threads, first, ...)                   \
    launch_blocks(device, #kernel, kernel,                                                   \
                  striding_blocks(device, threads, most_threads, grid_rows(first)), threads, \
                  first, ##__VA_ARGS__)

inline size_t striding_blocks(const Device &device, unsigned threads, size_t most_threads,
                              unsigned rows)
{
    size_t filling = size_t(device.context->device.threads) * THREADS_PER_MULTIPROCESSOR / rows;
    return (min_size(most_threads, filling) + threads - 1) / threads;
}

/* The number of threads for a kernel that needs a sweep_walk in global memory for each. It is whole
 * blocks, and at most one block per multiprocessor. */
inline size_t walking_threads(const Device &device, size_t most_threads)
{
    return BLOCK * min_size((most_threads + BLOCK - 1) / BLOCK, device.context->device.threads);
}

/* A thread's index within its row of the grid. */
__device__ inline unsigned thread_number()
{
    return blockIdx.x * blockDim.x + threadIdx.x;
}
__device__ inline unsigned thread_count()
{
    return gridDim.x * blockDim.x;
}
__device__ inline unsigned lane_number()
{
    return threadIdx.x % WARP;
}

/* How many of the lanes in a ballot come before this one. */
__device__ inline unsigned rank_in(unsigned lanes)
{
    return __popc(lanes & ((1U << lane_number()) - 1));
}

/* Clears the lowest set bit, and returns its index. */
__device__ inline unsigned take_bit(unsigned &bits)
{
    unsigned place = __ffs(bits) - 1;
    bits &= bits - 1;
    return place;
}

/* Reserves an element at the end of a list for each lane that wants one, with one atomic for the
 * warp. Returns this lane's index in the list. */
__device__ inline uint32_t warp_append(uint32_t *length, bool is_wanted)
{
    unsigned lanes = __ballot_sync(ALL_LANES, is_wanted);
    uint32_t first = lanes && lane_number() == 0 ? atomicAdd(length, __popc(lanes)) : 0;
    return __shfl_sync(ALL_LANES, first, 0) + rank_in(lanes);
}

/* Keeps the lowest-numbered bad item of each kind. */
__device__ inline void report_fault(Report *report, Fault kind, size_t item)
{
    atomicMax(&report->first_bad[kind], ~static_cast<unsigned long long>(item));
}

/* Adds all lanes' values to a counter, with one atomic for the warp. */
__device__ inline void warp_count(unsigned long long *total, unsigned value)
{
    if (!__any_sync(ALL_LANES, value))
        return;
    for (unsigned gap = WARP / 2; gap; gap /= 2)
        value += __shfl_xor_sync(ALL_LANES, value, gap);
    if (lane_number() == 0)
        atomicAdd(total, value);
}

/* If the query has a progress callback, this waits for the device and calls it. Fails if the
 * callback cancels. */
afsm_status report_progress(Device &device, const afsm_query_desc &query, double done);

/* The back end's functions, which core/context/backend.h describes. */
afsm_status store_mesh(afsm_mesh *mesh, const afsm_array *vertices, const afsm_array *indices);
void release_mesh(afsm_mesh *mesh);
afsm_status build_bvh(triangle_set *set);
void release_bvh(triangle_set *set);
afsm_status fit_instances(afsm_context *context, const instance_tree *tree);
afsm_status prepare_light(afsm_light *light, plane_tables *tables, bool fills);
void release_light(afsm_light *light);
afsm_status run_query(afsm_scene *scene, afsm_light *light, const afsm_query_desc *query);
afsm_status query_view(afsm_scene *scene, const view_job *job);
afsm_status build_volume(afsm_volume *volume, afsm_scene *scene, uint32_t caster_mask);
afsm_status query_volume(afsm_volume *volume, const afsm_volume_query_desc *query);
afsm_status query_patches(afsm_scene *scene, afsm_light *light, const afsm_query_desc *query,
                          const patch_pair *pair);
afsm_status build_items(afsm_items *items);
afsm_status make_item_tables(afsm_items *items);
afsm_status count_regions(afsm_items *items, const afsm_region *regions, uint32_t count,
                          double *results);

} // namespace afsm_gpu
