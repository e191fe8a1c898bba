/* Devices and errors. There are two devices, so that using the wrong one shows. */
#include "runtime.h"

#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

/* The multiprocessors are a large consumer GPU's, so that grids come out as they would there. */
sim_controls sim = {
    .multiprocessors = 84, .memory_limit = (size_t)8 << 30, .driver_version = CUDART_VERSION};
_Thread_local int current_device;
static _Thread_local cudaError_t last_error;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

_Noreturn void fault(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)fputs("CUDA simulator: ", stderr);
    (void)vfprintf(stderr, format, arguments);
    (void)fputc('\n', stderr);
    va_end(arguments);
    abort();
}

bool enter_call(void)
{
    pthread_mutex_lock(&lock);
    return ++sim.calls != sim.failing_call;
}

cudaError_t leave_call(cudaError_t result)
{
    pthread_mutex_unlock(&lock);
    if (result != cudaSuccess && result != cudaErrorNotReady)
        last_error = result;
    return result;
}

cudaError_t cudaGetLastError(void)
{
    cudaError_t error = last_error;
    last_error = cudaSuccess;
    return error;
}

cudaError_t cudaPeekAtLastError(void)
{
    return last_error;
}

const char *cudaGetErrorName(cudaError_t error)
{
    return cudaGetErrorString(error);
}

const char *cudaGetErrorString(cudaError_t error)
{
    switch (error) {
    case cudaSuccess:
        return "no error";
    case cudaErrorMemoryAllocation:
        return "out of memory";
    case cudaErrorInvalidConfiguration:
        return "invalid configuration argument";
    case cudaErrorInvalidResourceHandle:
        return "invalid resource handle";
    case cudaErrorUnknown:
        return "unknown error";
    default:
        return "invalid argument";
    }
}

static cudaError_t give(int *to, int value)
{
    *to = value;
    return cudaSuccess;
}

static bool is_device(int device)
{
    return device >= 0 && device < DEVICE_COUNT;
}

cudaError_t cudaGetDeviceCount(int *count)
{
    CALL(sim.driver_version < CUDART_VERSION ? cudaErrorInsufficientDriver
                                             : give(count, DEVICE_COUNT));
}
cudaError_t cudaDriverGetVersion(int *driverVersion)
{
    CALL(give(driverVersion, sim.driver_version));
}
cudaError_t cudaGetDevice(int *device)
{
    CALL(give(device, current_device));
}
cudaError_t cudaSetDevice(int device)
{
    CALL(is_device(device) ? (sim.started_devices |= 1U << device, give(&current_device, device))
                           : cudaErrorInvalidDevice);
}

static cudaError_t describe(struct cudaDeviceProp *properties)
{
    *properties = (struct cudaDeviceProp){.name = "PTX simulator (no GPU, and no real times)",
                                          .totalGlobalMem = sim.memory_limit,
                                          .major = 7,
                                          .minor = 5,
                                          .multiProcessorCount = sim.multiprocessors};
    return cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(struct cudaDeviceProp *prop, int device)
{
    CALL(is_device(device) ? describe(prop) : cudaErrorInvalidDevice);
}

cudaError_t cudaDeviceGetAttribute(int *value, enum cudaDeviceAttr attr, int device)
{
    if (attr != cudaDevAttrMaxThreadsPerMultiProcessor)
        fault("unknown device attribute %d", (int)attr);
    CALL(is_device(device) ? give(value, 1024) : cudaErrorInvalidDevice);
}
