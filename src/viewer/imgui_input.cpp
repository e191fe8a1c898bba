/* Feeds Dear ImGui from GLFW. A picture can take long enough for a whole phrase of input to pile
 * up, so each event gets frames of ImGui's own, which draw nothing. */
#include "viewer/widgets.hpp"

#define GLFW_INCLUDE_NONE
#include <GLFW/glfw3.h>
#include <imgui_internal.h>

namespace
{

struct Key {
    int ours;
    ImGuiKey theirs;
};

const Key editing_keys[] = {{GLFW_KEY_TAB, ImGuiKey_Tab},
                            {GLFW_KEY_LEFT, ImGuiKey_LeftArrow},
                            {GLFW_KEY_RIGHT, ImGuiKey_RightArrow},
                            {GLFW_KEY_HOME, ImGuiKey_Home},
                            {GLFW_KEY_END, ImGuiKey_End},
                            {GLFW_KEY_INSERT, ImGuiKey_Insert},
                            {GLFW_KEY_DELETE, ImGuiKey_Delete},
                            {GLFW_KEY_BACKSPACE, ImGuiKey_Backspace},
                            {GLFW_KEY_ENTER, ImGuiKey_Enter},
                            {GLFW_KEY_KP_ENTER, ImGuiKey_Enter},
                            {GLFW_KEY_ESCAPE, ImGuiKey_Escape},
                            {GLFW_KEY_A, ImGuiKey_A},
                            {GLFW_KEY_C, ImGuiKey_C},
                            {GLFW_KEY_V, ImGuiKey_V},
                            {GLFW_KEY_X, ImGuiKey_X},
                            {GLFW_KEY_Y, ImGuiKey_Y},
                            {GLFW_KEY_Z, ImGuiKey_Z}};

void set_key(const Key &key, bool is_down)
{
    ImGuiIO &io = ImGui::GetIO();
#if IMGUI_VERSION_NUM >= 18700
    io.AddKeyEvent(key.theirs, is_down);
#else
    io.KeyMap[key.theirs] = key.theirs;
    io.KeysDown[key.theirs] = is_down;
#endif
}

void set_modifiers(int modifiers)
{
    ImGuiIO &io = ImGui::GetIO();
#if IMGUI_VERSION_NUM >= 18900
    io.AddKeyEvent(ImGuiMod_Ctrl, modifiers & GLFW_MOD_CONTROL);
    io.AddKeyEvent(ImGuiMod_Shift, modifiers & GLFW_MOD_SHIFT);
#elif IMGUI_VERSION_NUM >= 18700
    io.AddKeyEvent(ImGuiKey_ModCtrl, modifiers & GLFW_MOD_CONTROL);
    io.AddKeyEvent(ImGuiKey_ModShift, modifiers & GLFW_MOD_SHIFT);
#else
    io.KeyCtrl = modifiers & GLFW_MOD_CONTROL;
    io.KeyShift = modifiers & GLFW_MOD_SHIFT;
#endif
}

/* A dialogue takes a frame to open, one to find its size, and one to give its field the keyboard.
 */
void settle(viewer *v)
{
    for (int frame = 0; frame < 4; frame++)
        run_interface(v);
    v->needs_redraw = true;
}

const char *read_clipboard(void *window)
{
    const char *text = glfwGetClipboardString(static_cast<GLFWwindow *>(window));
    return text ? text : "";
}

void write_clipboard(void *window, const char *text)
{
    glfwSetClipboardString(static_cast<GLFWwindow *>(window), text);
}

} // namespace

void start_input(viewer *v)
{
    ImGuiIO &io = ImGui::GetIO();
    io.ClipboardUserData = v->window;
    io.GetClipboardTextFn = read_clipboard;
    io.SetClipboardTextFn = write_clipboard;
    io.ConfigInputTextCursorBlink = false;
#if IMGUI_VERSION_NUM >= 18700
    io.ConfigInputTrickleEventQueue = false;
#endif
    for (const Key &key : editing_keys)
        set_key(key, false);
}

void run_interface(viewer *v)
{
    ImGuiIO &io = ImGui::GetIO();
    io.DisplaySize = ImVec2(float(v->window_size[0]), float(v->window_size[1]));
    io.DeltaTime = float(max_d(glfwGetTime() - ImGui::GetTime(), 1e-6));
    io.MousePos = v->drag == DRAG_NONE ? ImVec2(float(v->cursor[0]), float(v->cursor[1]))
                                       : ImVec2(-FLT_MAX, -FLT_MAX);
    ImGui::NewFrame();
    if (v->drawing) {
        draw_overlay(v);
        draw_panel(v);
        draw_object_panel(v);
    }
    draw_dialogues(v);
    ImGui::Render();
}

/* The system repeats a held key, so ImGui sees each stroke go up at once. */
void interface_key(viewer *v, int key, bool is_down, int modifiers)
{
    set_modifiers(modifiers);
    if (!is_down)
        return;
    for (const Key &known : editing_keys) {
        if (known.ours != key || !ImGui::GetIO().WantTextInput)
            continue;
        set_key(known, true);
        run_interface(v);
        set_key(known, false);
    }
    settle(v);
}

void interface_character(viewer *v, unsigned character)
{
    ImGui::GetIO().AddInputCharacter(character);
    settle(v);
}

void interface_button(viewer *v, int button, bool is_down, int modifiers)
{
    if (button > GLFW_MOUSE_BUTTON_MIDDLE)
        return;
    set_modifiers(modifiers);
    run_interface(v);
    ImGui::GetIO().MouseDown[button] = is_down;
    settle(v);
}

void interface_scroll(viewer *v, double amount)
{
    ImGui::GetIO().MouseWheel += float(amount);
    settle(v);
}

/* A field that is being edited hears the key itself, and takes back its old value. */
bool interface_escape(viewer *v)
{
    bool is_busy = interface_wants_keys();
    int open = ImGui::GetCurrentContext()->OpenPopupStack.Size;
    if (open > 0)
        ImGui::ClosePopupToLevel(open - 1, true);
    v->needs_redraw = true;
    return is_busy;
}

bool interface_wants_keys(void)
{
    return ImGui::GetIO().WantTextInput || ImGui::GetCurrentContext()->OpenPopupStack.Size > 0;
}

bool interface_is_editing(void)
{
    return ImGui::GetCurrentContext()->ActiveId != 0;
}

/* By where the cursor is now: ImGui's own answer is a frame old. */
bool interface_wants_mouse(const viewer *v)
{
    const ImGuiContext *context = ImGui::GetCurrentContext();
    for (const ImGuiWindow *window : context->Windows)
        if (window->Active && !(window->Flags & ImGuiWindowFlags_NoMouseInputs) &&
            window->Rect().Contains(ImVec2(float(v->cursor[0]), float(v->cursor[1]))))
            return v->drag == DRAG_NONE;
    return context->OpenPopupStack.Size > 0 || (context->ActiveId && context->IO.MouseDown[0]);
}
