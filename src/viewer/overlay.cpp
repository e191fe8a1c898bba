/* What is drawn over the picture: the lights, and the samples that the clicked pixel sees. */
#include "viewer/widgets.hpp"

namespace
{

constexpr uint32_t MOST_DOTS = 1024;
constexpr uint32_t MOST_LINES = 64;
constexpr ImU32 SEEN = IM_COL32(90, 255, 110, 255);
constexpr ImU32 BLOCKED = IM_COL32(255, 70, 60, 255);

void draw_light(const viewer *v, size_t index, ImDrawList *list)
{
    const afsm_light *light = renderer_light(v->drawing, index);
    uint32_t count = afsm_light_sample_count(light);
    bool is_chosen = index == v->chosen_light;
    ImVec2 probed;
    bool is_probed =
        is_chosen && v->probed.surface.is_hit && project(v, v->probed.surface.position, probed);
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
    if (count && project(v, viewer_light_centre(v, index), at))
        list->AddCircle(
            at, 16, is_chosen ? IM_COL32(255, 190, 40, 255) : IM_COL32(255, 255, 255, 140), 0, 2);
}

} // namespace

void draw_overlay(const viewer *v)
{
    ImDrawList *list = ImGui::GetBackgroundDrawList();
    draw_counts(v, list);
    draw_patches(v, list);
    for (size_t i = 0; i < v->scene->light_count; i++)
        draw_light(v, i, list);
    if (v->settings.shown >= SHOW_NORMALS) {
        bool is_normals = v->settings.shown == SHOW_NORMALS;
        const char *left = is_normals ? "plain normals" : "512 x 512 shadow map";
        ImVec2 middle(0.5F * float(v->window_size[0]), 12);
        list->AddText(ImVec2(middle.x - 12 - ImGui::CalcTextSize(left).x, middle.y), IM_COL32_WHITE,
                      left);
        list->AddText(ImVec2(middle.x + 12, middle.y), IM_COL32_WHITE,
                      is_normals ? "bent normals" : "afsm");
    }
}
