/* The few functions of the driver that the library looks up. A context is its device. */
#include "runtime.h"

#include <cuda.h>

#define MOST_PUSHED 8

struct CUctx_st {
    int device;
};

static struct CUctx_st primary[DEVICE_COUNT] = {{0}, {1}};
static _Thread_local int pushed[MOST_PUSHED];
static _Thread_local int pushed_count;

static CUresult get_device(CUdevice *device, int ordinal)
{
    *device = ordinal;
    return ordinal >= 0 && ordinal < DEVICE_COUNT ? CUDA_SUCCESS : CUDA_ERROR_INVALID_DEVICE;
}

static CUresult retain(CUcontext *context, CUdevice device)
{
    bool works = enter_call();
    if (works) {
        sim.started_devices |= 1U << device;
        *context = &primary[device];
    }
    (void)leave_call(cudaSuccess);
    return works ? CUDA_SUCCESS : CUDA_ERROR_UNKNOWN;
}

static CUresult release(CUdevice device)
{
    return sim.started_devices >> device & 1 ? CUDA_SUCCESS : CUDA_ERROR_INVALID_CONTEXT;
}

static CUresult push(CUcontext context)
{
    if (pushed_count == MOST_PUSHED)
        fault("contexts are pushed, and not popped");
    pushed[pushed_count++] = current_device;
    current_device = context->device;
    return CUDA_SUCCESS;
}

static CUresult pop(CUcontext *context)
{
    if (pushed_count == 0)
        fault("a context is popped that was not pushed");
    *context = &primary[current_device];
    current_device = pushed[--pushed_count];
    return CUDA_SUCCESS;
}

static cudaError_t look_up(const char *name, void **found)
{
    typedef void (*any_function)(void);
    const struct {
        const char *name;
        any_function function;
    } known[] = {{"cuDeviceGet", (any_function)get_device},
                 {"cuDevicePrimaryCtxRetain", (any_function)retain},
                 {"cuDevicePrimaryCtxRelease", (any_function)release},
                 {"cuCtxPushCurrent", (any_function)push},
                 {"cuCtxPopCurrent", (any_function)pop}};
    for (size_t i = 0; i < COUNT_OF(known); i++) {
        if (strcmp(name, known[i].name) == 0) {
            memcpy(found, &known[i].function, sizeof *found);
            return cudaSuccess;
        }
    }
    fault("unknown function of the driver: %s", name);
}

#if CUDART_VERSION >= 12050
cudaError_t cudaGetDriverEntryPointByVersion(
    const char *symbol, void **funcPtr, unsigned cudaVersion, unsigned long long flags,
    enum cudaDriverEntryPointQueryResult *driverStatus) // NOLINT(readability-non-const-parameter)
{
    CALL(flags || driverStatus || cudaVersion > CUDART_VERSION ? cudaErrorInvalidValue
                                                               : look_up(symbol, funcPtr));
}
#else
cudaError_t cudaGetDriverEntryPoint(const char *symbol, void **funcPtr, unsigned long long flags,
                                    enum cudaDriverEntryPointQueryResult *driverStatus)
{
    CALL(flags || driverStatus ? cudaErrorInvalidValue : look_up(symbol, funcPtr));
}
#endif
