/* The leaves that regions left past the cut: a packet's open segments to one sample descend the
 * BVH as a packet, a lane each. */
#include "beams/state.cuh"

namespace afsm_gpu
{
namespace
{

constexpr unsigned TRACE_WARPS = 4;
constexpr unsigned STACK_SIZE = 8 * BVH_WIDTH;

/* A leaf at level 0, or else the node of that number one level down, and the rays that meet it. */
struct Visit {
    uint32_t level_and_index;
    unsigned lanes;
};

/* Returns the rays that reach the sample. */
__device__ unsigned trace_packet(RayPacket &p, Visit *stack, const Root &root, unsigned rays)
{
    const Casters &casters = p.batch.casters;
    /* Where floats are no use there are no projections, and packets take all leaves. */
    const depth_cut cut = p.space.is_usable ? root.cut : depth_cut{{0, 0, 0}, 1};
    const depth_cut beyond = {fvec3_scale(cut.normal, -1), -cut.limit};
    uint32_t first_leaf = root.has_silhouettes() ? 0 : root.first_traced;
    uint32_t height = 0;
    for (Visit visit = {casters.shape.level_count << LEVEL_SHIFT, rays};; visit = stack[--height]) {
        uint32_t level = visit.level_and_index >> LEVEL_SHIFT;
        uint32_t index = visit.level_and_index & low_bits(LEVEL_SHIFT);
        unsigned here = visit.lanes & rays;
        __syncwarp();
        if (here && level == 0) {
            rays &= ~trace_leaf(p, index, here);
        } else if (here) {
            const bvh_node &node = casters.node(level - 1, index);
            for (uint32_t lane = 0; lane < BVH_WIDTH; lane++) {
                uint32_t child = index * BVH_WIDTH + lane;
                simd3 low = simd3_load(&node.low[0][lane], BVH_WIDTH);
                simd3 high = simd3_load(&node.high[0][lane], BVH_WIDTH);
                bool is_wanted = (low.x <= high.x) & (child >= first_leaf >> 4 * (level - 1)) &
                                 (level == 1 ? box_is_past_cut(&cut, low, high)
                                             : !box_is_past_cut(&beyond, low, high));
                unsigned meeting =
                    here & __ballot_sync(ALL_LANES, is_wanted & !p.misses(low, high));
                if (meeting)
                    stack[height++] = {(level - 1) << LEVEL_SHIFT | child, meeting};
            }
            AFSM_ASSERT(height <= STACK_SIZE);
            __syncwarp();
        }
        if (height == 0 || rays == 0)
            return rays;
    }
}

/* A warp per packet and word of samples, so no other warp touches its part of the masks. */
__global__ void __launch_bounds__(TRACE_WARPS *WARP, 1) trace_rays(BATCH_PARAMETER)
{
    __shared__ Visit stacks[TRACE_WARPS][STACK_SIZE];
    uint32_t number = thread_number() / WARP;
    uint32_t place = number / batch.words * WARP + lane_number();
    uint32_t word = number % batch.words;
    if (place >= batch.entry_count())
        return;
    const Root &root = batch.roots[place / ROOT_POINTS];
    bool is_traced = root.has_silhouettes() ? root.uncounted >> place % ROOT_POINTS / 16 & 1
                                            : root.first_traced != NO_LEAF;
    if (!__any_sync(ALL_LANES, is_traced))
        return;
    uint32_t *stored = batch.mask_of(place) + word * WARP;
    uint32_t seen = is_traced ? *stored : 0;
    if (!__any_sync(ALL_LANES, seen))
        return;
    RayPacket p(batch, batch.entries[seen ? place : place - lane_number()]);
    warp_count(&batch.report->rays, __popc(seen));
    for (uint32_t bit = 0; bit < WARP; bit++) {
        unsigned rays = __ballot_sync(ALL_LANES, seen >> bit & 1);
        if (!rays)
            continue;
        p.aim(word * WARP + bit);
        rays = trace_packet(p, stacks[threadIdx.x / WARP], root, rays);
        seen &= ~((~rays >> lane_number() & 1) << bit);
    }
    if (is_traced)
        *stored = seen;
    warp_count(&batch.report->exact_tests, p.exact_tests);
}

} // namespace

afsm_status trace_stage(Device &device, const Batch &batch)
{
    StageScope stage(device, AFSM_STAGE_TRACE);
    return launch_shared(device, "trace_rays", trace_rays,
                         size_t(batch.root_capacity) * ROOT_PACKETS * batch.words / TRACE_WARPS,
                         TRACE_WARPS * WARP, 0, batch);
}

} // namespace afsm_gpu
