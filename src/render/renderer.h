/* Draws a world with OpenGL, and with the library's shadows. A picture is the average of frames
 * whose view samples are jittered within their pixels. */
#ifndef AFSM_RENDER_RENDERER_H
#define AFSM_RENDER_RENDERER_H

#include "io/world.h"

typedef struct renderer renderer;

typedef struct render_settings {
    int width, height;
    bool uses_plain_normals;
} render_settings;

/* Needs a current OpenGL context. The world must outlive the renderer, which fills in the
 * intensities that its lamps leave open. NULL after a failure. */
renderer *renderer_create(afsm_context *context, world *w, problem *why);
void renderer_destroy(renderer *r);

/* Starts a new picture of the world as it is now. */
bool renderer_restart(renderer *r, const render_settings *settings, problem *why);
bool renderer_add_frame(renderer *r, problem *why);

/* The picture so far, in new memory: for display, or as 4 linear floats a pixel. */
image renderer_read_image(renderer *r);
float *renderer_read_linear(const renderer *r, int *width, int *height);

#endif
