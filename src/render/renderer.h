/* Draws a world with OpenGL, and with the library's shadows. A picture is the average of frames
 * whose view samples are jittered within their pixels, and whose lights have new samples
 * (Sintorn et al. 2008, section 4.2). */
#ifndef AFSM_RENDER_RENDERER_H
#define AFSM_RENDER_RENDERER_H

#include "scene/interior.h"

typedef struct renderer renderer;

/* As in shaders/common.glsl, and the --show option. */
typedef enum shown_view {
    SHOW_SHADED,
    SHOW_VISIBILITY,
    SHOW_LISTS,
    SHOW_PAIRS,
    SHOW_NORMALS,
    SHOW_SHADOW_MAP,
    SHOW_SHADING,
    SHOW_COUNT
} shown_view;

/* The linear colour of a count of 2^stop in the heat maps, from dark blue through red to yellow. */
#define HEAT_STOPS 13
fvec3 heat_color(int stop);

/* Each of a sky's directions costs as much as a hard shadow, and every frame has others. */
#define PICTURE_SKY_SAMPLES 64U

typedef struct render_settings {
    int width, height;
    shown_view shown;
    bool uses_plain_normals;
    bool is_linear; /* for renderer_read_linear, in place of a picture to show */

    size_t only_light; /* counted from 1; 0 for all lights */
    /* For layers.c. A bare picture has only what the lights give to surfaces. */
    bool is_bare, is_unshadowed, is_centred;

    /* A preview is one frame, with fewer light samples and coarser fog. It keeps the G-buffer and
     * the ambient term of the picture before, if it can. It may be smaller by a divisor, and ask
     * for the shadows of one pixel in `shadow_step` each way. */
    bool is_preview;
    int divisor, shadow_step;
} render_settings;

/* Needs a current OpenGL context. The world must outlive the renderer, which fills in the
 * intensities that its lights leave open. `watching` may be NULL. NULL after a failure. */
renderer *renderer_create(afsm_context *context, world *w, const watcher *watching, problem *why);
void renderer_destroy(renderer *r);

/* Takes the world's size anew, for the near plane and the fog's reach. Call it after an edit. */
void renderer_measure(renderer *r);

/* From now on, previews with a divisor draw a dense world with fewer triangles. */
bool renderer_simplify(renderer *r, const watcher *watching, problem *why);

/* Whether nothing but lights has changed since the last picture was started. */
bool renderer_sees_the_same(const renderer *r, shown_view shown);
/* Starts a new picture of the world as it is now. Its models must be the same. */
bool renderer_restart(renderer *r, const render_settings *settings, problem *why);
/* Adds up to this many rows of the next frame, so that a viewer can answer in between. A
 * preview is drawn whole. */
bool renderer_advance(renderer *r, int rows, problem *why);
uint32_t renderer_frames_done(const renderer *r);
bool renderer_is_preview(const renderer *r);

/* In stops: the world's own, or the automatic one. */
double renderer_exposure(const renderer *r);
/* All that has gone to OpenGL's passes and copies, rather than to the library. */
double renderer_opengl_seconds(const renderer *r);

/* Draws the rows that the last advance added into a framebuffer of the picture's full size, moved
 * `shift` pixels to the right. */
void renderer_show(renderer *r, unsigned framebuffer, int shift, int width, int height);

/* The picture so far, in new memory: for display, or as 4 linear floats a pixel. */
image renderer_read_image(renderer *r);
float *renderer_read_linear(renderer *r);

/* What the picture shows at a place. */
typedef struct picked_surface {
    bool is_hit;
    dvec3 position, normal;
    size_t piece;
    bool is_ground; /* which is no piece */
} picked_surface;

/* `x` and `y` run from 0 to 1, from the top left. */
picked_surface renderer_pick(renderer *r, double x, double y);

/* The library's scene and a light's light. Their positions are measured from the origin. */
afsm_scene *renderer_scene(const renderer *r);
placed_scene renderer_placed_scene(const renderer *r);
afsm_light *renderer_light(const renderer *r, size_t index);
/* In a mesh's own coordinates, as it was last drawn. */
aabb64 renderer_mesh_bounds(const renderer *r, size_t mesh_number);
dvec3 renderer_origin(const renderer *r);
/* How view samples get to the library: a few words. */
const char *renderer_interop_name(const renderer *r);

#endif
