#include "gpu.h"

#ifdef AFSM_HAS_CUDA
#include <cuda_profiler_api.h>
#include <cuda_runtime_api.h>

static bool is_done(cudaError_t error, problem *why)
{
    return error == cudaSuccess || FAIL(why, "CUDA failed: %s", cudaGetErrorString(error));
}

static bool take_array(afsm_array *array, size_t count, problem *why)
{
    void *copy = NULL;
    size_t size = count * 3 * sizeof(float);
    bool is_taken = is_done(cudaMalloc(&copy, size), why) &&
                    is_done(cudaMemcpy(copy, array->data, size, cudaMemcpyHostToDevice), why);
    *array = (afsm_array){copy, .memory = AFSM_MEMORY_DEVICE};
    return is_taken;
}

bool gpu_take_query(afsm_context *context, afsm_query_desc *query, size_t mask_bytes, problem *why)
{
    afsm_device_info info = afsm_device_info_default();
    if (afsm_context_device(context, &info) != AFSM_OK || info.kind != AFSM_DEVICE_CUDA)
        return true;
    query->masks = (afsm_output){.memory = AFSM_MEMORY_DEVICE};
    return is_done(cudaSetDevice((int)info.index), why) &&
           take_array(&query->points, query->point_count, why) &&
           take_array(&query->normals, query->point_count, why) &&
           is_done(cudaMalloc(&query->masks.data, query->point_count * mask_bytes), why);
}

bool gpu_return_query(const afsm_query_desc *query, void *masks, size_t mask_bytes, problem *why)
{
    return query->masks.memory != AFSM_MEMORY_DEVICE ||
           (is_done(cudaMemcpy(masks, query->masks.data, query->point_count * mask_bytes,
                               cudaMemcpyDeviceToHost),
                    why) &&
            is_done(cudaFree(query->masks.data), why) &&
            is_done(cudaFree((void *)query->points.data), why) &&
            is_done(cudaFree((void *)query->normals.data), why));
}

bool gpu_profile(afsm_context *context, bool is_on, problem *why)
{
    afsm_device_info info = afsm_device_info_default();
    return afsm_context_device(context, &info) != AFSM_OK || info.kind != AFSM_DEVICE_CUDA ||
           is_done(is_on ? cudaProfilerStart() : cudaProfilerStop(), why);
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
