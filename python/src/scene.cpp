#include "scene.hpp"

#include <cxxabi.h>
#include <unistd.h>

namespace afsm_python
{
namespace
{

/* Taking the GIL costs up to 5 ms while another thread is busy, so signals wait this long. */
constexpr std::chrono::milliseconds SIGNAL_DELAY(100);

/* Once Python is shutting down, it ends a daemon thread that asks for the GIL. That would unwind
 * through C and through destructors, and abort. So the thread hangs instead, as from Python 3.14.
 */
template <typename Work> void or_hang(Work work)
{
    try {
        work();
#ifdef __GLIBCXX__
    } catch (abi::__forced_unwind &) {
#else
    } catch (...) {
#endif
        for (;;)
            pause();
    }
}

/* Releases the GIL, and returns once the lock is held too. */
PyThreadState *trade_gil_for_lock(Context &context)
{
    for (;;) {
        PyThreadState *python = PyEval_SaveThread();
        if (context.try_lock(SIGNAL_DELAY))
            return python;
        or_hang([&] { PyEval_RestoreThread(python); });
        if (PyErr_CheckSignals() != 0)
            throw nb::python_error();
    }
}

} // namespace

Scene::Scene(const afsm_context_desc &desc) : context(std::make_shared<Context>(desc))
{
    context->check(afsm_scene_create(context->handle, &handle));
    issue_warnings(std::exchange(context->warnings, {}));
}

/* No call is under way, since each holds a reference, and a clean-up holds the GIL as this does. */
Scene::~Scene()
{
    if (context->has_forked())
        return;
    if (!flights.empty())
        (void)afsm_cuda_synchronize(context->handle);
    for (const Flight &flight : flights)
        gpu::retire(context->handle, flight.end, true);
    afsm_scene_destroy(handle);
}

void Scene::run_on(Stream stream, Flight &flight, const std::function<afsm_status()> &work)
{
    afsm_context *c = context->handle;
    if (!context->home)
        return context->check(work());
    if (stream) // NOLINTNEXTLINE(performance-no-int-to-ptr)
        context->check(afsm_cuda_set_stream(c, reinterpret_cast<CUstream_st *>(*stream)));
    std::exception_ptr failure;
    try {
        context->check(work());
    } catch (...) {
        failure = std::current_exception();
    }
    /* Even work that failed may have queued some. */
    afsm_status status = afsm_cuda_set_stream(c, context->home);
    if (!flight.arrays.empty()) {
        flights.push_back(std::move(flight));
        status = status ? status : gpu::mark(c, &flights.back().end);
        if (status != AFSM_OK)
            (void)afsm_cuda_synchronize(c);
    }
    if (failure)
        std::rethrow_exception(failure);
    context->check(status);
}

void Scene::run(Stream stream, Arrays arrays, const std::function<afsm_status()> &work)
{
    context->check_caller();
    /* Arrays are dropped with the GIL alone, since that can run any Python code. */
    Flight flight = {};
    for (const Array *array : arrays)
        if (array && array->is_on_device())
            flight.arrays.push_back(*array);
    std::vector<Flight> landed;
    std::exception_ptr failure;

    PyThreadState *python = trade_gil_for_lock(*context);
    try {
        run_on(stream, flight, work);
        landed.reserve(flights.size());
        for (; !flights.empty() && gpu::retire(context->handle, flights.front().end, false);
             flights.pop_front())
            landed.push_back(std::move(flights.front()));
    } catch (...) {
        failure = std::current_exception();
    }
    std::vector<std::string> warnings = std::exchange(context->warnings, {});
    context->unlock();
    or_hang([&] { PyEval_RestoreThread(python); });

    if (failure)
        std::rethrow_exception(failure);
    issue_warnings(warnings);
}

void Scene::run(const std::function<afsm_status()> &work)
{
    run({}, {}, work);
}

afsm_mesh *Scene::mesh(uint64_t number) const
{
    auto found = meshes.find(number);
    if (found == meshes.end())
        throw Failure{AFSM_ERROR_ARGUMENT, "the mesh has been removed from its scene"};
    return found->second;
}

afsm_instance *Scene::instance(uint64_t number) const
{
    auto found = instances.find(number);
    if (found == instances.end())
        throw Failure{AFSM_ERROR_ARGUMENT,
                      "the instance, or its mesh, has been removed from its scene"};
    return found->second.handle;
}

afsm_light *Scene::light(const Light &wanted)
{
    return lights.find(*context, wanted);
}

Progress::Progress(nb::handle given, Arrays arrays) : listener(given), is_needed(!given.is_none())
{
    for (const Array *array : arrays)
        is_needed |= array && !array->is_on_device();
}

int Progress::report(void *user, double done)
{
    Progress &self = *static_cast<Progress *>(user);
    auto now = std::chrono::steady_clock::now();
    if (!self.raised && (!self.listener.is_none() || now > self.checked_at + SIGNAL_DELAY)) {
        self.checked_at = now;
        or_hang([&] {
            PyGILState_STATE state = PyGILState_Ensure();
            if (PyErr_CheckSignals() == 0 && !self.listener.is_none())
                Py_XDECREF(PyObject_CallFunction(self.listener.ptr(), "d", done));
            if (PyErr_Occurred())
                self.raised.emplace();
            PyGILState_Release(state);
        });
    }
    return self.raised.has_value();
}

void Progress::run(Scene &scene, Stream stream, Arrays arrays,
                   const std::function<afsm_status()> &work)
{
    scene.run(stream, arrays, [&] {
        afsm_status status = work();
        return raised ? AFSM_OK : status;
    });
    if (raised)
        throw nb::python_error(std::move(*raised));
}

} // namespace afsm_python
