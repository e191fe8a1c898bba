/* What every pass starts from: the shader programs, the camera, and the geometry. */
#include "render/state.h"
#include "scene/staging.h"

/* Mean free paths: what lies farther hardly shows. */
#define SEEN_PATHS 5

bool shows_shading(const renderer *r)
{
    return r->settings.shown < SHOW_VISIBILITY || r->settings.shown > SHOW_PAIRS;
}

bool shows_surroundings(const renderer *r)
{
    return shows_shading(r) && !r->settings.is_bare;
}

double fog_reach(const renderer *r)
{
    const world *w = r->world;
    if (w->air.density == 0 || w->view.is_orthographic || !shows_surroundings(r))
        return 0;
    return min_d(SEEN_PATHS / w->air.density,
                 2 * (dvec3_length(dvec3_sub(w->view.eye, r->middle)) + r->size));
}

bool make_programs(renderer *r, problem *why)
{
#define REMAINDERS "#define HAS_REMAINDERS\n"
#define CUTOUTS "#define HAS_CUTOUTS\n"
#define FORWARD CUTOUTS "#define FORWARD\n"
#define PHYSICAL "#define PHYSICAL\n"
    /* A shader that may discard is slower, even where it never does. */
    bool has_holes = r->has_cutouts || r->has_tints;
    const char *cutouts = has_holes ? CUTOUTS : NULL;
    const gl_sources sources[PROGRAM_COUNT] = {
        [GEOMETRY_PROGRAM] = {"geometry.vert", "geometry.frag", NULL, cutouts},
        [PRECISE_GEOMETRY_PROGRAM] = {"geometry.vert", "geometry.frag", NULL,
                                      has_holes ? REMAINDERS CUTOUTS : REMAINDERS},
        [CLIPPED_GEOMETRY_PROGRAM] = {"clipped.vert", "geometry.frag", "clipped.geom", cutouts},
        [FORWARD_PROGRAM] = {"geometry.vert", "geometry.frag", NULL, FORWARD},
        [PRECISE_FORWARD_PROGRAM] = {"geometry.vert", "geometry.frag", NULL, REMAINDERS FORWARD},
        [CLIPPED_FORWARD_PROGRAM] = {"clipped.vert", "geometry.frag", "clipped.geom", FORWARD},
        [FRONT_PROGRAM] = {"screen.vert", "front.frag", NULL, NULL},
        [PHYSICAL_PROGRAM] = {"screen.vert", "light.frag", NULL, PHYSICAL},
        [PREVIEW_PHYSICAL_PROGRAM] = {"screen.vert", "light.frag", NULL,
                                      PHYSICAL "#define PREVIEW\n"},
        [LATTICE_PHYSICAL_PROGRAM] = {"screen.vert", "light.frag", NULL,
                                      PHYSICAL "#define PREVIEW\n#define LATTICE\n"},
        [SAMPLES_PROGRAM] = {"screen.vert", "samples.frag", NULL,
                             r->whole.gpu.has_remainders ? REMAINDERS : NULL},
        [LATTICE_PROGRAM] = {"screen.vert", "lattice.frag", NULL, NULL},
        [LOOKUP_PROGRAM] = {"screen.vert", "lookup.frag", NULL, NULL},
        [AMBIENT_PROGRAM] = {"screen.vert", "ambient.frag", NULL, NULL},
        [PLAIN_AMBIENT_PROGRAM] = {"screen.vert", "ambient.frag", NULL, "#define PLAIN\n"},
        [BACKDROP_AMBIENT_PROGRAM] = {"screen.vert", "ambient.frag", NULL, "#define BACKDROP\n"},
        [SKY_LIGHT_PROGRAM] = {"screen.vert", "sky_light.frag", NULL, "#define BACKDROP\n"},
        [EMITTER_PROGRAM] = {"emitter.vert", "emitter.frag", NULL, NULL},
        [LIGHT_PROGRAM] = {"screen.vert", "light.frag", NULL, NULL},
        [LATTICE_LIGHT_PROGRAM] = {"screen.vert", "light.frag", NULL,
                                   "#define PREVIEW\n#define LATTICE\n"},
        [PREVIEW_LIGHT_PROGRAM] = {"screen.vert", "light.frag", NULL, "#define PREVIEW\n"},
        [INSPECT_PROGRAM] = {"screen.vert", "inspect.frag", NULL, NULL},
        [FOG_PROGRAM] = {"screen.vert", "fog.frag", NULL, NULL},
        [MEAN_PROGRAM] = {"screen.vert", "mean.frag", NULL, NULL},
        [DISPLAY_PROGRAM] = {"screen.vert", "display.frag", NULL, NULL},
        [PREVIEW_DISPLAY_PROGRAM] = {"screen.vert", "display.frag", NULL, "#define PREVIEW\n"}};
    bool has_forward = r->has_tints || r->world->has_emission;
    for (int i = 0; i < PROGRAM_COUNT; i++) {
        bool is_needed = has_forward || i < FORWARD_PROGRAM || i > FRONT_PROGRAM;
        gl_sources own = sources[i];
        char definitions[128];
        (void)snprintf(definitions, sizeof definitions, "%s%s",
                       r->has_finishes ? "#define HAS_MATERIALS\n" : "",
                       own.definitions ? own.definitions : "");
        own.definitions = definitions;
        if (is_needed && !gl_program_make(&r->programs[i], &own, why))
            return false;
    }
    return true;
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

static void set_camera(const gl_program *program, const camera_frame *frame)
{
    gl_set_vector(program, U_view_right, frame->right);
    gl_set_vector(program, U_view_up, frame->up);
    gl_set_vector(program, U_view_forward, frame->forward);
    gl_set_float(program, U_view_spread, frame->spread);
}

camera_frame view_frame(const renderer *r)
{
    return camera_frame_make(&r->world->view, r->world->up,
                             (double)r->settings.width / r->settings.height);
}

const gl_program *use_program(const renderer *r, int which)
{
    const gl_program *program = &r->programs[which];
    const world *w = r->world;
    camera_frame frame = view_frame(r);
    double x = 0;
    double y = 0;
    if (!r->settings.is_centred)
        frame_jitter(r->frame_count, &x, &y);
    glUseProgram(program->name);
    glBindVertexArray(r->drawn->gpu.vertex_array);
    gl_set_integer(program, U_shadow_step, r->settings.shadow_step);
    set_camera(program, &frame);
    gl_set_vector(program, U_scene_up, w->up);
    gl_set_vector(program, U_eye, dvec3_sub(w->view.eye, r->origin));
    gl_set_integer(program, U_shown, (int)r->settings.shown);
    gl_set_float(program, U_gain, exp2(renderer_exposure(r)));
    gl_set_float(program, U_fog_reach, fog_reach(r));
    gl_set_float(program, U_fog_density, w->view.is_orthographic ? 0 : w->air.density);
    gl_set_pair(program, U_picture_size, r->settings.width, r->settings.height);
    gl_set_pair(program, U_jitter, x, y);
    return program;
}

void draw_rows(renderer *r, render_pass pass, int start, int end)
{
    gbuffer_begin(&r->canvas->targets, pass);
    glViewport(0, start, r->settings.width, end - start);
    glDrawArrays(GL_TRIANGLES, 0, 3);
}

void draw_band(renderer *r, render_pass pass)
{
    draw_rows(r, pass, r->band_start, r->band_end);
}

void draw_asked(renderer *r, render_pass pass)
{
    gbuffer_begin(&r->canvas->targets, pass);
    glViewport(0, r->asked.first, r->asked.width, r->asked.count);
    glDrawArrays(GL_TRIANGLES, 0, 3);
}

void blend_into_mean(const renderer *r, GLuint attachment)
{
    if (r->frame_count == 0)
        return;
    glEnablei(GL_BLEND, attachment);
    glBlendColor(0, 0, 0, 1 / (float)(r->frame_count + 1));
    glBlendFunc(GL_CONSTANT_ALPHA, GL_ONE_MINUS_CONSTANT_ALPHA);
}

/* Depth runs from 1 at the near plane to 0 at infinity, which suits floats. */
double set_depth_range(const renderer *r, const gl_program *program, const camera *view,
                       const camera_frame *frame)
{
    double near = 1e-3 * min_d(r->size, dvec3_length(dvec3_sub(view->target, view->eye)));
    double radius = r->size * (r->world->look.has_ground ? GROUND_RADII : 1);
    set_camera(program, frame);
    gl_set_float(program, U_near, near);
    gl_set_float(program, U_far, 2 * (dvec3_length(dvec3_sub(view->eye, r->middle)) + radius));
    return near;
}

double draw_pieces(const renderer *r, const camera *view, const camera_frame *frame,
                   int first_program, piece_choice chosen)
{
    double near = 0;
    glClipControl(GL_LOWER_LEFT, GL_ZERO_TO_ONE);
    glEnable(GL_DEPTH_TEST);
    glDepthFunc(chosen == SHINING_PIECES ? GL_GEQUAL : GL_GREATER);
    /* From below, the ground would hide all. */
    const gpu_world *gpu = &r->drawn->gpu;
    dvec3 ground = transform_column(&gpu->pieces[gpu->piece_count].to_world, 3);
    bool has_ground = r->world->look.has_ground && view == &r->world->view &&
                      dvec3_dot(frame->spread > 0 ? dvec3_scale(frame->forward, -1)
                                                  : dvec3_sub(view->eye, ground),
                                r->world->up) > 0;
    for (int i = 0; i < PIECE_PRECISION_COUNT; i++) {
        const gl_program *program = use_program(r, first_program + i);
        gl_set_integer(program, U_is_glow, chosen == SHINING_PIECES);
        near = set_depth_range(r, program, view, frame);
        /* Floats place an edge of this length to 2^-24 of it: a tenth of a pixel at the target. */
        gpu_world_draw(gpu, program,
                       &(piece_view){view->eye, frame, 1e6 * near,
                                     2 / min_d(r->settings.width, r->settings.height), has_ground,
                                     chosen},
                       (piece_precision)i);
    }
    glDepthFunc(GL_GREATER);
    glDisable(GL_DEPTH_TEST);
    return near;
}

double draw_geometry(const renderer *r, const camera *view, const camera_frame *frame)
{
    glClearBufferfv(GL_DEPTH, 0, (const GLfloat[1]){0});
    return draw_pieces(r, view, frame, GEOMETRY_PROGRAM, OPAQUE_PIECES);
}
