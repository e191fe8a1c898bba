/* Tests a warp's fan against triangles, with the filter of geometry/fans/edge_planes.h.
 *
 * The template parameter Source is where the rays start: a point for fans, or a sample for beams.
 * It provides:
 *
 * - GENERAL, which is IS_GENERAL of bvh/bvh.cuh.
 * - offset(ray), which gives the ray's direction when added to origin.to_light. `offsets` has the
 *   same values as three rows, PITCH apart.
 * - find_side(caster, &side), which finds the source's side of the caster's plane in doubles, or
 *   leaves 0. It returns false if the caster needs no further test.
 * - bracket(fan, triangle, corners, rays), which may remove from `rays` those that it can decide at
 *   once. It returns false if the triangle misses all of them.
 * - judge(fan, triangle, direction, weights), which tests one ray as if the triangle were solid.
 * - defer(caster, ray), which queues a doubt.
 * - defer_all(caster), which queues one doubt for all rays, or returns false if it cannot.
 * - give_up(ray), which hands a ray that floats cannot represent to outliers_stage. */
#pragma once

#include "doubts.cuh"
#include "fans/ray_mask.cuh"
#include "geometry/fans/edge_planes.h"

namespace afsm_gpu
{

/* The state of a warp's fan, in shared memory. */
struct FanState {
    RayMask open; /* the rays that are not known to be blocked */
    alignas(16) fan_origin origin;
    alignas(16) fan_space space;
    alignas(16) fan_section section; /* of a narrow fan */

    __device__ bool is_dark() const
    {
        __syncwarp();
        return !__any_sync(ALL_LANES, open.words[lane_number() % FAN_WORDS]);
    }
};

/* A triangle, as seen from the fan's origin. */
struct SeenTriangle {
    edge_planes planes;
    caster_id id;
    const caster_texture *texture; /* null if it is solid */
    bool has_side;                 /* the origin's side of the triangle's plane is known */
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

/* Tests one triangle with the whole warp, a ray per lane. `words` has a bit for each word of the
 * fan to test. */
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

/* Tests this lane's own triangle against its rays, one ray at a time. */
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

/* Tests up to 32 triangles. Each lane passes one, and the open rays that may meet it. Triangles
 * with many rays are tested first, each by the whole warp, and the rest by their own lanes. */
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
    /* Every lane must have read the open mask before any lane changes it. */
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
