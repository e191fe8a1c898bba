/* The panel at the window's left. */
#include "viewer/widgets.hpp"

extern "C" {
#include "scene/demos.h"
#include "scene/motion.h"
}

namespace
{

void show_menus(viewer *v)
{
    if (row_button("Open", 0, 3, "Ctrl+O, or drop a file"))
        viewer_browse(v, BROWSE_TO_OPEN);
    if (row_button("Demos", 1, 3, "Scenes that each show one thing"))
        ImGui::OpenPopup("demos");
    if (row_button(history_has_unsaved(&v->edits) ? "Save*###save" : "Save###save", 2, 3,
                   "A star means that there are unsaved edits"))
        ImGui::OpenPopup("save");
    if (row_button("Frame", 0, 3, "F: show all that matters"))
        viewer_frame_scene(v);
    if (row_button("Home", 1, 3, "Home: back to the first view"))
        viewer_go_home(v);
    if (row_button(v->is_inside ? "Out###viewpoint" : "Inside###viewpoint", 2, 3,
                   "I: look from inside, or from outside"))
        viewer_switch_viewpoint(v);
    if (ImGui::BeginPopup("demos")) {
        for (size_t i = 0; demo_at(i); i++)
            if (ImGui::MenuItem(demo_at(i)->name, demo_at(i)->shows))
                v->demo_to_open = demo_at(i)->name;
        ImGui::EndPopup();
    }
    if (ImGui::BeginPopup("save")) {
        if (ImGui::MenuItem("Picture", "P"))
            viewer_save_picture(v);
        if (ImGui::MenuItem("Scene", "Ctrl+S"))
            viewer_save_scene(v, false);
        if (ImGui::MenuItem("Scene, as a new file", "Ctrl+Shift+S"))
            viewer_save_scene(v, true);
        ImGui::EndPopup();
    }
}

void choose_view(viewer *v)
{
    static const char *const names[SHOW_COUNT] = {"shaded",
                                                  "visibility",
                                                  "list lengths",
                                                  "pairs tested",
                                                  "plain | bent normals",
                                                  "shadow map | afsm",
                                                  "factored | physical"};
    if (!begin_list("##view", names[v->settings.shown]))
        return;
    for (int shown = 0; shown < SHOW_COUNT; shown++) {
        if (ImGui::Selectable(names[shown], shown == v->settings.shown)) {
            v->settings.shown = shown_view(shown);
            v->has_changed = true;
        }
    }
    ImGui::EndCombo();
}

void edit_exposure(viewer *v)
{
    picture_look &look = v->scene->look;
    double stops = renderer_exposure(v->drawing);
    bool has_changed = ImGui::Checkbox("auto", &look.is_exposure_automatic);
    ImGui::SameLine();
    if (slide("exposure", stops, min_d(-6, stops), max_d(6, stops), 0)) {
        look.is_exposure_automatic = false;
        has_changed = true;
    }
    if (has_changed)
        look.exposure = look.is_exposure_automatic ? 0 : stops;
    v->has_changed |= has_changed;
}

void show_picture(viewer *v)
{
    world *w = v->scene;
    choose_view(v);
    v->has_changed |=
        row_switch("ground", 0, w->look.has_ground, "A floor that only takes shadows");
    v->has_changed |=
        row_switch("sky", 1, w->look.has_sky_shadows, "Shadow the ambient light, at rest");
    v->has_changed |= row_switch("lights", 0, w->look.shows_lights, "Draw the lights themselves");
    v->has_changed |= row_switch("jitter", 1, w->has_pixel_jitter, "Other samples for each pixel");
    bool is_playing = v->is_playing;
    if (row_switch("play", 0, is_playing, "Space: move whatever is animated or spins"))
        viewer_toggle_playing(v);
    row_switch("fly", 1, v->is_flying, "G: dragging looks around");
    edit_exposure(v);
    v->has_changed |= slide("fog", w->air.density, 0, 3 / viewer_target_distance(v), 0);
    v->has_changed |= w->air.density > 0 && slide("forwards", w->air.anisotropy, -0.9, 0.9, 0);
    bool is_exact = w->is_exact;
    if (row_switch("exact", 0, is_exact, "Solve flat lights with no samples, at rest"))
        viewer_set_exact(v, is_exact);
    problem why;
    if (!world_check_exact(w, &why))
        show_hint(why.text);
}

void show_time(const char *name, double ms)
{
    ImGui::TextUnformatted(name);
    char text[32];
    (void)snprintf(text, sizeof text, "%.1f ms", ms);
    ImGui::SameLine(ImGui::GetContentRegionMax().x - ImGui::CalcTextSize(text).x);
    ImGui::TextUnformatted(text);
}

void show_times(const viewer *v)
{
    afsm_device_info device = afsm_device_info_default();
    if (afsm_context_device(v->context, &device) == AFSM_OK)
        show_hint(device.name);
    if (device.kind == AFSM_DEVICE_CUDA)
        show_hint(renderer_interop_name(v->drawing));
    double total = 0;
    for (double ms : v->stage_ms)
        total += ms;
    show_time("OpenGL", v->opengl_ms);
    show_time("afsm", total);
    ImGui::Indent(0.6F * ImGui::GetFontSize());
    for (int stage = 0; afsm_stage_name(afsm_stage(stage)); stage++)
        if (v->stage_ms[stage] > 0)
            show_time(afsm_stage_name(afsm_stage(stage)), v->stage_ms[stage]);
    ImGui::Unindent(0.6F * ImGui::GetFontSize());
    for (int kind = 0; kind < MOTION_KINDS; kind++) {
        const motion_record &m = v->pace.motions[kind];
        if (m.frames > 0)
            ImGui::TextWrapped("moving %s: %.1f frames/s, shadows at 1/%.2g size",
                               kind == LIGHT_MOTION ? "a light" : "the camera",
                               m.frames / m.seconds, m.shadow_divisors / m.frames);
    }
}

} // namespace

void draw_panel(viewer *v)
{
    if (v->panel_width == 0)
        return;
    ImGui::SetNextWindowPos(ImVec2(0, 0));
    ImGui::SetNextWindowSize(ImVec2(float(v->panel_width), float(v->window_size[1])));
    ImGui::Begin("panel", nullptr,
                 ImGuiWindowFlags_NoTitleBar | ImGuiWindowFlags_NoResize | ImGuiWindowFlags_NoMove |
                     ImGuiWindowFlags_NoBringToFrontOnFocus |
                     (v->loading.name ? ImGuiWindowFlags_NoInputs : 0));
    show_menus(v);
    if (ImGui::CollapsingHeader("Picture", ImGuiTreeNodeFlags_DefaultOpen))
        show_picture(v);
    if (world_has_animations(v->scene) &&
        ImGui::CollapsingHeader("Animation", ImGuiTreeNodeFlags_DefaultOpen))
        show_animations(v);
    if (ImGui::CollapsingHeader("Lights", ImGuiTreeNodeFlags_DefaultOpen))
        show_lights(v);
    if (ImGui::CollapsingHeader("Visibility", v->window_size[1] > 44 * v->text_size
                                                  ? ImGuiTreeNodeFlags_DefaultOpen
                                                  : 0)) {
        show_counts(v);
        show_patches(v);
    }
    if (ImGui::CollapsingHeader("Times"))
        show_times(v);
    v->wants_keys_shown |= row_button("Keys", 0, 1, "F1");
    ImGui::End();
}
