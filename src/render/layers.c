#include "render/layers.h"
#include "render/state.h"

#include <stdlib.h>

/* Takes over 4 floats a pixel. Each letter names one of them, and a blank leaves one out. */
static void add_layer(picture_layers *layers, const char *prefix, const char *letters,
                      float *pixels)
{
    layers->arrays = grow_array((void *)layers->arrays, layers->array_count, sizeof(float *));
    layers->arrays[layers->array_count++] = pixels;
    for (size_t i = 0; letters[i]; i++) {
        if (letters[i] == ' ')
            continue;
        exr_channel *channel = APPEND(layers->channels, layers->channel_count);
        *channel = (exr_channel){.values = pixels + i, .stride = 4};
        (void)snprintf(channel->name, sizeof channel->name, "%s%c", prefix, letters[i]);
    }
}

static bool draw_frames(renderer *r, const render_settings *settings, uint32_t frames, problem *why)
{
    bool is_drawn = renderer_restart(r, settings, why);
    for (uint32_t frame = 0; frame < frames && is_drawn; frame++)
        is_drawn = renderer_advance(r, settings->height, why);
    return is_drawn;
}

static bool add_light_layers(renderer *r, render_settings settings, uint32_t frames, size_t light,
                             picture_layers *layers, problem *why)
{
    float *pixels[2];
    settings.only_light = light + 1;
    settings.is_bare = true;
    for (int i = 0; i < 2; i++) {
        settings.is_unshadowed = i;
        if (!draw_frames(r, &settings, frames, why))
            return false;
        char *prefix = format_text("light%zu.%s.", light + 1, i ? "unshadowed" : "shadow");
        add_layer(layers, prefix, "RGB", pixels[i] = renderer_read_linear(r));
        free(prefix);
    }
    for (size_t i = 0; i < 4 * (size_t)settings.width * (size_t)settings.height; i++)
        pixels[0][i] = pixels[1][i] > 0 ? min_f(pixels[0][i] / pixels[1][i], 1) : 1;
    return true;
}

/* A mean over a pixel would be on no surface, so these are taken at the pixels' centres. */
static bool add_surface_layers(renderer *r, render_settings settings, picture_layers *layers,
                               problem *why)
{
    settings.is_centred = true;
    if (!renderer_restart(r, &settings, why))
        return false;
    rasterize_scene(r);
    use_program(r, SAMPLES_PROGRAM);
    draw_rows(r, SAMPLES_PASS, 0, settings.height);
    float *positions = read_float_target(r, POSITION_TARGET);
    float *normals = read_float_target(r, SHADING_TARGET);
    float *albedos = read_float_target(r, ALBEDO_TARGET);
    add_layer(layers, "position.", "XYZ", positions);
    add_layer(layers, "normal.", "XYZ", normals);
    add_layer(layers, "albedo.", "RGB", albedos);
    size_t count = (size_t)settings.width * (size_t)settings.height;
    float *depths = allocate(count, 4 * sizeof *depths);
    add_layer(layers, "", "Z", depths);
    dvec3 forward = view_frame(r).forward;
    for (size_t i = 0; i < 4 * count; i += 4) {
        bool is_surface = fvec3_max_norm(*(const fvec3 *)&normals[i]) > 0;
        dvec3 p = dvec3_add(fvec3_widen(*(const fvec3 *)&positions[i]), r->origin);
        depths[i] =
            is_surface ? (float)dvec3_dot(dvec3_sub(p, r->world->view.eye), forward) : INFINITY;
        *(fvec3 *)&positions[i] = is_surface ? fvec3_round(p) : (fvec3){0};
        if (!is_surface)
            *(fvec3 *)&albedos[i] = (fvec3){0};
    }
    return gl_check("reading the layers", why);
}

bool layers_draw(renderer *r, picture_layers *layers, problem *why)
{
    const render_settings settings = r->settings;
    uint32_t frames = r->frame_count;
    add_layer(layers, "", "RGB", renderer_read_linear(r));
    add_layer(layers, "", "   A", read_float_target(r, AMBIENT_TARGET));
    bool is_drawn = add_surface_layers(r, settings, layers, why);
    for (size_t i = 0; i < r->world->light_count && is_drawn; i++)
        is_drawn = add_light_layers(r, settings, frames, i, layers, why);
    return is_drawn;
}

void layers_free(picture_layers *layers)
{
    for (size_t i = 0; i < layers->array_count; i++)
        free(layers->arrays[i]);
    free((void *)layers->arrays);
    free(layers->channels);
}
