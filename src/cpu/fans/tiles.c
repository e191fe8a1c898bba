/* Runs fans on a root tile of light space. A packet stores a word of lanes for each sample, and
 * fans need a mask for each lane, so the bits are transposed on the way in and out. */
#include "cpu/fans/tiles.h"

typedef struct tile_job {
    worker *w;
    fans *by_fans;
    bool takes_uncounted_only;
} tile_job;

static uint32_t lanes_to_cast(const tile_job *job, const packet *pk)
{
    return job->takes_uncounted_only ? pk->live & pk->uncounted : pk->live;
}

static void cast_on_packet(const tile_job *job, const subtree_list *roots, packet *pk)
{
    const cpu_batch *batch = job->w->batch;
    fan_packet own;
    own.positions = pk->exact;
    own.horizons = NULL;
    own.lanes = lanes_to_cast(job, pk);
    AFSM_ASSERT(own.lanes != 0);
    own.casters_tested = 0;
    for (size_t group = 0; group < batch->mask_groups; group += 2)
        words_transpose(pk->seen_by + group * GROUP_SAMPLES, &own.open[0][group], PASS_GROUPS);
    for (uint32_t lane = 0; lane < PACKET_POINTS; lane++)
        for (size_t run = 0; run < batch->mask_groups; run += RUN_GROUPS)
            RUN_AT(own.open[lane] + run) &= RUN_OF(batch->all_visible + run);
    fans_cast(job->by_fans, roots, &own);
    masks_to_lanes(own.open, batch->pass->pattern.count, pk->seen_by);
    pk->casters_tested += own.casters_tested / count_bits(own.lanes);
    pk->has_changed = true;
}

/* Descends the tree of tiles, and narrows the roots on the way. `above` is the number of points in
 * the last tile that narrowed them. */
static void cast_on_tile(const tile_job *job, const subtree_list *roots, tile *t, uint32_t above)
{
    worker *w = job->w;
    if (t->live == 0 || (t->packet && !lanes_to_cast(job, t->packet)))
        return;
    bool is_packet = t->count <= PACKET_POINTS;
    subtree_list own;
    if (is_packet || SHRINKAGE_TO_NARROW * t->count <= above) {
        const shaft *s = tile_shaft(w, t);
        shaft_planes planes = shaft_planes_make(w->view, s);
        float width = 2 * max_f(s->half[0], s->half[1]) * s->depth[1] / w->view->caster_scale;
        subtrees_narrow(w->tree, roots, &planes, ROOT_SIZE * width,
                        is_packet ? MOST_PACKET_ROOTS : MOST_TILE_ROOTS, &own);
        if (own.count == 0)
            return;
        roots = &own;
        above = t->count;
    }
    if (is_packet) {
        cast_on_packet(job, roots, tile_packet(w, t));
        return;
    }
    if (!t->child)
        split_tile(w, t);
    cast_on_tile(job, roots, &w->tiles[t->child], above);
    cast_on_tile(job, roots, &w->tiles[t->child + 1], above);
}

void fans_cast_on_tile(worker *w, fans *f, const bvh_walk *walk, bool takes_uncounted_only)
{
    subtree_list roots;
    subtrees_ahead(walk, &roots);
    cast_on_tile(&(tile_job){w, f, takes_uncounted_only}, &roots, &w->tiles[0], UINT32_MAX);
    refit_tiles(w);
}
