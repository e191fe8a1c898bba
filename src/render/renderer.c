#include "render/state.h"
#include "scene/simplified.h"

#include <stdlib.h>

/* In distances from the eye to its target. */
#define FAR_FROM_ORIGIN 1024

void renderer_measure(renderer *r)
{
    aabb64 bounds = world_bounds(r->world);
    r->middle = aabb64_is_empty(bounds) ? r->origin : aabb64_centre(bounds);
    r->size = aabb64_is_empty(bounds) ? 1 : dvec3_length(aabb64_half(bounds));
}

renderer *renderer_create(afsm_context *context, world *w, const watcher *watching, problem *why)
{
    renderer *r = allocate(1, sizeof *r);
    r->context = context;
    r->world = w;
    r->openness = 1;
    r->has_cutouts = world_has_cutouts(w);
    r->has_tints = world_has_tints(w);
    r->has_finishes = world_has_finishes(w);
    renderer_measure(r);
    if (dvec3_max_norm(r->middle) > 2 * r->size)
        r->origin = r->middle;
    /* The scene may also hold something far from what is looked at. */
    if (dvec3_length(dvec3_sub(w->view.target, r->origin)) >
        FAR_FROM_ORIGIN * dvec3_length(dvec3_sub(w->view.target, w->view.eye)))
        r->origin = w->view.target;
    warn_of_fog(w);
    if (geometry_make(&r->whole, context, w, NULL, r->origin, NULL, watching, why) &&
        succeeded(afsm_scene_create(context, &r->empty), context, why) && make_programs(r, why))
        return r;
    renderer_destroy(r);
    return NULL;
}

bool renderer_simplify(renderer *r, const watcher *watching, problem *why)
{
    return world_simplify(r->world, watching, &r->simplified, why) &&
           (r->simplified.count == 0 ||
            geometry_make(&r->simple, r->context, r->world, &r->simplified, r->origin, &r->whole,
                          watching, why));
}

void renderer_destroy(renderer *r)
{
    if (!r)
        return;
    for (int i = 0; i < PROGRAM_COUNT; i++)
        glDeleteProgram(r->programs[i].name);
    free_lights(r, 0);
    afsm_light_destroy(r->sky);
    afsm_scene_destroy(r->empty);
    gbuffer_free(&r->front.targets);
    glDeleteTextures(1, &r->backdrop);
    interop_free(&r->samples);
    gbuffer_free(&r->full.targets);
    gbuffer_free(&r->reduced.targets);
    geometry_free(&r->simple);
    geometry_free(&r->whole);
    stand_ins_free(&r->simplified);
    caster_set_free(&r->cpu_casters);
    afsm_context_destroy(r->cpu);
    free(r->lights);
    free(r);
}

afsm_scene *exact_scene(renderer *r, afsm_context **context, problem *why)
{
    afsm_device_info device = afsm_device_info_default();
    *context = r->context;
    if (afsm_context_device(r->context, &device) == AFSM_OK && device.kind == AFSM_DEVICE_CPU)
        return r->whole.casters.scene;
    afsm_context_desc desc = afsm_context_desc_default();
    desc.device = AFSM_DEVICE_CPU;
    afsm_message message;
    if (!r->cpu && afsm_context_create(&desc, &r->cpu, &message) != AFSM_OK) {
        (void)FAIL(why, "%s", message.text);
        return NULL;
    }
    *context = r->cpu;
    bool is_ready = r->cpu_casters.scene
                        ? caster_set_update(&r->cpu_casters, r->cpu, r->world, why)
                        : caster_set_make(r->cpu, r->world, r->origin, &r->cpu_casters, why);
    if (!is_ready)
        caster_set_free(&r->cpu_casters);
    return r->cpu_casters.scene;
}

static vantage vantage_of(const world *w, shown_view shown)
{
    const scene_light *sky = world_sky(w);
    return (vantage){w->view,
                     w->revision,
                     w->air.density,
                     shown,
                     w->look.has_ground,
                     w->look.has_sky_shadows,
                     sky ? dvec3_scale(sky->color, sky->intensity) : dvec3_make(-1, 0, 0)};
}

bool renderer_sees_the_same(const renderer *r, shown_view shown)
{
    vantage now = vantage_of(r->world, shown);
    return r->canvas && camera_equals(&now.view, &r->seen.view) &&
           now.revision == r->seen.revision && now.fog_density == r->seen.fog_density &&
           now.shown == r->seen.shown && now.has_ground == r->seen.has_ground &&
           now.has_sky_shadows == r->seen.has_sky_shadows &&
           dvec3_max_norm(dvec3_sub(now.sky_light, r->seen.sky_light)) == 0;
}

static void forget_picture(canvas *c)
{
    c->has_surfaces = c->has_ambient = false;
}

bool renderer_restart(renderer *r, const render_settings *settings, problem *why)
{
    int divisor = settings->divisor > 1 ? settings->divisor : 1;
    int width = (settings->width + divisor - 1) / divisor;
    int height = (settings->height + divisor - 1) / divisor;
    canvas *c = divisor > 1 ? &r->reduced : &r->full;
    if (!renderer_sees_the_same(r, settings->shown))
        forget_picture(&r->full);
    if (c == &r->reduced || width != c->targets.width || height != c->targets.height)
        forget_picture(c);
    r->canvas = NULL;
    r->drawn = divisor > 1 && r->simple.casters.scene ? &r->simple : &r->whole;
    if (!gbuffer_resize(&c->targets, width, height, r->has_finishes, why) ||
        !gpu_world_update(&r->drawn->gpu, r->world, why) ||
        !caster_set_update(&r->whole.casters, r->context, r->world, why) ||
        !caster_set_update(&r->drawn->casters, r->context, r->world, why))
        return false;
    r->canvas = c;
    r->seen = vantage_of(r->world, settings->shown);
    r->settings = *settings;
    r->settings.width = width;
    r->settings.height = height;
    /* The views that compare are about single pixels. */
    r->settings.shadow_step =
        settings->shadow_step > 1 && settings->shown < SHOW_NORMALS ? settings->shadow_step : 1;
    r->frame_count = 0;
    r->band_start = r->band_end = 0;
    interop_reserve(&r->samples, r->context, (size_t)width * (size_t)height);
    return true;
}

static bool start_frame(renderer *r, problem *why)
{
    stop_opengl_clock(r);
    bool has_lights = start_lights(r, why);
    start_opengl_clock(r);
    if (has_lights && !(r->settings.is_preview && r->canvas->has_surfaces))
        rasterize_scene(r);
    return has_lights && rasterize_front(r, why) && gl_check("drawing the scene", why);
}

bool light_surfaces(renderer *r, problem *why)
{
    bool is_lit = make_view_samples(r, why) && add_ambient(r, why);
    for (size_t i = 0; i < r->world->light_count && is_lit; i++)
        is_lit = !shows_light(r, i) || add_light(r, i, why);
    return is_lit;
}

static bool light_band(renderer *r, problem *why)
{
    bool is_lit = light_surfaces(r, why);
    if (is_lit) {
        add_glow(r);
        draw_emitters(r);
    }
    is_lit = is_lit && add_translucent(r, why);
    for (size_t i = 0; i < r->world->light_count && is_lit; i++)
        is_lit = !shows_light(r, i) || add_fog(r, i, why);
    if (is_lit)
        finish_band(r);
    glFinish();
    return is_lit && gl_check("lighting the picture", why);
}

bool renderer_advance(renderer *r, int rows, problem *why)
{
    start_opengl_clock(r);
    bool is_drawn = r->band_start > 0 || start_frame(r, why);
    if (is_drawn) {
        r->band_end = r->band_start ? r->band_start : r->settings.height;
        r->band_start = rows < r->band_end && !r->settings.is_preview ? r->band_end - rows : 0;
        is_drawn = light_band(r, why);
        r->frame_count += r->band_start == 0;
    }
    stop_opengl_clock(r);
    return is_drawn;
}

uint32_t renderer_frames_done(const renderer *r)
{
    return r->frame_count;
}
bool renderer_is_preview(const renderer *r)
{
    return r->settings.is_preview;
}
double renderer_exposure(const renderer *r)
{
    const picture_look *look = &r->world->look;
    if (look->is_exposure_automatic)
        return r->metered_gain > 0 ? max_d(log2(r->metered_gain), -MOST_STOPS) : 0;
    return look->exposure;
}
double renderer_opengl_seconds(const renderer *r)
{
    return r->opengl_seconds;
}
afsm_scene *renderer_scene(const renderer *r)
{
    return r->whole.casters.scene;
}
placed_scene renderer_placed_scene(const renderer *r)
{
    return (placed_scene){r->context, r->whole.casters.scene, r->origin};
}
afsm_light *renderer_light(const renderer *r, size_t index)
{
    return index < r->light_count ? r->lights[index].patterns[0] : NULL;
}
aabb64 renderer_mesh_bounds(const renderer *r, size_t mesh_number)
{
    return (r->drawn ? r->drawn : &r->whole)->gpu.mesh_boxes[mesh_number];
}
dvec3 renderer_origin(const renderer *r)
{
    return r->origin;
}

const char *renderer_interop_name(const renderer *r)
{
    return r->samples.memory == AFSM_MEMORY_DEVICE ? "OpenGL interop" : "copied through the host";
}
