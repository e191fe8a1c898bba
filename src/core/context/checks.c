/* Validation of the descriptors and arrays that callers pass in. */
#include "core/context/checks.h"
#include "base/rows.h"

/* No descriptor will ever be this large, so a larger struct_size must be uninitialized. */
#define MAX_DESCRIPTOR_BYTES 4096

static afsm_status read_size(const void *descriptor, const char *name, size_t *size,
                             afsm_message *why)
{
    *size = 0;
    if (!descriptor)
        return afsm_explain(why, AFSM_ERROR_ARGUMENT, "the %s is NULL", name);
    memcpy(size, descriptor, sizeof *size);
    if (*size <= sizeof *size || *size > MAX_DESCRIPTOR_BYTES || *size % sizeof *size)
        return afsm_explain(why, AFSM_ERROR_ARGUMENT,
                            "the %s has a struct_size of %zu: start from %s_default()", name, *size,
                            name);
    return AFSM_OK;
}

afsm_status afsm_read_descriptor(void *ours, size_t size, const void *theirs, const char *name,
                                 afsm_message *why)
{
    size_t their_size = 0;
    memset(ours, 0, size);
    TRY(read_size(theirs, name, &their_size, why));
    for (size_t i = size; i < their_size; i++)
        if (((const unsigned char *)theirs)[i])
            return afsm_explain(why, AFSM_ERROR_UNSUPPORTED,
                                "the %s sets a field that is newer than afsm %s", name,
                                afsm_version());
    memcpy(ours, theirs, min_size(size, their_size));
    return AFSM_OK;
}

afsm_status afsm_take_descriptor(afsm_context *context, void *ours, size_t size, const void *theirs,
                                 const char *name)
{
    afsm_message why;
    afsm_status status = afsm_read_descriptor(ours, size, theirs, name, &why);
    return status == AFSM_OK ? status : afsm_fail(context, status, "%s", why.text);
}

afsm_status afsm_write_descriptor(void *theirs, const void *ours, size_t size, const char *name,
                                  afsm_message *why)
{
    size_t their_size = 0;
    TRY(read_size(theirs, name, &their_size, why));
    memcpy(theirs, ours, min_size(size, their_size));
    memcpy(theirs, &their_size, sizeof their_size);
    return AFSM_OK;
}

static afsm_status check_layout(afsm_context *context, const void *data, size_t *stride,
                                afsm_memory memory, size_t row_bytes, size_t alignment,
                                const char *name)
{
    if (memory != AFSM_MEMORY_HOST && memory != AFSM_MEMORY_DEVICE)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the %s have an unknown memory kind, %d",
                         name, (int)memory);
    if (memory == AFSM_MEMORY_DEVICE && context->device.kind == AFSM_DEVICE_CPU)
        return afsm_fail(context, AFSM_ERROR_UNSUPPORTED,
                         "the %s are in device memory, but the context runs on the CPU", name);
    if (*stride == 0)
        *stride = row_bytes;
    if (*stride < row_bytes)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the %s have a stride of %zu bytes, but a row takes %zu", name, *stride,
                         row_bytes);
    if ((uintptr_t)data % alignment || *stride % alignment)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the address and stride of the %s must be multiples of %zu bytes", name,
                         alignment);
    return AFSM_OK;
}

static afsm_status check_triples(afsm_context *context, afsm_array *array, size_t count,
                                 size_t item_bytes, const char *name)
{
    TRY(check_layout(context, array->data, &array->stride, array->memory, 3 * item_bytes,
                     item_bytes, name));
    if (count > PTRDIFF_MAX / array->stride)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "%zu %s, %zu bytes apart, cannot be in memory", count, name,
                         array->stride);
    return AFSM_OK;
}

afsm_status afsm_check_vectors(afsm_context *context, afsm_array *array, size_t count,
                               const char *name)
{
    if (count > 0 && !array->data)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "there are %zu %s, but their data is NULL",
                         count, name);
    if (array->format == AFSM_FORMAT_DEFAULT)
        array->format = AFSM_FORMAT_FLOAT32;
    if (array->format != AFSM_FORMAT_FLOAT32 && array->format != AFSM_FORMAT_FLOAT64)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the %s must be FLOAT32 or FLOAT64", name);
    return check_triples(context, array, count, array->format == AFSM_FORMAT_FLOAT64 ? 8 : 4, name);
}

afsm_status afsm_check_indices(afsm_context *context, afsm_array *array, size_t count)
{
    if (array->format == AFSM_FORMAT_DEFAULT)
        array->format = AFSM_FORMAT_UINT32;
    if (array->format != AFSM_FORMAT_UINT16 && array->format != AFSM_FORMAT_UINT32)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the indices must be UINT16 or UINT32");
    return check_triples(context, array, count, array->format == AFSM_FORMAT_UINT16 ? 2 : 4,
                         "indices");
}

afsm_status afsm_check_input(afsm_context *context, afsm_input *input, size_t row_bytes,
                             const char *name)
{
    if (input->data && input->reserved)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the %s set a reserved field", name);
    return input->data ? check_layout(context, input->data, &input->stride, input->memory,
                                      row_bytes, 4, name)
                       : AFSM_OK;
}

afsm_status afsm_check_output(afsm_context *context, afsm_output *output, size_t row_bytes,
                              size_t alignment, const char *name)
{
    if (!output->data)
        return AFSM_OK;
    if (output->reserved)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the %s set a reserved field", name);
    return check_layout(context, output->data, &output->stride, output->memory, row_bytes,
                        alignment, name);
}

afsm_status afsm_check_values(afsm_context *context, const afsm_array *array, size_t count,
                              const char *noun)
{
    for (size_t i = 0; i < count; i++) {
        dvec3 v = array_vector(array, i);
        if (is_usable_vector(v))
            continue;
        if (isfinite(v.x) && isfinite(v.y) && isfinite(v.z))
            return afsm_fail(context, AFSM_ERROR_LIMIT,
                             "%s %zu is (%g, %g, %g), past the limit of %g", noun, i, v.x, v.y, v.z,
                             AFSM_MAX_COORDINATE);
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "%s %zu is not finite: (%g, %g, %g)", noun,
                         i, v.x, v.y, v.z);
    }
    return AFSM_OK;
}

afsm_status afsm_check_index_values(afsm_context *context, const afsm_array *indices,
                                    size_t triangle_count, size_t vertex_count)
{
    for (size_t triangle = 0; triangle < triangle_count; triangle++) {
        for (uint32_t corner = 0; corner < 3; corner++) {
            uint32_t index = array_index(indices, triangle, corner);
            if (index >= vertex_count)
                return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                                 "triangle %zu uses vertex %u, but the mesh has %zu vertices",
                                 triangle, index, vertex_count);
        }
    }
    return AFSM_OK;
}

afsm_status afsm_check_offset(afsm_context *context, double offset, const afsm_array *normals)
{
    if (!(fabs(offset) <= AFSM_MAX_COORDINATE))
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the offset is %g: it must be finite, and within %g", offset,
                         AFSM_MAX_COORDINATE);
    if (offset != 0 && !normals->data)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "an offset needs the points' normals");
    return AFSM_OK;
}

afsm_status afsm_check_max_distance(afsm_context *context, double *max_distance)
{
    if (!(*max_distance >= 0))
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the max_distance is %g: it must be positive, or 0 for no limit",
                         *max_distance);
    *max_distance = isinf(*max_distance) ? 0 : *max_distance;
    return AFSM_OK;
}

afsm_status afsm_check_camera(afsm_context *context, const afsm_camera *camera)
{
    const dvec3 axes[3] = {dvec3_load(camera->forward), dvec3_load(camera->right),
                           dvec3_load(camera->up)};
    bool is_usable = is_usable_vector(dvec3_load(camera->eye));
    for (int i = 0; i < 3; i++)
        is_usable =
            is_usable && is_usable_vector(axes[i]) && dvec3_max_norm(axes[i]) > 1e-30 &&
            fabs(dvec3_dot(dvec3_normalize(axes[i]), dvec3_normalize(axes[(i + 1) % 3]))) < 1e-4;
    return is_usable
               ? AFSM_OK
               : afsm_fail(
                     context, AFSM_ERROR_ARGUMENT,
                     "the camera must be finite, with three perpendicular axes that are not zero");
}
