/* Counts the casters on a packet's rays from its silhouette edges: step 4 of silhouettes.h.
 *
 * The open samples are sorted once, by their angle around the reference ray of one point. An edge's
 * wedge is then a short range of them. The other points reuse that order, and widen each range by
 * how far their own angles differ. */
#include "cpu/silhouettes/state.h"

#define WEDGE_BINS 256U

/* The packet's open samples, sorted into bins by angle. `number` has each one's place in the
 * pattern. x and y are its slopes from the current point, and `counts` the casters on its ray.
 * Every array repeats its last sample up to a multiple of 16. */
typedef struct sorted_samples {
    _Alignas(64) float offset[3][SAMPLE_PITCH];
    float angle[SAMPLE_PITCH]; /* as seen from the point that they were sorted for */
    float x[SAMPLE_PITCH], y[SAMPLE_PITCH];
    float counts[SAMPLE_PITCH];
    uint16_t seen_by[SAMPLE_PITCH];
    uint16_t number[SAMPLE_PITCH];
    uint32_t bin_starts[WEDGE_BINS + 1];
    uint32_t count;
    bool is_sorted;
    float drift; /* bounds how far the current point's angles are from `angle` */
} sorted_samples;

typedef struct counter {
    packet *packet;
    silhouettes *o;
    sorted_samples samples;
} counter;

AFSM_INLINE simd angle_bin(simd angle)
{
    return simd_clamp(angle * (float)WEDGE_BINS, 0, WEDGE_BINS - 1);
}

static void sort_samples(counter *c, const silhouette_eye *eye)
{
    const cpu_batch *batch = c->o->batch;
    sorted_samples *sorted = &c->samples;
    uint32_t bins[PASS_SAMPLES];
    for (uint32_t first = 0; first < batch->pass->pattern.count; first += SIMD_WIDTH) {
        simd x;
        simd y;
        silhouette_slopes(
            eye,
            simd3_rotate(c->o->frame.rows, simd3_load(&batch->offsets[0][first], PASS_SAMPLES)), &x,
            &y);
        simd_store_integers(bins + first, angle_bin(silhouette_angle(x, y)));
    }
    uint32_t open[SAMPLE_PITCH];
    sorted->count =
        mask_list(c->packet->open, mask_groups_in_use(c->packet->open, batch->mask_groups), open);
    uint32_t next[WEDGE_BINS + 1] = {0};
    for (uint32_t i = 0; i < sorted->count; i++)
        next[bins[open[i]]]++;
    counts_to_starts(next, WEDGE_BINS + 1);
    memcpy(sorted->bin_starts, next, sizeof next);
    AFSM_ASSERT(sorted->bin_starts[WEDGE_BINS] == sorted->count);
    for (uint32_t i = 0; i < sorted->count; i++)
        sorted->number[next[bins[open[i]]]++] = (uint16_t)open[i];
    for (uint32_t i = 0; i < divide_up(sorted->count, 16) * 16; i++) {
        uint32_t j = sorted->number[i] = sorted->number[min_u32(i, sorted->count - 1)];
        set_column(sorted->offset[0], SAMPLE_PITCH, i,
                   get_column(batch->offsets[0], PASS_SAMPLES, j));
        sorted->seen_by[i] = 0xffff;
    }
    for (uint32_t first = 0; first < divide_up(sorted->count, 16) * 16; first += SIMD_WIDTH) {
        simd3 offset =
            simd3_rotate(c->o->frame.rows, simd3_load(&sorted->offset[0][first], SAMPLE_PITCH));
        simd x;
        simd y;
        silhouette_slopes(eye, offset, &x, &y);
        simd3_store(&sorted->offset[0][first], SAMPLE_PITCH, offset);
        simd_store(sorted->angle + first, silhouette_angle(x, y));
    }
    sorted->is_sorted = true;
    c->o->cost += COST_OF_SORT + COST_OF_SORTED_SAMPLE * sorted->count;
}

/* Projects the samples from one point, and sets their counts to that of its reference ray. */
static void start_counts(counter *c, const silhouette_eye *eye, uint32_t lane)
{
    sorted_samples *sorted = &c->samples;
    if (!sorted->is_sorted)
        sort_samples(c, eye);
    simd drift = simd_set(0);
    for (uint32_t first = 0; first < divide_up(sorted->count, 16) * 16; first += SIMD_WIDTH) {
        simd x;
        simd y;
        silhouette_slopes(eye, simd3_load(&sorted->offset[0][first], SAMPLE_PITCH), &x, &y);
        simd_store(sorted->x + first, x);
        simd_store(sorted->y + first, y);
        simd_store(sorted->counts + first, simd_set((float)c->o->reference_counts[lane]));
        drift =
            simd_max(drift, simd_abs(silhouette_angle(x, y) - simd_load(sorted->angle + first)));
    }
    c->o->cost += COST_OF_SLOPES * (uint64_t)sorted->count;
    sorted->drift = simd_highest(drift) + silhouette_angle_error(&c->o->frame);
}

AFSM_INLINE const caster *edge_ends(const counter *c, uint32_t edge, dvec3 *a, dvec3 *b)
{
    const caster *exact = (const caster *)c->o->batch->merged->casters.data +
                          integer_at(&c->o->edges[EDGE_CASTER][edge]);
    uint32_t corner = integer_at(&c->o->edges[EDGE_CORNER][edge]);
    *a = exact->corner[corner];
    *b = exact->corner[corner == 2 ? 0 : corner + 1];
    return exact;
}

/* Replaces the turns in the lanes `doubts` by exact signs. If one is zero, the point is given
 * up. */
AFSM_RARE simd settle_turns(counter *c, uint32_t lane, uint32_t first, simd turns, uint32_t doubts)
{
    while (doubts) {
        uint32_t i = take_bit(&doubts);
        dvec3 a;
        dvec3 b;
        edge_ends(c, first + i, &a, &b);
        turns[i] =
            (float)reference_turn(packet_position(c->packet, lane), a, b, reference_of(c->o, lane));
        c->o->lanes &= ~((uint32_t)(turns[i] == 0) << lane);
    }
    return turns;
}

AFSM_INLINE wedge wedge_lane(const wedge *all, uint32_t i)
{
    return (wedge){{{simd_lane(&all->sides[0][0], i), simd_lane(&all->sides[0][1], i)},
                    {simd_lane(&all->sides[1][0], i), simd_lane(&all->sides[1][1], i)}},
                   simd3_lane(&all->edge, i),
                   {simd_lane(&all->angles[0], i), simd_lane(&all->angles[1], i)}};
}

/* Returns which of the samples in `doubts`, counted from `first`, are in an edge's wedge, by exact
 * signs. If one is zero, the point is given up. */
AFSM_RARE uint32_t settle_samples(counter *c, uint32_t lane, uint32_t edge, int turn,
                                  uint32_t first, uint32_t doubts)
{
    const light_pass *pass = c->o->batch->pass;
    uint32_t inside = 0;
    dvec3 a;
    dvec3 b;
    edge_ends(c, edge, &a, &b);
    for (; doubts; c->o->w->tally->exact_tests++) {
        uint32_t j = take_bit(&doubts);
        int holds =
            wedge_holds(packet_position(c->packet, lane), a, b, turn, reference_of(c->o, lane),
                        pass->sample[c->samples.number[first + j]], pass->pose.w);
        inside |= (uint32_t)(holds > 0) << j;
        c->o->lanes &= ~((uint32_t)(holds == 0) << lane);
    }
    return inside;
}

/* A vector of edges as one point sees them. `changes` is what each adds to the counts in its
 * wedge. */
typedef struct edge_wedges {
    wedge wedges;
    simd turns, changes;
    uint32_t first[SIMD_WIDTH], last[SIMD_WIDTH]; /* the range of bins that each wedge covers */
} edge_wedges;

/* Adds the edges' changes to the counts of the samples in their wedges. It first lists every pair
 * of an edge and a vector of samples, since a separate loop over each edge's few vectors would
 * mostly be mispredicted. */
AFSM_INLINE void add_wedges(counter *c, uint32_t lane, uint32_t first_edge, const edge_wedges *seen,
                            uint32_t edges)
{
    sorted_samples *sorted = &c->samples;
    /* Each entry is a vector's first sample, a multiple of SIMD_WIDTH, plus the edge's lane. */
    uint32_t tests[PASS_SAMPLES + 2 * SIMD_WIDTH];
    uint32_t count = 0;
    while (edges) {
        uint32_t i = take_bit(&edges);
        uint32_t first = sorted->bin_starts[seen->first[i]] / SIMD_WIDTH;
        uint32_t end = divide_up(sorted->bin_starts[seen->last[i] + 1], SIMD_WIDTH);
        do {
            integers_store(tests + count,
                           simd_lane_integers() * SIMD_WIDTH + (first * SIMD_WIDTH + i));
            count += min_u32(end - first, SIMD_WIDTH);
            first += SIMD_WIDTH;
        } while (first < end);
    }
    AFSM_ASSERT(count <= PASS_SAMPLES + SIMD_WIDTH);
    c->o->cost += (uint64_t)COST_OF_WEDGE_VECTOR * count;
    for (const uint32_t *test = tests; test < tests + count; test++) {
        size_t i = *test % SIMD_WIDTH;
        size_t first = *test - i;
        const wedge own = wedge_lane(&seen->wedges, (uint32_t)i);
        simd depth = wedge_depth(&own, simd_load(sorted->x + first), simd_load(sorted->y + first));
        simd_mask is_inside = simd_less(simd_set(1), depth);
        uint32_t doubts = simd_bits(simd_less(simd_abs(depth), just_above(simd_set(1))));
        if (__builtin_expect(doubts != 0, 0))
            is_inside =
                simd_mask_from_bits((simd_bits(is_inside) & ~doubts) |
                                    settle_samples(c, lane, first_edge + (uint32_t)i,
                                                   (int)seen->turns[i], (uint32_t)first, doubts));
        simd counts = simd_load(sorted->counts + first);
        simd_store(sorted->counts + first,
                   simd_select(is_inside, counts + simd_lane(&seen->changes, (uint32_t)i), counts));
    }
}

/* One point's side, -1, 0 or 1, of each caster in a vector of `sides`. */
AFSM_INLINE simd side_of_point(const float *row, uint32_t lane)
{
    simd_integer sides = integers_load(row) >> lane;
    return __builtin_convertvector((simd_signed)((sides & 1) - (sides >> 16 & 1)), simd);
}

static void count_for_point(counter *c, uint32_t lane)
{
    silhouettes *o = c->o;
    sorted_samples *sorted = &c->samples;
    const silhouette_eye eye = eye_of(o, lane);
    bool is_started = false;
    for (uint32_t first = 0; first < o->edge_count; first += SIMD_WIDTH) {
        simd3 a = silhouette_see(&eye, simd3_load(&o->edges[EDGE_START][first], EDGE_PITCH));
        simd3 b = silhouette_see(&eye, simd3_load(&o->edges[EDGE_END][first], EDGE_PITCH));
        simd error_bound = simd_load(&o->edges[EDGE_ERROR_BOUND][first]);
        simd weights = side_of_point(&o->edges[EDGE_OWN_SIDES][first], lane) -
                       side_of_point(&o->edges[EDGE_OTHER_SIDES][first], lane);
        uint32_t edges = lanes_left(o->edge_count - first) &
                         simd_bits(simd_less(simd_set(0), simd_abs(weights)) &
                                   simd_not(edge_is_out_of_view(&o->frame, a, b, error_bound)));
        if (!edges)
            continue;
        if (!is_started)
            start_counts(c, &eye, lane);
        is_started = true;
        edge_wedges seen;
        simd error;
        simd turns = edge_turn(a, b, error_bound, &error);
        uint32_t doubts = edges & ~simd_bits(simd_less(error, simd_abs(turns)));
        seen.turns =
            doubts ? settle_turns(c, lane, first, simd_sign(turns), doubts) : simd_sign(turns);
        seen.changes = -seen.turns * weights;
        seen.wedges = wedge_make(&o->frame, a, b, error_bound, seen.turns);
        integers_store(seen.first,
                       simd_to_integers(angle_bin(seen.wedges.angles[0] - sorted->drift)));
        integers_store(seen.last,
                       simd_to_integers(angle_bin(seen.wedges.angles[1] + sorted->drift)));
        c->o->w->tally->edges += count_bits(edges);
        c->o->cost += COST_OF_WEDGES + COST_OF_WEDGE * count_bits(edges);
        add_wedges(c, lane, first, &seen, edges);
    }
    if (!(o->lanes >> lane & 1))
        return;
    /* A count cannot be negative, or else the wedges' signs would disagree with the reference
     * ray's. */
    for (uint32_t i = 0; is_started && i < sorted->count; i++)
        AFSM_ASSERT(sorted->counts[i] >= 0);
    if (!is_started && o->reference_counts[lane])
        c->packet->live &= ~(1U << lane);
    for (uint32_t first = 0; is_started && first < sorted->count; first += 16) {
        uint32_t blocked = 0;
        AFSM_UNROLL
        for (uint32_t at = 0; at < 16; at += SIMD_WIDTH)
            blocked |= simd_bits(simd_less(simd_set(0), simd_load(sorted->counts + first + at)))
                       << at;
        words_clear(sorted->seen_by + first, blocked, 1U << lane);
    }
}

uint32_t count_wedges(silhouettes *o, packet *pk)
{
    counter c;
    c.packet = pk;
    c.o = o;
    c.samples.is_sorted = false;
    for (uint32_t lanes = c.o->lanes; lanes;)
        count_for_point(&c, take_bit(&lanes));
    for (uint32_t i = 0; c.samples.is_sorted && i < c.samples.count; i++)
        pk->seen_by[c.samples.number[i]] &= c.samples.seen_by[i];
    pk->has_changed = true;
    return c.o->lanes;
}
