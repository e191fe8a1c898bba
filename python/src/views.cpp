/* What is built for a camera and then read: shadow volumes, and item buffers. */
#include "scene.hpp"

#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/tuple.h>

namespace afsm_python
{
namespace
{

using Volume = Owned<afsm_volume, afsm_volume_destroy>;
using Items = Owned<afsm_items, afsm_items_destroy>;

void build_volume(Volume &volume, Scene &s, const Camera &camera, double reach,
                  std::array<double, 3> light, bool is_at_infinity,
                  std::array<uint32_t, 3> resolution, uint32_t caster_mask,
                  std::array<double, 3> cone_direction, double cone_angle, double range)
{
    afsm_volume_desc desc = afsm_volume_desc_default();
    memcpy(desc.cone_direction, &cone_direction, sizeof cone_direction);
    desc.cone_inner_angle = desc.cone_angle = cone_angle;
    desc.range = range;
    desc.camera = camera_of(camera);
    desc.reach = reach;
    memcpy(desc.light, &light, sizeof light);
    desc.is_light_at_infinity = is_at_infinity;
    desc.caster_mask = caster_mask;
    memcpy(desc.resolution, &resolution, sizeof resolution);
    s.run([&] {
        s.context->check(volume.handle ? AFSM_OK
                                       : afsm_volume_create(s.context->handle, &volume.handle));
        return afsm_volume_build(volume.handle, s.handle, &desc);
    });
}

void query_volume(const Volume &volume, Scene &s, const Array &points, const Array *visibility,
                  const Array *scattering, double density, double anisotropy, double light_radius,
                  Stream stream)
{
    afsm_volume_query_desc desc = {sizeof desc,
                                   points.required_rows(1).count,
                                   triples_of(&points),
                                   output_of(visibility, 0),
                                   output_of(scattering, 0),
                                   density,
                                   anisotropy,
                                   light_radius};
    s.run(stream, {&points, visibility, scattering},
          [&] { return afsm_volume_query(volume.handle, &desc); });
}

/* Of the caller's IDs, or else of the view from a light or a camera. Returns the numbers of IDs and
 * of levels. */
std::tuple<uint32_t, uint32_t> build_items(Items &items, Scene &s, uint32_t width, uint32_t height,
                                           uint32_t tiles, const Array *weights, Stream stream,
                                           const Camera &camera, int projection, const Light *light,
                                           const Array *ids, size_t id_count)
{
    afsm_items_desc desc = {sizeof desc,
                            width,
                            height,
                            tiles,
                            afsm_projection(projection),
                            ids ? nullptr : s.handle,
                            camera_of(camera),
                            input_of(ids, 1),
                            id_count,
                            input_of(weights, 1)};
    afsm_items_layout layout = afsm_items_layout_default();
    s.run(stream, {ids, weights}, [&] {
        s.context->check(afsm_items_create(s.context->handle, &items.handle));
        s.context->check(light ? afsm_items_aim_from_light(&desc, s.light(*light)) : AFSM_OK);
        s.context->check(afsm_items_build(items.handle, &desc));
        return afsm_items_describe(items.handle, 0, &layout);
    });
    return {layout.id_count, layout.level_count};
}

void read_counts(const Items &items, Scene &s, uint32_t level, const Array &counts, Stream stream)
{
    afsm_output output = output_of(&counts, counts.tensor.ndim() - 1);
    s.run(stream, {&counts}, [&] {
        return counts.tensor.size() ? afsm_items_read_counts(items.handle, level, &output)
                                    : AFSM_OK;
    });
}

void read_ids(const Items &items, Scene &s, const Array &ids, Stream stream)
{
    afsm_output output = output_of(&ids, 1);
    s.run(stream, {&ids}, [&] { return afsm_items_read_ids(items.handle, &output); });
}

void count_regions(const Items &items, Scene &s, const Array &regions, const Array &counts,
                   Stream stream)
{
    afsm_input input = input_of(&regions, 1);
    afsm_output output = output_of(&counts, 0);
    size_t count = regions.required_rows(1).count;
    s.run(stream, {&regions, &counts},
          [&] { return afsm_items_count_regions(items.handle, &input, count, &output); });
}

} // namespace

void bind_views(nb::module_ &module)
{
    using namespace nb::literals;
    nb::class_<Volume>(module, "Volume")
        .def(nb::init<const Scene &>())
        .def("build", build_volume)
        .def("query", query_volume, "scene"_a, "points"_a, "visibility"_a.none(),
             "scattering"_a.none(), "density"_a, "anisotropy"_a, "light_radius"_a,
             "stream"_a.none());
    nb::class_<Items>(module, "Items")
        .def(nb::init<const Scene &>())
        .def("build", build_items, "scene"_a, "width"_a, "height"_a, "tiles"_a, "weights"_a.none(),
             "stream"_a.none(), "camera"_a = Camera{}, "projection"_a = 0, "light"_a = nb::none(),
             "ids"_a = nb::none(), "id_count"_a = 0)
        .def("read_counts", read_counts, "scene"_a, "level"_a, "counts"_a, "stream"_a.none())
        .def("read_ids", read_ids, "scene"_a, "ids"_a, "stream"_a.none())
        .def("count_regions", count_regions, "scene"_a, "regions"_a, "counts"_a, "stream"_a.none());
}

} // namespace afsm_python
