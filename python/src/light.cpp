#include "light.hpp"

#include <nanobind/stl/array.h>

#include <algorithm>

namespace afsm_python
{

/* A light that only moved takes over the C light of its pattern, whose plane table then stays. */
afsm_light *LightCache::find(const Context &context, const Light &light)
{
    const std::array<uint64_t, 3> pattern = {uint64_t(light.desc.shape), light.desc.sample_count,
                                             light.desc.seed};
    auto *entry = std::find_if(entries.begin(), entries.end() - 1,
                               [&](const Entry &e) { return e.serial == light.serial; });
    if (entry->serial != light.serial) {
        entry = std::find_if(entries.begin(), entries.end() - 1,
                             [&](const Entry &e) { return e.pattern == pattern; });
        context.check(entry->handle
                          ? afsm_light_update(entry->handle, &light.desc)
                          : afsm_light_create(context.handle, &light.desc, &entry->handle));
        entry->serial = light.serial;
        entry->pattern = pattern;
    }
    std::rotate(entries.begin(), entry, entry + 1);
    return entries[0].handle;
}

std::vector<afsm_light *> LightCache::find_all(const Context &context,
                                               const std::vector<const Light *> &lights)
{
    listed.resize(std::max(listed.size(), lights.size()));
    std::vector<afsm_light *> handles;
    for (const Light *light : lights) {
        Entry &entry = listed[handles.size()];
        if (entry.serial != light->serial)
            context.check(entry.handle
                              ? afsm_light_update(entry.handle, &light->desc)
                              : afsm_light_create(context.handle, &light->desc, &entry.handle));
        entry.serial = light->serial;
        handles.push_back(entry.handle);
    }
    return handles;
}

namespace
{

using Vector = std::array<double, 3>;

void make_light(Light *place, uint64_t serial, int shape, uint32_t sample_count, uint64_t seed,
                Vector position, double radius, std::array<Vector, 3> axes, Vector direction,
                double angular_diameter, const Array *samples, const Array *vertices,
                const Array *faces, const Array *colors, const Array *weights, double range,
                Vector cone_direction, double cone_angle, uint32_t caster_mask,
                const Array *columns, bool is_two_sided)
{
    Light &light = *new (place) Light;
    afsm_light_desc &desc = light.desc;
    light.serial = serial;
    for (const Array *array : {samples, vertices, faces, colors, weights, columns})
        if (array)
            light.arrays.push_back(*array);
    desc.shape = afsm_light_shape(shape);
    desc.sample_count = sample_count;
    desc.seed = seed;
    desc.radius = radius;
    desc.angular_diameter = angular_diameter;
    memcpy(desc.position, &position, sizeof position);
    memcpy(desc.axes, &axes, sizeof axes);
    memcpy(desc.direction, &direction, sizeof direction);
    desc.range = range;
    memcpy(desc.cone_direction, &cone_direction, sizeof cone_direction);
    desc.cone_angle = cone_angle;
    desc.caster_mask = caster_mask;
    desc.samples = triples_of(samples);
    light.mesh = vertices ? mesh_of(*vertices, faces) : light.mesh;
    desc.mesh = vertices ? &light.mesh : nullptr;
    desc.colors = triples_of(colors);
    if (colors && colors->tensor.ndim() == 3) {
        desc.colors_height = uint32_t(colors->tensor.shape(0));
        desc.colors_width = uint32_t(colors->tensor.shape(1));
    }
    desc.weights = static_cast<const double *>(input_of(weights, 1).data);
    desc.columns = static_cast<const double *>(input_of(columns, 2).data);
    desc.column_count = columns ? uint32_t(columns->tensor.shape(1)) : 0;
    desc.is_two_sided = is_two_sided;
}

} // namespace

void bind_light(nb::module_ &module)
{
    using namespace nb::literals;
    nb::class_<Light>(module, "Light")
        .def("__init__", make_light, "serial"_a, "shape"_a, "sample_count"_a, "seed"_a,
             "position"_a = Vector{}, "radius"_a = 0.0, "axes"_a = std::array<Vector, 3>{},
             "direction"_a = Vector{}, "angular_diameter"_a = 0.0, "samples"_a = nb::none(),
             "vertices"_a = nb::none(), "faces"_a = nb::none(), "colors"_a = nb::none(),
             "weights"_a = nb::none(), "range"_a = 0.0, "cone_direction"_a = Vector{},
             "cone_angle"_a = 0.0, "caster_mask"_a = 0, "columns"_a = nb::none(),
             "is_two_sided"_a = false);
}

} // namespace afsm_python
