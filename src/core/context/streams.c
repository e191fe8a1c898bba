/* Implements afsm_cuda.h. It is here rather than in cuda/, so that a build without CUDA exports the
 * same symbols. */
#include "afsm/afsm_cuda.h"
#include "core/context/backend.h"

static afsm_status require_cuda(afsm_context *context)
{
    if (!context)
        return AFSM_ERROR_ARGUMENT;
    if (context->device.kind != AFSM_DEVICE_CUDA)
        return afsm_fail(context, AFSM_ERROR_UNSUPPORTED,
                         "the context runs on the CPU, not on CUDA");
    return AFSM_OK;
}

afsm_status afsm_cuda_set_stream(afsm_context *context, struct CUstream_st *stream)
{
    TRY(require_cuda(context));
    return context->backend->set_stream(context, stream);
}

afsm_status afsm_cuda_synchronize(afsm_context *context)
{
    TRY(require_cuda(context));
    return context->backend->synchronize(context);
}
