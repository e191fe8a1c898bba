/* The device-wide reductions, scans and sorts, from CUB's pieces for thread blocks. CUB's own
 * device-wide calls take over any error that the application has left for cudaGetLastError: they
 * would fail for it, and the application would never see it.
 *
 * Each grows the device's temporary memory if it has to. */
#pragma once

#include "base/rows.h"
#include "device.cuh"

namespace afsm_gpu
{

/* What is known of some points, or of some casters' corners. */
struct Extent {
    aabb64 bounds;   /* of those within a range, as are the sums */
    aabb64 outliers; /* of the other casters */
    dvec3 sum;
    double vertex_error; /* these three are for casters */
    int64_t octaves;
    uint32_t count;
    unsigned is_bad;
};

/* Rows that are not usable are reported, and set is_bad. `first` numbers them. */
afsm_status measure_points(Device &device, const afsm_query_desc &query, size_t first,
                           const aabb64 *range, Extent *result);
/* With an `order`, the casters are also stored in that order. */
afsm_status measure_casters(Device &device, const placement *placements, uint32_t placement_count,
                            uint32_t caster_count, const uint32_t *order, caster *stored,
                            const aabb64 *range, Extent *result);

/* Of all slots but the merged one. is_bad says that there are outliers. */
afsm_status measure_instances(Device &device, const scene_bvh &scene, const aabb64 *inliers,
                              Extent *result);

afsm_status prefix_sum(Device &device, uint32_t *counts, uint32_t length);

/* Sorts the first `count` of each array into the `count` that follow, and spoils the first. Keys
 * have up to 56 bits. */
afsm_status sort_by_key(Device &device, uint64_t *keys, uint32_t *values, uint32_t count,
                        int key_bits);

} // namespace afsm_gpu
