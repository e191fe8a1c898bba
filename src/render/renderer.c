#include "render/renderer.h"
#include "io/casters.h"
#include "render/gpu_world.h"
#include "render/lighting.h"
#include "render/targets.h"

#include <stdlib.h>

enum {
    GEOMETRY_PROGRAM,
    SAMPLES_PROGRAM,
    AMBIENT_PROGRAM,
    LIGHT_PROGRAM,
    DISPLAY_PROGRAM,
    PROGRAM_COUNT
};

struct renderer {
    afsm_context *context;
    world *world;
    dvec3 origin; /* view samples are floats, so they are measured from near the scene */
    double size;
    caster_set casters;
    afsm_light **lights;
    size_t light_count;
    gpu_world gpu;
    targets targets;
    GLuint programs[PROGRAM_COUNT];

    render_settings settings;
    uint32_t frame_count;
    float *positions, *normals, *fractions;
};

static bool make_programs(renderer *r, problem *why)
{
    static const char *const names[PROGRAM_COUNT] = {"geometry.frag", "samples.frag",
                                                     "ambient.frag", "light.frag", "display.frag"};
    for (int i = 0; i < PROGRAM_COUNT; i++) {
        r->programs[i] =
            gl_program(i == GEOMETRY_PROGRAM ? "geometry.vert" : "screen.vert", names[i], why);
        if (!r->programs[i])
            return false;
    }
    return true;
}

renderer *renderer_create(afsm_context *context, world *w, problem *why)
{
    renderer *r = allocate(1, sizeof *r);
    r->context = context;
    r->world = w;
    dbox bounds = world_bounds(w);
    r->size = dbox_is_empty(bounds) ? 1 : dvec3_length(dbox_half(bounds));
    if (dvec3_max_norm(dbox_centre(bounds)) > 2 * r->size)
        r->origin = dbox_centre(bounds);
    if (make_programs(r, why) && gpu_world_make(&r->gpu, w, why) &&
        caster_set_make(context, w, r->origin, &r->casters, why))
        return r;
    renderer_destroy(r);
    return NULL;
}

void renderer_destroy(renderer *r)
{
    if (!r)
        return;
    for (int i = 0; i < PROGRAM_COUNT; i++)
        glDeleteProgram(r->programs[i]);
    for (size_t i = 0; i < r->light_count; i++)
        afsm_light_destroy(r->lights[i]);
    targets_free(&r->targets);
    gpu_world_free(&r->gpu);
    caster_set_free(&r->casters);
    free(r->lights);
    free(r->positions);
    free(r->normals);
    free(r->fractions);
    free(r);
}

static size_t pixel_count(const renderer *r)
{
    return (size_t)r->settings.width * (size_t)r->settings.height;
}

static bool update_lights(renderer *r, problem *why)
{
    for (size_t i = 0; i < r->world->lamp_count; i++) {
        afsm_light_desc desc = r->world->lamps[i].shape;
        dvec3_store(desc.position, dvec3_sub(dvec3_load(desc.position), r->origin));
        if (i == r->light_count) {
            r->lights = grow_array(r->lights, r->light_count++, sizeof(afsm_light *));
        }
        afsm_status status = r->lights[i] ? afsm_light_update(r->lights[i], &desc)
                                          : afsm_light_create(r->context, &desc, &r->lights[i]);
        if (!succeeded(status, r->context, why))
            return false;
    }
    return true;
}

bool renderer_restart(renderer *r, const render_settings *settings, problem *why)
{
    if (!targets_resize(&r->targets, settings->width, settings->height, why))
        return false;
    r->settings = *settings;
    r->frame_count = 0;
    r->positions = reallocate(r->positions, pixel_count(r), 4 * sizeof(float));
    r->normals = reallocate(r->normals, pixel_count(r), 4 * sizeof(float));
    r->fractions = reallocate(r->fractions, pixel_count(r), sizeof(float));
    glClearTexImage(r->targets.textures[SUM_TARGET], 0, GL_RGBA, GL_FLOAT, NULL);
    gpu_world_place(&r->gpu, r->origin);
    return update_lights(r, why);
}

/* Where in its pixel a frame looks. Every power of two of frames covers the pixel evenly, and the
 * first four make a rotated grid (Sobol's first two dimensions, shifted). */
static void frame_jitter(uint32_t frame, double *x, double *y)
{
    uint32_t across = 0x60000000;
    uint32_t up = 0x20000000;
    for (uint32_t bit = 1U << 31, pattern = bit; frame;
         frame >>= 1, bit >>= 1, pattern ^= pattern >> 1) {
        across ^= frame & 1 ? bit : 0;
        up ^= frame & 1 ? pattern : 0;
    }
    *x = across * 0x1p-32 - 0.5;
    *y = up * 0x1p-32 - 0.5;
}

static void use_program(const renderer *r, int program)
{
    const world *w = r->world;
    camera_frame frame =
        camera_frame_make(&w->view, w->up, (double)r->settings.width / r->settings.height);
    double x = 0;
    double y = 0;
    frame_jitter(r->frame_count, &x, &y);
    glUseProgram(r->programs[program]);
    gl_set_vector("eye", dvec3_sub(w->view.eye, r->origin));
    gl_set_vector("view_right", frame.right);
    gl_set_vector("view_up", frame.up);
    gl_set_vector("view_forward", frame.forward);
    glUniform2f(gl_uniform("picture_size"), (float)r->settings.width, (float)r->settings.height);
    glUniform2f(gl_uniform("jitter"), (float)x, (float)y);
}

static void draw_screen(void)
{
    glDrawArrays(GL_TRIANGLES, 0, 3);
}

static void make_view_samples(renderer *r)
{
    const camera *view = &r->world->view;
    /* Depth runs from 1 at the near plane to 0 at infinity, which suits floats. */
    targets_begin(&r->targets, GEOMETRY_PASS);
    glClipControl(GL_LOWER_LEFT, GL_ZERO_TO_ONE);
    glClearBufferuiv(GL_COLOR, 0, (const GLuint[4]){0});
    glClearBufferfv(GL_DEPTH, 0, (const GLfloat[1]){0});
    glEnable(GL_DEPTH_TEST);
    glDepthFunc(GL_GREATER);
    use_program(r, GEOMETRY_PROGRAM);
    gl_set_float("near", 1e-3 * min_d(r->size, dvec3_length(dvec3_sub(view->target, view->eye))));
    gpu_world_draw(&r->gpu, view->eye);
    glDisable(GL_DEPTH_TEST);

    targets_begin(&r->targets, SAMPLES_PASS);
    use_program(r, SAMPLES_PROGRAM);
    draw_screen();
    for (GLenum i = 0; i < 2; i++) {
        glReadBuffer(GL_COLOR_ATTACHMENT0 + i);
        glReadPixels(0, 0, r->settings.width, r->settings.height, GL_RGBA, GL_FLOAT,
                     i ? r->normals : r->positions);
    }
}

static bool add_lamp(renderer *r, size_t index, problem *why)
{
    afsm_query_desc query = afsm_query_desc_default();
    query.point_count = pixel_count(r);
    query.points = (afsm_array){.data = r->positions, .stride = 4 * sizeof(float)};
    query.normals = (afsm_array){.data = r->normals, .stride = 4 * sizeof(float)};
    query.fractions.data = r->fractions;
    if (!succeeded(afsm_query(r->casters.scene, r->lights[index], &query), r->context, why))
        return false;
    glTextureSubImage2D(r->targets.textures[VISIBILITY_TARGET], 0, 0, 0, r->settings.width,
                        r->settings.height, GL_RED, GL_FLOAT, r->fractions);

    lamp *source = &r->world->lamps[index];
    lamp_spread spread = lamp_spread_measure(r->lights[index]);
    if (source->intensity < 0)
        source->intensity = lamp_suitable_intensity(source, &spread, r->positions, r->normals,
                                                    r->fractions, pixel_count(r)) /
                            sqrt((double)r->world->lamp_count);
    use_program(r, LIGHT_PROGRAM);
    lamp_set_uniforms(source, &spread);
    gl_set_integer("uses_plain_normals", r->settings.uses_plain_normals);
    draw_screen();
    return true;
}

bool renderer_add_frame(renderer *r, problem *why)
{
    make_view_samples(r);
    if (!gl_check("making the view samples", why))
        return false;
    targets_begin(&r->targets, LIGHT_PASS);
    glEnable(GL_BLEND);
    glBlendFunc(GL_ONE, GL_ONE);
    use_program(r, AMBIENT_PROGRAM);
    gl_set_vector("scene_up", r->world->up);
    gl_set_vector("sky", r->world->sky);
    gl_set_vector("ambient", r->world->ambient);
    draw_screen();
    bool is_lit = true;
    for (size_t i = 0; i < r->world->lamp_count && is_lit; i++)
        is_lit = add_lamp(r, i, why);
    glDisable(GL_BLEND);
    r->frame_count++;
    return is_lit && gl_check("lighting the picture", why);
}

/* OpenGL's rows run from the bottom. */
static void *read_target(const renderer *r, int target, GLenum type, size_t pixel_bytes)
{
    size_t row_bytes = (size_t)r->settings.width * pixel_bytes;
    char *pixels = allocate(pixel_count(r), pixel_bytes);
    for (int y = 0; y < r->settings.height; y++)
        glGetTextureSubImage(r->targets.textures[target], 0, 0, r->settings.height - 1 - y, 0,
                             r->settings.width, 1, 1, GL_RGBA, type, (GLsizei)row_bytes,
                             pixels + (size_t)y * row_bytes);
    return pixels;
}

image renderer_read_image(renderer *r)
{
    targets_begin(&r->targets, DISPLAY_PASS);
    use_program(r, DISPLAY_PROGRAM);
    gl_set_float("frame_count", r->frame_count);
    draw_screen();
    return (image){r->settings.width, r->settings.height,
                   read_target(r, DISPLAY_TARGET, GL_UNSIGNED_BYTE, 4)};
}

float *renderer_read_linear(const renderer *r, int *width, int *height)
{
    *width = r->settings.width;
    *height = r->settings.height;
    float *pixels = read_target(r, SUM_TARGET, GL_FLOAT, 4 * sizeof(float));
    for (size_t i = 0; i < 4 * pixel_count(r); i++)
        pixels[i] /= (float)r->frame_count;
    return pixels;
}
