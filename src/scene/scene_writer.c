/* Writes scene files, with every digit, so that they give the very same picture. */
#include "scene/motion.h"
#include "scene/scene_file.h"

#include <jansson.h>
#include <stdlib.h>

static json_t *vector_json(dvec3 v)
{
    return json_pack("[fff]", v.x, v.y, v.z);
}

/* False for a name that is not UTF-8, which JSON cannot hold. */
static bool set_path(json_t *entry, const char *key, const char *scene_path, const char *target,
                     problem *why)
{
    if (!target)
        return true;
    if (!scene_path)
        return json_object_set_new(entry, key, json_string_nocheck(target)) == 0;
    char *name = path_relative(scene_path, target);
    int status = json_object_set_new(entry, key, json_string(name));
    free(name);
    return status == 0 || FAIL(why, "a scene file cannot name %s: it is not UTF-8", target);
}

static void set_spin(json_t *entry, const spin *motion)
{
    if (motion->speed != 0)
        json_object_set_new(entry, "spin",
                            json_pack("{sfsoso}", "speed", motion->speed, "axis",
                                      vector_json(motion->axis), "centre",
                                      vector_json(motion->centre)));
}

static bool has_own_texels(const scene_light *light)
{
    return light->shape.colors_width > 0 && !light->texture;
}

static json_t *texels_json(const scene_light *light)
{
    json_t *rows = json_array();
    const fvec3 *texel = (const fvec3 *)light->colors;
    for (size_t y = 0; y < light->shape.colors_height; y++) {
        json_array_append_new(rows, json_array());
        for (size_t x = 0; x < light->shape.colors_width; x++)
            json_array_append_new(json_array_get(rows, y), vector_json(fvec3_widen(*texel++)));
    }
    return rows;
}

static json_t *look_json(const picture_look *look)
{
    return json_pack("{sbsbsbso}", "ground", look->has_ground, "sky_shadows", look->has_sky_shadows,
                     "show_lights", look->shows_lights, "exposure",
                     look->is_exposure_automatic ? json_string("auto") : json_real(look->exposure));
}

/* The lowest version that holds the world, so that earlier releases can read what they could make.
 */
static int version_for(const world *w)
{
    const picture_look *look = &w->look;
    bool needs_third = look->has_ground || look->has_sky_shadows || look->shows_lights ||
                       look->is_exposure_automatic || look->exposure != 0 || w->is_opaque ||
                       w->clear != CLEAR_SOLID;
    /* Before version 4, a tree was the only shape with a picture. */
    for (size_t i = 0; i < w->model_count; i++)
        needs_third |= w->models[i].is_shape && w->models[i].texture_count > 0;
    for (size_t i = 0; i < w->light_count; i++)
        needs_third |= w->lights[i].is_sky || has_own_texels(&w->lights[i]);
    bool needs_second = w->view.is_orthographic;
    for (size_t i = 0; i < w->light_count; i++)
        needs_second |= w->lights[i].cone.outer > 0 || w->lights[i].keeps_axes;
    for (size_t i = 0; i < w->model_count; i++)
        needs_second |= w->models[i].keeps_axes;
    bool needs_fourth = w->clear >= CLEAR_MASK || w->is_physical || w->has_emission ||
                        world_has_tints(w) || world_has_finishes(w) || look->ground_radius > 0;
    for (size_t i = 0; i < w->model_count; i++)
        needs_fourth |= w->models[i].played || w->models[i].loops ||
                        (w->models[i].is_shape && w->models[i].moving.node_count > 0);
    for (size_t i = 0; i < w->light_count; i++)
        needs_fourth |= w->lights[i].caster_mask != 0 || w->lights[i].range > 0 ||
                        w->lights[i].sky.is_whole || w->lights[i].shape.shape == AFSM_LIGHT_GLOBE;
    for (size_t i = 0; i < w->instance_count; i++)
        needs_fourth |= w->instances[i].cleared_mask != 0 || w->instances[i].is_hidden ||
                        w->instances[i].only_object || w->instances[i].omitted_count;
    return needs_fourth ? 4 : needs_third ? 3 : 1 + needs_second;
}

static void set_own_axes(json_t *entry, const world *w, bool keeps_axes)
{
    if (version_for(w) > 1 && keeps_axes != (w->up.z > 0))
        json_object_set_new(entry, "own_axes", json_boolean(keeps_axes));
}

/* A model that came from a scene file stays in it, even if no instance uses it. */
static bool is_stored(const world *w, size_t number)
{
    bool is_used = w->models[number].name;
    for (size_t i = 0; i < w->instance_count && !is_used; i++)
        is_used = w->instances[i].model == number;
    return is_used;
}

/* Its name in the scene file that it came from, or else one that no other model has. */
static json_t *mesh_name(const world *w, size_t number)
{
    if (w->models[number].name)
        return json_string(w->models[number].name);
    for (size_t tried = number + 1;; tried += w->model_count) {
        json_t *name = json_sprintf("mesh %zu", tried);
        bool is_taken = false;
        for (size_t i = 0; i < w->model_count; i++)
            is_taken |=
                w->models[i].name && strcmp(w->models[i].name, json_string_value(name)) == 0;
        if (!is_taken)
            return name;
        json_decref(name);
    }
}

/* Whether the camera or a light that follows a model, counted from 1, can be moved by it. */
static bool is_carrier(const world *w, size_t follows)
{
    return follows > 0 && w->models[follows - 1].played && is_stored(w, follows - 1);
}

static bool add_light(json_t *list, const char *path, const world *w, const scene_light *light,
                      problem *why)
{
    const afsm_light_desc *shape = &light->shape;
    json_t *entry =
        json_pack("{ssso}", "shape", scene_light_name(light), "color", vector_json(light->color));
    json_array_append_new(list, entry);
    if (shape->shape == AFSM_LIGHT_SUN)
        json_object_update_new(entry, json_pack("{sosf}", "direction",
                                                vector_json(dvec3_load(shape->direction)), "angle",
                                                shape->angular_diameter));
    else if (!light->is_sky)
        json_object_set_new(entry, "position", vector_json(dvec3_load(shape->position)));
    if (shape_has_radius(shape->shape))
        json_object_set_new(entry, "radius", json_real(shape->radius));
    if (scene_light_axis_count(shape->shape))
        json_object_set_new(entry, "axes", json_array());
    for (int i = 0; i < scene_light_axis_count(shape->shape); i++)
        json_array_append_new(json_object_get(entry, "axes"),
                              vector_json(dvec3_load(shape->axes[i])));
    if (shape->sample_count && !scene_light_has_own_samples(light))
        json_object_set_new(entry, "samples", json_integer(shape->sample_count));
    if (light->intensity >= 0)
        json_object_set_new(entry, "intensity", json_real(light->intensity));
    if (has_own_texels(light))
        json_object_set_new(entry, "texture", texels_json(light));
    set_spin(entry, &light->motion);
    if (light->caster_mask)
        json_object_set_new(entry, "caster_mask", json_integer(light->caster_mask));
    if (is_carrier(w, light->follows_model))
        json_object_set_new(entry, "follows",
                            json_pack("{sosI}", "mesh", mesh_name(w, light->follows_model - 1),
                                      "light", (json_int_t)light->follows_light));
    if (light->range > 0)
        json_object_set_new(entry, "range", json_real(light->range));
    if (light->cone.outer > 0)
        json_object_set_new(entry, "cone",
                            json_pack("{sosfsf}", "direction", vector_json(light->cone.direction),
                                      "inner", light->cone.inner, "outer", light->cone.outer));
    if (light->file && !light->is_sky)
        set_own_axes(entry, w, light->keeps_axes);
    return set_path(entry, "file", path, light->file, why) &&
           set_path(entry, "texture", path, light->texture, why);
}

/* A name that is UTF-8 and that no other in its list has, or else the index. */
static json_t *name_or_index(const char *name, size_t index, bool is_shared)
{
    json_t *text = is_shared ? NULL : json_string(name);
    return text ? text : json_integer((json_int_t)index);
}

static json_t *object_json(const model *m, size_t object)
{
    bool is_shared = false;
    for (size_t i = 0; i < m->object_count; i++)
        is_shared |= i != object && strcmp(m->object_names[i], m->object_names[object]) == 0;
    return name_or_index(m->object_names[object], object, is_shared);
}

static bool add_model(json_t *list, const char *path, const world *w, size_t number, problem *why)
{
    const model *m = &w->models[number];
    json_t *entry = m->is_shape ? json_loads(m->source, 0, NULL) : json_object();
    json_object_set_new(entry, "name", mesh_name(w, number));
    json_array_append_new(list, entry);
    json_object_del(entry, "animation");
    json_object_del(entry, "loop");
    const char *played = m->played ? model_animation(m)->name : NULL;
    if (played)
        json_object_set_new(
            entry, "animation",
            name_or_index(played, m->played - 1, model_find_animation(m, played) != m->played));
    if (m->loops)
        json_object_set_new(entry, "loop", json_true());
    if (!m->is_shape)
        set_own_axes(entry, w, m->keeps_axes);
    return m->is_shape || set_path(entry, "file", path, m->source, why);
}

static json_t *instance_json(const world *w, const instance *placed)
{
    const double *m = placed->to_world.m;
    const material *look = &placed->look;
    json_t *entry =
        json_pack("{sos[[ffff][ffff][ffff]]}", "mesh", mesh_name(w, placed->model), "matrix", m[0],
                  m[1], m[2], m[3], m[4], m[5], m[6], m[7], m[8], m[9], m[10], m[11]);
    const model *owner = &w->models[placed->model];
    if (placed->only_object)
        json_object_set_new(entry, "object", object_json(owner, placed->only_object - 1));
    if (placed->omitted_count)
        json_object_set_new(entry, "without", json_array());
    for (size_t i = 0; i < placed->omitted_count; i++)
        json_array_append_new(json_object_get(entry, "without"),
                              object_json(owner, placed->omitted[i]));
    if (placed->is_hidden)
        json_object_set_new(entry, "hidden", json_true());
    if (placed->name)
        json_object_set_new(entry, "name", json_string(placed->name));
    if (placed->has_look)
        json_object_set_new(entry, "material",
                            json_pack("{sosfsosf}", "color", vector_json(look->color), "gloss",
                                      look->gloss, "checker_color",
                                      vector_json(look->checker_color), "checker_size",
                                      look->checker_size));
    set_spin(entry, &placed->motion);
    if (placed->cleared_mask)
        json_object_set_new(entry, "caster_mask", json_integer(~placed->cleared_mask));
    return entry;
}

json_t *scene_file_json(const char *path, const world *w, problem *why)
{
    json_t *view =
        json_pack("{sososfso}", "eye", vector_json(w->view.eye), "target",
                  vector_json(w->view.target), "fov", w->view.fov, "up", vector_json(w->view.up));
    if (w->view.is_orthographic)
        json_object_set_new(view, "orthographic", json_true());
    if (is_carrier(w, w->camera_follows))
        json_object_set_new(view, "follows", mesh_name(w, w->camera_follows - 1));
    json_t *root =
        json_pack("{sisssososos{sfsfs[iii]}sfsbsbs[]s[]s[]}", "version", version_for(w), "up",
                  w->up.z > 0 ? "z" : "y", "camera", view, "sky", vector_json(w->sky), "ambient",
                  vector_json(w->ambient), "fog", "density", w->air.density, "anisotropy",
                  w->air.anisotropy, "resolution", w->air.resolution[0], w->air.resolution[1],
                  w->air.resolution[2], "time", w->time, "pixel_jitter", w->has_pixel_jitter,
                  "exact", w->is_exact, "lights", "meshes", "instances");
    bool is_whole = root || FAIL(why, "the scene has a number that is not finite");
    if (is_whole && version_for(w) >= 3)
        json_object_update_new(root, look_json(&w->look));
    if (is_whole && w->is_opaque)
        json_object_set_new(root, "opaque", json_true());
    if (is_whole && w->clear != CLEAR_SOLID)
        json_object_set_new(root, "transparent", json_string(clear_rule_name(w->clear)));
    if (is_whole && w->is_physical)
        json_object_set_new(root, "shading", json_string("physical"));
    if (is_whole && w->has_emission)
        json_object_set_new(root, "emission", json_true());
    if (is_whole && w->has_finish && version_for(w) >= 4)
        json_object_set_new(root, "full_materials", json_true());
    if (is_whole && w->look.ground_radius > 0)
        json_object_set_new(root, "ground_disc",
                            json_pack("{sosf}", "centre", vector_json(w->look.ground_centre),
                                      "radius", w->look.ground_radius));
    for (size_t i = 0; i < w->light_count && is_whole; i++)
        is_whole = w->lights[i].is_emissive ||
                   add_light(json_object_get(root, "lights"), path, w, &w->lights[i], why);
    for (size_t i = 0; i < w->model_count && is_whole; i++)
        is_whole = !is_stored(w, i) || add_model(json_object_get(root, "meshes"), path, w, i, why);
    for (size_t i = 0; i < w->instance_count && is_whole; i++)
        json_array_append_new(json_object_get(root, "instances"),
                              instance_json(w, &w->instances[i]));
    if (is_whole)
        return root;
    json_decref(root);
    return NULL;
}

bool scene_file_write(FILE *file, const char *path, const world *w, problem *why)
{
    json_t *root = scene_file_json(path, w, why);
    if (!root)
        return false;
    (void)json_dumpf(root, file, JSON_INDENT(2) | JSON_REAL_PRECISION(17));
    (void)fputc('\n', file);
    json_decref(root);
    return true;
}
