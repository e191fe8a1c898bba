/* The panel's part for lights. */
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
    if (shape_has_radius(shape.shape))
        return slide("radius", shape.radius, least, 500 * least);
    static const char *const names[] = {"half-width", "half-height", "half-depth"};
    bool has_changed = false;
    for (int i = 0; i < scene_light_axis_count(shape.shape) && i < 3; i++)
        has_changed |= slide_axis(v, names[i], shape.axes[i]);
    return has_changed;
}

void edit_shape(viewer *v, const scene_light &light)
{
    if (!begin_list("##shape", scene_light_name(&light)))
        return;
    for (int shape = AFSM_LIGHT_POINT; shape <= AFSM_LIGHT_GLOBE; shape++)
        if (!shape_is_from_file(afsm_light_shape(shape)) &&
            ImGui::Selectable(scene_light_shape_name(afsm_light_shape(shape)),
                              shape == light.shape.shape))
            viewer_set_light_shape(v, afsm_light_shape(shape), false);
    if (ImGui::Selectable("sky", light.is_sky) && !light.is_sky)
        viewer_set_light_shape(v, AFSM_LIGHT_DIRECTIONS, true);
    ImGui::EndCombo();
}

/* A number that the library would refuse is not taken. */
bool edit_place(const viewer *v, scene_light &light)
{
    bool is_sun = light.shape.shape == AFSM_LIGHT_SUN;
    scene_light edited = light;
    double *place = is_sun ? edited.shape.direction : edited.shape.position;
    double scale = is_sun ? dvec3_length(dvec3_load(place)) : viewer_target_distance(v);
    bool has_changed = edit_vector(place, scale, is_sun ? "Direction" : "Position");
    problem ignored;
    if (!has_changed || !scene_light_check(&edited, &ignored))
        return false;
    light = edited;
    light.follows_model = 0;
    return true;
}

void name_samples(uint32_t count, char (&name)[32])
{
    (void)std::snprintf(name, sizeof name, count == 1 ? "hard shadows" : "%u samples", count);
}

bool edit_samples(const viewer *v, scene_light &light)
{
    uint32_t count = light.shape.sample_count ? light.shape.sample_count
                     : light.is_sky           ? PICTURE_SKY_SAMPLES
                                              : DEFAULT_SAMPLES;
    char name[32];
    name_samples(count, name);
    if (!begin_list("##samples", name))
        return false;
    bool has_changed = false;
    for (uint32_t offered : {1U, 64U, 128U, 256U, 512U, 1024U}) {
        name_samples(offered, name);
        if (ImGui::Selectable(name, offered == count)) {
            light.shape.sample_count = offered;
            scene_light_raise_sky(&light, v->scene->up);
            has_changed = true;
        }
    }
    ImGui::EndCombo();
    return has_changed;
}

void edit_beam(viewer *v, scene_light &light)
{
    bool is_spot = light.cone.outer > 0;
    if (row_switch("spot", 1, is_spot, "Shine within a cone"))
        viewer_set_spot(v, is_spot);
    spot_cone &cone = light.cone;
    if (is_spot) {
        double share = cone.inner / cone.outer;
        bool has_changed = slide("cone, degrees", cone.outer, 1, max_d(90, cone.outer), 0);
        has_changed |= slide("sharpness", share, 0, 1, 0);
        cone.inner = has_changed ? share * cone.outer : cone.inner;
        v->has_changed |= has_changed;
    }
    v->has_changed |= slide("range (0 for none)", light.range, 0,
                            max_d(4 * viewer_target_distance(v), light.range), 0);
}

void edit_texture(viewer *v, const scene_light &light)
{
    if (row_button("Aim", 0, 3, "At the picture's middle; C aims at the surface under the cursor"))
        viewer_aim_light(v);
    ImGui::BeginDisabled(light.file != nullptr);
    if (row_button("Texture", 1, 3, "Colour its samples by a picture"))
        viewer_browse(v, BROWSE_FOR_TEXTURE);
    if (row_button("Plain", 2, 3, "Take its texture off"))
        viewer_set_light_texture(v, nullptr);
    ImGui::EndDisabled();
}

void edit_solo(viewer *v)
{
    row_switch("solo", 0, v->is_solo, "N: show this light alone, in any view");
}

void edit_light(viewer *v, scene_light &light)
{
    if (light.is_emissive) {
        show_hint("This light is made of meshes that shine, and moves with them.");
        edit_solo(v);
        return;
    }
    edit_shape(v, light);
    bool can_move = viewer_can_drag_light(v, v->chosen_light);
    v->has_changed |= can_move && edit_place(v, light);
    v->has_changed |= edit_size(v, light.shape);
    if (light.shape.shape != AFSM_LIGHT_POINT && !scene_light_has_own_samples(&light))
        v->has_changed |= edit_samples(v, light);
    float color[3] = {float(light.color.x), float(light.color.y), float(light.color.z)};
    if (ImGui::ColorEdit3("colour", color,
                          ImGuiColorEditFlags_NoInputs | ImGuiColorEditFlags_NoLabel)) {
        light.color = dvec3_abs(dvec3_make(color[0], color[1], color[2]));
        v->has_changed = true;
    }
    double unit = scene_light_is_infinite(&light) ? 1 : pow(viewer_target_distance(v), 2);
    if (light.intensity >= 0) {
        ImGui::SameLine();
        v->has_changed |= slide("intensity", light.intensity, 1e-3 * unit, 30 * unit);
    }
    if (can_move && slide("orbit, deg/s", light.motion.speed, -90, 90, 0)) {
        if (dvec3_max_norm(light.motion.axis) == 0)
            light.motion = {v->scene->up, v->scene->view.target, light.motion.speed};
        v->has_changed = true;
    }
    edit_solo(v);
    if (!scene_light_is_infinite(&light))
        edit_beam(v, light);
    if (can_move)
        edit_texture(v, light);
}

void choose_light(viewer *v)
{
    char label[48];
    (void)std::snprintf(label, sizeof label, "light %zu of %zu", v->chosen_light + 1,
                        v->scene->light_count);
    if (!begin_list("##light", label))
        return;
    for (size_t i = 0; i < v->scene->light_count; i++) {
        (void)std::snprintf(label, sizeof label, "%zu: %s", i + 1,
                            scene_light_name(&v->scene->lights[i]));
        if (ImGui::Selectable(label, i == v->chosen_light)) {
            viewer_select_light(v, i);
            viewer_update_probe(v);
        }
    }
    ImGui::EndCombo();
}

/* The light's samples as the clicked point sees them, since the light itself may be off screen. */
void show_probe(const viewer *v)
{
    const afsm_light *light = renderer_light(v->drawing, v->chosen_light);
    if (!v->probed.surface.is_hit || !light || v->chosen_light >= v->scene->light_count) {
        show_hint("Click a pixel to probe it.");
        return;
    }
    size_t count = afsm_light_sample_count(light);
    ImGui::TextWrapped("It sees %u of %zu samples.", v->probed.visible, count);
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

} // namespace

void show_lights(viewer *v)
{
    if (row_button("Add", 0, 2, "L puts one under the cursor"))
        viewer_add_light(v);
    if (row_button("Remove", 1, 2, "Delete"))
        viewer_remove_light(v);
    if (v->scene->light_count > 1)
        choose_light(v);
    if (v->chosen_light < v->scene->light_count)
        edit_light(v, v->scene->lights[v->chosen_light]);
    show_probe(v);
}
