/* From frames of radiance to a picture: their mean, on the screen or in memory. */
#include "base/assert.h"
#include "render/state.h"

#include <stdlib.h>

void finish_band(renderer *r)
{
    /* The exposure goes by the whole of the first frame, which is then toned again. A light that is
     * shown alone keeps the exposure of all, so that its part can be judged. */
    bool is_metered =
        r->world->look.is_exposure_automatic && shows_surroundings(r) && r->frame_count == 0 &&
        r->band_start == 0 &&
        ((!r->settings.is_preview && !r->settings.only_light) || r->metered_gain == 0);
    if (is_metered) {
        meter_exposure(r);
        r->band_end = r->settings.height;
    }
    if (r->settings.is_preview)
        return;
    gl_set_integer(use_program(r, MEAN_PROGRAM), U_is_linear, r->settings.is_linear);
    glBindTextureUnit(0, gbuffer_texture(&r->canvas->targets, FRAME_TARGET));
    blend_into_mean(r, 0);
    draw_band(r, MEAN_PASS);
    glDisable(GL_BLEND);
}

/* A preview is one frame, and needs no mean. */
static const gl_program *use_display_program(renderer *r)
{
    bool is_preview = r->settings.is_preview;
    const gl_program *program =
        use_program(r, is_preview ? PREVIEW_DISPLAY_PROGRAM : DISPLAY_PROGRAM);
    glBindTextureUnit(
        0, gbuffer_texture(&r->canvas->targets, is_preview ? FRAME_TARGET : MEAN_TARGET));
    gl_set_integer(program, U_left_edge, 0);
    return program;
}

void renderer_show(renderer *r, unsigned framebuffer, int shift, int width, int height)
{
    start_opengl_clock(r);
    const gl_program *program = use_display_program(r);
    int rows = r->band_end - r->band_start;
    if (r->canvas == &r->full) {
        gl_set_integer(program, U_left_edge, shift);
        glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
        glViewport(shift, r->band_start, width, rows);
        glDrawArrays(GL_TRIANGLES, 0, 3);
    } else {
        draw_band(r, DISPLAY_PASS);
        glBlitNamedFramebuffer(gbuffer_framebuffer(&r->canvas->targets, DISPLAY_PASS), framebuffer,
                               0, 0, r->settings.width, r->settings.height, shift, 0, shift + width,
                               height, GL_COLOR_BUFFER_BIT, GL_LINEAR);
    }
    glFinish();
    stop_opengl_clock(r);
}

/* OpenGL's rows run from the bottom. One call takes what its int can count. */
static void *read_target(renderer *r, render_target target, GLenum type, size_t pixel_bytes)
{
    size_t height = (size_t)r->settings.height;
    size_t row_bytes = (size_t)r->settings.width * pixel_bytes;
    char *pixels = allocate(height, row_bytes);
    for (size_t y = 0, rows = 0; y < height; y += rows) {
        rows = min_size(height - y, INT32_MAX / row_bytes);
        glGetTextureSubImage(gbuffer_texture(&r->canvas->targets, target), 0, 0, (GLint)y, 0,
                             r->settings.width, (GLsizei)rows, 1, GL_RGBA, type,
                             (GLsizei)(rows * row_bytes), pixels + y * row_bytes);
    }
    char *spare = allocate(1, row_bytes);
    for (size_t y = 0; y < height / 2; y++) {
        char *low = pixels + y * row_bytes;
        char *high = pixels + (height - 1 - y) * row_bytes;
        memcpy(spare, low, row_bytes);
        memcpy(low, high, row_bytes);
        memcpy(high, spare, row_bytes);
    }
    free(spare);
    return pixels;
}

float *read_float_target(renderer *r, render_target target)
{
    return read_target(r, target, GL_FLOAT, 4 * sizeof(float));
}

image renderer_read_image(renderer *r)
{
    use_display_program(r);
    draw_rows(r, DISPLAY_PASS, 0, r->settings.height);
    return (image){r->settings.width, r->settings.height,
                   read_target(r, DISPLAY_TARGET, GL_UNSIGNED_BYTE, 4)};
}

float *renderer_read_linear(renderer *r)
{
    AFSM_ASSERT(r->settings.is_linear);
    return read_float_target(r, MEAN_TARGET);
}
