/* A scene file's instances. */
#include "scene/scene_reader.h"

static bool read_material(const json_t *entry, material *look, problem *why)
{
    *look = material_default();
    return (json_check_keys(entry, "", "color gloss checker_color checker_size", why) &&
            json_read_color(entry, "color", &look->color, why) &&
            json_read_number(entry, "gloss", 0, 1, &look->gloss, why) &&
            json_read_color(entry, "checker_color", &look->checker_color, why) &&
            json_read_number(entry, "checker_size", 0, LARGEST, &look->checker_size, why)) ||
           FAIL_IN(why, "material");
}

static bool read_transform(const json_t *entry, transform *result, problem *why)
{
    dvec3 scale = {1, 1, 1};
    dvec3 degrees = {0};
    dvec3 move = {0};
    transform matrix = transform_identity();
    if (json_is_number(json_object_get(entry, "scale"))) {
        if (!json_read_number(entry, "scale", -LARGEST, LARGEST, &scale.x, why))
            return false;
        scale.y = scale.z = scale.x;
    } else if (!json_read_vector(entry, "scale", &scale, why)) {
        return false;
    }
    if (!json_read_vector(entry, "rotate", &degrees, why) ||
        !json_read_vector(entry, "translate", &move, why) ||
        !json_read_table(entry, "matrix", 3, 4, matrix.m, why))
        return false;
    transform t = transform_scale_move(scale, (dvec3){0});
    t = transform_compose(transform_rotation((dvec3){1, 0, 0}, degrees.x * RADIANS_PER_DEGREE), t);
    t = transform_compose(transform_rotation((dvec3){0, 1, 0}, degrees.y * RADIANS_PER_DEGREE), t);
    t = transform_compose(transform_rotation((dvec3){0, 0, 1}, degrees.z * RADIANS_PER_DEGREE), t);
    *result = transform_compose(matrix, transform_compose(transform_move(move), t));
    return true;
}

/* An object is given by its name, which only one may have, or by its index. */
static bool find_object(const model *m, const json_t *wanted, size_t *object, problem *why)
{
    size_t matches = 0;
    for (size_t i = 0; i < m->object_count; i++) {
        if (json_is_string(wanted)
                ? strcmp(m->object_names[i], json_string_value(wanted)) == 0
                : json_is_number(wanted) && json_number_value(wanted) == (double)i) {
            *object = i;
            matches++;
        }
    }
    if (matches == 1)
        return true;
    return json_is_string(wanted)
               ? FAIL(why, "its mesh has %zu objects named \"%.100s\"", matches,
                      json_string_value(wanted))
               : FAIL(why, "an object must be a name, or an index under %zu", m->object_count);
}

static bool read_objects(const reader *in, const json_t *entry, instance *placed, problem *why)
{
    const model *m = &in->w->models[placed->model];
    const json_t *only = json_object_get(entry, "object");
    const json_t *omitted = json_object_get(entry, "without");
    if (!check_version(in, entry, "object", 4, why) ||
        !check_version(in, entry, "without", 4, why) ||
        !check_version(in, entry, "hidden", 4, why) ||
        !read_switch(entry, "hidden", &placed->is_hidden, why) ||
        (only && !find_object(m, only, &placed->only_object, why)))
        return false;
    placed->only_object += only != NULL;
    if (omitted && !json_is_array(omitted))
        return FAIL(why, "\"without\" must be a list of objects");
    for (size_t i = 0; i < json_array_size(omitted); i++)
        if (!find_object(m, json_array_get(omitted, i),
                         APPEND(placed->omitted, placed->omitted_count), why))
            return false;
    return true;
}

bool read_instance_entry(reader *in, const json_t *entry, problem *why)
{
    const json_t *look = json_object_get(entry, "material");
    instance *placed = APPEND(in->w->instances, in->w->instance_count);
    placed->has_look = look;
    if (!json_check_keys(entry, "mesh",
                         "name scale rotate translate matrix material spin caster_mask hidden "
                         "object without",
                         why) ||
        !read_mesh_name(in, entry, "mesh", &placed->model, why))
        return false;
    const char *name = in->w->models[placed->model].name;
    uint32_t mask = AFSM_ALL_CASTERS;
    if (!json_read_text(entry, "name", &name, why) ||
        !read_transform(entry, &placed->to_world, why) ||
        (look && !read_material(look, &placed->look, why)) ||
        !read_spin(entry, in->w->up, transform_column(&placed->to_world, 3), &placed->motion,
                   why) ||
        !read_caster_mask(in, entry, 0, &mask, why))
        return false;
    placed->cleared_mask = ~mask;
    placed->name = format_text("%s", name);
    return read_objects(in, entry, placed, why);
}
