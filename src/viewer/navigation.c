/* The mouse and the keys: moving the camera, and picking and dragging lights. */
#include "viewer/viewer.h"

#define GLFW_INCLUDE_NONE
#include <GLFW/glfw3.h>

#define RADIANS_PER_UNIT 0.006
#define PICK_DISTANCE 18
#define CLICK_DISTANCE 3

/* How far a point moves in the world to follow the cursor. */
static dvec3 follow_cursor(const viewer *v, dvec3 point, double dx, double dy)
{
    camera_frame frame = viewer_camera_frame(v);
    double depth = frame.spread > 0
                       ? frame.spread
                       : dvec3_dot(dvec3_sub(point, v->scene->view.eye), frame.forward);
    return dvec3_add_scaled(dvec3_scale(frame.right, 2 * depth * dx / v->window_size[0]), frame.up,
                            -2 * depth * dy / v->window_size[1]);
}

static void move_camera(viewer *v, dvec3 by)
{
    v->scene->view.eye = dvec3_add(v->scene->view.eye, by);
    v->scene->view.target = dvec3_add(v->scene->view.target, by);
    v->has_changed = true;
}

/* Orbiting turns the eye about the target; flying turns the target about the eye. */
static void turn_camera(viewer *v, double dx, double dy)
{
    camera *view = &v->scene->view;
    dvec3 up = v->scene->up;
    camera_frame frame = viewer_camera_frame(v);
    double speed = v->is_flying ? 0.5 * RADIANS_PER_UNIT : RADIANS_PER_UNIT;
    double pitch = asin(min_d(max_d(dvec3_dot(frame.forward, up), -1), 1));
    double tilt = min_d(max_d(pitch - dy * speed, -1.55), 1.55) - pitch;
    dvec3 way = turn_about(
        turn_about(dvec3_sub(view->target, view->eye), dvec3_normalize(frame.right), tilt), up,
        -dx * speed);
    if (v->is_flying)
        view->target = dvec3_add(view->eye, way);
    else
        view->eye = dvec3_sub(view->target, way);
    view->up = (dvec3){0};
}

static void drag_light(viewer *v, double dx, double dy)
{
    scene_light *light = &v->scene->lights[v->chosen_light];
    transform back = spin_at(&light->motion, -v->scene->time);
    dvec3 by = transform_direction(
        &back, follow_cursor(v, viewer_light_centre(v, v->chosen_light), dx, dy));
    if (light->shape.shape == AFSM_LIGHT_SUN)
        dvec3_store(light->shape.direction,
                    dvec3_add_scaled(dvec3_normalize(dvec3_load(light->shape.direction)), by,
                                     1 / viewer_hover_distance(v)));
    else
        dvec3_store(light->shape.position, dvec3_add(dvec3_load(light->shape.position), by));
}

static void drag_patch(viewer *v, double dx, double dy)
{
    double *centre = v->patches.both[v->patches.dragged].centre;
    dvec3_store(centre,
                dvec3_add(dvec3_load(centre), follow_cursor(v, dvec3_load(centre), dx, dy)));
    v->patches.has_moved = true;
}

/* Any input puts off going idle: the panel sees a click's press and release in separate turns. */
static viewer *wake_viewer(GLFWwindow *window)
{
    viewer *v = glfwGetWindowUserPointer(window);
    v->quiet_turns = 0;
    return v;
}

static void on_cursor(GLFWwindow *window, double x, double y)
{
    viewer *v = wake_viewer(window);
    double dx = x - v->cursor[0];
    double dy = y - v->cursor[1];
    if (v->drag != DRAG_NONE && !v->has_dragged && hypot(dx, dy) < CLICK_DISTANCE)
        return;
    v->cursor[0] = x;
    v->cursor[1] = y;
    v->has_dragged = true;
    v->has_changed |= v->drag != DRAG_NONE && v->drag != DRAG_PATCH;
    if (v->drag == DRAG_ORBIT)
        turn_camera(v, dx, dy);
    else if (v->drag == DRAG_PAN)
        move_camera(v, follow_cursor(v, v->scene->view.target, -dx, -dy));
    else if (v->drag == DRAG_LIGHT && v->chosen_light < v->scene->light_count)
        drag_light(v, dx, dy);
    else if (v->drag == DRAG_PATCH)
        drag_patch(v, dx, dy);
}

static bool is_under_cursor(const viewer *v, dvec3 point)
{
    double x = 0;
    double y = 0;
    return viewer_project(v, point, &x, &y) &&
           hypot(x - v->cursor[0], y - v->cursor[1]) < PICK_DISTANCE;
}

static void start_drag(viewer *v, bool is_pan)
{
    v->has_dragged = false;
    v->drag = is_pan ? DRAG_PAN : DRAG_ORBIT;
    for (size_t i = 0; i < v->scene->light_count && !is_pan; i++) {
        if (is_under_cursor(v, viewer_light_centre(v, i))) {
            v->chosen_light = i;
            v->drag = DRAG_LIGHT;
        }
    }
    for (int i = 0; i < 2 && v->patches.is_shown && !is_pan; i++) {
        if (is_under_cursor(v, dvec3_load(v->patches.both[i].centre))) {
            v->patches.dragged = i;
            v->drag = DRAG_PATCH;
        }
    }
}

static void on_button(GLFWwindow *window, int button, int action, int modifiers)
{
    viewer *v = wake_viewer(window);
    interface_button(button, action == GLFW_PRESS);
    if (action == GLFW_PRESS) {
        if (!interface_wants_mouse(v) && v->turns > 0)
            start_drag(v, button != GLFW_MOUSE_BUTTON_LEFT || (modifiers & GLFW_MOD_SHIFT));
        return;
    }
    v->counted.is_current &= v->drag != DRAG_ORBIT;
    if (v->drag == DRAG_ORBIT && !v->has_dragged)
        v->probed.surface = renderer_pick(v->drawing, v->cursor[0] / v->window_size[0],
                                          v->cursor[1] / v->window_size[1]);
    viewer_update_probe(v);
    v->drag = DRAG_NONE;
}

static void on_scroll(GLFWwindow *window, double sideways, double amount)
{
    (void)sideways;
    viewer *v = wake_viewer(window);
    camera *view = &v->scene->view;
    dvec3 step = dvec3_scale(dvec3_sub(view->target, view->eye), 1 - pow(0.88, amount));
    interface_scroll(amount);
    if (interface_wants_mouse(v))
        return;
    /* Never so close that eye and target round to one point, nor past the library's limits. */
    double distance = viewer_target_distance(v) * pow(0.88, amount);
    if (v->is_flying)
        move_camera(v, step);
    else if (distance > 1e-9 * dvec3_max_norm(view->target) + 1e-20 && distance < 1e20)
        view->eye = dvec3_add(view->eye, step);
    v->has_changed = true;
}

void viewer_fly(viewer *v, double seconds)
{
    if (interface_wants_keys() || v->was_shortcut)
        return;
    camera_frame frame = viewer_camera_frame(v);
    const dvec3 ways[3] = {frame.forward, dvec3_normalize(frame.right), v->scene->up};
    static const int keys[3][2] = {
        {GLFW_KEY_W, GLFW_KEY_S}, {GLFW_KEY_D, GLFW_KEY_A}, {GLFW_KEY_E, GLFW_KEY_Q}};
    double speed =
        viewer_target_distance(v) * (glfwGetKey(v->window, GLFW_KEY_LEFT_SHIFT) ? 1.5 : 0.4);
    for (int i = 0; i < 3; i++) {
        int sign = glfwGetKey(v->window, keys[i][0]) - glfwGetKey(v->window, keys[i][1]);
        if (sign)
            move_camera(v, dvec3_scale(ways[i], sign * speed * seconds));
    }
}

static void press_key(viewer *v, int key, bool has_control)
{
    v->was_shortcut = has_control;
    if (key >= GLFW_KEY_1 && key < GLFW_KEY_1 + SHOW_COUNT) {
        v->settings.shown = (shown_view)(key - GLFW_KEY_1);
        v->has_changed = true;
    }
    v->is_flying ^= key == GLFW_KEY_G;
    v->is_playing ^= key == GLFW_KEY_SPACE;
    v->counted.is_shown ^= key == GLFW_KEY_T;
    v->shows_panel ^= key == GLFW_KEY_H;
    v->wants_path |= key == GLFW_KEY_O && has_control;
    if (key == GLFW_KEY_F)
        viewer_frame_scene(v);
    else if (key == GLFW_KEY_V)
        viewer_show_patches(v, !v->patches.is_shown);
    else if ((key == GLFW_KEY_J || key == GLFW_KEY_K) && v->turns > 0)
        viewer_place_patch(v, key == GLFW_KEY_K);
    else if (key == GLFW_KEY_L)
        viewer_add_light(v);
    else if (key == GLFW_KEY_DELETE)
        viewer_remove_light(v);
    else if (key == GLFW_KEY_P)
        viewer_save_picture(v);
    else if (key == GLFW_KEY_S && has_control)
        viewer_save_scene(v);
    else if (key == GLFW_KEY_ESCAPE || (key == GLFW_KEY_Q && has_control))
        glfwSetWindowShouldClose(v->window, GLFW_TRUE);
}

static void on_key(GLFWwindow *window, int key, int code, int action, int modifiers)
{
    (void)code;
    viewer *v = wake_viewer(window);
    if (action == GLFW_PRESS && !interface_wants_keys())
        press_key(v, key, modifiers & GLFW_MOD_CONTROL);
    interface_key(key, action != GLFW_RELEASE, modifiers);
}

static void on_character(GLFWwindow *window, unsigned character)
{
    wake_viewer(window);
    interface_character(character);
}

static void on_drop(GLFWwindow *window, int count, const char **paths)
{
    viewer *v = wake_viewer(window);
    if (count > 0)
        (void)snprintf(v->path_to_open, sizeof v->path_to_open, "%s", paths[0]);
}

void viewer_listen(viewer *v)
{
    glfwSetWindowUserPointer(v->window, v);
    glfwGetCursorPos(v->window, &v->cursor[0], &v->cursor[1]);
    glfwSetCursorPosCallback(v->window, on_cursor);
    glfwSetMouseButtonCallback(v->window, on_button);
    glfwSetScrollCallback(v->window, on_scroll);
    glfwSetKeyCallback(v->window, on_key);
    glfwSetCharCallback(v->window, on_character);
    glfwSetDropCallback(v->window, on_drop);
}
