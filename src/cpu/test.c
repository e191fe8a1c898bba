/* Stage 5: tests each leaf's points against the casters that reached it. The three edge planes'
 * cells of the plane table bracket the samples that a caster may block; arithmetic decides those
 * that are still visible. Usually none are. */
#include "cpu/worker.h"
#include "geometry/plane_table.h"

/* One caster against one vector of a leaf's points. */
typedef struct pair_test {
    worker *w;
    leaf *leaf;
    uint32_t offset; /* of the vector in the leaf */
    const receiver *receiver;
    const caster *caster;
    uint32_t number;
    anchored_caster near;
    wide side;
} pair_test;

static dvec3 leaf_position(const leaf *l, uint32_t lane)
{
    return dvec3_make(l->exact[0][lane], l->exact[1][lane], l->exact[2][lane]);
}

static void load_leaf(worker *w, leaf *restrict l)
{
    const light_space *space = &w->frame->space;
    uint32_t last = count_bits(l->live) - 1;
    for (uint32_t lane = 0; lane < LEAF_POINTS; lane++) {
        uint32_t point = integer_at(&w->projected[0].row[3][l->first + min_u32(lane, last)]);
        l->point[lane] = point;
        for (int axis = 0; axis < 3; axis++)
            l->exact[axis][lane] = w->position[axis][point];
        if (w->state[point] == POINT_DARK)
            l->live &= ~(1U << lane);
    }
    float rows[7][LEAF_POINTS];
    for (uint32_t lane = 0; lane < LEAF_POINTS; lane++) {
        dvec3 p = leaf_position(l, lane);
        set_column(rows[0], LEAF_POINTS, lane, fvec3_local(p, leaf_position(l, 0), space->scale));
        set_column(rows[3], LEAF_POINTS, lane, light_space_to_light(space, p));
        rows[6][lane] = receiver_slack(space, p, w->frame->roundoff);
    }
    for (uint32_t at = 0; at < LEAF_POINTS; at += WIDE)
        l->receivers[at / WIDE] =
            receiver_make(space, wide3_load(&rows[0][at], LEAF_POINTS),
                          wide3_load(&rows[3][at], LEAF_POINTS), wide_load(&rows[6][at]));
    l->is_loaded = true;
}

/* For points close to the caster's plane, as every point is to the triangle that it lies on. */
static wide exact_sides(const pair_test *test)
{
    float sides[WIDE];
    const caster c = *test->caster;
    double roundoff = test->w->frame->roundoff;
    const double *exact = &test->leaf->exact[0][test->offset];
    for (size_t lane = 0; lane < WIDE; lane++)
        sides[lane] = (float)caster_side(&c,
                                         dvec3_make(exact[lane], exact[LEAF_POINTS + lane],
                                                    exact[2 * (size_t)LEAF_POINTS + lane]),
                                         roundoff);
    return wide_load(sides);
}

/* Sets the points' sides, and returns the lanes that are off the caster's plane. */
AFSM_INLINE uint32_t find_sides(pair_test *test, uint32_t lanes, wide *height)
{
    wide_mask is_certain;
    *height = pair_height(test->caster, &test->near, test->receiver, &is_certain);
    test->side = wide_sign(*height);
    if (!(lanes & ~wide_bits(is_certain)))
        return lanes;
    test->side = exact_sides(test);
    uint32_t off_plane = lanes & wide_bits(wide_less(wide_set(0), wide_abs(test->side)));
    if (off_plane != lanes && (test->number & IN_CULLED_SHELL))
        test->w->needs_far_sides = true;
    return off_plane;
}

static void darken(const pair_test *test, uint32_t lanes)
{
    test->leaf->live &= ~(lanes << test->offset);
    while (lanes)
        test->w->state[test->leaf->point[test->offset + take_bit(&lanes)]] = POINT_DARK;
}

/* Of some samples that floats left open, those whose rays meet the caster. */
static uint32_t exact_hits(const pair_test *test, uint32_t lane, uint32_t group, uint32_t open)
{
    const light_pass *pass = test->w->frame->pass;
    dvec3 p = leaf_position(test->leaf, test->offset + lane);
    uint32_t hits = 0;
    for (; open; test->w->tally->exact_tests++) {
        uint32_t j = take_bit(&open);
        hits |=
            (uint32_t)ray_meets_caster(test->caster, p, (int)test->side[lane],
                                       pass->sample[group * GROUP_SAMPLES + j], pass->pose.weight)
            << j;
    }
    return hits;
}

/* The fourth plane, for casters that reach into the light. It is the same for all points on one
 * side, so its answers are kept. */
static uint32_t beyond_caster(const pair_test *test, uint32_t lane, uint32_t group,
                              uint32_t samples)
{
    const light_pass *pass = test->w->frame->pass;
    int side = (int)test->side[lane];
    uint32_t key = test->number << 1 | (side > 0);
    side_cache *cache = &test->w->sides[key % SIDE_CACHE_SIZE];
    if (cache->key != key)
        *cache = (side_cache){.key = key};
    for (uint32_t unknown = samples & ~(uint32_t)cache->known[group]; unknown;
         test->w->tally->exact_tests++) {
        uint32_t j = take_bit(&unknown);
        if (sample_side(test->caster, pass->sample[group * GROUP_SAMPLES + j], pass->pose.weight) ==
            side)
            cache->beyond[group] |= (uint16_t)(1U << j);
    }
    cache->known[group] |= (uint16_t)samples;
    return samples & cache->beyond[group];
}

AFSM_INLINE pair_planes planes_of_lane(const pair_planes *planes, uint32_t lane)
{
    const float *rows = (const float *)planes + lane;
    pair_planes one;
    AFSM_UNROLL
    for (size_t i = 0; i < 3; i++) {
        const float *plane = rows + 4 * i * WIDE;
        one.edge[i] =
            (light_plane){wide3_set(fvec3_make(plane[0], plane[WIDE], plane[2 * (size_t)WIDE])),
                          wide_set(plane[3 * (size_t)WIDE])};
    }
    one.error = wide_set(rows[12 * (size_t)WIDE]);
    return one;
}

/* The exact step: removes what the caster blocks in some groups of one point's mask. */
AFSM_INLINE void block_groups(const pair_test *test, const pair_planes *planes, uint32_t lane,
                              uint64_t groups, bool is_cut, uint16_t *mask)
{
    const light_pattern *pattern = &test->w->frame->pass->pattern;
    pair_planes own = planes_of_lane(planes, lane);
    for (; groups; groups &= groups - 1) {
        uint32_t group = (uint32_t)__builtin_ctzll(groups);
        uint32_t hits = 0;
        uint32_t decided = 0;
        AFSM_UNROLL
        for (uint32_t at = 0; at < GROUP_SAMPLES; at += WIDE) {
            wide depth = pair_sample_depth(
                &own, wide3_load(&pattern->t[0][group * GROUP_SAMPLES + at], PASS_SAMPLES));
            hits |= wide_bits(wide_less(own.error, depth)) << at;
            decided |= wide_bits(wide_less(own.error, wide_abs(depth))) << at;
        }
        if (__builtin_expect((mask[group] & ~decided) != 0, 0))
            hits |= exact_hits(test, lane, group, mask[group] & ~decided);
        if (__builtin_expect(is_cut, 0))
            hits = beyond_caster(test, lane, group, hits & mask[group]);
        mask[group] &= (uint16_t)~hits;
    }
}

/* `groups` is a constant in each copy of this, which unrolls its loops. */
AFSM_INLINE void look_up(const pair_test *test, const pair_planes *planes, uint32_t lanes,
                         uint32_t cut_lanes, size_t groups)
{
    worker *w = test->w;
    const cpu_frame *frame = w->frame;
    uint32_t cells[3][WIDE];
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        wide_store_integers(cells[i],
                            table_cell(planes->edge[i], planes->error, frame->pass->pattern.range));

    /* First without a branch that depends on the table, so that its loads overlap. */
    const uint32_t *points = &test->leaf->point[test->offset];
    uint64_t candidates[WIDE];
    uint32_t busy = 0;
    for (uint32_t left = lanes; left;) {
        uint32_t lane = take_bit(&left);
        const uint16_t *visible = w->state[points[lane]] == POINT_LIT
                                      ? frame->all_visible
                                      : w->masks + points[lane] * groups;
        uint64_t found = 0;
        AFSM_UNROLL
        for (size_t run = 0; run < groups; run += RUN_GROUPS)
            found |=
                (uint64_t)common_groups(visible + run, frame->table + cells[0][lane] * groups + run,
                                        frame->table + cells[1][lane] * groups + run,
                                        frame->table + cells[2][lane] * groups + run)
                << run;
        candidates[lane] = found;
        busy |= (uint32_t)(found != 0) << lane;
    }
    for (uint32_t left = busy; left;) {
        uint32_t lane = take_bit(&left);
        uint16_t *mask = w->masks + points[lane] * groups;
        if (w->state[points[lane]] == POINT_LIT)
            memcpy(mask, frame->all_visible, groups * sizeof *mask);
        w->state[points[lane]] = POINT_PARTLY_LIT;
        block_groups(test, planes, lane, candidates[lane], cut_lanes >> lane & 1, mask);
    }
    uint32_t dark = 0;
    for (uint32_t left = busy; left;) {
        uint32_t lane = take_bit(&left);
        const uint16_t *mask = w->masks + points[lane] * groups;
        uint32_t visible = 0;
        AFSM_UNROLL
        for (size_t run = 0; run < groups; run += RUN_GROUPS)
            visible |= common_groups(mask + run, mask + run, mask + run, mask + run);
        dark |= (uint32_t)(visible == 0) << lane;
    }
    darken(test, dark);
}

static void test_soft(pair_test *test, uint32_t lanes)
{
    const cpu_frame *frame = test->w->frame;
    wide height;
    lanes = find_sides(test, lanes, &height);
    if (!lanes)
        return;
    wide_mask all;
    wide_mask none;
    pair_beyond(test->caster, &test->near, test->receiver, &frame->space, height, test->side, &all,
                &none);
    lanes &= ~wide_bits(none);
    if (!lanes)
        return;
    uint32_t cut_lanes = lanes & ~wide_bits(all);
    pair_planes planes = pair_planes_make(test->caster, &test->near, test->receiver, &frame->space,
                                          test->side, &all, &none);
    lanes &= ~wide_bits(none);
    if (cut_lanes & lanes)
        cut_lanes &= ~wide_bits(pair_ends_before_light(&test->near, test->receiver, &frame->space));
    uint32_t in_umbra = lanes & wide_bits(all) & ~cut_lanes;
    darken(test, in_umbra);
    lanes &= ~in_umbra;
    if (!lanes)
        return;
    test->w->tally->pairs += count_bits(lanes);
    switch (frame->mask_groups / RUN_GROUPS) {
    case 1:
        look_up(test, &planes, lanes, cut_lanes, RUN_GROUPS);
        break;
    case 2:
        look_up(test, &planes, lanes, cut_lanes, 2 * (size_t)RUN_GROUPS);
        break;
    default:
        look_up(test, &planes, lanes, cut_lanes, frame->mask_groups);
    }
}

/* One sample needs no table and no mask: the lanes are the whole test. */
static void test_hard(pair_test *test, uint32_t lanes)
{
    const cpu_frame *frame = test->w->frame;
    wide height;
    lanes = find_sides(test, lanes, &height);
    wide depth = pair_centre_depth(test->caster, &test->near, test->receiver, test->side);
    wide error = pair_edge_error(&test->near, test->receiver);
    lanes &= ~wide_bits(wide_less(depth, -error));
    if (!lanes)
        return;
    wide_mask all;
    wide_mask none;
    pair_beyond(test->caster, &test->near, test->receiver, &frame->space, height, test->side, &all,
                &none);
    lanes &= ~wide_bits(none);
    uint32_t blocked = lanes & wide_bits(all & wide_less(error, depth));
    for (uint32_t open = lanes & ~blocked; open;) {
        uint32_t lane = take_bit(&open);
        blocked |= beyond_caster(test, lane, 0, exact_hits(test, lane, 0, 1)) << lane;
    }
    darken(test, blocked);
}

void test_pairs(worker *w)
{
    const cpu_frame *frame = w->frame;
    const caster *casters = frame->casters->casters.data;
    bool is_hard = frame->pass->pattern.count == 1;
    pair_test test = {.w = w};
    for (uint32_t i = 0, first = 0; i < w->work_count; first = w->work[i++].end) {
        leaf *l = test.leaf = &w->leaves[w->tiles[w->work[i].tile].leaf];
        if (!l->is_loaded)
            load_leaf(w, l);
        for (uint32_t k = first; k < w->work[i].end && l->live; k++) {
            test.number = integer_at(&w->reached[k]);
            test.caster = &casters[test.number & ~IN_CULLED_SHELL];
            test.near =
                caster_anchor(test.caster, &frame->space, leaf_position(l, 0), frame->roundoff);
            for (test.offset = 0; test.offset < LEAF_POINTS; test.offset += WIDE) {
                uint32_t lanes = l->live >> test.offset & low_bits(WIDE);
                test.receiver = &l->receivers[test.offset / WIDE];
                if (lanes && is_hard)
                    test_hard(&test, lanes);
                else if (lanes)
                    test_soft(&test, lanes);
            }
        }
    }
}
