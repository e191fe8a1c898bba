#include "viewer/widgets.hpp"

#include <cstdio>

bool project(const viewer *v, dvec3 point, ImVec2 &at)
{
    double x = 0;
    double y = 0;
    bool is_in_front = viewer_project(v, point, &x, &y) && fabs(x) < 1e5 && fabs(y) < 1e5;
    at = is_in_front ? ImVec2(float(x), float(y)) : ImVec2();
    return is_in_front;
}

bool slide(const char *label, double &value, double least, double most, ImGuiSliderFlags flags)
{
    char format[64];
    (void)std::snprintf(format, sizeof format, "%s  %%.3g", label);
    ImGui::PushID(label);
    ImGui::SetNextItemWidth(-FLT_MIN);
    bool has_changed = ImGui::SliderScalar("", ImGuiDataType_Double, &value, &least, &most, format,
                                           flags | ImGuiSliderFlags_AlwaysClamp |
                                               ImGuiSliderFlags_NoRoundToFormat);
    ImGui::PopID();
    return has_changed;
}

bool slide_axis(const viewer *v, const char *label, double *axis)
{
    double length = dvec3_length(dvec3_load(axis));
    if (!slide(label, length, 1e-3 * viewer_target_distance(v), 0.5 * viewer_target_distance(v)))
        return false;
    dvec3_store(axis, dvec3_scale(dvec3_normalize(dvec3_load(axis)), length));
    return true;
}

bool begin_list(const char *name, const char *chosen)
{
    ImGui::SetNextItemWidth(-FLT_MIN);
    return ImGui::BeginCombo(name, chosen, ImGuiComboFlags_HeightLarge);
}

bool list_row(int id, const char *text, bool is_chosen)
{
    ImGui::PushID(id);
    float left = ImGui::GetCursorPosX();
    bool is_pressed = ImGui::Selectable("", is_chosen);
    ImGui::SameLine(left);
    ImGui::TextUnformatted(text);
    ImGui::PopID();
    return is_pressed;
}

bool edit_vector(double *values, double scale, const char *meaning)
{
    ImGui::SetNextItemWidth(-FLT_MIN);
    bool has_changed = ImGui::DragScalarN(
        "##place", ImGuiDataType_Double, values, 3, float(0.004 * scale), nullptr, nullptr,
        dvec3_max_norm(dvec3_load(values)) > 1e3 * scale ? "%.10g" : "%.4g",
        ImGuiSliderFlags_NoRoundToFormat);
    if (ImGui::IsItemHovered() && !ImGui::IsItemActive())
        ImGui::SetTooltip("%s: drag, or double-click to type", meaning);
    return has_changed;
}

static void show_tip(const char *tip)
{
    if (ImGui::IsItemHovered())
        ImGui::SetTooltip("%s", tip);
}

bool row_button(const char *label, int place, int count, const char *tip)
{
    if (place > 0)
        ImGui::SameLine();
    auto left = float(count - place);
    float width =
        (ImGui::GetContentRegionAvail().x - (left - 1) * ImGui::GetStyle().ItemSpacing.x) / left;
    bool is_pressed = ImGui::Button(label, ImVec2(width, 0));
    show_tip(tip);
    return is_pressed;
}

bool row_switch(const char *label, int place, bool &is_on, const char *tip)
{
    if (place > 0)
        ImGui::SameLine(0.52F * ImGui::GetWindowWidth());
    bool has_changed = ImGui::Checkbox(label, &is_on);
    show_tip(tip);
    return has_changed;
}

void show_hint(const char *text)
{
    ImGui::PushStyleColor(ImGuiCol_Text, ImVec4(0.62F, 0.64F, 0.68F, 1));
    ImGui::TextWrapped("%s", text);
    ImGui::PopStyleColor();
}
