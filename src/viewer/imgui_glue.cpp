/* Feeds Dear ImGui from GLFW, and draws its triangles. Debian ships ImGui's own glue only among its
 * documentation, which slim systems leave out. */
#include "viewer/viewer.h"

extern "C" {
#include "render/gl.h"
}

#include <GLFW/glfw3.h>
#include <cstdlib>
#include <imgui.h>
#include <imgui_internal.h>

namespace
{

struct Glue {
    gl_program program;
    GLuint font, vertex_array, buffers[2];
    /* A press that ends before the next frame still has to be seen in it. */
    bool is_button_down[3], was_button_pressed[3];
    bool is_key_down[GLFW_KEY_LAST + 1], was_key_pressed[GLFW_KEY_LAST + 1];
};

Glue &glue()
{
    return *static_cast<Glue *>(ImGui::GetIO().UserData);
}

struct Key {
    int ours;
    ImGuiKey theirs;
};

const Key editing_keys[] = {{GLFW_KEY_TAB, ImGuiKey_Tab},
                            {GLFW_KEY_LEFT, ImGuiKey_LeftArrow},
                            {GLFW_KEY_RIGHT, ImGuiKey_RightArrow},
                            {GLFW_KEY_HOME, ImGuiKey_Home},
                            {GLFW_KEY_END, ImGuiKey_End},
                            {GLFW_KEY_DELETE, ImGuiKey_Delete},
                            {GLFW_KEY_BACKSPACE, ImGuiKey_Backspace},
                            {GLFW_KEY_ENTER, ImGuiKey_Enter},
                            {GLFW_KEY_ESCAPE, ImGuiKey_Escape},
                            {GLFW_KEY_A, ImGuiKey_A},
                            {GLFW_KEY_V, ImGuiKey_V}};

void make_font(float scale)
{
    ImGuiIO &io = ImGui::GetIO();
    ImFontConfig config;
    config.SizePixels = 13 * scale;
    io.Fonts->AddFontDefault(&config);
    unsigned char *pixels = nullptr;
    int width = 0;
    int height = 0;
    io.Fonts->GetTexDataAsRGBA32(&pixels, &width, &height);
    glue().font = gl_texture(GL_RGBA8, width, height);
    glTextureSubImage2D(glue().font, 0, 0, 0, width, height, GL_RGBA, GL_UNSIGNED_BYTE, pixels);
}

void make_vertex_array()
{
    Glue &g = glue();
    glCreateVertexArrays(1, &g.vertex_array);
    glCreateBuffers(2, g.buffers);
    glVertexArrayVertexBuffer(g.vertex_array, 0, g.buffers[0], 0, sizeof(ImDrawVert));
    glVertexArrayElementBuffer(g.vertex_array, g.buffers[1]);
    glVertexArrayAttribFormat(g.vertex_array, 0, 2, GL_FLOAT, GL_FALSE, offsetof(ImDrawVert, pos));
    glVertexArrayAttribFormat(g.vertex_array, 1, 2, GL_FLOAT, GL_FALSE, offsetof(ImDrawVert, uv));
    glVertexArrayAttribFormat(g.vertex_array, 2, 4, GL_UNSIGNED_BYTE, GL_TRUE,
                              offsetof(ImDrawVert, col));
    for (GLuint i = 0; i < 3; i++) {
        glVertexArrayAttribBinding(g.vertex_array, i, 0);
        glEnableVertexArrayAttrib(g.vertex_array, i);
    }
}

void feed_input(const viewer *v, double seconds)
{
    ImGuiIO &io = ImGui::GetIO();
    Glue &g = glue();
    io.DisplaySize = ImVec2(float(v->window_size[0]), float(v->window_size[1]));
    io.DeltaTime = float(seconds + 1e-6);
    io.MousePos = v->drag == DRAG_NONE ? ImVec2(float(v->cursor[0]), float(v->cursor[1]))
                                       : ImVec2(-FLT_MAX, -FLT_MAX);
    for (int i = 0; i < 3; i++) {
        io.MouseDown[i] = g.is_button_down[i] || g.was_button_pressed[i];
        g.was_button_pressed[i] = false;
    }
    for (const Key &key : editing_keys) {
        bool is_down = g.is_key_down[key.ours] || g.was_key_pressed[key.ours];
        g.was_key_pressed[key.ours] = false;
#if IMGUI_VERSION_NUM >= 18700
        io.AddKeyEvent(key.theirs, is_down);
#else
        io.KeyMap[key.theirs] = key.ours;
        io.KeysDown[key.ours] = is_down;
#endif
    }
}

void draw_lists(const viewer *v, const ImDrawData *data)
{
    const Glue &g = glue();
    float scale = float(v->settings.width) / data->DisplaySize.x;
    glBindFramebuffer(GL_FRAMEBUFFER, 0);
    glViewport(0, 0, v->settings.width, v->settings.height);
    glUseProgram(g.program.name);
    gl_set_pair(&g.program, U_picture_size, data->DisplaySize.x, data->DisplaySize.y);
    glBindVertexArray(g.vertex_array);
    glBindTextureUnit(0, g.font);
    glEnable(GL_BLEND);
    glBlendFunc(GL_SRC_ALPHA, GL_ONE_MINUS_SRC_ALPHA);
    glEnable(GL_SCISSOR_TEST);
    for (int i = 0; i < data->CmdListsCount; i++) {
        const ImDrawList *list = data->CmdLists[i];
        glNamedBufferData(g.buffers[0], list->VtxBuffer.size_in_bytes(), list->VtxBuffer.Data,
                          GL_STREAM_DRAW);
        glNamedBufferData(g.buffers[1], list->IdxBuffer.size_in_bytes(), list->IdxBuffer.Data,
                          GL_STREAM_DRAW);
        for (const ImDrawCmd &command : list->CmdBuffer) {
            const ImVec4 &clip = command.ClipRect;
            if (clip.z <= clip.x || clip.w <= clip.y)
                continue;
            glScissor(int(clip.x * scale), v->settings.height - int(clip.w * scale),
                      int((clip.z - clip.x) * scale), int((clip.w - clip.y) * scale));
            size_t offset = command.IdxOffset * sizeof(ImDrawIdx);
            // NOLINTNEXTLINE(performance-no-int-to-ptr): OpenGL takes this offset as a pointer
            const void *first = reinterpret_cast<const void *>(offset);
            glDrawElementsBaseVertex(GL_TRIANGLES, GLsizei(command.ElemCount), GL_UNSIGNED_SHORT,
                                     first, GLint(command.VtxOffset));
        }
    }
    glDisable(GL_SCISSOR_TEST);
    glDisable(GL_BLEND);
}

} // namespace

bool interface_start(viewer *v, problem *why)
{
    gl_program program;
    const gl_sources sources = {"interface.vert", "interface.frag", nullptr, nullptr};
    if (!gl_program_make(&program, &sources, why))
        return false;
    ImGui::CreateContext();
    ImGuiIO &io = ImGui::GetIO();
    io.UserData = allocate(1, sizeof(Glue));
    io.IniFilename = nullptr;
    io.BackendFlags |= ImGuiBackendFlags_RendererHasVtxOffset;
    glue().program = program;

    /* On a dense screen either the window's units are pixels, or they are scaled already. */
    float density = 1;
    int pixels = 0;
    glfwGetWindowContentScale(v->window, &density, nullptr);
    glfwGetFramebufferSize(v->window, &pixels, nullptr);
    glfwGetWindowSize(v->window, &v->window_size[0], &v->window_size[1]);
    density = max_f(roundf(density), 1);
    io.FontGlobalScale = float(v->window_size[0]) / float(pixels);
    ImGui::GetStyle().WindowRounding = 5;
    ImGui::GetStyle().ScaleAllSizes(density * io.FontGlobalScale);
    make_font(density);
    make_vertex_array();
    return true;
}

void interface_stop(void)
{
    free(ImGui::GetIO().UserData);
    ImGui::DestroyContext();
}

void interface_key(int key, bool is_down, int modifiers)
{
    ImGui::GetIO().KeyCtrl = modifiers & GLFW_MOD_CONTROL;
    if (key < 0)
        return;
    glue().is_key_down[key] = is_down;
    glue().was_key_pressed[key] |= is_down;
}

void interface_button(int button, bool is_down)
{
    if (button >= 3)
        return;
    glue().is_button_down[button] = is_down;
    glue().was_button_pressed[button] |= is_down;
}

void interface_character(unsigned character)
{
    ImGui::GetIO().AddInputCharacter(character);
}
void interface_scroll(double amount)
{
    ImGui::GetIO().MouseWheel += float(amount);
}
bool interface_wants_keys(void)
{
    return ImGui::GetIO().WantTextInput;
}

/* By where the cursor is now: ImGui's own answer is a frame old, and frames can be slow. */
bool interface_wants_mouse(const viewer *v)
{
    for (ImGuiWindow *window : ImGui::GetCurrentContext()->Windows)
        if (window->Active &&
            window->Rect().Contains(ImVec2(float(v->cursor[0]), float(v->cursor[1]))))
            return true;
    return ImGui::GetCurrentContext()->OpenPopupStack.Size > 0;
}

void interface_draw(viewer *v, double seconds)
{
    feed_input(v, seconds);
    ImGui::NewFrame();
    draw_overlay(v);
    draw_panel(v);
    ImGui::Render();
    draw_lists(v, ImGui::GetDrawData());
}
