#include "render/headless.h"
#include "render/gl.h"

#define EGL_NO_X11
#include <EGL/egl.h>
#include <EGL/eglext.h>

#define MAX_DEVICES 16

static bool try_display(headless_gl *gl, EGLDisplay display)
{
    const EGLint attributes[] = {EGL_CONTEXT_MAJOR_VERSION,
                                 4,
                                 EGL_CONTEXT_MINOR_VERSION,
                                 5,
                                 EGL_CONTEXT_OPENGL_PROFILE_MASK,
                                 EGL_CONTEXT_OPENGL_CORE_PROFILE_BIT,
                                 EGL_NONE};
    if (display == EGL_NO_DISPLAY || !eglInitialize(display, NULL, NULL))
        return false;
    gl->display = display;
    if (eglBindAPI(EGL_OPENGL_API))
        gl->context = eglCreateContext(display, EGL_NO_CONFIG_KHR, EGL_NO_CONTEXT, attributes);
    if (gl->context && eglMakeCurrent(display, EGL_NO_SURFACE, EGL_NO_SURFACE, gl->context))
        return true;
    headless_close(gl);
    return false;
}

/* Moves the context's CUDA device to the front, so that view samples need not leave it. */
static void prefer_device(EGLDeviceEXT *devices, EGLint count, afsm_context *context)
{
    PFNEGLQUERYDEVICEATTRIBEXTPROC query =
        (PFNEGLQUERYDEVICEATTRIBEXTPROC)eglGetProcAddress("eglQueryDeviceAttribEXT");
    afsm_device_info wanted = afsm_device_info_default();
    if (!query || afsm_context_device(context, &wanted) != AFSM_OK ||
        wanted.kind != AFSM_DEVICE_CUDA)
        return;
    for (EGLint i = 1; i < count; i++) {
        EGLAttrib index = -1;
        if (query(devices[i], EGL_CUDA_DEVICE_NV, &index) && index == (EGLAttrib)wanted.index) {
            EGLDeviceEXT first = devices[0];
            devices[0] = devices[i];
            devices[i] = first;
            return;
        }
    }
}

bool headless_open(headless_gl *gl, afsm_context *context, problem *why)
{
    /* Devices come first, because only they find NVIDIA's driver; Mesa lists its software last. */
    *gl = (headless_gl){0};
    EGLDeviceEXT devices[MAX_DEVICES];
    EGLint count = 0;
    PFNEGLQUERYDEVICESEXTPROC query =
        (PFNEGLQUERYDEVICESEXTPROC)eglGetProcAddress("eglQueryDevicesEXT");
    if (!query || !query(MAX_DEVICES, devices, &count))
        count = 0;
    prefer_device(devices, count, context);
    for (EGLint i = 0; i < count; i++)
        if (try_display(gl, eglGetPlatformDisplay(EGL_PLATFORM_DEVICE_EXT, devices[i], NULL)))
            return gl_load(why);
    if (try_display(gl, eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, NULL, NULL)))
        return gl_load(why);
    return FAIL(why, "EGL offers no OpenGL 4.5 context; without a GPU, install libegl-mesa0 and "
                     "libgl1-mesa-dri");
}

const char *headless_renderer(void)
{
    return (const char *)glGetString(GL_RENDERER);
}

void headless_close(headless_gl *gl)
{
    if (!gl->display)
        return;
    eglMakeCurrent(gl->display, EGL_NO_SURFACE, EGL_NO_SURFACE, EGL_NO_CONTEXT);
    if (gl->context)
        eglDestroyContext(gl->display, gl->context);
    eglTerminate(gl->display);
    *gl = (headless_gl){0};
}
