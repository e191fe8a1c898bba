/* What floats leave open, the predicate decides. Most doubts are about the triangle that a point
 * lies on, and its side settles those, for all samples at once. */
#include "cpu/exact_sides.h"
#include "cpu/hard/state.h"
#include "geometry/bvh/outliers.h"

/* Casters are fetched this many doubts before they are needed. */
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

AFSM_INLINE uint32_t known_harmless(const hard_tile *t, doubt d)
{
    uint32_t lanes = 0;
    AFSM_UNROLL
    for (uint32_t at = 0; at < PACKET_POINTS; at += SIMD_WIDTH)
        lanes |= simd_bits(simd_same(integers_load(&t->harmless[d.packet][at]), d.sided_caster))
                 << at;
    return lanes;
}

/* Returns those of some lanes that are on the caster's far side from the sample. */
static uint32_t lanes_behind(hard_worker *w, doubt d, const caster *c, int side, uint32_t lanes)
{
    hard_tile *t = &w->tile;
    uint32_t behind = 0;
    for (uint32_t at = 0; at < PACKET_POINTS; at += SIMD_WIDTH) {
        if (!(lanes >> at & low_bits(SIMD_WIDTH)))
            continue;
        simd sides = exact_sides(c, &t->exact[d.packet][0][at], w->batch->roundoff);
        behind |= simd_bits(simd_less(simd_set(0), sides * (float)side)) << at;
        uint32_t *harmless = &t->harmless[d.packet][at];
        integers_store(harmless, integers_select(vector_lanes(lanes & ~behind, at),
                                                 (simd_integer){0} + d.sided_caster,
                                                 integers_load(harmless)));
    }
    return lanes & behind;
}

AFSM_INLINE bool meets_in_range(const hard_worker *w, const caster *c, dvec3 p, int side,
                                dvec3 sample, double sample_w)
{
    return crossing_counts(c, p, sample, sample_w, w->batch->query.max_distance) &&
           ray_meets_caster(c, p, side, sample, sample_w);
}

static void settle_lane(hard_worker *w, doubt d, dvec3 sample, double sample_w)
{
    hard_tile *t = &w->tile;
    uint32_t lane = lowest_bit(d.lanes);
    if (t->harmless[d.packet][lane] == d.sided_caster)
        return;
    const caster *c = &w->batch->tree.casters[d.sided_caster / 2];
    dvec3 p = slot_position(w, t->slot[d.packet][lane]);
    int side = d.sided_caster % 2 ? -1 : 1;
    if (caster_side(c, p, w->batch->roundoff) != side) {
        t->harmless[d.packet][lane] = d.sided_caster;
        return;
    }
    w->tally->exact_tests++;
    if (meets_in_range(w, c, p, side, sample, sample_w))
        t->live[d.packet] &= (uint16_t)~d.lanes;
}

static void settle_lanes(hard_worker *w, doubt d, dvec3 sample, double sample_w)
{
    hard_tile *t = &w->tile;
    uint32_t lanes = d.lanes & ~known_harmless(t, d);
    if (!lanes)
        return;
    if (!(t->has_exact >> d.packet & 1))
        load_exact(w, d.packet);
    const caster *c = &w->batch->tree.casters[d.sided_caster / 2];
    int side = d.sided_caster % 2 ? -1 : 1;
    for (lanes = lanes_behind(w, d, c, side, lanes); lanes; w->tally->exact_tests++) {
        uint32_t lane = take_bit(&lanes);
        if (meets_in_range(w, c, exact_position(t, d.packet, lane), side, sample, sample_w))
            t->live[d.packet] &= (uint16_t) ~(1U << lane);
    }
}

void settle_doubts(hard_worker *w, dvec3 sample, double sample_w, const doubt *doubts,
                   uint32_t count)
{
    for (uint32_t i = 0; i < count; i++) {
        const caster *ahead =
            &w->batch->tree.casters[doubts[min_u32(i + DOUBTS_AHEAD, count - 1)].sided_caster / 2];
        __builtin_prefetch(ahead->corner);
        __builtin_prefetch(&ahead->size);
        doubt d = doubts[i];
        d.lanes &= w->tile.live[d.packet];
        if (d.lanes & (d.lanes - 1))
            settle_lanes(w, d, sample, sample_w);
        else if (d.lanes)
            settle_lane(w, d, sample, sample_w);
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
                           bool takes_outliers)
{
    lone_point p = {sample.pass, slot_position(w, slot), w->batch->roundoff,
                    .max_distance = w->batch->query.max_distance};
    return lone_ray_is_blocked(&p, &w->batch->tree, sample.place, takes_outliers);
}

void cast_lone_rays(hard_worker *w, pass_sample sample, uint32_t packet, bool takes_outliers)
{
    hard_tile *t = &w->tile;
    for (uint32_t lanes = t->live[packet]; lanes;) {
        uint32_t lane = take_bit(&lanes);
        if (is_ray_blocked(w, sample, t->slot[packet][lane], takes_outliers))
            t->live[packet] &= (uint16_t) ~(1U << lane);
    }
}

bool lone_point_sees(const hard_worker *w, pass_sample sample, uint32_t slot)
{
    return (!w->batch->query.normals.data || has_sample_above(w, sample, slot)) &&
           !is_ray_blocked(w, sample, slot, true) && !is_ray_blocked(w, sample, slot, false);
}
