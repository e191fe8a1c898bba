/* Tests a fan against the triangles that many of its rays may meet: step 6 of fans.h. Quick culls
 * leave a few triangles of each leaf. Those are queued until they fill a vector, set up together,
 * and then tested one at a time against vectors of rays. */
#include "cpu/fans/state.h"

/* Samples are tested in blocks of this many, which are whole bytes of the mask. */
#define BLOCK_SAMPLES (SIMD_WIDTH < 8 ? 8U : SIMD_WIDTH)

AFSM_INLINE edge_planes planes_lane(const edge_planes *all, uint32_t lane)
{
    return (edge_planes){{simd3_lane(&all->normal[0], lane), simd3_lane(&all->normal[1], lane),
                          simd3_lane(&all->normal[2], lane)},
                         .error = simd_lane(&all->error, lane),
                         .volume = simd_lane(&all->volume, lane),
                         .volume_error = simd_lane(&all->volume_error, lane)};
}

/* One vector of a list's triangles, set up for the current point. The last three fields are sets of
 * lanes. */
typedef struct seen_triangles {
    edge_planes planes;
    /* For each edge, the offsets in the plane table of two masks: the samples that may be inside
     * its plane, and those that may be outside. */
    uint32_t inside[3][SIMD_WIDTH], outside[3][SIMD_WIDTH];
    const float *numbers; /* their first column in the list's NUMBER_ROW */
    uint32_t cutouts;
    uint32_t lanes; /* the triangles that may block a ray */
    uint32_t plain; /* those whose crossings need no test of the rays' ends */
} seen_triangles;

AFSM_INLINE caster_id seen_id(const seen_triangles *t, uint32_t lane)
{
    return (caster_id){
        integer_at(t->numbers + lane - (ptrdiff_t)(NUMBER_ROW - INSTANCE_ROW) * LIST_PITCH),
        integer_at(t->numbers + lane) & ~IS_CUTOUT};
}

AFSM_RARE void doubt_samples(fans *self, const seen_triangles *t, uint32_t lane, uint32_t samples,
                             uint32_t first)
{
    while (samples)
        add_doubt(self, seen_id(t, lane), first + take_bit(&samples));
}

AFSM_INLINE uint32_t blocks_in_use(const mask_run *run)
{
    return BLOCK_SAMPLES == 8 ? bytes_in_use(run)
                              : words_sharing((const uint16_t *)run, UINT16_MAX);
}

/* Tests one triangle against a set of blocks, counted from sample `start`. `texture` is NULL for a
 * solid triangle. */
AFSM_INLINE void test_blocks(fans *self, const seen_triangles *t, uint32_t lane,
                             const edge_planes *e, size_t start, uint32_t blocks, bool tests_ends,
                             const caster_texture *texture)
{
    uint8_t *open = (uint8_t *)self->open + start / 8;
    const float *directions = self->rays.direction[0] + start;
    while (blocks) {
        size_t first = (size_t)take_bit(&blocks) * BLOCK_SAMPLES;
        uint32_t hits = 0;
        uint32_t may_hit = 0;
        uint32_t left = 0;
        memcpy(&left, open + first / 8, BLOCK_SAMPLES / 8);
        AFSM_UNROLL
        for (uint32_t at = 0; at < BLOCK_SAMPLES; at += SIMD_WIDTH) {
            simd3 weights = edge_weights(e->normal, simd3_load(directions + first + at, RAY_PITCH));
            ray_verdict verdict = judge_edges(e, weights);
            if (tests_ends)
                verdict = judge_end(e, weights,
                                    simd_load(self->rays.inv_length + start + first + at), verdict);
            texel_verdict alpha = {simd_bits(verdict.hits), 0};
            uint32_t doubts = simd_bits(verdict.may_hit);
            if (texture && alpha.opaque & left >> at) {
                doubts &= ~alpha.opaque;
                alpha = judge_texels(texture, weights, e->error, alpha.opaque & left >> at);
            }
            hits |= alpha.opaque << at;
            may_hit |= (doubts | alpha.unsure) << at;
        }
        left &= ~hits;
        memcpy(open + first / 8, &left, BLOCK_SAMPLES / 8);
        if (__builtin_expect((left & may_hit) != 0, 0))
            doubt_samples(self, t, lane, left & may_hit, (uint32_t)(start + first));
    }
}

/* Finds, for one run of the mask, the open `rays` that may be inside all three of a triangle's
 * edges. */
AFSM_INLINE void rays_inside(const fans *self, const seen_triangles *t, uint32_t lane,
                             const uint16_t *rays, size_t run, mask_run *found)
{
    const uint16_t *table = self->table + run;
    *found = RUN_OF(self->open + run) & RUN_OF(rays + run) & RUN_OF(table + t->inside[0][lane]) &
             RUN_OF(table + t->inside[1][lane]) & RUN_OF(table + t->inside[2][lane]);
}

AFSM_RARE void test_cutout(fans *self, const seen_triangles *t, uint32_t lane, const uint16_t *rays)
{
    const edge_planes e = planes_lane(&t->planes, lane);
    const caster_texture *texture = scene_texture(&self->batch->tree, seen_id(t, lane));
    for (size_t run = 0; run < self->groups; run += RUN_GROUPS) {
        mask_run close;
        rays_inside(self, t, lane, rays, run, &close);
        test_blocks(self, t, lane, &e, run * GROUP_SAMPLES, blocks_in_use(&close), true, texture);
    }
}

AFSM_INLINE void test_triangle(fans *self, const seen_triangles *t, uint32_t lane,
                               const uint16_t *rays, size_t groups)
{
    const edge_planes e = planes_lane(&t->planes, lane);
    for (size_t run = 0; run < groups; run += RUN_GROUPS) {
        mask_run close;
        rays_inside(self, t, lane, rays, run, &close);
        if (groups > RUN_GROUPS && run_is_empty(&close))
            continue;
        if (!(t->plain >> lane & 1)) {
            test_blocks(self, t, lane, &e, run * GROUP_SAMPLES, blocks_in_use(&close), true, NULL);
            continue;
        }
        const uint16_t *table = self->table + run;
        mask_run sure =
            close & ~(RUN_OF(table + t->outside[0][lane]) | RUN_OF(table + t->outside[1][lane]) |
                      RUN_OF(table + t->outside[2][lane]));
        RUN_AT(self->open + run) ^= sure;
        close ^= sure;
        test_blocks(self, t, lane, &e, run * GROUP_SAMPLES, blocks_in_use(&close), false, NULL);
    }
}

/* Drops the triangles whose planes lie beyond max_distance. For a light at infinity, those wholly
 * within that distance need no test of the rays' ends. */
AFSM_INLINE void apply_range(const fans *self, const simd3 *corner, seen_triangles *t)
{
    if (self->pass->pose.w == 0)
        t->plain |= simd_bits(
            triangle_is_within_range(&t->planes, &self->origin, corner, self->space.range));
    t->lanes &= ~simd_bits(plane_is_out_of_range(&t->planes, &self->origin, self->space.range));
}

/* Finds the point's exact side of the triangles in `unsure`, and orients their edge planes to
 * match. A triangle whose plane holds the point is dropped. */
static void settle_sides(fans *self, seen_triangles *t, uint32_t unsure)
{
    simd sides = simd_times_sign(simd_set(1), t->planes.side);
    while (unsure) {
        uint32_t lane = take_bit(&unsure);
        int side = exact_side(self, seen_id(t, lane));
        t->lanes &= ~((uint32_t)!side << lane);
        sides =
            simd_select(simd_mask_from_bits(1U << lane), simd_set(side < 0 ? -1.0F : 1.0F), sides);
    }
    edge_planes_set_side(&t->planes, sides);
}

/* Drops each triangle that has the whole light outside one of its edge planes. If the point's side
 * is unsure, that must hold for both orientations. Returns the triangles that hide the whole
 * light. */
AFSM_INLINE uint32_t compare_with_light(const fans *self, seen_triangles *t)
{
    const edge_planes *e = &t->planes;
    simd_mask below = simd_mask_from_bits(0);
    simd_mask above = below;
    simd_mask covers = edge_planes_have_side(e);
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        light_plane plane = edge_in_pattern(&self->light.light, &self->origin, e->normal[i], false);
        simd_mask misses = light_misses_plane(&self->light.light, plane, e->error);
        simd_mask is_above = misses & simd_less(simd_set(0), plane.offset);
        below |= misses ^ is_above;
        above |= is_above;
        covers &= is_above;
    }
    t->lanes &= ~simd_bits(below & (above | edge_planes_have_side(e)));
    return simd_bits(covers) & t->lanes & t->plain & ~t->cutouts;
}

static void move_triangle(triangle_list *to, uint32_t slot, const triangle_list *from,
                          uint32_t place)
{
    AFSM_UNROLL
    for (size_t row = 0; row <= NUMBER_ROW; row++)
        memmove(&to->rows[row][slot], &from->rows[row][place], sizeof(float));
}

/* Notes that a triangle has blocked some rays. That raises its score if it is in the cache of
 * blockers, and may otherwise put it there. */
AFSM_INLINE void note_blocked(fans *self, const triangle_list *list, uint32_t place, uint32_t rays)
{
    AFSM_ASSERT(place < list->count && self->blockers.count <= BLOCKERS);
    triangle_list *blockers = &self->blockers;
    if (list == blockers) {
        self->scores[place] += BLOCKER_MEMORY * (float)rays;
    } else if (rays >= LEAST_BLOCKED && blockers->count < BLOCKERS) {
        self->scores[blockers->count] = (float)rays;
        move_triangle(blockers, blockers->count++, list, place);
    }
}

AFSM_INLINE void test_vector(fans *self, const triangle_list *list, uint32_t first,
                             const uint16_t *rays, bool is_wide, size_t groups)
{
    simd3 corner[3];
    AFSM_UNROLL
    for (size_t i = 0; i < 3; i++)
        corner[i] = simd3_load(&list->rows[3 * i][first], LIST_PITCH);
    seen_triangles t;
    t.planes = edge_planes_make(&self->origin, corner, simd_load(&list->rows[SIZE_ROW][first]));
    t.numbers = &list->rows[NUMBER_ROW][first];
    t.cutouts = integer_bits((simd_signed)integers_load(t.numbers) < 0);
    t.lanes = lanes_left(list->count - first);
    t.plain = simd_bits(edge_planes_are_clear_of_ends(&t.planes, &self->origin));
    if (has_range(self))
        apply_range(self, corner, &t);
    uint32_t umbrae = is_wide ? 0 : compare_with_light(self, &t);
    if (umbrae) {
        if (self->uses_blockers)
            note_blocked(self, list, first + lowest_bit(umbrae), mask_count(self->open, groups));
        memset(self->open, 0, groups * sizeof *self->open);
        return;
    }
    uint32_t unsure = t.lanes & ~simd_bits(edge_planes_have_side(&t.planes));
    if (unsure)
        settle_sides(self, &t, unsure);
    if (!t.lanes)
        return;
    if (!self->rays.is_made)
        make_rays(self);

    table_shape table = self->pass->table;
    table.kind = is_wide ? TABLE_OF_SPHERE : table.kind;
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        table_cells found = table_look_up(
            &table, edge_in_pattern(&self->light.light, &self->origin, t.planes.normal[i], is_wide),
            t.planes.error);
        integers_store(t.inside[i], simd_to_integers(found.inside) * (uint32_t)groups);
        integers_store(t.outside[i], simd_to_integers(found.outside) * (uint32_t)groups);
    }
    /* All look-ups come first. No branch depends on them, so their cache misses overlap. */
    uint32_t busy = 0;
    for (uint32_t left = t.lanes; left;) {
        uint32_t lane = take_bit(&left);
        mask_run any = {0};
        AFSM_UNROLL
        for (size_t run = 0; run < groups; run += RUN_GROUPS) {
            mask_run found;
            rays_inside(self, &t, lane, rays, run, &found);
            any |= found;
        }
        busy |= (uint32_t)!run_is_empty(&any) << lane;
    }
    uint32_t open = busy && self->uses_blockers ? mask_count(self->open, groups) : 0;
    while (busy) {
        uint32_t lane = take_bit(&busy);
        if (__builtin_expect(t.cutouts >> lane & 1, 0))
            test_cutout(self, &t, lane, rays);
        else
            test_triangle(self, &t, lane, rays, groups);
        if (!self->uses_blockers)
            continue;
        uint32_t left = mask_count(self->open, groups);
        note_blocked(self, list, first + lane, open - left);
        open = left;
    }
}

static void test_listed(fans *self, const triangle_list *list, uint32_t first, const uint16_t *rays)
{
    if (pass_is_wide(self->pass))
        WITH_MASK_SIZE(self->groups, test_vector, self, list, first, rays, true);
    else
        WITH_MASK_SIZE(self->groups, test_vector, self, list, first, rays, false);
}

void test_queued(fans *self)
{
    if (self->queue.count)
        test_listed(self, &self->queue, 0, self->queued_rays);
    self->queue.count = 0;
}

/* Returns those of one vector of a leaf's triangles that no quick test rules out. */
AFSM_INLINE uint32_t cull_triangles(const fans *self, const bvh_leaf *leaf, uint32_t at)
{
    simd size = simd_load(leaf->size + at);
    simd_mask is_out = simd_not(simd_less(simd_set(0), size));
    simd3 corner[3];
    if (self->bins.is_narrow) {
        simd margin = place_triangle(&self->origin, &self->bins.slopes.axes, leaf, at, corner);
        is_out |= triangle_is_beside_fan(&self->view, corner, margin);
    }
    if (self->horizon || has_range(self)) {
        bvh_leaf_corners(leaf, at, corner);
        near_triangle t = near_triangle_make(&self->origin, corner, size);
        is_out |= triangle_is_out_of_range(&self->space, &t);
        if (self->horizon)
            is_out |= triangle_is_below_horizon(self->horizon, &t);
    }
    return simd_bits(simd_not(is_out));
}

void queue_leaf(fans *self, const bvh_leaf *leaf, const uint16_t *rays)
{
    triangle_list *queue = &self->queue;
    self->casters_tested += leaf->count;
    for (uint32_t at = 0; at < leaf->count; at += SIMD_WIDTH) {
        uint32_t lanes = cull_triangles(self, leaf, at);
        if (!lanes)
            continue;
        if (queue->count + count_bits(lanes) > SIMD_WIDTH)
            test_queued(self);
        uint32_t count = queue->count;
        for (size_t run = 0; run < self->groups; run += RUN_GROUPS)
            RUN_AT(self->queued_rays + run) =
                RUN_OF(rays + run) | (RUN_OF(self->queued_rays + run) & -(uint64_t)(count != 0));
        simd_packing packing = simd_packing_make(lanes);
        AFSM_UNROLL
        for (size_t row = 0; row < SIZE_ROW; row++)
            simd_store(&queue->rows[row][count],
                       simd_pack(simd_load(leaf->corner[row / 3][row % 3] + at), packing));
        simd_store(&queue->rows[SIZE_ROW][count], simd_pack(simd_load(leaf->size + at), packing));
        integers_store(&queue->rows[INSTANCE_ROW][count], (simd_integer){0} + leaf->instance);
        simd_integer places = simd_lane_integers() + at;
        simd_integer numbers = places + leaf->first_caster +
                               (((simd_integer){0} + leaf->cutouts) >> places) * IS_CUTOUT;
        simd_store(&queue->rows[NUMBER_ROW][count], simd_pack((simd)numbers, packing));
        queue->count = count + count_bits(lanes);
        AFSM_ASSERT(queue->count <= SIMD_WIDTH);
    }
}

void test_blockers(fans *self)
{
    triangle_list *blockers = &self->blockers;
    uint64_t idle = 0;
    for (uint32_t first = 0; first < blockers->count; first += SIMD_WIDTH) {
        simd_store(self->scores + first, simd_load(self->scores + first) * (1 - BLOCKER_MEMORY));
        if (mask_groups_in_use(self->open, self->groups))
            test_listed(self, blockers, first, self->all_visible);
        idle |= (uint64_t)(simd_bits(
                               simd_less(simd_load(self->scores + first), simd_set(LEAST_SCORE))) &
                           lanes_left(blockers->count - first))
                << first;
    }
    /* Removes the blockers with a low score, from the highest slot down. The last one fills each
     * gap. */
    while (idle) {
        uint32_t slot = 63 - (uint32_t)__builtin_clzll(idle);
        idle ^= 1ULL << slot;
        self->scores[slot] = self->scores[--blockers->count];
        move_triangle(blockers, slot, blockers, blockers->count);
    }
}
