/* A scene file's lights. */
#include "scene/scene_reader.h"

static bool check_light_keys(const reader *in, const json_t *entry, const scene_light *light,
                             problem *why)
{
#define LIGHT_KEYS "color intensity spin texture cone own_axes caster_mask range follows"
    afsm_light_shape kind = light->shape.shape;
    if (kind == AFSM_LIGHT_GLOBE && in->version < 4)
        return FAIL(why, "a globe needs \"version\": 4");
    if (light->sky.is_whole)
        return (in->version >= 4 || FAIL(why, "an ambient light needs \"version\": 4")) &&
               json_check_keys(entry, "shape", "samples color intensity caster_mask", why);
    if (light->is_sky)
        return (in->version >= 3 || FAIL(why, "a sky needs \"version\": 3")) &&
               json_check_keys(entry, "shape", "file samples color intensity caster_mask", why);
    if (shape_is_from_file(kind))
        return json_check_keys(
            entry, "shape file",
            kind == AFSM_LIGHT_MESH ? "position samples " LIGHT_KEYS : "position " LIGHT_KEYS, why);
    if (kind == AFSM_LIGHT_SUN)
        return json_check_keys(entry, "shape direction", "angle samples " LIGHT_KEYS, why);
    const char *required = scene_light_axis_count(kind) ? "shape position axes" : "shape position";
    return json_check_keys(entry, shape_has_radius(kind) ? "shape position radius" : required,
                           "samples " LIGHT_KEYS, why);
}

static bool read_cone(const reader *in, const json_t *owner, scene_light *light, problem *why)
{
    const json_t *entry = json_object_get(owner, "cone");
    if ((entry || json_object_get(owner, "range")) && scene_light_is_infinite(light))
        return FAIL(why, "a light at infinity takes no cone, and no range");
    if (!check_version(in, owner, "range", 4, why) ||
        !json_read_number(owner, "range", 0, LARGEST, &light->range, why))
        return false;
    return !entry || (check_version(in, owner, "cone", 2, why) &&
                      ((json_check_keys(entry, "direction outer", "inner", why) &&
                        json_read_vector(entry, "direction", &light->cone.direction, why) &&
                        json_read_number(entry, "inner", 0, 180, &light->cone.inner, why) &&
                        json_read_number(entry, "outer", 1e-6, 180, &light->cone.outer, why)) ||
                       FAIL_IN(why, "cone")));
}

/* A list of rows of colours, in place of a picture's file. */
static bool read_texels(const reader *in, const json_t *entry, scene_light *light, problem *why)
{
    if (in->version < 3)
        return FAIL(why, "a \"texture\" that is a list needs \"version\": 3");
    if (shape_is_from_file(light->shape.shape))
        return FAIL(why, "a %s light takes no texture", scene_light_name(light));
    linear_image picture;
    bool is_read = read_color_rows(json_object_get(entry, "texture"), LARGEST, &picture);
    scene_light_set_picture(light, picture);
    return is_read ||
           FAIL(why,
                "\"texture\" must be a file, or 1 to %d rows of one length, of 1 to %d colours",
                TEXTURE_SIDE, TEXTURE_SIDE);
}

static bool read_carrier(const reader *in, const json_t *owner, scene_light *light, problem *why)
{
    const json_t *entry = json_object_get(owner, "follows");
    size_t number = 0;
    uint32_t index = 0;
    if (!entry)
        return true;
    if (!check_version(in, owner, "follows", 4, why))
        return false;
    if (!json_check_keys(entry, "mesh light", "", why) ||
        !read_mesh_name(in, entry, "mesh", &number, why) ||
        !json_read_count(entry, "light", 0, UINT32_MAX, &index, why))
        return FAIL_IN(why, "follows");
    light->follows_model = number + 1;
    light->follows_light = index;
    return index < in->w->models[number].light_count ||
           FAIL(why, "the mesh that it follows has no light %u", index);
}

bool read_light_entry(reader *in, const json_t *entry, problem *why)
{
    const char *name = "";
    const char *file = NULL;
    const char *texture = NULL;
    scene_light *light = APPEND(in->w->lights, in->w->light_count);
    if (!json_read_text(entry, "shape", &name, why) ||
        !scene_light_make_named(name, strlen(name), light, why) ||
        !check_light_keys(in, entry, light, why))
        return false;
    afsm_light_desc *shape = &light->shape;
    if (!json_read_table(entry, "position", 0, 3, shape->position, why) ||
        !json_read_table(entry, "direction", 0, 3, shape->direction, why) ||
        !json_read_table(entry, "axes", (size_t)scene_light_axis_count(shape->shape), 3,
                         (double *)shape->axes, why) ||
        !json_read_number(entry, "radius", 0, LARGEST, &shape->radius, why) ||
        !json_read_number(entry, "angle", 0, AFSM_MAX_SUN_DEGREES, &shape->angular_diameter, why) ||
        !json_read_count(entry, "samples", 1, MAX_SHAPE_SAMPLES, &shape->sample_count, why) ||
        !json_read_color(entry, "color", &light->color, why) ||
        !json_read_number(entry, "intensity", 0, LARGEST * LARGEST, &light->intensity, why) ||
        !json_read_text(entry, "file", &file, why) ||
        !(json_is_array(json_object_get(entry, "texture"))
              ? read_texels(in, entry, light, why)
              : json_read_text(entry, "texture", &texture, why)) ||
        !read_spin(entry, in->w->up, (dvec3){0}, &light->motion, why) ||
        !read_caster_mask(in, entry, 1, &light->caster_mask, why) ||
        !read_carrier(in, entry, light, why) || !read_cone(in, entry, light, why) ||
        !read_own_axes(in, entry, &light->keeps_axes, why))
        return false;
    light->keeps_axes &= !light->is_sky;
    light->texture = texture ? path_beside(in->path, texture) : NULL;
    light->file = file ? path_beside(in->path, file) : NULL;
    if (!scene_light_check(light, why) || !scene_light_read_file(light, why))
        return false;
    scene_light_raise_sky(light, in->w->up);
    return true;
}
