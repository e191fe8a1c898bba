#include "scene/motion.h"

#include <stdlib.h>

/* A part's bounds over its animation are taken from this many poses. */
#define SWEEP_POSES 33
#define MOST_LISTED_NAMES 12

size_t model_find_animation(const model *m, const char *name_or_index)
{
    for (size_t i = 0; i < m->moving.animation_count; i++)
        if (strcmp(m->moving.animations[i].name, name_or_index) == 0)
            return i + 1;
    size_t digits = strspn(name_or_index, "0123456789");
    size_t index = digits && !name_or_index[digits] ? strtoull(name_or_index, NULL, 10) : SIZE_MAX;
    return index < m->moving.animation_count ? index + 1 : 0;
}

static void pose_geometry(model *m, const rig_pose *pose)
{
    const rig *r = &m->moving;
    for (size_t i = 0; i < r->mount_count; i++) {
        const rig_mount *mount = &r->mounts[i];
        const transform *node = &pose->to_model[mount->node];
        m->parts[mount->part].to_model = transform_compose(
            mount->is_skinned ? transform_move(transform_column(node, 3)) : *node, mount->in_node);
    }
    for (size_t i = 0; i < r->deformer_count; i++) {
        mesh *shape = &m->meshes[r->deformers[i].mesh];
        rig_deform(r, &r->deformers[i], pose, shape->positions, shape->normals);
    }
}

/* Finds which parts the animation moves, and the box that each of those stays in. */
static void sweep_parts(model *m)
{
    const animation *played = model_animation(m);
    for (size_t i = 0; i < m->part_count; i++) {
        m->parts[i].is_animated = false;
        m->parts[i].sweep = aabb64_empty();
    }
    aabb64 *boxes = allocate(m->mesh_count, sizeof *boxes);
    for (int step = 0; played && step < SWEEP_POSES; step++) {
        rig_pose pose =
            rig_pose_make(&m->moving, played, played->duration * step / (SWEEP_POSES - 1));
        pose_geometry(m, &pose);
        rig_pose_free(&pose);
        for (size_t i = 0; i < m->mesh_count; i++)
            if (step == 0 || m->meshes[i].is_deformed)
                boxes[i] = mesh_bounds(&m->meshes[i]);
        for (part *p = m->parts; p < m->parts + m->part_count; p++) {
            aabb64 box = aabb64_transform(p->to_model.m, boxes[p->mesh]);
            p->is_animated |= step > 0 && (dvec3_max_norm(dvec3_sub(box.low, p->sweep.low)) > 0 ||
                                           dvec3_max_norm(dvec3_sub(box.high, p->sweep.high)) > 0);
            p->sweep = aabb64_join(p->sweep, box);
        }
    }
    free(boxes);
}

bool model_play(model *m, size_t number, problem *why)
{
    const animation *chosen = number ? &m->moving.animations[number - 1] : NULL;
    if (chosen && chosen->failure)
        return FAIL(why, "%s: the animation \"%.100s\" cannot be played: the file %s", m->source,
                    chosen->name, chosen->failure);
    if (chosen && chosen->has_other_channels)
        tell("warning: %s: of the animation \"%.100s\", afsm plays the nodes' transforms and morph "
             "weights, and not KHR_animation_pointer",
             m->source, chosen->name);
    m->played = number;
    m->needs_pose = true;
    sweep_parts(m);
    return true;
}

bool world_has_animations(const world *w)
{
    bool has_any = false;
    for (size_t i = 0; i < w->model_count; i++)
        has_any |= w->models[i].moving.animation_count > 0;
    return has_any;
}

bool world_play(world *w, const char *name_or_index, problem *why)
{
    bool is_found = false;
    for (size_t i = 0; i < w->model_count; i++) {
        size_t number = model_find_animation(&w->models[i], name_or_index);
        if (number && !model_play(&w->models[i], number, why))
            return false;
        is_found |= number > 0;
    }
    if (is_found)
        return true;
    if (!world_has_animations(w))
        return FAIL(why, "the scene has no animations; afsm reads those of glTF files");
    problem_set(why, false, "there is no animation \"%.100s\"; the scene has", name_or_index);
    for (size_t i = 0, listed = 0; i < w->model_count; i++)
        for (size_t k = 0; k < w->models[i].moving.animation_count; k++)
            if (listed++ < MOST_LISTED_NAMES)
                problem_set(why, false, "%s%s %zu \"%.60s\"", why->text, listed > 1 ? "," : "", k,
                            w->models[i].moving.animations[k].name);
    return false;
}

double world_duration(const world *w)
{
    double longest = 0;
    for (size_t i = 0; i < w->model_count; i++)
        if (w->models[i].played)
            longest = max_d(longest, model_animation(&w->models[i])->duration);
    return longest;
}

bool world_comes_to_an_end(const world *w)
{
    bool has_end = false;
    for (size_t i = 0; i < w->model_count; i++)
        has_end |= w->models[i].played && !w->models[i].loops;
    return has_end;
}

/* Whether an animation moves a node or one of its ancestors. It may be NULL. */
static bool moves_node(const rig *r, const animation *played, size_t node)
{
    for (; played && node != NO_NODE; node = r->nodes[node].parent)
        for (size_t i = 0; i < played->channel_count; i++)
            if (played->channels[i].node == node && played->channels[i].path != PATH_WEIGHTS)
                return true;
    return false;
}

bool world_moves_camera(const world *w)
{
    const model *m = w->camera_follows ? &w->models[w->camera_follows - 1] : NULL;
    return m && moves_node(&m->moving, model_animation(m), m->moving.camera_node);
}

/* Of a node, by the first instance of its model. Returns false if the node holds still, both in the
 * animation that is chosen and in the one of the last pose. */
static bool place_in_world(const world *w, size_t model_number, const rig_pose *pose, size_t node,
                           transform *to_world)
{
    const model *m = &w->models[model_number];
    const animation *before = m->posed ? &m->moving.animations[m->posed - 1] : NULL;
    if (!moves_node(&m->moving, model_animation(m), node) && !moves_node(&m->moving, before, node))
        return false;
    for (size_t i = 0; i < w->instance_count; i++) {
        if (w->instances[i].model == model_number) {
            *to_world =
                transform_compose(instance_place(&w->instances[i], w->time), pose->to_model[node]);
            return true;
        }
    }
    return false;
}

/* glTF's cameras and lights look along their node's -z. */
static void move_followers(world *w, size_t model_number, const rig_pose *pose)
{
    const rig *r = &w->models[model_number].moving;
    transform node;
    if (w->camera_follows == model_number + 1 &&
        place_in_world(w, model_number, pose, r->camera_node, &node)) {
        double distance = dvec3_length(dvec3_sub(w->view.target, w->view.eye));
        camera moved = w->view;
        moved.eye = transform_column(&node, 3);
        moved.up = transform_column(&node, 1);
        moved.target =
            dvec3_add_scaled(moved.eye, dvec3_normalize(transform_column(&node, 2)), -distance);
        w->view = camera_check(&moved, &(problem){0}) ? moved : w->view;
    }
    for (size_t i = 0; i < w->light_count; i++) {
        scene_light *light = &w->lights[i];
        if (light->follows_model != model_number + 1 ||
            !place_in_world(w, model_number, pose, r->light_nodes[light->follows_light], &node))
            continue;
        scene_light moved = *light;
        bool is_sun = scene_light_is_infinite(light);
        dvec3_store(is_sun ? moved.shape.direction : moved.shape.position,
                    transform_column(&node, is_sun ? 2 : 3));
        moved.cone.direction = dvec3_scale(transform_column(&node, 2), -1);
        *light = scene_light_check(&moved, &(problem){0}) ? moved : *light;
    }
}

void world_set_time(world *w, double seconds)
{
    bool is_later = seconds != w->time;
    w->time = seconds;
    bool *has_moved = allocate(w->model_count, sizeof *has_moved);
    for (size_t i = 0; i < w->model_count; i++) {
        model *m = &w->models[i];
        const animation *played = model_animation(m);
        has_moved[i] = m->moving.node_count > 0 && (m->needs_pose || (played && is_later));
        if (!has_moved[i])
            continue;
        bool wraps = played && m->loops && played->duration > 0;
        rig_pose pose =
            rig_pose_make(&m->moving, played, wraps ? fmod(seconds, played->duration) : seconds);
        pose_geometry(m, &pose);
        move_followers(w, i, &pose);
        rig_pose_free(&pose);
        m->needs_pose = false;
        m->posed = m->played;
        m->pose_count++;
    }
    for (size_t i = 0; i < w->instance_count; i++)
        has_moved[w->instances[i].model] |= is_later && w->instances[i].motion.speed != 0;
    bool has_any_moved = false;
    bool has_lamp_moved = false;
    for (size_t i = 0; i < w->model_count; i++) {
        has_any_moved |= has_moved[i];
        has_lamp_moved |= has_moved[i] && model_shines(&w->models[i]);
    }
    free(has_moved);
    w->revision += has_any_moved;
    if (has_lamp_moved)
        world_update_emissive_lights(w);
}
