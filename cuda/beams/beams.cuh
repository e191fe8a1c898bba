/* Beams: the strategy that costs by the ray, for the leaves that regions have left. Rays go in
 * fans: from each point, and for detail near the light from each sample. */
#pragma once

#include "batch.cuh"
#include "geometry/beams/ray.h"

namespace afsm_gpu
{

/* A point that still sees some sample, and has leaves left. A packet's are neighbours in the list.
 */
struct Beam {
    ray_start start;
    uint32_t place;
};

/* A root tile that has a cut, with what the samples' fans need of its points. */
struct CutTile {
    uint32_t root, first_leaf;
    float reach, tolerance;          /* the most of any point */
    float positions[3][ROOT_POINTS]; /* in caster space */
};

afsm_status trace_stage(Device &device, const Batch &batch);

/* For trace_stage. */
afsm_status cut_tiles(Device &device, const Batch &batch);
afsm_status launch_sample_fans(Device &device, const Batch &batch, Slice slice);
afsm_status launch_point_fans(Device &device, const Batch &batch, Slice slice);

} // namespace afsm_gpu
