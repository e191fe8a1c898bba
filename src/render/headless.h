/* An OpenGL context without a window or a display, through EGL. */
#ifndef AFSM_RENDER_HEADLESS_H
#define AFSM_RENDER_HEADLESS_H

#include "support/support.h"

typedef struct headless_gl {
    void *display;
    void *context;
} headless_gl;

/* Leaves the context current. */
bool headless_open(headless_gl *gl, problem *why);
/* Accepts one that is all zero. */
void headless_close(headless_gl *gl);

#endif
