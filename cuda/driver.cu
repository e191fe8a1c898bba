/* Makes a device current for the duration of a call, without initializing any other device. */
#include "device.cuh"

namespace afsm_gpu
{
namespace
{

/* The CUDA version whose signatures of the driver's functions are requested. */
constexpr unsigned DRIVER_INTERFACE = 12000;

template <typename Function>
afsm_status look_up(afsm_context *context, const char *name, Function &function)
{
    void *found = nullptr;
#if CUDART_VERSION >= 12050
    TRY(check(context,
              cudaGetDriverEntryPointByVersion(name, &found, DRIVER_INTERFACE, cudaEnableDefault,
                                               nullptr),
              name));
#else
    TRY(check(context, cudaGetDriverEntryPoint(name, &found, cudaEnableDefault, nullptr), name));
#endif
    function = reinterpret_cast<Function>(found);
    return found ? AFSM_OK
                 : afsm_fail(context, AFSM_ERROR_DEVICE, "the NVIDIA driver has no %s", name);
}

afsm_status check_driver(afsm_context *context, CUresult result, const char *doing)
{
    /* The runtime numbers its errors as the driver does, so its messages can be used. */
    return result == CUDA_SUCCESS
               ? AFSM_OK
               : afsm_fail(context,
                           result == CUDA_ERROR_OUT_OF_MEMORY ? AFSM_ERROR_MEMORY
                                                              : AFSM_ERROR_DEVICE,
                           "CUDA failed in %s: %s", doing, cudaGetErrorString(cudaError_t(result)));
}

} // namespace

afsm_status open_driver(Device &device)
{
    afsm_context *context = device.context;
    DriverContext &driver = device.driver;
    CUresult (*get)(CUdevice *, int) = nullptr;
    CUresult (*retain)(CUcontext *, CUdevice) = nullptr;
    TRY(look_up(context, "cuDeviceGet", get));
    TRY(look_up(context, "cuDevicePrimaryCtxRetain", retain));
    TRY(look_up(context, "cuDevicePrimaryCtxRelease", driver.release));
    TRY(look_up(context, "cuCtxPushCurrent", driver.push));
    TRY(look_up(context, "cuCtxPopCurrent", driver.pop));
    TRY(check_driver(context, get(&driver.device, int(context->device.index)), "cuDeviceGet"));
    return check_driver(context, retain(&driver.primary, driver.device), "starting the device");
}

void close_driver(Device &device)
{
    (void)check_driver(device.context, device.driver.release(device.driver.device),
                       "cuDevicePrimaryCtxRelease");
}

DeviceScope::DeviceScope(afsm_context *context) : driver(device_of(context).driver)
{
    status = check_driver(context, driver.push(driver.primary), "cuCtxPushCurrent");
}

DeviceScope::~DeviceScope()
{
    /* Popping a context that was just pushed should not fail, and a destructor could not report
     * it. */
    CUcontext popped = nullptr;
    if (status == AFSM_OK)
        (void)driver.pop(&popped);
}

} // namespace afsm_gpu
