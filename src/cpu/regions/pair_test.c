/* Tests each packet against the casters that reached it. Look-ups in the plane table and the strip
 * table give the candidates: the samples that a caster may block for some point of the packet.
 * Usually few of those are still open, and each is tested against all points at once. If many are,
 * and only a few points are in the caster's penumbra, each of those points gets look-ups of its
 * own, and is tested against a vector of samples at a time.
 *
 * The filter is that of geometry/regions/pair.h. A sample's depth is the least of the three edge
 * functions, with |computed - exact| <= planes.error. So the ray surely passes through the caster
 * if depth > error, surely misses it if depth < -error, and is otherwise in doubt. */
#include "cpu/exact_sides.h"
#include "cpu/regions/state.h"

/* One caster against one packet: each point's side of the caster, and its three edge planes. */
typedef struct pair_test {
    simd side[PACKET_VECTORS];
    pair_planes planes[PACKET_VECTORS];
    uint32_t lanes; /* the points that the caster may shadow */
} pair_test;

/* The samples that the filter left in doubt for some lane, for settle_samples. `groups` has a bit
 * for each element of `samples` that is initialized. */
typedef struct doubts {
    uint64_t groups;
    uint16_t samples[PASS_GROUPS];
} doubts;

AFSM_INLINE void add_doubts(doubts *left, size_t group, uint32_t samples)
{
    left->samples[group] =
        (uint16_t)(samples | (left->groups >> group & 1 ? left->samples[group] : 0U));
    left->groups |= 1ULL << group;
}

AFSM_RARE void make_ready(regions *self, uint32_t place)
{
    const cpu_batch *batch = self->batch;
    const light_view *view = self->view;
    ready_caster *ready = &self->ready[place];
    ready->exact =
        world_caster_at(&batch->tree, (caster_id){self->instances[place], self->numbers[place]});
    ready->near =
        caster_anchor(&ready->exact.shape, &batch->space, self->w->anchor, batch->roundoff);
    if (ready->exact.texture)
        ready->edge_shares = pair_edge_shares(&ready->exact.shape);
    float(*rows)[REGION_PITCH] = self->lists[0].row;
    float nearest =
        min_f(min_f(rows[2][place], rows[5][place]), rows[8][place]) - rows[CORNER_ROWS - 1][place];
    ready->reaches_light = caster_reaches_light(
        &ready->exact.shape, &ready->near, &batch->space,
        shaft_has_light_before(tile_shaft(self->w, &self->w->tiles[0]), view, nearest));
    ready->may_pass_range =
        caster_may_pass_range(view, tile_shaft(self->w, &self->w->tiles[0]), nearest);
    ready->known_groups = 0;
    self->is_ready[place] = true;
}

AFSM_INLINE ready_caster *ready_at(regions *self, uint32_t place)
{
    AFSM_ASSERT(place < self->count);
    if (!self->is_ready[place])
        make_ready(self, place);
    return &self->ready[place];
}

/* Sets up the test for those of `lanes` that may have the caster's plane between them and a sample.
 * A point that lies in that plane is never blocked, and is dropped. */
AFSM_INLINE pair_test start_test(regions *self, const packet *pk, const ready_caster *c,
                                 uint32_t lanes)
{
    pair_test test;
    test.lanes = 0;
    AFSM_UNROLL
    for (uint32_t v = 0; v < PACKET_VECTORS; v++) {
        uint32_t here = lanes >> v * SIMD_WIDTH & low_bits(SIMD_WIDTH);
        simd_mask is_certain;
        simd side = pair_side(&c->near, &pk->receivers[v], &is_certain);
        if (__builtin_expect((here & ~simd_bits(is_certain)) != 0, 0)) {
            side = exact_sides(&c->exact.shape, &pk->exact[0][(size_t)v * SIMD_WIDTH],
                               self->w->batch->roundoff);
            uint32_t in_plane = here & ~simd_bits(simd_less(simd_set(0), simd_abs(side)));
            here &= ~in_plane;
        }
        test.lanes |= (here & ~simd_bits(simd_less(side * c->near.light_side, simd_set(0))))
                      << v * SIMD_WIDTH;
        test.side[v] = side;
        test.planes[v] = pair_planes_make(&c->near, &pk->receivers[v], side);
    }
    return test;
}

AFSM_INLINE simd3 sample_offset(const float *offsets, size_t sample)
{
    return simd3_set(get_column(offsets, PASS_SAMPLES, sample));
}

/* Returns those of `lanes` for which the hit rule says that the caster blocks the sample. */
AFSM_RARE uint32_t ask_hit_rule(regions *self, const packet *pk, const ready_caster *c,
                                const pair_test *test, uint32_t sample, uint32_t lanes)
{
    const light_pass *pass = self->batch->pass;
    const hit_rule rule = rule_of(self->batch, pass);
    uint32_t hits = 0;
    for (; lanes; self->w->tally->exact_tests++) {
        uint32_t lane = take_bit(&lanes);
        int side = test->side[lane / SIMD_WIDTH][lane % SIMD_WIDTH] < 0 ? -1 : 1;
        hits |= (uint32_t)hit_blocks(&rule, &c->exact, packet_position(pk, lane), side,
                                     pass->sample[sample])
                << lane;
    }
    return hits;
}

/* Returns those of `lanes` for which the caster blocks the sample. The caller knows that every
 * crossing counts, so only the lanes in doubt go to the hit rule. */
AFSM_INLINE uint32_t settle_sample(regions *self, const packet *pk, const ready_caster *c,
                                   const pair_test *test, uint32_t sample, uint32_t lanes)
{
    uint32_t hits = 0;
    uint32_t decided = 0;
    AFSM_UNROLL
    for (uint32_t v = 0; v < PACKET_VECTORS; v++) {
        simd depth =
            pair_sample_depth(&test->planes[v], sample_offset(self->batch->offsets[0], sample));
        hits |= simd_bits(simd_less(test->planes[v].error, depth)) << v * SIMD_WIDTH;
        decided |= simd_bits(simd_less(test->planes[v].error, simd_abs(depth))) << v * SIMD_WIDTH;
    }
    return (hits & lanes) | ask_hit_rule(self, pk, c, test, sample, lanes & ~decided);
}

/* Decides the samples that block_by_sample or block_by_point left in doubt. */
AFSM_RARE void settle_samples(regions *self, packet *pk, const ready_caster *c, uint32_t lanes,
                              const uint16_t *candidates, uint64_t groups)
{
    pair_test test = start_test(self, pk, c, lanes);
    while (groups) {
        uint32_t group = take_bit64(&groups);
        uint16_t *seen_by = pk->seen_by + (size_t)group * GROUP_SAMPLES;
        for (uint32_t left =
                 candidates[group] & pk->open[group] & words_sharing(seen_by, test.lanes);
             left;) {
            uint32_t j = take_bit(&left);
            seen_by[j] &= (uint16_t)~settle_sample(self, pk, c, &test, group * GROUP_SAMPLES + j,
                                                   seen_by[j] & test.lanes);
        }
    }
}

/* Tests each listed sample against all points at once. Samples in doubt are added to `left`. */
AFSM_INLINE void block_by_sample(const float *offsets, uint16_t *seen_by, const pair_test *test,
                                 const uint32_t *samples, uint32_t count, doubts *left)
{
    /* A depth above `enough` is a hit, and one whose magnitude is below `too_close` is in doubt.
     * Lanes that are not tested get limits that no depth can meet. */
    simd enough[PACKET_VECTORS];
    simd too_close[PACKET_VECTORS];
    AFSM_UNROLL
    for (uint32_t v = 0; v < PACKET_VECTORS; v++) {
        simd_mask is_tested = simd_mask_from_bits(test->lanes >> v * SIMD_WIDTH);
        enough[v] = simd_select(is_tested, test->planes[v].error, simd_set(INFINITY));
        too_close[v] = simd_select(is_tested, just_above(test->planes[v].error), simd_set(0));
    }
    for (const uint32_t *j = samples; j < samples + count; j++) {
        uint32_t hits = 0;
        uint32_t in_doubt = 0;
        AFSM_UNROLL
        for (uint32_t v = 0; v < PACKET_VECTORS; v++) {
            simd depth = pair_sample_depth(&test->planes[v], sample_offset(offsets, *j));
            hits |= simd_bits(simd_less(enough[v], depth)) << v * SIMD_WIDTH;
            in_doubt |= simd_bits(simd_less(simd_abs(depth), too_close[v]));
        }
        seen_by[*j] &= (uint16_t)~hits;
        if (__builtin_expect(in_doubt != 0, 0))
            add_doubts(left, *j / GROUP_SAMPLES, 1U << *j % GROUP_SAMPLES);
    }
}

/* Tests one point against the candidates in a set of groups, which must not be empty. */
AFSM_INLINE void block_groups(const float *offsets, uint16_t *seen_by, const pair_planes *planes,
                              uint32_t lane, const uint16_t *candidates, uint64_t groups,
                              doubts *left)
{
    AFSM_ASSERT(groups != 0);
    pair_planes own;
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        own.normal[i] = simd3_lane(&planes[lane / SIMD_WIDTH].normal[i], lane % SIMD_WIDTH);
        own.offset[i] = simd_lane(&planes[lane / SIMD_WIDTH].offset[i], lane % SIMD_WIDTH);
    }
    simd error = simd_lane(&planes[lane / SIMD_WIDTH].error, lane % SIMD_WIDTH);
    do {
        size_t group = take_bit64(&groups);
        uint32_t hits = 0;
        uint32_t in_doubt = 0;
        AFSM_UNROLL
        for (uint32_t at = 0; at < GROUP_SAMPLES; at += SIMD_WIDTH) {
            simd depth = pair_sample_depth(
                &own, simd3_load(offsets + group * GROUP_SAMPLES + at, PASS_SAMPLES));
            hits |= simd_bits(simd_less(error, depth)) << at;
            in_doubt |= simd_bits(simd_less(simd_abs(depth), just_above(error))) << at;
        }
        words_clear(seen_by + group * GROUP_SAMPLES, hits & candidates[group], 1U << lane);
        if (__builtin_expect(in_doubt != 0, 0))
            add_doubts(left, group, in_doubt & candidates[group]);
    } while (groups);
}

/* Sets `found` to those of the `open` samples that are in all three cells of the plane table. */
AFSM_INLINE void look_up_cells(const uint16_t *table, const uint32_t *cells, size_t pitch,
                               const uint16_t *open, uint16_t *found, size_t groups)
{
    const uint16_t *masks[3] = {table + cells[0] * groups, table + cells[pitch] * groups,
                                table + cells[2 * pitch] * groups};
    AFSM_UNROLL
    for (size_t run = 0; run < groups; run += RUN_GROUPS)
        RUN_AT(found + run) = RUN_OF(open + run) & RUN_OF(masks[0] + run) & RUN_OF(masks[1] + run) &
                              RUN_OF(masks[2] + run);
}

/* Tests each point alone, against the candidates that its own three cells of the plane table
 * leave. */
AFSM_INLINE void block_by_point(const cpu_batch *batch, packet *pk, const pair_test *test,
                                light_plane (*edges)[3], const uint16_t *candidates,
                                doubts *unsettled, size_t groups)
{
    uint32_t cells[3][PACKET_POINTS];
    pair_planes planes[PACKET_VECTORS];
    AFSM_UNROLL
    for (size_t v = 0; v < PACKET_VECTORS; v++) {
        planes[v] = test->planes[v];
        AFSM_UNROLL
        for (int i = 0; i < 3; i++)
            simd_store_integers(
                &cells[i][v * SIMD_WIDTH],
                table_look_up(&batch->pass->table, edges[v][i], planes[v].error).inside);
    }
    /* All look-ups come first. No branch depends on them, so their cache misses overlap. */
    uint64_t in_use[PACKET_POINTS];
    uint32_t busy = 0;
    for (uint32_t left = test->lanes; left;) {
        uint32_t lane = take_bit(&left);
        uint16_t found[PASS_GROUPS];
        look_up_cells(batch->table, &cells[0][lane], PACKET_POINTS, candidates, found, groups);
        in_use[lane] = mask_groups_in_use(found, groups);
        busy |= (uint32_t)(in_use[lane] != 0) << lane;
    }
    uint16_t *seen_by = pk->seen_by;
    while (busy) {
        uint32_t lane = take_bit(&busy);
        block_groups(batch->offsets[0], seen_by, planes, lane, candidates, in_use[lane], unsettled);
    }
}

/* Narrows the test to the points in the caster's penumbra. Points in its umbra go dark, and those
 * outside its shadow are dropped. */
AFSM_INLINE void find_penumbra(const light_bound *light, packet *pk, const ready_caster *c,
                               pair_test *test, light_plane (*edges)[3])
{
    uint32_t in_umbra = 0;
    AFSM_UNROLL
    for (uint32_t v = 0; v < PACKET_VECTORS; v++) {
        simd_mask all;
        simd_mask none;
        pair_classify(&test->planes[v], light, edges[v], &all, &none);
        in_umbra |= simd_bits(all) << v * SIMD_WIDTH;
        test->lanes &= ~(simd_bits(none) << v * SIMD_WIDTH);
    }
    in_umbra &= c->reaches_light ? 0 : test->lanes;
    pk->live &= ~in_umbra;
    test->lanes &= ~in_umbra;
}

/* In some groups, removes from the packet's open samples those that no live point sees. */
AFSM_INLINE void close_samples(packet *pk, uint64_t groups)
{
    for (uint32_t live = pk->live; groups;) {
        size_t group = take_bit64(&groups);
        pk->open[group] &= (uint16_t)words_sharing(pk->seen_by + group * GROUP_SAMPLES, live);
    }
}

/* The points whose crossings of a caster need a test of max_distance, and those that need an alpha
 * test. Each is a set of lanes. */
typedef struct crossing_tests {
    pair_range ranges[PACKET_VECTORS];
    uint32_t of_range, of_alpha;
} crossing_tests;

/* Finds which further tests each point needs, and drops the points for which no crossing can
 * count. */
AFSM_INLINE void classify_crossings(const regions *self, const packet *pk, const ready_caster *c,
                                    pair_test *test, crossing_tests *needs)
{
    const cpu_batch *batch = self->batch;
    *needs = (crossing_tests){0};
    AFSM_UNROLL
    for (uint32_t v = 0; v < PACKET_VECTORS; v++) {
        simd_mask all;
        simd_mask none;
        if (c->may_pass_range) {
            needs->ranges[v] =
                pair_range_make(&c->near, &pk->receivers[v], test->side[v], self->view->range);
            pair_range_classify(&needs->ranges[v], &c->near, &pk->receivers[v], self->view->range,
                                batch->light_radius, &all, &none);
            needs->of_range |= simd_bits(simd_not(all)) << v * SIMD_WIDTH;
            test->lanes &= ~(simd_bits(none) << v * SIMD_WIDTH);
        }
        if (c->exact.texture) {
            light_plane edges[3];
            pair_classify(&test->planes[v], &batch->space.light, edges, &all, &none);
            uint32_t lanes = test->lanes >> v * SIMD_WIDTH & simd_bits(simd_not(none));
            texel_verdict seen =
                pair_classify_texels(c->exact.texture, c->edge_shares, edges, test->planes[v].error,
                                     &batch->space.light, lanes);
            needs->of_alpha |= seen.unsure << v * SIMD_WIDTH;
            test->lanes &=
                ~((low_bits(SIMD_WIDTH) ^ (seen.opaque | seen.unsure)) << v * SIMD_WIDTH);
        }
    }
}

/* The rays from one vector of points to a batch of samples. Each step below is a loop without
 * unpredictable branches, so that the processor can overlap the samples. */
#define CROSSING_BATCH 64U
typedef struct crossings {
    const uint32_t *samples;
    uint32_t count;
    uint32_t hits[CROSSING_BATCH], unsure[CROSSING_BATCH]; /* for each sample, a set of lanes */
    uint64_t has_hits, has_unsure; /* the samples for which those sets are not empty */
} crossings;

/* Finds the open rays from some lanes of vector `v` that cross the caster within max_distance. */
AFSM_INLINE void find_crossings(const cpu_batch *batch, const packet *pk, const pair_test *test,
                                const crossing_tests *needs, uint32_t v, uint32_t lanes,
                                crossings *found)
{
    const pair_planes planes = test->planes[v];
    uint64_t has_hits = 0;
    uint64_t has_unsure = 0;
    for (uint32_t i = 0, count = found->count; i < count; i++) {
        simd3 offset = sample_offset(batch->offsets[0], found->samples[i]);
        uint32_t open = (uint32_t)pk->seen_by[found->samples[i]] >> v * SIMD_WIDTH & lanes;
        simd depth = pair_sample_depth(&planes, offset);
        uint32_t hits = open & simd_bits(simd_less(planes.error, depth));
        uint32_t may_hit = open & ~simd_bits(simd_less(depth, -planes.error));
        if (needs->of_range) {
            simd margin = pair_range_margin(&needs->ranges[v], &pk->receivers[v], offset);
            hits &= simd_bits(simd_less(needs->ranges[v].error, margin));
            may_hit &= ~simd_bits(simd_less(margin, -needs->ranges[v].error));
        }
        found->hits[i] = hits;
        found->unsure[i] = may_hit & ~hits;
        has_hits |= (uint64_t)(hits != 0) << i;
        has_unsure |= (uint64_t)((may_hit & ~hits) != 0) << i;
    }
    found->has_hits = has_hits;
    found->has_unsure = has_unsure;
}

/* Applies the alpha test to the hits, and keeps those whose texels are opaque. */
AFSM_INLINE void keep_opaque(const cpu_batch *batch, const ready_caster *c, pair_planes planes,
                             crossings *found)
{
    /* Local copies cannot alias the stores in the loop, so they can stay in registers. */
    const cutout image = *c->exact.texture->image;
    caster_texture texture = *c->exact.texture;
    texture.image = &image;
    const fvec3 shares = c->edge_shares;
    uint64_t has_unsure = found->has_unsure;
    for (uint64_t left = found->has_hits; left;) {
        uint32_t i = take_bit64(&left);
        simd3 values =
            pair_sample_values(&planes, sample_offset(batch->offsets[0], found->samples[i]));
        texel_verdict alpha = judge_texels(&texture, pair_weights(values, shares),
                                           planes.error * PAIR_WEIGHT_ERRORS, found->hits[i]);
        found->hits[i] = alpha.opaque;
        found->unsure[i] |= alpha.unsure;
        has_unsure |= (uint64_t)(alpha.unsure != 0) << i;
    }
    found->has_unsure = has_unsure;
}

/* Tests the points for which only some crossings count, because of max_distance or a cut-out's
 * holes. Returns the points for which every crossing counts, so that the caster is as good as
 * solid. */
AFSM_RARE uint32_t test_crossings(regions *self, packet *pk, const ready_caster *c, uint32_t lanes,
                                  const uint16_t *candidates, uint64_t in_use)
{
    const cpu_batch *batch = self->batch;
    pair_test test = start_test(self, pk, c, lanes);
    crossing_tests needs;
    classify_crossings(self, pk, c, &test, &needs);
    self->cost += COST_OF_PAIR;
    lanes = test.lanes & (needs.of_range | needs.of_alpha);
    if (!lanes)
        return test.lanes;
    uint32_t samples[PASS_SAMPLES + PADDING];
    uint32_t count = mask_list(candidates, in_use, samples);
    for (uint32_t v = 0, shift = 0; v < PACKET_VECTORS; v++, shift += SIMD_WIDTH) {
        uint32_t here = lanes >> shift & low_bits(SIMD_WIDTH);
        for (uint32_t first = 0; here && first < count; first += CROSSING_BATCH) {
            crossings found;
            found.samples = samples + first;
            found.count = min_u32(count - first, CROSSING_BATCH);
            find_crossings(batch, pk, &test, &needs, v, here, &found);
            if (here & needs.of_alpha >> shift)
                keep_opaque(batch, c, test.planes[v], &found);
            for (uint32_t i = 0; i < found.count; i++)
                pk->seen_by[found.samples[i]] &= (uint16_t) ~(found.hits[i] << shift);
            while (found.has_unsure) {
                uint32_t i = take_bit64(&found.has_unsure);
                pk->seen_by[found.samples[i]] &= (uint16_t)~ask_hit_rule(
                    self, pk, c, &test, found.samples[i], found.unsure[i] << shift);
            }
        }
    }
    close_samples(pk, in_use);
    self->cost += (uint64_t)COST_OF_CROSSINGS * count;
    self->w->tally->pairs += count_bits(lanes);
    return test.lanes & ~lanes;
}

AFSM_INLINE bool is_faster_by_point(uint32_t samples, uint32_t points, uint32_t groups)
{
    return COST_BY_SAMPLE * samples >
           COST_TO_START_BY_POINT + points * (COST_BY_POINT + COST_BY_POINT_AND_GROUP * groups);
}

/* Tests a caster against some lanes of a packet. `in_use` has the groups that hold a candidate. */
AFSM_INLINE void test_candidates(regions *self, packet *pk, const ready_caster *c, uint32_t lanes,
                                 const uint16_t *candidates, uint64_t in_use, size_t groups)
{
    const cpu_batch *batch = self->batch;
    if ((c->may_pass_range || c->exact.texture) &&
        !(lanes = test_crossings(self, pk, c, lanes, candidates, in_use)))
        return;
    pair_test test = start_test(self, pk, c, lanes);
    uint32_t count = mask_count(candidates, groups);
    light_plane edges[PACKET_VECTORS][3];
    bool is_by_point = false;
    if (count > FEW_SAMPLES && test.lanes) {
        find_penumbra(&batch->space.light, pk, c, &test, edges);
        is_by_point = is_faster_by_point(count, count_bits(test.lanes),
                                         (uint32_t)__builtin_popcountll(in_use));
    }
    if (!test.lanes)
        return;
    doubts unsettled;
    unsettled.groups = 0;
    if (is_by_point) {
        block_by_point(batch, pk, &test, edges, candidates, &unsettled, groups);
    } else {
        uint32_t samples[PASS_SAMPLES + PADDING];
        block_by_sample(batch->offsets[0], pk->seen_by, &test, samples,
                        mask_list(candidates, in_use, samples), &unsettled);
    }
    if (unsettled.groups)
        settle_samples(self, pk, c, test.lanes, unsettled.samples, unsettled.groups);
    self->cost += COST_OF_PAIR +
                  COST_OF_SAMPLE * min_u32(count, CHARGED_SAMPLES_PER_GROUP * (uint32_t)groups);
    close_samples(pk, in_use);
    self->w->tally->pairs += count_bits(test.lanes);
}

/* Fills in some groups of a caster's sample_sides. */
static void find_sample_sides(const cpu_batch *batch, ready_caster *c, uint64_t groups)
{
    sample_plane plane = sample_plane_make(&c->exact.shape, &c->near, &batch->space);
    c->known_groups |= groups;
    while (groups) {
        size_t group = take_bit64(&groups);
        uint32_t sides[2] = {0};
        for (uint32_t at = 0; at < GROUP_SAMPLES; at += SIMD_WIDTH) {
            simd height =
                plane_at(simd3_set(c->near.normal), simd_set(plane.height),
                         simd3_load(&batch->offsets[0][group * GROUP_SAMPLES + at], PASS_SAMPLES));
            sides[0] |= simd_bits(simd_less(simd_set(plane.error), height)) << at;
            sides[1] |= simd_bits(simd_less(height, simd_set(-plane.error))) << at;
        }
        for (uint32_t left = batch->all_visible[group] & ~(sides[0] | sides[1]); left;) {
            uint32_t j = take_bit(&left);
            int side = sample_side(&c->exact.shape, batch->pass->sample[group * GROUP_SAMPLES + j],
                                   &batch->pass->pose, batch->roundoff);
            sides[side < 0] |= (uint32_t)(side != 0) << j;
        }
        for (int i = 0; i < 2; i++)
            c->sample_sides[i][group] = (uint16_t)sides[i];
    }
}

/* Tests a caster that reaches the light. Its own plane is then a fourth test: a point can lose only
 * the samples on the other side of it. So the points on each side are tested in turn. */
AFSM_RARE void test_across_light(regions *self, packet *pk, ready_caster *c,
                                 const uint16_t *candidates, uint64_t in_use)
{
    size_t groups = self->batch->mask_groups;
    if (in_use & ~c->known_groups)
        find_sample_sides(self->batch, c, in_use & ~c->known_groups);
    pair_test test = start_test(self, pk, c, pk->live);
    uint32_t behind = 0;
    for (uint32_t v = 0; v < PACKET_VECTORS; v++)
        behind |= simd_bits(simd_less(test.side[v], simd_set(0))) << v * SIMD_WIDTH;
    for (int i = 0; i < 2; i++) {
        uint32_t lanes = test.lanes & (i ? behind : ~behind);
        _Alignas(64) uint16_t across[PASS_GROUPS];
        for (size_t run = 0; run < groups; run += RUN_GROUPS)
            RUN_AT(across + run) = RUN_OF(candidates + run) & RUN_OF(c->sample_sides[i] + run);
        if (lanes && mask_groups_in_use(across, groups))
            test_candidates(self, pk, c, lanes, across, mask_groups_in_use(across, groups), groups);
    }
}

/* Tests one packet against the queue's entries from `first` up to `end`. */
AFSM_INLINE void test_packet(regions *self, packet *pk, uint32_t first, uint32_t end, size_t groups)
{
    const pair_queue *queue = &self->queue;
    const uint16_t *table = self->batch->table;
    enum {
        BATCH = 16
    };
    for (; first < end && pk->live; first += BATCH) {
        /* The look-ups of a batch come first. No branch depends on them, so their cache misses
         * overlap. */
        _Alignas(64) uint16_t candidates[BATCH][PASS_GROUPS];
        uint32_t busy = 0;
        for (uint32_t i = 0, count = min_u32(BATCH, end - first); i < count; i++) {
            uint16_t found[PASS_GROUPS];
            look_up_strips(&self->strips, queue->strips[first + i], pk->open, found, groups);
            look_up_cells(table, &queue->cells[0][first + i],
                          sizeof queue->cells[0] / sizeof(uint32_t), found, candidates[i], groups);
            busy |= (uint32_t)(mask_groups_in_use(candidates[i], groups) != 0) << i;
        }
        pk->has_changed |= busy != 0;
        while (busy && pk->live) {
            uint32_t i = take_bit(&busy);
            AFSM_UNROLL
            for (size_t run = 0; run < groups; run += RUN_GROUPS)
                RUN_AT(candidates[i] + run) &= RUN_OF(pk->open + run);
            uint64_t in_use = mask_groups_in_use(candidates[i], groups);
            if (!in_use)
                continue;
            ready_caster *c = ready_at(self, queue->place[first + i]);
            if (c->reaches_light)
                test_across_light(self, pk, c, candidates[i], in_use);
            else
                test_candidates(self, pk, c, pk->live, candidates[i], in_use, groups);
        }
    }
}

void test_queue(regions *self)
{
    pair_queue *queue = &self->queue;
    for (uint32_t i = 0, first = 0; i < queue->packet_count; first = queue->packets[i++].end) {
        AFSM_ASSERT(first < queue->packets[i].end && queue->packets[i].end <= queue->count);
        packet *pk = tile_packet(self->w, queue->packets[i].tile);
        pk->casters_tested += queue->packets[i].end - first;
        WITH_MASK_SIZE(self->batch->mask_groups, test_packet, self, pk, first,
                       queue->packets[i].end);
    }
    self->cost += (uint64_t)COST_OF_LOOK_UP * queue->count;
    queue->count = queue->packet_count = 0;
}
