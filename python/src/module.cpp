/* afsm._native: the C API, a call to a function. The package checks shapes and types before it
 * calls. */
#include "scene.hpp"

#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

namespace afsm_python
{
namespace
{

/* Its kind, index, instruction set, threads, bytes and name. */
using Device = std::tuple<int, uint32_t, int, uint32_t, uint64_t, std::string>;

Device device_of(const afsm_device_info &d)
{
    return {d.kind, d.index, d.isa, d.threads, d.memory_bytes, d.name};
}

std::vector<Device> list_devices()
{
    std::vector<Device> devices;
    for (afsm_device_kind kind : {AFSM_DEVICE_CPU, AFSM_DEVICE_CUDA}) {
        for (uint32_t i = 0; i < afsm_device_count(kind, nullptr); i++) {
            afsm_device_info info = afsm_device_info_default();
            if (afsm_device_describe(kind, i, &info, nullptr) == AFSM_OK)
                devices.push_back(device_of(info));
        }
    }
    return devices;
}

void open_scene(Scene *place, int kind, uint32_t index, uint32_t threads, int isa)
{
    afsm_context_desc desc = afsm_context_desc_default();
    desc.device = afsm_device_kind(kind);
    desc.device_index = index;
    desc.threads = threads;
    desc.isa = afsm_isa(isa);
    new (place) Scene(desc);
}

nb::dict read_stats(Scene &s, bool resets)
{
    afsm_stats stats = afsm_stats_default();
    s.run([&] {
        s.context->check(afsm_context_stats(s.context->handle, &stats));
        return resets ? afsm_context_reset_stats(s.context->handle) : AFSM_OK;
    });
    nb::dict stages;
    for (int i = 0; afsm_stage_name(afsm_stage(i)); i++)
        stages[afsm_stage_name(afsm_stage(i))] = stats.stage_ms[i];
    nb::dict all;
    all["stage_ms"] = stages;
    all["prepare_ms"] = stats.prepare_ms;
    all["query_ms"] = stats.query_ms;
    all["points"] = stats.points;
    all["receivers"] = stats.receivers;
    all["regions"] = stats.regions;
    all["culled_casters"] = stats.culled_casters;
    all["pairs"] = stats.pairs;
    all["rays"] = stats.rays;
    all["exact_tests"] = stats.exact_tests;
    all["peak_host_bytes"] = stats.peak_host_bytes;
    all["peak_device_bytes"] = stats.peak_device_bytes;
    all["outlined_points"] = stats.outlined_points;
    all["edges"] = stats.edges;
    return all;
}

struct DeviceMemory {
    std::shared_ptr<Context> context;
    void *data = nullptr;

    static void release(void *pointer) noexcept
    {
        std::unique_ptr<DeviceMemory> self(static_cast<DeviceMemory *>(pointer));
        if (self->data)
            self->context->discard([context = self->context->handle, data = self->data] {
                gpu::release(context, data);
            });
    }
};

/* Of the same type as the array `like`. */
Array allocate_on_device(Scene &s, const std::vector<size_t> &shape, const Array &like)
{
    size_t bytes = like.tensor.itemsize();
    for (size_t side : shape)
        bytes *= side;
    auto *memory = new DeviceMemory{s.context};
    nb::capsule owner(memory, DeviceMemory::release);
    s.run([&] { return gpu::allocate(s.context->handle, bytes, &memory->data); });
    return {nb::ndarray<nb::ro>(memory->data, shape.size(), shape.data(), owner, nullptr,
                                like.tensor.dtype(), nb::device::cuda::value,
                                int(s.context->device.index))};
}

/* Between packed arrays. */
void download(Scene &s, const Array &to, const Array &from, Stream stream)
{
    s.run(stream, {&from}, [&] {
        s.context->check(gpu::download(s.context->handle, const_cast<void *>(to.tensor.data()),
                                       from.tensor.data(), to.tensor.nbytes()));
        return afsm_cuda_synchronize(s.context->handle);
    });
}

void translate(const std::exception_ptr &thrown, void *)
{
    try {
        std::rethrow_exception(thrown);
    } catch (const Failure &failure) {
        nb::object kinds = nb::module_::import_("afsm.errors").attr("_BY_STATUS");
        PyErr_SetString(nb::object(kinds[nb::int_(int(failure.status))]).ptr(),
                        failure.text.c_str());
    }
}

} // namespace
} // namespace afsm_python

NB_MODULE(_native, module) // NOLINT: the macro's own code
{
    using namespace afsm_python;
    using namespace nb::literals;
    /* A daemon thread may hold a scene when Python ends, and that is no leak. */
    nb::set_leak_warnings(false);
    nb::register_exception_translator(translate);
    module.def("version", afsm_version).def("list_devices", list_devices);
    bind_array(module);
    bind_light(module);
    nb::class_<Scene> scene(module, "Scene");
    scene.def("__init__", open_scene)
        .def("device", [](const Scene &s) { return device_of(s.context->device); })
        .def("read_stats", read_stats,
             nb::sig("def read_stats(self, resets: bool, /) -> dict[str, typing.Any]"))
        .def("allocate_on_device", allocate_on_device)
        .def("download", download, "to"_a, "source"_a, "stream"_a.none())
        .def("hand_over",
             [](Scene &s, uintptr_t stream) { s.run(stream, {}, [] { return AFSM_OK; }); })
        .def("synchronize", [](Scene &s) {
            s.run([&] {
                return s.context->home ? afsm_cuda_synchronize(s.context->handle) : AFSM_OK;
            });
        });
    bind_casters(scene);
    bind_queries(scene);
    bind_depth_buffers(scene);
    bind_views(module);
}
