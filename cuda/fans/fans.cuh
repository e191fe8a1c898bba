/* Fans: the strategy for the leaves that regions have left, and for lights too wide for regions. A
 * fan is the open rays from one point to up to 256 samples, and a warp takes them through the BVH
 * together, in the manner of Laine and Karras (2010).
 *
 * 1. list.cu lists the points that have open samples and untested leaves.
 * 2. The rays are sorted into bins: by two slopes for a narrow fan (slope_bins.cuh), or by three
 *    angles for the wide fan of a sky (angle_bins.cuh). A few look-ups then give the mask of the
 *    rays that may meet a box.
 * 3. walk.cuh traverses the BVH, skips each box that no open ray may meet, and queues triangles
 *    until there is one for each lane.
 * 4. triangles.cuh tests the rays against the triangles' edge planes. It clears the rays that are
 *    surely blocked, and queues the undecided ones as doubts: see doubts.cuh. */
#pragma once

#include "batch.cuh"
#include "geometry/fans/culls.h"

namespace afsm_gpu
{

/* A point that has open samples and untested leaves. The points of one packet are adjacent in the
 * list. */
struct ListedFan {
    fan_origin origin;
    fan_horizon horizon; /* is set for wide passes only */
    uint32_t place;
};

/* Lists the points that need a fan. For a wide light it also bins the samples' directions. */
afsm_status prepare_fans(Device &device, const Group &group);

afsm_status launch_fans(Device &device, const Group &group, Slice slice);

} // namespace afsm_gpu
