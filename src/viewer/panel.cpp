/* The on-screen panel. */
#include "viewer/widgets.hpp"

#include <cstdio>
#include <initializer_list>

namespace
{

bool edit_size(const viewer *v, afsm_light_desc &shape)
{
    double least = 1e-3 * viewer_target_distance(v);
    if (shape.shape == AFSM_LIGHT_SUN)
        return slide("degrees", shape.angular_diameter, 0.05, 90);
    if (shape.shape == AFSM_LIGHT_SPHERE)
        return slide("radius", shape.radius, least, 500 * least);
    static const char *const names[] = {"half-width", "half-height", "half-depth"};
    bool has_changed = false;
    for (int i = 0; i < scene_light_axis_count(shape.shape) && i < 3; i++)
        has_changed |= slide_axis(v, names[i], shape.axes[i]);
    return has_changed;
}

bool edit_samples(afsm_light_desc &shape)
{
    bool has_changed = false;
    for (uint32_t count : {1U, 128U, 256U, 512U, 1024U}) {
        char label[8];
        (void)std::snprintf(label, sizeof label, count == 1 ? "hard" : "%u", count);
        if (count > 1)
            ImGui::SameLine();
        if (ImGui::RadioButton(label, count == (shape.sample_count ? shape.sample_count : 256))) {
            shape.sample_count = count;
            has_changed = true;
        }
    }
    return has_changed;
}

void edit_light(viewer *v, scene_light &light)
{
    if (ImGui::BeginCombo("shape", scene_light_shape_name(light.shape.shape))) {
        for (int shape = AFSM_LIGHT_POINT; shape <= AFSM_LIGHT_SUN; shape++)
            if (ImGui::Selectable(scene_light_shape_name(afsm_light_shape(shape)),
                                  shape == light.shape.shape))
                viewer_set_light_shape(v, afsm_light_shape(shape));
        ImGui::EndCombo();
    }
    v->has_changed |= edit_size(v, light.shape);
    if (light.shape.shape != AFSM_LIGHT_POINT && !scene_light_has_own_samples(&light))
        v->has_changed |= edit_samples(light.shape);
    float color[3] = {float(light.color.x), float(light.color.y), float(light.color.z)};
    if (ImGui::ColorEdit3("colour", color)) {
        light.color = dvec3_abs(dvec3_make(color[0], color[1], color[2]));
        v->has_changed = true;
    }
    double unit = scene_light_is_infinite(&light) ? 1 : pow(viewer_target_distance(v), 2);
    v->has_changed |=
        light.intensity >= 0 && slide("intensity", light.intensity, 1e-3 * unit, 30 * unit);
    if (slide("orbit, deg/s", light.motion.speed, -90, 90, 0)) {
        if (dvec3_max_norm(light.motion.axis) == 0)
            light.motion = {v->scene->up, v->scene->view.target, light.motion.speed};
        v->has_changed = true;
    }
}

void show_lights(viewer *v)
{
    if (ImGui::Button("Add"))
        viewer_add_light(v);
    ImGui::SameLine();
    if (ImGui::Button("Remove"))
        viewer_remove_light(v);
    for (size_t i = 0; i < v->scene->light_count; i++) {
        char label[24];
        (void)std::snprintf(label, sizeof label, "%zu", i + 1);
        if (i % 8 != 4)
            ImGui::SameLine();
        if (ImGui::RadioButton(label, i == v->chosen_light)) {
            v->chosen_light = i;
            viewer_update_probe(v);
        }
    }
    if (v->chosen_light < v->scene->light_count)
        edit_light(v, v->scene->lights[v->chosen_light]);
}

/* The light's samples as the clicked point sees them, since the light itself may be off screen. */
void show_probe(const viewer *v)
{
    const afsm_light *light = renderer_light(v->drawing, v->chosen_light);
    if (!v->probed.surface.is_hit || !light || v->chosen_light >= v->scene->light_count) {
        ImGui::TextDisabled("Click a pixel to see its samples.");
        return;
    }
    size_t count = afsm_light_sample_count(light);
    ImGui::Text("It sees %u of %zu samples.", v->probed.visible, count);
    double weight = !scene_light_is_infinite(&v->scene->lights[v->chosen_light]);
    dvec3 point = dvec3_sub(v->probed.surface.position, renderer_origin(v->drawing));
    auto way = [&](size_t j) {
        return dvec3_normalize(
            dvec3_add_scaled(dvec3_load(afsm_light_samples(light) + 3 * j), point, -weight));
    };
    camera looking = {};
    for (size_t j = 0; j < count; j++)
        looking.target = dvec3_add(looking.target, way(j));
    looking.fov = 90;
    camera_frame frame = camera_frame_make(&looking, v->scene->up, 1);
    double widest = 1e-9;
    for (size_t j = 0; j < count; j++)
        widest = max_d(widest, hypot(dvec3_dot(way(j), frame.right), dvec3_dot(way(j), frame.up)));
    float radius = 4 * ImGui::GetFontSize();
    ImVec2 corner = ImGui::GetCursorScreenPos();
    for (size_t j = 0; j < min_size(count, 4096); j++) {
        ImVec2 at(corner.x + radius * float(1 + dvec3_dot(way(j), frame.right) / widest),
                  corner.y + radius * float(1 - dvec3_dot(way(j), frame.up) / widest));
        ImGui::GetWindowDrawList()->AddRectFilled(at, ImVec2(at.x + 3, at.y + 3),
                                                  v->probed.mask[j / 8] >> j % 8 & 1
                                                      ? IM_COL32(255, 235, 150, 255)
                                                      : IM_COL32(90, 50, 50, 255));
    }
    ImGui::Dummy(ImVec2(2 * radius, 2 * radius + 3));
}

void show_picture(viewer *v)
{
    int shown = v->settings.shown;
    v->has_changed |= ImGui::Combo("view", &shown,
                                   "shaded\0visibility\0list lengths\0pairs tested\0plain | bent "
                                   "normals\0shadow map | afsm\0");
    v->settings.shown = shown_view(shown);
    v->has_changed |= ImGui::Checkbox("exact", &v->scene->is_exact);
    ImGui::SameLine();
    v->has_changed |= ImGui::Checkbox("jitter", &v->scene->has_pixel_jitter);
    ImGui::SameLine();
    ImGui::Checkbox("play", &v->is_playing);
    ImGui::SameLine();
    ImGui::Checkbox("fly", &v->is_flying);
    fog &air = v->scene->air;
    v->has_changed |= slide("fog", air.density, 0, 3 / viewer_target_distance(v), 0);
    v->has_changed |= air.density > 0 && slide("forwards", air.anisotropy, -0.9, 0.9, 0);
    if (ImGui::Button("Save picture"))
        viewer_save_picture(v);
    ImGui::SameLine();
    if (ImGui::Button("Save scene"))
        viewer_save_scene(v);
    ImGui::SameLine();
    v->wants_path |= ImGui::Button("Open");
}

void show_times(const viewer *v)
{
    afsm_device_info device = afsm_device_info_default();
    if (afsm_context_device(v->context, &device) == AFSM_OK)
        ImGui::TextWrapped("%s", device.name);
    if (device.kind == AFSM_DEVICE_CUDA)
        ImGui::Text("samples: %s", renderer_interop_name(v->drawing));
    for (int stage = 0, shown = 0; afsm_stage_name(afsm_stage(stage)); stage++) {
        if (stage > AFSM_STAGE_TRACE && v->stage_ms[stage] == 0)
            continue;
        if (shown++ % 2)
            ImGui::SameLine();
        ImGui::Text("%-9s%6.1f ms ", afsm_stage_name(afsm_stage(stage)), v->stage_ms[stage]);
    }
    if (v->moving_frames > 0)
        ImGui::Text("moving: %.1f frames/s at 1/%d size", v->moving_frames / v->moving_seconds,
                    v->preview_divisor);
}

void show_keys()
{
    ImGui::TextUnformatted("drag        orbit, or move a light\n"
                           "right-drag  pan     wheel   zoom\n"
                           "WASD QE     move    G       fly mode\n"
                           "F           frame   Space   play\n"
                           "L, Delete   lights  1-6     views\n"
                           "V           patches J, K    place\n"
                           "T           tiles\n"
                           "P           picture Ctrl+S  scene\n"
                           "H           panel   Ctrl+O  open");
}

void ask_for_path(viewer *v)
{
    if (v->wants_path)
        ImGui::OpenPopup("open");
    v->wants_path = false;
    if (!ImGui::BeginPopup("open"))
        return;
    static char path[sizeof v->path_to_open];
    if (ImGui::IsWindowAppearing())
        ImGui::SetKeyboardFocusHere();
    if (ImGui::InputText("file to open", path, sizeof path,
                         ImGuiInputTextFlags_EnterReturnsTrue |
                             ImGuiInputTextFlags_AutoSelectAll)) {
        memcpy(v->path_to_open, path, sizeof path);
        ImGui::CloseCurrentPopup();
    }
    ImGui::EndPopup();
}

void show_message(const viewer *v)
{
    if (!v->message.text[0])
        return;
    ImVec2 size = ImGui::GetIO().DisplaySize;
    ImGui::SetNextWindowPos(ImVec2(size.x - 8, size.y - 8), ImGuiCond_Always, ImVec2(1, 1));
    ImGui::Begin("message", nullptr,
                 ImGuiWindowFlags_NoDecoration | ImGuiWindowFlags_AlwaysAutoResize |
                     ImGuiWindowFlags_NoFocusOnAppearing);
    ImGui::PushTextWrapPos(0.6F * size.x);
    ImGui::TextColored(v->is_message_bad ? ImVec4(1, 0.45F, 0.4F, 1) : ImVec4(1, 1, 1, 1), "%s",
                       v->message.text);
    ImGui::PopTextWrapPos();
    ImGui::End();
}

} // namespace

void draw_panel(viewer *v)
{
    show_message(v);
    ask_for_path(v);
    if (!v->shows_panel)
        return;
    ImGui::SetNextWindowPos(ImVec2(8, 8), ImGuiCond_Once);
    ImGui::SetNextWindowSizeConstraints(
        ImVec2(22.5F * ImGui::GetFontSize(), 0),
        ImVec2(22.5F * ImGui::GetFontSize(), ImGui::GetIO().DisplaySize.y - 16));
    if (ImGui::Begin("afsm", nullptr, ImGuiWindowFlags_AlwaysAutoResize)) {
        ImGui::PushItemWidth(14 * ImGui::GetFontSize());
        show_picture(v);
        if (ImGui::CollapsingHeader("Lights", ImGuiTreeNodeFlags_DefaultOpen)) {
            show_lights(v);
            show_probe(v);
        }
        if (ImGui::CollapsingHeader("Visibility", ImGuiTreeNodeFlags_DefaultOpen)) {
            show_counts(v);
            show_patches(v);
        }
        if (ImGui::CollapsingHeader("Keys", ImGuiTreeNodeFlags_DefaultOpen))
            show_keys();
        if (ImGui::CollapsingHeader("Device", ImGuiTreeNodeFlags_DefaultOpen))
            show_times(v);
        ImGui::PopItemWidth();
    }
    ImGui::End();
}
