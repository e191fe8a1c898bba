/* Per-texel lists by atomicInc, prefix sum and scatter (Sintorn et al. 2008, 3.1). */
#include "batch.cuh"

namespace afsm_gpu
{
namespace
{

__device__ uint32_t texel_of(const Batch &batch, uint32_t face, uint32_t index)
{
    const int *bounds = batch.setup->face_bounds[face];
    auto bound = [&](int i) { return sorted_float(bounds[i]); };
    texel_grid grid =
        texel_grid_fit({{-bound(0), -bound(1), 0}, {bound(2), bound(3), 0}}, batch.texel_bits);
    simd3 projected =
        light_view_project(&batch.setup->space.views[face], batch.local(batch.point(index)));
    return morton2(uint32_t(texel_coordinate(&grid, projected.x, 0)),
                   uint32_t(texel_coordinate(&grid, projected.y, 1)));
}

__global__ void count_lists(BATCH_PARAMETER)
{
    uint32_t index = thread_number();
    if (index >= batch.query.point_count || batch.slots[index].texel == NO_ENTRY)
        return;
    uint32_t kind = batch.slots[index].texel;
    uint32_t face = kind & ~CUT_BY_HORIZON;
    uint32_t texel =
        face << 2 * batch.texel_bits | (face == STRAY_FACE ? 0 : texel_of(batch, face, index));
    batch.slots[index] = {texel | (kind & CUT_BY_HORIZON),
                          atomicInc(&batch.counts[texel], UINT32_MAX)};
}

/* Fills up each face's last list with gaps, so that no root tile spans two faces. */
__global__ void pad_faces(BATCH_PARAMETER)
{
    uint32_t face = threadIdx.x;
    uint32_t points = batch.setup->face_points[face];
    batch.counts[((face + 1) << 2 * batch.texel_bits) - 1] += -points % ROOT_POINTS;
    atomicAdd(&batch.report->receivers, points);
}

__global__ void scatter_lists(BATCH_PARAMETER)
{
    uint32_t index = thread_number();
    if (index >= batch.query.point_count)
        return;
    Slot slot = batch.slots[index];
    if (slot.texel != NO_ENTRY)
        batch.entries[batch.counts[slot.texel & ~CUT_BY_HORIZON] + slot.rank] =
            index | (slot.texel & CUT_BY_HORIZON);
}

} // namespace

afsm_status lists_stage(Device &device, const Batch &batch)
{
    StageScope stage(device, AFSM_STAGE_LISTS);
    uint32_t length = batch.texel_count() + 1;
    TRY(fill_bytes(device, batch.counts, 0, length * sizeof(uint32_t)));
    TRY(fill_bytes(device, batch.entries, 0xff,
                   size_t(batch.root_capacity) * ROOT_POINTS * sizeof(uint32_t)));
    TRY(LAUNCH(device, count_lists, batch.query.point_count, batch));
    TRY(launch_shared(device, "pad_faces", pad_faces, 1, FACES, 0, batch));
    TRY(prefix_sum(device, batch.counts, length));
    TRY(LAUNCH(device, scatter_lists, batch.query.point_count, batch));
    return tiles_stage(device, batch);
}

} // namespace afsm_gpu
