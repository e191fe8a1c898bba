/* Takes view samples from OpenGL to the library, and results back. With CUDA on OpenGL's own
 * device they stay there, in shared buffers; otherwise they are copied through the host. */
#ifndef AFSM_RENDER_INTEROP_H
#define AFSM_RENDER_INTEROP_H

#include "afsm/afsm.h"
#include "render/gl.h"

/* Each has up to 4 floats a pixel. */
enum {
    POSITION_ARRAY,
    NORMAL_ARRAY,
    SHADING_ARRAY,
    RESULT_ARRAY,
    ARRAY_COUNT
};

typedef struct interop {
    size_t capacity; /* pixels */
    afsm_memory memory;
    float *arrays[ARRAY_COUNT]; /* on the device, only while open */
    GLuint buffers[ARRAY_COUNT];
    void *resources[ARRAY_COUNT];
} interop;

void interop_reserve(interop *e, afsm_context *context, size_t pixels);
void interop_free(interop *e);

/* Takes rows of the three attachments of the framebuffer in use. */
void interop_read_samples(const interop *e, int first_row, int width, int rows, bool has_shading);

/* The library may use the arrays between these. */
bool interop_open(interop *e, problem *why);
bool interop_close(interop *e, problem *why);

/* Likewise for the CPU, whatever the device. These give a result of one float a pixel. */
void interop_open_on_host(const interop *e, size_t pixels, float **arrays);
void interop_close_on_host(const interop *e, size_t pixels, float **arrays);

/* `format` names the floats of a pixel. */
void interop_write_results(const interop *e, GLuint texture, GLenum format, int first_row,
                           int width, int rows);

#endif
