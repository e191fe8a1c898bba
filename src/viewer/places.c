/* Where things are in the world and on the screen. */
#include "viewer/viewer.h"

camera_frame viewer_camera_frame(const viewer *v)
{
    return camera_frame_make(&v->scene->view, v->scene->up,
                             (double)v->window_size[0] / max_d(v->window_size[1], 1));
}

double viewer_target_distance(const viewer *v)
{
    return dvec3_length(dvec3_sub(v->scene->view.target, v->scene->view.eye));
}

bool viewer_project(const viewer *v, dvec3 point, double *x, double *y)
{
    camera_frame frame = viewer_camera_frame(v);
    dvec3 offset = dvec3_sub(point, v->scene->view.eye);
    double depth = frame.spread > 0 ? frame.spread : dvec3_dot(offset, frame.forward);
    *x = 0.5 * v->window_size[0] *
         (1 + dvec3_dot(offset, frame.right) / (dvec3_dot(frame.right, frame.right) * depth));
    *y = 0.5 * v->window_size[1] *
         (1 - dvec3_dot(offset, frame.up) / (dvec3_dot(frame.up, frame.up) * depth));
    return depth > 0;
}

double viewer_hover_distance(const viewer *v)
{
    return 0.8 * viewer_target_distance(v) * dvec3_length(viewer_camera_frame(v).up);
}

dvec3 viewer_light_place(const viewer *v, size_t index, dvec3 sample)
{
    if (scene_light_is_infinite(&v->scene->lights[index]))
        return dvec3_add_scaled(v->scene->view.target, dvec3_normalize(sample),
                                viewer_hover_distance(v));
    return dvec3_add(sample, renderer_origin(v->drawing));
}

dvec3 viewer_light_centre(const viewer *v, size_t index)
{
    const afsm_light *light = renderer_light(v->drawing, index);
    size_t count = afsm_light_sample_count(light);
    dvec3 mean = {0};
    for (size_t j = 0; j < count; j++)
        mean = dvec3_add_scaled(mean, dvec3_load(afsm_light_samples(light) + 3 * j),
                                1 / (double)count);
    return viewer_light_place(v, index, mean);
}
