#include "model/camera.h"
#include "base/rows.h"
#include "support/numbers.h"

camera_frame camera_frame_make(const camera *view, dvec3 scene_up, double aspect)
{
    dvec3 forward = dvec3_normalize(dvec3_sub(view->target, view->eye));
    dvec3 right =
        dvec3_cross(forward, dvec3_max_norm(view->up) > 0 ? dvec3_normalize(view->up) : scene_up);
    /* Looking straight up or down, keep x to the right. */
    if (dvec3_length(right) < 1e-9)
        right = fabs(forward.x) < 0.9 ? dvec3_add_scaled(dvec3_make(1, 0, 0), forward, -forward.x)
                                      : dvec3_perpendicular(forward);
    right = dvec3_normalize(right);
    double half_height = tan(0.5 * view->fov * RADIANS_PER_DEGREE);
    return (camera_frame){dvec3_scale(right, half_height * aspect),
                          dvec3_scale(dvec3_cross(right, forward), half_height), forward,
                          view->is_orthographic ? dvec3_length(dvec3_sub(view->target, view->eye))
                                                : 0};
}

dvec3 camera_ray(const camera_frame *frame, double x, double y)
{
    return dvec3_add_scaled(dvec3_add_scaled(frame->forward, frame->right, x), frame->up, y);
}

afsm_camera camera_for_library(const camera *view, dvec3 scene_up, double aspect, dvec3 origin)
{
    camera_frame frame = camera_frame_make(view, scene_up, aspect);
    afsm_camera result;
    dvec3_store(result.eye, dvec3_sub(view->eye, origin));
    dvec3_store(result.forward, frame.forward);
    dvec3_store(result.right, frame.right);
    dvec3_store(result.up, frame.up);
    return result;
}

void camera_aim_items(const camera *view, dvec3 scene_up, dvec3 origin, afsm_items_desc *desc)
{
    double aspect = (double)desc->width / desc->height;
    desc->camera = camera_for_library(view, scene_up, aspect, origin);
    desc->projection =
        view->is_orthographic ? AFSM_PROJECTION_PARALLEL : AFSM_PROJECTION_PERSPECTIVE;
    double spread = camera_frame_make(view, scene_up, aspect).spread;
    for (int i = 0; i < 3 && view->is_orthographic; i++) {
        desc->camera.right[i] *= spread;
        desc->camera.up[i] *= spread;
    }
}

double camera_half_height(const camera *view)
{
    return dvec3_length(dvec3_sub(view->target, view->eye)) *
           tan(0.5 * view->fov * RADIANS_PER_DEGREE);
}

bool camera_equals(const camera *a, const camera *b)
{
    return dvec3_max_norm(dvec3_sub(a->eye, b->eye)) == 0 &&
           dvec3_max_norm(dvec3_sub(a->target, b->target)) == 0 &&
           dvec3_max_norm(dvec3_sub(a->up, b->up)) == 0 && a->fov == b->fov &&
           a->is_orthographic == b->is_orthographic;
}

bool camera_check(const camera *view, problem *why)
{
    if (!is_usable_vector(view->eye) || !is_usable_vector(view->target))
        return FAIL(why, "the camera's coordinates must be within %g", AFSM_MAX_COORDINATE);
    if (dvec3_max_norm(dvec3_sub(view->target, view->eye)) == 0)
        return FAIL(why, "the camera's eye and target are the same point");
    if (!(view->fov > 0 && view->fov < 180))
        return FAIL(why, "the field of view is %g degrees; it must be between 0 and 180",
                    view->fov);
    return true;
}

bool camera_parse(const char *text, camera *view, problem *why)
{
    double numbers[7] = {[6] = DEFAULT_FOV};
    if (!parse_numbers(text, numbers, 6, 7, "ex,ey,ez,tx,ty,tz[,fov]", why))
        return false;
    *view = (camera){dvec3_load(numbers), dvec3_load(numbers + 3), .fov = numbers[6]};
    return camera_check(view, why);
}

camera camera_framing(aabb64 box, dvec3 forward, double fov, double aspect)
{
    double radius = aabb64_is_empty(box) ? 0 : dvec3_length(aabb64_half(box));
    double half_angle = atan(tan(0.5 * fov * RADIANS_PER_DEGREE) * min_d(aspect, 1));
    double distance = (radius > 0 ? radius : 1) / sin(half_angle);
    dvec3 target = aabb64_centre(box);
    return (camera){dvec3_add_scaled(target, dvec3_normalize(forward), -distance), target,
                    .fov = fov};
}

camera camera_outside(aabb64 box, dvec3 up, double aspect)
{
    dvec3 across = dvec3_make(1, 0, 0);
    dvec3 to_eye =
        dvec3_add_scaled(dvec3_add_scaled(dvec3_cross(across, up), across, 0.55), up, 0.65);
    return camera_framing(box, dvec3_scale(to_eye, -1), DEFAULT_FOV, aspect);
}
