/* OpenGL interop, for buffers. A mapped buffer is a copy in device memory, which goes back when it
 * is unmapped. With AFSM_SIM_NO_INTEROP set, OpenGL seems to run on another device. */
#include "runtime.h"

#include <cuda_gl_interop.h>
#include <dlfcn.h>
#include <stdlib.h>

struct cudaGraphicsResource {
    GLuint buffer;
    size_t size;
    void *mapped;
};

/* Looked up, so that programs without OpenGL can link the simulator. */
static void *gl_function(const char *name)
{
    void *found = dlsym(RTLD_DEFAULT, name);
    if (!found)
        fault("interop needs OpenGL's %s", name);
    return found;
}

cudaError_t cudaGLGetDevices(unsigned *pCudaDeviceCount, int *pCudaDevices,
                             unsigned cudaDeviceCount, enum cudaGLDeviceList deviceList)
{
    *pCudaDeviceCount = cudaDeviceCount > 0 && deviceList == cudaGLDeviceListAll;
    *pCudaDevices = 0;
    CALL(getenv("AFSM_SIM_NO_INTEROP") ? cudaErrorNoDevice : cudaSuccess);
}

cudaError_t cudaGraphicsGLRegisterBuffer(struct cudaGraphicsResource **resource, GLuint buffer,
                                         unsigned flags)
{
    GLint size = 0;
    ((PFNGLGETNAMEDBUFFERPARAMETERIVPROC)gl_function("glGetNamedBufferParameteriv"))(
        buffer, GL_BUFFER_SIZE, &size);
    *resource = allocate(1, sizeof **resource);
    **resource = (struct cudaGraphicsResource){buffer, (size_t)size, NULL};
    CALL(size > 0 && flags == 0 ? cudaSuccess : cudaErrorInvalidValue);
}

cudaError_t cudaGraphicsUnregisterResource(cudaGraphicsResource_t resource)
{
    if (resource->mapped)
        fault("a buffer is unregistered while it is mapped");
    CALL((free(resource), cudaSuccess));
}

cudaError_t cudaGraphicsMapResources(int count, cudaGraphicsResource_t *resources,
                                     cudaStream_t stream)
{
    (void)stream;
    for (int i = 0; i < count; i++) {
        cudaGraphicsResource_t r = resources[i];
        if (r->mapped || cudaMalloc(&r->mapped, r->size) != cudaSuccess)
            return cudaErrorUnknown;
        ((PFNGLGETNAMEDBUFFERSUBDATAPROC)gl_function("glGetNamedBufferSubData"))(
            r->buffer, 0, (GLsizeiptr)r->size,
            find_device_bytes((uintptr_t)r->mapped, r->size, -1));
    }
    return cudaSuccess;
}

cudaError_t cudaGraphicsResourceGetMappedPointer(void **devPtr, size_t *size,
                                                 cudaGraphicsResource_t resource)
{
    *devPtr = resource->mapped;
    *size = resource->size;
    CALL(resource->mapped ? cudaSuccess : cudaErrorNotMapped);
}

/* Only the given stream's work is sure to be in what OpenGL gets back. */
cudaError_t cudaGraphicsUnmapResources(int count, cudaGraphicsResource_t *resources,
                                       cudaStream_t stream)
{
    cudaError_t error = cudaStreamSynchronize(stream);
    for (int i = 0; i < count && error == cudaSuccess; i++) {
        cudaGraphicsResource_t r = resources[i];
        if (!r->mapped)
            return cudaErrorNotMapped;
        ((PFNGLNAMEDBUFFERSUBDATAPROC)gl_function("glNamedBufferSubData"))(
            r->buffer, 0, (GLsizeiptr)r->size,
            find_device_bytes((uintptr_t)r->mapped, r->size, -1));
    }
    for (int i = 0; i < count && error == cudaSuccess; i++) {
        error = cudaFree(resources[i]->mapped);
        resources[i]->mapped = NULL;
    }
    return error;
}
