/* Where things are in the world and on the screen. */
#include "formats/tables.h"
#include "viewer/viewer.h"

/* In sizes of the text. */
#define MARKER_MARGIN 1.6

double viewer_picture_shift(const viewer *v)
{
    return floor(0.5 * v->panel_width);
}

camera_frame viewer_camera_frame(const viewer *v)
{
    return camera_frame_make(&v->scene->view, v->scene->up,
                             (double)v->window_size[0] / max_d(v->window_size[1], 1));
}

double viewer_target_distance(const viewer *v)
{
    return dvec3_length(dvec3_sub(v->scene->view.target, v->scene->view.eye));
}

double viewer_depth(const viewer *v, dvec3 point)
{
    camera_frame frame = viewer_camera_frame(v);
    return frame.spread > 0 ? frame.spread
                            : dvec3_dot(dvec3_sub(point, v->scene->view.eye), frame.forward);
}

bool viewer_project(const viewer *v, dvec3 point, double *x, double *y)
{
    camera_frame frame = viewer_camera_frame(v);
    dvec3 offset = dvec3_sub(point, v->scene->view.eye);
    double depth = viewer_depth(v, point);
    *x = viewer_picture_shift(v) +
         0.5 * v->window_size[0] *
             (1 + dvec3_dot(offset, frame.right) / (dvec3_dot(frame.right, frame.right) * depth));
    *y = 0.5 * v->window_size[1] *
         (1 - dvec3_dot(offset, frame.up) / (dvec3_dot(frame.up, frame.up) * depth));
    return depth > 0;
}

dvec3 viewer_unproject(const viewer *v, const double *place, double ahead)
{
    camera_frame frame = viewer_camera_frame(v);
    double depth = frame.spread > 0 ? frame.spread : ahead;
    double x = 2 * (place[0] - viewer_picture_shift(v)) / v->window_size[0] - 1;
    double y = 1 - 2 * place[1] / v->window_size[1];
    dvec3 middle = dvec3_add_scaled(v->scene->view.eye, frame.forward, ahead);
    return dvec3_add_scaled(dvec3_add_scaled(middle, frame.right, x * depth), frame.up, y * depth);
}

picked_surface viewer_pick(const viewer *v, const double *place)
{
    return renderer_pick(v->drawing, (place[0] - viewer_picture_shift(v)) / v->window_size[0],
                         place[1] / v->window_size[1]);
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

/* From the world, since the renderer's samples may be a turn behind the mouse. */
dvec3 viewer_light_centre(const viewer *v, size_t index)
{
    const scene_light *light = &v->scene->lights[index];
    afsm_light_desc shape = scene_light_at(light, v->scene->time, renderer_origin(v->drawing));
    dvec3 mean =
        scene_light_is_infinite(light) ? dvec3_load(shape.direction) : dvec3_load(shape.position);
    const number_table *own = &light->samples;
    for (size_t j = 0; j < own->rows; j++)
        mean = dvec3_add_scaled(mean,
                                dvec3_make(table_number(own, 3 * j), table_number(own, 3 * j + 1),
                                           table_number(own, 3 * j + 2)),
                                1 / (double)own->rows);
    return viewer_light_place(v, index, mean);
}

bool viewer_can_drag_light(const viewer *v, size_t index)
{
    return index < v->scene->light_count && !v->scene->lights[index].is_emissive &&
           v->scene->lights[index].shape.shape != AFSM_LIGHT_DIRECTIONS;
}

bool viewer_light_marker(const viewer *v, size_t index, double *place)
{
    dvec3 centre = viewer_light_centre(v, index);
    const double middle[2] = {0.5 * v->window_size[0] + viewer_picture_shift(v),
                              0.5 * v->window_size[1]};
    const double half[2] = {v->window_size[0] - middle[0], middle[1]};
    if (viewer_project(v, centre, &place[0], &place[1]) && fabs(place[0] - middle[0]) <= half[0] &&
        fabs(place[1] - middle[1]) <= half[1])
        return true;
    /* On the side that one would turn to. Straight behind, that is upwards. */
    camera_frame frame = viewer_camera_frame(v);
    dvec3 offset = dvec3_sub(centre, v->scene->view.eye);
    const double way[2] = {dvec3_dot(offset, dvec3_normalize(frame.right)),
                           -dvec3_dot(offset, dvec3_normalize(frame.up)) -
                               1e-9 * viewer_target_distance(v)};
    double margin = MARKER_MARGIN * v->text_size;
    double reach =
        max_d(fabs(way[0]) / max_d(half[0] - margin, 1), fabs(way[1]) / max_d(half[1] - margin, 1));
    for (int i = 0; i < 2; i++)
        place[i] = middle[i] + way[i] / max_d(reach, DBL_MIN);
    return false;
}
