/* The blocks that regions.cu left: a leaf's open segments to one sample descend the caster tree
 * as a packet, a lane each. In a block, the lanes become two rays by 16 triangles. */
#include "frame.cuh"
#include "geometry/ray.h"

namespace afsm_gpu
{
namespace
{

constexpr unsigned TRACE_WARPS = 4;
constexpr unsigned LEVEL_SHIFT = 28;

/* A block at level 0, or else the node of that number one level down, and the rays that meet it. */
struct Visit {
    uint32_t level_and_index;
    unsigned lanes;
};

struct Packet {
    const Frame &frame;
    ray_space space;
    ray_start start;
    wide3 way;
    uint32_t entry, sample;
    unsigned exact_tests;
};

__device__ wide3 from_lane(wide3 v, unsigned lane)
{
    return {__shfl_sync(ALL_LANES, v.x, lane), __shfl_sync(ALL_LANES, v.y, lane),
            __shfl_sync(ALL_LANES, v.z, lane)};
}

/* Returns the rays that the block's casters stop. */
__device__ unsigned trace_block(Packet &p, uint32_t block, unsigned rays)
{
    const Frame &frame = p.frame;
    wide3 corner[3];
    caster_block_corners(&frame.casters.blocks[block], lane_number() % TREE_FAN, corner);
    ray_triangle triangle = ray_triangle_make(corner);
    unsigned blocked = 0;
    while (rays) {
        unsigned first = take_bit(rays);
        unsigned second = rays ? take_bit(rays) : first;
        unsigned ray = lane_number() < TREE_FAN ? first : second;
        wide3 start = from_lane(wide3_set(p.start.position), ray);
        wide3 way = from_lane(p.way, ray);
        float slack = __shfl_sync(ALL_LANES, p.start.slack, ray);
        ray_crossing crossing = ray_cross(&triangle, start, slack, way, wide3_sum_norm(way));
        bool may_meet = corners_are_set(corner) && !(crossing.depth < -1e-36F - crossing.error);
        if (!__any_sync(ALL_LANES, may_meet))
            continue;
        bool is_blocked = false;
        bool is_clear = false;
        float tolerance = __shfl_sync(ALL_LANES, p.start.tolerance, ray);
        uint32_t entry = __shfl_sync(ALL_LANES, p.entry, ray);
        if (p.space.is_usable)
            ray_settle(&triangle, &crossing, &p.space, start, slack, tolerance,
                       float(frame.roundoff), &is_blocked, &is_clear);
        if (may_meet && !is_blocked && !is_clear) {
            const caster *c = &frame.casters.casters[block * TREE_FAN + lane_number() % TREE_FAN];
            dvec3 point = frame.point(entry);
            int side = caster_side(c, point, frame.roundoff);
            p.exact_tests += side != 0;
            is_blocked = side && caster_blocks(c, point, side, frame.pass->sample[p.sample],
                                               &frame.pass->pose);
        }
        unsigned stopped = __ballot_sync(ALL_LANES, is_blocked);
        blocked |= (stopped & 0xffff ? 1U << first : 0) | (stopped >> TREE_FAN ? 1U << second : 0);
    }
    return blocked;
}

/* Returns the rays that reach the sample. */
__device__ unsigned trace_packet(Packet &p, Visit *stack, uint32_t first_block, unsigned rays)
{
    const Casters &casters = p.frame.casters;
    ray_slabs slabs = ray_slabs_make(wide3_set(p.start.position), p.start.slack, p.way);
    uint32_t height = 0;
    for (Visit visit = {casters.shape.level_count << LEVEL_SHIFT, rays};; visit = stack[--height]) {
        uint32_t level = visit.level_and_index >> LEVEL_SHIFT;
        uint32_t index = visit.level_and_index & low_bits(LEVEL_SHIFT);
        unsigned here = visit.lanes & rays;
        __syncwarp();
        if (here && level == 0) {
            rays &= ~trace_block(p, index, here);
        } else if (here) {
            const tree_node &node = casters.node(level - 1, index);
            for (uint32_t lane = 0; lane < TREE_FAN; lane++) {
                uint32_t child = index * TREE_FAN + lane;
                wide3 low = wide3_load(&node.low[0][lane], TREE_FAN);
                wide3 high = wide3_load(&node.high[0][lane], TREE_FAN);
                bool is_wanted = (low.x <= high.x) & (child >= first_block >> 4 * (level - 1));
                unsigned meeting =
                    here &
                    __ballot_sync(ALL_LANES,
                                  is_wanted & !(p.space.is_usable &
                                                ray_misses_box(&slabs, p.space.length, low, high)));
                if (meeting)
                    stack[height++] = {(level - 1) << LEVEL_SHIFT | child, meeting};
            }
            __syncwarp();
        }
        if (height == 0 || rays == 0)
            return rays;
    }
}

/* A warp per leaf and word of samples, so no other warp touches its part of the masks. */
__global__ void __launch_bounds__(TRACE_WARPS *WARP) trace_rays(FRAME_PARAMETER)
{
    __shared__ Visit stacks[TRACE_WARPS][8 * TREE_FAN];
    uint32_t number = thread_number() / WARP;
    uint32_t place = number / frame.words * WARP + lane_number();
    uint32_t word = number % frame.words;
    if (place >= frame.entry_count() || frame.roots[place / ROOT_POINTS].first_traced == NO_BLOCK)
        return;
    uint32_t *stored = frame.mask_of(place) + word * WARP;
    uint32_t seen = *stored;
    if (!__any_sync(ALL_LANES, seen))
        return;
    const light_space &space = frame.setup->space;
    Packet p = {frame,
                ray_space_make(&space),
                {},
                {},
                frame.entries[seen ? place : place - lane_number()],
                0,
                0};
    if (p.space.is_usable)
        p.start = ray_start_make(&space, &p.space, frame.casters.space, frame.point(p.entry),
                                 frame.roundoff);
    warp_count(&frame.report->rays, __popc(seen));
    for (uint32_t bit = 0; bit < WARP; bit++) {
        unsigned rays = __ballot_sync(ALL_LANES, seen >> bit & 1);
        if (!rays)
            continue;
        /* Where floats are no use, a way of zero makes every triangle a case for the predicate. */
        p.sample = word * WARP + bit;
        if (p.space.is_usable)
            p.way = wide3_add(wide3_set(p.start.to_light),
                              wide3_set(light_offset(
                                  &space.light, pattern_sample(&frame.pass->pattern, p.sample))));
        rays = trace_packet(p, stacks[threadIdx.x / WARP],
                            frame.roots[place / ROOT_POINTS].first_traced, rays);
        seen &= ~((~rays >> lane_number() & 1) << bit);
    }
    *stored = seen;
    warp_count(&frame.report->exact_tests, p.exact_tests);
}

} // namespace

afsm_status trace_stage(Device &device, const Frame &frame)
{
    StageScope stage(device, AFSM_STAGE_TRACE);
    return launch_shared(device, "trace_rays", trace_rays,
                         size_t(frame.root_capacity) * ROOT_LEAVES * frame.words / TRACE_WARPS,
                         TRACE_WARPS * WARP, 0, frame);
}

} // namespace afsm_gpu
