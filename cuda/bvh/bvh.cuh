/* A scene's casters on the device. The host knows only their number, so every run of the tree is
 * 16 long: box i of a level bounds item i of the level below. */
#pragma once

#include "device.cuh"
#include "geometry/silhouettes/normal_cones.h"

namespace afsm_gpu
{

/* Of the blocks of a node at level 0, together with their casters' neighbours. */
struct Surroundings {
    node_cones cones;
    float reach[TREE_FAN]; /* of the neighbours from the block's box */
};

struct Casters : caster_tree {
    const Surroundings *surroundings;

    __device__ const tree_node &node(uint32_t level, uint32_t index) const
    {
        return nodes[shape.level_start[level] + index];
    }
};

Casters casters_of(const afsm_scene *scene);

} // namespace afsm_gpu
