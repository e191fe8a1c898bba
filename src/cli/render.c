/* afsm render */
#include "cli/commands.h"
#include "cli/sequence.h"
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

typedef struct render_job {
    const options *o;
    uint32_t picture_count;
    char *name; /* of the picture at hand */
    output files[FILE_COUNT];
    progress_line line;
} render_job;

static bool draw_picture(render_job *job, renderer *r, world *w, uint32_t picture, problem *why)
{
    const options *o = job->o;
    render_settings settings = {(int)o->width, (int)o->height, .shown = (shown_view)o->shown,
                                .uses_plain_normals = o->wants_plain_normals,
                                .is_linear = has_extension(o->output, ".exr")};
    uint32_t frames = o->frames ? o->frames : DEFAULT_FRAMES;
    bool is_drawn = renderer_restart(r, &settings, why);
    for (uint32_t frame = 0; frame < frames && is_drawn; frame++) {
        is_drawn = renderer_advance(r, settings.height, why);
        progress_show(&job->line, (picture + (frame + 1.0) / frames) / job->picture_count);
    }
    /* The rest of a sequence keeps the first picture's exposure, so that it does not flicker. */
    w->look.exposure = renderer_exposure(r);
    w->look.is_exposure_automatic = false;
    return is_drawn && (o->wants_layers ? write_layers : write_picture)(
                           r, &settings, &job->files[PICTURE_FILE], why);
}

/* Each picture of a sequence is put in place as soon as it is whole. */
static bool start_next_file(render_job *job, uint32_t picture, problem *why)
{
    output *file = &job->files[PICTURE_FILE];
    bool is_in_place = outputs_finish(file, 1, true, why);
    *file = (output){0};
    free(job->name);
    job->name = sequence_name(job->o, picture);
    return is_in_place && output_open(file, job->name, why);
}

static bool draw(render_job *job, world *w, viewpoint_plan plan, afsm_context *context,
                 problem *why)
{
    const options *o = job->o;
    renderer *r = renderer_create(context, w, NULL, why);
    job->line = progress_start();
    placed_scene placed = r ? renderer_placed_scene(r) : (placed_scene){0};
    camera given = w->view;
    bool is_drawn =
        r && world_choose_viewpoint(w, &placed, plan, (double)o->width / o->height, why);
    turntable start = {0};
    if (is_drawn && o->wants_turntable)
        start = turntable_make(w, plan.checks_camera && camera_equals(&given, &w->view));
    for (uint32_t picture = 0; picture < job->picture_count && is_drawn; picture++) {
        sequence_advance(o, &start, picture, job->picture_count, w);
        is_drawn = (picture == 0 || start_next_file(job, picture, why)) &&
                   draw_picture(job, r, w, picture, why);
    }
    progress_end(&job->line);
    json_t *own = json_pack("{sf}", "opengl_ms", r ? 1e3 * renderer_opengl_seconds(r) : 0);
    renderer_destroy(r);
    is_drawn = is_drawn && write_stats(job->files[STATS_FILE].file, context, own, why);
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
    render_job job = {.o = o};
    if (!sequence_count(o, &job.picture_count, why))
        return false;
    job.name = sequence_name(o, 0);
    const char *names[FILE_COUNT] = {[PICTURE_FILE] = job.name, [STATS_FILE] = o->stats};
    world w = {0};
    afsm_context *context = NULL;
    viewpoint_plan plan;
    headless_gl gl = {0};
    bool is_done = outputs_open(job.files, names, FILE_COUNT, why) &&
                   options_load_picture(o, NULL, (double)o->width / o->height, &w, &plan, why) &&
                   check_method(o, &w, why) && open_context(o, &context, why) &&
                   headless_open(&gl, context, why) && draw(&job, &w, plan, context, why);
    afsm_context_destroy(context);
    headless_close(&gl);
    world_free(&w);
    is_done = outputs_finish(job.files, FILE_COUNT, is_done, why);
    free(job.name);
    return is_done;
}

const command render_command = {
    "render", FOR_RENDER, "draw a scene with exact soft shadows into a picture",
    "Usage: afsm render [FILE...] -o IMAGE\n\n"
    "Draws FILE... (mesh files, or one JSON scene file; without a file, the demo scene) at\n"
    "1280x720. It needs no display. A camera or light that is not given comes from the file, or\n"
    "else is placed so that shadows show. --light may be repeated.\n\n"
    "Example: afsm render house.obj --camera 8,3,9,0,1,0 --light sphere:-4,9,3,0.5 -o house.png\n"
    "         afsm render fox.glb --animation Run --time 0:2 --fps 30 -o fox%04d.png\n",
    run_render};
