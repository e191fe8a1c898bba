/* The CUDA back end of a build without nvcc. It reports that there are no devices. */
#include "core/context/backend.h"

static uint32_t count_devices(afsm_message *why)
{
    afsm_explain(why, AFSM_ERROR_DEVICE, "this afsm was built without CUDA");
    return 0;
}

const backend afsm_cuda_backend = {.count_devices = count_devices};
