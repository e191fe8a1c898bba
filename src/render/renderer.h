/* Draws a world with OpenGL, and with the library's shadows. A picture is the average of frames
 * whose view samples are jittered within their pixels, and whose lights have new samples
 * (Sintorn et al. 2008, section 4.2). */
#ifndef AFSM_RENDER_RENDERER_H
#define AFSM_RENDER_RENDERER_H

#include "scene/world.h"

typedef struct renderer renderer;

/* As in shaders/common.glsl, and the --show option. */
typedef enum shown_view {
    SHOW_SHADED,
    SHOW_VISIBILITY,
    SHOW_LISTS,
    SHOW_PAIRS,
    SHOW_NORMALS,
    SHOW_SHADOW_MAP,
    SHOW_COUNT
} shown_view;

typedef struct render_settings {
    int width, height;
    shown_view shown;
    bool uses_plain_normals;
    bool is_preview; /* fewer light samples, and coarser fog */
} render_settings;

/* Needs a current OpenGL context. The world must outlive the renderer, which fills in the
 * intensities that its lights leave open. NULL after a failure. */
renderer *renderer_create(afsm_context *context, world *w, problem *why);
void renderer_destroy(renderer *r);

/* Starts a new picture of the world as it is now. Its models and instances must be the same. */
bool renderer_restart(renderer *r, const render_settings *settings, problem *why);
/* Adds up to this many rows of the next frame, so that a viewer can answer in between. */
bool renderer_advance(renderer *r, int rows, problem *why);
uint32_t renderer_frames_done(const renderer *r);
bool renderer_is_preview(const renderer *r);

/* Stretches the rows that the last advance added over their part of a framebuffer. */
void renderer_show(renderer *r, unsigned framebuffer, int width, int height);

/* The picture so far, in new memory: for display, or as 4 linear floats a pixel. */
image renderer_read_image(renderer *r);
float *renderer_read_linear(const renderer *r, int *width, int *height);

/* What the picture shows at a place. */
typedef struct picked_surface {
    bool is_hit;
    dvec3 position, normal;
    size_t piece;
} picked_surface;

/* `x` and `y` run from 0 to 1, from the top left. */
picked_surface renderer_pick(renderer *r, double x, double y);

/* The library's scene and a light's light. Their positions are measured from the origin. */
afsm_scene *renderer_scene(const renderer *r);
afsm_light *renderer_light(const renderer *r, size_t index);
dvec3 renderer_origin(const renderer *r);
/* How view samples get to the library: a few words. */
const char *renderer_interop_name(const renderer *r);

#endif
