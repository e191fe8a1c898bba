#include "scene/staging.h"

#include <stdlib.h>

/* A floor is at least this many times as wide as what stands on it. */
#define FLOOR_RATIO 4
/* And no thicker than this share of its width. */
#define FLOOR_THICKNESS 0.02

static double diagonal(aabb64 box)
{
    return aabb64_is_empty(box) ? 0 : 2 * dvec3_length(aabb64_half(box));
}

/* Of the triangles that are shorter than `longest`. */
static aabb64 small_triangle_bounds(const piece *p, double longest)
{
    aabb64 box = aabb64_empty();
    for (size_t i = 0; i < p->mesh->triangle_count; i++) {
        aabb64 own = aabb64_empty();
        for (int k = 0; k < 3; k++)
            own =
                aabb64_grow(own, dvec3_transform(p->to_world.m,
                                                 mesh_position(p->mesh, p->mesh->triangles[i][k])));
        box = diagonal(own) < longest ? aabb64_join(box, own) : box;
    }
    return box;
}

/* A floor is a piece of its own, or a few huge triangles of one. */
aabb64 world_subject_bounds(const world *w)
{
    aabb64 all = world_bounds(w);
    double longest = diagonal(all) / FLOOR_RATIO;
    size_t count = 0;
    piece *pieces = world_pieces(w, &count);
    aabb64 *boxes = world_piece_bounds(w, pieces, count);
    aabb64 subject = aabb64_empty();
    for (size_t i = 0; i < count && diagonal(subject) < longest; i++) {
        double thickness = 2 * fabs(dvec3_dot(aabb64_half(boxes[i]), w->up));
        if (diagonal(boxes[i]) < longest || pieces[i].part->is_animated)
            subject = aabb64_join(subject, boxes[i]);
        else if (thickness > FLOOR_THICKNESS * diagonal(boxes[i]) || count == 1)
            subject = aabb64_join(subject, small_triangle_bounds(&pieces[i], longest));
    }
    free(boxes);
    free(pieces);
    /* A detail on a wall is no subject: a floor is all that may be left out. */
    dvec3 margins[2] = {dvec3_sub(subject.low, all.low), dvec3_sub(all.high, subject.high)};
    bool stands_on_floor = max_d(dvec3_dot(margins[0], w->up), dvec3_dot(margins[1], w->up)) <
                           max_d(FLOOR_THICKNESS * diagonal(all), diagonal(subject));
    return diagonal(subject) > 0 && diagonal(subject) < longest && stands_on_floor ? subject : all;
}

/* A turned piece's box reaches lower than the piece does. */
static double lowest_height(const world *w, double tolerance)
{
    size_t count = 0;
    piece *pieces = world_pieces(w, &count);
    aabb64 *boxes = world_piece_bounds(w, pieces, count);
    double lowest = INFINITY;
    for (size_t i = 0; i < count; i++)
        if (dvec3_dot(boxes[i].low, w->up) < lowest - tolerance)
            lowest = min_d(lowest, dvec3_dot(pieces[i].part->is_animated
                                                 ? boxes[i].low
                                                 : small_triangle_bounds(&pieces[i], INFINITY).low,
                                             w->up));
    free(boxes);
    free(pieces);
    return lowest;
}

/* The look, with the ground's place in it. */
static picture_look with_ground_placed(const world *w)
{
    picture_look look = w->look;
    if (look.ground_radius > 0)
        return look;
    /* What spins leaves the ground where it is. */
    world at_start = *w;
    at_start.time = 0;
    aabb64 box = world_bounds(&at_start);
    double radius = diagonal(box) > 0 ? diagonal(box) / 2 : 1;
    dvec3 centre = aabb64_centre(box);
    if (!aabb64_is_empty(box)) {
        /* A flat model would hide its own shadow. Any other just clears the depth buffer's noise.
         */
        bool is_flat = dvec3_dot(aabb64_half(box), w->up) < 1e-3 * radius;
        double height = lowest_height(&at_start, 1e-5 * radius) - (is_flat ? 0.4 : 1e-3) * radius;
        centre = dvec3_add_scaled(centre, w->up, height - dvec3_dot(centre, w->up));
    }
    look.ground_centre = centre;
    look.ground_radius = GROUND_RADII * radius;
    return look;
}

void world_pin_ground(world *w)
{
    w->look = with_ground_placed(w);
}

transform world_ground(const world *w)
{
    picture_look look = with_ground_placed(w);
    dvec3 across = dvec3_make(look.ground_radius, 0, 0);
    return transform_from_columns(across, dvec3_scale(w->up, across.x), dvec3_cross(across, w->up),
                                  look.ground_centre);
}

void world_stage(world *w, double aspect)
{
    w->is_staged = true;
    bool shines = false;
    for (size_t i = 0; i < w->model_count; i++)
        shines |= model_shines(&w->models[i]);
    w->has_emission &= shines;
    if (w->is_composed) {
        if (w->has_emission)
            world_add_emissive_lights(w);
        world_fill_in(w, aspect);
        return;
    }
    w->is_physical = true;
    w->sky = dvec3_make(0.1, 0.12, 0.16);
    w->ambient = dvec3_make(0.27, 0.32, 0.42);
    w->look = (picture_look){.has_ground =
                                 w->model_count == 1 && (w->view.fov == 0 || w->light_count == 0),
                             .has_sky_shadows = true,
                             .shows_lights = true,
                             .is_exposure_automatic = true};
    bool needs_light = w->light_count == 0;
    if (w->view.fov == 0 || needs_light)
        world_fill_in_around(w, world_subject_bounds(w), aspect);
    if (needs_light)
        w->lights[0].color = PLACED_LIGHT_COLOR;
    /* A model with lamps of its own needs no other. One that only has shining details does. */
    if (w->has_emission && world_add_emissive_lights(w) && needs_light && w->light_count > 1)
        world_remove_light(w, 0);
}
