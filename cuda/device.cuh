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
constexpr unsigned BLOCK = 256;
constexpr unsigned TIMED_SPANS = 256;
/* No kernel has more stack: scripts/check-kernels sees to that. */
constexpr size_t MOST_STACK_BYTES = 512;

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

/* What kernels have to tell the host, which reads it only when it waits anyway. */
struct Report {
    unsigned long long receivers, regions, pairs, rays, exact_tests;
    unsigned long long declined_tiles;
    unsigned long long first_bad[FAULT_KINDS]; /* the complement of the first bad number, or 0 */
};

struct Span {
    cudaEvent_t start, end;
    afsm_stage stage;
};

/* A query's working memory, as listed in batch.cuh. */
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
    STAGED_INPUTS, /* one for each of a query's, and so on */
    STAGED_OUTPUTS = STAGED_INPUTS + QUERY_INPUTS,
    WINDOW_SAMPLES = STAGED_OUTPUTS + QUERY_OUTPUTS,
    WINDOW_FRACTIONS,
    VIEW_SAMPLES, /* this and the rest stay when a batch is halved */
    STAGED_DEPTHS,
    STAGED_PIXEL_NORMALS,
    STAGED_LAYERS,
    BATCH_BUFFERS
};

/* Pinned memory that copies to the device start from. It is filled a segment at a time. */
struct UploadRing {
    static constexpr size_t SEGMENTS = 4;
    static constexpr size_t SEGMENT_BYTES = 1 << 20;

    char *bytes;
    cudaEvent_t read[SEGMENTS]; /* after the last copy from each */
    size_t segment, used;
};

/* The runtime's cudaSetDevice cannot go back to a device without starting it. The driver's stack of
 * contexts can. Its functions are looked up, so that nothing links to the driver. */
struct DriverContext {
    CUcontext primary;
    CUdevice device;
    CUresult (*push)(CUcontext);
    CUresult (*pop)(CUcontext *);
    CUresult (*release)(CUdevice);
};

/* Memory that was released while the stream was being captured. */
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
    cudaEvent_t handover;
    buffer report;
    buffer temporary; /* for primitives.cuh */
    buffer batch[BATCH_BUFFERS];
    uint32_t batch_limit;
    KeptMemory *kept;
    /* Stages whose events have not been read yet: a ring. */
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

/* Records a failed call as the context's error. */
afsm_status check(afsm_context *context, cudaError_t error, const char *doing);

afsm_status open_driver(Device &device);
void close_driver(Device &device);

/* Fails, and leaves the capture whole, if the stream is being captured into a graph. */
afsm_status check_not_capturing(Device &device, const char *what);
afsm_status find_capture(Device &device, bool &is_capturing);

/* Makes the context's device current while it lives. */
class DeviceScope
{
  public:
    explicit DeviceScope(afsm_context *context);
    ~DeviceScope();
    afsm_status status;

  private:
    const DriverContext &driver;
};

/* An NVTX range on the host, and a pair of events on the stream. */
class StageScope
{
  public:
    StageScope(Device &device, afsm_stage stage);
    ~StageScope();

  private:
    Device &device;
    Span *span = nullptr;
};

/* Adds the spans that have ended to the statistics. */
afsm_status read_spans(Device &device);

/* Like afsm_reserve, on the device. The first records no error when memory is short. */
afsm_status try_to_reserve(Device &device, buffer &memory, size_t bytes);
afsm_status reserve(Device &device, buffer &memory, size_t bytes);
/* During a capture these keep the memory until release_kept, at the context's end. */
void release(Device &device, buffer &memory);
void release_pinned(Device &device, void *memory);
void release_kept(Device &device);

/* Queues a copy of host memory, which is free again on return. */
afsm_status upload(Device &device, void *to, const void *from, size_t bytes);
afsm_status open_ring(Device &device);
void close_ring(Device &device);
void destroy_event(Device &device, cudaEvent_t event);

/* Queues a copy of rows. Host memory has to stay until the stream has passed it. */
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

/* These point an array that is on the host at a buffer on the device; an input is copied there. */
afsm_status stage_input(Device &device, afsm_array &array, BatchBuffer staged, size_t count);
afsm_status stage_output(Device &device, afsm_output &output, BatchBuffer staged, size_t row_bytes,
                         size_t count);
/* Copies a staged output back. The caller then has to wait. */
afsm_status return_output(Device &device, const afsm_output &to, const afsm_output &staged,
                          size_t count);

/* Waits for the stream, and turns what the kernels found wrong into an error. */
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

/* A grid has one row of blocks, unless the kernel's first argument overloads this: see Group. */
template <typename T> unsigned grid_rows(const T &)
{
    return 1;
}

/* Launches `blocks` in each row, or nothing if that is 0. The error of this launch is its own, not
 * one that the application has left for cudaGetLastError. */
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

/* At least `threads` threads in each row, in blocks of BLOCK. */
#define LAUNCH(device, kernel, threads, ...)                                             \
    launch_blocks(device, #kernel, kernel, (size_t(threads) + BLOCK - 1) / BLOCK, BLOCK, \
                  __VA_ARGS__)

/* For a kernel whose rows each stride over a list of at most `most_threads` threads' work. */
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

/* For a kernel whose threads each keep a sweep_walk in global memory: whole blocks, and no more
 * than are resident at once. */
inline size_t walking_threads(const Device &device, size_t most_threads)
{
    return BLOCK * min_size((most_threads + BLOCK - 1) / BLOCK, device.context->device.threads);
}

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

__device__ inline unsigned take_bit(unsigned &bits)
{
    unsigned place = __ffs(bits) - 1;
    bits &= bits - 1;
    return place;
}

/* Makes room at the end of a list for the lanes that want it, and gives each its place. */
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

/* One atomic for the whole warp. */
__device__ inline void warp_count(unsigned long long *total, unsigned value)
{
    if (!__any_sync(ALL_LANES, value))
        return;
    for (unsigned gap = WARP / 2; gap; gap /= 2)
        value += __shfl_xor_sync(ALL_LANES, value, gap);
    if (lane_number() == 0)
        atomicAdd(total, value);
}

/* Tells the query's callback, if it has one, and fails if that cancels. */
afsm_status report_progress(Device &device, const afsm_query_desc &query, double done);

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
