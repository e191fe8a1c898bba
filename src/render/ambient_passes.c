/* The light of the sky: the ambient term, the backdrop, and lights that are skies. A sky is too
 * wide to be shaded as one light, so its directions are cast a mask's word at a time, and each that
 * a pixel sees counts by its own cosine. */
#include "render/state.h"

/* The ambient term's sky has fewer directions once the first frames have removed its bands. */
#define EARLY_FRAMES 4
#define EARLY_DIRECTIONS 32
#define LATE_DIRECTIONS 16

static bool cast_word(renderer *r, const fvec3 *directions, uint32_t count, problem *why)
{
    afsm_light_desc shape = afsm_light_desc_default();
    shape.shape = AFSM_LIGHT_DIRECTIONS;
    shape.sample_count = count;
    shape.samples.data = directions;
    interop *e = &r->samples;
    if (!begin_query(r, why))
        return false;
    afsm_query_desc query = afsm_query_desc_default();
    query.point_count = asked_count(r);
    query.points = (afsm_array){e->arrays[POSITION_ARRAY], 4 * sizeof(float), .memory = e->memory};
    query.normals = (afsm_array){e->arrays[NORMAL_ARRAY], 4 * sizeof(float), .memory = e->memory};
    query.masks = (afsm_output){e->arrays[RESULT_ARRAY], sizeof(uint32_t), .memory = e->memory};
    afsm_status status = r->sky_word ? afsm_light_update(r->sky_word, &shape)
                                     : afsm_light_create(r->context, &shape, &r->sky_word);
    return end_query(r, status ? status : afsm_query(r->drawn->casters.scene, r->sky_word, &query),
                     why);
}

/* Binds, as the results, the radiance that a white surface gives back. */
static bool gather_sky(renderer *r, const dvec3 *directions, const fvec3 *colors, uint32_t count,
                       problem *why)
{
    gbuffer *targets = &r->canvas->targets;
    for (uint32_t first = 0; first < count; first += SKY_WORD_BITS) {
        uint32_t own = min_u32(count - first, SKY_WORD_BITS);
        fvec3 word_directions[SKY_WORD_BITS];
        fvec3 word_colors[SKY_WORD_BITS];
        for (uint32_t j = 0; j < own; j++) {
            word_directions[j] = fvec3_round(directions[first + j]);
            word_colors[j] = fvec3_scale(colors[first + j], 2 / (float)count);
        }
        if (!cast_word(r, word_directions, own, why))
            return false;
        GLuint masks = gbuffer_texture(targets, MASK_TARGET);
        interop_write_results(&r->samples, masks, GL_RED_INTEGER, r->asked.first, r->asked.width,
                              r->asked.count);
        const gl_program *program = use_program(r, SKY_PROGRAM);
        gl_set_vectors(program, U_sky_directions, word_directions, own);
        gl_set_vectors(program, U_sky_colors, word_colors, own);
        gl_set_integer(program, U_sky_count, (int)own);
        if (first > 0)
            glEnable(GL_BLEND);
        glBlendFunc(GL_ONE, GL_ONE);
        glBindTextureUnit(0, masks);
        draw_asked(r, SKY_PASS);
        glDisable(GL_BLEND);
    }
    glBindTextureUnit(0, gbuffer_texture(targets, COLOR_TARGET));
    return true;
}

bool add_sky_light(renderer *r, size_t index, problem *why)
{
    const light_slot *slot = &r->lights[index];
    const scene_light *source = &r->world->lights[index];
    if (!gather_sky(r, slot->sky_directions, slot->sky_colors, slot->shape.sample_count, why))
        return false;
    gl_set_vector(use_program(r, SKY_LIGHT_PROGRAM), U_light_color,
                  dvec3_scale(source->color, source->intensity));
    add_to_frame(r);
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
        r->backdrop = gl_texture(GL_RGB32F, picture->width, picture->height);
        r->backdrop_pixels = picture->pixels;
        glTextureSubImage2D(r->backdrop, 0, 0, 0, picture->width, picture->height, GL_RGB, GL_FLOAT,
                            picture->pixels);
        glTextureParameteri(r->backdrop, GL_TEXTURE_MIN_FILTER, GL_LINEAR);
        glTextureParameteri(r->backdrop, GL_TEXTURE_MAG_FILTER, GL_LINEAR);
        glTextureParameteri(r->backdrop, GL_TEXTURE_WRAP_S, GL_REPEAT);
    }
    glBindTextureUnit(BOUND_TARGETS, r->backdrop);
    gl_set_vector(program, U_sky, dvec3_scale(sky->color, sky->intensity));
    gl_set_vector(program, U_sky_north, sky_north(r->world->up));
}

static bool shadow_ambient(renderer *r, problem *why)
{
    dvec3 directions[EARLY_DIRECTIONS];
    fvec3 colors[EARLY_DIRECTIONS];
    uint32_t count = r->frame_count < EARLY_FRAMES ? EARLY_DIRECTIONS : LATE_DIRECTIONS;
    sky_sample(&(sky_map){0}, r->world->up, r->frame_count, count, directions, colors);
    return gather_sky(r, directions, colors, count, why);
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
    bool is_cast = has_sky && shows_shading(r) && !r->settings.is_preview;
    if (is_cast && !shadow_ambient(r, why))
        return false;
    const gl_program *program =
        use_program(r, world_sky(w)                  ? BACKDROP_AMBIENT_PROGRAM
                       : is_cast || fog_reach(r) > 0 ? AMBIENT_PROGRAM
                                                     : PLAIN_AMBIENT_PROGRAM);
    gl_set_vector(program, U_scene_up, w->up);
    gl_set_vector(program, U_sky, w->sky);
    gl_set_vector(program, U_ambient, w->ambient);
    gl_set_float(program, U_unshadowed_share, w->look.has_sky_shadows ? UNSHADOWED_AMBIENT : 1);
    gl_set_float(program, U_cast_share, is_cast ? 1 - UNSHADOWED_AMBIENT : 0);
    gl_set_float(program, U_guessed_share,
                 has_sky && !is_cast ? (1 - UNSHADOWED_AMBIENT) * r->openness : 0);
    if (!is_cast)
        glBindTextureUnit(0, 0);
    set_backdrop(r, program);
    blend_into_mean(r, 1);
    draw_band(r, AMBIENT_PASS);
    glDisable(GL_BLEND);
    c->has_ambient |= r->band_start == 0;
    if (is_cast && r->frame_count == 0 && r->band_start == 0)
        meter_openness(r);
    return true;
}
