/* A warp takes up to 256 rays from one origin down the BVH, as in geometry/beams/fan.h. Its lanes
 * are boxes or casters, not rays, and each asks whether any ray that is still open passes through
 * its own. So the cost follows the geometry in the fan, and hardly the number of rays. */
#pragma once

#include "beams/fan_casters.cuh"
#include "bvh/walk.cuh"

namespace afsm_gpu
{

constexpr unsigned FAN_WARPS = 2;
constexpr unsigned FAN_BLOCKS = 8; /* per multiprocessor, at least, which allows 128 registers */

/* Ray i has the direction start.to_light + ends[axis * pitch + i], and ends at 1 / inv_length. */
struct FanJob {
    ray_start start;
    const float *ends;
    uint32_t pitch;
    float inv_length, direction_error;
    /* Its leaves: those from the first on, and on one side of the tile's cut if it has one. */
    uint32_t first_leaf;
    const Root &tile;
    cut_side side;

    __device__ bool takes(const Child &child) const
    {
        return !tile.is_cut || is_on_side(child, tile.cut, side);
    }
};

struct FanMemory {
    FanRays rays;
    BinRange ranges[WARP]; /* of each lane's last child */
    uint32_t stack[WALK_STACK_SIZE];
    uint32_t casters[2 * WARP]; /* that cover an open ray, until there is one for each lane */
};

template <typename Origin>
__device__ slope_rectangle see_child(const Fan<Origin> &f, const Child &child)
{
    const fan_axes &axes = f.frame.axes;
    const float *low = &child.parent->low[0][child.number % BVH_WIDTH];
    const float *high = low + 3 * BVH_WIDTH;
    auto part = [](const float *corner, uint32_t axis) { return __ldg(corner + axis * BVH_WIDTH); };
    uint32_t mirror = axes.sign < 0 ? 3 : 0;
    return fan_see_box(
        &f.frame,
        fan_place(&f.frame, {part(low, axes.x), part(low, axes.y), part(low, axes.z + mirror)}),
        fan_place(&f.frame,
                  {part(high, axes.x), part(high, axes.y), part(low, axes.z + 3 - mirror)}));
}

/* Queues the casters of two leaves. Returns the queue's new length. */
template <typename Origin>
__device__ uint32_t queue_casters(const Fan<Origin> &f, FanMemory &shared, uint32_t count,
                                  uint32_t leaf, bool is_present)
{
    uint32_t number = leaf * BVH_WIDTH + lane_number() % BVH_WIDTH;
    const fan_triangle t = f.triangle(number);
    const slope_rectangle seen = fan_see_triangle(&f.frame, &t);
    bool covers = is_present & seen.is_in_reach & !f.bins.range(seen).open_rays(f.rays).is_empty();
    unsigned lanes = __ballot_sync(ALL_LANES, covers);
    if (covers)
        shared.casters[count + rank_in(lanes)] = number;
    return count + __popc(lanes);
}

template <typename Origin>
__device__ void walk_fan(const Fan<Origin> &f, const FanJob &job, FanMemory &shared)
{
    Walk walk(f.batch.casters, job.first_leaf, shared.stack);
    uint32_t count = 0;
    unsigned leaves = 0;
    uint32_t own_leaf = 0;
    BinRange &kept = shared.ranges[lane_number()];
    for (;;) {
        if (count >= WARP || (!leaves && !walk.height)) {
            if (count == 0)
                return;
            uint32_t taken = min(count, WARP);
            count -= taken;
            __syncwarp();
            test_casters(f, shared.casters[count + min(lane_number(), taken - 1)],
                         lane_number() < taken);
            if (f.is_dark())
                return;
            if (leaves)
                leaves &= __ballot_sync(ALL_LANES, !kept.open_rays(f.rays).is_empty());
        } else if (leaves) {
            unsigned first = take_bit(leaves);
            unsigned second = leaves ? take_bit(leaves) : first;
            bool is_first = lane_number() < BVH_WIDTH;
            count = queue_casters(f, shared, count,
                                  __shfl_sync(ALL_LANES, own_leaf, is_first ? first : second),
                                  is_first || first != second);
        } else {
            const Child child = walk.open();
            const slope_rectangle seen = see_child(f, child);
            const BinRange range = kept = f.bins.range(seen);
            own_leaf = child.number;
            leaves = walk.enter(child, job.takes(child) & seen.is_in_reach &
                                           !range.open_rays(f.rays).is_empty());
        }
    }
}

/* A lane has one ray of each word, and a bit for it in these sets. This traces those of the waiting
 * rays that one fan can take along with the first, and takes them out. Returns the blocked ones. */
template <typename Origin>
__device__ uint32_t trace_fan(const Batch &batch, const Origin &origin, const FanJob &job,
                              uint32_t &waiting, FanMemory &shared)
{
    unsigned lane = lane_number();
    uint32_t leader = __shfl_sync(ALL_LANES, lowest_bit(waiting) * WARP + lane,
                                  lowest_bit(__ballot_sync(ALL_LANES, waiting)));
    const fan_axes axes = fan_axes_along(
        fvec3_add_scaled(job.start.to_light, get_column(job.ends, job.pitch, leader), 1));
    const fvec3 base = fan_turn(&axes, job.start.to_light);
    const float *ends[3] = {job.ends + axes.x * job.pitch + lane,
                            job.ends + axes.y * job.pitch + lane,
                            job.ends + axes.z * job.pitch + lane};
    aabb bounds = aabb_empty();
    float nearest = FAR_AWAY;
    uint32_t taken = 0;
    __syncwarp();
#pragma unroll
    for (uint32_t word = 0; word < FAN_WORDS; word++) {
        uint32_t first = word * WARP;
        fvec3 direction = {base.x + ends[0][first], base.y + ends[1][first],
                           fmaf(ends[2][first], axes.sign, base.z)};
        bool is_taken = (waiting >> word & 1) & fan_takes(direction);
        if (is_taken) {
            fvec3 ray = fan_ray(direction, job.inv_length);
            set_column(shared.rays.rays[0], FAN_RAYS, first + lane, ray);
            bounds = join(bounds, {ray, ray});
            nearest = fminf(nearest, direction.z);
            taken |= 1U << word;
        }
        uint32_t open = __ballot_sync(ALL_LANES, is_taken);
        if (lane == 0)
            shared.rays.open.words[word] = open;
    }
    waiting &= ~taken;
    for (unsigned gap = WARP / 2; gap; gap /= 2)
        nearest = fminf(nearest, __shfl_xor_sync(ALL_LANES, nearest, gap));
    if (!(nearest > NEAREST_SAMPLE * job.direction_error)) {
        while (taken)
            origin.give_up(take_bit(taken) * WARP + lane);
        return 0;
    }
    const fan frame =
        fan_make(axes, &job.start, warp_bounds(bounds),
                 job.direction_error * quick_reciprocal(nearest), float(batch.roundoff));
    const Fan<Origin> f = {batch, origin, shared.rays, frame, Bins(frame)};
    if (lane == 0)
        shared.rays.frame = frame;
    f.bins.sort(shared.rays);
    walk_fan(f, job, shared);
    __syncwarp();
    const RayMask open = shared.rays.open;
#pragma unroll
    for (uint32_t word = 0; word < FAN_WORDS; word++)
        taken &= ~((open.words[word] >> lane & 1) << word);
    return taken;
}

template <typename Origin>
__device__ uint32_t find_blocked(const Batch &batch, const Origin &origin, const FanJob &job,
                                 uint32_t rays, FanMemory &shared)
{
    uint32_t blocked = 0;
    while (__any_sync(ALL_LANES, rays))
        blocked |= trace_fan(batch, origin, job, rays, shared);
    return blocked;
}

} // namespace afsm_gpu
