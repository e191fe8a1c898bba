/* The keyboard. */
#include "viewer/viewer.h"

#define GLFW_INCLUDE_NONE
#include <GLFW/glfw3.h>

void viewer_fly(viewer *v, double seconds)
{
    v->is_steering = false;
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
            viewer_move_camera(v, dvec3_scale(ways[i], sign * speed * seconds));
        v->is_steering |= sign != 0;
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
    v->wants_keys_shown |= key == GLFW_KEY_F1;
    v->browser.is_wanted |= key == GLFW_KEY_O && has_control;
    if (key == GLFW_KEY_F)
        viewer_frame_scene(v);
    else if (key == GLFW_KEY_HOME)
        viewer_go_home(v);
    else if (key == GLFW_KEY_I)
        viewer_switch_viewpoint(v);
    else if (key == GLFW_KEY_V)
        viewer_show_patches(v, !v->patches.is_shown);
    else if (key == GLFW_KEY_J || key == GLFW_KEY_K)
        viewer_place_patch(v, key == GLFW_KEY_K);
    else if (key == GLFW_KEY_L)
        viewer_add_light(v);
    else if (key == GLFW_KEY_DELETE)
        viewer_remove_light(v);
    else if (key == GLFW_KEY_P)
        viewer_save_picture(v);
    else if (key == GLFW_KEY_S && has_control)
        viewer_save_scene(v);
}

/* Under X11, a modifier's own event carries the state from before it. */
static int modifiers_after(GLFWwindow *window, int key, int modifiers)
{
    static const int keys[2][3] = {
        {GLFW_MOD_CONTROL, GLFW_KEY_LEFT_CONTROL, GLFW_KEY_RIGHT_CONTROL},
        {GLFW_MOD_SHIFT, GLFW_KEY_LEFT_SHIFT, GLFW_KEY_RIGHT_SHIFT}};
    for (int i = 0; i < 2; i++) {
        bool is_held = glfwGetKey(window, keys[i][1]) || glfwGetKey(window, keys[i][2]);
        if (key == keys[i][1] || key == keys[i][2])
            modifiers = is_held ? modifiers | keys[i][0] : modifiers & ~keys[i][0];
    }
    return modifiers;
}

/* Esc undoes the last thing that is still going on, and quits only when there is none. */
static void escape(viewer *v)
{
    if (v->loading.name)
        v->loading.is_cancelled = true;
    else if (!interface_escape(v))
        glfwSetWindowShouldClose(v->window, GLFW_TRUE);
}

static void on_key(GLFWwindow *window, int key, int code, int action, int modifiers)
{
    (void)code;
    viewer *v = glfwGetWindowUserPointer(window);
    bool has_control = modifiers & GLFW_MOD_CONTROL;
    if (action == GLFW_PRESS && key == GLFW_KEY_ESCAPE)
        escape(v);
    else if (action == GLFW_PRESS && key == GLFW_KEY_Q && has_control)
        glfwSetWindowShouldClose(window, GLFW_TRUE);
    else if (action == GLFW_PRESS && v->drawing && !v->loading.name && !interface_wants_keys())
        press_key(v, key, has_control);
    interface_key(v, key, action != GLFW_RELEASE, modifiers_after(window, key, modifiers));
}

static void on_character(GLFWwindow *window, unsigned character)
{
    interface_character(glfwGetWindowUserPointer(window), character);
}

void viewer_listen_to_keys(viewer *v)
{
    glfwSetKeyCallback(v->window, on_key);
    glfwSetCharCallback(v->window, on_character);
}
