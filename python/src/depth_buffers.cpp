/* The view query. */
#include "afsm/afsm_view.h"
#include "scene.hpp"

#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/vector.h>

namespace afsm_python
{
namespace
{

using Matrix = std::array<double, 16>;

/* In bytes. An axis of one item may give any stride, and is taken as packed. */
size_t stride_of(const Array &array, size_t axis)
{
    if (array.tensor.shape(axis) <= 1)
        return 0;
    if (array.tensor.stride(axis) <= 0)
        throw nb::value_error("an image has strides that afsm cannot follow: make it contiguous");
    return size_t(array.tensor.stride(axis)) * array.tensor.itemsize();
}

void check_last_axis(const Array &array)
{
    if (stride_of(array, array.tensor.ndim() - 1) > array.tensor.itemsize())
        throw nb::value_error("an image's last axis must be contiguous");
}

afsm_image image_of(const Array &array, int format)
{
    return {array.tensor.data(),       stride_of(array, 0), stride_of(array, 1), 0,
            afsm_pixel_format(format), array.memory()};
}

/* The Python layer has checked the arrays' shapes and types. */
void query_view(Scene &s, const Array &depth, int depth_format, uint32_t depth_bits,
                const Matrix &view, const Matrix &projection, uint32_t flags, const Array *normals,
                int normal_format, const std::vector<const Light *> &lights, const Array *fractions,
                int fraction_format, const Array *points, const Array *point_normals,
                double max_distance, Stream stream)
{
    afsm_view_desc desc = afsm_view_desc_default();
    desc.height = uint32_t(std::min<size_t>(depth.tensor.shape(0), UINT32_MAX));
    desc.width = uint32_t(std::min<size_t>(depth.tensor.shape(1), UINT32_MAX));
    memcpy(desc.view, view.data(), sizeof desc.view);
    memcpy(desc.projection, projection.data(), sizeof desc.projection);
    desc.flags = flags;
    desc.depth = image_of(depth, depth_format);
    desc.depth_bits = depth_bits;
    if (normals) {
        check_last_axis(*normals);
        desc.normals = image_of(*normals, normal_format);
    }
    if (fractions) {
        check_last_axis(*fractions);
        desc.fractions = {const_cast<void *>(fractions->tensor.data()),
                          stride_of(*fractions, 1),
                          stride_of(*fractions, 0),
                          0,
                          afsm_pixel_format(fraction_format),
                          fractions->memory(),
                          1,
                          0};
    }
    desc.points = output_of(points, 1);
    desc.point_normals = output_of(point_normals, 1);
    desc.max_distance = max_distance;
    s.run(stream, {&depth, normals, fractions, points, point_normals}, [&] {
        const std::vector<afsm_light *> handles = s.lights.find_all(*s.context, lights);
        desc.lights = handles.data();
        desc.light_count = handles.size();
        return afsm_query_view(s.handle, &desc);
    });
}

} // namespace

void bind_depth_buffers(nb::class_<Scene> &scene)
{
    using namespace nb::literals;
    scene.def("query_view", query_view, "depth"_a, "depth_format"_a, "depth_bits"_a, "view"_a,
              "projection"_a, "flags"_a, "normals"_a.none(), "normal_format"_a, "lights"_a,
              "fractions"_a.none(), "fraction_format"_a, "points"_a.none(),
              "point_normals"_a.none(), "max_distance"_a, "stream"_a.none());
}

} // namespace afsm_python
