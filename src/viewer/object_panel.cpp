/* The window at the top right: undo and redo, the list of objects, and the one that is selected. */
#include "viewer/widgets.hpp"

#include <cstdio>
#include <cstdlib>
#include <vector>

namespace
{

/* In sizes of the text. */
constexpr float WINDOW_WIDTH = 14;

std::vector<object_ref> list_objects(const world *w)
{
    std::vector<object_ref> all;
    for (size_t i = 0; i < w->instance_count; i++) {
        const instance &placed = w->instances[i];
        size_t count = w->models[placed.model].object_count;
        all.push_back({i, 0});
        for (size_t object = 0; object < count && count > 1 && !placed.only_object; object++)
            if (instance_has_object(&placed, object))
                all.push_back({i, object + 1});
    }
    return all;
}

void name_object(const world *w, object_ref which, bool is_indented, char (&label)[160])
{
    char *name = object_name(w, which);
    (void)std::snprintf(label, sizeof label, "%s%.140s%s",
                        is_indented && which.object ? "    " : "", name,
                        w->instances[which.instance].is_hidden ? " (hidden)" : "");
    free(name);
}

void name_light(const world *w, size_t index, const char *before, char (&label)[160])
{
    (void)std::snprintf(label, sizeof label, "%slight %zu: %s", before, index + 1,
                        scene_light_name(&w->lights[index]));
}

void choose_object(viewer *v)
{
    const world *w = v->scene;
    const selection &selected = v->selected;
    char label[160] = "nothing";
    if (selected.kind == SELECTED_OBJECT)
        name_object(w, selected.object, false, label);
    else if (selected.kind == SELECTED_LIGHT && v->chosen_light < w->light_count)
        name_light(w, v->chosen_light, "", label);
    if (!begin_list("##object", label))
        return;
    if (list_row(-1, "nothing", selected.kind == SELECTED_NOTHING))
        v->selected.kind = SELECTED_NOTHING;
    for (size_t i = 0; i < w->light_count; i++) {
        name_light(w, i, "", label);
        if (list_row(-2 - int(i), label, selected.kind == SELECTED_LIGHT && i == v->chosen_light))
            viewer_select_light(v, i);
    }
    std::vector<object_ref> all = list_objects(w);
    ImGuiListClipper clipper;
    clipper.Begin(int(all.size()));
    while (clipper.Step()) {
        for (int i = clipper.DisplayStart; i < clipper.DisplayEnd; i++) {
            object_ref which = all[size_t(i)];
            name_object(w, which, true, label);
            if (list_row(i, label,
                         selected.kind == SELECTED_OBJECT &&
                             which.instance == selected.object.instance &&
                             which.object == selected.object.object))
                viewer_select_object(v, which);
        }
    }
    ImGui::EndCombo();
}

void choose_gizmo(viewer *v)
{
    static const char *const names[][2] = {{"Move", "M"}, {"Turn", "R"}, {"Scale", "X"}};
    for (int mode = GIZMO_MOVE; mode <= GIZMO_SCALE; mode++) {
        ImGui::PushStyleColor(ImGuiCol_Button,
                              ImGui::GetStyleColorVec4(mode == v->gizmo.mode ? ImGuiCol_ButtonActive
                                                                             : ImGuiCol_Button));
        if (row_button(names[mode][0], mode, 3, names[mode][1]))
            v->gizmo.mode = gizmo_mode(mode);
        ImGui::PopStyleColor();
    }
}

void edit_object(viewer *v)
{
    const world *w = v->scene;
    dvec3 before = aabb64_centre(viewer_selected_bounds(v));
    double centre[3] = {before.x, before.y, before.z};
    if (edit_vector(centre, viewer_target_distance(v), "The middle of its box"))
        viewer_transform_object(v, transform_move(dvec3_sub(dvec3_load(centre), before)));
    bool is_visible = !w->instances[v->selected.object.instance].is_hidden;
    if (row_switch("visible", 0, is_visible, "B: a hidden object casts no shadow"))
        viewer_hide_selected(v);
    for (size_t i = 0; i < w->light_count; i++) {
        char label[160];
        name_light(w, i, "shades ", label);
        bool casts = object_casts(w, v->selected.object, i);
        if (!w->lights[i].is_emissive &&
            row_switch(label, 0, casts, "Whether it casts this light's shadow"))
            viewer_set_casts(v, i, casts);
    }
}

void show_objects(viewer *v)
{
    choose_object(v);
    if (row_button("Add a file", 0, 1, "Ctrl+I: put another model into the scene"))
        viewer_browse(v, BROWSE_TO_ADD);
    if (v->selected.kind == SELECTED_NOTHING) {
        show_hint("Click an object or a light.");
        return;
    }
    choose_gizmo(v);
    if (row_button("Duplicate", 0, 2, "Ctrl+D"))
        viewer_duplicate_selected(v);
    if (row_button("Delete", 1, 2, "Delete"))
        viewer_delete_selected(v);
    if (v->selected.kind == SELECTED_OBJECT)
        edit_object(v);
}

void history_button(viewer *v, bool is_forward)
{
    const history &h = v->edits;
    ImGui::BeginDisabled(is_forward ? h.at + 1 == h.count : h.at == 0);
    if (row_button(is_forward ? "Redo" : "Undo", 1 + is_forward, 3,
                   is_forward ? "Ctrl+Y" : "Ctrl+Z"))
        v->history_steps = is_forward ? 1 : -1;
    ImGui::EndDisabled();
}

} // namespace

void draw_object_panel(viewer *v)
{
    if (v->panel_width == 0)
        return;
    float width = WINDOW_WIDTH * ImGui::GetFontSize();
    ImGui::SetNextWindowPos(ImVec2(float(v->window_size[0]), 0), ImGuiCond_Always, ImVec2(1, 0));
    ImGui::SetNextWindowSizeConstraints(ImVec2(width, 0), ImVec2(width, float(v->window_size[1])));
    ImGui::Begin("objects", nullptr,
                 ImGuiWindowFlags_NoTitleBar | ImGuiWindowFlags_NoResize | ImGuiWindowFlags_NoMove |
                     ImGuiWindowFlags_AlwaysAutoResize | ImGuiWindowFlags_NoBringToFrontOnFocus |
                     ImGuiWindowFlags_NoFocusOnAppearing |
                     (v->loading.name ? ImGuiWindowFlags_NoInputs : 0));
    v->shows_objects ^= row_button("Objects", 0, 3, "O: list, move, hide and copy them");
    history_button(v, false);
    history_button(v, true);
    if (v->shows_objects)
        show_objects(v);
    ImGui::End();
}
