/* Meshes, instances and cut-outs. */
#include "scene.hpp"

#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>

namespace afsm_python
{
namespace
{

uint64_t add_mesh(Scene &s, const Array &vertices, const Array *faces, Stream stream)
{
    afsm_mesh_desc desc = mesh_of(vertices, faces);
    uint64_t number = 0;
    s.run(stream, {&vertices, faces}, [&] {
        afsm_mesh *made = nullptr;
        s.context->check(afsm_mesh_create(s.handle, &desc, &made));
        s.meshes[number = s.mesh_count++] = made;
        return AFSM_OK;
    });
    return number;
}

void remove_mesh(Scene &s, uint64_t number)
{
    s.run([&] {
        afsm_mesh_destroy(s.mesh(number));
        s.meshes.erase(number);
        for (uint64_t each : s.instances_of[number])
            s.instances.erase(each);
        s.instances_of.erase(number);
        return AFSM_OK;
    });
}

void set_vertices(Scene &s, uint64_t mesh, const Array &vertices, Stream stream)
{
    afsm_array array = triples_of(&vertices);
    s.run(stream, {&vertices}, [&] { return afsm_mesh_set_vertices(s.mesh(mesh), &array); });
}

/* `alpha` is a packed picture. */
void set_cutout(Scene &s, uint64_t mesh, const Array &uvs, const Array &alpha,
                std::array<int, 2> wraps, uint32_t threshold)
{
    afsm_cutout_desc desc = afsm_cutout_desc_default();
    afsm_input rows = input_of(&uvs, 1);
    desc.uvs = static_cast<const float *>(rows.data);
    desc.uv_stride = rows.stride;
    desc.alpha = static_cast<const uint8_t *>(alpha.tensor.data());
    desc.height = uint32_t(std::min<size_t>(alpha.tensor.shape(0), UINT32_MAX));
    desc.width = uint32_t(std::min<size_t>(alpha.tensor.shape(1), UINT32_MAX));
    desc.wraps[0] = afsm_wrap(wraps[0]);
    desc.wraps[1] = afsm_wrap(wraps[1]);
    desc.threshold = threshold;
    s.run([&] { return afsm_mesh_set_cutout(s.mesh(mesh), &desc); });
}

/* `texels` are a packed picture, or null with `uvs`. */
void set_transmittance(Scene &s, uint64_t mesh, std::array<double, 3> factor, const Array *uvs,
                       const Array *texels, std::array<int, 2> wraps)
{
    afsm_transmittance_desc desc = afsm_transmittance_desc_default();
    memcpy(desc.factor, &factor, sizeof desc.factor);
    afsm_input rows = input_of(uvs, 1);
    desc.uvs = static_cast<const float *>(rows.data);
    desc.uv_stride = rows.stride;
    if (texels) {
        desc.texels = static_cast<const uint8_t *>(texels->tensor.data());
        desc.height = uint32_t(std::min<size_t>(texels->tensor.shape(0), UINT32_MAX));
        desc.width = uint32_t(std::min<size_t>(texels->tensor.shape(1), UINT32_MAX));
    }
    desc.wraps[0] = afsm_wrap(wraps[0]);
    desc.wraps[1] = afsm_wrap(wraps[1]);
    s.run([&] { return afsm_mesh_set_transmittance(s.mesh(mesh), &desc); });
}

/* `transforms` are packed rows of 12 doubles. Returns the first one's number, which is its ID too.
 * All are added, or none. */
uint64_t add_instances(Scene &s, uint64_t mesh, const Array &transforms)
{
    Rows rows = transforms.required_rows(2);
    uint64_t first = 0;
    s.run([&] {
        first = s.instance_count;
        for (size_t i = 0; i < rows.count; i++) {
            afsm_instance *made = nullptr;
            afsm_status status = afsm_instance_create(
                s.mesh(mesh), static_cast<const double *>(rows.data) + 12 * i, &made);
            for (uint64_t number = first; status != AFSM_OK && number < s.instance_count; number++)
                afsm_instance_destroy(s.instances.extract(number).mapped().handle);
            s.context->check(status);
            s.instances[s.instance_count] = {made, mesh};
            s.instances_of[mesh].insert(s.instance_count++);
        }
        return AFSM_OK;
    });
    return first;
}

size_t cull(Scene &s, const Light &light, uint32_t resolution, uint32_t least_pixels)
{
    size_t culled = 0;
    s.run([&] {
        afsm_cull_desc desc = {sizeof desc, s.light(light), resolution, least_pixels};
        return afsm_scene_cull(s.handle, &desc, &culled);
    });
    return culled;
}

} // namespace

void bind_casters(nb::class_<Scene> &scene)
{
    using namespace nb::literals;
    scene.def("add_mesh", add_mesh, "vertices"_a, "faces"_a.none(), "stream"_a.none())
        .def("remove_mesh", remove_mesh)
        .def("set_vertices", set_vertices, "mesh"_a, "vertices"_a, "stream"_a.none())
        .def("set_cutout", set_cutout)
        .def("clear_cutout",
             [](Scene &s, uint64_t mesh) {
                 s.run([&] { return afsm_mesh_set_cutout(s.mesh(mesh), nullptr); });
             })
        .def("set_transmittance", set_transmittance, "mesh"_a, "factor"_a, "uvs"_a.none(),
             "texels"_a.none(), "wraps"_a)
        .def("clear_transmittance",
             [](Scene &s, uint64_t mesh) {
                 s.run([&] { return afsm_mesh_set_transmittance(s.mesh(mesh), nullptr); });
             })
        .def("add_instances", add_instances)
        .def("remove_instance",
             [](Scene &s, uint64_t number) {
                 s.run([&] {
                     afsm_instance_destroy(s.instance(number));
                     s.instances_of[s.instances[number].mesh].erase(number);
                     s.instances.erase(number);
                     return AFSM_OK;
                 });
             })
        .def("set_transform",
             [](Scene &s, uint64_t number, const Array &transform) {
                 const auto *rows = static_cast<const double *>(transform.tensor.data());
                 s.run([&] { return afsm_instance_set_transform(s.instance(number), rows); });
             })
        .def("set_id",
             [](Scene &s, uint64_t number, uint32_t id) {
                 s.run([&] { return afsm_instance_set_id(s.instance(number), id); });
             })
        .def("set_mask",
             [](Scene &s, uint64_t number, uint32_t mask) {
                 s.run([&] { return afsm_instance_set_mask(s.instance(number), mask); });
             })
        .def("commit", [](Scene &s) { s.run([&] { return afsm_scene_commit(s.handle); }); })
        .def("cull", cull);
}

} // namespace afsm_python
