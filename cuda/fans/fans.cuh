/* Fans, for the leaves that regions have left, and for lights that regions cannot take. A warp
 * takes the open rays of one point down the BVH. */
#pragma once

#include "batch.cuh"
#include "geometry/fans/culls.h"

namespace afsm_gpu
{

/* A point that still sees some sample, and has leaves left. A packet's are neighbours in the list.
 */
struct ListedFan {
    fan_origin origin;
    fan_horizon horizon; /* is set for wide passes only */
    uint32_t place;
};

/* Lists the points that need a fan. For a wide light it also bins the samples' directions. */
afsm_status prepare_fans(Device &device, const Group &group);

afsm_status launch_fans(Device &device, const Group &group, Slice slice);

} // namespace afsm_gpu
