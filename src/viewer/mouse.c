/* The mouse: orbiting, picking, and dragging lights, patches and the gizmo. */
#include "viewer/viewer.h"

#define GLFW_INCLUDE_NONE
#include <GLFW/glfw3.h>

/* In sizes of the text. */
#define PICK_DISTANCE 1.5
#define CLICK_DISTANCE 3
#define DOUBLE_CLICK_SECONDS 0.4

/* How far a point moves in the world to follow the cursor. */
static dvec3 follow_cursor(const viewer *v, dvec3 point, double dx, double dy)
{
    camera_frame frame = viewer_camera_frame(v);
    double depth = viewer_depth(v, point) > 0 ? viewer_depth(v, point) : viewer_target_distance(v);
    return dvec3_add_scaled(dvec3_scale(frame.right, 2 * depth * dx / v->window_size[0]), frame.up,
                            -2 * depth * dy / v->window_size[1]);
}

static void drag_light(viewer *v, double dx, double dy)
{
    dvec3 centre = viewer_light_centre(v, v->chosen_light);
    dvec3 by = follow_cursor(v, centre, dx, dy);
    /* A marker at the window's edge fetches its light. */
    if (v->fetches_light) {
        double ahead =
            dvec3_dot(dvec3_sub(centre, v->scene->view.eye), viewer_camera_frame(v).forward);
        double target = viewer_target_distance(v);
        by = dvec3_sub(viewer_unproject(v, v->cursor, ahead > 0.2 * target ? ahead : 0.75 * target),
                       centre);
    }
    v->fetches_light = false;
    viewer_move_light(v, by);
}

static void drag_patch(viewer *v, double dx, double dy)
{
    double *centre = v->patches.both[v->patches.dragged].centre;
    dvec3_store(centre,
                dvec3_add(dvec3_load(centre), follow_cursor(v, dvec3_load(centre), dx, dy)));
    v->patches.has_moved = v->needs_redraw = true;
}

static void on_cursor(GLFWwindow *window, double x, double y)
{
    viewer *v = glfwGetWindowUserPointer(window);
    double dx = x - v->cursor[0];
    double dy = y - v->cursor[1];
    if (v->drag != DRAG_NONE && !v->has_dragged && hypot(dx, dy) < CLICK_DISTANCE)
        return;
    v->needs_redraw |= interface_wants_mouse(v);
    v->cursor[0] = x;
    v->cursor[1] = y;
    v->needs_redraw |= interface_wants_mouse(v);
    v->has_dragged = true;
    if (v->drag == DRAG_ORBIT)
        viewer_turn_camera(v, dx, dy);
    else if (v->drag == DRAG_PAN)
        viewer_move_camera(v, follow_cursor(v, v->scene->view.target, -dx, -dy));
    else if (v->drag == DRAG_LIGHT && v->chosen_light < v->scene->light_count)
        drag_light(v, dx, dy);
    else if (v->drag == DRAG_PATCH)
        drag_patch(v, dx, dy);
    else if (v->drag == DRAG_GIZMO)
        viewer_drag_gizmo(v, (const double[]){x - dx, y - dy});
}

static bool is_under_cursor(const viewer *v, const double *place)
{
    return hypot(place[0] - v->cursor[0], place[1] - v->cursor[1]) < PICK_DISTANCE * v->text_size;
}

static void start_drag(viewer *v, bool is_pan, bool is_light)
{
    v->has_dragged = v->fetches_light = false;
    v->drag = is_pan ? DRAG_PAN : is_light ? DRAG_LIGHT : DRAG_ORBIT;
    if (v->drag != DRAG_ORBIT)
        return;
    if (viewer_grip_gizmo(v)) {
        v->drag = DRAG_GIZMO;
        return;
    }
    double place[2];
    for (size_t i = 0; i < v->scene->light_count; i++) {
        bool is_in_sight = viewer_light_marker(v, i, place);
        if (viewer_can_drag_light(v, i) && is_under_cursor(v, place)) {
            viewer_select_light(v, i);
            v->drag = DRAG_LIGHT;
            v->fetches_light = !is_in_sight;
        }
    }
    for (int i = 0; i < 2 && v->patches.is_shown; i++) {
        if (viewer_project(v, dvec3_load(v->patches.both[i].centre), &place[0], &place[1]) &&
            is_under_cursor(v, place)) {
            v->patches.dragged = i;
            v->drag = DRAG_PATCH;
        }
    }
}

static void click(viewer *v)
{
    double now = seconds_now();
    bool is_double =
        now < v->clicked_at + DOUBLE_CLICK_SECONDS && is_under_cursor(v, v->clicked_place);
    v->clicked_at = is_double ? 0 : now;
    memcpy(v->clicked_place, v->cursor, sizeof v->cursor);
    v->probed.surface = viewer_pick(v, v->cursor);
    v->counted.is_current = false;
    viewer_select_surface(v, v->probed.surface);
    if (is_double && v->probed.surface.is_hit) {
        viewer_orbit_about(v, v->probed.surface.position);
        v->probed.surface.is_hit = false;
    }
}

static void on_button(GLFWwindow *window, int button, int action, int modifiers)
{
    viewer *v = glfwGetWindowUserPointer(window);
    bool is_ours = v->drawing && !v->loading.name && !interface_wants_mouse(v);
    if (action == GLFW_PRESS && is_ours)
        start_drag(v, button != GLFW_MOUSE_BUTTON_LEFT || (modifiers & GLFW_MOD_SHIFT),
                   modifiers & GLFW_MOD_CONTROL);
    interface_button(v, button, action == GLFW_PRESS, modifiers);
    if (action == GLFW_PRESS)
        return;
    /* The gizmo covers the middle of its object, which can still be clicked. */
    bool is_on_surface =
        v->drag == DRAG_ORBIT || (v->drag == DRAG_GIZMO && v->selected.kind == SELECTED_OBJECT);
    if (is_on_surface && !v->has_dragged)
        click(v);
    if (v->drag != DRAG_NONE)
        viewer_update_probe(v);
    v->drag = DRAG_NONE;
    viewer_note_edits(v);
    if (v->history_steps)
        viewer_step_history(v, v->history_steps > 0);
    v->history_steps = 0;
}

static void on_scroll(GLFWwindow *window, double sideways, double amount)
{
    (void)sideways;
    viewer *v = glfwGetWindowUserPointer(window);
    if (interface_wants_mouse(v))
        interface_scroll(v, amount);
    else if (v->drawing && !v->loading.name)
        viewer_zoom(v, amount);
}

static void on_drop(GLFWwindow *window, int count, const char **paths)
{
    if (count > 0)
        viewer_take_path(glfwGetWindowUserPointer(window), BROWSE_TO_OPEN, paths[0]);
}

void viewer_listen_to_mouse(viewer *v)
{
    glfwGetCursorPos(v->window, &v->cursor[0], &v->cursor[1]);
    glfwSetCursorPosCallback(v->window, on_cursor);
    glfwSetMouseButtonCallback(v->window, on_button);
    glfwSetScrollCallback(v->window, on_scroll);
    glfwSetDropCallback(v->window, on_drop);
}
