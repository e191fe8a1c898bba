#include "scene/scene_reader.h"

bool check_version(const reader *in, const json_t *entry, const char *key, uint32_t since,
                   problem *why)
{
    return in->version >= since || !json_object_get(entry, key) ||
           FAIL(why, "\"%s\" needs \"version\": %u", key, since);
}

bool read_switch(const json_t *entry, const char *key, bool *is_on, problem *why)
{
    const json_t *value = json_object_get(entry, key);
    *is_on = value ? json_is_true(value) : *is_on;
    return !value || json_is_boolean(value) || FAIL(why, "\"%s\" must be true or false", key);
}

/* In version 1, files were turned whichever way was up. */
bool read_own_axes(const reader *in, const json_t *entry, bool *keeps_axes, problem *why)
{
    *keeps_axes = in->version > 1 && in->w->up.z > 0;
    return check_version(in, entry, "own_axes", 2, why) &&
           read_switch(entry, "own_axes", keeps_axes, why);
}

bool read_color_rows(const json_t *rows, double most, linear_image *picture)
{
    size_t height = json_array_size(rows);
    size_t width = json_array_size(json_array_get(rows, 0));
    bool is_read = width > 0 && width <= TEXTURE_SIDE && height <= TEXTURE_SIDE;
    *picture = (linear_image){(int)width, (int)height,
                              allocate(is_read ? width * height : 0, sizeof(fvec3))};
    for (size_t i = 0; i < 3 * width * height && is_read; i++) {
        const json_t *row = json_array_get(rows, i / 3 / width);
        const json_t *color = json_array_get(row, i / 3 % width);
        const json_t *value = json_array_get(color, i % 3);
        is_read = json_array_size(row) == width && json_array_size(color) == 3 &&
                  json_is_number(value) && json_number_value(value) >= 0 &&
                  json_number_value(value) <= most;
        picture->pixels[i] = is_read ? (float)json_number_value(value) : 0;
    }
    return is_read;
}

bool read_spin(const json_t *owner, dvec3 up, dvec3 centre, spin *motion, problem *why)
{
    const json_t *entry = json_object_get(owner, "spin");
    *motion = (spin){up, centre, 0};
    if (entry && (!json_check_keys(entry, "speed", "axis centre", why) ||
                  !json_read_number(entry, "speed", -1e6, 1e6, &motion->speed, why) ||
                  !json_read_vector(entry, "axis", &motion->axis, why) ||
                  !json_read_vector(entry, "centre", &motion->centre, why)))
        return FAIL_IN(why, "spin");
    return dvec3_max_norm(motion->axis) > 0 || FAIL(why, "spin: the axis is zero");
}

bool read_caster_mask(const reader *in, const json_t *entry, uint32_t least, uint32_t *mask,
                      problem *why)
{
    return !json_object_get(entry, "caster_mask") ||
           (check_version(in, entry, "caster_mask", 4, why) &&
            json_read_count(entry, "caster_mask", least, AFSM_ALL_CASTERS, mask, why));
}

bool read_mesh_name(const reader *in, const json_t *entry, const char *key, size_t *model_number,
                    problem *why)
{
    const char *name = "";
    if (!json_read_text(entry, key, &name, why))
        return false;
    const json_t *number = json_object_get(in->mesh_numbers, name);
    *model_number = (size_t)json_integer_value(number);
    return number || FAIL(why, "there is no mesh named \"%s\"", name);
}
