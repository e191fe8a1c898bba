/* Lights are values in Python, and belong to no scene. A scene keeps its C lights for the last few.
 */
#pragma once

#include "context.hpp"

#include <array>
#include <memory>

namespace afsm_python
{

/* Never changed once it is made, so that its serial number can stand for it. */
struct Light {
    afsm_light_desc desc = afsm_light_desc_default();
    afsm_mesh_desc mesh = afsm_mesh_desc_default();
    std::vector<Array> arrays; /* that those two point to */
    uint64_t serial = 0;
};

class LightCache
{
  public:
    /* Under the context's lock. */
    afsm_light *find(const Context &context, const Light &light);
    /* For a view, which needs all of its lights at once. Each place in the list keeps its C light.
     */
    std::vector<afsm_light *> find_all(const Context &context,
                                       const std::vector<const Light *> &lights);

  private:
    struct Entry {
        afsm_light *handle;
        uint64_t serial;
        std::array<uint64_t, 3> pattern;
    };
    /* The latest first. The context destroys them. */
    std::array<Entry, 8> entries{};
    std::vector<Entry> listed;
};

void bind_light(nb::module_ &module);

} // namespace afsm_python
