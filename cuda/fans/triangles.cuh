/* Tests a warp's fan against triangles, with the filter of geometry/fans/edge_planes.h.
 *
 * A Source is where the rays start, which is a point or a sample. It has:
 * - GENERAL, as IS_GENERAL in bvh/bvh.cuh;
 * - offset(ray), which to_light is added to;
 * - find_side(caster, &side), which leaves 0 if doubles cannot tell, and is false if the caster is
 *   dealt with;
 * - bracket(triangle, rays), which may take out of `rays` those that it can decide, and is false if
 *   the triangle misses all;
 * - judge(triangle, direction, weights), for one ray, as if the triangle were solid;
 * - defer(caster, ray), to queue a doubt;
 * - defer_all(caster), to queue one for all rays, if it can;
 * - give_up(ray), for a ray that floats cannot take. */
#pragma once

#include "doubts.cuh"
#include "fans/ray_mask.cuh"
#include "geometry/fans/edge_planes.h"

namespace afsm_gpu
{

/* In shared memory. */
struct FanState {
    RayMask open;
    alignas(16) fan_origin origin;
    alignas(16) fan_space space;
    alignas(16) fan_section section; /* of a narrow fan */

    __device__ bool is_dark() const
    {
        __syncwarp();
        return !__any_sync(ALL_LANES, open.words[lane_number() % FAN_WORDS]);
    }
};

struct SeenTriangle {
    edge_planes planes;
    caster_id id;
    const caster_texture *texture; /* null if it is solid */
    bool has_side;
};

template <bool IS_GENERAL>
__device__ SeenTriangle triangle_from_lane(const SeenTriangle &own, unsigned lane)
{
    SeenTriangle t = {};
    for (int i = 0; i < 3; i++)
        t.planes.normal[i] = from_lane(own.planes.normal[i], lane);
    t.planes.error = from_lane(own.planes.error, lane);
    t.planes.volume = from_lane(own.planes.volume, lane);
    t.planes.volume_error = from_lane(own.planes.volume_error, lane);
    t.id.number = __shfl_sync(ALL_LANES, own.id.number, lane);
    if constexpr (IS_GENERAL) {
        t.id.instance = __shfl_sync(ALL_LANES, own.id.instance, lane);
        t.texture = from_lane(own.texture, lane);
    }
    t.has_side = __shfl_sync(ALL_LANES, int(own.has_side), lane);
    return t;
}

template <typename Source>
__device__ ray_verdict judge_crossing(const Source &source, const FanState &fan,
                                      const SeenTriangle &t, simd3 direction)
{
    simd3 weights = edge_weights(t.planes.normal, direction);
    ray_verdict verdict = source.judge(fan, t, direction, weights);
    if (!Source::GENERAL || !t.texture || !verdict.hits)
        return verdict;
    texel_verdict alpha = judge_texels(t.texture, weights, t.planes.error, 1);
    return {alpha.opaque != 0, alpha.unsure != 0};
}

/* One triangle, with a lane for each ray of some words. */
template <typename Source>
__device__ void test_together(const Source &source, FanState &fan, const SeenTriangle &t,
                              uint32_t words)
{
    unsigned lane = lane_number();
    const simd3 to_light = simd3_set(fan.origin.to_light);
    while (words) {
        uint32_t word = take_bit(words);
        uint32_t open = fan.open.words[word];
        ray_verdict verdict =
            judge_crossing(source, fan, t, simd3_add(to_light, source.offset(word * WARP + lane)));
        uint32_t left = open & __ballot_sync(ALL_LANES, !verdict.hits);
        uint32_t doubts = left & __ballot_sync(ALL_LANES, verdict.may_hit);
        __syncwarp();
        if (lane == 0)
            fan.open.words[word] = left;
        if (!doubts)
            continue;
        if (__popc(doubts) > MOST_DOUBTS && source.defer_all(t.id))
            break;
        if (doubts >> lane & 1)
            source.defer(t.id, word * WARP + lane);
    }
    __syncwarp();
}

/* This lane's own triangle, a ray at a time. */
template <typename Source>
__device__ void test_apart(const Source &source, FanState &fan, const SeenTriangle &t,
                           const RayMask &rays, uint32_t words)
{
    const simd3 to_light = simd3_set(fan.origin.to_light);
    for (uint32_t word = 0, left = 0; left || words;) {
        if (!left) {
            word = take_bit(words);
            left = rays.word(word) & *static_cast<volatile uint32_t *>(&fan.open.words[word]);
        }
        if (!left)
            continue;
        uint32_t bit = take_bit(left);
        ray_verdict verdict =
            judge_crossing(source, fan, t, simd3_add(to_light, source.offset(word * WARP + bit)));
        if (verdict.hits)
            atomicAnd(&fan.open.words[word], ~(1U << bit));
        else if (verdict.may_hit)
            source.defer(t.id, word * WARP + bit);
    }
}

/* Each lane has a triangle, and the open rays that may meet it. Those with many rays go first, by
 * the whole warp. */
template <typename Source>
__device__ void test_triangles(const Batch &batch, const Source &source, FanState &fan,
                               caster_id id, RayMask rays)
{
    const Triangle own = triangle_of<Source::GENERAL>(batch.casters, id);
    SeenTriangle t = {edge_planes_make(&fan.origin, own.corner, own.size), id,
                      texture_of<Source::GENERAL>(batch.casters, id), false};
    t.has_side = edge_planes_have_side(&t.planes);
    if (!t.has_side && !rays.is_empty()) {
        int side = 0;
        if (!source.find_side(id, &side))
            rays = {};
        t.has_side = side != 0;
        if (side)
            edge_planes_set_side(&t.planes, float(side));
    }
    /* Every lane has read the open mask before any changes it. */
    __syncwarp();
    bool may_block = source.bracket(fan, t, own.corner, rays);
    if (!__any_sync(ALL_LANES, may_block))
        return;
    uint32_t count = may_block ? rays.count() : 0;
    uint32_t words = may_block ? rays.words_in_use() : 0;

    uint32_t many =
        RAYS_PER_SHARED_CASTER * __popc(__ballot_sync(ALL_LANES, count > RAYS_PER_SHARED_CASTER));
    bool is_shared = count > max(many, RAYS_PER_SHARED_CASTER);
    __syncwarp();
    for (unsigned shared = __ballot_sync(ALL_LANES, is_shared); shared;) {
        unsigned lane = take_bit(shared);
        uint32_t open_words = __ballot_sync(ALL_LANES, fan.open.words[lane_number() % FAN_WORDS]);
        if (uint32_t own_words = open_words & __shfl_sync(ALL_LANES, words, lane))
            test_together(source, fan, triangle_from_lane<Source::GENERAL>(t, lane), own_words);
    }
    __syncwarp();
    test_apart(source, fan, t, rays, is_shared ? 0 : words);
}

} // namespace afsm_gpu
