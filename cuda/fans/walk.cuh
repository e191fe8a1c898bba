/* The BVH traversal of fans and beams. A warp takes up to 256 rays from one source. Its lanes hold
 * boxes or triangles, not rays, and each lane looks up whether any open ray may meet its own. So
 * the cost follows the geometry inside the fan, and hardly depends on the number of rays. */
#pragma once

#include "bvh/walk.cuh"
#include "fans/slope_bins.cuh"
#include "fans/triangles.cuh"

namespace afsm_gpu
{

constexpr unsigned FAN_WARPS = 2; /* per thread block */
/* The least blocks per multiprocessor, for __launch_bounds__. That allows 128 registers a thread,
 * or 168 in the general build. */
template <bool IS_GENERAL> constexpr unsigned FAN_BLOCKS = IS_GENERAL ? 6 : 8;

/* The largest slope of a ray in a narrow fan, against the fan's main axis. Its leading ray has
 * slopes of at most 1, so one fan holds all of a small light in any direction. */
constexpr float STEEPEST_FAN_SLOPE = 2;

/* The leaves that a fan has to test: those from `first` on, and only those on one side of the
 * tile's cut if it has one. */
struct FanLeaves {
    LeafId first;
    const Root &tile;
    cut_side side;

    __device__ bool include(const Child &child) const
    {
        return !tile.is_cut || is_on_side(child, tile.cut, side);
    }
};

/* A triangle that may meet an open ray: its caster's number, and its rectangle of slope bins. */
struct alignas(8) QueuedTriangle {
    uint32_t number, rectangle;
};

/* A warp's shared memory. The queue is drained whenever it holds WARP triangles, and one step adds
 * at most WARP. */
template <bool IS_GENERAL> struct FanMemory {
    FanState fan;
    WalkMemory<IS_GENERAL> walk;
    QueuedTriangle queue[2 * WARP];
    uint32_t instances[IS_GENERAL ? 2 * WARP : 1]; /* the slots of the queued triangles */
};

/* Each half warp queues those triangles of one leaf that may meet an open ray. Returns the queue's
 * new length. */
template <typename Bins, bool IS_GENERAL>
__device__ uint32_t queue_triangles(const Walk<IS_GENERAL> &walk, const Bins &bins,
                                    FanMemory<IS_GENERAL> &shared, uint32_t count,
                                    uint32_t leaf_number, bool is_present)
{
    const bvh_leaf *leaf = walk.leaf_at(leaf_number);
    uint32_t lane = lane_number() % BVH_WIDTH;
    uint32_t rectangle = 0;
    is_present &= (leaf->size[lane] > 0) &
                  bins.may_reach(leaf, lane, shared.fan.origin, shared.fan.open, rectangle);
    unsigned lanes = __ballot_sync(ALL_LANES, is_present);
    if (is_present)
        shared.queue[count + rank_in(lanes)] = {leaf_number * BVH_WIDTH + lane, rectangle};
    if (IS_GENERAL && is_present)
        shared.instances[count + rank_in(lanes)] = walk.slot;
    return count + __popc(lanes);
}

/* Traverses the BVH, and clears the blocked rays in the fan's open mask. Returns the number of
 * triangles tested. Each iteration does the first of these that applies: test a warp's worth of
 * queued triangles, queue the triangles of two leaves, or open two nodes. */
template <typename Source, typename Bins>
__device__ uint32_t walk_fan(const Batch &batch, const Source &source, const Bins &bins,
                             const FanLeaves &wanted, FanMemory<Source::GENERAL> &shared)
{
    Walk walk(batch.casters, wanted.first, shared.walk);
    FanState &fan = shared.fan;
    uint32_t count = 0;
    uint32_t tested = 0;
    unsigned leaves = 0;
    uint32_t own_leaf = 0;
    uint32_t own_rectangle = 0;
    for (;;) {
        if (count >= WARP || (!leaves && !walk.height)) {
            if (count == 0)
                return tested;
            uint32_t taken = min(count, WARP);
            count -= taken;
            tested += taken;
            __syncwarp();
            uint32_t place = count + min(lane_number(), taken - 1);
            const QueuedTriangle own = shared.queue[place];
            test_triangles(batch, source, fan,
                           {Source::GENERAL ? shared.instances[place] : MERGED_SLOT, own.number},
                           lane_number() < taken ? bins.rays_in(own.rectangle, fan.open)
                                                 : RayMask{});
            if (fan.is_dark())
                return tested;
            if (leaves)
                leaves &=
                    __ballot_sync(ALL_LANES, !bins.rays_in(own_rectangle, fan.open).is_empty());
        } else if (leaves) {
            unsigned first = take_bit(leaves);
            unsigned second = leaves ? take_bit(leaves) : first;
            bool is_first = lane_number() < BVH_WIDTH;
            count = queue_triangles(walk, bins, shared, count,
                                    __shfl_sync(ALL_LANES, own_leaf, is_first ? first : second),
                                    is_first || first != second);
        } else {
            const Child child = walk.open();
            own_leaf = child.number;
            leaves =
                walk.enter(child, bins.may_reach(child.parent, child.number % BVH_WIDTH,
                                                 wanted.include(child), fan.open, own_rectangle));
        }
    }
}

/* Casts one narrow fan: the first waiting ray, and all others within STEEPEST_FAN_SLOPE of its main
 * axis. It removes those rays from `waiting`, and returns the ones that are blocked.
 *
 * Both sets are transposed: bit w of a lane's value stands for the ray w * WARP + lane. */
template <typename Source>
__device__ uint32_t cast_narrow_fan(const Batch &batch, const Source &source,
                                    const FanLeaves &wanted, uint32_t &waiting,
                                    FanMemory<Source::GENERAL> &shared, SlopeBins &bins)
{
    FanState &fan = shared.fan;
    unsigned lane = lane_number();
    uint32_t leader = __shfl_sync(ALL_LANES, lowest_bit(waiting) * WARP + lane,
                                  lowest_bit(__ballot_sync(ALL_LANES, waiting)));
    const simd3 lead = simd3_add(simd3_set(fan.origin.to_light), source.offset(leader));
    const fan_axes axes = fan_axes_along({lead.x, lead.y, lead.z});
    const fvec3 base = fan_turn(&axes, fan.origin.to_light);
    const float *offsets[3];
    for (int i = 0; i < 3; i++)
        offsets[i] = source.offsets + axes.axis[i] * Source::PITCH + lane;
    aabb bounds = aabb_empty();
    float2 slopes[FAN_WORDS];
    uint32_t taken = 0;
    __syncwarp();
#pragma unroll
    for (uint32_t word = 0; word < FAN_WORDS; word++) {
        uint32_t first = word * WARP;
        fvec3 d = {base.x + offsets[0][first], base.y + offsets[1][first],
                   fmaf(offsets[2][first], axes.sign, base.z)};
        bool is_taken = (waiting >> word & 1) &
                        (fmaxf(fabsf(d.x), fabsf(d.y)) + TINY_DIVISOR < STEEPEST_FAN_SLOPE * d.z);
        float inv_depth = quick_reciprocal(d.z);
        slopes[word] = {d.x * inv_depth, d.y * inv_depth};
        if (is_taken) {
            fvec3 ray = {slopes[word].x, slopes[word].y, d.z};
            bounds = join(bounds, {ray, ray});
            taken |= 1U << word;
        }
        uint32_t open = __ballot_sync(ALL_LANES, is_taken);
        if (lane == 0)
            fan.open.words[word] = open;
    }
    /* The leading ray misses its own fan only if its length vanishes in floats. */
    if (leader % WARP == lane && !(taken >> leader / WARP & 1))
        source.give_up(leader);
    waiting &= ~(taken | uint32_t(leader % WARP == lane) << leader / WARP);
    if (!__any_sync(ALL_LANES, taken))
        return 0;
    bounds = warp_bounds(bounds);
    bounds.high.z = fminf(bounds.high.z * ray_length(fan.space.inv_length), fan.space.range);
    if (lane == 0) {
        fan.section = fan_section_make(&axes, bounds);
        bins.frame = box_frame_make(&fan.origin, axes);
        bins.view = slope_view_around(bounds);
        bins.axes = axes;
    }
    bins.sort(slopes, taken);
    walk_fan(batch, source, bins, wanted, shared);
    __syncwarp();
    const RayMask open = fan.open;
#pragma unroll
    for (uint32_t word = 0; word < FAN_WORDS; word++)
        taken &= ~((open.words[word] >> lane & 1) << word);
    return taken;
}

/* Casts all of `rays`, in as many narrow fans as they need, and returns the blocked ones. The sets
 * are transposed as in cast_narrow_fan. The caller has set the fan's origin and space. */
template <typename Source>
__device__ uint32_t find_blocked(const Batch &batch, const Source &source, const FanLeaves &wanted,
                                 uint32_t rays, FanMemory<Source::GENERAL> &shared, SlopeBins &bins)
{
    uint32_t blocked = 0;
    while (__any_sync(ALL_LANES, rays))
        blocked |= cast_narrow_fan(batch, source, wanted, rays, shared, bins);
    return blocked;
}

/* Copies a small struct with the whole warp, a 32-bit word per lane. */
template <typename T> __device__ void copy_by_warp(T &to, const T &from)
{
    static_assert(sizeof(T) <= WARP * sizeof(float));
    __syncwarp();
    if (lane_number() < sizeof(T) / sizeof(float))
        reinterpret_cast<float *>(&to)[lane_number()] =
            reinterpret_cast<const float *>(&from)[lane_number()];
    __syncwarp();
}

} // namespace afsm_gpu
