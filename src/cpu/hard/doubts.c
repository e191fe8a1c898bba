/* Decides by the exact predicate what floats left in doubt. Most doubts are about the triangle that
 * a point lies on. The point's side of that triangle settles them, and hard_tile.harmless remembers
 * the answer for later samples. */
#include "cpu/exact_sides.h"
#include "cpu/hard/state.h"
#include "geometry/outliers/outliers.h"

/* A doubt's caster is prefetched this many doubts ahead. */
#define DOUBTS_AHEAD 8U

void load_exact(hard_worker *w, uint32_t packet)
{
    hard_tile *t = &w->tile;
    double(*rows)[PACKET_POINTS] = t->exact[packet];
    const afsm_query_desc *query = &w->batch->query;
    uint32_t first = t->slot[packet][0];
    if (is_run(t, packet) && query->offset == 0 &&
        is_packed_run(w, &query->points, min_u32(w->work.count - first, PACKET_POINTS))) {
        _Alignas(64) float read[3][PACKET_POINTS];
        load_packed_run(w, &query->points, first, read[0]);
        for (size_t i = 0; i < (size_t)3 * PACKET_POINTS; i++)
            ((double *)rows)[i] = ((const float *)read)[i];
    } else {
        memset(rows, 0, sizeof t->exact[packet]);
        for (uint32_t lanes = t->lanes[packet]; lanes;) {
            uint32_t lane = take_bit(&lanes);
            dvec3 p = slot_position(w, t->slot[packet][lane]);
            rows[0][lane] = p.x;
            rows[1][lane] = p.y;
            rows[2][lane] = p.z;
        }
    }
    t->has_exact |= (packet_set)1 << packet;
}

AFSM_INLINE caster_id doubted_caster(doubt d)
{
    return (caster_id){d.instance, d.sided_caster / 2};
}

AFSM_INLINE int doubted_side(doubt d)
{
    return d.sided_caster % 2 ? -1 : 1;
}

AFSM_INLINE uint32_t known_harmless(const hard_tile *t, doubt d)
{
    uint32_t lanes = 0;
    AFSM_UNROLL
    for (uint32_t at = 0; at < PACKET_POINTS; at += SIMD_WIDTH)
        lanes |= simd_bits(simd_same(integers_load(&t->harmless[d.packet][0][at]), d.sided_caster) &
                           simd_same(integers_load(&t->harmless[d.packet][1][at]), d.instance))
                 << at;
    return lanes;
}

/* Returns those of `lanes` that have the caster's plane between them and the sample. For the
 * others, the caster is remembered as harmless. */
static uint32_t lanes_behind(hard_worker *w, doubt d, const caster *c, uint32_t lanes)
{
    AFSM_ASSERT(w->tile.has_exact >> d.packet & 1);
    hard_tile *t = &w->tile;
    uint32_t behind = 0;
    for (uint32_t at = 0; at < PACKET_POINTS; at += SIMD_WIDTH) {
        if (!(lanes >> at & low_bits(SIMD_WIDTH)))
            continue;
        simd sides = exact_sides(c, &t->exact[d.packet][0][at], w->batch->roundoff);
        behind |= simd_bits(simd_less(simd_set(0), sides * (float)doubted_side(d))) << at;
        AFSM_UNROLL
        for (int i = 0; i < 2; i++) {
            uint32_t *harmless = &t->harmless[d.packet][i][at];
            integers_store(harmless,
                           integers_select(vector_lanes(lanes & ~behind, at),
                                           (simd_integer){0} + (i ? d.instance : d.sided_caster),
                                           integers_load(harmless)));
        }
    }
    return lanes & behind;
}

/* Clears a lane if the hit rule says that it is blocked. The caster's plane must be between the
 * point and the sample. */
static void ask_hit_rule(hard_worker *w, doubt d, const caster *c, uint32_t lane, dvec3 p,
                         pass_sample sample)
{
    const hit_rule rule = rule_of(w->batch, sample.pass);
    const world_caster o = {*c, scene_texture(&w->batch->tree, doubted_caster(d))};
    w->tally->exact_tests++;
    if (hit_blocks(&rule, &o, p, doubted_side(d), sample_position(sample)))
        w->tile.live[d.packet] &= (uint16_t) ~(1U << lane);
}

static void settle_lane(hard_worker *w, doubt d, pass_sample sample)
{
    hard_tile *t = &w->tile;
    uint32_t lane = lowest_bit(d.lanes);
    uint32_t(*harmless)[PACKET_POINTS] = t->harmless[d.packet];
    if (harmless[0][lane] == d.sided_caster && harmless[1][lane] == d.instance)
        return;
    const caster c = scene_caster(&w->batch->tree, doubted_caster(d));
    dvec3 p = slot_position(w, t->slot[d.packet][lane]);
    if (caster_side(&c, p, w->batch->roundoff) == doubted_side(d)) {
        ask_hit_rule(w, d, &c, lane, p, sample);
        return;
    }
    harmless[0][lane] = d.sided_caster;
    harmless[1][lane] = d.instance;
}

static void settle_lanes(hard_worker *w, doubt d, pass_sample sample)
{
    hard_tile *t = &w->tile;
    uint32_t lanes = d.lanes & ~known_harmless(t, d);
    if (!lanes)
        return;
    if (!(t->has_exact >> d.packet & 1))
        load_exact(w, d.packet);
    const caster c = scene_caster(&w->batch->tree, doubted_caster(d));
    for (lanes = lanes_behind(w, d, &c, lanes); lanes;) {
        uint32_t lane = take_bit(&lanes);
        ask_hit_rule(w, d, &c, lane, exact_position(t, d.packet, lane), sample);
    }
}

void settle_doubts(hard_worker *w, pass_sample sample, const doubt *doubts, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++) {
        caster_id id = doubted_caster(doubts[min_u32(i + DOUBTS_AHEAD, count - 1)]);
        const caster *ahead = &instance_bvh(&w->batch->tree, id.instance)->casters[id.number];
        __builtin_prefetch(ahead->corner);
        __builtin_prefetch(&ahead->size);
        doubt d = doubts[i];
        AFSM_ASSERT(d.packet < w->tile.packet_count && d.lanes &&
                    !(d.lanes & ~w->tile.lanes[d.packet]));
        d.lanes &= w->tile.live[d.packet];
        if (d.lanes & (d.lanes - 1))
            settle_lanes(w, d, sample);
        else if (d.lanes)
            settle_lane(w, d, sample);
    }
}

static bool has_sample_above(const hard_worker *w, pass_sample sample, uint32_t slot)
{
    return above_horizon(slot_position(w, slot),
                         array_vector(&w->batch->query.normals, slot_index(w, slot)),
                         sample_position(sample), sample.pass->pose.w);
}

uint32_t settle_horizon(const hard_worker *w, pass_sample sample, const uint32_t *slots,
                        uint32_t lanes)
{
    uint32_t above = 0;
    while (lanes) {
        uint32_t lane = take_bit(&lanes);
        above |= (uint32_t)has_sample_above(w, sample, slots[lane]) << lane;
    }
    return above;
}

static bool is_ray_blocked(const hard_worker *w, pass_sample sample, uint32_t slot,
                           sweep_set casters)
{
    lone_point p = {sample.pass, slot_position(w, slot), .rule = rule_of(w->batch, sample.pass)};
    lone_scratch scratch;
    return lone_ray_is_blocked(&p, &w->batch->tree, sample.place, casters, &scratch);
}

void cast_lone_rays(hard_worker *w, pass_sample sample, uint32_t packet, sweep_set casters)
{
    hard_tile *t = &w->tile;
    for (uint32_t lanes = t->live[packet]; lanes;) {
        uint32_t lane = take_bit(&lanes);
        if (is_ray_blocked(w, sample, t->slot[packet][lane], casters))
            t->live[packet] &= (uint16_t) ~(1U << lane);
    }
}

bool lone_point_sees(const hard_worker *w, pass_sample sample, uint32_t slot)
{
    return (!w->batch->query.normals.data || has_sample_above(w, sample, slot)) &&
           !is_ray_blocked(w, sample, slot, SWEEP_ALL);
}
