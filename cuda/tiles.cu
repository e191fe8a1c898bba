/* Within a root tile: orders its points in width and depth, so that each warp gets a
 * compact packet however long the lists are. Then makes the shafts and the first masks. */
#include "batch.cuh"
#include "geometry/light/estimates.h"
#include "geometry/light/horizon.h"

#include <cub/block/block_radix_sort.cuh>

namespace afsm_gpu
{
namespace
{

constexpr int CURVE_BITS = 5; /* per axis */

__device__ uint32_t place_on_curve(const light_view &view, const aabb &b, simd3 p)
{
    float depth = view.light_w * b.high.z - view.light_z;
    float size = max_f(max_f(b.high.x - b.low.x, b.high.y - b.low.y) * depth,
                       (b.high.z - b.low.z) * DEPTH_WEIGHT);
    auto cell = [&](float length) {
        return uint32_t(simd_clamp(length / max_f(size, TINY_DIVISOR) * 65535, 0, 65535));
    };
    return uint32_t(hilbert3(cell((p.x - b.low.x) * depth), cell((p.y - b.low.y) * depth),
                             cell((p.z - b.low.z) * DEPTH_WEIGHT)) >>
                    3 * (16 - CURVE_BITS));
}

__device__ void start_mask(const Batch &batch, uint32_t entry, bool is_stray, uint32_t *mask)
{
    bool is_cut = entry != NO_ENTRY && (entry & CUT_BY_HORIZON);
    if (!is_cut) {
        for (uint32_t word = 0; word < batch.words; word++)
            mask[word * WARP] = entry == NO_ENTRY ? 0 : batch.samples_in(word);
        return;
    }
    const light_pass &pass = *batch.pass;
    dvec3 p = batch.point(entry);
    dvec3 normal = batch.normal(entry);
    horizon h = horizon_make(&batch.setup->space, simd3_set(horizon_normal(normal)),
                             simd3_set(light_space_to_light(&batch.setup->space, p)));
    for (uint32_t word = 0; word < batch.words; word++) {
        uint32_t above = 0;
        for (uint32_t j = word * WARP; j < min(batch.sample_count, (word + 1) * WARP); j++) {
            float height = light_plane_at(h.plane, simd3_set(pattern_sample(&pass.pattern, j)));
            above |= uint32_t(!is_stray && fabsf(height) > h.error
                                  ? height > 0
                                  : above_horizon(p, normal, pass.sample[j], pass.pose.w))
                     << j % WARP;
        }
        mask[word * WARP] = above;
    }
}

__global__ void __launch_bounds__(ROOT_POINTS, 1) make_tiles(BATCH_PARAMETER)
{
    using Sort = cub::BlockRadixSort<uint32_t, ROOT_POINTS, 1, uint32_t>;
    __shared__ Sort::TempStorage sorting;
    __shared__ aabb parts[ROOT_PACKETS];
    __shared__ uint32_t counts[ROOT_PACKETS];
    uint32_t place = thread_number();
    if (blockIdx.x * ROOT_POINTS >= batch.entry_count())
        return;
    /* Gaps come last, so the first entry is a point. */
    uint32_t first = batch.entries[blockIdx.x * ROOT_POINTS] & ~CUT_BY_HORIZON;
    uint32_t face = (batch.slots[first].texel & ~CUT_BY_HORIZON) >> 2 * batch.texel_bits;
    if (face == STRAY_FACE) {
        if (threadIdx.x == 0)
            batch.roots[blockIdx.x] = {{}, face, 0, NO_LEAF, {}, false, 0, 0, {}};
        return start_mask(batch, batch.entries[place], true, batch.mask_of(place));
    }
    const light_view &view = batch.setup->space.views[face];
    auto project = [&](uint32_t entry) {
        return light_view_project(&view,
                                  batch.local(batch.point(entry == NO_ENTRY ? first : entry)));
    };

    uint32_t entry[1] = {batch.entries[place]};
    simd3 projected = project(entry[0]);
    aabb whole = warp_bounds(bounds_of(projected, true));
    if (lane_number() == 0)
        parts[threadIdx.x / WARP] = whole;
    counts[threadIdx.x / WARP] = __popc(__ballot_sync(ALL_LANES, entry[0] != NO_ENTRY));
    __syncthreads();
    for (const aabb &part : parts)
        whole = aabb_join(whole, part);
    uint32_t key[1] = {entry[0] == NO_ENTRY ? UINT32_MAX : place_on_curve(view, whole, projected)};
    Sort(sorting).Sort(key, entry, 0, 3 * CURVE_BITS + 1);
    batch.entries[place] = entry[0];

    aabb own = warp_bounds(bounds_of(project(entry[0]), entry[0] != NO_ENTRY));
    if (lane_number() == 0 || threadIdx.x == 1) {
        shaft made = shaft_make(&view, threadIdx.x == 1 || entry[0] == NO_ENTRY ? whole : own);
        if (threadIdx.x == 1) {
            uint32_t count = 0;
            for (uint32_t part : counts)
                count += part;
            batch.roots[blockIdx.x] = {made, face, count, NO_LEAF, {}, false, 0, 0, {}};
        } else {
            batch.shafts[place / WARP] = made;
        }
    }
    start_mask(batch, entry[0], false, batch.mask_of(place));
}

} // namespace

afsm_status tiles_stage(Device &device, const Batch &batch)
{
    return LAUNCH(device, make_tiles, size_t(batch.root_capacity) * ROOT_POINTS, batch);
}

} // namespace afsm_gpu
