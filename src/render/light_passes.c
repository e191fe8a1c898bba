/* Each light's part of a frame: its samples, the query, and the pass that adds its light. */
#include "render/state.h"

#include <stdlib.h>

#define PREVIEW_SAMPLES 128
#define PREVIEW_SKY_SAMPLES 32
#define WIDE_SUN_DEGREES 20

/* A number that does not divide the width, so that the patterns also change down the columns. */
static uint32_t pattern_count(const renderer *r, const scene_light *source)
{
    if (!r->world->has_pixel_jitter || r->settings.is_preview || source->is_sky ||
        scene_light_has_own_samples(source) || source->shape.shape == AFSM_LIGHT_POINT)
        return 1;
    if (r->settings.width % 3)
        return 3;
    return r->settings.width % 5 ? 5 : MAX_PATTERNS;
}

void free_lights(renderer *r, size_t kept)
{
    for (; r->light_count > kept; r->light_count--) {
        for (int i = 0; i < MAX_PATTERNS; i++)
            afsm_light_destroy(r->lights[r->light_count - 1].patterns[i]);
        afsm_volume_destroy(r->lights[r->light_count - 1].volume);
        free(r->lights[r->light_count - 1].sky_directions);
        free(r->lights[r->light_count - 1].sky_colors);
    }
}

static void start_sky(const renderer *r, scene_light *source, light_slot *state)
{
    uint32_t count = source->shape.sample_count ? source->shape.sample_count : PICTURE_SKY_SAMPLES;
    count = r->settings.is_preview ? min_u32(count, PREVIEW_SKY_SAMPLES) : count;
    state->sky_directions = reallocate(state->sky_directions, count, sizeof(dvec3));
    state->sky_colors = reallocate(state->sky_colors, count, sizeof(fvec3));
    sky_sample(&source->sky, r->world->up, r->frame_count, count, state->sky_directions,
               state->sky_colors);
    state->shape.sample_count = count;
    state->shape.samples = (afsm_array){state->sky_directions, .format = AFSM_FORMAT_FLOAT64};
    state->shape.colors.data = source->file || source->sky.is_whole ? state->sky_colors : NULL;
    if (source->intensity < 0)
        source->intensity =
            sky_suitable_intensity(source, r->world->up) / sqrt((double)r->world->light_count);
}

/* Lets the library drop the pixels that the shader would leave dark for being outside the cone or
 * the range. The shader's apex is the mean of the samples, and the library's is the shape's centre.
 * With enough samples, the margin covers that difference everywhere but inside the light. A lattice
 * of shadows needs more, since a pixel blends the results around it. */
static void cull_by_cone(const renderer *r, const scene_light *source, afsm_light_desc *shape)
{
    bool has_few_samples = shape->sample_count > 1 && shape->sample_count < 64;
    if (!shows_shading(r) || scene_light_is_infinite(source) || has_few_samples)
        return;
    shape->range = 1.1 * source->range;
    if (source->cone.outer == 0)
        return;
    transform spun = spin_at(&source->motion, r->world->time);
    dvec3_store(shape->cone_direction, transform_direction(&spun, source->cone.direction));
    shape->cone_angle = min_d(source->cone.outer + (r->settings.shadow_step > 1 ? 10 : 2), 180);
}

bool start_lights(renderer *r, problem *why)
{
    const world *w = r->world;
    free_lights(r, w->light_count);
    while (r->light_count < w->light_count)
        (void)APPEND(r->lights, r->light_count);
    for (size_t index = 0; index < w->light_count; index++) {
        scene_light *source = &w->lights[index];
        light_slot *state = &r->lights[index];
        afsm_light_desc *shape = &state->shape;
        *shape = scene_light_at(source, w->time, r->origin);
        if (r->settings.is_preview && !scene_light_has_own_samples(source) &&
            (shape->sample_count == 0 || shape->sample_count > PREVIEW_SAMPLES))
            shape->sample_count = PREVIEW_SAMPLES;
        if (source->is_sky)
            start_sky(r, source, state);
        cull_by_cone(r, source, shape);
        shape->is_two_sided = shape->shape == AFSM_LIGHT_MESH;
        for (uint32_t i = 0; i < pattern_count(r, source); i++) {
            afsm_light **light = &state->patterns[i];
            shape->seed = (uint64_t)r->frame_count * MAX_PATTERNS + i;
            if (!succeeded(*light ? afsm_light_update(*light, shape)
                                  : afsm_light_create(r->context, shape, light),
                           r->context, why))
                return false;
        }
        state->spread = scene_light_spread_measure(state->patterns[0]);
        if (shows_light(r, index) && !start_fog(r, index, why))
            return false;
    }
    return true;
}

static bool query_exactly(renderer *r, size_t index, size_t pixels, bool is_physical, problem *why)
{
    afsm_context *context = NULL;
    afsm_scene *scene = exact_scene(r, &context, why);
    afsm_scene *empty = NULL;
    if (!scene ||
        (r->settings.is_unshadowed && !succeeded(afsm_scene_create(context, &empty), context, why)))
        return false;
    float *arrays[ARRAY_COUNT];
    interop_open_on_host(&r->samples, pixels, arrays);
    afsm_exact_desc query = afsm_exact_desc_default();
    query.light = &r->lights[index].shape;
    query.caster_mask = r->world->lights[index].caster_mask;
    query.point_count = pixels;
    query.points = (afsm_array){arrays[POSITION_ARRAY], .stride = 4 * sizeof(float)};
    query.normals = (afsm_array){arrays[NORMAL_ARRAY], .stride = 4 * sizeof(float)};
    (is_physical ? &query.irradiance : &query.fractions)->data = arrays[RESULT_ARRAY];
    stop_opengl_clock(r);
    afsm_status status = afsm_query_exact(empty ? empty : scene, &query);
    afsm_scene_destroy(empty);
    start_opengl_clock(r);
    interop_close_on_host(&r->samples, pixels, arrays);
    return succeeded(status, context, why);
}

static bool wants_workload(const renderer *r)
{
    return r->settings.shown == SHOW_LISTS || r->settings.shown == SHOW_PAIRS;
}

static bool is_asked_exactly(const renderer *r, size_t index)
{
    return r->world->is_exact && !r->has_cutouts && !r->has_tints &&
           scene_light_can_be_exact(&r->world->lights[index]) && !r->settings.is_preview &&
           !wants_workload(r);
}

/* Returns the channels of its results, or 0 after a failure. */
static int query_light(renderer *r, size_t index, bool is_physical, problem *why)
{
    size_t width = (size_t)r->settings.width;
    size_t pixels = asked_count(r);
    if (is_asked_exactly(r, index))
        return query_exactly(r, index, pixels, is_physical, why) ? 1 : 0;
    size_t channels = wants_workload(r)                                    ? 2
                      : r->lights[index].shape.colors.data || r->has_tints ? 3
                                                                           : 1;
    size_t patterns = pattern_count(r, &r->world->lights[index]);
    interop *e = &r->samples;
    if (!begin_query(r, why))
        return 0;
    afsm_status status = AFSM_OK;
    for (size_t first = 0; first < min_size(patterns, pixels) && status == AFSM_OK; first++) {
        afsm_query_desc query = view_sample_query(r, first, patterns);
        query.caster_mask = r->world->lights[index].caster_mask;
        if (!is_physical)
            query.shading_normals.data = NULL;
        afsm_output *outputs[2][3] = {{&query.fractions, &query.workload, &query.colors},
                                      {&query.irradiance, &query.workload, &query.rgb_irradiance}};
        *outputs[is_physical][channels - 1] =
            (afsm_output){e->arrays[RESULT_ARRAY] + channels * first,
                          channels * patterns * sizeof(float), .memory = e->memory};
        status = afsm_query(
            casting_scene(r),
            r->lights[index].patterns[(first + width * (size_t)r->band_start) % patterns], &query);
    }
    return end_query(r, status, why) ? (int)channels : 0;
}

static void meter_light(renderer *r, size_t index)
{
    size_t pixels = (size_t)r->settings.width * (size_t)(r->band_end - r->band_start);
    float *arrays[2];
    for (int i = 0; i < 2; i++) {
        arrays[i] = allocate(pixels, 4 * sizeof(float));
        glGetTextureSubImage(r->canvas->targets.textures[POSITION_TARGET + i], 0, 0, r->band_start,
                             0, r->settings.width, r->band_end - r->band_start, 1, GL_RGBA,
                             GL_FLOAT, (GLsizei)min_size(pixels * 4 * sizeof(float), INT32_MAX),
                             arrays[i]);
    }
    scene_light *source = &r->world->lights[index];
    source->intensity = scene_light_suitable_intensity(source, &r->lights[index].spread, arrays[0],
                                                       arrays[1], pixels) /
                        sqrt((double)r->world->light_count);
    free(arrays[0]);
    free(arrays[1]);
}

/* From the light's centre, around what the camera looks at. */
static void make_shadow_map(renderer *r, size_t index)
{
    const world *w = r->world;
    dvec3 centre = r->lights[index].spread.centre;
    double radius = 0.7 * dvec3_length(dvec3_sub(w->view.target, w->view.eye));
    camera view = {dvec3_add(centre, r->origin), .target = w->view.target};
    if (scene_light_is_infinite(&w->lights[index]))
        view.eye = dvec3_add_scaled(view.target, dvec3_normalize(centre), 30 * radius);
    view.fov = min_d(2 * atan2(radius, dvec3_length(dvec3_sub(view.target, view.eye))) /
                         RADIANS_PER_DEGREE,
                     130);
    camera_frame frame = camera_frame_make(&view, w->up, 1);
    gbuffer_begin(&r->canvas->targets, SHADOW_MAP_PASS);
    double near = draw_geometry(r, &view, &frame);

    double per_square = 1 / dvec3_dot(frame.up, frame.up);
    const fvec3 axes[3] = {fvec3_round(dvec3_scale(frame.right, per_square)),
                           fvec3_round(dvec3_scale(frame.up, per_square)),
                           fvec3_round(frame.forward)};
    const gl_program *program = use_program(r, LIGHT_PROGRAM);
    glUniformMatrix3fv(program->locations[U_shadow_map_axes], 1, GL_FALSE, (const float *)axes);
    gl_set_vector(program, U_shadow_map_eye, dvec3_sub(view.eye, r->origin));
    gl_set_float(program, U_shadow_map_near, near);
}

fvec3 heat_color(int stop)
{
    double t = stop / (HEAT_STOPS - 1.0);
    double ramp = min_d(max_d((t - 0.05) / 0.65, 0), 1);
    return fvec3_round(
        dvec3_make(ramp * ramp * (3 - 2 * ramp), t * t * t, 0.2 - 0.8 * t * (1 - t) + 0.2 * t));
}

void add_to_frame(renderer *r)
{
    glEnable(GL_BLEND);
    glBlendFunc(GL_ONE, GL_ONE);
    draw_band(r, LIGHT_PASS);
    glDisable(GL_BLEND);
}

static int light_program(const renderer *r, bool is_physical)
{
    if (!shows_shading(r))
        return INSPECT_PROGRAM;
    int program = r->settings.is_preview && r->settings.shown == SHOW_SHADED ? PREVIEW_LIGHT_PROGRAM
                                                                             : LIGHT_PROGRAM;
    program = r->settings.shadow_step > 1 ? LATTICE_LIGHT_PROGRAM : program;
    return is_physical ? program - LIGHT_PROGRAM + PHYSICAL_PROGRAM : program;
}

static bool shade_light(renderer *r, size_t index, bool is_physical, problem *why)
{
    int channels = query_light(r, index, is_physical, why);
    if (channels == 0)
        return false;
    if (r->settings.shown == SHOW_SHADOW_MAP)
        make_shadow_map(r, index);
    bind_results(r, channels);
    const scene_light *source = &r->world->lights[index];
    const light_slot *slot = &r->lights[index];
    const gl_program *program = use_program(r, light_program(r, is_physical));
    double reach = dvec3_length(dvec3_sub(r->middle, r->origin)) + r->size;
    scene_light_set_uniforms(program, source, r->world->time, &slot->shape, &slot->spread, reach);
    if (is_physical)
        scene_light_set_physical(program, source, slot->patterns[0], &slot->spread, reach,
                                 r->frame_count);
    gl_set_integer(program, U_is_face_irradiance, is_asked_exactly(r, index));
    gl_set_integer(program, U_uses_plain_normals, r->settings.uses_plain_normals);
    fvec3 stops[HEAT_STOPS];
    for (int i = 0; i < HEAT_STOPS; i++)
        stops[i] = heat_color(i);
    gl_set_vectors(program, U_heat_stops, stops, HEAT_STOPS);
    gl_set_float(program, U_share, r->settings.only_light ? 1 : 1 / (double)r->world->light_count);
    add_to_frame(r);
    return true;
}

/* Under a sun or a volume, the two shadings differ only close to the light. A preview then takes
 * the quicker one. */
bool sums_samples(const renderer *r, const scene_light *source)
{
    afsm_light_shape shape = source->shape.shape;
    bool is_compact =
        shape <= AFSM_LIGHT_BOX ||
        (shape == AFSM_LIGHT_SUN && source->shape.angular_diameter < WIDE_SUN_DEGREES);
    /* A shadow map has no samples to sum over, so the view that compares with one is factored. */
    return r->world->is_physical && shows_shading(r) && r->settings.shown != SHOW_SHADOW_MAP &&
           !(r->settings.is_preview && is_compact) && irradiance_scale(source) > 0;
}

bool add_light(renderer *r, size_t index, problem *why)
{
    const scene_light *source = &r->world->lights[index];
    if (source->is_sky && shows_shading(r))
        return add_sky_light(r, index, why);
    if (source->intensity < 0)
        meter_light(r, index);
    if (r->settings.shown == SHOW_SHADING)
        return shade_light(r, index, false, why) &&
               (irradiance_scale(source) == 0 || shade_light(r, index, true, why));
    return shade_light(r, index, sums_samples(r, source), why);
}
