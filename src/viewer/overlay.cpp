/* What is drawn over the picture: the lights, the samples that the clicked pixel sees, and legends.
 */
#include "viewer/widgets.hpp"

#include <cstdio>

namespace
{

constexpr uint32_t MOST_DOTS = 1024;
constexpr uint32_t MOST_LINES = 64;
constexpr ImU32 SEEN = IM_COL32(90, 255, 110, 255);
constexpr ImU32 BLOCKED = IM_COL32(255, 70, 60, 255);

void draw_samples(const viewer *v, size_t index, ImDrawList *list)
{
    const afsm_light *light = renderer_light(v->drawing, index);
    uint32_t count = afsm_light_sample_count(light);
    bool is_chosen = index == v->chosen_light;
    ImVec2 probed;
    bool is_probed =
        is_chosen && v->probed.surface.is_hit && project(v, v->probed.surface.position, probed);
    /* The picture shows a light itself, and a sky has no place. */
    if (!is_probed && (v->scene->look.shows_lights || v->scene->lights[index].is_sky) &&
        v->scene->lights[index].shape.shape != AFSM_LIGHT_SUN)
        return;
    dvec3 tint = v->scene->lights[index].color;
    ImVec2 at;
    for (size_t j = 0; j < count; j += divide_up(count, MOST_DOTS)) {
        if (!project(v, viewer_light_place(v, index, dvec3_load(afsm_light_samples(light) + 3 * j)),
                     at))
            continue;
        const float *own = afsm_light_colors(light) + 3 * j;
        ImU32 color = ImColor(float(sqrt(own[0] * tint.x)), float(sqrt(own[1] * tint.y)),
                              float(sqrt(own[2] * tint.z)));
        if (is_probed)
            color = v->probed.mask[j / 8] >> j % 8 & 1 ? SEEN : BLOCKED;
        if (is_probed && j % divide_up(count, MOST_LINES) == 0)
            list->AddLine(probed, at, color & IM_COL32(255, 255, 255, 48));
        list->AddRectFilled(ImVec2(at.x - 1, at.y - 1), ImVec2(at.x + 1, at.y + 1), color);
    }
    if (is_probed)
        list->AddCircle(probed, 5, IM_COL32_WHITE, 0, 2);
}

/* A ring, and at the window's edge an arrow towards where the light is. */
void draw_marker(const viewer *v, size_t index, ImDrawList *list)
{
    double place[2];
    bool is_in_sight = viewer_light_marker(v, index, place);
    auto unit = float(v->text_size);
    ImVec2 at{float(place[0]), float(place[1])};
    ImU32 color =
        index == v->chosen_light ? IM_COL32(255, 190, 40, 255) : IM_COL32(255, 255, 255, 170);
    float radius = (is_in_sight ? 1.2F : 0.7F) * unit;
    list->AddCircle(at, radius, IM_COL32(0, 0, 0, 110), 32, 0.3F * unit);
    list->AddCircle(at, radius, color, 32, 0.14F * unit);
    if (is_in_sight)
        return;
    float angle = atan2f(at.y - 0.5F * float(v->window_size[1]),
                         at.x - 0.5F * float(v->window_size[0] + v->panel_width));
    auto around = [&](float turn, float reach) {
        return ImVec2(at.x + reach * unit * cosf(angle + turn),
                      at.y + reach * unit * sinf(angle + turn));
    };
    list->AddTriangleFilled(around(-0.45F, 0.95F), around(0, 1.5F), around(0.45F, 0.95F), color);
    list->AddCircleFilled(at, 0.35F * unit, IM_COL32(255, 245, 215, 255));
}

ImU32 display_color(fvec3 linear)
{
    return ImColor(powf(linear.x, 1 / 2.2F), powf(linear.y, 1 / 2.2F), powf(linear.z, 1 / 2.2F));
}

void draw_legend(const viewer *v, ImDrawList *list)
{
    auto unit = float(v->text_size);
    bool is_share = v->settings.shown == SHOW_VISIBILITY;
    ImVec2 corner(float(v->panel_width) + 2 * unit, float(v->window_size[1]) - 3.2F * unit);
    float step = 1.4F * unit;
    list->AddRectFilled(
        ImVec2(corner.x - 1.4F * unit, corner.y - 1.8F * unit),
        ImVec2(corner.x + step * (HEAT_STOPS - 1) + 1.6F * unit, corner.y + 2.6F * unit),
        IM_COL32(27, 28, 32, 230), 0.3F * unit);
    list->AddText(ImVec2(corner.x, corner.y - 1.3F * unit), IM_COL32_WHITE,
                  is_share                          ? "share of the light that is seen"
                  : v->settings.shown == SHOW_LISTS ? "points in the pixel's list"
                                                    : "casters tested for the pixel");
    auto color_at = [&](int stop) {
        float share = float(stop) / (HEAT_STOPS - 1);
        return display_color(is_share ? fvec3_make(share, share, share) : heat_color(stop));
    };
    for (int stop = 0; stop < HEAT_STOPS; stop++) {
        ImVec2 at(corner.x + step * float(stop), corner.y);
        if (stop + 1 < HEAT_STOPS)
            list->AddRectFilledMultiColor(at, ImVec2(at.x + step, at.y + unit), color_at(stop),
                                          color_at(stop + 1), color_at(stop + 1), color_at(stop));
        char text[16];
        (void)std::snprintf(text, sizeof text, "%g",
                            is_share ? stop / (HEAT_STOPS - 1.0) : exp2(stop));
        if (stop % 3 == 0)
            list->AddText(ImVec2(at.x - 0.5F * ImGui::CalcTextSize(text).x, at.y + 1.2F * unit),
                          IM_COL32_WHITE, text);
    }
}

} // namespace

void draw_overlay(const viewer *v)
{
    ImDrawList *list = ImGui::GetBackgroundDrawList();
    draw_counts(v, list);
    draw_patches(v, list);
    for (size_t i = 0; i < v->scene->light_count; i++) {
        draw_samples(v, i, list);
        if (viewer_can_drag_light(v, i))
            draw_marker(v, i, list);
    }
    draw_selection(v, list);
    if (v->settings.shown >= SHOW_VISIBILITY && v->settings.shown <= SHOW_PAIRS)
        draw_legend(v, list);
    if (v->settings.shown >= SHOW_NORMALS) {
        static const char *const halves[][2] = {{"plain normals", "bent normals"},
                                                {"512 x 512 shadow map", "afsm"},
                                                {"factored", "physical"}};
        const char *left = halves[v->settings.shown - SHOW_NORMALS][0];
        ImVec2 middle(0.5F * float(v->window_size[0] + v->panel_width), 12);
        list->AddText(ImVec2(middle.x - 12 - ImGui::CalcTextSize(left).x, middle.y), IM_COL32_WHITE,
                      left);
        list->AddText(ImVec2(middle.x + 12, middle.y), IM_COL32_WHITE,
                      halves[v->settings.shown - SHOW_NORMALS][1]);
    }
}
