/* Gives Dear ImGui its font and sizes, and draws its triangles. Debian ships ImGui's own glue only
 * among its documentation, which slim systems leave out. */
#include "viewer/widgets.hpp"

extern "C" {
#include "render/gl.h"
}

#include <GLFW/glfw3.h>
#include <cstdlib>
#include <fontconfig/fontconfig.h>
#include <initializer_list>

namespace
{

/* In units of the display's scale. The panel takes a quarter of the window, within these. */
constexpr float LEAST_TEXT = 11, MOST_TEXT = 15, PANEL_TEXTS = 16, LEAST_PANEL = 150;

struct Glue {
    gl_program program;
    GLuint font, vertex_array, buffers[2];
    bytes font_file; /* empty for ImGui's own bitmap font */
    float text_pixels, units_per_pixel;
};

Glue &glue()
{
    return *static_cast<Glue *>(ImGui::GetIO().UserData);
}

/* The system's own sans-serif, if it is of the kind that ImGui reads. */
bytes read_system_font()
{
    bytes file = {};
    FcConfig *config = FcInitLoadConfigAndFonts();
    FcPattern *wanted =
        FcNameParse(reinterpret_cast<const FcChar8 *>("sans-serif:fontformat=TrueType"));
    FcResult result = FcResultNoMatch;
    FcPattern *found = nullptr;
    if (config && wanted && FcConfigSubstitute(config, wanted, FcMatchPattern)) {
        FcDefaultSubstitute(wanted);
        found = FcFontMatch(config, wanted, &result);
    }
    FcChar8 *path = nullptr;
    problem ignored;
    if (found && FcPatternGetString(found, FC_FILE, 0, &path) == FcResultMatch &&
        has_extension(reinterpret_cast<char *>(path), ".ttf"))
        read_file(reinterpret_cast<char *>(path), &file, &ignored);
    for (FcPattern *pattern : {found, wanted})
        if (pattern)
            FcPatternDestroy(pattern);
    if (config)
        FcConfigDestroy(config);
    return file;
}

void make_font(float size)
{
    /* Latin, Greek and Cyrillic, for the names of files. */
    static const ImWchar ranges[] = {0x20, 0x17f, 0x370, 0x4ff, 0};
    ImGuiIO &io = ImGui::GetIO();
    const bytes &file = glue().font_file;
    ImFontConfig config;
    config.SizePixels = size;
    config.FontDataOwnedByAtlas = false;
    config.RasterizerMultiply = 1.2F;
    io.Fonts->Clear();
    if (file.size > 0)
        io.Fonts->AddFontFromMemoryTTF(file.data, int(file.size), size, &config, ranges);
    if (file.size == 0 || !io.Fonts->Build()) {
        io.Fonts->Clear();
        config.FontDataOwnedByAtlas = true;
        io.Fonts->AddFontDefault(&config);
    }
    glDeleteTextures(1, &glue().font);
    unsigned char *pixels = nullptr;
    int width = 0;
    int height = 0;
    io.Fonts->GetTexDataAsRGBA32(&pixels, &width, &height);
    glue().font = gl_texture(GL_RGBA8, width, height);
    glTextureSubImage2D(glue().font, 0, 0, 0, width, height, GL_RGBA, GL_UNSIGNED_BYTE, pixels);
    glTextureParameteri(glue().font, GL_TEXTURE_MIN_FILTER, GL_LINEAR);
    glTextureParameteri(glue().font, GL_TEXTURE_MAG_FILTER, GL_LINEAR);
}

void make_style(float text)
{
    ImGuiStyle &style = ImGui::GetStyle();
    style = ImGuiStyle();
    style.FrameRounding = style.GrabRounding = style.PopupRounding = 3;
    style.WindowBorderSize = 0;
    style.ScrollbarSize = 9;
    style.ItemSpacing = ImVec2(5, 4);
    style.ScaleAllSizes(text / 13);
    const ImVec4 accent(0.93F, 0.66F, 0.25F, 1);
    auto grey = [](float value) { return ImVec4(value, 1.04F * value, 1.18F * value, 1); };
    auto paint = [&](std::initializer_list<ImGuiCol> parts, const ImVec4 &color) {
        for (ImGuiCol part : parts)
            style.Colors[part] = color;
    };
    paint({ImGuiCol_WindowBg, ImGuiCol_PopupBg, ImGuiCol_ScrollbarBg}, grey(0.105F));
    paint({ImGuiCol_Header, ImGuiCol_TitleBg, ImGuiCol_TitleBgActive}, grey(0.15F));
    paint({ImGuiCol_FrameBg, ImGuiCol_Button}, grey(0.21F));
    paint({ImGuiCol_FrameBgHovered, ImGuiCol_ButtonHovered, ImGuiCol_HeaderHovered}, grey(0.29F));
    paint({ImGuiCol_FrameBgActive, ImGuiCol_ButtonActive, ImGuiCol_HeaderActive}, grey(0.35F));
    paint({ImGuiCol_CheckMark, ImGuiCol_PlotHistogram}, accent);
    paint({ImGuiCol_SliderGrab, ImGuiCol_SliderGrabActive},
          ImVec4(accent.x, accent.y, accent.z, 0.45F));
    paint({ImGuiCol_ModalWindowDimBg}, ImVec4(0, 0, 0, 0));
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
    glue().font_file = read_system_font();
    make_vertex_array();
    start_input(v);
    interface_fit(v);
    return true;
}

void interface_stop(void)
{
    Glue *own = &glue();
    ImGui::DestroyContext();
    free(own->font_file.data);
    free(own);
}

void interface_fit(viewer *v)
{
    /* On a dense screen either the window's units are pixels, or they are scaled already. */
    float density = 1;
    int pixels = 0;
    glfwGetWindowContentScale(v->window, &density, nullptr);
    glfwGetFramebufferSize(v->window, &pixels, nullptr);
    glfwGetWindowSize(v->window, &v->window_size[0], &v->window_size[1]);
    density = min_f(max_f(density, 1), 8);
    float units_per_pixel = pixels > 0 ? float(v->window_size[0]) / float(pixels) : 1;
    float panel =
        min_f(max_f(0.25F * float(pixels) / density, LEAST_PANEL), PANEL_TEXTS * MOST_TEXT);
    float text = roundf(density * max_f(panel / PANEL_TEXTS, LEAST_TEXT));
    int width = v->shows_panel && v->drawing ? int(panel * density * units_per_pixel) : 0;
    v->needs_redraw |= width != v->panel_width;
    v->panel_width = width;
    Glue &g = glue();
    if (text == g.text_pixels && units_per_pixel == g.units_per_pixel)
        return;
    g.text_pixels = text;
    g.units_per_pixel = ImGui::GetIO().FontGlobalScale = units_per_pixel;
    v->text_size = text * units_per_pixel;
    v->needs_redraw = true;
    make_font(text);
    make_style(text * units_per_pixel);
}

void interface_draw(viewer *v)
{
    /* A window takes its size from the pass before. */
    for (int pass = 0; pass < 2; pass++)
        run_interface(v);
    draw_lists(v, ImGui::GetDrawData());
}
