/* afsm view */
#include "cli/commands.h"
#include "support/output.h"
#include "viewer/viewer.h"

#include <stdlib.h>

#define DEFAULT_FRAMES 32

static bool load(void *o, const watcher *watching, double aspect, world *w, viewpoint_plan *plan,
                 problem *why)
{
    return options_load_picture(o, watching, aspect, w, plan, why);
}

static json_t *motion_json(const motion_record *m)
{
    double frames = max_d(m->frames, 1);
    return json_pack("{sIsfsfsfsf}", "frames", (json_int_t)m->frames, "frames_per_second",
                     m->frames / max_d(m->seconds, 1e-9), "opengl_ms",
                     1e3 * m->opengl_seconds / frames, "divisor", m->divisors / frames,
                     "shadow_divisor", m->shadow_divisors / frames);
}

static json_t *viewer_json(const viewer_stats *stats)
{
    const motion_record *camera_motion = &stats->pace.motions[CAMERA_MOTION];
    const motion_record *light_motion = &stats->pace.motions[LIGHT_MOTION];
    return json_pack("{sfsisfsIsoso}", "moving_frames_per_second",
                     (camera_motion->frames + light_motion->frames) /
                         max_d(camera_motion->seconds + light_motion->seconds, 1e-9),
                     "preview_divisor", pacing_detail(&stats->pace, CAMERA_MOTION).divisor,
                     "opengl_ms", 1e3 * stats->opengl_seconds, "redraws",
                     (json_int_t)stats->redraws, "camera_motion", motion_json(camera_motion),
                     "light_motion", motion_json(light_motion));
}

static bool show(options *o, afsm_context *context, FILE *stats_file, problem *why)
{
    char *name = path_stem(o->file_count ? o->files[0] : o->demo ? o->demo : "demo");
    viewer_setup setup = {context,
                          name,
                          o->file_count == 1 && has_extension(o->files[0], ".json") ? o->files[0]
                                                                                    : NULL,
                          load,
                          o,
                          {(int)o->width, (int)o->height, (shown_view)o->shown,
                           .uses_plain_normals = o->wants_plain_normals},
                          o->patches,
                          o->frames ? o->frames : DEFAULT_FRAMES};
    viewer_stats stats = {0};
    bool has_run = viewer_run(&setup, &stats, why);
    free(name);
    json_t *own = viewer_json(&stats);
    has_run = has_run && write_stats(stats_file, context, own, why);
    json_decref(own);
    return has_run;
}

static bool run_view(options *o, problem *why)
{
    if (!viewer_has_display())
        return FAIL(why,
                    "there is no display to open a window on; 'afsm render -o IMAGE' needs none");
    o->lists_animations = true;
    options_default_size(o, DEFAULT_WIDTH, DEFAULT_HEIGHT);
    output stats;
    afsm_context *context = NULL;
    bool is_done = output_open(&stats, o->stats, why) && open_context(o, &context, why) &&
                   show(o, context, stats.file, why);
    afsm_context_destroy(context);
    return outputs_finish(&stats, 1, is_done, why);
}

const command view_command = {
    "view", FOR_VIEW, "look around a scene in a window, and light it",
    "Usage: afsm view [FILE...]\n\n"
    "Opens FILE... (mesh files, or one JSON scene file; without a file, the demo scene) in a\n"
    "window. Drag to orbit, drag a light to move it, click an object to edit it, and drop a file\n"
    "on the window to open it. "
    "F1 lists the keys. --light may be repeated.\n",
    run_view};
