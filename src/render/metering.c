/* What the renderer measures in a coarse copy of its own picture. */
#include "render/state.h"
#include "support/numbers.h"

#include <stdlib.h>

#define METER_SIDE 96
#define METER_PIXELS ((size_t)METER_SIDE * METER_SIDE)

/* The surfaces' median is exposed to be no brighter than this, and all but the brightest few to
 * stay where the tone curve still tells colours apart. */
#define BRIGHTEST_MEDIAN 0.62
#define HIGHLIGHT_PERCENTILE 94
#define BRIGHTEST_HIGHLIGHT 1.0
/* A dark scene should stay darker than a light one. */
#define MOST_GAIN 4

typedef struct reading {
    float pixels[METER_PIXELS][4];
} reading;

/* In new memory. */
static reading *read_meter(renderer *r, render_target target)
{
    GLuint framebuffers[2];
    glCreateFramebuffers(2, framebuffers);
    GLuint coarse = gl_texture(GL_RGBA32F, METER_SIDE, METER_SIDE);
    glNamedFramebufferTexture(framebuffers[0], GL_COLOR_ATTACHMENT0,
                              gbuffer_texture(&r->canvas->targets, target), 0);
    glNamedFramebufferTexture(framebuffers[1], GL_COLOR_ATTACHMENT0, coarse, 0);
    glBlitNamedFramebuffer(framebuffers[0], framebuffers[1], 0, 0, r->settings.width,
                           r->settings.height, 0, 0, METER_SIDE, METER_SIDE, GL_COLOR_BUFFER_BIT,
                           GL_NEAREST);
    reading *read = allocate(1, sizeof *read);
    glGetTextureImage(coarse, 0, GL_RGBA, GL_FLOAT, sizeof *read, read);
    glDeleteFramebuffers(2, framebuffers);
    glDeleteTextures(1, &coarse);
    return read;
}

/* The least that the surfaces which cover so much of their pixels must be divided by; 0 for none.
 */
static double needed_dimming(const reading *frame, float least_cover)
{
    double *values = allocate(METER_PIXELS, sizeof *values);
    size_t count = 0;
    for (size_t i = 0; i < METER_PIXELS; i++) {
        const float *pixel = frame->pixels[i];
        double value = max_f(max_f(pixel[0], pixel[1]), pixel[2]);
        if (pixel[3] > least_cover && isfinite(value))
            values[count++] = value;
    }
    double dimming = 0;
    if (count > 0)
        dimming =
            max_d(max_d(percentile(values, count, 50) / BRIGHTEST_MEDIAN,
                        percentile(values, count, HIGHLIGHT_PERCENTILE) / BRIGHTEST_HIGHLIGHT),
                  1.0 / MOST_GAIN);
    free(values);
    return dimming;
}

/* Neither the model alone may burn out, nor it and the ground together. */
void meter_exposure(renderer *r)
{
    reading *frame = read_meter(r, FRAME_TARGET);
    double dimming = max_d(needed_dimming(frame, 0.995F), needed_dimming(frame, 0.5F));
    r->metered_gain = dimming > 0 ? 1 / dimming : 1;
    free(frame);
}

void meter_openness(renderer *r)
{
    reading *seen = read_meter(r, COLOR_TARGET);
    reading *normals = read_meter(r, NORMAL_TARGET);
    double cast = 0;
    double open = 0;
    for (size_t i = 0; i < METER_PIXELS; i++) {
        const float *n = normals->pixels[i];
        dvec3 normal = dvec3_make(n[0], n[1], n[2]);
        cast += 2 * seen->pixels[i][0];
        open += 0.5 * (dvec3_length(normal) + dvec3_dot(normal, r->world->up));
    }
    r->openness = open > 0 ? min_d(cast / open, 1) : 1;
    free(normals);
    free(seen);
}
