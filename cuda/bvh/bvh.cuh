/* A scene's casters on the device. The host knows only their number, so every run of the tree is
 * 16 long: box i of a level bounds item i of the level below. */
#pragma once

#include "device.cuh"
#include "geometry/bvh/bvh.h"

namespace afsm_gpu
{

struct Casters : bvh {
    __device__ const bvh_node &node(uint32_t level, uint32_t index) const
    {
        return nodes[shape.level_start[level] + index];
    }
};

Casters casters_of(const afsm_scene *scene);

} // namespace afsm_gpu
