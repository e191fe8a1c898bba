/* Finishes the root tiles. It sorts each tile's points along a Hilbert curve in width and depth, so
 * that every packet is compact however long the texels' lists are. Then it initializes the masks
 * and fits the shafts. */
#include "doubts.cuh"
#include "geometry/light/estimates.h"
#include "geometry/light/horizon.h"

#include <cub/block/block_radix_sort.cuh>

namespace afsm_gpu
{
namespace
{

constexpr int CURVE_BITS = 5; /* per axis */

/* A projected point's sort key: its position along a Hilbert curve through the tile's bounds
 * `b`. */
__device__ uint32_t curve_key(const light_view &view, const aabb &b, simd3 p)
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

/* Initializes a point's mask to the samples that are above its horizon. */
__device__ void start_mask(const Batch &batch, uint32_t entry, bool is_stray, uint32_t *mask)
{
    bool is_clipped = entry != NO_ENTRY && (entry & CLIPPED_BY_HORIZON);
    if (!is_clipped) {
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

__device__ simd3 project(const Batch &batch, const light_view &view, uint32_t entry)
{
    return light_view_project(&view, batch.local(batch.point(entry)));
}

/* Fits the shafts of a root tile and its eight packets to their live points. The whole thread block
 * calls this. Nine lanes of its first warp make one shaft each. */
__device__ __forceinline__ void fit_shafts(const Batch &batch, uint32_t root,
                                           const light_view &view, bool is_live)
{
    __shared__ aabb packet_bounds[ROOT_PACKETS];
    uint32_t place = root * ROOT_POINTS + threadIdx.x;
    unsigned live = __ballot_sync(ALL_LANES, is_live);
    aabb own = aabb_empty();
    if (live)
        own = warp_bounds(
            bounds_of(is_live ? project(batch, view, batch.entries[place]) : simd3{}, is_live));
    if (lane_number() == 0) {
        packet_bounds[threadIdx.x / WARP] = own;
        batch.packets[place / WARP].live = live;
    }
    __syncthreads();
    if (threadIdx.x > ROOT_PACKETS)
        return;
    bool is_whole = threadIdx.x == ROOT_PACKETS;
    aabb tile = aabb_empty();
    for (uint32_t packet = 0; packet < ROOT_PACKETS; packet++)
        if (is_whole || packet == threadIdx.x)
            tile = join(tile, packet_bounds[packet]);
    if (tile.low.x <= tile.high.x)
        (is_whole ? batch.roots[root].whole
                  : batch.packets[root * ROOT_PACKETS + threadIdx.x].own) = shaft_make(&view, tile);
    else if (is_whole)
        batch.roots[root].next_leaf = NO_LEAF;
}

/* A thread block per root tile. */
__global__ void __launch_bounds__(ROOT_POINTS, 1) make_tiles(GROUP_PARAMETER)
{
    const Batch &batch = group.own();
    using Sort = cub::BlockRadixSort<uint32_t, ROOT_POINTS, 1, uint32_t>;
    __shared__ Sort::TempStorage sorting;
    __shared__ aabb packet_bounds[ROOT_PACKETS];
    uint32_t place = thread_number();
    if (blockIdx.x * ROOT_POINTS >= batch.entry_count())
        return;
    /* Padding comes last in a tile, so its first entry is always a point. */
    uint32_t first = batch.entries[blockIdx.x * ROOT_POINTS] & ~CLIPPED_BY_HORIZON;
    AFSM_ASSERT(batch.entry_count() % ROOT_POINTS == 0 && blockIdx.x < batch.root_capacity);
    AFSM_ASSERT(first < batch.query.point_count);
    uint32_t face = (batch.slots[first].texel & ~CLIPPED_BY_HORIZON) >> 2 * batch.texel_bits;
    LeafId next_leaf = face == STRAY_FACE ? NO_LEAF : 0;
    if (threadIdx.x == 0)
        batch.roots[blockIdx.x] = {{}, face, next_leaf, false, {}};
    if (lane_number() == 0)
        batch.packets[place / WARP] = {{}, next_leaf, 0, 0, 0, 0};
    __syncwarp();
    uint32_t entry[1] = {batch.entries[place]};
    if (face == STRAY_FACE) {
        if (entry[0] != NO_ENTRY)
            list_lone_point(batch, place);
        return start_mask(batch, entry[0], true, batch.mask_of(place));
    }

    /* With a single sample, better packets gain less than the sort costs. */
    if (batch.is_hard && batch.sample_count == 1)
        return start_mask(batch, entry[0], false, batch.mask_of(place));
    const light_view &view = batch.setup->space.views[face];
    simd3 projected = project(batch, view, entry[0] == NO_ENTRY ? first : entry[0]);
    aabb whole = warp_bounds(bounds_of(projected, true));
    if (lane_number() == 0)
        packet_bounds[threadIdx.x / WARP] = whole;
    __syncthreads();
    whole = warp_bounds(packet_bounds[lane_number() % ROOT_PACKETS]);
    uint32_t key[1] = {entry[0] == NO_ENTRY ? UINT32_MAX : curve_key(view, whole, projected)};
    Sort(sorting).Sort(key, entry, 0, 3 * CURVE_BITS + 1);
    batch.entries[place] = entry[0];
    start_mask(batch, entry[0], false, batch.mask_of(place));
    if (!batch.is_hard && !batch.is_wide())
        fit_shafts(batch, blockIdx.x, view, entry[0] != NO_ENTRY);
}

/* A thread block per root tile. */
__global__ void __launch_bounds__(ROOT_POINTS) narrow_shafts(GROUP_PARAMETER)
{
    const Batch &batch = group.own();
    if (blockIdx.x * ROOT_POINTS >= batch.entry_count() ||
        batch.roots[blockIdx.x].next_leaf == NO_LEAF)
        return;
    fit_shafts(batch, blockIdx.x, batch.setup->space.views[batch.roots[blockIdx.x].face],
               batch.sees_any(thread_number()));
}

} // namespace

afsm_status tiles_stage(Device &device, const Group &group)
{
    return LAUNCH(device, make_tiles, group.places(), group);
}

afsm_status narrow_stage(Device &device, const Group &group)
{
    StageScope stage(device, AFSM_STAGE_LISTS);
    return LAUNCH(device, narrow_shafts, group.places(), group);
}

} // namespace afsm_gpu
