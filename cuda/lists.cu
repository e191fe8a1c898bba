/* Sorts the points into per-texel lists by atomicInc, prefix sum and scatter (Sintorn et al. 2008,
 * section 3.1). A face's texels are in Morton order, so a run of lists is a compact tile. */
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

__global__ void count_lists(GROUP_PARAMETER)
{
    const Batch &batch = group.own();
    uint32_t index = thread_number();
    if (index >= batch.query.point_count || batch.slots[index].texel == NO_ENTRY)
        return;
    uint32_t kind = batch.slots[index].texel;
    uint32_t face = kind & ~CLIPPED_BY_HORIZON;
    uint32_t texel =
        face << 2 * batch.texel_bits | (face == STRAY_FACE ? 0 : texel_of(batch, face, index));
    batch.slots[index] = {texel | (kind & CLIPPED_BY_HORIZON),
                          atomicInc(&batch.counts[texel], UINT32_MAX)};
}

/* Pads each face's last list to a whole number of root tiles, so that no tile spans two faces. */
__global__ void pad_faces(GROUP_PARAMETER)
{
    const Batch &batch = group.own();
    uint32_t face = threadIdx.x;
    uint32_t points = batch.setup->face_points[face];
    batch.counts[((face + 1) << 2 * batch.texel_bits) - 1] += -points % ROOT_POINTS;
    atomicAdd(&batch.report->receivers, points);
}

__global__ void scatter_lists(GROUP_PARAMETER)
{
    const Batch &batch = group.own();
    uint32_t index = thread_number();
    if (index >= batch.query.point_count)
        return;
    Slot slot = batch.slots[index];
    if (slot.texel != NO_ENTRY)
        batch.entries[batch.list_start(slot.texel & ~CLIPPED_BY_HORIZON) + slot.rank] =
            index | (slot.texel & CLIPPED_BY_HORIZON);
}

} // namespace

afsm_status lists_stage(Device &device, const Group &group)
{
    StageScope stage(device, AFSM_STAGE_LISTS);
    const Batch &first = group.any();
    const Batch &last = group.last();
    uint32_t length = uint32_t(last.counts - first.counts) + last.texel_count() + 1;
    size_t entries =
        size_t(last.entries - first.entries) + size_t(last.root_capacity) * ROOT_POINTS;
    TRY(fill_bytes(device, first.counts, 0, length * sizeof(uint32_t)));
    TRY(fill_bytes(device, first.entries, 0xff, entries * sizeof(uint32_t)));
    TRY(LAUNCH(device, count_lists, size_t(group.points), group));
    TRY(launch_blocks(device, "pad_faces", pad_faces, 1, FACES, group));
    TRY(prefix_sum(device, first.counts, length));
    TRY(LAUNCH(device, scatter_lists, size_t(group.points), group));
    return tiles_stage(device, group);
}

} // namespace afsm_gpu
