#include "render/interop.h"

#include <stdlib.h>

#ifdef AFSM_HAS_CUDA
#include <cuda_gl_interop.h>

static void unshare(interop *e)
{
    for (int i = 0; i < ARRAY_COUNT; i++)
        if (e->resources[i] && cudaGraphicsUnregisterResource(e->resources[i]) != cudaSuccess)
            tell("warning: CUDA did not let go of an OpenGL buffer");
}

/* Refused on hybrid laptops and under WSL, where OpenGL runs on another device. */
static bool share(interop *e, int device)
{
    int devices[16];
    unsigned count = 0;
    bool is_shared = false;
    if (cudaGLGetDevices(&count, devices, COUNT_OF(devices), cudaGLDeviceListAll) == cudaSuccess)
        for (unsigned i = 0; i < count && i < COUNT_OF(devices); i++)
            is_shared |= devices[i] == device;
    is_shared = is_shared && cudaSetDevice(device) == cudaSuccess;
    for (int i = 0; i < ARRAY_COUNT && is_shared; i++) {
        cudaGraphicsResource_t resource = NULL;
        glCreateBuffers(1, &e->buffers[i]);
        glNamedBufferData(e->buffers[i], (GLsizeiptr)(e->capacity * 4 * sizeof(float)), NULL,
                          GL_STREAM_COPY);
        is_shared = cudaGraphicsGLRegisterBuffer(&resource, e->buffers[i],
                                                 cudaGraphicsRegisterFlagsNone) == cudaSuccess;
        e->resources[i] = resource;
    }
    (void)cudaGetLastError();
    return is_shared;
}

/* Mapping orders OpenGL's work and that of the default stream, which the library is on. */
static bool set_mapped(interop *e, bool is_mapped, problem *why)
{
    cudaGraphicsResource_t *resources = (cudaGraphicsResource_t *)e->resources;
    cudaError_t error = is_mapped ? cudaGraphicsMapResources(ARRAY_COUNT, resources, NULL)
                                  : cudaGraphicsUnmapResources(ARRAY_COUNT, resources, NULL);
    for (int i = 0; i < ARRAY_COUNT && is_mapped && error == cudaSuccess; i++) {
        size_t size = 0;
        error = cudaGraphicsResourceGetMappedPointer((void **)&e->arrays[i], &size, resources[i]);
    }
    return error == cudaSuccess ||
           FAIL(why, "CUDA cannot use OpenGL's buffers: %s", cudaGetErrorString(error));
}
#else
#define unshare(e) (void)(e)
#define share(e, device) false
#define set_mapped(e, is_mapped, why) FAIL(why, "this afsm was built without CUDA")
#endif

void interop_free(interop *e)
{
    unshare(e);
    glDeleteBuffers(ARRAY_COUNT, e->buffers);
    for (int i = 0; i < ARRAY_COUNT && e->memory == AFSM_MEMORY_HOST; i++)
        free(e->arrays[i]);
    *e = (interop){0};
}

void interop_reserve(interop *e, afsm_context *context, size_t pixels)
{
    if (pixels <= e->capacity)
        return;
    interop_free(e);
    e->capacity = pixels;
    afsm_device_info device = afsm_device_info_default();
    if (afsm_context_device(context, &device) == AFSM_OK && device.kind == AFSM_DEVICE_CUDA &&
        share(e, (int)device.index)) {
        e->memory = AFSM_MEMORY_DEVICE;
        return;
    }
    interop_free(e);
    e->capacity = pixels;
    for (int i = 0; i < ARRAY_COUNT; i++)
        e->arrays[i] = allocate(pixels, 4 * sizeof(float));
}

/* With a buffer bound, OpenGL takes this as an offset into it. */
static float *pixel_data(const interop *e, int array)
{
    return e->memory == AFSM_MEMORY_HOST ? e->arrays[array] : NULL;
}

void interop_read_samples(const interop *e, int first_row, int width, int rows, bool has_shading)
{
    for (int i = POSITION_ARRAY; i <= (has_shading ? SHADING_ARRAY : NORMAL_ARRAY); i++) {
        glBindBuffer(GL_PIXEL_PACK_BUFFER, e->buffers[i]);
        glReadBuffer(GL_COLOR_ATTACHMENT0 + (GLenum)i);
        glReadPixels(0, first_row, width, rows, GL_RGBA, GL_FLOAT, pixel_data(e, i));
    }
    glBindBuffer(GL_PIXEL_PACK_BUFFER, 0);
}

bool interop_open(interop *e, problem *why)
{
    return e->memory == AFSM_MEMORY_HOST || set_mapped(e, true, why);
}
bool interop_close(interop *e, problem *why)
{
    return e->memory == AFSM_MEMORY_HOST || set_mapped(e, false, why);
}

void interop_open_on_host(const interop *e, size_t pixels, float **arrays)
{
    for (int i = 0; i < ARRAY_COUNT; i++) {
        arrays[i] =
            e->memory == AFSM_MEMORY_HOST ? e->arrays[i] : allocate(pixels, 4 * sizeof(float));
        if (e->memory == AFSM_MEMORY_DEVICE && i != RESULT_ARRAY)
            glGetNamedBufferSubData(e->buffers[i], 0, (GLsizeiptr)(pixels * 4 * sizeof(float)),
                                    arrays[i]);
    }
}

void interop_close_on_host(const interop *e, size_t pixels, float **arrays)
{
    if (e->memory == AFSM_MEMORY_HOST)
        return;
    glNamedBufferSubData(e->buffers[RESULT_ARRAY], 0, (GLsizeiptr)(pixels * sizeof(float)),
                         arrays[RESULT_ARRAY]);
    for (int i = 0; i < ARRAY_COUNT; i++)
        free(arrays[i]);
}

void interop_write_results(const interop *e, GLuint texture, GLenum format, int first_row,
                           int width, int rows)
{
    glBindBuffer(GL_PIXEL_UNPACK_BUFFER, e->buffers[RESULT_ARRAY]);
    glTextureSubImage2D(texture, 0, 0, first_row, width, rows, format, GL_FLOAT,
                        pixel_data(e, RESULT_ARRAY));
    glBindBuffer(GL_PIXEL_UNPACK_BUFFER, 0);
}
