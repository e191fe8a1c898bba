/* A scene with a context of its own, and the one way in which it is called. */
#pragma once

#include "light.hpp"

#include <deque>
#include <unordered_map>
#include <unordered_set>

namespace afsm_python
{

/* A CUDA stream's address, or none for the scene's own. */
using Stream = std::optional<uintptr_t>;
/* Any may be null. */
using Arrays = std::initializer_list<const Array *>;

class Scene
{
  public:
    explicit Scene(const afsm_context_desc &desc);
    ~Scene();
    Scene(const Scene &) = delete;
    Scene &operator=(const Scene &) = delete;

    /* Does some work under the context's lock and without the GIL, on a stream. Those of the arrays
     * that are on the device are kept until the stream has passed the work. */
    void run(Stream stream, Arrays arrays, const std::function<afsm_status()> &work);
    void run(const std::function<afsm_status()> &work);

    /* Python knows meshes and instances by number, so that one which was removed is an error. These
     * are used under the lock. */
    struct Instance {
        afsm_instance *handle;
        uint64_t mesh;
    };
    afsm_mesh *mesh(uint64_t number) const;
    afsm_instance *instance(uint64_t number) const;
    std::unordered_map<uint64_t, afsm_mesh *> meshes;
    std::unordered_map<uint64_t, Instance> instances;
    std::unordered_map<uint64_t, std::unordered_set<uint64_t>> instances_of; /* each mesh */
    uint64_t mesh_count = 0, instance_count = 0;                             /* so far */

    afsm_light *light(const Light &wanted);
    LightCache lights;

    std::shared_ptr<Context> context;
    afsm_scene *handle = nullptr;

  private:
    struct Flight {
        CUevent_st *end;
        std::vector<Array> arrays;
    };
    void run_on(Stream stream, Flight &flight, const std::function<afsm_status()> &work);

    std::deque<Flight> flights;
};

/* A query's progress callback. It lets Python handle signals, so that Ctrl-C stops the query. */
class Progress
{
  public:
    /* The listener may be None. On a GPU a callback makes a query wait, so one that would not wait
     * anyway gets none unless there is a listener. */
    Progress(nb::handle given, Arrays arrays);

    template <typename Desc> void attach(Desc &desc)
    {
        desc.progress = is_needed ? report : nullptr;
        desc.progress_user = this;
    }
    /* Scene::run, but an exception in Python takes the place of the query's own failure. */
    void run(Scene &scene, Stream stream, Arrays arrays, const std::function<afsm_status()> &work);

  private:
    static int report(void *user, double done);

    nb::handle listener;
    bool is_needed;
    std::chrono::steady_clock::time_point checked_at = std::chrono::steady_clock::now();
    std::optional<nb::python_error> raised;
};

/* A volume or an item buffer, which Python may free at any time. */
template <typename Handle, void (*DESTROY)(Handle *)> struct Owned {
    explicit Owned(const Scene &scene) : context(scene.context) {}
    ~Owned()
    {
        context->discard([made = handle] { DESTROY(made); });
    }
    Owned(const Owned &) = delete;
    Owned &operator=(const Owned &) = delete;

    std::shared_ptr<Context> context;
    Handle *handle = nullptr;
};

/* The eye, and then forward, right and up. */
using Camera = std::array<std::array<double, 3>, 4>;
inline afsm_camera camera_of(const Camera &camera)
{
    afsm_camera made;
    static_assert(sizeof made == sizeof camera);
    memcpy(&made, &camera, sizeof made);
    return made;
}

void bind_casters(nb::class_<Scene> &scene);
void bind_queries(nb::class_<Scene> &scene);
void bind_depth_buffers(nb::class_<Scene> &scene);
void bind_views(nb::module_ &module);

} // namespace afsm_python
