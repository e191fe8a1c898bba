/* An OpenGL context without a window or a display, through EGL. */
#ifndef AFSM_RENDER_HEADLESS_H
#define AFSM_RENDER_HEADLESS_H

#include "afsm/afsm.h"
#include "support/support.h"

typedef struct headless_gl {
    void *display;
    void *context;
} headless_gl;

/* Leaves OpenGL's context current: on the GPU of the library's, if that is not NULL and has one. */
bool headless_open(headless_gl *gl, afsm_context *context, problem *why);
/* Of the current context. */
const char *headless_renderer(void);
/* Accepts one that is all zero. */
void headless_close(headless_gl *gl);

#endif
