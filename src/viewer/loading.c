/* Opening a scene. The window goes on answering meanwhile, and shows how far it has got. */
#include "scene/demos.h"
#include "scene/staging.h"
#include "viewer/viewer.h"

#define GLFW_INCLUDE_NONE
#include <GLFW/glfw3.h>
#include <stdlib.h>

/* What loads faster than this shows no dialogue. */
#define QUIET_SECONDS 0.2
#define REDRAW_SECONDS 0.1

typedef struct loading_view {
    viewer *v;
    screen *shown;
} loading_view;

static bool show_progress(void *user, const char *doing, double done)
{
    viewer *v = ((loading_view *)user)->v;
    screen *shown = ((loading_view *)user)->shown;
    loading_state *state = &v->loading;
    double now = seconds_now();
    if (now < state->started_at + QUIET_SECONDS ||
        (doing == state->doing && now < state->shown_at + REDRAW_SECONDS))
        return true;
    state->doing = doing;
    state->done = done;
    state->shown_at = now;
    glfwPollEvents();
    viewer_follow_size(v, shown);
    viewer_present(v, shown);
    return !state->is_cancelled && !glfwWindowShouldClose(v->window);
}

static void take_scene(viewer *v, world *opened, renderer *drawing, const char *name)
{
    renderer_destroy(v->drawing);
    if (v->scene)
        world_free(v->scene);
    free(v->scene);
    free(v->name);
    v->scene = opened;
    v->drawing = drawing;
    v->name = format_text("%s", name);
    v->home = v->followed_view = opened->view;
    v->home_follows = opened->camera_follows;
    v->chosen_light = 0;
    v->selected.kind = SELECTED_NOTHING;
    v->is_solo = false;
    v->measured_revision = opened->revision;
    history_start(&v->edits, opened);
    v->opengl_total = 0;
    v->probed.surface.is_hit = false;
    v->patches.is_shown = false;
    memset(v->patches.both, 0, sizeof v->patches.both);
    v->has_changed = true;
    viewer_set_exact(v, opened->is_exact);
}

static bool fail_loading(const viewer *v, const char *name, problem *why)
{
    return (v->loading.is_cancelled || glfwWindowShouldClose(v->window)) &&
           FAIL(why, "loading %s was cancelled", name);
}

bool viewer_load(viewer *v, screen *s, const char *name, world_loader *load, void *user,
                 problem *why)
{
    viewer_follow_size(v, s);
    double aspect = (double)v->settings.width / v->settings.height;
    v->loading = (loading_state){name, .started_at = seconds_now()};
    v->drag = DRAG_NONE;
    const watcher watching = {show_progress, &(loading_view){v, s}};
    world *opened = allocate(1, sizeof *opened);
    viewpoint_plan plan = {0};
    renderer *drawing = load(user, &watching, aspect, opened, &plan, why)
                            ? renderer_create(v->context, opened, &watching, why)
                            : NULL;
    camera outside = opened->view;
    placed_scene placed = drawing ? renderer_placed_scene(drawing) : (placed_scene){0};
    bool is_ready = drawing && renderer_simplify(drawing, &watching, why) &&
                    report_progress(&watching, "choosing a view", -1, why) &&
                    world_choose_viewpoint(opened, &placed, plan, aspect, why);
    v->loading.name = NULL;
    v->needs_redraw = true;
    if (is_ready) {
        s->shows_preview = false;
        take_scene(v, opened, drawing, name);
        v->is_inside = !camera_equals(&outside, &opened->view);
        return true;
    }
    renderer_destroy(drawing);
    world_free(opened);
    free(opened);
    /* The other renderer has had OpenGL's bindings. */
    v->has_changed = true;
    return fail_loading(v, name, why);
}

static bool load_asked(void *user, const watcher *watching, double aspect, world *w,
                       viewpoint_plan *plan, problem *why)
{
    const viewer *v = user;
    const char *path = v->path_to_open;
    import_options wanted = {true, v->scene->up.z > 0, .watching = watching,
                             .wants_animations = true};
    if (!(path ? world_load(&path, 1, wanted, w, why) : demo_load(v->demo_to_open, wanted, w, why)))
        return false;
    w->up = !w->is_composed && w->models->keeps_axes ? v->scene->up : w->up;
    w->has_emission |= !w->is_composed;
    *plan = viewpoint_plan_for(w, VIEWPOINT_AUTO, false);
    world_stage(w, aspect);
    return true;
}

/* A renderer has a fixed list of meshes, so the scene gets a new one. */
static bool add_file(viewer *v, screen *s, const char *name, problem *why)
{
    world *w = v->scene;
    v->loading = (loading_state){name, .started_at = seconds_now()};
    v->drag = DRAG_NONE;
    const watcher watching = {show_progress, &(loading_view){v, s}};
    const import_options wanted = {true,
                                   w->up.z > 0,
                                   &watching,
                                   w->is_opaque,
                                   w->clear,
                                   .wants_animations = true,
                                   .wants_finish = w->has_finish};
    size_t models = w->model_count;
    world_pin_ground(w);
    renderer *drawing = NULL;
    if (world_add_file(w, v->path_to_add, wanted, why)) {
        w->has_emission |= w->has_finish && model_shines(&w->models[models]);
        world_update_emissive_lights(w);
        drawing = renderer_create(v->context, w, &watching, why);
    }
    bool is_ready = drawing && renderer_simplify(drawing, &watching, why);
    renderer_destroy(is_ready ? v->drawing : drawing);
    v->loading.name = NULL;
    v->has_changed = true;
    s->shows_preview = false;
    if (!is_ready) {
        history_restore(&v->edits, v->edits.at, w);
        while (w->model_count > models)
            model_free(&w->models[--w->model_count]);
        return fail_loading(v, name, why);
    }
    v->drawing = drawing;
    v->opengl_total = 0;
    v->probed.surface.is_hit = false;
    v->patches.has_moved = true;
    viewer_select_object(v, (object_ref){w->instance_count - 1, 0});
    viewer_note_edits(v);
    return true;
}

static void add_what_is_asked(viewer *v, screen *s)
{
    char *name = path_stem(v->path_to_add);
    problem why;
    bool is_added = add_file(v, s, name, &why);
    if (is_added)
        problem_set(&why, false, "added %s", v->path_to_add);
    viewer_report(v, is_added || v->loading.is_cancelled, &why);
    free(name);
    free(v->path_to_add);
    v->path_to_add = NULL;
}

void viewer_browse(viewer *v, browser_purpose purpose)
{
    v->browser.purpose = purpose;
    v->browser.is_wanted = true;
}

void viewer_take_path(viewer *v, browser_purpose purpose, const char *path)
{
    if (v->loading.name)
        return;
    if (purpose == BROWSE_FOR_TEXTURE) {
        viewer_set_light_texture(v, path);
        return;
    }
    char **waiting = purpose == BROWSE_TO_ADD ? &v->path_to_add : &v->path_to_open;
    free(*waiting);
    *waiting = format_text("%s", path);
}

void viewer_open_what_is_asked(viewer *v, screen *s)
{
    if (v->path_to_add && !v->leaving)
        add_what_is_asked(v, s);
    if ((!v->path_to_open && !v->demo_to_open) || v->leaving)
        return;
    if (history_has_unsaved(&v->edits) && !v->may_discard) {
        v->leaving = LEAVING_TO_OPEN;
        v->needs_redraw = true;
        return;
    }
    v->may_discard = false;
    const char *asked = v->path_to_open ? v->path_to_open : v->demo_to_open;
    char *name = path_stem(asked);
    problem why;
    bool is_open = viewer_load(v, s, name, load_asked, v, &why);
    if (is_open) {
        problem_set(&why, false, "opened %s", asked);
        free(v->scene_path);
        v->scene_path = v->path_to_open && v->scene->is_composed ? format_text("%s", asked) : NULL;
    }
    viewer_report(v, is_open || v->loading.is_cancelled, &why);
    free(name);
    free(v->path_to_open);
    v->path_to_open = NULL;
    v->demo_to_open = NULL;
}
