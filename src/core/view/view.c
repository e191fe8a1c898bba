/* Checks a view query, and hands it to the back end. */
#include "core/view/view.h"
#include "core/context/backend.h"
#include "core/context/checks.h"
#include "core/scene/scene.h"

#define ALL_VIEW_FLAGS \
    (AFSM_VIEW_ZERO_TO_ONE | AFSM_VIEW_REVERSED | AFSM_VIEW_TOP_DOWN | AFSM_VIEW_COLUMN_MAJOR)

/* Checks an image that is a CUDA surface. The back end checks the array behind it. */
static afsm_status check_surface(afsm_context *context, const void *data, afsm_memory *memory,
                                 const char *name)
{
    if (context->device.kind == AFSM_DEVICE_CPU)
        return afsm_fail(context, AFSM_ERROR_UNSUPPORTED,
                         "the %s are in a CUDA surface, but the context runs on the CPU", name);
    if (data)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the %s have both data and a surface", name);
    *memory = AFSM_MEMORY_DEVICE;
    return AFSM_OK;
}

/* Checks the stride between items of `bytes` bytes each, and fills in its default. */
static afsm_status check_stride(afsm_context *context, const void *data, afsm_memory memory,
                                size_t *stride, size_t bytes, size_t alignment, const char *name)
{
    afsm_output rows = {(void *)data, *stride, memory, 0};
    TRY(afsm_check_output(context, &rows, bytes, alignment, name));
    if (rows.stride > PTRDIFF_MAX / AFSM_MAX_VIEW_SIDE / 4)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the %s, %zu bytes apart, cannot be in memory", name, rows.stride);
    *stride = rows.stride;
    return AFSM_OK;
}

static afsm_status check_image(afsm_context *context, afsm_image *image, uint32_t width,
                               uint32_t channels, const char *name)
{
    if (image->surface)
        return check_surface(context, image->data, &image->memory, name);
    if (!image->data)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the view has no %s", name);
    size_t bytes = format_bytes(image->format);
    TRY(check_stride(context, image->data, image->memory, &image->pixel_stride, channels * bytes,
                     bytes, name));
    return check_stride(context, image->data, image->memory, &image->row_stride,
                        width * image->pixel_stride, bytes, name);
}

static afsm_status check_inputs(afsm_context *context, afsm_view_desc *desc)
{
    afsm_pixel_format format = desc->depth.format;
    if (format != AFSM_PIXEL_FLOAT32 && format != AFSM_PIXEL_UNORM16 &&
        format != AFSM_PIXEL_UNORM24_LOW && format != AFSM_PIXEL_UNORM24_HIGH)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the depths must be FLOAT32, UNORM16, UNORM24_LOW or UNORM24_HIGH");
    if (desc->depth_bits &&
        (format != AFSM_PIXEL_FLOAT32 || (desc->depth_bits != 16 && desc->depth_bits != 24)))
        return afsm_fail(
            context, AFSM_ERROR_ARGUMENT,
            "depth_bits is %u: it may be 16 or 24 for FLOAT32 depths, and is otherwise 0",
            desc->depth_bits);
    TRY(check_image(context, &desc->depth, desc->width, 1, "depths"));
    if (!desc->normals.data && !desc->normals.surface)
        return AFSM_OK;
    if (desc->normals.format != AFSM_PIXEL_FLOAT32 && desc->normals.format != AFSM_PIXEL_FLOAT16)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the normals must be FLOAT32 or FLOAT16");
    return check_image(context, &desc->normals, desc->width, 3, "normals");
}

static afsm_status check_layers(afsm_context *context, afsm_layers *layers, uint32_t width,
                                uint32_t height)
{
    if (layers->format != AFSM_PIXEL_FLOAT32 && layers->format != AFSM_PIXEL_UNORM16 &&
        layers->format != AFSM_PIXEL_UNORM8)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the fractions must be FLOAT32, UNORM16 or UNORM8");
    if (layers->channels == 3 || layers->channels > 4)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the fractions have %u channels, and may have 1, 2 or 4",
                         layers->channels);
    if (layers->reserved)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the fractions set a reserved field");
    if (layers->surface)
        return check_surface(context, layers->data, &layers->memory, "fractions");
    if (!layers->data)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the view has lights, but no place for their fractions");
    size_t bytes = format_bytes(layers->format);
    TRY(check_stride(context, layers->data, layers->memory, &layers->row_stride,
                     bytes * layers->channels * width, bytes, "fractions"));
    return check_stride(context, layers->data, layers->memory, &layers->layer_stride,
                        layers->row_stride * height, bytes, "fractions' layers");
}

static afsm_status check_lights(afsm_context *context, const afsm_view_desc *desc)
{
    if (desc->light_count == 0 && !desc->points.data && !desc->point_normals.data)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the view has no lights, and asks for no points");
    for (size_t i = 0; i < desc->light_count; i++) {
        if (!desc->lights || !desc->lights[i])
            return afsm_fail(context, AFSM_ERROR_ARGUMENT, "light %zu is NULL", i);
        if (desc->lights[i]->context != context)
            return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                             "the scene and light %zu belong to different contexts", i);
    }
    return AFSM_OK;
}

static afsm_status check_view(afsm_context *context, afsm_view_desc *desc)
{
    if (desc->width > AFSM_MAX_VIEW_SIDE || desc->height > AFSM_MAX_VIEW_SIDE)
        return afsm_fail(context, AFSM_ERROR_LIMIT,
                         "a view of %u x %u is past the limit of %u a side", desc->width,
                         desc->height, AFSM_MAX_VIEW_SIDE);
    if (desc->flags & ~(uint32_t)ALL_VIEW_FLAGS)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the view has unknown flags: %#x",
                         desc->flags);
    TRY(afsm_check_max_distance(context, &desc->max_distance));
    TRY(check_inputs(context, desc));
    TRY(check_lights(context, desc));
    desc->fractions.channels = desc->fractions.channels ? desc->fractions.channels : 1;
    if (desc->light_count > 0)
        TRY(check_layers(context, &desc->fractions, desc->width, desc->height));
    TRY(afsm_check_output(context, &desc->points, sizeof(dvec3), sizeof(double), "points"));
    return afsm_check_output(context, &desc->point_normals, sizeof(fvec3), sizeof(float),
                             "points' normals");
}

afsm_status afsm_query_view(afsm_scene *scene, const afsm_view_desc *desc)
{
    if (!scene)
        return AFSM_ERROR_ARGUMENT;
    afsm_context *context = scene->context;
    view_job job;
    TRY(afsm_take_descriptor(context, &job.desc, sizeof job.desc, desc, "afsm_view_desc"));
    if (job.desc.width == 0 || job.desc.height == 0)
        return AFSM_OK;
    TRY(check_view(context, &job.desc));
    TRY(afsm_fit_view(context, &job));
    TRY(afsm_commit_for(scene, NULL));
    TRY(context->backend->query_view(scene, &job));
    for (size_t i = 0; i < job.desc.light_count; i++)
        context->stats.points +=
            (uint64_t)job.desc.width * job.desc.height * job.desc.lights[i]->current.pass_count;
    return AFSM_OK;
}

afsm_query_desc afsm_view_query(const view_job *job, const afsm_light *light,
                                const view_sample *samples, size_t count, float *fractions,
                                afsm_memory memory)
{
    afsm_query_desc query = afsm_query_desc_default();
    query.point_count = count;
    query.points = (afsm_array){&samples->point, sizeof *samples, AFSM_FORMAT_FLOAT64, memory};
    query.normals = (afsm_array){&samples->normal, sizeof *samples, AFSM_FORMAT_FLOAT32, memory};
    query.fractions.data = fractions;
    query.fractions.stride = sizeof *fractions;
    query.fractions.memory = memory;
    query.max_distance = job->desc.max_distance;
    query.caster_mask = light ? light->current.caster_mask : 0;
    return query;
}

afsm_status afsm_fail_at_pixel(afsm_context *context, pixel_kind kind, size_t x, size_t y)
{
    return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                     kind == PIXEL_BAD_DEPTH
                         ? "the depth of pixel (%zu, %zu) is not from 0 to 1: give the depth "
                           "buffer, not distances"
                         : "the normal of pixel (%zu, %zu) is not finite, or is too large",
                     x, y);
}
