/* Checks on a light's descriptor. */
#include "core/context/checks.h"
#include "core/light/light.h"

#define DEFAULT_SAMPLES 256

static afsm_status check_field(afsm_context *context, const double *vector, const char *name)
{
    if (is_usable_vector(dvec3_load(vector)))
        return AFSM_OK;
    bool is_finite = isfinite(vector[0]) && isfinite(vector[1]) && isfinite(vector[2]);
    return afsm_fail(context, is_finite ? AFSM_ERROR_LIMIT : AFSM_ERROR_ARGUMENT,
                     "the light's %s is (%g, %g, %g): it must be finite, and within %g", name,
                     vector[0], vector[1], vector[2], AFSM_MAX_COORDINATE);
}

static afsm_status check_host_vectors(afsm_context *context, afsm_array *array, size_t count,
                                      const char *name, const char *noun)
{
    if (array->memory != AFSM_MEMORY_HOST)
        return afsm_fail(context, AFSM_ERROR_UNSUPPORTED, "the %s must be in host memory", name);
    TRY(afsm_check_vectors(context, array, count, name));
    return afsm_check_values(context, array, count, noun);
}

static afsm_status check_samples(afsm_context *context, afsm_light_desc *desc)
{
    if (desc->sample_count == 0)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the light has no samples");
    TRY(check_host_vectors(context, &desc->samples, desc->sample_count, "light samples",
                           "light sample"));
    for (uint32_t j = 0; j < desc->sample_count && desc->shape == AFSM_LIGHT_DIRECTIONS; j++)
        if (dvec3_max_norm(array_vector(&desc->samples, j)) < 1e-30)
            return afsm_fail(context, AFSM_ERROR_ARGUMENT, "direction %u is zero", j);
    return AFSM_OK;
}

static afsm_status check_mesh(afsm_context *context, afsm_light_desc *desc, afsm_mesh_desc *mesh)
{
    TRY(afsm_take_descriptor(context, mesh, sizeof *mesh, desc->mesh, "afsm_mesh_desc"));
    desc->mesh = mesh;
    if (mesh->indices.memory != AFSM_MEMORY_HOST)
        return afsm_fail(context, AFSM_ERROR_UNSUPPORTED, "a light's mesh must be in host memory");
    TRY(check_host_vectors(context, &mesh->vertices, mesh->vertex_count, "light's vertices",
                           "vertex"));
    TRY(afsm_check_indices(context, &mesh->indices, mesh->triangle_count));
    TRY(afsm_check_index_values(context, &mesh->indices, mesh->triangle_count, mesh->vertex_count));
    if (!(afsm_mesh_area(mesh) > 0))
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the light's mesh has no area");
    return AFSM_OK;
}

static afsm_status check_values(afsm_context *context, afsm_light_desc *desc)
{
    size_t count = has_own_samples(desc->shape) ? desc->sample_count
                                                : (size_t)desc->colors_width * desc->colors_height;
    count = desc->shape == AFSM_LIGHT_MESH ? desc->mesh->vertex_count : count;
    if (desc->colors.data && count == 0)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the light's picture needs a colors_width and a colors_height");
    if (desc->colors.data)
        TRY(check_host_vectors(context, &desc->colors, count, "light's colors", "color"));
    for (size_t i = 0; i < count && desc->colors.data; i++) {
        dvec3 color = array_vector(&desc->colors, i);
        if (color.x < 0 || color.y < 0 || color.z < 0)
            return afsm_fail(context, AFSM_ERROR_ARGUMENT, "color %zu is negative", i);
    }
    double sum = 0;
    for (uint32_t j = 0; j < desc->sample_count && desc->weights; j++) {
        if (!(desc->weights[j] >= 0 && desc->weights[j] <= AFSM_MAX_COORDINATE))
            return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                             "weight %u is %g: it must be from 0 to %g", j, desc->weights[j],
                             AFSM_MAX_COORDINATE);
        sum += desc->weights[j];
    }
    if (desc->weights && sum == 0)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the weights are all zero");
    return AFSM_OK;
}

static afsm_status check_columns(afsm_context *context, const afsm_light_desc *desc)
{
    if (desc->column_count > AFSM_MAX_COLUMNS)
        return afsm_fail(context, AFSM_ERROR_LIMIT, "%u columns are past the limit of %u",
                         desc->column_count, AFSM_MAX_COLUMNS);
    if (!desc->columns != !desc->column_count)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the light needs both its columns and their column_count, or neither");
    for (size_t i = 0; desc->columns && i < (size_t)desc->sample_count * desc->column_count; i++)
        if (!(fabs(desc->columns[i]) <= AFSM_MAX_COORDINATE))
            return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                             "weight %zu of column %zu is %g: it must be finite, and within %g",
                             i / desc->column_count, i % desc->column_count, desc->columns[i],
                             AFSM_MAX_COORDINATE);
    return AFSM_OK;
}

static afsm_status check_spot(afsm_context *context, const afsm_light_desc *desc)
{
    if (!(desc->range >= 0))
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the light's range is %g: it must be positive, or 0 for no limit",
                         desc->range);
    if (!(desc->cone_angle >= 0 && desc->cone_angle <= 180))
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the light's cone_angle is %g: it must be from 0 to 180 degrees",
                         desc->cone_angle);
    TRY(check_field(context, desc->cone_direction, "cone_direction"));
    if (desc->cone_angle > 0 && dvec3_max_norm(dvec3_load(desc->cone_direction)) == 0)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the light's cone_direction is zero");
    if ((desc->range > 0 || desc->cone_angle > 0) &&
        (desc->shape == AFSM_LIGHT_SUN || desc->shape == AFSM_LIGHT_DIRECTIONS))
        return afsm_fail(
            context, AFSM_ERROR_ARGUMENT,
            "a light at infinity has no range or cone; a query's max_distance limits its shadows");
    return AFSM_OK;
}

/* Makes the volume that a light's range and cone leave lit. */
spot afsm_light_spot(const afsm_light_desc *desc, dvec3 centre)
{
    bool has_cone = desc->cone_angle > 0 && desc->cone_angle < 180;
    double range = desc->range > 0 ? desc->range : INFINITY;
    /* Compute the cosine as the sine of the complement, which is exactly 0 for 90 degrees. */
    return (spot){centre,
                  has_cone ? dvec3_normalize(dvec3_load(desc->cone_direction)) : (dvec3){0, 0, 1},
                  has_cone ? sin((90 - desc->cone_angle) * (M_PI / 180)) : -1,
                  has_cone ? sin(desc->cone_angle * (M_PI / 180)) : 0,
                  range,
                  has_cone || range < INFINITY};
}

afsm_status afsm_join_masks(afsm_context *context, uint32_t *query_mask, uint32_t light_mask)
{
    if (*query_mask && light_mask && !(*query_mask & light_mask))
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the query's caster mask %#x and the light's %#x share no bit",
                         *query_mask, light_mask);
    if (light_mask)
        *query_mask = *query_mask ? *query_mask & light_mask : light_mask;
    return AFSM_OK;
}

afsm_status afsm_check_light(afsm_context *context, afsm_light_desc *desc, afsm_mesh_desc *mesh)
{
    if ((unsigned)desc->shape > AFSM_LIGHT_GLOBE)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "unknown light shape %d", (int)desc->shape);
    if (desc->sample_count > AFSM_MAX_SAMPLES)
        return afsm_fail(context, AFSM_ERROR_LIMIT, "%u light samples are past the limit of %u",
                         desc->sample_count, AFSM_MAX_SAMPLES);
    TRY(check_field(context, desc->position, "position"));
    TRY(check_field(context, desc->direction, "direction"));
    for (int i = 0; i < 3; i++)
        TRY(check_field(context, desc->axes[i], "half-axis"));
    if (!(desc->radius >= 0 && desc->radius <= AFSM_MAX_COORDINATE))
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the light's radius is %g: it must be from 0 to %g", desc->radius,
                         AFSM_MAX_COORDINATE);
    if (!(desc->angular_diameter >= 0 && desc->angular_diameter <= AFSM_MAX_SUN_DEGREES))
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the sun's angular diameter is %g: it must be from 0 to %d degrees",
                         desc->angular_diameter, AFSM_MAX_SUN_DEGREES);
    if (desc->shape == AFSM_LIGHT_SUN && dvec3_max_norm(dvec3_load(desc->direction)) == 0)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the sun's direction is zero");
    TRY(check_spot(context, desc));
    if (has_own_samples(desc->shape))
        TRY(check_samples(context, desc));
    if (desc->shape == AFSM_LIGHT_MESH)
        TRY(check_mesh(context, desc, mesh));
    if (desc->shape == AFSM_LIGHT_POINT)
        desc->sample_count = 1;
    if (desc->sample_count == 0)
        desc->sample_count = DEFAULT_SAMPLES;
    TRY(check_columns(context, desc));
    return check_values(context, desc);
}
