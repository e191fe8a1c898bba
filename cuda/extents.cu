/* Parallel reductions that measure points, casters or instances into an Extent. Each thread block
 * reduces its share to a partial result, and a second launch joins those. */
#include "primitives.cuh"

#include <cub/block/block_reduce.cuh>

namespace afsm_gpu
{
namespace
{

/* The least items per thread. A block's reduction costs about as much as measuring this many. */
constexpr unsigned LEAST_PER_THREAD = 8;
constexpr unsigned MOST_PARTIALS = 4 * BLOCK; /* thread blocks, and so partial results */

__host__ __device__ Extent empty_extent()
{
    return {aabb64_empty(), aabb64_empty(), {0, 0, 0}, 0, 0, 0, 0};
}

struct JoinExtents {
    __device__ Extent operator()(const Extent &a, const Extent &b) const
    {
        return {aabb64_join(a.bounds, b.bounds),
                aabb64_join(a.outliers, b.outliers),
                dvec3_add(a.sum, b.sum),
                max_d(a.vertex_error, b.vertex_error),
                a.octaves + b.octaves,
                a.count + b.count,
                a.is_bad | b.is_bad};
    }
};

struct MeasurePoint {
    afsm_array points, normals;
    double offset;
    size_t first;
    const aabb64 *range;
    Report *report;

    __device__ void add_to(Extent &extent, uint32_t index) const
    {
        dvec3 p = array_vector(&points, index);
        dvec3 lifted = lifted_point(&points, &normals, offset, index);
        if (aabb64_holds_point(*range, lifted))
            extent.bounds = aabb64_grow(extent.bounds, lifted);
        if (is_usable_vector(p) &&
            (!normals.data || is_usable_vector(array_vector(&normals, index))))
            return;
        extent.is_bad = true;
        report_fault(report, is_usable_vector(p) ? BAD_NORMAL : BAD_POINT, first + index);
    }
};

struct MeasureCaster {
    const placement *placements;
    uint32_t placement_count;
    const uint32_t *order;
    caster *stored;
    const aabb64 *range;
    Report *report;

    __device__ void add_to(Extent &extent, uint32_t index) const
    {
        uint32_t triangle = order ? order[index] : index;
        caster c =
            placement_caster(placement_find(placements, placement_count, triangle), triangle);
        bool is_usable = caster_is_usable(&c);
        if (order)
            stored[index] = is_usable ? c : caster{};
        if (!is_usable)
            report_fault(report, BAD_TRANSFORM, triangle);
        if (!is_usable || c.size.bits == 0)
            return;
        const aabb64 box = caster_bounds(&c);
        if (!aabb64_holds(*range, box)) {
            extent.outliers = aabb64_join(extent.outliers, box);
            return;
        }
        extent.bounds = aabb64_join(extent.bounds, box);
        extent.sum = dvec3_add(extent.sum, c.corner[0]);
        extent.count++;
        extent.octaves += int(biased_exponent(caster_size(&c))) - 1023;
        /* The sum norm is computed in floats, with |computed - exact| <= ROUNDINGS(3) * exact. The
         * factor keeps the quotient an upper bound. */
        if (caster_has_area(&c))
            extent.vertex_error = max_d(extent.vertex_error, ROUND_UP(3) * caster_plane_error(&c) /
                                                                 fvec3_sum_norm(c.normal));
    }
};

struct MeasureInstance {
    const bvh_instance *instances;
    const aabb64 *inliers;

    __device__ void add_to(Extent &extent, uint32_t slot) const
    {
        instance_extent own = slot == MERGED_SLOT ? instance_extent_empty()
                                                  : extent_among(instances[slot].extent, *inliers);
        extent.bounds = aabb64_join(extent.bounds, own.bounds);
        extent.vertex_error = max_d(extent.vertex_error, own.vertex_error);
        extent.is_bad |= own.has_outliers;
    }
};

struct ReadPart {
    const Extent *partials;

    __device__ void add_to(Extent &extent, uint32_t index) const
    {
        extent = JoinExtents()(extent, partials[index]);
    }
};

template <typename Measure>
__global__ void __launch_bounds__(BLOCK, 1)
    join_extents(Measure measure, uint32_t count, Extent *partials)
{
    using Reduce = cub::BlockReduce<Extent, BLOCK>;
    __shared__ typename Reduce::TempStorage storage;
    Extent own = empty_extent();
    for (uint32_t i = thread_number(); i < count; i += thread_count())
        measure.add_to(own, i);
    own = Reduce(storage).Reduce(own, JoinExtents());
    if (threadIdx.x == 0)
        partials[blockIdx.x] = own;
}

template <typename Measure>
afsm_status reduce(Device &device, Measure measure, uint32_t count, Extent *result)
{
    uint32_t blocks = min_u32(count / (LEAST_PER_THREAD * BLOCK) + 1, MOST_PARTIALS);
    if (blocks == 1)
        return LAUNCH(device, join_extents<Measure>, BLOCK, measure, count, result);
    TRY(reserve(device, device.temporary, blocks * sizeof(Extent)));
    Extent *partials = as<Extent>(device.temporary);
    TRY(LAUNCH(device, join_extents<Measure>, blocks * BLOCK, measure, count, partials));
    return LAUNCH(device, join_extents<ReadPart>, BLOCK, ReadPart{partials}, blocks, result);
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

afsm_status measure_instances(Device &device, const scene_bvh &scene, const aabb64 *inliers,
                              Extent *result)
{
    return reduce(device, MeasureInstance{scene.instances, inliers}, scene.top.leaf_count, result);
}

afsm_status measure_casters(Device &device, const placement *placements, uint32_t placement_count,
                            uint32_t caster_count, const uint32_t *order, caster *stored,
                            const aabb64 *range, Extent *result)
{
    return reduce(
        device,
        MeasureCaster{placements, placement_count, order, stored, range, as<Report>(device.report)},
        caster_count, result);
}

} // namespace afsm_gpu
