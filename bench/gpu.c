#include "gpu.h"

/* Only afsm-bench-sim has this. */
__attribute__((weak)) uint64_t sim_instructions(void);

bool gpu_is_simulated(void)
{
    return sim_instructions != NULL;
}

uint64_t gpu_instructions(void)
{
    return sim_instructions ? sim_instructions() : 0;
}

bool is_on_gpu(afsm_context *context)
{
    afsm_device_info info = afsm_device_info_default();
    return afsm_context_device(context, &info) == AFSM_OK && info.kind == AFSM_DEVICE_CUDA;
}

#ifdef AFSM_HAS_CUDA
#include <cuda_profiler_api.h>
#include <cuda_runtime_api.h>

bool gpu_succeeded(unsigned error, problem *why)
{
    return error == cudaSuccess ||
           FAIL(why, "CUDA failed: %s", cudaGetErrorString((cudaError_t)error));
}

bool gpu_copy(const void *data, size_t size, void **copy, problem *why)
{
    return gpu_succeeded(cudaMalloc(copy, size), why) &&
           gpu_succeeded(cudaMemcpy(*copy, data, size, cudaMemcpyHostToDevice), why);
}

static bool take_array(afsm_array *array, size_t count, problem *why)
{
    void *copy = NULL;
    bool is_taken = gpu_copy(array->data, count * 3 * sizeof(float), &copy, why);
    *array = (afsm_array){copy, .memory = AFSM_MEMORY_DEVICE};
    return is_taken;
}

bool gpu_take_query(afsm_context *context, afsm_query_desc *query, size_t mask_bytes, problem *why)
{
    afsm_device_info info = afsm_device_info_default();
    if (afsm_context_device(context, &info) != AFSM_OK || info.kind != AFSM_DEVICE_CUDA)
        return true;
    query->masks = (afsm_output){.memory = AFSM_MEMORY_DEVICE};
    return gpu_succeeded(cudaSetDevice((int)info.index), why) &&
           take_array(&query->points, query->point_count, why) &&
           take_array(&query->normals, query->point_count, why) &&
           gpu_succeeded(cudaMalloc(&query->masks.data, query->point_count * mask_bytes), why);
}

bool gpu_return_query(const afsm_query_desc *query, void *masks, size_t mask_bytes, problem *why)
{
    return query->masks.memory != AFSM_MEMORY_DEVICE ||
           (gpu_succeeded(cudaMemcpy(masks, query->masks.data, query->point_count * mask_bytes,
                                     cudaMemcpyDeviceToHost),
                          why) &&
            gpu_succeeded(cudaFree(query->masks.data), why) &&
            gpu_succeeded(cudaFree((void *)query->points.data), why) &&
            gpu_succeeded(cudaFree((void *)query->normals.data), why));
}

bool gpu_profile(afsm_context *context, bool is_on, problem *why)
{
    return !is_on_gpu(context) ||
           gpu_succeeded(is_on ? cudaProfilerStart() : cudaProfilerStop(), why);
}
#else
/* Without CUDA every context is a CPU's. */
#pragma GCC diagnostic ignored "-Wunused-parameter"
// NOLINTBEGIN(misc-unused-parameters)
bool gpu_take_query(afsm_context *context, afsm_query_desc *query, size_t mask_bytes, problem *why)
{
    return true;
}
bool gpu_return_query(const afsm_query_desc *query, void *masks, size_t mask_bytes, problem *why)
{
    return true;
}
bool gpu_profile(afsm_context *context, bool is_on, problem *why)
{
    return true;
}
// NOLINTEND(misc-unused-parameters)
#endif
