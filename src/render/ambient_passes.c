/* The light of the sky: the ambient term, the backdrop, and lights that are skies. A sky is too
 * wide for factored shading, so it always takes the library's irradiance. */
#include "render/state.h"

/* The ambient term's sky has fewer directions once the first frames have removed its bands. */
#define EARLY_FRAMES 4
#define EARLY_DIRECTIONS 32
#define LATE_DIRECTIONS 16

/* Binds, as the results, half of the radiance that a white surface gives back: each direction
 * stands for 2 pi over their number. */
static bool gather_sky(renderer *r, afsm_light *sky, uint32_t caster_mask, problem *why)
{
    if (!begin_query(r, why))
        return false;
    afsm_query_desc query = view_sample_query(r, 0, 1);
    query.caster_mask = caster_mask;
    query.rgb_irradiance =
        (afsm_output){r->samples.arrays[RESULT_ARRAY], .memory = r->samples.memory};
    if (!end_query(r, afsm_query(casting_scene(r), sky, &query), why))
        return false;
    bind_results(r, 3);
    return true;
}

const scene_light *world_sky(const world *w)
{
    for (size_t i = 0; i < w->light_count; i++)
        if (w->lights[i].is_sky)
            return &w->lights[i];
    return NULL;
}

static void set_backdrop(renderer *r, const gl_program *program)
{
    const scene_light *sky = world_sky(r->world);
    const linear_image *picture = sky && sky->file ? &sky->sky.picture : NULL;
    gl_set_integer(program, U_has_backdrop, picture != NULL);
    if (!picture)
        return;
    if (r->backdrop_pixels != picture->pixels) {
        glDeleteTextures(1, &r->backdrop);
        glCreateTextures(GL_TEXTURE_2D, 1, &r->backdrop);
        glTextureStorage2D(r->backdrop, 1 + ilogb(max_d(picture->width, picture->height)),
                           GL_RGBA32F, picture->width, picture->height);
        r->backdrop_pixels = picture->pixels;
        glTextureSubImage2D(r->backdrop, 0, 0, 0, picture->width, picture->height, GL_RGB, GL_FLOAT,
                            picture->pixels);
        /* Rough surfaces reflect its coarser levels. */
        glGenerateTextureMipmap(r->backdrop);
        glTextureParameteri(r->backdrop, GL_TEXTURE_MIN_FILTER, GL_LINEAR_MIPMAP_LINEAR);
        glTextureParameteri(r->backdrop, GL_TEXTURE_WRAP_T, GL_CLAMP_TO_EDGE);
    }
    glBindTextureUnit(BOUND_TARGETS, r->backdrop);
    gl_set_vector(program, U_sky, dvec3_scale(sky->color, sky->intensity));
    gl_set_vector(program, U_sky_north, sky_north(r->world->up));
}

bool add_sky_light(renderer *r, size_t index, problem *why)
{
    const scene_light *source = &r->world->lights[index];
    if (!gather_sky(r, r->lights[index].patterns[0], source->caster_mask, why))
        return false;
    const gl_program *program = use_program(r, SKY_LIGHT_PROGRAM);
    set_backdrop(r, program);
    gl_set_vector(program, U_light_color, dvec3_scale(source->color, 2 * source->intensity));
    add_to_frame(r);
    return true;
}

static bool shadow_ambient(renderer *r, problem *why)
{
    dvec3 directions[EARLY_DIRECTIONS];
    fvec3 colors[EARLY_DIRECTIONS];
    uint32_t count = r->frame_count < EARLY_FRAMES ? EARLY_DIRECTIONS : LATE_DIRECTIONS;
    sky_sample(&(sky_map){0}, r->world->up, r->frame_count, count, directions, colors);
    const afsm_light_desc shape = {sizeof shape, AFSM_LIGHT_DIRECTIONS, count,
                                   .samples = {directions, .format = AFSM_FORMAT_FLOAT64}};
    stop_opengl_clock(r);
    afsm_status status =
        r->sky ? afsm_light_update(r->sky, &shape) : afsm_light_create(r->context, &shape, &r->sky);
    start_opengl_clock(r);
    return succeeded(status, r->context, why) && gather_sky(r, r->sky, 0, why);
}

bool add_ambient(renderer *r, problem *why)
{
    canvas *c = r->canvas;
    const world *w = r->world;
    if (r->settings.is_preview && c->has_ambient) {
        glCopyImageSubData(c->targets.textures[AMBIENT_TARGET], GL_TEXTURE_2D, 0, 0, 0, 0,
                           c->targets.textures[FRAME_TARGET], GL_TEXTURE_2D, 0, 0, 0, 0,
                           r->settings.width, r->settings.height, 1);
        return true;
    }
    /* A light that is a sky takes the place of the ambient term's. */
    bool has_sky = w->look.has_sky_shadows && !world_sky(w);
    bool is_cast = has_sky && shows_surroundings(r) && !r->settings.is_preview;
    if (is_cast && !shadow_ambient(r, why))
        return false;
    const gl_program *program =
        use_program(r, world_sky(w)                  ? BACKDROP_AMBIENT_PROGRAM
                       : is_cast || fog_reach(r) > 0 ? AMBIENT_PROGRAM
                                                     : PLAIN_AMBIENT_PROGRAM);
    gl_set_vector(program, U_sky, w->sky);
    gl_set_vector(program, U_ambient, w->ambient);
    gl_set_float(program, U_unshadowed_share, w->look.has_sky_shadows ? UNSHADOWED_AMBIENT : 1);
    gl_set_float(program, U_cast_share, is_cast ? 2 * (1 - UNSHADOWED_AMBIENT) : 0);
    gl_set_integer(program, U_is_blank, !shows_surroundings(r));
    gl_set_float(program, U_guessed_share,
                 has_sky && !is_cast ? (1 - UNSHADOWED_AMBIENT) * r->openness : 0);
    if (!is_cast)
        glBindTextureUnit(0, 0);
    set_backdrop(r, program);
    blend_into_mean(r, 1);
    draw_band(r, AMBIENT_PASS);
    glDisable(GL_BLEND);
    c->has_ambient |= r->band_start == 0;
    if (is_cast && r->frame_count == 0 && r->band_start == 0 && c != &r->front)
        meter_openness(r);
    return true;
}
