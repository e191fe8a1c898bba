#include "support/json_fields.h"
#include "afsm/afsm.h"

#include <stdlib.h>

static bool is_listed(const char *list, const char *key)
{
    for (size_t length = 0; *list; list += length + (list[length] == ' ')) {
        length = strcspn(list, " ");
        if (strlen(key) == length && strncmp(list, key, length) == 0)
            return true;
    }
    return false;
}

bool json_check_keys(const json_t *object, const char *required, const char *optional, problem *why)
{
    if (!json_is_object(object))
        return FAIL(why, "must be an object");
    const char *key = NULL;
    const json_t *value = NULL;
    json_object_foreach ((json_t *)object, key, value)
        if (!is_listed(required, key) && !is_listed(optional, key))
            return FAIL(why, "unknown key \"%s\"; the keys here are: %s%s%s", key, required,
                        *required ? " " : "", optional);
    for (size_t length = 0; *required; required += length + (required[length] == ' ')) {
        length = strcspn(required, " ");
        char *name = format_text("%.*s", (int)length, required);
        value = json_object_get(object, name);
        free(name);
        if (!value)
            return FAIL(why, "\"%.*s\" is missing", (int)length, required);
    }
    return true;
}

bool json_read_number(const json_t *object, const char *key, double least, double most,
                      double *value, problem *why)
{
    const json_t *member = json_object_get(object, key);
    if (!member)
        return true;
    *value = json_number_value(member);
    return (json_is_number(member) && *value >= least && *value <= most) ||
           FAIL(why, "\"%s\" must be a number from %g to %g", key, least, most);
}

bool json_read_count(const json_t *object, const char *key, uint32_t least, uint32_t most,
                     uint32_t *value, problem *why)
{
    double number = *value;
    if (!json_read_number(object, key, least, most, &number, why) || number != floor(number))
        return FAIL(why, "\"%s\" must be a whole number from %u to %u", key, least, most);
    *value = (uint32_t)number;
    return true;
}

bool json_read_text(const json_t *object, const char *key, const char **value, problem *why)
{
    const json_t *member = json_object_get(object, key);
    if (member && !json_is_string(member))
        return FAIL(why, "\"%s\" must be a string", key);
    if (member)
        *value = json_string_value(member);
    return true;
}

static bool read_row(const json_t *list, size_t count, double *values)
{
    bool is_read = json_array_size(list) == count;
    for (size_t i = 0; i < count && is_read; i++) {
        values[i] = json_number_value(json_array_get(list, i));
        is_read = json_is_number(json_array_get(list, i)) && fabs(values[i]) <= AFSM_MAX_COORDINATE;
    }
    return is_read;
}

bool json_read_table(const json_t *object, const char *key, size_t rows, size_t columns,
                     double *values, problem *why)
{
    const json_t *member = json_object_get(object, key);
    if (!member)
        return true;
    if (rows == 0)
        return read_row(member, columns, values) ||
               FAIL(why, "\"%s\" must be a list of %zu numbers, each within %g", key, columns,
                    AFSM_MAX_COORDINATE);
    for (size_t i = 0; i < rows; i++)
        if (json_array_size(member) != rows ||
            !read_row(json_array_get(member, i), columns, values + i * columns))
            return FAIL(why, "\"%s\" must be %zu lists of %zu numbers, each within %g", key, rows,
                        columns, AFSM_MAX_COORDINATE);
    return true;
}

bool json_read_vector(const json_t *object, const char *key, dvec3 *value, problem *why)
{
    double parts[3] = {value->x, value->y, value->z};
    if (!json_read_table(object, key, 0, 3, parts, why))
        return false;
    *value = dvec3_load(parts);
    return true;
}

bool json_read_color(const json_t *object, const char *key, dvec3 *value, problem *why)
{
    if (!json_read_vector(object, key, value, why))
        return false;
    return (value->x >= 0 && value->y >= 0 && value->z >= 0) ||
           FAIL(why, "\"%s\" must not be negative", key);
}
