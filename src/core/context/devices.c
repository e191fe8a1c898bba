/* Finds the back end for a kind of device, and lists and describes its devices. */
#include "core/context/backend.h"
#include "core/context/checks.h"

const backend *afsm_find_backend(afsm_device_kind kind, afsm_message *why)
{
    if (kind == AFSM_DEVICE_CPU)
        return &afsm_cpu_backend;
    if (kind == AFSM_DEVICE_CUDA)
        return &afsm_cuda_backend;
    afsm_explain(why, AFSM_ERROR_ARGUMENT, "device kind %d is neither CPU nor CUDA", (int)kind);
    return NULL;
}

uint32_t afsm_device_count(afsm_device_kind kind, afsm_message *why)
{
    if (why)
        why->text[0] = '\0';
    const backend *found = afsm_find_backend(kind, why);
    return found ? found->count_devices(why) : 0;
}

afsm_status afsm_device_describe(afsm_device_kind kind, uint32_t index, afsm_device_info *info,
                                 afsm_message *why)
{
    uint32_t count = afsm_device_count(kind, why);
    if (count == 0)
        return AFSM_ERROR_DEVICE;
    if (index >= count)
        return afsm_explain(why, AFSM_ERROR_DEVICE,
                            "there is no device %u: the last of its kind is %u", index, count - 1);
    afsm_device_info ours = afsm_device_info_default();
    ours.kind = kind;
    ours.index = index;
    TRY(afsm_find_backend(kind, why)->describe_device(index, &ours, why));
    return afsm_write_descriptor(info, &ours, sizeof ours, "afsm_device_info", why);
}
