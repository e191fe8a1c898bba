#include "viewer/widgets.hpp"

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
    return ImGui::SliderScalar(label, ImGuiDataType_Double, &value, &least, &most, "%.3g",
                               flags | ImGuiSliderFlags_AlwaysClamp |
                                   ImGuiSliderFlags_NoRoundToFormat);
}

bool slide_axis(const viewer *v, const char *label, double *axis)
{
    double length = dvec3_length(dvec3_load(axis));
    if (!slide(label, length, 1e-3 * viewer_target_distance(v), 0.5 * viewer_target_distance(v)))
        return false;
    dvec3_store(axis, dvec3_scale(dvec3_normalize(dvec3_load(axis)), length));
    return true;
}
