/* Step 2 of regions.cuh: makes each queued caster's influence region, and rasterizes it
 * conservatively over the packets of its root tile. A region stays in its thread's registers, and
 * takes the same work however large it is. */
#include "geometry/regions/region.h"
#include "strategy.cuh"

namespace afsm_gpu
{
namespace
{

/* Fills item.reached, with a thread per caster. Returns whether this thread's caster is in the root
 * tile's shaft. */
template <bool IS_GENERAL> __device__ bool rasterize_item(const Batch &batch, WorkItem &item)
{
    static_assert(ITEM_LEAVES * BVH_WIDTH == BLOCK);
    const Root &root = batch.roots[item.root];
    AFSM_ASSERT(item.root < batch.root_capacity && root.face < batch.setup->space.face_count);
    const light_view &view = batch.setup->space.views[root.face];
    LeafId leaf = item.leaves[threadIdx.x / BVH_WIDTH];
    const Triangle t = triangle_of<IS_GENERAL>(
        batch.casters,
        caster_in<IS_GENERAL>(leaf == NO_LEAF ? item.leaves[0] : leaf, threadIdx.x % BVH_WIDTH));
    region r;
    region_place(&r, &view, t.corner);
    bool is_inside = (leaf != NO_LEAF) & corners_are_set(t.corner) &
                     !shaft_misses_triangle(&root.whole, r.corner, r.error_bound) &
                     !shaft_starts_after(&root.whole, r.corner, r.error_bound);

    Packet *packets = batch.packets + item.root * ROOT_PACKETS;
    uint32_t own_word = 0;
    if (__any_sync(ALL_LANES, is_inside)) {
        region_face_light(&r, &view);
        region_bound(&r, &view);
        for (uint32_t packet = 0; packet < ROOT_PACKETS; packet++) {
            if (!packets[packet].live)
                continue;
            uint32_t reached =
                __ballot_sync(ALL_LANES, is_inside & !region_misses_tile(&r, &packets[packet].own));
            own_word = lane_number() == packet ? reached : own_word;
        }
    }
    if (lane_number() < ROOT_PACKETS)
        item.reached[lane_number()][threadIdx.x / WARP] = own_word;
    if (own_word)
        atomicAdd(&packets[lane_number()].reached, __popc(own_word));
    return is_inside;
}

__device__ uint32_t item_count(const Batch &batch)
{
    return min(batch.setup->lengths.work_items, batch.work_item_capacity);
}

/* A thread block per work item. */
template <bool IS_GENERAL>
__global__ void __launch_bounds__(BLOCK) rasterize_regions(GROUP_PARAMETER)
{
    const Batch &batch = group.own();
    unsigned regions = 0;
    for (uint32_t i = blockIdx.x; i < item_count(batch); i += gridDim.x)
        regions += rasterize_item<IS_GENERAL>(batch, batch.work_items[i]);
    warp_count(&batch.report->regions, regions);
}

/* Divides the casters that reach each packet into jobs, with a thread per work item and packet. */
__global__ void list_pair_jobs(GROUP_PARAMETER, Round round)
{
    const Batch &batch = group.own();
    for (uint32_t i = thread_number(); i < item_count(batch) * ROOT_PACKETS; i += thread_count()) {
        const WorkItem &item = batch.work_items[i / ROOT_PACKETS];
        Packet &packet = batch.packets[item.root * ROOT_PACKETS + i % ROOT_PACKETS];
        uint32_t count = 0;
        for (uint32_t reached : item.reached[i % ROOT_PACKETS])
            count += __popc(reached);
        if (count == 0 || !takes_regions(batch, packet, round))
            continue;
        PairJob *job = batch.pair_jobs +
                       atomicAdd(&batch.setup->lengths.pair_jobs, divide_up(count, JOB_CASTERS));
        AFSM_ASSERT(uint32_t(job - batch.pair_jobs) + divide_up(count, JOB_CASTERS) <=
                    batch.work_item_capacity * JOBS_PER_ITEM);
        for (uint32_t first = 0; first < count; first += JOB_CASTERS)
            *job++ = {i / ROOT_PACKETS, uint16_t(i % ROOT_PACKETS), uint16_t(first)};
    }
}

/* A thread per packet. A packet that took this round's regions moves past their leaves. Any other
 * keeps its next_leaf, so that fans test them. */
__global__ void close_round(GROUP_PARAMETER, Round round)
{
    const Batch &batch = group.own();
    if (thread_number() * WARP >= batch.entry_count())
        return;
    Packet &packet = batch.packets[thread_number()];
    if (takes_regions(batch, packet, round))
        packet.next_leaf = batch.roots[thread_number() / ROOT_PACKETS].next_leaf;
    packet.casters_tested += packet.reached;
    packet.reached = 0;
}

} // namespace

afsm_status rasterize_stage(Device &device, const Group &group, Round round)
{
    StageScope stage(device, AFSM_STAGE_RASTERIZE);
    size_t items = size_t(group.roots) * (round == LARGEST_CASTERS ? 1 : ITEMS_PER_ROOT);
    auto rasterize = KERNEL_FOR(group.any().casters, rasterize_regions);
    TRY(LAUNCH_STRIDING(device, rasterize, BLOCK, items * BLOCK, group));
    TRY(LAUNCH_STRIDING(device, list_pair_jobs, BLOCK, items * ROOT_PACKETS, group, round));
    return LAUNCH(device, close_round, group.roots * ROOT_PACKETS, group, round);
}

} // namespace afsm_gpu
