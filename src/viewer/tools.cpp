/* How the patches and the counts look: in the panel, and over the picture. */
#include "viewer/widgets.hpp"

#include <cstdio>

namespace
{

constexpr ImU32 PATCH_COLORS[2] = {IM_COL32(80, 200, 255, 255), IM_COL32(255, 120, 220, 255)};
constexpr uint32_t MOST_CELLS = 32;

bool project_on_patch(const viewer *v, const afsm_patch &patch, double s, double t, ImVec2 &at)
{
    return project(
        v,
        dvec3_add_scaled(dvec3_add_scaled(dvec3_load(patch.centre), dvec3_load(patch.u), s),
                         dvec3_load(patch.v), t),
        at);
}

/* Of the square from (s, t), in units of the half-axes. */
bool project_quad(const viewer *v, const afsm_patch &patch, double s, double t, double side,
                  ImVec2 *corners)
{
    bool is_in_front = true;
    for (int i = 0; i < 4; i++)
        is_in_front &= project_on_patch(v, patch, s + (i == 1 || i == 2 ? side : 0),
                                        t + (i < 2 ? 0 : side), corners[i]);
    return is_in_front;
}

void draw_patch(const viewer *v, int which, ImDrawList *list)
{
    const afsm_patch &patch = v->patches.both[which];
    const float *map = v->patches.maps[which];
    float most = 1e-9F;
    for (uint32_t i = 0; i < patch.grid * patch.grid; i++)
        most = max_f(most, map[i]);
    uint32_t cells = min_u32(patch.grid, MOST_CELLS);
    ImVec2 corners[4];
    ImDrawListFlags flags = list->Flags;
    list->Flags &= ~ImDrawListFlags_AntiAliasedFill;
    for (uint32_t row = 0; row < cells; row++) {
        for (uint32_t column = 0; column < cells; column++) {
            float seen =
                map[row * patch.grid / cells * patch.grid + column * patch.grid / cells] / most;
            if (project_quad(v, patch, 2.0 * column / cells - 1, 2.0 * row / cells - 1, 2.0 / cells,
                             corners))
                list->AddConvexPolyFilled(corners, 4,
                                          ImColor(seen, seen, 0.15F + 0.45F * seen, 0.9F));
        }
    }
    list->Flags = flags;
    if (project_quad(v, patch, -1, -1, 2, corners))
        list->AddPolyline(corners, 4, PATCH_COLORS[which], ImDrawFlags_Closed, 2);
    if (project_on_patch(v, patch, 0, 0, corners[0]))
        list->AddCircle(corners[0], 8, PATCH_COLORS[which], 0, 2);
}

} // namespace

void draw_patches(const viewer *v, ImDrawList *list)
{
    const patch_tool &tool = v->patches;
    if (!tool.is_shown)
        return;
    for (uint32_t i = 0; i < tool.ray_count; i++) {
        ImVec2 ends[2];
        bool is_in_front = true;
        for (int k = 0; k < 2; k++) {
            double place[3];
            afsm_patch_sample(&tool.both[k], tool.rays[i][k], place);
            is_in_front &= project(v, dvec3_load(place), ends[k]);
        }
        if (is_in_front)
            list->AddLine(ends[0], ends[1], IM_COL32(90, 255, 110, 40));
    }
    draw_patch(v, 0, list);
    draw_patch(v, 1, list);
}

void draw_counts(const viewer *v, ImDrawList *list)
{
    const instance_counts &c = v->counted;
    if (!c.is_current || !c.is_shown || !v->probed.surface.is_hit)
        return;
    ImVec2 size(float(v->window_size[0]) / float(c.tiles),
                float(v->window_size[1]) / float(c.tiles));
    for (uint32_t row = 0; row < c.tiles; row++) {
        for (uint32_t column = 0; column < c.tiles; column++) {
            double pixels = c.pixels[row * c.tiles + column];
            if (pixels == 0)
                continue;
            ImVec2 low(float(viewer_picture_shift(v)) + size.x * float(column),
                       size.y * float(row));
            ImVec2 high(low.x + size.x, low.y + size.y);
            char text[24];
            (void)std::snprintf(text, sizeof text, "%.0f", pixels);
            list->AddRectFilled(low, high, IM_COL32(40, 90, 200, 60));
            list->AddRect(low, high, IM_COL32(140, 190, 255, 200));
            list->AddText(ImVec2(low.x + 3, low.y + 2), IM_COL32_WHITE, text);
        }
    }
}

void show_patches(viewer *v)
{
    patch_tool &tool = v->patches;
    bool is_shown = tool.is_shown;
    if (ImGui::Checkbox("patches", &is_shown))
        viewer_show_patches(v, is_shown);
    if (!is_shown)
        return;
    if (row_button("Face each other", 0, 1, "Turn the patches towards each other"))
        viewer_face_patches(v);
    ImGui::TextWrapped("%llu rays unblocked: %.2f%%\nview factor %.4g\nand back %.4g",
                       static_cast<unsigned long long>(tool.totals.unblocked_rays),
                       100 * tool.totals.visible_fraction, tool.totals.view_factor,
                       tool.totals.reverse_view_factor);
    static const char *const names[4] = {"from: u", "from: v", "to: u", "to: v"};
    for (int i = 0; i < 4; i++) {
        afsm_patch &patch = tool.both[i / 2];
        tool.has_moved |= slide_axis(v, names[i], i % 2 ? patch.v : patch.u);
    }
}

void show_counts(viewer *v)
{
    instance_counts &c = v->counted;
    if (!v->probed.surface.is_hit || v->probed.surface.is_ground) {
        show_hint("Click an instance to count its pixels.");
        return;
    }
    ImGui::TextWrapped(c.is_current ? "%s: %.0f pixels" : "%s", c.name, c.total);
    ImGui::Checkbox("##tiles", &c.is_shown);
    ImGui::SameLine();
    const uint32_t range[2] = {1, MOST_SHOWN_TILES};
    ImGui::SetNextItemWidth(-FLT_MIN);
    c.is_current &= !ImGui::SliderScalar("##count", ImGuiDataType_U32, &c.wanted_tiles, &range[0],
                                         &range[1], "tiles  %u", ImGuiSliderFlags_AlwaysClamp);
}
