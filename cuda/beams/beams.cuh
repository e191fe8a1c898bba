/* Beams: the strategy that costs by the sample, for all that the other two have left. */
#pragma once

#include "batch.cuh"

namespace afsm_gpu
{

/* The receivers' side of the cut, and the light's. */
afsm_status trace_stage(Device &device, const Batch &batch);
afsm_status projections_stage(Device &device, const Batch &batch);

} // namespace afsm_gpu
