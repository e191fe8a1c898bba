#include "scene/world.h"
#include "formats/foreign.h"
#include "scene/demos.h"
#include "scene/scene_file.h"

#include <stdlib.h>

world world_make(void)
{
    return (world){.up = {0, 1, 0},
                   .sky = {0.32, 0.42, 0.58},
                   .ambient = {0.13, 0.15, 0.19},
                   .air.anisotropy = 0.4};
}

void world_free(world *w)
{
    for (size_t i = 0; i < w->model_count; i++)
        model_free(&w->models[i]);
    for (size_t i = 0; i < w->instance_count; i++)
        free(w->instances[i].name);
    for (size_t i = 0; i < w->light_count; i++)
        scene_light_free(&w->lights[i]);
    free(w->models);
    free(w->instances);
    free(w->lights);
    *w = world_make();
}

instance *world_add(world *w, model m, transform to_world)
{
    *APPEND(w->models, w->model_count) = m;
    instance *placed = APPEND(w->instances, w->instance_count);
    *placed = (instance){.model = w->model_count - 1, .to_world = to_world};
    return placed;
}

static bool add_mesh_file(world *w, const char *path, import_options wanted, problem *why)
{
    if (has_extension(path, ".json"))
        return !is_foreign_format(path, why) &&
               FAIL_USAGE(why, "%s: a scene file must be the only file", path);
    model m;
    if (!model_import(path, wanted, &m, why))
        return false;
    world_add(w, m, transform_identity());
    if (w->view.fov == 0)
        w->view = m.view;
    for (size_t i = 0; i < m.light_count; i++)
        *APPEND(w->lights, w->light_count) = m.lights[i];
    return true;
}

bool world_load(const char *const *paths, size_t count, import_options wanted, world *w,
                problem *why)
{
    if (count == 0)
        return demo_load(NULL, wanted, w, why);
    *w = world_make();
    w->is_opaque = wanted.is_opaque;
    w->clear = wanted.clear;
    bool is_loaded = true;
    if (count == 1 && has_extension(paths[0], ".json"))
        is_loaded = scene_file_read(paths[0], wanted, w, why);
    else
        for (size_t i = 0; i < count && is_loaded; i++)
            is_loaded = add_mesh_file(w, paths[i], wanted, why);
    if (!is_loaded)
        world_free(w);
    return is_loaded;
}

size_t world_mesh_count(const world *w)
{
    size_t count = 0;
    for (size_t i = 0; i < w->model_count; i++)
        count += w->models[i].mesh_count;
    return count;
}

piece *world_pieces(const world *w, size_t *count)
{
    size_t *first_mesh = allocate(w->model_count + 1, sizeof *first_mesh);
    for (size_t i = 0; i < w->model_count; i++)
        first_mesh[i + 1] = first_mesh[i] + w->models[i].mesh_count;
    piece *pieces = NULL;
    *count = 0;
    for (size_t i = 0; i < w->instance_count; i++) {
        const instance *placed = &w->instances[i];
        const model *m = &w->models[placed->model];
        for (const part *p = m->parts; p < m->parts + m->part_count; p++)
            *APPEND(pieces, *count) =
                (piece){placed, p, &m->meshes[p->mesh], first_mesh[placed->model] + p->mesh,
                        .to_world = {{0}}};
    }
    free(first_mesh);
    world_move_pieces(w, pieces, *count);
    return pieces;
}

bool world_move_pieces(const world *w, piece *pieces, size_t count)
{
    bool is_moving = false;
    for (piece *p = pieces; p < pieces + count; p++) {
        p->to_world =
            transform_compose(spin_at(&p->instance->motion, w->time),
                              transform_compose(p->instance->to_world, p->part->to_model));
        is_moving |= p->instance->motion.speed != 0;
    }
    return is_moving;
}

aabb64 *world_piece_bounds(const world *w, const piece *pieces, size_t count)
{
    aabb64 *own = allocate(world_mesh_count(w), sizeof *own);
    bool *is_known = allocate(world_mesh_count(w), sizeof *is_known);
    aabb64 *boxes = allocate(count, sizeof *boxes);
    for (size_t i = 0; i < count; i++) {
        size_t number = pieces[i].mesh_number;
        if (!is_known[number])
            own[number] = mesh_bounds(pieces[i].mesh);
        is_known[number] = true;
        boxes[i] = aabb64_transform(pieces[i].to_world.m, own[number]);
    }
    free(is_known);
    free(own);
    return boxes;
}

aabb64 world_bounds(const world *w)
{
    size_t count = 0;
    piece *pieces = world_pieces(w, &count);
    aabb64 *boxes = world_piece_bounds(w, pieces, count);
    aabb64 box = aabb64_empty();
    for (size_t i = 0; i < count; i++)
        box = aabb64_join(box, boxes[i]);
    free(boxes);
    free(pieces);
    return box;
}

bool world_has_cutouts(const world *w)
{
    bool has_any = false;
    for (const model *m = w->models; m < w->models + w->model_count; m++)
        for (size_t i = 0; i < m->mesh_count; i++)
            has_any |= m->meshes[i].look.mask_threshold > 0;
    return has_any;
}

bool world_has_tints(const world *w)
{
    bool has_any = false;
    for (const model *m = w->models; m < w->models + w->model_count; m++)
        for (size_t i = 0; i < m->mesh_count; i++)
            has_any |= m->meshes[i].look.is_tinted;
    return has_any;
}

const char *world_inexact_casters(const world *w)
{
    return world_has_cutouts(w) ? "cut-outs" : world_has_tints(w) ? "translucent casters" : NULL;
}

bool world_check_exact(const world *w, problem *why)
{
    if (w->is_exact && world_inexact_casters(w))
        return FAIL(why, "the exact method cannot honour %s: all lights keep their samples",
                    world_inexact_casters(w));
    size_t count = 0;
    size_t first = 0;
    for (size_t i = 0; i < w->light_count && w->is_exact; i++)
        if (!scene_light_can_be_exact(&w->lights[i]) && count++ == 0)
            first = i;
    return count == 0 ||
           FAIL(why, "the exact method takes plain rect and disk lights: light %zu (%s%s)%s",
                first + 1, w->lights[first].shape.colors_width ? "textured " : "",
                scene_light_name(&w->lights[first]),
                count > 1 ? " and others keep their samples" : " keeps its samples");
}

void world_fill_in(world *w, double aspect)
{
    if (w->view.fov == 0 || w->light_count == 0)
        world_fill_in_around(w, world_bounds(w), aspect);
}

void world_fill_in_around(world *w, aabb64 box, double aspect)
{
    if (w->view.fov == 0)
        w->view = camera_outside(box, w->up, aspect);
    if (w->light_count > 0)
        return;
    /* From outside: high and to the left of the camera, so that shadows fall into view. From
     * inside, where walls may keep that light out: beside and a little ahead of the camera. */
    camera_frame frame = camera_frame_make(&w->view, w->up, 1);
    dvec3 left = dvec3_normalize(dvec3_scale(frame.right, -1));
    bool is_inside = !aabb64_apart(box, aabb64_make(w->view.eye, w->view.eye));
    dvec3 half = aabb64_half(box);
    double size = aabb64_is_empty(box) ? 1 : dvec3_length(half);
    dvec3 centre = dvec3_add_scaled(
        aabb64_centre(box),
        dvec3_add_scaled(dvec3_add_scaled(left, w->up, 1.4), frame.forward, -0.35), 1.6 * size);
    if (is_inside) {
        size = 0.25 * min_d(min_d(half.x, half.y), half.z);
        centre = dvec3_add_scaled(
            w->view.eye, dvec3_add_scaled(dvec3_add_scaled(frame.forward, left, 0.5), w->up, 0.7),
            size);
    }
    scene_light *light = APPEND(w->lights, w->light_count);
    *light = scene_light_make(AFSM_LIGHT_SPHERE);
    dvec3_store(light->shape.position, centre);
    light->shape.radius = 0.14 * size;
}
