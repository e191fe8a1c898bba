/* Beams: the strategy for fine detail near the light. A root tile's rays to one sample all meet at
 * that sample, so there they are far thinner than the points' own fans, which would each meet all
 * of the detail. A warp casts them as a fan from the sample. */
#pragma once

#include "batch.cuh"
#include "geometry/beams/sample_fan.h"

namespace afsm_gpu
{

/* A root tile that has a cut, with what its beams need of its points. */
struct CutTile {
    uint32_t root;
    LeafId first_leaf;
    fan_target target;
    float offsets[3][ROOT_POINTS]; /* from the target's anchor, in caster space */
};

/* Chooses the tiles whose casters near the light go by beams. */
afsm_status cut_tiles(Device &device, const Group &group);
afsm_status launch_beams(Device &device, const Group &group, Slice slice);

} // namespace afsm_gpu
