/* Irradiance and the other sums, and the translucent casters that dim them. */
#pragma once

#include "batch.cuh"

namespace afsm_gpu
{

/* For each batch of a group, the outputs that take_sums has given. */
struct GroupSums {
    afsm_query_desc of[GROUP_BATCHES];
    uint32_t column_counts[GROUP_BATCHES];
    uint32_t wanted;              /* a bit for each batch that has some */
    uint32_t starting, finishing; /* and for each of those that is in its first pass, or its last */
};

/* Makes room for the threads that dim so many points. Records no error when memory is short. */
afsm_status try_to_reserve_dimming(Device &device, size_t points, uint32_t samples,
                                   uint32_t batches);

/* After the group's bits are final. */
afsm_status sums_stage(Device &device, const Group &group, const GroupSums &sums);

} // namespace afsm_gpu
