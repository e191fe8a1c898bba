/* afsm view */
#include "cli/commands.h"
#include "support/output.h"
#include "viewer/viewer.h"

#include <stdlib.h>

#define DEFAULT_FRAMES 32

static bool show(const options *o, world *w, afsm_context *context, FILE *stats_file, problem *why)
{
    render_settings settings = {(int)o->width, (int)o->height, (shown_view)o->shown,
                                .uses_plain_normals = o->wants_plain_normals};
    char *name = path_stem(o->file_count ? o->files[0] : "demo");
    viewer_stats own = {0};
    bool has_run = viewer_run(context, w, name, settings, o->patches,
                              o->frames ? o->frames : DEFAULT_FRAMES, &own, why);
    free(name);
    json_t *stats = has_run && stats_file ? stats_json(context, why) : NULL;
    if (stats) {
        json_object_update_new(stats, json_pack("{sfsi}", "moving_frames_per_second",
                                                own.moving_frames_per_second, "preview_divisor",
                                                own.preview_divisor));
        write_json(stats_file, stats);
    }
    return has_run && (stats || !stats_file);
}

static bool run_view(options *o, problem *why)
{
    if (!viewer_has_display())
        return FAIL(why,
                    "there is no display to open a window on; 'afsm render -o IMAGE' needs none");
    options_default_size(o, DEFAULT_WIDTH, DEFAULT_HEIGHT);
    output stats;
    world w = {0};
    afsm_context *context = NULL;
    bool is_done = output_open(&stats, o->stats, why) && options_load(o, true, &w, why) &&
                   options_apply(o, &w, (double)o->width / o->height, why) &&
                   open_context(o, &context, why) && show(o, &w, context, stats.file, why);
    afsm_context_destroy(context);
    world_free(&w);
    return outputs_finish(&stats, 1, is_done, why);
}

const command view_command = {
    "view", FOR_VIEW, "look around a scene in a window, and move its lights",
    "Usage: afsm view [FILE...]\n\n"
    "Opens FILE... (mesh files, or one JSON scene file; without a file, the demo scene) in a\n"
    "window. Drag to orbit, drag a light to move it, and drop a file on the window to open it.\n"
    "The panel lists the keys. --light may be repeated.\n",
    run_view};
