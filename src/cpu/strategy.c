/* Chooses, by counted cost, how a tile goes on after a chunk of regions. Regions cost by the
 * caster, silhouettes by the outline, and beams by the sample. The chunk tells what a block costs
 * by regions; those still to come are no larger. */
#include "cpu/worker.h"

/* Silhouettes are not tried on fewer blocks, nor for fewer samples. With tiny thresholds they are
 * always taken where they hold. */
#ifdef AFSM_TINY_THRESHOLDS
#define LEAST_OUTLINE_BLOCKS 1
#define LEAST_OUTLINE_SAMPLES 2
#define OUTLINE_FAVOUR 1e9F
#else
#define LEAST_OUTLINE_BLOCKS 128
#define LEAST_OUTLINE_SAMPLES 32
#define OUTLINE_FAVOUR 1.0F
#endif

/* A ray past the cut costs about as much as this many of its leaf's edges. */
#define EDGES_PER_RAY 8
/* Where a block in view costs more than this, its edges are long, and regions do better. */
#define MOST_PER_BLOCK_IN_VIEW 900
/* With fewer, the points are too far apart to share what is found. */
#define LEAST_RAYS_PER_BLOCK 20
/* Under a light with a wider radius than this, over its distance, wedges are too long, and spots
 * too skewed. */
#define WIDEST_LIGHT 0.3F

static uint32_t count_open_samples(const worker *w, const tile *t)
{
    uint32_t samples = w->frame->pass->pattern.count;
    return t->leaf && samples > 1 ? mask_count(t->leaf->open, w->frame->mask_groups) : samples;
}

static float count_open_rays(const worker *w)
{
    uint32_t count = 0;
    for (const tile *t = w->tiles; t < w->tiles + w->tile_count; t++)
        count += t->child ? 0 : t->live * count_open_samples(w, t);
    return (float)count;
}

/* A leaf whose outline costs more than its rays is left to those. */
static void count_for_leaf(worker *w, tile *t)
{
    leaf *l = tile_leaf(w, t);
    float per_point = (float)count_open_samples(w, t) * EDGES_PER_RAY * min_f(OUTLINE_FAVOUR, 8);
    l->uncounted = l->live;
    if (find_sheets(w, l) && find_silhouettes(w, (uint32_t)per_point))
        l->uncounted &= ~count_wedges(w, l);
    forget_sheets(w);
    w->tally->outlined_points += t->live - count_bits(l->uncounted & l->live);
    w->cost += (uint64_t)((float)count_bits(l->uncounted & l->live) * per_point * COST_OF_EDGE);
}

/* Gives up once the leaves so far have cost more than their share of the budget. They are taken
 * from all over the tile, so that the first few tell. */
static bool count_by_silhouettes(worker *w, float budget)
{
    split_all_tiles(w);
    tile *leaves[TILE_POINTS];
    uint32_t count = 0;
    for (tile *t = w->tiles; t < w->tiles + w->tile_count; t++)
        if (!t->child && t->live)
            leaves[count++] = t;
    w->cost = 0;
    uint32_t done = 0;
    for (float in_view = 0; done < count; done++) {
        float limit = min_f(budget * (float)done / (float)count,
                            OUTLINE_FAVOUR * MOST_PER_BLOCK_IN_VIEW * in_view);
        if (done && (float)w->cost > limit * (1 + (float)done / 8 + 1 / (float)done))
            break;
        count_for_leaf(w, leaves[done * 1031U % count]);
        in_view += (float)w->outline.block_count;
    }
    refit_tiles(w);
    lap(w, AFSM_STAGE_SILHOUETTES);
    if (done < count)
        return false;
    trace_beams(w, PAST_CUT);
    lap(w, AFSM_STAGE_TRACE);
    return true;
}

static void trace_all_lanes(worker *w)
{
    split_all_tiles(w);
    for (tile *t = w->tiles; t < w->tiles + w->tile_count; t++)
        if (!t->child && t->live)
            tile_leaf(w, t)->uncounted = UINT32_MAX;
    trace_beams(w, PAST_CUT);
}

bool finish_without_regions(worker *w, choice *c)
{
    if (!can_trace_rays(w))
        return false;
    if (!c->is_counted) {
        uint32_t samples = w->frame->pass->pattern.count;
        c->has_cut = depth_cut_choose(w->view, tile_shaft(w, &w->tiles[0]), samples,
                                      w->tiles[0].live, &w->cut) &&
                     samples >= LEAST_OUTLINE_SAMPLES;
        count_blocks_left(w, c->sides);
        c->is_counted = true;
    }
    const blocks_left *near = &c->sides[PAST_CUT];
    const blocks_left *far = &c->sides[BEFORE_CUT];
    float rays = count_open_rays(w);
    float width = min_f(w->view->reach.x, w->view->reach.y) / tile_shaft(w, &w->tiles[0])->depth[1];
    bool has_spots = w->view->weight > 0 && width < 2 * WIDEST_LIGHT;
    /* Part of a block's cost falls with its size, as the share of the rays that meet it does. */
    float per_block = (float)w->cost / (float)w->chunk_blocks;
    float per_cover = (float)w->cost / max_f(w->chunk_cover, 1e-9F);
    float by_regions[2];
    float by_beams[2];
    for (int i = 0; i < 2; i++) {
        const blocks_left *side = &c->sides[i];
        by_regions[i] = side->count * COST_OF_BLOCK +
                        min_f(per_block * side->count,
                              sqrtf(per_block * side->count * per_cover * side->cover));
        by_beams[i] = rays * (side->cover * (float)(i == BEFORE_CUT && has_spots ? COST_OF_SPOT
                                                                                 : COST_OF_RAY) +
                              (side->count > 0 ? (float)COST_OF_BEAM : 0));
    }
    float budget = OUTLINE_FAVOUR * min_f(by_regions[PAST_CUT], by_beams[PAST_CUT]);
    if (c->has_cut && width < OUTLINE_FAVOUR * WIDEST_LIGHT &&
        near->count >= LEAST_OUTLINE_BLOCKS &&
        rays * OUTLINE_FAVOUR > near->count * LEAST_RAYS_PER_BLOCK &&
        budget > 4 * c->failed_budget) {
        c->failed_budget = budget;
        w->walk.stops_at_cut = count_by_silhouettes(w, budget);
        if (w->walk.stops_at_cut) {
            c->sides[PAST_CUT] = (blocks_left){0};
            by_beams[PAST_CUT] = by_regions[PAST_CUT] = 0;
        }
    }
    /* The counts are of the tile's first blocks too, which may hide that the latest are better
     * traced. */
    float saving =
        per_block + COST_OF_BLOCK - w->chunk_cover / (float)w->chunk_blocks * rays * COST_OF_RAY;
    if ((has_spots && by_beams[0] + by_beams[1] < by_regions[0] + by_regions[1]) ||
        saving * (near->count + far->count) > rays * (has_spots ? 3.0F : 12.0F) * COST_OF_BEAM) {
        if (!w->walk.stops_at_cut)
            trace_all_lanes(w);
        trace_beams(w, BEFORE_CUT);
        lap(w, AFSM_STAGE_TRACE);
        return true;
    }
    float kept = max_f(1 - (float)w->chunk_blocks / max_f(near->count + far->count, 1), 0);
    for (int i = 0; i < 2; i++)
        c->sides[i] = (blocks_left){c->sides[i].count * kept, c->sides[i].cover * kept};
    return false;
}
