/* Beams: the strategy for fine detail near the light. Every point's fan would have to visit all of
 * that detail. But the rays from a root tile to one sample converge on that sample, so near the
 * light they form a thin beam, which meets few leaves.
 *
 * 1. cut.cu gives each root tile a split plane across its shaft, called the cut, and counts the
 *    leaves on the light's side. It lists the tiles that have enough of them.
 * 2. Fans take the leaves on the points' side of the cut, and those that straddle it.
 * 3. beams.cu takes the rest. For each sample, a warp casts the tile's open rays backwards, as a
 *    fan from the sample, with the traversal of fans/walk.cuh. */
#pragma once

#include "batch.cuh"
#include "geometry/beams/sample_fan.h"

namespace afsm_gpu
{

/* A root tile that has a cut, with the data that all of its beams share. */
struct CutTile {
    uint32_t root;
    LeafId first_leaf; /* regions have tested the leaves before this one */
    fan_target target;
    float offsets[3][ROOT_POINTS]; /* the points, from target.anchor, in caster space's units */
};

/* Chooses the tiles whose casters near the light go by beams. */
afsm_status cut_tiles(Device &device, const Group &group);
afsm_status launch_beams(Device &device, const Group &group, Slice slice);

} // namespace afsm_gpu
