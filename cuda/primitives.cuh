/* Device-wide reductions, scans and sorts, built from CUB's block-wide primitives. CUB's own
 * device-wide calls are avoided because they consume any error that the application has left for
 * cudaGetLastError: they would fail because of it, and the application would never see it.
 *
 * Each function may grow and overwrite Device::temporary. */
#pragma once

#include "base/rows.h"
#include "device.cuh"

namespace afsm_gpu
{

/* The result of measuring points, casters or instances. */
struct Extent {
    aabb64 bounds;   /* of the items inside the given range */
    aabb64 outliers; /* of the casters that are not inside it */
    /* The next four fields cover the casters inside the range. measure_instances also sets
     * vertex_error. */
    dvec3 sum;           /* of their first corners */
    double vertex_error; /* as in caster_space */
    int64_t octaves;     /* the sum of their sizes' binary exponents */
    uint32_t count;
    unsigned is_bad;
};

/* Bounds a query's points, after its offset. A point or normal that is not finite or is too large
 * is reported as row `first` plus its index, and sets is_bad. */
afsm_status measure_points(Device &device, const afsm_query_desc &query, size_t first,
                           const aabb64 *range, Extent *result);
/* Measures the placements' triangles. If `order` is not null, this also writes their casters to
 * `stored`, in that order. */
afsm_status measure_casters(Device &device, const placement *placements, uint32_t placement_count,
                            uint32_t caster_count, const uint32_t *order, caster *stored,
                            const aabb64 *range, Extent *result);

/* Measures the instances of all slots but the merged one. Here is_bad means that there are
 * outliers. */
afsm_status measure_instances(Device &device, const scene_bvh &scene, const aabb64 *inliers,
                              Extent *result);

/* An exclusive prefix sum, in place. */
afsm_status prefix_sum(Device &device, uint32_t *counts, uint32_t length);

/* A stable sort of values by keys of up to 56 bits. Each array has 2 * count elements. The input is
 * its first half, which is overwritten, and the output is its second half. */
afsm_status sort_by_key(Device &device, uint64_t *keys, uint32_t *values, uint32_t count,
                        int key_bits);

} // namespace afsm_gpu
