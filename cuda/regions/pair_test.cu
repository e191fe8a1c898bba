/* Tests a packet against the casters of one work item that reached it. A warp goes through
 * three steps, and packs the survivors of each before the next, so that its lanes stay full:
 *
 *   1. a lane per point:  which points are in a caster's penumbra?
 *   2. a lane per pair:   the plane table's cells for the edges and for their opposites bracket
 *                         each sample as lit, blocked, or close to an edge;
 *   3. a lane per word:   arithmetic decides the samples that are close.
 *
 * Masks stay in shared memory, and what changed goes back with one atomic per word at the end. */
#include "doubts.cuh"
#include "geometry/light/plane_table.h"
#include "geometry/regions/region.h"
#include "regions/regions.cuh"

namespace afsm_gpu
{
namespace
{

constexpr unsigned TEST_WARPS = 2;
/* Per multiprocessor, at least, which allows 128 registers, or 168 for the general build. */
constexpr unsigned TEST_BLOCKS = 8, GENERAL_TEST_BLOCKS = 6;

struct alignas(16) ReadyCaster {
    anchored_caster near;
    caster_id id;
    const caster_texture *texture; /* these two are set only in the general build */
    fvec3 edge_shares;
    bool reaches_light;   /* so that a ray may meet it only after its sample */
    bool is_cut_by_range; /* so that a crossing may be too far from its point to count */
    bool holds_light;     /* in its plane, as far as floats can tell */
    light_plane own;      /* sample_side, beyond the error */
    float own_error;
};

/* Samples of one word, for the pair in one lane. */
struct alignas(8) OpenWord {
    uint32_t samples;
    uint32_t lane_and_word;
};

struct alignas(16) SharedReceiver : receiver {
};

struct Shared {
    ReadyCaster casters[WARP];
    SharedReceiver points[WARP];
    uint8_t reached[JOB_CASTERS];
    uint16_t pairs[2 * WARP]; /* the code of a Pair */
    OpenWord open[2 * WARP];
    uint32_t dark; /* a bit per point */
};

struct Warp {
    const Batch &batch;
    Shared &shared;
    uint32_t (*masks)[WARP];
    const light_bound light;
    float range;
    uint32_t first_place;
    unsigned pairs_tested;
};

/* A pair, in the lane that brackets it. */
struct Pair {
    light_plane edges[3];
    float error;
    /* Bits 0-4 hold the point, bits 5-9 the caster's slot, and bit 10 its side. Bit 11 says that
     * the range ends among the crossings, and bit 12 that a hole does. */
    uint32_t code;

    __device__ uint32_t point() const
    {
        return code % WARP;
    }
    __device__ uint32_t caster_slot() const
    {
        return code / WARP % WARP;
    }
    __device__ int side() const
    {
        return code >> 10 & 1 ? 1 : -1;
    }
    __device__ bool meets_range() const
    {
        return code >> 11 & 1;
    }
    __device__ bool meets_hole() const
    {
        return code >> 12;
    }
};

/* Of a ray that surely meets the caster: 1 if it is blocked, -1 if it ends first, or else 0. */
__device__ int sample_is_past(const Batch &batch, const ReadyCaster &ready, int side,
                              uint32_t sample)
{
    float height =
        light_plane_at(ready.own, simd3_set(pattern_sample(&batch.pass->pattern, sample)));
    return side * ((height > ready.own_error) - (height < -ready.own_error));
}

/* Of a ray that surely meets the caster: 1 if it does so within the range, -1 if beyond, or else 0.
 */
__device__ int crossing_is_in_range(const Warp &warp, const ReadyCaster &ready, const receiver &r,
                                    int side, uint32_t sample)
{
    const pair_range range = pair_range_make(&ready.near, &r, float(side), warp.range);
    float margin = pair_range_margin(&range, &r, warp.batch.sample_offset(sample));
    return (margin > range.error) - (margin < -range.error);
}

/* Of a ray that surely meets a cut-out, and has these values for its edges' planes: 1 if its texel
 * is opaque, -1 if it is clear, or else 0. */
__device__ int crossing_is_opaque(const ReadyCaster &ready, simd3 values, float error)
{
    texel_verdict alpha = judge_texels(ready.texture, pair_weights(values, ready.edge_shares),
                                       error * PAIR_WEIGHT_ERRORS, 1);
    return alpha.opaque ? 1 : int(alpha.unsure) - 1;
}

/* Step 3, for the last words in the queue. Returns the queue's new length. */
template <bool IS_GENERAL>
__device__ uint32_t decide_words(Warp &warp, const Pair &own, uint32_t count)
{
    __syncwarp();
    uint32_t taken = min(count, WARP);
    count -= taken;
    OpenWord open = lane_number() < taken ? warp.shared.open[count + lane_number()] : OpenWord{};
    unsigned lane = open.lane_and_word % WARP;
    uint32_t first = open.lane_and_word - lane;
    Pair pair = {{}, from_lane(own.error, lane), __shfl_sync(ALL_LANES, own.code, lane)};
    for (int i = 0; i < 3; i++)
        pair.edges[i] = {from_lane(own.edges[i].slope, lane), from_lane(own.edges[i].offset, lane)};

    uint32_t hits = 0;
    uint32_t doubts = 0;
#pragma unroll
    for (unsigned turn = 0; turn < SAMPLES_PER_TURN; turn++) {
        uint32_t bit = open.samples & -open.samples;
        open.samples ^= bit;
        simd3 t = simd3_set(pattern_sample(&warp.batch.pass->pattern, first + 31 - __clz(bit | 1)));
        float depth = simd_min3(light_plane_at(pair.edges[0], t), light_plane_at(pair.edges[1], t),
                                light_plane_at(pair.edges[2], t));
        hits |= depth > pair.error ? bit : 0;
        doubts |= fabsf(depth) > pair.error ? 0 : bit;
    }
    const ReadyCaster &ready = warp.shared.casters[pair.caster_slot()];
    bool meets_hole = IS_GENERAL && pair.meets_hole();
    for (uint32_t left = ready.reaches_light | pair.meets_range() | meets_hole ? hits : 0; left;) {
        uint32_t j = take_bit(left);
        int verdict =
            ready.reaches_light ? sample_is_past(warp.batch, ready, pair.side(), first + j) : 1;
        if (pair.meets_range())
            verdict =
                min(verdict, crossing_is_in_range(warp, ready, warp.shared.points[pair.point()],
                                                  pair.side(), first + j));
        if (meets_hole) {
            simd3 t = simd3_set(pattern_sample(&warp.batch.pass->pattern, first + j));
            simd3 values = {light_plane_at(pair.edges[0], t), light_plane_at(pair.edges[1], t),
                            light_plane_at(pair.edges[2], t)};
            verdict = min(verdict, crossing_is_opaque(ready, values, pair.error));
        }
        hits ^= uint32_t(verdict <= 0) << j;
        doubts |= uint32_t(verdict == 0) << j;
    }
    while (doubts)
        defer(warp.batch, {warp.first_place + pair.point(), ready.id, first + take_bit(doubts)});
    if (hits)
        atomicAnd(&warp.masks[first / WARP][pair.point()], ~hits);
    unsigned unfinished = __ballot_sync(ALL_LANES, open.samples);
    if (open.samples)
        warp.shared.open[count + rank_in(unfinished)] = open;
    return count + __popc(unfinished);
}

/* Step 2, for the last pairs in the queue. Returns the queue's new length. */
template <bool IS_GENERAL> __device__ uint32_t bracket_pairs(Warp &warp, uint32_t count)
{
    __syncwarp();
    const Batch &batch = warp.batch;
    uint32_t taken = min(count, WARP);
    count -= taken;
    bool is_present = lane_number() < taken;
    warp.pairs_tested += is_present;
    Pair pair = {{}, 0, warp.shared.pairs[count + (is_present ? lane_number() : 0)]};
    const ReadyCaster &ready = warp.shared.casters[pair.caster_slot()];
    unsigned point = pair.point();
    const SharedReceiver r = warp.shared.points[point];
    pair_planes planes = pair_planes_make(&ready.near, &r, float(pair.side()));
    pair.error = planes.error;
    const uint4 *inside[3];
    const uint4 *outside[3];
    for (int i = 0; i < 3; i++) {
        pair.edges[i] = {simd3_rotate(warp.light.axes, planes.normal[i]), planes.offset[i]};
        table_cells cells = table_look_up(&batch.table_shape, pair.edges[i], pair.error);
        inside[i] = batch.table + uint32_t(cells.inside) * (batch.words / 4);
        outside[i] = batch.table + uint32_t(cells.outside) * (batch.words / 4);
    }

    uint32_t never_sure =
        ready.reaches_light | pair.meets_range() | (IS_GENERAL && pair.meets_hole()) ? ~0U : 0;
    uint32_t wanted = is_present ? ~0U : 0;
    uint32_t still_seen = ~wanted;
    uint32_t open_count = 0;
    for (uint32_t quad = 0; quad < batch.words / 4; quad++) {
        uint4 a = __ldg(inside[0] + quad), b = __ldg(inside[1] + quad), c = __ldg(inside[2] + quad);
        uint32_t(*masks)[WARP] = warp.masks + 4 * quad;
        uint32_t seen[4] = {masks[0][point], masks[1][point], masks[2][point], masks[3][point]};
        uint32_t maybe[4] = {a.x & b.x & c.x & seen[0], a.y & b.y & c.y & seen[1],
                             a.z & b.z & c.z & seen[2], a.w & b.w & c.w & seen[3]};
        if (!__any_sync(ALL_LANES, (maybe[0] | maybe[1] | maybe[2] | maybe[3]) & wanted)) {
            still_seen |= seen[0] | seen[1] | seen[2] | seen[3];
            continue;
        }
        a = __ldg(outside[0] + quad), b = __ldg(outside[1] + quad), c = __ldg(outside[2] + quad);
        uint32_t unsure[4] = {a.x | b.x | c.x, a.y | b.y | c.y, a.z | b.z | c.z, a.w | b.w | c.w};
#pragma unroll
        for (int i = 0; i < 4; i++) {
            uint32_t close = maybe[i] & wanted & (unsure[i] | never_sure);
            uint32_t blocked = (maybe[i] & wanted) ^ close;
            still_seen |= seen[i] & ~blocked;
            if (blocked)
                atomicAnd(&masks[i][point], ~blocked);
            unsigned lanes = __ballot_sync(ALL_LANES, close);
            if (close)
                warp.shared.open[open_count + rank_in(lanes)] = {close, (4 * quad + i) * WARP +
                                                                            lane_number()};
            for (open_count += __popc(lanes); open_count >= WARP;)
                open_count = decide_words<IS_GENERAL>(warp, pair, open_count);
        }
    }
    while (open_count)
        open_count = decide_words<IS_GENERAL>(warp, pair, open_count);
    if (!still_seen)
        atomicOr(&warp.shared.dark, 1U << point);
    __syncwarp();
    return count;
}

/* Step 1, for the casters that are ready. With one sample it is the whole test. */
template <bool IS_GENERAL, bool IS_HARD>
__device__ void test_casters(Warp &warp, uint32_t caster_count)
{
    const Batch &batch = warp.batch;
    unsigned lane = lane_number();
    const SharedReceiver own = warp.shared.points[lane];
    uint32_t pair_count = 0;
    for (uint32_t slot = 0; slot < caster_count && warp.shared.dark != ALL_LANES; slot++) {
        const ReadyCaster &ready = warp.shared.casters[slot];
        bool is_live = !(warp.shared.dark >> lane & 1);
        bool is_certain;
        float side = pair_side(&ready.near, &own, &is_certain);
        if (is_live && !is_certain)
            side = float(side_by_doubles<IS_GENERAL>(batch, warp.first_place + lane, ready.id));
        is_live &= (side != 0) & (side * ready.near.light_side >= 0);
        bool is_within = true;
        if (ready.is_cut_by_range) {
            const pair_range range = pair_range_make(&ready.near, &own, side, warp.range);
            bool is_beyond;
            pair_range_classify(&range, &ready.near, &own, warp.range, batch.setup->light_radius,
                                &is_within, &is_beyond);
            is_live &= !is_beyond;
        }
        if (!__any_sync(ALL_LANES, is_live))
            continue;

        pair_planes planes = pair_planes_make(&ready.near, &own, side);
        bool all;
        bool none;
        bool is_cutout = IS_GENERAL && ready.texture;
        if constexpr (IS_HARD) {
            float depth = simd_min3(planes.offset[0], planes.offset[1], planes.offset[2]);
            int verdict = (depth > planes.error) - (depth < -planes.error);
            if (ready.reaches_light && verdict > 0)
                verdict = sample_is_past(batch, ready, int(side), 0);
            if (!is_within && verdict > 0)
                verdict = crossing_is_in_range(warp, ready, own, int(side), 0);
            if (is_cutout && verdict > 0)
                verdict = crossing_is_opaque(
                    ready, {planes.offset[0], planes.offset[1], planes.offset[2]}, planes.error);
            if (is_live && verdict == 0)
                defer(batch, {warp.first_place + lane, ready.id, 0});
            warp.pairs_tested += is_live;
            all = verdict > 0;
            none = true;
        } else {
            light_plane edges[3];
            pair_classify(&planes, &warp.light, edges, &all, &none);
            if (is_cutout && is_live && !none) {
                texel_verdict seen = pair_classify_texels(ready.texture, ready.edge_shares, edges,
                                                          planes.error, &warp.light, 1);
                is_cutout = !seen.opaque;
                none = !(seen.opaque | seen.unsure);
            }
            all &= is_within & !ready.reaches_light & !is_cutout;
            if (ready.holds_light && is_live && !none)
                defer(batch, {warp.first_place + lane, ready.id, WHOLE_LIGHT});
            none |= ready.holds_light;
        }
        unsigned in_umbra = __ballot_sync(ALL_LANES, is_live & all);
        if (lane == 0)
            warp.shared.dark |= in_umbra;
        if constexpr (!IS_HARD) {
            bool in_penumbra = is_live & !all & !none;
            unsigned lanes = __ballot_sync(ALL_LANES, in_penumbra);
            if (in_penumbra)
                warp.shared.pairs[pair_count + rank_in(lanes)] = uint16_t(
                    is_cutout << 12 | !is_within << 11 | (side > 0) << 10 | slot << 5 | lane);
            pair_count += __popc(lanes);
            if (pair_count >= WARP)
                pair_count = bracket_pairs<IS_GENERAL>(warp, pair_count);
        }
        __syncwarp();
    }
    if constexpr (!IS_HARD)
        if (pair_count)
            bracket_pairs<IS_GENERAL>(warp, pair_count);
}

/* The packet's first point is the anchor. */
template <bool IS_GENERAL>
__device__ void make_ready(const Batch &batch, const WorkItem &item, uint32_t packet,
                           uint32_t place, ReadyCaster &ready)
{
    const light_space &space = batch.setup->space;
    const light_view &view = space.views[batch.roots[item.root].face];
    ready.id = caster_in<IS_GENERAL>(item.leaves[place / BVH_WIDTH], place % BVH_WIDTH);
    const Triangle t = triangle_of<IS_GENERAL>(batch.casters, ready.id);
    region r;
    region_place(&r, &view, t.corner);
    float nearest = simd_min3(r.corner[0].z, r.corner[1].z, r.corner[2].z) - r.error_bound;
    bool is_light_before = shaft_has_light_before(&batch.packets[packet].own, &view, nearest);

    ready.is_cut_by_range = caster_may_pass_range(&view, &batch.packets[packet].own, nearest);
    with_caster<IS_GENERAL>(batch.casters, ready.id, [&](const caster *c) {
        if constexpr (IS_GENERAL)
            if ((ready.texture = scene_texture(&batch.casters, ready.id)))
                ready.edge_shares = pair_edge_shares(c);
        ready.near =
            caster_anchor(c, &space, batch.point(batch.entries[packet * WARP]), batch.roundoff);
        ready.reaches_light = caster_reaches_light(c, &ready.near, &space, is_light_before);
        ready.holds_light = false;
        if (!ready.reaches_light)
            return;
        sample_plane plane = sample_plane_make(c, &ready.near, &space);
        ready.own = {simd3_rotate(space.light.axes, simd3_set(c->normal)), plane.height};
        ready.own_error = plane.error;
        ready.holds_light =
            fabsf(plane.height) + simd3_sum_norm(ready.own.slope) < NEARLY_FLUSH * plane.error;
    });
}

/* Returns the pairs that this lane tested. */
template <bool IS_GENERAL, bool IS_HARD>
__device__ unsigned run_job(const Batch &batch, PairJob job, Shared &shared,
                            uint32_t (*masks)[WARP])
{
    unsigned lane = lane_number();
    const WorkItem &item = batch.work_items[job.item];
    uint32_t packet = item.root * ROOT_PACKETS + job.packet;
    __syncwarp();
    /* Other warps only ever clear bits of these, so any value that is read will do. */
    uint32_t *stored = batch.mask_of(packet * WARP + lane);
    uint32_t seen = 0;
    for (uint32_t word = 0; word < batch.words; word++)
        seen |= masks[word][lane] = __ldcg(stored + word * WARP);
    unsigned was_dark = __ballot_sync(ALL_LANES, !seen);
    if (was_dark == ALL_LANES)
        return 0;
    if (lane == 0)
        shared.dark = was_dark;
    uint32_t count = 0;
    for (uint32_t word = 0; word < ITEM_WORDS; word++) {
        uint32_t reached = item.reached[job.packet][word];
        uint32_t slot = count + rank_in(reached) - job.first;
        if (reached >> lane & 1 && slot < JOB_CASTERS)
            shared.reached[slot] = uint8_t(word * WARP + lane);
        count += __popc(reached);
    }
    count = min(count - job.first, JOB_CASTERS);

    const light_space &space = batch.setup->space;
    const uint32_t *entries = batch.entries + packet * WARP;
    dvec3 p = batch.point(entries[seen ? lane : 0]);
    shared.points[lane] = {receiver_make(
        &space, simd3_set(fvec3_local(p, batch.point(entries[0]), space.scale)),
        simd3_set(light_space_to_light(&space, p)), receiver_tolerance(&space, p, batch.roundoff))};
    __syncwarp();
    unsigned pairs = 0;
    for (uint32_t first = 0; first < count && shared.dark != ALL_LANES; first += WARP) {
        if (first + lane < count)
            make_ready<IS_GENERAL>(batch, item, packet, shared.reached[first + lane],
                                   shared.casters[lane]);
        __syncwarp();
        Warp warp = {batch, shared, masks, space.light, space.views[0].range, packet * WARP, 0};
        test_casters<IS_GENERAL, IS_HARD>(warp, min(count - first, WARP));
        pairs += warp.pairs_tested;
        __syncwarp();
    }

    uint32_t kept = shared.dark >> lane & 1 ? 0 : ~0U;
    for (uint32_t word = 0; word < batch.words; word++) {
        uint32_t visible = masks[word][lane] & kept;
        if (__ldcg(stored + word * WARP) & ~visible)
            atomicAnd(stored + word * WARP, visible);
    }
    return pairs;
}

/* A warp per job. */
template <bool IS_GENERAL, bool IS_HARD>
__global__ void __launch_bounds__(TEST_WARPS *WARP, IS_GENERAL ? GENERAL_TEST_BLOCKS : TEST_BLOCKS)
    test_pairs(BATCH_PARAMETER, Slice slice)
{
    __shared__ Shared shared[TEST_WARPS];
    extern __shared__ uint32_t masks[][WARP];
    uint32_t own = threadIdx.x / WARP;
    uint32_t length = batch.setup->lengths.pair_jobs;
    unsigned pairs = 0;
    for (uint32_t i = slice.start(length) + thread_number() / WARP; i < slice.end(length);
         i += thread_count() / WARP)
        pairs += run_job<IS_GENERAL, IS_HARD>(batch, batch.pair_jobs[i], shared[own],
                                              masks + own * batch.words);
    warp_count(&batch.report->pairs, pairs);
}

afsm_status launch_pairs(Device &device, const Batch &batch, Slice slice)
{
    auto test_pairs_kernel = batch.sample_count == 1 ? KERNEL_FOR(batch.casters, test_pairs, true)
                                                     : KERNEL_FOR(batch.casters, test_pairs, false);
    return LAUNCH_STRIDING(device, test_pairs_kernel, TEST_WARPS * WARP,
                           2 * size_t(batch.root_capacity) * ROOT_POINTS,
                           TEST_WARPS * batch.words * WARP * sizeof(uint32_t), batch, slice);
}

} // namespace

afsm_status test_stage(Device &device, const Batch &batch)
{
    StageScope stage(device, AFSM_STAGE_TEST);
    return run_and_settle(device, batch, launch_pairs);
}

} // namespace afsm_gpu
