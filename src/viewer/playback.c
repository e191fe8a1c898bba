/* Choosing and playing animations. */
#include "scene/motion.h"
#include "scene/staging.h"
#include "viewer/viewer.h"

void viewer_watch_camera(viewer *v)
{
    if (!camera_equals(&v->scene->view, &v->followed_view))
        v->scene->camera_follows = 0;
}

void viewer_set_time(viewer *v, double seconds)
{
    viewer_watch_camera(v);
    world_set_time(v->scene, seconds);
    v->followed_view = v->scene->view;
    v->chosen_light = v->chosen_light < v->scene->light_count ? v->chosen_light : 0;
    v->has_changed = v->patches.has_moved = true;
}

void viewer_advance_time(viewer *v, double seconds)
{
    double duration = world_comes_to_an_end(v->scene) ? world_duration(v->scene) : 0;
    double time = v->scene->time + seconds;
    viewer_set_time(v, duration > 0 ? fmod(time, duration) : time);
}

void viewer_choose_animation(viewer *v, size_t model_number, size_t number)
{
    problem why;
    world_pin_ground(v->scene);
    if (!model_play(&v->scene->models[model_number], number, &why))
        viewer_report(v, false, &why);
    v->probed.surface.is_hit = false;
    viewer_set_time(v, 0);
    renderer_measure(v->drawing);
}

void viewer_toggle_playing(viewer *v)
{
    v->is_playing = !v->is_playing;
    bool has_choice = false;
    for (size_t i = 0; i < v->scene->model_count; i++)
        has_choice |= v->scene->models[i].played > 0;
    for (size_t i = 0; i < v->scene->model_count && v->is_playing && !has_choice; i++)
        if (v->scene->models[i].moving.animation_count > 0)
            viewer_choose_animation(v, i, 1);
}
