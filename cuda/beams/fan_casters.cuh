/* A warp's fan, and the test of its rays against casters.
 *
 * An Origin is where the rays start, a point or a sample. It has:
 * - find_side(caster, &side), which leaves 0 if doubles cannot tell, and is false if the caster is
 *   dealt with;
 * - defer(caster, ray), to queue a doubt;
 * - defer_all(caster), to queue one for all rays, if it can;
 * - give_up(ray), for a ray that floats cannot take. */
#pragma once

#include "beams/beams.cuh"
#include "beams/ray_bins.cuh"
#include "doubts.cuh"

namespace afsm_gpu
{

template <typename Origin> struct Fan {
    const Batch &batch;
    const Origin &origin;
    FanRays &rays;
    fan frame;
    Bins bins;

    __device__ bool is_dark() const
    {
        __syncwarp();
        return !__any_sync(ALL_LANES, rays.open.words[lane_number() % FAN_WORDS]);
    }

    __device__ fan_triangle triangle(uint32_t number) const
    {
        const float *lane =
            &batch.casters.leaves[number / BVH_WIDTH].corner[0][0][number % BVH_WIDTH];
        const float *x = lane + frame.axes.x * BVH_WIDTH;
        const float *y = lane + frame.axes.y * BVH_WIDTH;
        const float *z = lane + frame.axes.z * BVH_WIDTH;
        fan_triangle t;
#pragma unroll
        for (uint32_t i = 0; i < 3; i++) {
            uint32_t at = i * 3 * BVH_WIDTH;
            t.corner[i] = fan_place(&frame, {__ldg(x + at), __ldg(y + at), __ldg(z + at)});
        }
        fan_triangle_bound(&t, &frame);
        return t;
    }
};

__device__ inline fan_edges from_lane(const fan_edges &e, unsigned lane)
{
    auto part = [=](float value) { return from_lane(value, lane); };
    auto vector = [=](fvec3 v) { return fvec3{part(v.x), part(v.y), part(v.z)}; };
    return {{part(e.middle[0]), part(e.middle[1])},
            {vector(e.edge[0]), vector(e.edge[1]), vector(e.edge[2])},
            part(e.error),
            part(e.error_growth),
            part(e.clearance),
            part(e.back_offset),
            vector(e.plane),
            part(e.height),
            part(e.plane_error)};
}

/* One caster, with a lane per ray of each of the words. */
template <typename Origin>
__device__ void test_together(const Fan<Origin> &f, const fan_edges &edges, uint32_t number,
                              uint32_t words)
{
    unsigned lane = lane_number();
    while (words) {
        uint32_t word = take_bit(words);
        uint32_t open = f.rays.open.words[word];
        bool is_blocked = false;
        bool is_clear = false;
        fan_classify(&edges, f.rays[word * WARP + lane], &is_blocked, &is_clear);
        uint32_t left = open & __ballot_sync(ALL_LANES, !is_blocked);
        uint32_t doubts = left & __ballot_sync(ALL_LANES, !is_clear);
        __syncwarp();
        if (lane == 0)
            f.rays.open.words[word] = left;
        if (__popc(doubts) > MOST_DOUBTS && f.origin.defer_all(number))
            break;
        if (doubts >> lane & 1)
            f.origin.defer(number, word * WARP + lane);
    }
    __syncwarp();
}

/* This lane's own caster, a ray at a time. */
template <typename Origin>
__device__ void test_apart(const Fan<Origin> &f, const fan_edges &edges, const BinRange &range,
                           uint32_t number, uint32_t words)
{
    for (uint32_t word = 0, left = 0; left || words;) {
        if (!left) {
            word = take_bit(words);
            left = range.word(f.rays, word);
        }
        if (!left)
            continue;
        uint32_t bit = take_bit(left);
        bool is_blocked = false;
        bool is_clear = false;
        fan_classify(&edges, f.rays[word * WARP + bit], &is_blocked, &is_clear);
        if (is_blocked)
            atomicAnd(&f.rays.open.words[word], ~(1U << bit));
        else if (!is_clear)
            f.origin.defer(number, word * WARP + bit);
    }
}

/* A lane per caster. Those that cover many rays go first, by the whole warp. */
template <typename Origin>
__device__ void test_casters(const Fan<Origin> &f, uint32_t number, bool is_present)
{
    const fan &frame = f.rays.frame;
    const fan_triangle t = f.triangle(number);
    const fan_plane plane = fan_plane_make(&frame, &t);
    bool needs_side = plane.clearance == FAR_AWAY;
    int side = needs_side ? fan_side(&frame, &plane) : 0;
    if (is_present && needs_side && !side)
        is_present = f.origin.find_side(number, &side);

    const slope_rectangle seen = fan_see_triangle(&frame, &t);
    const BinRange range = f.bins.range(seen);
    const RayMask found = range.open_rays(f.rays);
    uint32_t count = 0;
    uint32_t words = 0;
#pragma unroll
    for (uint32_t i = 0; i < FAN_WORDS; i++) {
        count += __popc(found.words[i]);
        words |= found.words[i] ? 1U << i : 0;
    }
    const fan_edges edges = fan_edges_make(&frame, &t, &plane, &seen, side);
    count = is_present && !fan_misses_edges(&frame, &edges) ? count : 0;

    uint32_t many =
        RAYS_PER_SHARED_CASTER * __popc(__ballot_sync(ALL_LANES, count > RAYS_PER_SHARED_CASTER));
    bool is_shared = count > max(many, RAYS_PER_SHARED_CASTER);
    for (unsigned shared = __ballot_sync(ALL_LANES, is_shared); shared;) {
        unsigned lane = take_bit(shared);
        uint32_t open_words =
            __ballot_sync(ALL_LANES, f.rays.open.words[lane_number() % FAN_WORDS]);
        if (uint32_t own_words = open_words & __shfl_sync(ALL_LANES, words, lane))
            test_together(f, from_lane(edges, lane), __shfl_sync(ALL_LANES, number, lane),
                          own_words);
    }
    test_apart(f, edges, range, number, count && !is_shared ? words : 0);
}

} // namespace afsm_gpu
