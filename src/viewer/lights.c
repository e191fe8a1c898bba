/* Adding, changing and probing lights. */
#include "scene/casters.h"
#include "viewer/viewer.h"

/* The share of the way to the surface. On the line of sight, the light is never behind a wall. */
#define ADDED_AHEAD 0.75

void viewer_add_light(viewer *v)
{
    world *w = v->scene;
    const double middle[2] = {0.5 * v->window_size[0] + viewer_picture_shift(v),
                              0.5 * v->window_size[1]};
    bool is_pointing = !interface_wants_mouse(v) && v->cursor[0] >= 0 && v->cursor[1] >= 0 &&
                       v->cursor[0] < v->window_size[0] && v->cursor[1] < v->window_size[1];
    const double *place = is_pointing ? v->cursor : middle;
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
    v->chosen_light = w->light_count;
    v->has_placed_light = false;
    scene_light *light = APPEND(w->lights, w->light_count);
    *light = scene_light_make(AFSM_LIGHT_SPHERE);
    dvec3_store(light->shape.position, position);
    light->shape.radius = min_d(0.015 * ahead, 0.5 * room);
    v->has_changed = true;
}

void viewer_move_light(viewer *v, dvec3 by)
{
    scene_light *light = &v->scene->lights[v->chosen_light];
    if (!viewer_can_drag_light(v, v->chosen_light))
        return;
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
    if (v->chosen_light >= w->light_count)
        return;
    scene_light *removed = &w->lights[v->chosen_light];
    v->has_placed_light &= v->chosen_light + 1 < w->light_count;
    scene_light_free(removed);
    memmove(removed, removed + 1, (--w->light_count - v->chosen_light) * sizeof *removed);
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
    if (!p->surface.is_hit || !light)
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
