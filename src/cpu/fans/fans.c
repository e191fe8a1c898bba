/* Sets up each point's fan, runs it, and decides its doubts by the exact predicate. */
#include "cpu/fans/state.h"
#include "cpu/horizon.h"

size_t fans_bytes(void)
{
    return sizeof(fans);
}

void fans_start(fans *self, const cpu_batch *batch, const bvh_reader *tree, const light_pass *pass,
                cpu_tally *tally)
{
    self->batch = batch;
    self->tree = tree;
    self->tally = tally;
    self->pass = pass;
    self->table = afsm_cpu_table(batch->light, pass);
    self->groups = afsm_cpu_mask_groups(pass);
    light_space_fit(&self->light, pass, &batch->range, batch->kept, batch->tree.space,
                    batch->roundoff, batch->query.max_distance);
    self->space =
        fan_space_make(&self->light, batch->tree.space, batch->roundoff, batch->query.max_distance);
    const light_bound light = self->light.light;
    self->reach = light_reach_by_axis(&light);
    for (uint32_t j = 0; j < self->groups * GROUP_SAMPLES; j++) {
        fvec3 offset = light_offset(&light, pattern_sample(&pass->pattern, j));
        set_column(self->offsets[0], PASS_SAMPLES, j, offset);
    }
    mask_fill(self->all_visible, pass->pattern.count);
    self->bins.is_made = self->rays.is_made = self->rays.has_lengths = false;
    self->blockers.count = 0;
    self->sample_end = GROUP_SAMPLES * divide_up(pass->pattern.count, GROUP_SAMPLES);
}

void make_rays(fans *self)
{
    fan_rays *rays = &self->rays;
    const simd3 to_light = simd3_set(self->origin.to_light);
    const fan_space space = self->space;
    const size_t count = self->sample_end;
    for (size_t j = 0; j < count; j += SIMD_WIDTH) {
        simd3 direction = simd3_add(to_light, simd3_load(self->offsets[0] + j, PASS_SAMPLES));
        simd3_store(rays->direction[0] + j, RAY_PITCH, direction);
    }
    /* Without max_distance, all rays end at the same parameter t, whatever the point. */
    for (size_t j = 0; j < count && (has_range(self) || !rays->has_lengths); j += SIMD_WIDTH) {
        simd inv_length = ray_inv_length(&space, simd3_load(rays->direction[0] + j, RAY_PITCH));
        simd_store(rays->inv_length + j, inv_length);
        simd_store(rays->length + j, ray_length(inv_length));
    }
    rays->is_made = rays->has_lengths = true;
    rays->has_inverses = false;
}

void invert_rays(fans *self)
{
    fan_rays *rays = &self->rays;
    for (size_t j = 0, count = self->sample_end; j < count; j += SIMD_WIDTH)
        simd3_store(rays->inv_direction[0] + j, RAY_PITCH,
                    ray_inv_direction(simd3_load(rays->direction[0] + j, RAY_PITCH)));
    rays->has_inverses = true;
}

fan_horizon fans_clip_to_horizon(fans *self, dvec3 p, dvec3 normal, uint16_t *mask)
{
    float height = mask_above_horizon(&self->light, self->pass, self->all_visible, p, normal, mask,
                                      self->tally);
    float longest =
        fvec3_max_norm(light_space_to_light(&self->light, p)) + fvec3_max_norm(self->reach);
    return fan_horizon_make(horizon_normal(normal), height, longest);
}

int exact_side(fans *self, caster_id id)
{
    if (id.number != self->sided_caster.number || id.instance != self->sided_caster.instance) {
        const caster c = scene_caster(&self->batch->tree, id);
        self->side = caster_side(&c, self->point, self->batch->roundoff);
    }
    self->sided_caster = id;
    return self->side;
}

static void settle_fan(fans *self)
{
    const hit_rule rule = rule_of(self->batch, self->pass);
    for (const fan_doubt *d = self->doubts; d < self->doubts + self->doubt_count; d++) {
        uint16_t *word = &self->open[d->sample / GROUP_SAMPLES];
        uint16_t bit = (uint16_t)(1U << d->sample % GROUP_SAMPLES);
        int side = *word & bit ? exact_side(self, d->caster) : 0;
        if (!side)
            continue;
        const world_caster o = world_caster_at(&self->batch->tree, d->caster);
        self->tally->exact_tests++;
        if (hit_blocks(&rule, &o, self->point, side, self->pass->sample[d->sample]))
            *word &= (uint16_t)~bit;
    }
    self->doubt_count = 0;
}

void add_doubt(fans *self, caster_id id, uint32_t sample)
{
    AFSM_ASSERT(self->doubt_count < MOST_FAN_DOUBTS && sample < self->pass->pattern.count);
    self->doubts[self->doubt_count++] = (fan_doubt){id, sample};
    if (self->doubt_count == MOST_FAN_DOUBTS)
        settle_fan(self);
}

void fans_cast(fans *self, const subtree_list *roots, fan_packet *packet)
{
    const cpu_batch *batch = self->batch;
    uint32_t bytes = (uint32_t)(self->groups * sizeof(uint16_t));
    self->done = roots->done;
    self->casters_tested = self->doubt_count = self->queue.count = 0;
    for (uint32_t lanes = roots->count && may_go_on(batch, self->tally) ? packet->lanes : 0;
         lanes;) {
        uint32_t lane = take_bit(&lanes);
        uint32_t rays = mask_count(packet->open[lane], self->groups);
        if (!rays)
            continue;
        self->tally->rays += rays;
        AFSM_ASSERT(self->queue.count == 0 && self->doubt_count == 0);
        copy_mask(self->open, packet->open[lane], bytes);
        self->point = dvec3_make(packet->positions[0][lane], packet->positions[1][lane],
                                 packet->positions[2][lane]);
        self->origin = fan_origin_make(&self->light, &self->space, batch->tree.space, self->point,
                                       batch->roundoff);
        self->box_ends = (aabb){
            fvec3_add_scaled(self->origin.position, fvec3_make(1, 1, 1), -self->origin.box_margin),
            fvec3_add_scaled(self->origin.position, fvec3_make(1, 1, 1), self->origin.box_margin)};
        self->sided_caster.number = UINT32_MAX;
        /* The previous point's rays can be reused if the light is at infinity. */
        self->rays.is_made &= self->pass->pose.w == 0;
        prepare_bins(self);
        self->horizon = packet->horizons ? &packet->horizons[lane] : NULL;
        self->uses_blockers = roots->has_nodes;
        if (self->uses_blockers)
            test_blockers(self);
        walk_fan(self, roots);
        test_queued(self);
        settle_fan(self);
        copy_mask(packet->open[lane], self->open, bytes);
    }
    packet->casters_tested += self->casters_tested;
}
