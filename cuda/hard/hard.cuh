/* Hard shadows, one sample at a time: for a few samples, or directions as far apart as a sky's.
 * They take the place of regions and beams. */
#pragma once

#include "batch.cuh"

namespace afsm_gpu
{

afsm_status hard_stage(Device &device, const Group &group);

} // namespace afsm_gpu
