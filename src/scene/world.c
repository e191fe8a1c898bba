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

bool instance_has_object(const instance *placed, size_t object)
{
    for (size_t i = 0; i < placed->omitted_count; i++)
        if (placed->omitted[i] == object)
            return false;
    return placed->only_object == 0 || placed->only_object == object + 1;
}

instance instance_copy(const instance *placed)
{
    instance copy = *placed;
    copy.name = placed->name ? format_text("%s", placed->name) : NULL;
    copy.omitted = NULL;
    copy.omitted_count = 0;
    for (size_t i = 0; i < placed->omitted_count; i++)
        *APPEND(copy.omitted, copy.omitted_count) = placed->omitted[i];
    return copy;
}

void instance_free(instance *placed)
{
    free(placed->name);
    free(placed->omitted);
}

void world_free(world *w)
{
    for (size_t i = 0; i < w->model_count; i++)
        model_free(&w->models[i]);
    for (size_t i = 0; i < w->instance_count; i++)
        instance_free(&w->instances[i]);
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

bool world_add_file(world *w, const char *path, import_options wanted, problem *why)
{
    if (has_extension(path, ".json"))
        return !is_foreign_format(path, why) &&
               FAIL_USAGE(why, "%s: a scene file must be the only file", path);
    model m;
    if (!model_import(path, wanted, &m, why))
        return false;
    world_add(w, m, transform_identity());
    w->edited_at = ++w->revision;
    size_t carrier = m.moving.animation_count > 0 ? w->model_count : 0;
    if (w->view.fov == 0 && m.view.fov > 0) {
        w->view = m.view;
        w->camera_follows = carrier;
    }
    for (size_t i = 0; i < m.light_count; i++) {
        scene_light *light = APPEND(w->lights, w->light_count);
        *light = m.lights[i];
        light->follows_model = carrier;
        light->follows_light = i;
    }
    return true;
}

static bool add_mesh_files(world *w, const char *const *paths, size_t count, import_options wanted,
                           problem *why)
{
    w->has_finish = wanted.wants_finish = true;
    for (size_t i = 0; i < count; i++)
        if (!world_add_file(w, paths[i], wanted, why))
            return false;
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
        is_loaded = add_mesh_files(w, paths, count, wanted, why);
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

piece *world_simplified_pieces(const world *w, const stand_ins *simple, size_t *count)
{
    size_t *first_mesh = allocate(w->model_count + 1, sizeof *first_mesh);
    for (size_t i = 0; i < w->model_count; i++)
        first_mesh[i + 1] = first_mesh[i] + w->models[i].mesh_count;
    piece *pieces = NULL;
    *count = 0;
    for (size_t i = 0; i < w->instance_count; i++) {
        const instance *placed = &w->instances[i];
        const model *m = &w->models[placed->model];
        transform spun = spin_at(&placed->motion, w->time);
        for (const part *p = m->parts; p < m->parts + m->part_count && !placed->is_hidden; p++) {
            size_t number = first_mesh[placed->model] + p->mesh;
            if (instance_has_object(placed, p->object))
                *APPEND(pieces, *count) = (piece){
                    placed, p, stand_in_or(simple, number, &m->meshes[p->mesh]), number,
                    transform_compose(spun, transform_compose(placed->to_world, p->to_model))};
        }
    }
    free(first_mesh);
    return pieces;
}

piece *world_pieces(const world *w, size_t *count)
{
    return world_simplified_pieces(w, NULL, count);
}

aabb64 *world_piece_bounds(const world *w, const piece *pieces, size_t count)
{
    aabb64 *own = allocate(world_mesh_count(w), sizeof *own);
    bool *is_known = allocate(world_mesh_count(w), sizeof *is_known);
    aabb64 *boxes = allocate(count, sizeof *boxes);
    for (size_t i = 0; i < count; i++) {
        size_t number = pieces[i].mesh_number;
        if (pieces[i].part->is_animated) {
            transform to_world = instance_place(pieces[i].instance, w->time);
            boxes[i] = aabb64_transform(to_world.m, pieces[i].part->sweep);
            continue;
        }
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

bool world_has_finishes(const world *w)
{
    bool has_any = false;
    for (const model *m = w->models; m < w->models + w->model_count; m++)
        for (size_t i = 0; i < m->mesh_count; i++)
            has_any |= material_has_finish(&m->meshes[i].look);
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

void world_remove_light(world *w, size_t index)
{
    scene_light *removed = &w->lights[index];
    scene_light_free(removed);
    memmove(removed, removed + 1, (--w->light_count - index) * sizeof *removed);
}

scene_light *world_placed_light(const world *w)
{
    for (size_t i = 0; i < w->light_count; i++)
        if (w->lights[i].is_placed)
            return &w->lights[i];
    return NULL;
}

void world_fill_in(world *w, double aspect)
{
    if (w->view.fov == 0 || w->light_count == 0)
        world_fill_in_around(w, world_bounds(w), aspect);
}

void world_fill_in_around(world *w, aabb64 box, double aspect)
{
    if (w->view.fov == 0) {
        w->view = camera_outside(box, w->up, aspect);
        w->camera_follows = 0;
    }
    if (w->light_count == 0)
        world_place_light(w, box);
}

scene_light *world_place_light(world *w, aabb64 box)
{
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
    light->is_placed = true;
    return light;
}
