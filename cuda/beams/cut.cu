/* Chooses each root tile's cut, and lists the tiles that have enough detail on the light's side of
 * it for beams to pay off. */
#include "beams/beams.cuh"
#include "bvh/walk.cuh"
#include "geometry/light/estimates.h"
#include "strategy.cuh"

namespace afsm_gpu
{
namespace
{

/* Counts the leaves in the shaft on the light's side of the cut, and stops once it has `enough`. */
template <bool IS_GENERAL>
__device__ uint32_t leaves_before_cut(Walk<IS_GENERAL> walk, const shaft_planes &planes,
                                      const depth_cut &cut, uint32_t enough)
{
    uint32_t count = 0;
    while (walk.height && count < enough) {
        Child child = walk.open();
        count += __popc(
            walk.enter(child, is_on_side(child, cut, LIGHT_SIDE) &
                                  !shaft_misses_box(&planes, low_of(child), high_of(child))));
    }
    return count;
}

/* Appends a CutTile to the list. The whole warp calls this. */
__device__ void list_tile(const Batch &batch, uint32_t root, LeafId first_leaf)
{
    CutTile &tile = batch.cut_tiles[__shfl_sync(
        ALL_LANES, warp_append(&batch.setup->lengths.cut_tiles, lane_number() == 0), 0)];
    const caster_space *casters = batch.casters.space;
    const dvec3 anchor = batch.point(batch.entries[root * ROOT_POINTS]);
    fvec3 most = {};
    for (uint32_t i = lane_number(); i < ROOT_POINTS; i += WARP) {
        uint32_t entry = batch.entries[root * ROOT_POINTS + i];
        dvec3 p = entry == NO_ENTRY ? anchor : batch.point(entry);
        fvec3 offset = fvec3_local(p, anchor, casters->scale);
        set_column(tile.offsets[0], ROOT_POINTS, i, offset);
        most.x = fmaxf(most.x, fvec3_sum_norm(offset));
        most.y = fmaxf(most.y, ray_tolerance(&batch.setup->space, casters, p, batch.roundoff));
    }
    most = warp_bounds({most, most}).high;
    if (lane_number() == 0) {
        tile.root = root;
        tile.first_leaf = first_leaf;
        tile.target = {anchor, most.x, most.y};
    }
}

/* A warp per root tile. */
template <bool IS_GENERAL> __global__ void __launch_bounds__(BLOCK) choose_cuts(GROUP_PARAMETER)
{
    const Batch &batch = group.own();
    __shared__ WalkMemory<IS_GENERAL> memories[BLOCK / WARP];
    uint32_t root = thread_number() / WARP;
    if (root * ROOT_POINTS >= batch.entry_count())
        return;
    uint32_t points = 0;
    LeafId first_leaf = NO_LEAF;
    for (uint32_t i = root * ROOT_PACKETS; i < (root + 1) * ROOT_PACKETS; i++) {
        const Packet &packet = batch.packets[i];
        points += packet.next_leaf == NO_LEAF ? 0 : __popc(packet.live);
        first_leaf = min(first_leaf, packet.next_leaf);
    }
    /* A distant light has no casters near it, and floats in caster space would not hold its samples
     * accurately. */
    const light_space &space = batch.setup->space;
    const caster_space &casters = *batch.casters.space;
    if (points == 0 || space.light_w == 0 ||
        !(fvec3_max_norm(fvec3_local(space.light_centre, casters.origin, casters.scale)) <
          FARTHEST_BEAM_LIGHT))
        return;
    Root &tile = batch.roots[root];
    const light_view *view = &space.views[tile.face];
    depth_cut cut;
    uint32_t enough = leaves_for_beams(batch, points);
    if (!depth_cut_make(view, &tile.whole,
                        balanced_cut(view, &tile.whole, batch.sample_count, points * CUT_BIAS),
                        &cut) ||
        leaves_before_cut(Walk(batch.casters, first_leaf, memories[threadIdx.x / WARP]),
                          shaft_planes_make(view, &tile.whole), cut, enough) < enough)
        return;
    list_tile(batch, root, first_leaf);
    if (lane_number() == 0) {
        tile.is_cut = true;
        tile.cut = cut;
    }
}

} // namespace

afsm_status cut_tiles(Device &device, const Group &group)
{
    auto choose = KERNEL_FOR(group.any().casters, choose_cuts);
    return LAUNCH(device, choose, size_t(group.roots) * WARP, group);
}

} // namespace afsm_gpu
