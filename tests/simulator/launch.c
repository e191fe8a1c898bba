/* Kernel launches, held to the limits of a real device. */
#include "runtime.h"

#include <stdlib.h>

#define MOST_PARAMETER_BYTES 32764

/* What <<< >>> gives, on its way to the launch. */
static _Thread_local struct {
    dim3 grid, block;
    size_t shared_bytes;
    cudaStream_t stream;
} configuration;

static void run_launch(void *job)
{
    run_kernel(job);
}

static cudaError_t queue_launch(const void *host_function, dim3 grid, dim3 block, void **arguments,
                                size_t shared_bytes, cudaStream_t stream)
{
    function *kernel = find_kernel(host_function);
    if (!kernel)
        return cudaErrorInvalidDeviceFunction;
    uint64_t threads = (uint64_t)block.x * block.y * block.z;
    if (threads == 0 || threads > kernel->most_threads || block.z > 64 || !grid.x || !grid.y ||
        !grid.z || grid.x > INT32_MAX || grid.y > 65535 || grid.z > 65535)
        return cudaErrorInvalidConfiguration;
    if (kernel->shared_bytes + shared_bytes > MOST_SHARED_BYTES ||
        kernel->parameter_bytes > MOST_PARAMETER_BYTES)
        return cudaErrorInvalidValue;
    launch *job = allocate(1, sizeof *job + kernel->parameter_bytes);
    *job = (launch){kernel,
                    current_device,
                    {grid.x, grid.y, grid.z},
                    {block.x, block.y, block.z},
                    (uint32_t)shared_bytes,
                    .parameters = (uint8_t *)(job + 1)};
    for (size_t i = 0; i < kernel->parameter_count; i++)
        memcpy(job->parameters + kernel->parameters[i].address, arguments[i],
               kernel->parameters[i].size);
    return enqueue(stream, run_launch, job);
}

cudaError_t cudaLaunchKernel(const void *func, dim3 gridDim, dim3 blockDim, void **args,
                             size_t sharedMem, cudaStream_t stream)
{
    CALL(queue_launch(func, gridDim, blockDim, args, sharedMem, stream));
}

/* A kernel's handle is its host function. */
cudaError_t __cudaGetKernel(const void **kernel, const void *host_function)
{
    *kernel = host_function;
    return cudaSuccess;
}

cudaError_t __cudaLaunchKernel(const void *kernel, dim3 grid, dim3 block, void **arguments,
                               size_t shared_bytes, cudaStream_t stream)
{
    return cudaLaunchKernel(kernel, grid, block, arguments, shared_bytes, stream);
}

unsigned __cudaPushCallConfiguration(dim3 grid, dim3 block, size_t shared_bytes,
                                     cudaStream_t stream)
{
    configuration.grid = grid;
    configuration.block = block;
    configuration.shared_bytes = shared_bytes;
    configuration.stream = stream;
    return 0;
}

cudaError_t __cudaPopCallConfiguration(dim3 *grid, dim3 *block, size_t *shared_bytes,
                                       cudaStream_t *stream)
{
    *grid = configuration.grid;
    *block = configuration.block;
    *shared_bytes = configuration.shared_bytes;
    *stream = configuration.stream;
    return cudaSuccess;
}

static cudaError_t describe_kernel(struct cudaFuncAttributes *attributes, const function *kernel)
{
    if (!kernel)
        return cudaErrorInvalidDeviceFunction;
    if (sim.has_no_code)
        return cudaErrorNoKernelImageForDevice;
    int version =
        (int)strtol(strstr(kernel->owner->text, ".target sm_") + strlen(".target sm_"), NULL, 10);
    *attributes = (struct cudaFuncAttributes){.sharedSizeBytes = kernel->shared_bytes,
                                              .maxThreadsPerBlock = (int)kernel->most_threads,
                                              .ptxVersion = version,
                                              .binaryVersion = version};
    return cudaSuccess;
}

cudaError_t cudaFuncGetAttributes(struct cudaFuncAttributes *attr, const void *func)
{
    CALL(describe_kernel(attr, find_kernel(func)));
}
