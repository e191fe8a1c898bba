/* The handles that move, turn and scale the selection. They lie along the world's axes, and keep
 * their size on the screen. */
#include "viewer/viewer.h"

/* In sizes of the text. */
#define AXIS_LENGTH 6
#define GRIP_DISTANCE 0.6
#define MIDDLE_RADIUS 1.2
/* An axis that shows less of its length than this points at the eye, and cannot be dragged. */
#define SHORTEST_AXIS 0.25
/* Dragging the middle of the scale gizmo this far to the right doubles the size. */
#define DOUBLING_DISTANCE 8

static dvec3 axis_of(int handle)
{
    return dvec3_make(handle == 0, handle == 1, handle == 2);
}

static bool find_pivot(const viewer *v, dvec3 *pivot)
{
    aabb64 box = viewer_selected_bounds(v);
    bool is_light = v->selected.kind == SELECTED_LIGHT && viewer_can_drag_light(v, v->chosen_light);
    *pivot = is_light ? viewer_light_centre(v, v->chosen_light) : aabb64_centre(box);
    /* Turning or scaling an object moves the middle of its box. */
    if (v->drag == DRAG_GIZMO && v->gizmo.mode != GIZMO_MOVE)
        *pivot = v->gizmo.pivot;
    return is_light || !aabb64_is_empty(box);
}

static bool add_point(const viewer *v, gizmo_handle *handle, dvec3 point)
{
    double *place = handle->points[handle->count++];
    return viewer_project(v, point, &place[0], &place[1]);
}

bool viewer_gizmo_shape(const viewer *v, gizmo_shape *shape)
{
    *shape = (gizmo_shape){0};
    if (!find_pivot(v, &shape->pivot) ||
        !viewer_project(v, shape->pivot, &shape->middle[0], &shape->middle[1]) ||
        fabs(shape->middle[0]) + fabs(shape->middle[1]) > 1e5)
        return false;
    double on_screen = AXIS_LENGTH * v->text_size;
    double length = 2 * on_screen * viewer_depth(v, shape->pivot) *
                    dvec3_length(viewer_camera_frame(v).up) / v->window_size[1];
    for (int i = 0; i < 3; i++) {
        gizmo_handle *handle = &shape->axes[i];
        bool is_seen = true;
        if (v->gizmo.mode == GIZMO_TURN) {
            for (int k = 0; k < GIZMO_POINTS; k++) {
                dvec3 spoke = rotate_about(axis_of((i + 1) % 3), axis_of(i),
                                           2 * M_PI * k / (GIZMO_POINTS - 1));
                is_seen &= add_point(v, handle, dvec3_add_scaled(shape->pivot, spoke, length));
            }
        } else {
            is_seen =
                add_point(v, handle, dvec3_add_scaled(shape->pivot, axis_of(i), 0.25 * length)) &&
                add_point(v, handle, dvec3_add_scaled(shape->pivot, axis_of(i), length)) &&
                hypot(handle->points[1][0] - shape->middle[0],
                      handle->points[1][1] - shape->middle[1]) > SHORTEST_AXIS * on_screen;
        }
        handle->count = is_seen ? handle->count : 0;
    }
    return true;
}

static double distance_to_segment(const double *p, const double *from, const double *to)
{
    const double along[2] = {to[0] - from[0], to[1] - from[1]};
    double t = ((p[0] - from[0]) * along[0] + (p[1] - from[1]) * along[1]) /
               max_d(along[0] * along[0] + along[1] * along[1], 1e-12);
    t = min_d(max_d(t, 0), 1);
    return hypot(p[0] - from[0] - t * along[0], p[1] - from[1] - t * along[1]);
}

static int handle_at_cursor(const viewer *v, const gizmo_shape *shape)
{
    if (v->gizmo.mode != GIZMO_TURN &&
        hypot(v->cursor[0] - shape->middle[0], v->cursor[1] - shape->middle[1]) <
            MIDDLE_RADIUS * v->text_size)
        return GIZMO_MIDDLE;
    int found = NO_HANDLE;
    double nearest = GRIP_DISTANCE * v->text_size;
    for (int i = 0; i < 3; i++) {
        for (int k = 1; k < shape->axes[i].count; k++) {
            double distance = distance_to_segment(v->cursor, shape->axes[i].points[k - 1],
                                                  shape->axes[i].points[k]);
            found = distance < nearest ? i : found;
            nearest = min_d(distance, nearest);
        }
    }
    return found;
}

bool viewer_grip_gizmo(viewer *v)
{
    gizmo_shape shape;
    if (!viewer_gizmo_shape(v, &shape))
        return false;
    v->gizmo.pivot = shape.pivot;
    v->gizmo.handle = handle_at_cursor(v, &shape);
    return v->gizmo.handle != NO_HANDLE;
}

/* How far along the gripped axis it comes nearest to the ray through a place in the window. Past
 * the axis's vanishing point, that is behind the eye, and the result is NaN. */
static double place_on_axis(const viewer *v, const double *place)
{
    dvec3 start = viewer_unproject(v, place, 0);
    dvec3 ray =
        dvec3_normalize(dvec3_sub(viewer_unproject(v, place, viewer_target_distance(v)), start));
    dvec3 axis = axis_of(v->gizmo.handle);
    dvec3 offset = dvec3_sub(start, v->gizmo.pivot);
    double cosine = dvec3_dot(ray, axis);
    double along =
        (dvec3_dot(offset, axis) - cosine * dvec3_dot(offset, ray)) / (1 - cosine * cosine);
    bool is_ahead = viewer_depth(v, dvec3_add_scaled(v->gizmo.pivot, axis, along)) > 0;
    return is_ahead && 1 - cosine * cosine > 1e-4 ? along : NAN;
}

static transform turn_by_drag(const viewer *v, const double *from)
{
    double middle[2];
    viewer_project(v, v->gizmo.pivot, &middle[0], &middle[1]);
    double clockwise = atan2(v->cursor[1] - middle[1], v->cursor[0] - middle[0]) -
                       atan2(from[1] - middle[1], from[0] - middle[0]);
    dvec3 axis = axis_of(v->gizmo.handle);
    dvec3 sight = v->scene->view.is_orthographic ? viewer_camera_frame(v).forward
                                                 : dvec3_sub(v->gizmo.pivot, v->scene->view.eye);
    return transform_rotation(axis, dvec3_dot(axis, sight) > 0 ? clockwise : -clockwise);
}

static transform scale_by_drag(const viewer *v, const double *from)
{
    bool is_even = v->gizmo.handle == GIZMO_MIDDLE;
    double factor = is_even ? exp2((v->cursor[0] - from[0]) / (DOUBLING_DISTANCE * v->text_size))
                            : place_on_axis(v, v->cursor) / place_on_axis(v, from);
    /* Dragging through the pivot neither flattens nor mirrors. */
    factor = factor > 1e-3 && factor < 1e3 ? factor : 1;
    dvec3 ones = dvec3_make(1, 1, 1);
    return transform_scale_move(
        dvec3_add_scaled(ones, is_even ? ones : axis_of(v->gizmo.handle), factor - 1), (dvec3){0});
}

static dvec3 move_by_drag(const viewer *v, const double *from)
{
    if (v->gizmo.handle == GIZMO_MIDDLE) {
        double ahead = dvec3_dot(dvec3_sub(v->gizmo.pivot, v->scene->view.eye),
                                 viewer_camera_frame(v).forward);
        return dvec3_sub(viewer_unproject(v, v->cursor, ahead), viewer_unproject(v, from, ahead));
    }
    double along = place_on_axis(v, v->cursor) - place_on_axis(v, from);
    return dvec3_scale(axis_of(v->gizmo.handle), isnan(along) ? 0 : along);
}

void viewer_drag_gizmo(viewer *v, const double *from)
{
    bool is_move = v->gizmo.mode == GIZMO_MOVE;
    transform change = is_move                       ? transform_move(move_by_drag(v, from))
                       : v->gizmo.mode == GIZMO_TURN ? turn_by_drag(v, from)
                                                     : scale_by_drag(v, from);
    if (v->selected.kind == SELECTED_LIGHT && is_move)
        viewer_move_light(v, transform_column(&change, 3));
    else if (v->selected.kind == SELECTED_LIGHT)
        viewer_reshape_light(v, change);
    else if (v->selected.kind == SELECTED_OBJECT)
        viewer_transform_object(
            v, is_move ? change
                       : transform_compose(transform_move(v->gizmo.pivot),
                                           transform_compose(change, transform_move(dvec3_scale(
                                                                         v->gizmo.pivot, -1)))));
}
