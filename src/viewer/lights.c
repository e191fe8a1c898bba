/* Adding, changing and probing lights. */
#include "scene/casters.h"
#include "viewer/viewer.h"

#include <stdlib.h>

/* The share of the way to the surface. On the line of sight, the light is never behind a wall. */
#define ADDED_AHEAD 0.75

/* A new spot light's cone, in degrees. */
#define SPOT_INNER 20
#define SPOT_OUTER 30

/* The cursor's place if it is over the picture, and otherwise the picture's middle. */
static void find_pointed_place(const viewer *v, double *place)
{
    bool is_pointing = !interface_wants_mouse(v) && v->cursor[0] >= 0 && v->cursor[1] >= 0 &&
                       v->cursor[0] < v->window_size[0] && v->cursor[1] < v->window_size[1];
    place[0] = is_pointing ? v->cursor[0] : 0.5 * v->window_size[0] + viewer_picture_shift(v);
    place[1] = is_pointing ? v->cursor[1] : 0.5 * v->window_size[1];
}

/* Once the user has a hand in the lights, afsm no longer moves the one that it has placed. */
static scene_light *append_light(viewer *v)
{
    world *w = v->scene;
    if (world_placed_light(w))
        world_placed_light(w)->is_placed = false;
    viewer_select_light(v, w->light_count);
    v->has_changed = true;
    return APPEND(w->lights, w->light_count);
}

void viewer_add_light(viewer *v)
{
    world *w = v->scene;
    double place[2];
    find_pointed_place(v, place);
    picked_surface surface = viewer_pick(v, place);
    double ahead = surface.is_hit ? dvec3_dot(dvec3_sub(surface.position, w->view.eye),
                                              viewer_camera_frame(v).forward)
                                  : viewer_target_distance(v);
    /* A floor may run to the horizon. */
    ahead = min_d(ahead, 2 * viewer_target_distance(v));
    dvec3 position = viewer_unproject(v, place, ADDED_AHEAD * ahead);
    double room = surface.is_hit
                      ? fabs(dvec3_dot(dvec3_sub(position, surface.position), surface.normal))
                      : ahead;
    scene_light *light = append_light(v);
    *light = scene_light_make(AFSM_LIGHT_SPHERE);
    dvec3_store(light->shape.position, position);
    light->shape.radius = min_d(0.015 * ahead, 0.5 * room);
    v->has_changed = true;
}

void viewer_move_light(viewer *v, dvec3 by)
{
    if (!viewer_can_drag_light(v, v->chosen_light))
        return;
    scene_light *light = &v->scene->lights[v->chosen_light];
    light->follows_model = 0;
    transform back = spin_at(&light->motion, -v->scene->time);
    by = transform_direction(&back, by);
    if (light->shape.shape == AFSM_LIGHT_SUN)
        dvec3_store(light->shape.direction,
                    dvec3_add_scaled(dvec3_normalize(dvec3_load(light->shape.direction)), by,
                                     1 / viewer_hover_distance(v)));
    else
        dvec3_store(light->shape.position, dvec3_add(dvec3_load(light->shape.position), by));
    v->has_changed = true;
}

void viewer_duplicate_light(viewer *v, dvec3 by)
{
    if (!viewer_can_drag_light(v, v->chosen_light))
        return;
    scene_light copy = scene_light_copy(&v->scene->lights[v->chosen_light]);
    copy.is_placed = false;
    *append_light(v) = copy;
    viewer_move_light(v, by);
}

void viewer_reshape_light(viewer *v, transform change)
{
    if (!viewer_can_drag_light(v, v->chosen_light))
        return;
    scene_light *light = &v->scene->lights[v->chosen_light];
    double time = v->scene->time;
    change = transform_compose(spin_at(&light->motion, -time),
                               transform_compose(change, spin_at(&light->motion, time)));
    /* A ball stays round, and takes the stretch of whichever axis was scaled. */
    double stretch = 1;
    for (int i = 0; i < 3; i++) {
        double own = dvec3_length(transform_column(&change, i));
        stretch = fabs(log(own)) > max_d(fabs(log(stretch)), 1e-9) ? own : stretch;
    }
    scene_light edited = *light;
    afsm_light_desc *shape = &edited.shape;
    for (int i = 0; i < 3; i++)
        dvec3_store(shape->axes[i], transform_direction(&change, dvec3_load(shape->axes[i])));
    shape->radius *= stretch;
    shape->angular_diameter *= shape->shape == AFSM_LIGHT_SUN ? stretch : 1;
    if (stretch == 1) {
        dvec3_store(shape->direction, transform_direction(&change, dvec3_load(shape->direction)));
        edited.cone.direction = transform_direction(&change, edited.cone.direction);
        edited.follows_model = 0;
    }
    *light = scene_light_check(&edited, &(problem){0}) ? edited : *light;
    v->has_changed = true;
}

/* From the chosen light to a point, as it is before its spin. */
static dvec3 direction_to(const viewer *v, dvec3 point)
{
    transform back = spin_at(&v->scene->lights[v->chosen_light].motion, -v->scene->time);
    return dvec3_normalize(
        transform_direction(&back, dvec3_sub(point, viewer_light_centre(v, v->chosen_light))));
}

static dvec3 front_of(const scene_light *light)
{
    return scene_light_axis_count(light->shape.shape) == 2
               ? dvec3_normalize(dvec3_cross(dvec3_load(light->shape.axes[0]),
                                             dvec3_load(light->shape.axes[1])))
               : (dvec3){0};
}

void viewer_aim_light(viewer *v)
{
    if (!viewer_can_drag_light(v, v->chosen_light))
        return;
    scene_light *light = &v->scene->lights[v->chosen_light];
    double place[2];
    find_pointed_place(v, place);
    picked_surface surface = viewer_pick(v, place);
    dvec3 front = front_of(light);
    dvec3 wanted = direction_to(v, surface.position);
    bool has_direction = dvec3_max_norm(front) > 0 || light->cone.outer > 0;
    if (!has_direction || !surface.is_hit || dvec3_max_norm(wanted) == 0) {
        problem why;
        problem_set(&why, false, "%s",
                    has_direction ? "there is no surface there to aim at"
                                  : "only a flat light or a spot light can be aimed");
        viewer_report(v, false, &why);
        return;
    }
    /* The shortest turn keeps a rectangle's roll. */
    dvec3 across = dvec3_cross(front, wanted);
    double angle = atan2(dvec3_length(across), dvec3_dot(front, wanted));
    dvec3 axis =
        dvec3_length(across) > 1e-9 ? dvec3_normalize(across) : dvec3_perpendicular(wanted);
    for (int i = 0; i < 2 && dvec3_max_norm(front) > 0; i++)
        dvec3_store(light->shape.axes[i],
                    rotate_about(dvec3_load(light->shape.axes[i]), axis, angle));
    light->cone.direction = wanted;
    light->follows_model = 0;
    v->has_changed = true;
}

void viewer_set_spot(viewer *v, bool is_spot)
{
    scene_light *light = &v->scene->lights[v->chosen_light];
    dvec3 direction = front_of(light);
    direction = dvec3_max_norm(direction) > 0 ? direction : direction_to(v, v->scene->view.target);
    direction = dvec3_max_norm(direction) > 0 ? direction : dvec3_scale(v->scene->up, -1);
    light->cone = is_spot ? (spot_cone){direction, SPOT_INNER, SPOT_OUTER} : (spot_cone){0};
    v->has_changed = true;
}

void viewer_set_light_texture(viewer *v, const char *path)
{
    if (v->chosen_light >= v->scene->light_count)
        return;
    scene_light *light = &v->scene->lights[v->chosen_light];
    scene_light edited = scene_light_copy(light);
    scene_light_set_picture(&edited, (linear_image){0});
    free(edited.texture);
    edited.texture = path ? format_text("%s", path) : NULL;
    problem why;
    bool is_read = scene_light_read_file(&edited, &why);
    scene_light_free(is_read ? light : &edited);
    if (is_read)
        *light = edited;
    else
        viewer_report(v, false, &why);
    v->has_changed = true;
}

void viewer_set_exact(viewer *v, bool is_exact)
{
    v->scene->is_exact = is_exact;
    v->has_changed = true;
    problem why;
    if (!world_check_exact(v->scene, &why))
        tell("note: %s", why.text);
}

void viewer_remove_light(viewer *v)
{
    world *w = v->scene;
    if (v->chosen_light >= w->light_count || w->lights[v->chosen_light].is_emissive)
        return;
    world_remove_light(w, v->chosen_light);
    v->chosen_light -= v->chosen_light > 0;
    v->has_changed = true;
}

/* Keeps the light's place, size and look as far as the new shape can. A flat one faces the target.
 */
void viewer_set_light_shape(viewer *v, afsm_light_shape shape, bool is_sky)
{
    scene_light *light = &v->scene->lights[v->chosen_light];
    scene_light old = *light;
    dvec3 target = v->scene->view.target;
    dvec3 centre = old.file || old.is_sky ? viewer_light_centre(v, v->chosen_light)
                                          : dvec3_load(old.shape.position);
    if (old.shape.shape == AFSM_LIGHT_SUN)
        centre = dvec3_add_scaled(target, dvec3_normalize(dvec3_load(old.shape.direction)),
                                  dvec3_length(dvec3_sub(target, v->scene->view.eye)));
    dvec3 away =
        dvec3_max_norm(dvec3_sub(centre, target)) > 0 ? dvec3_sub(centre, target) : v->scene->up;
    double size = max_d(old.shape.radius, dvec3_length(dvec3_load(old.shape.axes[0])));
    size = size > 0 ? size : 0.05 * dvec3_length(away);

    *light = scene_light_make(shape);
    light->color = old.color;
    light->is_sky = is_sky;
    light->caster_mask = old.caster_mask;
    light->cone = scene_light_is_infinite(light) ? (spot_cone){0} : old.cone;
    light->range = scene_light_is_infinite(light) ? 0 : old.range;
    if (old.shape.colors_width > 0 && !is_sky) {
        scene_light_set_picture(light, (linear_image){(int)old.shape.colors_width,
                                                      (int)old.shape.colors_height, old.colors});
        light->texture = old.texture;
        old.colors = NULL;
        old.texture = NULL;
    }
    light->motion = is_sky ? (spin){0} : old.motion;
    light->intensity =
        scene_light_is_infinite(&old) == scene_light_is_infinite(light) && old.is_sky == is_sky
            ? old.intensity
            : -1;
    light->shape.sample_count = scene_light_has_own_samples(&old) ? 0 : old.shape.sample_count;
    light->shape.radius = shape_has_radius(shape) ? size : 0;
    light->shape.angular_diameter = 2 * atan2(size, dvec3_length(away)) / RADIANS_PER_DEGREE * 0.9;
    dvec3_store(light->shape.position, is_sky ? (dvec3){0} : centre);
    dvec3_store(light->shape.direction, away);
    dvec3 first = dvec3_perpendicular(away);
    const dvec3 axes[3] = {first, dvec3_cross(first, dvec3_normalize(away)), dvec3_normalize(away)};
    for (int i = 0; i < scene_light_axis_count(shape) && i < 3; i++)
        dvec3_store(light->shape.axes[i], dvec3_scale(axes[i], size));
    scene_light_raise_sky(light, v->scene->up);
    scene_light_free(&old);
    v->has_changed = true;
}

void viewer_update_probe(viewer *v)
{
    probe *p = &v->probed;
    afsm_light *light = renderer_light(v->drawing, v->chosen_light);
    if (!p->surface.is_hit || !light || v->chosen_light >= v->scene->light_count)
        return;
    fvec3 point = fvec3_round(dvec3_sub(p->surface.position, renderer_origin(v->drawing)));
    fvec3 normal = fvec3_round(p->surface.normal);
    float fraction = 0;
    afsm_query_desc query = afsm_query_desc_default();
    query.point_count = 1;
    query.caster_mask = v->scene->lights[v->chosen_light].caster_mask;
    query.points.data = &point;
    query.normals.data = &normal;
    query.masks.data = p->mask;
    query.fractions.data = &fraction;
    problem why;
    p->surface.is_hit =
        succeeded(afsm_query(renderer_scene(v->drawing), light, &query), v->context, &why);
    if (!p->surface.is_hit)
        viewer_report(v, false, &why);
    p->visible = (uint32_t)lroundf(fraction * (float)afsm_light_sample_count(light));
}
