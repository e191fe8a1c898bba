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

static void press_shortcut(viewer *v, int key, bool has_shift)
{
    if (key == GLFW_KEY_O || key == GLFW_KEY_I)
        viewer_browse(v, key == GLFW_KEY_O ? BROWSE_TO_OPEN : BROWSE_TO_ADD);
    else if (key == GLFW_KEY_S)
        viewer_save_scene(v, has_shift);
    else if (key == GLFW_KEY_Z || key == GLFW_KEY_Y)
        viewer_step_history(v, key == GLFW_KEY_Y || has_shift);
    else if (key == GLFW_KEY_D)
        viewer_duplicate_selected(v);
}

static void press_key(viewer *v, int key)
{
    if (key >= GLFW_KEY_1 && key < GLFW_KEY_1 + SHOW_COUNT) {
        v->settings.shown = (shown_view)(key - GLFW_KEY_1);
        v->has_changed = true;
    }
    if (v->drag == DRAG_NONE && (key == GLFW_KEY_M || key == GLFW_KEY_R || key == GLFW_KEY_X))
        v->gizmo.mode = key == GLFW_KEY_M   ? GIZMO_MOVE
                        : key == GLFW_KEY_R ? GIZMO_TURN
                                            : GIZMO_SCALE;
    v->is_flying ^= key == GLFW_KEY_G;
    v->is_solo ^= key == GLFW_KEY_N;
    v->counted.is_shown ^= key == GLFW_KEY_T;
    v->shows_panel ^= key == GLFW_KEY_H;
    v->shows_objects ^= key == GLFW_KEY_O;
    v->wants_keys_shown |= key == GLFW_KEY_F1;
    static const struct {
        int key;
        void (*act)(viewer *);
    } actions[] = {{GLFW_KEY_F, viewer_frame_scene},      {GLFW_KEY_HOME, viewer_go_home},
                   {GLFW_KEY_I, viewer_switch_viewpoint}, {GLFW_KEY_SPACE, viewer_toggle_playing},
                   {GLFW_KEY_L, viewer_add_light},        {GLFW_KEY_C, viewer_aim_light},
                   {GLFW_KEY_B, viewer_hide_selected},    {GLFW_KEY_DELETE, viewer_delete_selected},
                   {GLFW_KEY_P, viewer_save_picture}};
    for (size_t i = 0; i < COUNT_OF(actions); i++)
        if (key == actions[i].key)
            actions[i].act(v);
    if (key == GLFW_KEY_V)
        viewer_show_patches(v, !v->patches.is_shown);
    else if (key == GLFW_KEY_J || key == GLFW_KEY_K)
        viewer_place_patch(v, key == GLFW_KEY_K);
}

/* GLFW names keys by their places on a US keyboard. Shortcuts go by the letters on them, so that
 * Ctrl+Z undoes on a German one too. */
static int lettered(int key, int code)
{
    const char *name = glfwGetKeyName(key, code);
    return name && name[0] >= 'a' && name[0] <= 'z' && !name[1] ? GLFW_KEY_A + (name[0] - 'a')
                                                                : key;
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
        viewer_quit(v);
}

static void answer_by_key(viewer *v, int key)
{
    /* The key may still be held when the dialogue has gone, and must not move the camera. */
    v->was_shortcut = true;
    if (key == GLFW_KEY_ESCAPE)
        viewer_answer(v, ANSWER_CANCEL);
    else if (key == GLFW_KEY_D)
        viewer_answer(v, ANSWER_DISCARD);
    else if (key == GLFW_KEY_S || key == GLFW_KEY_ENTER)
        viewer_answer(v, ANSWER_SAVE);
}

static void take_press(viewer *v, int key, int code, int modifiers)
{
    bool has_control = modifiers & GLFW_MOD_CONTROL;
    if (v->leaving && !v->loading.name) {
        answer_by_key(v, lettered(key, code));
    } else if (key == GLFW_KEY_ESCAPE) {
        escape(v);
    } else if (has_control && lettered(key, code) == GLFW_KEY_Q) {
        viewer_quit(v);
    } else if (v->drawing && !v->loading.name && !interface_wants_keys()) {
        v->was_shortcut = has_control;
        if (has_control)
            press_shortcut(v, lettered(key, code), modifiers & GLFW_MOD_SHIFT);
        else
            press_key(v, key);
    }
}

static void on_key(GLFWwindow *window, int key, int code, int action, int modifiers)
{
    viewer *v = glfwGetWindowUserPointer(window);
    if (action == GLFW_PRESS)
        take_press(v, key, code, modifiers);
    interface_key(v, key, action != GLFW_RELEASE, modifiers_after(window, key, modifiers));
    if (action == GLFW_PRESS)
        viewer_note_edits(v);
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
