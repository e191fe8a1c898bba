/* afsm render */
#include "cli/commands.h"
#include "render/headless.h"
#include "render/layers.h"
#include "support/output.h"

#include <stdlib.h>

#define DEFAULT_FRAMES 4

enum {
    PICTURE_FILE,
    STATS_FILE,
    FILE_COUNT
};

static bool write_picture(renderer *r, const render_settings *settings, const output *to,
                          problem *why)
{
    if (settings->is_linear) {
        float *pixels = renderer_read_linear(r);
        bool is_written = exr_write(to->file, settings->width, settings->height, pixels, why);
        free(pixels);
        return is_written;
    }
    image picture = renderer_read_image(r);
    bool is_written = png_write(to->file, &picture, why);
    free(picture.pixels);
    return is_written;
}

static bool write_layers(renderer *r, const render_settings *settings, const output *to,
                         problem *why)
{
    picture_layers layers = {0};
    bool is_written = layers_draw(r, &layers, why) &&
                      exr_write_channels(to->file, settings->width, settings->height,
                                         layers.channels, layers.channel_count, why);
    layers_free(&layers);
    return is_written;
}

static bool draw(const options *o, world *w, viewpoint_plan plan, afsm_context *context,
                 const output *files, problem *why)
{
    renderer *r = renderer_create(context, w, NULL, why);
    render_settings settings = {(int)o->width, (int)o->height, .shown = (shown_view)o->shown,
                                .uses_plain_normals = o->wants_plain_normals,
                                .is_linear = has_extension(o->output, ".exr")};
    uint32_t frames = o->frames ? o->frames : DEFAULT_FRAMES;
    progress_line line = progress_start();
    placed_scene placed = r ? renderer_placed_scene(r) : (placed_scene){0};
    bool is_drawn = r &&
                    world_choose_viewpoint(w, &placed, plan, (double)o->width / o->height, why) &&
                    renderer_restart(r, &settings, why);
    for (uint32_t frame = 0; frame < frames && is_drawn; frame++) {
        is_drawn = renderer_advance(r, settings.height, why);
        progress_show(&line, (frame + 1.0) / frames);
    }
    progress_end(&line);
    is_drawn = is_drawn && (o->wants_layers ? write_layers : write_picture)(
                               r, &settings, &files[PICTURE_FILE], why);
    json_t *own = json_pack("{sf}", "opengl_ms", r ? 1e3 * renderer_opengl_seconds(r) : 0);
    renderer_destroy(r);
    is_drawn = is_drawn && write_stats(files[STATS_FILE].file, context, own, why);
    json_decref(own);
    return is_drawn;
}

/* To ask for the exact method and get none of it is an error. */
static bool check_method(const options *o, const world *w, problem *why)
{
    bool is_of_use = o->method != METHOD_EXACT;
    for (size_t i = 0; i < w->light_count; i++)
        is_of_use |= scene_light_can_be_exact(&w->lights[i]);
    if (o->method == METHOD_EXACT && world_has_cutouts(w))
        return FAIL(why,
                    "the exact method cannot honour cut-outs: use the sampled method, or --opaque");
    if (o->method == METHOD_EXACT && world_has_tints(w))
        return FAIL(why,
                    "the exact method cannot honour translucent casters: use the sampled method");
    if (!is_of_use)
        return FAIL(
            why,
            "the exact method takes plain rect and disk lights: use the sampled method for these");
    if (!world_check_exact(w, why))
        tell("note: %s", why->text);
    return true;
}

static bool run_render(options *o, problem *why)
{
    if (!o->output)
        return FAIL_USAGE(why, "render needs -o IMAGE, a .png or .exr file");
    if (!has_extension(o->output, ".png") && !has_extension(o->output, ".exr"))
        return FAIL_USAGE(why, "%s: the picture's name must end in .png or .exr", o->output);
    if (o->wants_layers && (!has_extension(o->output, ".exr") || o->shown != SHOW_SHADED))
        return FAIL_USAGE(why, "--layers needs an .exr file, and no --show");
    options_default_size(o, DEFAULT_WIDTH, DEFAULT_HEIGHT);
    output files[FILE_COUNT] = {0};
    const char *names[FILE_COUNT] = {[PICTURE_FILE] = o->output, [STATS_FILE] = o->stats};
    world w = {0};
    afsm_context *context = NULL;
    viewpoint_plan plan;
    headless_gl gl = {0};
    bool is_done = outputs_open(files, names, FILE_COUNT, why) &&
                   options_load_picture(o, NULL, (double)o->width / o->height, &w, &plan, why) &&
                   check_method(o, &w, why) && open_context(o, &context, why) &&
                   headless_open(&gl, context, why) && draw(o, &w, plan, context, files, why);
    afsm_context_destroy(context);
    headless_close(&gl);
    world_free(&w);
    return outputs_finish(files, FILE_COUNT, is_done, why);
}

const command render_command = {
    "render", FOR_RENDER, "draw a scene with exact soft shadows into a picture",
    "Usage: afsm render [FILE...] -o IMAGE\n\n"
    "Draws FILE... (mesh files, or one JSON scene file; without a file, the demo scene) at\n"
    "1280x720. It needs no display. A camera or light that is not given comes from the file, or\n"
    "else is placed so that shadows show. --light may be repeated.\n\n"
    "Example: afsm render house.obj --camera 8,3,9,0,1,0 --light sphere:-4,9,3,0.5 -o house.png\n",
    run_render};
