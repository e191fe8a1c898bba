/* Stage 2: per-texel lists by atomicInc, prefix sum and scatter (Sintorn et al. 2008, 3.1). */
#include "batch.cuh"

namespace afsm_gpu
{
namespace
{

__device__ uint32_t texel_of(const Frame &frame, uint32_t face, uint32_t index)
{
    const int *bounds = frame.setup->face_bounds[face];
    auto bound = [&](int i) { return sorted_float(bounds[i]); };
    texel_grid grid =
        texel_grid_fit({{-bound(0), -bound(1), 0}, {bound(2), bound(3), 0}}, frame.texel_bits);
    simd3 projected =
        light_view_project(&frame.setup->space.views[face], frame.local(frame.point(index)));
    return morton2(uint32_t(texel_coordinate(&grid, projected.x, 0)),
                   uint32_t(texel_coordinate(&grid, projected.y, 1)));
}

__global__ void count_lists(FRAME_PARAMETER)
{
    uint32_t index = thread_number();
    if (index >= frame.query.point_count || frame.slots[index].texel == NO_ENTRY)
        return;
    uint32_t kind = frame.slots[index].texel;
    uint32_t face = kind & ~CUT_BY_HORIZON;
    uint32_t texel =
        face << 2 * frame.texel_bits | (face == STRAY_FACE ? 0 : texel_of(frame, face, index));
    frame.slots[index] = {texel | (kind & CUT_BY_HORIZON),
                          atomicInc(&frame.counts[texel], UINT32_MAX)};
}

/* Fills up each face's last list with gaps, so that no root tile spans two faces. */
__global__ void pad_faces(FRAME_PARAMETER)
{
    uint32_t face = threadIdx.x;
    uint32_t points = frame.setup->face_points[face];
    frame.counts[((face + 1) << 2 * frame.texel_bits) - 1] += -points % ROOT_POINTS;
    atomicAdd(&frame.report->receivers, points);
}

__global__ void scatter_lists(FRAME_PARAMETER)
{
    uint32_t index = thread_number();
    if (index >= frame.query.point_count)
        return;
    Slot slot = frame.slots[index];
    if (slot.texel != NO_ENTRY)
        frame.entries[frame.counts[slot.texel & ~CUT_BY_HORIZON] + slot.rank] =
            index | (slot.texel & CUT_BY_HORIZON);
}

} // namespace

afsm_status lists_stage(Device &device, const Frame &frame)
{
    StageScope stage(device, AFSM_STAGE_LISTS);
    uint32_t length = frame.texel_count() + 1;
    TRY(check(device.context,
              cudaMemsetAsync(frame.counts, 0, length * sizeof(uint32_t), device.stream),
              "cudaMemsetAsync"));
    TRY(check(device.context,
              cudaMemsetAsync(frame.entries, 0xff,
                              size_t(frame.root_capacity) * ROOT_POINTS * sizeof(uint32_t),
                              device.stream),
              "cudaMemsetAsync"));
    TRY(LAUNCH(device, count_lists, frame.query.point_count, frame));
    TRY(launch_shared(device, "pad_faces", pad_faces, 1, FACES, 0, frame));
    TRY(prefix_sum(device, frame.counts, length));
    TRY(LAUNCH(device, scatter_lists, frame.query.point_count, frame));
    return tiles_stage(device, frame);
}

} // namespace afsm_gpu
