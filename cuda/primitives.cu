#include "primitives.cuh"

#include <cub/device/device_radix_sort.cuh>
#include <cub/device/device_reduce.cuh>
#include <cub/device/device_scan.cuh>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/iterator/transform_iterator.h>

namespace afsm_gpu
{
namespace
{

__host__ __device__ Extent empty_extent()
{
    return {aabb64_empty(), aabb64_empty(), {0, 0, 0}, 0, 0, 0, 0};
}

struct JoinExtents {
    __device__ Extent operator()(const Extent &a, const Extent &b) const
    {
        return {aabb64_join(a.bounds, b.bounds),
                aabb64_join(a.all, b.all),
                dvec3_add(a.sum, b.sum),
                a.count + b.count,
                a.octaves + b.octaves,
                max_d(a.vertex_error, b.vertex_error),
                a.is_bad | b.is_bad};
    }
};

struct MeasurePoint {
    afsm_array points, normals;
    double offset;
    size_t first;
    const aabb64 *range;
    Report *report;

    __device__ Extent operator()(uint32_t index) const
    {
        Extent extent = empty_extent();
        dvec3 p = array_vector(&points, index);
        dvec3 lifted = lifted_point(&points, &normals, offset, index);
        if (aabb64_holds_point(*range, lifted))
            extent.bounds = aabb64_make(lifted, lifted);
        extent.is_bad = !is_usable_vector(p) ||
                        (normals.data && !is_usable_vector(array_vector(&normals, index)));
        if (extent.is_bad)
            report_fault(report, is_usable_vector(p) ? BAD_NORMAL : BAD_POINT, first + index);
        return extent;
    }
};

struct MeasureCaster {
    const placement *placements;
    uint32_t placement_count;
    const aabb64 *range;
    Report *report;

    __device__ Extent operator()(uint32_t triangle) const
    {
        uint32_t component = 0;
        caster c = placement_caster(placement_find(placements, placement_count, triangle), triangle,
                                    &component);
        Extent extent = empty_extent();
        if (!caster_is_usable(&c))
            report_fault(report, BAD_TRANSFORM, triangle);
        else if (caster_has_area(&c))
            extent.all = caster_bounds(&c);
        if (!aabb64_is_empty(extent.all) && aabb64_holds(*range, extent.all))
            extent = {extent.all,
                      extent.all,
                      c.corner[0],
                      1,
                      double(int(biased_exponent(caster_size(&c))) - 1023),
                      ROUND_UP(3) * caster_plane_error(&c) /
                          fvec3_sum_norm(c.normal), /* the norm has 3 roundings */
                      0};
        return extent;
    }
};

/* CUB's calls are made twice: to size the temporary memory, and to run. */
template <typename Call> afsm_status run(Device &device, const char *name, Call call)
{
    size_t bytes = 0;
    TRY(check(device.context, call(nullptr, bytes), name));
    TRY(reserve(device, device.temporary, bytes));
    return check(device.context, call(device.temporary.data, bytes), name);
}

template <typename Measure>
afsm_status reduce(Device &device, Measure measure, uint32_t count, Extent *result)
{
    auto extents =
        thrust::transform_iterator<Measure, thrust::counting_iterator<uint32_t>, Extent, Extent>(
            thrust::counting_iterator<uint32_t>(0), measure);
    return run(device, "a reduction", [&](void *temporary, size_t &bytes) {
        return cub::DeviceReduce::Reduce(temporary, bytes, extents, result, count, JoinExtents(),
                                         empty_extent(), device.stream);
    });
}

} // namespace

afsm_status measure_points(Device &device, const afsm_query_desc &query, size_t first,
                           const aabb64 *range, Extent *result)
{
    return reduce(device,
                  MeasurePoint{query.points, query.normals, query.offset, first, range,
                               as<Report>(device.report)},
                  static_cast<uint32_t>(query.point_count), result);
}

afsm_status measure_casters(Device &device, const placement *placements, uint32_t placement_count,
                            uint32_t caster_count, const aabb64 *range, Extent *result)
{
    return reduce(device,
                  MeasureCaster{placements, placement_count, range, as<Report>(device.report)},
                  caster_count, result);
}

afsm_status prefix_sum(Device &device, uint32_t *counts, uint32_t length)
{
    return run(device, "a scan", [&](void *temporary, size_t &bytes) {
        return cub::DeviceScan::ExclusiveSum(temporary, bytes, counts, counts, length,
                                             device.stream);
    });
}

afsm_status sort_by_key(Device &device, uint64_t *keys, uint32_t *values, uint32_t count,
                        int key_bits)
{
    return run(device, "a sort", [&](void *temporary, size_t &bytes) {
        return cub::DeviceRadixSort::SortPairs(temporary, bytes, keys, keys + count, values,
                                               values + count, count, 0, key_bits, device.stream);
    });
}

} // namespace afsm_gpu
