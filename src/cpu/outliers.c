/* Tests outliers and strays: the casters and the points that lie too far from the rest for floats.
 * See geometry/outliers/outliers.h. */
#include "geometry/outliers/outliers.h"
#include "cpu/worker.h"

static aabb64 bound_tile(const worker *w, const tile *t)
{
    aabb64 box = aabb64_empty();
    for (uint32_t i = 0; i < t->count; i++)
        box = aabb64_grow(box, point_position(w, tile_point(w, t, i)));
    return box;
}

/* Casts the outliers on one point of a tile. The tile gets a packet only if a sample is blocked. */
static void shadow_lane(worker *w, tile *t, uint32_t lane)
{
    const cpu_batch *batch = w->batch;
    uint32_t samples = batch->pass->pattern.count;
    uint32_t mask[MASK_WORDS];
    memcpy(mask, t->packet ? t->packet->open : batch->all_visible, sizeof mask);
    uint32_t before[MASK_WORDS];
    memcpy(before, mask, sizeof mask);
    lone_point p = {batch->pass, point_position(w, tile_point(w, t, lane)),
                    rule_of(batch, batch->pass), mask, 1};
    lone_scratch scratch;
    lone_cast_shadows(&p, &batch->tree, SWEEP_OUTLIERS, &scratch);
    uint32_t seen = 0;
    uint32_t lost = 0;
    for (uint32_t word = 0; word < divide_up(samples, 32); word++) {
        seen |= mask[word];
        lost |= mask[word] ^ before[word];
    }
    if (!lost)
        return;
    packet *pk = tile_packet(w, t);
    pk->live &= ~((uint32_t)!seen << lane);
    for (uint32_t first = 0; first < samples && seen; first += GROUP_SAMPLES)
        words_clear(pk->seen_by + first, ~mask[first / 32] >> first % 32, 1U << lane);
    pk->has_changed = true;
}

void cast_outliers(worker *w)
{
    const cpu_batch *batch = w->batch;
    if (batch->tree.space->outlier_scale == 0 || !w->tiles[0].live ||
        !outliers_may_shadow(&batch->tree, bound_tile(w, &w->tiles[0]), &batch->pass->pose))
        return;
    split_all_tiles(w);
    for (tile *t = w->tiles; t < w->tiles + w->tile_count; t++)
        for (uint32_t lane = 0; lane < t->count && !t->child && may_go_on(batch, w->tally); lane++)
            if (!t->packet || t->packet->live >> lane & 1)
                shadow_lane(w, t, lane);
    refit_tiles(w);
}

void answer_stray(const cpu_batch *batch, uint32_t index)
{
    const light_pass *pass = batch->pass;
    uint32_t mask[MASK_WORDS];
    memcpy(mask, batch->all_visible, sizeof mask);
    lone_point p = {pass, query_point(&batch->query, index), rule_of(batch, pass), mask, 1};
    for (uint32_t j = 0; j < pass->pattern.count && batch->query.normals.data; j++)
        if (!above_horizon(p.position, array_vector(&batch->query.normals, index), pass->sample[j],
                           pass->pose.w))
            mask[j / 32] &= ~(1U << j % 32);
    lone_scratch scratch;
    lone_cast_shadows(&p, &batch->tree, SWEEP_ALL, &scratch);
    resolve_stray(batch, index, mask);
}
