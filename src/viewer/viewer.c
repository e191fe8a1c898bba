/* The viewer's loop. While anything moves, it shows a preview that it can keep up with. At rest it
 * adds full frames a band at a time, so that it still answers, and then goes idle. */
#include "viewer/viewer.h"

#define GLFW_INCLUDE_NONE
#include <GLFW/glfw3.h>
#include <stdlib.h>

#define REST_SECONDS 0.15

typedef struct loop {
    screen shown;
    motion_kind motion; /* of the last preview */
    bool is_stuck;      /* a failure waits for the next change */
    double changed_at;
} loop;

bool viewer_has_display(void)
{
    const char *x11 = getenv("DISPLAY");
    const char *wayland = getenv("WAYLAND_DISPLAY");
    return (x11 && *x11) || (wayland && *wayland);
}

static bool start_preview(viewer *v, loop *l, problem *why)
{
    render_settings settings = v->settings;
    l->motion = renderer_sees_the_same(v->drawing, settings.shown) ? LIGHT_MOTION : CAMERA_MOTION;
    settings.is_preview = true;
    settings.divisor = pacing_detail(&v->pace, l->motion).divisor;
    settings.shadow_step = pacing_detail(&v->pace, l->motion).shadow_step;
    return renderer_restart(v->drawing, &settings, why);
}

static void take_stage_times(viewer *v)
{
    afsm_stats stats = afsm_stats_default();
    if (afsm_context_stats(v->context, &stats) != AFSM_OK)
        return;
    for (int i = 0; i < AFSM_STAGE_CAPACITY; i++) {
        v->stage_ms[i] = stats.stage_ms[i] - v->stage_totals[i];
        v->stage_totals[i] = stats.stage_ms[i];
    }
    v->opengl_ms = 1e3 * renderer_opengl_seconds(v->drawing) - v->opengl_total;
    v->opengl_total += v->opengl_ms;
}

/* Until the picture is next to be improved: 0, or INFINITY once it is done. */
static double seconds_to_rest(const viewer *v, const loop *l)
{
    if (v->has_changed)
        return 0;
    if (l->is_stuck)
        return INFINITY;
    if (l->shown.shows_preview)
        return max_d(l->changed_at + REST_SECONDS - seconds_now(), 0);
    return renderer_frames_done(v->drawing) < v->frame_limit ? 0 : INFINITY;
}

static void keep_on_screen(viewer *v, const loop *l)
{
    renderer_show(v->drawing, l->shown.framebuffer, 0, v->settings.width, v->settings.height);
}

/* Returns whether it added anything. */
static bool improve_picture(viewer *v, loop *l)
{
    if (seconds_to_rest(v, l) > 0)
        return false;
    problem why;
    bool is_moving = v->has_changed;
    bool is_started = true;
    v->has_changed = false;
    if (is_moving) {
        is_started = start_preview(v, l, &why);
    } else if (l->shown.shows_preview) {
        keep_on_screen(v, l);
        is_started = renderer_restart(v->drawing, &v->settings, &why);
    }
    uint32_t frames = renderer_frames_done(v->drawing);
    l->is_stuck = !is_started || !renderer_advance(v->drawing, (int)v->pace.band_rows, &why);
    l->shown.shows_preview = is_moving && !l->is_stuck;
    l->changed_at = seconds_now();
    if (l->is_stuck) {
        viewer_report(v, false, &why);
        return false;
    }
    if (!is_moving)
        keep_on_screen(v, l);
    if (renderer_frames_done(v->drawing) > frames)
        take_stage_times(v);
    viewer_update_probe(v);
    return true;
}

static void follow_solo(viewer *v)
{
    size_t only = v->is_solo && v->chosen_light < v->scene->light_count ? v->chosen_light + 1 : 0;
    v->has_changed |= only != v->settings.only_light;
    v->settings.only_light = only;
}

static size_t count_unmetered(const world *w)
{
    size_t count = 0;
    for (size_t i = 0; i < w->light_count; i++)
        count += w->lights[i].intensity < 0;
    return count;
}

static void take_turn(viewer *v, loop *l, double passed)
{
    viewer_open_what_is_asked(v, &l->shown);
    double start = seconds_now();
    double opengl_start = renderer_opengl_seconds(v->drawing);
    viewer_follow_size(v, &l->shown);
    viewer_fly(v, passed);
    viewer_watch_camera(v);
    if (v->is_playing)
        viewer_advance_time(v, passed);
    follow_solo(v);
    v->counted.is_current &= !v->has_changed;
    viewer_expire_message(v);
    size_t unmetered = count_unmetered(v->scene);
    bool has_drawn = improve_picture(v, l);
    if (count_unmetered(v->scene) < unmetered)
        viewer_note_metering(v);
    viewer_update_patches(v);
    if (!l->shown.shows_preview)
        viewer_update_counts(v);
    if (!has_drawn && !v->needs_redraw)
        return;
    viewer_present(v, &l->shown);
    double seconds = seconds_now() - start;
    if (has_drawn && l->shown.shows_preview)
        pacing_after_preview(&v->pace, l->motion, seconds,
                             renderer_opengl_seconds(v->drawing) - opengl_start);
    else if (has_drawn)
        pacing_after_band(&v->pace, seconds, v->settings.height);
}

/* Waking up is no reason to draw: under Wayland, every redraw is itself answered by an event. */
static void run_loop(viewer *v, loop *l)
{
    for (double before = seconds_now(); !glfwWindowShouldClose(v->window);) {
        double now = seconds_now();
        take_turn(v, l, min_d(now - before, 0.25));
        before = now;
        double rest = min_d(seconds_to_rest(v, l), viewer_expire_message(v));
        bool has_file_waiting =
            (v->path_to_open || v->path_to_add || v->demo_to_open) && !v->leaving;
        if (rest == 0 || v->needs_redraw || v->is_playing || v->is_steering || has_file_waiting) {
            glfwPollEvents();
            continue;
        }
        if (isinf(rest))
            glfwWaitEvents();
        else
            glfwWaitEventsTimeout(rest);
        /* A key that has just gone down moves the camera by a small step. */
        before = seconds_now() - 0.01;
    }
}

bool viewer_run(const viewer_setup *setup, viewer_stats *stats, problem *why)
{
    viewer *v = allocate(1, sizeof *v);
    *v = (viewer){.context = setup->context,
                  .settings = setup->settings,
                  .frame_limit = setup->frame_limit,
                  .shows_panel = true,
                  .counted.wanted_tiles = 16,
                  .pace = pacing_start()};
    loop l = {0};
    bool is_open = viewer_open_window(v, why);
    bool has_run =
        is_open && viewer_load(v, &l.shown, setup->name, setup->load, setup->load_user, why);
    if (has_run) {
        v->scene_path = setup->scene_path ? format_text("%s", setup->scene_path) : NULL;
        memcpy(v->patches.both, setup->patches, sizeof v->patches.both);
        viewer_show_patches(v, setup->patches[0].grid || setup->patches[1].grid);
        problem_set(&v->message, false, "Drag to orbit, or drag a light. F1 lists the keys.");
        v->message_at = seconds_now();
        run_loop(v, &l);
        *stats = (viewer_stats){v->pace, renderer_opengl_seconds(v->drawing), v->redraws};
    }
    afsm_items_destroy(v->counted.items);
    renderer_destroy(v->drawing);
    if (is_open) {
        screen_free(&l.shown);
        interface_stop();
    }
    glfwTerminate();
    if (v->scene)
        world_free(v->scene);
    browser_free(&v->browser);
    free(v->scene);
    free(v->name);
    free(v->path_to_open);
    free(v->path_to_add);
    free(v->scene_path);
    history_free(&v->edits);
    free(v);
    return has_run;
}
