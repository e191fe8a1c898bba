/* For a build without CUDA, where no context is on a GPU, and so none of these is reached. */
#include "gpu.hpp"

namespace afsm_python::gpu
{

afsm_status create_stream(afsm_context *, CUstream_st **)
{
    return AFSM_ERROR_UNSUPPORTED;
}
void destroy_stream(afsm_context *, CUstream_st *) {}
afsm_status allocate(afsm_context *, size_t, void **)
{
    return AFSM_ERROR_UNSUPPORTED;
}
void release(afsm_context *, void *) {}
afsm_status download(afsm_context *, void *, const void *, size_t)
{
    return AFSM_ERROR_UNSUPPORTED;
}
afsm_status mark(afsm_context *, CUevent_st **)
{
    return AFSM_ERROR_UNSUPPORTED;
}
bool retire(afsm_context *, CUevent_st *, bool)
{
    return true;
}

} // namespace afsm_python::gpu
