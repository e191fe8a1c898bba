#include "render/state.h"

#include <stdlib.h>

/* In distances from the eye to its target. */
#define FAR_FROM_ORIGIN 1024

renderer *renderer_create(afsm_context *context, world *w, problem *why)
{
    renderer *r = allocate(1, sizeof *r);
    r->context = context;
    r->world = w;
    r->placed_time = w->time;
    aabb64 bounds = world_bounds(w);
    r->middle = aabb64_centre(bounds);
    r->size = aabb64_is_empty(bounds) ? 1 : dvec3_length(aabb64_half(bounds));
    if (dvec3_max_norm(aabb64_centre(bounds)) > 2 * r->size)
        r->origin = aabb64_centre(bounds);
    /* The scene may also hold something far from what is looked at. */
    if (dvec3_length(dvec3_sub(w->view.target, r->origin)) >
        FAR_FROM_ORIGIN * dvec3_length(dvec3_sub(w->view.target, w->view.eye)))
        r->origin = w->view.target;
    warn_of_fog(w);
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
        glDeleteProgram(r->programs[i].name);
    free_lights(r, 0);
    interop_free(&r->samples);
    gbuffer_free(&r->gbuffer);
    gpu_world_free(&r->gpu);
    caster_set_free(&r->casters);
    caster_set_free(&r->cpu_casters);
    afsm_context_destroy(r->cpu);
    free(r->lights);
    free(r);
}

static size_t pixel_count(const renderer *r)
{
    return (size_t)r->settings.width * (size_t)r->settings.height;
}

static bool place_instances(const renderer *r, afsm_context *context, const caster_set *set,
                            problem *why)
{
    for (size_t i = 0; i < r->gpu.piece_count && set->scene; i++) {
        transform placed = transform_compose(transform_move(dvec3_scale(r->origin, -1)),
                                             r->gpu.pieces[i].to_world);
        if (!succeeded(afsm_instance_set_transform(set->instances[i], placed.m), context, why))
            return false;
    }
    return true;
}

static bool move_instances(renderer *r, problem *why)
{
    bool has_moved = r->placed_time != r->world->time &&
                     world_move_pieces(r->world, r->gpu.pieces, r->gpu.piece_count);
    r->placed_time = r->world->time;
    return !has_moved || (place_instances(r, r->context, &r->casters, why) &&
                          place_instances(r, r->cpu, &r->cpu_casters, why));
}

afsm_scene *exact_scene(renderer *r, afsm_context **context, problem *why)
{
    afsm_device_info device = afsm_device_info_default();
    *context = r->context;
    if (afsm_context_device(r->context, &device) == AFSM_OK && device.kind == AFSM_DEVICE_CPU)
        return r->casters.scene;
    afsm_context_desc desc = afsm_context_desc_default();
    desc.device = AFSM_DEVICE_CPU;
    afsm_message message;
    if (!r->cpu && afsm_context_create(&desc, &r->cpu, &message) != AFSM_OK)
        (void)FAIL(why, "%s", message.text);
    else if (!r->cpu_casters.scene &&
             !caster_set_make(r->cpu, r->world, r->origin, &r->cpu_casters, why))
        caster_set_free(&r->cpu_casters);
    *context = r->cpu;
    return r->cpu_casters.scene;
}

bool renderer_restart(renderer *r, const render_settings *settings, problem *why)
{
    if (!gbuffer_resize(&r->gbuffer, settings->width, settings->height, why) ||
        !move_instances(r, why))
        return false;
    r->settings = *settings;
    r->frame_count = 0;
    r->band_start = r->band_end = 0;
    interop_reserve(&r->samples, r->context, pixel_count(r));
    glClearNamedFramebufferfv(r->gbuffer.framebuffers[LIGHT_PASS], GL_COLOR, 0, (GLfloat[4]){0});
    gpu_world_place(&r->gpu, r->origin);
    return true;
}

static bool start_frame(renderer *r, problem *why)
{
    camera_frame frame = view_frame(r);
    gbuffer_begin(&r->gbuffer, GEOMETRY_PASS);
    glClearBufferuiv(GL_COLOR, 0, (const GLuint[4]){0});
    draw_geometry(r, &r->world->view, &frame);
    return gl_check("drawing the scene", why) && start_lights(r, why);
}

static void limit_to_rows(const renderer *r, int start, int end)
{
    glBindVertexArray(r->gpu.vertex_array);
    glEnable(GL_SCISSOR_TEST);
    glScissor(0, start, r->settings.width, end - start);
}

static bool light_band(renderer *r, problem *why)
{
    gbuffer_begin(&r->gbuffer, SAMPLES_PASS);
    use_program(r, SAMPLES_PROGRAM);
    draw_screen();
    interop_read_samples(&r->samples, r->band_start, r->settings.width,
                         r->band_end - r->band_start);
    if (!gl_check("making the view samples", why))
        return false;
    gbuffer_begin(&r->gbuffer, LIGHT_PASS);
    glEnable(GL_BLEND);
    glBlendFunc(GL_ONE, GL_ONE);
    const gl_program *program = use_program(r, AMBIENT_PROGRAM);
    gl_set_vector(program, U_scene_up, r->world->up);
    gl_set_vector(program, U_sky, r->world->sky);
    gl_set_vector(program, U_ambient, r->world->ambient);
    draw_screen();
    for (size_t i = 0; i < r->world->light_count; i++)
        if (!add_light(r, i, why) || !add_fog(r, i, why))
            return false;
    return gl_check("lighting the picture", why);
}

bool renderer_advance(renderer *r, int rows, problem *why)
{
    if (r->band_start == 0 && !start_frame(r, why))
        return false;
    r->band_end = r->band_start ? r->band_start : r->settings.height;
    r->band_start = rows < r->band_end ? r->band_end - rows : 0;
    limit_to_rows(r, r->band_start, r->band_end);
    bool is_lit = light_band(r, why);
    glDisable(GL_BLEND);
    glDisable(GL_SCISSOR_TEST);
    r->frame_count += r->band_start == 0;
    return is_lit;
}

uint32_t renderer_frames_done(const renderer *r)
{
    return r->frame_count;
}
bool renderer_is_preview(const renderer *r)
{
    return r->settings.is_preview;
}
afsm_scene *renderer_scene(const renderer *r)
{
    return r->casters.scene;
}
afsm_light *renderer_light(const renderer *r, size_t index)
{
    return index < r->light_count ? r->lights[index].patterns[0] : NULL;
}
dvec3 renderer_origin(const renderer *r)
{
    return r->origin;
}

const char *renderer_interop_name(const renderer *r)
{
    return r->samples.memory == AFSM_MEMORY_DEVICE ? "OpenGL interop" : "copied through the host";
}

picked_surface renderer_pick(renderer *r, double x, double y)
{
    int column = (int)min_d(max_d(x, 0) * r->settings.width, r->settings.width - 1);
    int row = (int)min_d(max_d(1 - y, 0) * r->settings.height, r->settings.height - 1);
    /* The frame at hand may not have got to this row yet. */
    limit_to_rows(r, row, row + 1);
    gbuffer_begin(&r->gbuffer, SAMPLES_PASS);
    use_program(r, SAMPLES_PROGRAM);
    draw_screen();
    glDisable(GL_SCISSOR_TEST);
    GLuint identity[2] = {0};
    fvec3 vectors[2] = {{0}};
    glGetTextureSubImage(r->gbuffer.textures[IDENTITY_TARGET], 0, column, row, 0, 1, 1, 1,
                         GL_RG_INTEGER, GL_UNSIGNED_INT, sizeof identity, identity);
    for (int i = 0; i < 2; i++)
        glGetTextureSubImage(r->gbuffer.textures[POSITION_TARGET + i], 0, column, row, 0, 1, 1, 1,
                             GL_RGB, GL_FLOAT, sizeof *vectors, &vectors[i]);
    return (picked_surface){identity[0] != 0, dvec3_add(fvec3_widen(vectors[0]), r->origin),
                            fvec3_widen(vectors[1]), identity[0] - 1U};
}

static void display_rows(const renderer *r, int start, int end)
{
    limit_to_rows(r, start, end);
    gbuffer_begin(&r->gbuffer, DISPLAY_PASS);
    use_program(r, DISPLAY_PROGRAM);
    draw_screen();
    glDisable(GL_SCISSOR_TEST);
}

void renderer_show(renderer *r, unsigned framebuffer, int width, int height)
{
    display_rows(r, r->band_start, r->band_end);
    glBlitNamedFramebuffer(
        r->gbuffer.framebuffers[DISPLAY_PASS], framebuffer, 0, r->band_start, r->settings.width,
        r->band_end, 0, r->band_start * height / r->settings.height, width,
        r->band_end * height / r->settings.height, GL_COLOR_BUFFER_BIT, GL_NEAREST);
}

/* OpenGL's rows run from the bottom. */
static void *read_target(const renderer *r, int target, GLenum type, size_t pixel_bytes)
{
    size_t row_bytes = (size_t)r->settings.width * pixel_bytes;
    char *pixels = allocate(pixel_count(r), pixel_bytes);
    for (int y = 0; y < r->settings.height; y++)
        glGetTextureSubImage(r->gbuffer.textures[target], 0, 0, r->settings.height - 1 - y, 0,
                             r->settings.width, 1, 1, GL_RGBA, type, (GLsizei)row_bytes,
                             pixels + (size_t)y * row_bytes);
    return pixels;
}

image renderer_read_image(renderer *r)
{
    display_rows(r, 0, r->settings.height);
    return (image){r->settings.width, r->settings.height,
                   read_target(r, DISPLAY_TARGET, GL_UNSIGNED_BYTE, 4)};
}

float *renderer_read_linear(const renderer *r, int *width, int *height)
{
    *width = r->settings.width;
    *height = r->settings.height;
    float *pixels = read_target(r, SUM_TARGET, GL_FLOAT, 4 * sizeof(float));
    for (size_t i = 0; i < 4 * pixel_count(r); i++)
        pixels[i] /= pixels[i | 3];
    return pixels;
}
