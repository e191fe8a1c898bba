/* The ways in which the camera moves. */
#include "scene/staging.h"
#include "viewer/viewer.h"

#define RADIANS_PER_UNIT 0.006
#define ZOOM_STEP 0.88

void viewer_move_camera(viewer *v, dvec3 by)
{
    v->scene->view.eye = dvec3_add(v->scene->view.eye, by);
    v->scene->view.target = dvec3_add(v->scene->view.target, by);
    v->has_changed = true;
}

/* Orbiting turns the eye about the target; flying turns the target about the eye. */
void viewer_turn_camera(viewer *v, double dx, double dy)
{
    camera *view = &v->scene->view;
    dvec3 up = v->scene->up;
    camera_frame frame = viewer_camera_frame(v);
    double speed = v->is_flying ? 0.5 * RADIANS_PER_UNIT : RADIANS_PER_UNIT;
    double pitch = asin(min_d(max_d(dvec3_dot(frame.forward, up), -1), 1));
    double tilt = min_d(max_d(pitch - dy * speed, -1.55), 1.55) - pitch;
    dvec3 way = rotate_about(
        rotate_about(dvec3_sub(view->target, view->eye), dvec3_normalize(frame.right), tilt), up,
        -dx * speed);
    if (v->is_flying)
        view->target = dvec3_add(view->eye, way);
    else
        view->eye = dvec3_sub(view->target, way);
    view->up = (dvec3){0};
    v->has_changed = true;
}

void viewer_zoom(viewer *v, double steps)
{
    camera *view = &v->scene->view;
    dvec3 step = dvec3_scale(dvec3_sub(view->target, view->eye), 1 - pow(ZOOM_STEP, steps));
    /* Never so close that eye and target round to one point, nor past the library's limits. */
    double distance = viewer_target_distance(v) * pow(ZOOM_STEP, steps);
    if (v->is_flying)
        viewer_move_camera(v, step);
    else if (distance > 1e-9 * dvec3_max_norm(view->target) + 1e-20 && distance < 1e20)
        view->eye = dvec3_add(view->eye, step);
    v->has_changed = true;
}

/* A pinhole turns to the point. A parallel view slides to it, and so keeps its scale. */
void viewer_orbit_about(viewer *v, dvec3 point)
{
    camera *view = &v->scene->view;
    if (view->is_orthographic)
        viewer_move_camera(v, dvec3_sub(point, view->target));
    else if (dvec3_max_norm(dvec3_sub(point, view->eye)) > 0)
        view->target = point;
    v->is_flying = false;
    v->has_changed = true;
}

static double free_aspect(const viewer *v)
{
    return max_d(v->window_size[0] - v->panel_width, 1) / max_d(v->window_size[1], 1);
}

void viewer_frame_scene(viewer *v)
{
    camera *view = &v->scene->view;
    camera framed = camera_framing(world_subject_bounds(v->scene),
                                   dvec3_sub(view->target, view->eye), view->fov, free_aspect(v));
    framed.is_orthographic = view->is_orthographic;
    *view = framed;
    v->has_changed = true;
}

void viewer_go_home(viewer *v)
{
    world *w = v->scene;
    w->view = v->followed_view = v->home;
    w->camera_follows = v->home_follows;
    if (w->camera_follows)
        w->models[w->camera_follows - 1].needs_pose = true;
    viewer_set_time(v, w->time);
}

/* The user's lights stay where they are. The viewer's own comes along, and inside there is always
 * one. */
void viewer_switch_viewpoint(viewer *v)
{
    world *w = v->scene;
    scene_light *placed_light = world_placed_light(w);
    if (placed_light)
        world_remove_light(w, (size_t)(placed_light - w->lights));
    w->view.fov = 0;
    bool has_own_lights = w->light_count > 0;
    world_fill_in_around(w, world_subject_bounds(w), free_aspect(v));
    camera outside = w->view;
    problem why;
    if (!v->is_inside) {
        if (has_own_lights)
            world_place_light(w, world_subject_bounds(w));
        placed_scene placed = renderer_placed_scene(v->drawing);
        if (!world_choose_viewpoint(w, &placed, (viewpoint_plan){.wanted = VIEWPOINT_INSIDE},
                                    (double)v->settings.width / v->settings.height, &why))
            viewer_report(v, false, &why);
        if (has_own_lights && camera_equals(&outside, &w->view))
            world_remove_light(w, w->light_count - 1);
    }
    v->is_inside = !camera_equals(&outside, &w->view);
    if (world_placed_light(w))
        world_placed_light(w)->color = PLACED_LIGHT_COLOR;
    v->chosen_light = w->light_count - 1;
    v->has_changed = true;
}
