/* The first stage of a batch. It fits light space to the points, and assigns each point to a face.
 * A point that faces away from the whole light, or is outside its range or cone, is written as dark
 * and dropped. */
#include "batch.cuh"
#include "geometry/light/horizon.h"

namespace afsm_gpu
{
namespace
{

__global__ void fit_light_space(GROUP_PARAMETER)
{
    const Batch &batch = group.own();
    Setup &setup = *batch.setup;
    if (!batch.survey->points.is_bad) {
        light_space_fit(&setup.space, batch.pass, &batch.survey->range, batch.survey->points.bounds,
                        batch.casters.space, batch.roundoff, batch.query.max_distance);
        setup.fans = fan_space_make(&setup.space, batch.casters.space, batch.roundoff,
                                    batch.query.max_distance);
        aabb64 most = aabb64_overlap(batch.survey->range.gridded, batch.survey->points.bounds);
        setup.has_short_range =
            batch.query.max_distance < SHORT_RANGE * 2 * dvec3_length(aabb64_half(most));
    }
    for (unsigned face = 0; face < FACES; face++) {
        setup.face_points[face] = 0;
        for (int &bound : setup.face_bounds[face])
            bound = INT32_MIN;
    }
    setup.lengths = {};
    setup.light_radius = 0;
}

__global__ void place_samples(GROUP_PARAMETER)
{
    const Batch &batch = group.own();
    Setup &setup = *batch.setup;
    if (thread_number() >= batch.sample_count)
        return;
    fvec3 offset =
        light_offset(&setup.space.light, pattern_sample(&batch.pass->pattern, thread_number()));
    set_column(setup.offsets[0], PASS_SAMPLES, thread_number(), offset);
    /* Positive floats compare as their bits do, so an integer atomicMax works. */
    atomicMax(reinterpret_cast<int *>(&setup.light_radius), __float_as_int(offset_radius(offset)));
}

__device__ void write_dark(const Batch &batch, uint32_t index)
{
    const afsm_query_desc &query = batch.query;
    if (query.masks.data && batch.pass->is_scattered)
        pass_scatter_bits(batch.pass, static_cast<uint8_t *>(output_row(&query.masks, index)), 0,
                          0);
    for (uint32_t i = 0;
         query.masks.data && !batch.pass->is_scattered && i < divide_up(batch.sample_count, 8); i++)
        static_cast<uint8_t *>(output_row(&query.masks, index))[i] = 0;
    pass_write_sums(batch.pass, &query, index, values_of_count(0));
    if (query.workload.data)
        pass_write_workload(batch.pass, &query, index, 0, 0);
}

/* Grows a face's bounds around the warp's points. Most warps are within the bounds already, and
 * need no atomic. */
__device__ void grow_face_bounds(int *bounds, simd3 projected, bool is_present)
{
    const int4 known = __ldcg(reinterpret_cast<const int4 *>(bounds));
    const int own[4] = {sortable_bits(-projected.x), sortable_bits(-projected.y),
                        sortable_bits(projected.x), sortable_bits(projected.y)};
    const bool is_past[4] = {own[0] > known.x, own[1] > known.y, own[2] > known.z,
                             own[3] > known.w};
#pragma unroll
    for (int side = 0; side < 4; side++) {
        if (!__any_sync(ALL_LANES, is_present & is_past[side]))
            continue;
        int most = is_present ? own[side] : INT32_MIN;
        for (unsigned gap = WARP / 2; gap; gap /= 2)
            most = max(most, __shfl_xor_sync(ALL_LANES, most, gap));
        if (lane_number() == 0)
            atomicMax(&bounds[side], most);
    }
}

/* A thread per point. It writes the point's face to its Slot, and counts each face's points with
 * one atomic per warp and face. */
__global__ void project_points(GROUP_PARAMETER)
{
    const Batch &batch = group.own();
    Setup &setup = *batch.setup;
    uint32_t index = thread_number();
    uint32_t face = NO_ENTRY;
    simd3 projected = {};
    bool is_gridded = false;
    if (index < batch.query.point_count) {
        bool all = true;
        dvec3 p = batch.point(index);
        bool none = batch.survey->points.is_bad || !spot_holds(&batch.pass->spot, p);
        bool has_normal = batch.query.normals.data && !none;
        bool is_stray = !none && !aabb64_holds_point(setup.space.range.kept, p);
        if (has_normal && is_stray) {
            all = false;
            none = dvec3_max_norm(batch.normal(index)) == 0;
        } else if (has_normal) {
            horizon_classify(&setup.space, simd3_set(horizon_normal(batch.normal(index))),
                             simd3_set(light_space_to_light(&setup.space, p)), &all, &none);
        }
        if (!none && is_stray) {
            face = STRAY_FACE;
        } else if (!none) {
            simd3 local = batch.local(p);
            face = uint32_t(light_space_face(&setup.space, local));
            projected = light_view_project(&setup.space.views[face], local);
            is_gridded = aabb64_holds_point(setup.space.range.gridded, p);
        } else if (!batch.survey->points.is_bad) {
            write_dark(batch, index);
        }
        batch.slots[index].texel = face | (all ? 0 : CLIPPED_BY_HORIZON);
    }
    for (unsigned left = __ballot_sync(ALL_LANES, face != NO_ENTRY); left;) {
        uint32_t chosen = __shfl_sync(ALL_LANES, face, __ffs(left) - 1);
        unsigned lanes = __ballot_sync(ALL_LANES, face == chosen);
        grow_face_bounds(setup.face_bounds[chosen], projected, is_gridded && face == chosen);
        if (lane_number() == 0)
            atomicAdd(&setup.face_points[chosen], __popc(lanes));
        left &= ~lanes;
    }
}

} // namespace

afsm_status project_stage(Device &device, const Group &group)
{
    StageScope stage(device, AFSM_STAGE_PROJECT);
    TRY(launch_blocks(device, "fit_light_space", fit_light_space, 1, 1, group));
    TRY(LAUNCH(device, place_samples, group.samples, group));
    return LAUNCH(device, project_points, size_t(group.points), group);
}

} // namespace afsm_gpu
