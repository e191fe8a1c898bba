/* Makes a view's images accessible to kernels, whether they are in host memory, in device memory or
 * in CUDA arrays. */
#include "view/view.cuh"

namespace afsm_gpu
{
namespace
{

struct ArrayShape {
    cudaChannelFormatDesc format;
    cudaExtent extent;
    unsigned flags;

    size_t texel_bytes() const
    {
        return size_t(format.x + format.y + format.z + format.w) / 8;
    }
};

afsm_status describe_surface(afsm_context *context, uint64_t surface, const depth_view &view,
                             const char *name, ArrayShape &shape)
{
    cudaResourceDesc resource = {};
    if (cudaGetSurfaceObjectResourceDesc(&resource, surface) != cudaSuccess) {
        (void)cudaGetLastError();
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the %s' surface is no cudaSurfaceObject_t",
                         name);
    }
    TRY(check(
        context,
        cudaArrayGetInfo(&shape.format, &shape.extent, &shape.flags, resource.res.array.array),
        "cudaArrayGetInfo"));
    if (shape.extent.width < view.width || shape.extent.height < view.height)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the %s' array is %zu x %zu, and the view %u x %u", name,
                         shape.extent.width, shape.extent.height, view.width, view.height);
    if (shape.extent.depth > 0 &&
        (shape.flags & (cudaArrayLayered | cudaArrayCubemap)) != cudaArrayLayered)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the %s' array is a volume or a cube map",
                         name);
    return AFSM_OK;
}

afsm_status place_image(Device &device, const depth_view &view, afsm_image &image, size_t channels,
                        BatchBuffer staged, const char *name)
{
    size_t value_bytes = format_bytes(image.format);
    if (image.surface) {
        ArrayShape shape = {};
        TRY(describe_surface(device.context, image.surface, view, name, shape));
        if (shape.extent.depth > 0 || size_t(shape.format.x) != 8 * value_bytes ||
            shape.texel_bytes() < channels * value_bytes)
            return afsm_fail(
                device.context, AFSM_ERROR_ARGUMENT,
                "the %s need an array without layers, of at least %zu channels of %zu bits", name,
                channels, 8 * value_bytes);
        image.pixel_stride = shape.texel_bytes();
    }
    if (!is_on_host(image))
        return AFSM_OK;
    size_t pitch = view.width * image.pixel_stride;
    /* The caller's last pixel in a row need not have its padding, so do not read that. */
    size_t row = pitch - image.pixel_stride + channels * value_bytes;
    TRY(reserve(device, device.batch[staged], pitch * view.height));
    TRY(copy_strided(device, device.batch[staged].data, pitch, image.data, image.row_stride, row,
                     view.height, cudaMemcpyHostToDevice));
    image = {device.batch[staged].data, pitch, image.pixel_stride, 0, image.format,
             AFSM_MEMORY_DEVICE};
    return AFSM_OK;
}

/* For a surface, this reuses layer_stride as a flag: 1 if its array is layered, and 0 if not. */
afsm_status place_layers(Device &device, const depth_view &view, afsm_layers &layers, size_t count)
{
    size_t value_bytes = format_bytes(layers.format);
    if (layers.surface) {
        ArrayShape shape = {};
        TRY(describe_surface(device.context, layers.surface, view, "fractions", shape));
        if (size_t(shape.format.x) != 8 * value_bytes ||
            shape.texel_bytes() != layers.channels * value_bytes ||
            (shape.format.f == cudaChannelFormatKindFloat) !=
                (layers.format == AFSM_PIXEL_FLOAT32) ||
            (shape.extent.depth ? shape.extent.depth : 1) < count)
            return afsm_fail(
                device.context, AFSM_ERROR_ARGUMENT,
                "the fractions need an array of %zu layers, with %u %s channels of %zu bits", count,
                layers.channels, layers.format == AFSM_PIXEL_FLOAT32 ? "float" : "unsigned",
                8 * value_bytes);
        layers.layer_stride = shape.extent.depth > 0;
    }
    if (!is_on_host(layers))
        return AFSM_OK;
    layers.row_stride = value_bytes * layers.channels * view.width;
    layers.layer_stride = layers.row_stride * view.height;
    TRY(reserve(device, device.batch[STAGED_LAYERS], layers.layer_stride * count));
    layers.data = device.batch[STAGED_LAYERS].data;
    layers.memory = AFSM_MEMORY_DEVICE;
    return AFSM_OK;
}

} // namespace

afsm_status place_images(Device &device, depth_view &view, afsm_layers &layers, size_t lights)
{
    TRY(place_image(device, view, view.depth, 1, STAGED_DEPTHS, "depths"));
    TRY(place_image(device, view, view.normals, 3, STAGED_PIXEL_NORMALS, "normals"));
    return lights ? place_layers(device, view, layers, layer_count(&layers, lights)) : AFSM_OK;
}

afsm_status return_layers(Device &device, const afsm_view_desc &desc, const afsm_layers &staged)
{
    const afsm_layers &to = desc.fractions;
    for (size_t i = 0; i < layer_count(&to, desc.light_count) && is_on_host(to); i++)
        TRY(copy_strided(device, static_cast<char *>(to.data) + i * to.layer_stride, to.row_stride,
                         static_cast<char *>(staged.data) + i * staged.layer_stride,
                         staged.row_stride, staged.row_stride, desc.height,
                         cudaMemcpyDeviceToHost));
    return AFSM_OK;
}

} // namespace afsm_gpu
