/* Silhouettes: the strategy that costs by a mesh's silhouette, for the receivers' side of the cut.
 */
#pragma once

#include "batch.cuh"

namespace afsm_gpu
{

/* For the root tiles that try them. It sets their `uncounted`. */
afsm_status silhouettes_stage(Device &device, const Batch &batch);

} // namespace afsm_gpu
