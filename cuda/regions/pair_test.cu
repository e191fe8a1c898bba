/* Step 3 of regions.cuh: tests a packet against the casters of one work item that reach it. A pair
 * is one point and one caster. A warp goes through three steps of its own, and compacts the
 * survivors of each before the next, so that its lanes stay full:
 *
 * 1. With a lane per point, it finds the points that are in a caster's penumbra. Those in its umbra
 *    are dark at once.
 * 2. With a lane per pair, it looks up the three edge planes in the plane table. That brackets each
 *    sample as lit, blocked, or too close to an edge to tell.
 * 3. With a lane per word of a mask, it evaluates the planes at the samples that are too close.
 *    Those still undecided become doubts.
 *
 * Masks of up to 256 samples are copied to shared memory, and the changes are written back with one
 * atomic per word at the end. Longer masks would halve the resident warps, so they are changed in
 * global memory. */
#include "doubts.cuh"
#include "geometry/light/plane_table.h"
#include "geometry/regions/region.h"
#include "regions/regions.cuh"

namespace afsm_gpu
{
namespace
{

constexpr unsigned TEST_WARPS = 2;
/* The least blocks per multiprocessor, for __launch_bounds__. That allows 128 registers a thread,
 * or 168 in the general build. */
constexpr unsigned TEST_BLOCKS = 8, GENERAL_TEST_BLOCKS = 6;
/* The number of casters that are set up at a time. With more, shared memory would limit
 * occupancy. */
constexpr unsigned READY_CASTERS = 16;

/* A caster that has been set up for one packet. */
struct alignas(16) ReadyCaster {
    anchored_caster near; /* measured from the packet's first point */
    float own_error;      /* bounds the error of `own` at any sample */
    light_plane own;      /* the caster's plane; beyond own_error, its sign is sample_side */
    caster_id id;
    const caster_texture *texture; /* this and edge_shares are set only in the general build */
    fvec3 edge_shares;
    bool reaches_light;  /* some ray may end at its sample before it meets the caster */
    bool may_pass_range; /* some crossing may be beyond the max_distance of its point */
    bool holds_light;    /* the whole light is in its plane, as far as floats can tell */
};

/* An element of step 3's queue: the undecided samples of one pair, in one word of the mask. */
struct alignas(8) OpenWord {
    uint32_t samples;
    uint32_t lane_and_word; /* the word's index times WARP, plus the lane that holds the pair */
};

/* A receiver, packed so that two 128-bit loads fetch it. */
struct alignas(16) SharedReceiver {
    simd3 position, to_light;
    float span, plane_tolerance;

    __device__ receiver unpack() const
    {
        const SharedReceiver own = *this;
        return {own.position, own.to_light, simd3_max_norm(own.position), own.span,
                own.plane_tolerance};
    }
};

/* A warp's shared memory. Each queue is drained whenever it holds WARP elements, and one step adds
 * at most WARP. */
struct Shared {
    ReadyCaster casters[READY_CASTERS];
    SharedReceiver points[WARP];
    uint32_t masks[MOST_SHARED_WORDS][WARP];
    uint8_t reached[JOB_CASTERS]; /* the job's casters, as indices within the work item */
    uint16_t pairs[2 * WARP];     /* step 2's queue, of Pair::code */
    OpenWord open[2 * WARP];      /* step 3's queue */
    uint32_t emptied;             /* a bit for each point whose mask step 2 has found empty */
};

struct Warp {
    const Batch &batch;
    Shared &shared;
    uint32_t (*masks)[WARP];
    const light_bound light;
    float range;
    uint32_t first_place;
    unsigned pairs_tested;
    unsigned dark; /* a bit for each point that sees no sample */
};

/* A pair, held by the lane that looks it up in step 2. */
struct Pair {
    light_plane edges[3]; /* through the point and each edge, in pattern coordinates */
    float error;          /* bounds the error of those planes at any sample */
    /* Bits 0-4 hold the point's lane, and bits 5-9 the caster's index in Shared::casters. Bit 10 is
     * set if caster_side is positive. Bit 11 is set if some crossings may be out of range, and bit
     * 12 if some may be in a hole of a cut-out. */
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

/* For a ray whose line surely meets the caster: returns 1 if the sample is past the caster, -1 if
 * the ray ends first, and 0 if floats cannot tell. */
__device__ int sample_is_past(const Batch &batch, const ReadyCaster &ready, int side,
                              uint32_t sample)
{
    float height =
        light_plane_at(ready.own, simd3_set(pattern_sample(&batch.pass->pattern, sample)));
    return side * ((height > ready.own_error) - (height < -ready.own_error));
}

/* For a ray that surely meets the caster: returns 1 if it does so within the range, -1 if beyond
 * it, and 0 if floats cannot tell. */
__device__ int crossing_is_in_range(const Warp &warp, const ReadyCaster &ready, const receiver &r,
                                    int side, uint32_t sample)
{
    const pair_range range = pair_range_make(&ready.near, &r, float(side), warp.range);
    float margin = pair_range_margin(&range, &r, warp.batch.sample_offset(sample));
    return (margin > range.error) - (margin < -range.error);
}

/* For a ray that surely meets a cut-out caster, with these values of the edge planes: returns 1 if
 * its texel is opaque, -1 if it is clear, and 0 if floats cannot tell. */
__device__ int crossing_is_opaque(const ReadyCaster &ready, simd3 values, float error)
{
    texel_verdict alpha = judge_texels(ready.texture, pair_weights(values, ready.edge_shares),
                                       error * PAIR_WEIGHT_ERRORS, 1);
    return alpha.opaque ? 1 : int(alpha.unsure) - 1;
}

/* Step 3, for up to WARP words from the end of its queue. Returns the queue's new length. */
template <bool IS_GENERAL>
__device__ uint32_t decide_words(Warp &warp, const Pair &own, uint32_t count)
{
    __syncwarp();
    uint32_t taken = min(count, WARP);
    count -= taken;
    OpenWord open = lane_number() < taken ? warp.shared.open[count + lane_number()] : OpenWord{};
    __syncwarp();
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
            verdict = min(verdict, crossing_is_in_range(warp, ready,
                                                        warp.shared.points[pair.point()].unpack(),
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

/* Step 2, for up to WARP pairs from the end of its queue. Returns the queue's new length. */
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
    const receiver r = warp.shared.points[point].unpack();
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
        __syncwarp();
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
        atomicOr(&warp.shared.emptied, 1U << point);
    __syncwarp();
    warp.dark |= warp.shared.emptied;
    return count;
}

/* Step 1, for the casters in Shared::casters. IS_HARD is for a light of one sample, which needs no
 * other step. */
template <bool IS_GENERAL, bool IS_HARD>
__device__ void test_casters(Warp &warp, uint32_t caster_count)
{
    const Batch &batch = warp.batch;
    unsigned lane = lane_number();
    const receiver own = warp.shared.points[lane].unpack();
    uint32_t pair_count = 0;
    for (uint32_t slot = 0; slot < caster_count && warp.dark != ALL_LANES; slot++) {
        const ReadyCaster &ready = warp.shared.casters[slot];
        bool is_live = !(warp.dark >> lane & 1);
        bool is_certain;
        float side = pair_side(&ready.near, &own, &is_certain);
        if (is_live && !is_certain)
            side = float(side_by_doubles<IS_GENERAL>(batch, warp.first_place + lane, ready.id));
        is_live &= (side != 0) & (side * ready.near.light_side >= 0);
        bool is_within = true;
        if (ready.may_pass_range) {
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
        warp.dark |= __ballot_sync(ALL_LANES, is_live & all);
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
    }
    if constexpr (!IS_HARD)
        if (pair_count)
            bracket_pairs<IS_GENERAL>(warp, pair_count);
}

/* Sets up caster number `place` of a work item. Its floats are measured from the packet's first
 * point, which keeps their errors small. */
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

    ready.may_pass_range = caster_may_pass_range(&view, &batch.packets[packet].own, nearest);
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

/* Runs one job, and returns the number of pairs that this lane tested. */
template <bool IS_GENERAL, MaskKind KIND>
__device__ unsigned run_job(const Batch &batch, PairJob job, Shared &shared)
{
    unsigned lane = lane_number();
    const WorkItem &item = batch.work_items[job.item];
    uint32_t packet = item.root * ROOT_PACKETS + job.packet;
    __syncwarp();
    /* Other warps may change these masks meanwhile. They only clear bits, so a stale value is
     * safe. */
    uint32_t *stored = batch.mask_of(packet * WARP + lane);
    uint32_t seen = 0;
    for (uint32_t word = 0; word < batch.words; word++) {
        uint32_t bits = __ldcg(stored + word * WARP);
        seen |= bits;
        if constexpr (KIND == SHORT_MASKS)
            shared.masks[word][lane] = bits;
    }
    unsigned was_dark = __ballot_sync(ALL_LANES, !seen);
    if (was_dark == ALL_LANES)
        return 0;
    if (lane == 0)
        shared.emptied = 0;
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
    const receiver r = receiver_make(
        &space, simd3_set(fvec3_local(p, batch.point(entries[0]), space.scale)),
        simd3_set(light_space_to_light(&space, p)), receiver_tolerance(&space, p, batch.roundoff));
    shared.points[lane] = {r.position, r.to_light, r.span, r.plane_tolerance};
    __syncwarp();
    auto masks =
        KIND == LONG_MASKS ? reinterpret_cast<uint32_t(*)[WARP]>(stored - lane) : shared.masks;
    unsigned pairs = 0;
    unsigned dark = was_dark;
    for (uint32_t first = 0; first < count && dark != ALL_LANES; first += READY_CASTERS) {
        uint32_t ready = min(count - first, READY_CASTERS);
        if (lane < ready)
            make_ready<IS_GENERAL>(batch, item, packet, shared.reached[first + lane],
                                   shared.casters[lane]);
        __syncwarp();
        Warp warp = {batch,         shared, masks, space.light, space.views[0].range,
                     packet * WARP, 0,      dark};
        test_casters<IS_GENERAL, KIND == ONE_SAMPLE>(warp, ready);
        pairs += warp.pairs_tested;
        dark = warp.dark;
        __syncwarp();
    }

    uint32_t kept = dark >> lane & 1 ? 0 : ~0U;
    for (uint32_t word = 0; word < batch.words && (KIND == SHORT_MASKS || !kept); word++) {
        uint32_t visible = KIND == SHORT_MASKS ? shared.masks[word][lane] & kept : 0;
        if (__ldcg(stored + word * WARP) & ~visible)
            atomicAnd(stored + word * WARP, visible);
    }
    return pairs;
}

/* A warp per job. */
template <bool IS_GENERAL, MaskKind KIND>
__global__ void __launch_bounds__(TEST_WARPS *WARP, IS_GENERAL ? GENERAL_TEST_BLOCKS : TEST_BLOCKS)
    test_pairs(GROUP_PARAMETER, Slice slice)
{
    const Batch &batch = group.own();
    __shared__ Shared shared[TEST_WARPS];
    uint32_t length = batch.setup->lengths.pair_jobs;
    unsigned pairs = 0;
    for (uint32_t i = slice.start(length) + thread_number() / WARP; i < slice.end(length);
         i += thread_count() / WARP)
        pairs += run_job<IS_GENERAL, KIND>(batch, batch.pair_jobs[i], shared[threadIdx.x / WARP]);
    warp_count(&batch.report->pairs, pairs);
}

afsm_status launch_pairs(Device &device, const Group &group, Slice slice)
{
    MaskKind kind = mask_kind(group.samples);
    auto test_pairs_kernel =
        kind == ONE_SAMPLE    ? KERNEL_FOR(group.any().casters, test_pairs, ONE_SAMPLE)
        : kind == SHORT_MASKS ? KERNEL_FOR(group.any().casters, test_pairs, SHORT_MASKS)
                              : KERNEL_FOR(group.any().casters, test_pairs, LONG_MASKS);
    return LAUNCH_STRIDING(device, test_pairs_kernel, TEST_WARPS * WARP, 2 * group.places(), group,
                           slice);
}

} // namespace

afsm_status test_stage(Device &device, const Group &group)
{
    StageScope stage(device, AFSM_STAGE_TEST);
    return run_and_settle(device, group, launch_pairs);
}

} // namespace afsm_gpu
