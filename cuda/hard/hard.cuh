/* Hard shadows: the strategy that casts one sample at a time. It replaces regions, fans and beams
 * for a light with few samples, or with directions as far apart as a sky's, which share few
 * casters. A warp takes a packet of 32 points, and for each sample:
 *
 * 1. It projects the points from the sample, into the frame of geometry/hard/sample_frame.h.
 * 2. It traverses the BVH with a lane per box, and enters the boxes whose projected bounds, or
 *    footprints, cover a point that is still lit.
 * 3. It sets up the edge functions of two leaves' triangles, with a lane per triangle, and
 *    evaluates them at the points.
 * 4. It queues what floats leave undecided as doubts: see doubts.cuh. */
#pragma once

#include "batch.cuh"

namespace afsm_gpu
{

afsm_status hard_stage(Device &device, const Group &group);

} // namespace afsm_gpu
