/* Silhouettes: the strategy that costs by a mesh's outline, for the receivers' side of the cut. */
#pragma once

#include "batch.cuh"

namespace afsm_gpu
{

/* For the root tiles that try them. It sets their `uncounted`. */
afsm_status outlines_stage(Device &device, const Frame &frame);

} // namespace afsm_gpu
