/* The window and its loop. While anything moves, it shows a preview small enough to keep up. At
 * rest it adds full frames a band at a time, so that it still answers, and then goes idle. */
#include "viewer/viewer.h"
#include "render/gl.h"

#include <GLFW/glfw3.h>
#include <stdlib.h>
#include <string.h>

/* What one turn of the loop may take. */
#define TURN_SECONDS 0.07
#define REST_SECONDS 0.15
#define MAX_DIVISOR 10

typedef struct loop {
    GLuint screen, screen_texture; /* the best picture so far */
    bool is_preview, was_slow;
    bool is_stuck; /* a failure waits for the next change */
    double changed_at;
    double band_rows;
    char *title;
} loop;

bool viewer_has_display(void)
{
    const char *x11 = getenv("DISPLAY");
    const char *wayland = getenv("WAYLAND_DISPLAY");
    return (x11 && *x11) || (wayland && *wayland);
}

static bool open_window(viewer *v, problem *why)
{
    const char *reason = "";
    if (glfwInit()) {
        glfwWindowHint(GLFW_CONTEXT_VERSION_MAJOR, 4);
        glfwWindowHint(GLFW_CONTEXT_VERSION_MINOR, 5);
        glfwWindowHint(GLFW_OPENGL_PROFILE, GLFW_OPENGL_CORE_PROFILE);
        glfwWindowHint(GLFW_DEPTH_BITS, 0);
        glfwWindowHint(GLFW_STENCIL_BITS, 0);
        glfwWindowHint(GLFW_SCALE_TO_MONITOR, GLFW_TRUE);
        v->window = glfwCreateWindow(v->settings.width, v->settings.height, "afsm", NULL, NULL);
    }
    if (!v->window) {
        glfwGetError(&reason);
        return FAIL(why, "cannot open a window on the display (%s); 'afsm render' needs none",
                    reason ? reason : "?");
    }
    glfwMakeContextCurrent(v->window);
    viewer_listen(v);
    return gl_load(why) && interface_start(v, why);
}

static void follow_size(viewer *v, loop *l)
{
    int width = 0;
    int height = 0;
    glfwGetFramebufferSize(v->window, &width, &height);
    glfwGetWindowSize(v->window, &v->window_size[0], &v->window_size[1]);
    if (width == 0 || height == 0 ||
        (l->screen && width == v->settings.width && height == v->settings.height))
        return;
    v->settings.width = width;
    v->settings.height = height;
    v->has_changed = true;
    if (!l->screen)
        glCreateFramebuffers(1, &l->screen);
    glDeleteTextures(1, &l->screen_texture);
    l->screen_texture = gl_texture(GL_RGBA8, width, height);
    glNamedFramebufferTexture(l->screen, GL_COLOR_ATTACHMENT0, l->screen_texture, 0);
}

static bool restart(viewer *v, loop *l, bool is_preview, problem *why)
{
    render_settings settings = v->settings;
    settings.is_preview = l->is_preview = is_preview;
    if (is_preview) {
        bool keeps = renderer_sees_the_same(v->drawing, settings.shown);
        settings.divisor = keeps ? 1 : v->preview_divisor;
        settings.shadow_step = keeps ? v->preview_divisor : 1;
    }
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
}

static bool has_converged(const viewer *v, const loop *l)
{
    return l->is_stuck || (!l->is_preview && renderer_frames_done(v->drawing) >= v->frame_limit);
}

/* Returns whether it added anything. */
static bool improve_picture(viewer *v, loop *l)
{
    problem why;
    bool is_moving = v->has_changed;
    bool is_drawn = true;
    v->has_changed = false;
    if (is_moving) {
        l->changed_at = seconds_now();
        is_drawn = restart(v, l, true, &why);
    } else if (has_converged(v, l) ||
               (l->is_preview && seconds_now() < l->changed_at + REST_SECONDS)) {
        return false;
    } else if (l->is_preview) {
        renderer_show(v->drawing, l->screen, 0, v->settings.width, v->settings.height);
        is_drawn = restart(v, l, false, &why);
    }
    uint32_t frames = renderer_frames_done(v->drawing);
    l->is_stuck =
        !is_drawn ||
        !renderer_advance(v->drawing, is_moving ? v->settings.height : (int)l->band_rows, &why);
    if (l->is_stuck) {
        viewer_report(v, false, &why);
        return false;
    }
    if (!l->is_preview)
        renderer_show(v->drawing, l->screen, 0, v->settings.width, v->settings.height);
    if (renderer_frames_done(v->drawing) > frames)
        take_stage_times(v);
    viewer_update_probe(v);
    return true;
}

static void present(viewer *v, loop *l, double seconds)
{
    int width = v->settings.width;
    int height = v->settings.height;
    /* Without a GPU, each copy of the whole window is a good part of a turn. */
    if (l->is_preview && !l->is_stuck)
        renderer_show(v->drawing, 0, 0, width, height);
    else
        glBlitNamedFramebuffer(l->screen, 0, 0, 0, width, height, 0, 0, width, height,
                               GL_COLOR_BUFFER_BIT, GL_NEAREST);
    interface_draw(v, seconds);
    glfwSwapBuffers(v->window);
    char *rays =
        v->patches.is_shown
            ? format_text(", %llu rays", (unsigned long long)v->patches.totals.unblocked_rays)
            : format_text("%s", "");
    char *pixels = v->counted.is_current && v->probed.surface.is_hit
                       ? format_text(", %s: %.0f pixels", v->counted.name, v->counted.total)
                       : format_text("%s", "");
    char *title = l->is_preview
                      ? format_text("afsm: %s (moving)", v->name)
                      : format_text("afsm: %s (%u of %u frames)%s%s", v->name,
                                    renderer_frames_done(v->drawing), v->frame_limit, rays, pixels);
    free(rays);
    free(pixels);
    /* Setting it sends an event, which would never let the loop go idle. */
    if (!l->title || strcmp(title, l->title) != 0)
        glfwSetWindowTitle(v->window, title);
    free(l->title);
    l->title = title;
}

/* Makes the next turn's work fit the time that this one had. */
static void adapt(viewer *v, loop *l, double seconds)
{
    if (!l->is_preview) {
        l->band_rows =
            min_d(max_d(l->band_rows * sqrt(1.5 * TURN_SECONDS / seconds), 8), v->settings.height);
        return;
    }
    v->moving_frames++;
    v->moving_seconds += seconds;
    double divisor = v->preview_divisor;
    /* One slow turn is often only the change of size itself. */
    bool is_slow = seconds > 1.2 * TURN_SECONDS;
    l->was_slow = is_slow && !l->was_slow;
    if (is_slow && !l->was_slow && divisor < MAX_DIVISOR)
        v->preview_divisor++;
    else if (divisor > 1 && seconds * pow(divisor / (divisor - 1), 1.5) < TURN_SECONDS)
        v->preview_divisor--;
}

static void run_loop(viewer *v)
{
    loop l = {.band_rows = 48};
    for (double before = seconds_now(); !glfwWindowShouldClose(v->window);) {
        double now = seconds_now();
        double passed = min_d(now - before, 0.25);
        before = now;
        if (*v->path_to_open)
            viewer_open(v, v->path_to_open);
        v->path_to_open[0] = '\0';
        follow_size(v, &l);
        viewer_fly(v, passed);
        v->scene->time += v->is_playing ? passed : 0;
        v->has_changed |= v->is_playing;
        v->patches.has_moved |= v->is_playing;
        v->counted.is_current &= !v->has_changed;
        bool has_drawn = improve_picture(v, &l);
        viewer_update_patches(v);
        if (!l.is_preview)
            viewer_update_counts(v);
        present(v, &l, passed);
        if (has_drawn && v->turns++ > 0)
            adapt(v, &l, seconds_now() - now);

        /* The panel needs a few turns after an event to show all that follows from it. */
        v->quiet_turns = has_drawn || v->has_changed ? 0 : v->quiet_turns + 1;
        if (v->quiet_turns > 2 && has_converged(v, &l)) {
            glfwWaitEvents();
            before = seconds_now();
            v->quiet_turns = 0;
        } else {
            glfwWaitEventsTimeout(v->quiet_turns ? 0.01 : 0);
        }
    }
    free(l.title);
    glDeleteFramebuffers(1, &l.screen);
    glDeleteTextures(1, &l.screen_texture);
}

bool viewer_run(afsm_context *context, world *w, const char *name, render_settings settings,
                const afsm_patch *patches, uint32_t frame_limit, viewer_stats *stats, problem *why)
{
    viewer *v = allocate(1, sizeof *v);
    *v = (viewer){.context = context,
                  .scene = allocate(1, sizeof *w),
                  .name = format_text("%s", name),
                  .settings = settings,
                  .frame_limit = frame_limit,
                  .shows_panel = true,
                  .patches.both = {patches[0], patches[1]},
                  .counted.wanted_tiles = 16,
                  .preview_divisor = 4};
    *v->scene = *w;
    *w = world_make();
    viewer_show_patches(v, patches[0].grid || patches[1].grid);
    bool is_open = open_window(v, why);
    if (is_open)
        v->drawing = renderer_create(context, v->scene, NULL, why);
    bool has_run = v->drawing && renderer_simplify(v->drawing, NULL, why);
    if (has_run)
        run_loop(v);
    *stats = (viewer_stats){v->moving_frames / max_d(v->moving_seconds, 1e-9), v->preview_divisor};
    afsm_items_destroy(v->counted.items);
    renderer_destroy(v->drawing);
    if (is_open)
        interface_stop();
    glfwTerminate();
    world_free(v->scene);
    free(v->scene);
    free(v->name);
    free(v);
    return has_run;
}
