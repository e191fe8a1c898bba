/* The panel's part for animations. */
#include "viewer/widgets.hpp"

extern "C" {
#include "scene/motion.h"
}

namespace
{

void choose_animation(viewer *v, size_t model_number)
{
    const model &m = v->scene->models[model_number];
    auto name_of = [&](size_t number) {
        return number ? m.moving.animations[number - 1].name : "default pose";
    };
    if (!begin_list("##animation", name_of(m.played)))
        return;
    for (size_t number = 0; number <= m.moving.animation_count; number++)
        if (list_row(int(number), name_of(number), number == m.played))
            viewer_choose_animation(v, model_number, number);
    ImGui::EndCombo();
}

} // namespace

void show_animations(viewer *v)
{
    world *w = v->scene;
    for (size_t i = 0; i < w->model_count; i++) {
        ImGui::PushID(int(i));
        if (w->models[i].moving.animation_count > 0)
            choose_animation(v, i);
        ImGui::PopID();
    }
    if (ImGui::Button(v->is_playing ? "Stop###play" : "Play###play",
                      ImVec2(3.2F * ImGui::GetFontSize(), 0)))
        viewer_toggle_playing(v);
    double duration = world_duration(w);
    if (duration == 0)
        return;
    /* Where all animations loop, the timeline shows the turn that they are in. */
    double start = world_comes_to_an_end(w) ? 0 : duration * floor(w->time / duration);
    double shown = min_d(w->time - start, duration);
    ImGui::SameLine();
    if (slide("seconds", shown, 0, duration * (world_comes_to_an_end(w) ? 1 : 1 - 1e-9), 0))
        viewer_set_time(v, start + shown);
}
