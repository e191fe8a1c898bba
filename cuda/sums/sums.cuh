/* Irradiance and the other sums, and the translucent casters that dim them. */
#pragma once

#include "batch.cuh"

namespace afsm_gpu
{

/* For each batch of a group, the outputs that take_sums has moved out of its query. */
struct GroupSums {
    afsm_query_desc of[GROUP_BATCHES];
    size_t first_points[GROUP_BATCHES]; /* see Part */
    uint32_t column_counts[GROUP_BATCHES];
    uint32_t wanted; /* a bit for each batch that has such outputs */
    /* Bits for the batches that must clear their sums before this pass, and finish them after
     * it. */
    uint32_t starting, finishing;
};

/* Reserves working memory for dimming so many points. It records no message if memory is short. */
afsm_status try_to_reserve_dimming(Device &device, size_t points, uint32_t samples,
                                   uint32_t batches);

/* Adds this pass to the sums. The group's masks must be final. */
afsm_status sums_stage(Device &device, const Group &group, const GroupSums &sums);

} // namespace afsm_gpu
