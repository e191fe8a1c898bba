/* The estimates and decisions that strategy.h describes. */
#include "cpu/strategy.h"
#include "geometry/light/estimates.h"

/* Places the cut `along` times the tile's depth towards the light. Silhouettes count every crossing
 * on the receivers' side, so the plane stays within max_distance if it can. */
static void place_cut(worker *w, float along, outlook *ahead)
{
    const shaft *s = tile_shaft(w, &w->tiles[0]);
    float in_range = farthest_cut_in_range(w->view, s);
    ahead->suits_silhouettes =
        depth_cut_make(w->view, s, in_range > 0 ? min_f(along, in_range) : along, &ahead->cut) &&
        in_range > 0;
}

static void place_balanced_cut(worker *w, outlook *ahead)
{
    const shaft *s = tile_shaft(w, &w->tiles[0]);
    place_cut(w, balanced_cut(w->view, s, w->batch->pass->pattern.count, w->tiles[0].live), ahead);
}

outlook survey_walk(worker *w, const bvh_walk *walk)
{
    outlook ahead = {.is_surveyed = true};
    uint32_t samples = w->batch->pass->pattern.count;
    place_balanced_cut(w, &ahead);
    ahead.suits_silhouettes &= samples >= LEAST_SILHOUETTE_SAMPLES;
    const shaft *s = tile_shaft(w, &w->tiles[0]);
    shaft_planes planes = shaft_planes_make(w->view, s);
    bvh_walk scout = *walk;
    for (const bvh_node *node; (node = next_leaf(&scout, &planes));
         scout.children_left[scout.depth] = 0) {
        uint32_t leaves = scout.children_left[scout.depth] | 1U << scout.lane;
        float count = (float)count_bits(leaves);
        /* To keep the survey cheap, one leaf's box stands for all the remaining leaves of its
         * node. */
        aabb box = child_box(node, scout.lane);
        leaves_left *side = &ahead.sides[simd_bits(box_is_past_cut(&ahead.cut, simd3_set(box.low),
                                                                   simd3_set(box.high))) &
                                         1];
        side->count += count;
        side->placed += node->is_placed ? count : 0;
        side->cutouts += (float)count_bits(leaves & node->cutouts);
        ahead.suits_silhouettes &=
            side == &ahead.sides[LIGHT_SIDE] || !(node->is_placed || leaves & node->cutouts);
        box_shares shares = shaft_shares_of_box(w->view, s, box.low, box.high);
        side->cover += count * shares.of_rays;
        side->fan_cover += count * share_of_fans(shares, (float)samples);
    }
    return ahead;
}

outlook survey_for_forcing(worker *w, strategy forced)
{
    outlook ahead = {.is_surveyed = true};
    if (forced == STRATEGY_SILHOUETTES)
        place_cut(w, FAR_AWAY, &ahead);
    if (!ahead.suits_silhouettes)
        place_balanced_cut(w, &ahead);
    return ahead;
}

void subtract_chunk(outlook *ahead, const chunk *last)
{
    float kept =
        max_f(1 - (float)last->leaves / max_f(ahead->sides[0].count + ahead->sides[1].count, 1), 0);
    for (int i = 0; i < 2; i++)
        ahead->sides[i] =
            (leaves_left){ahead->sides[i].count * kept, ahead->sides[i].cover * kept,
                          ahead->sides[i].fan_cover * kept, ahead->sides[i].cutouts * kept,
                          ahead->sides[i].placed * kept};
}

static uint32_t count_open_samples(const worker *w, const packet *pk)
{
    return pk ? mask_count(pk->open, w->batch->mask_groups) : w->batch->pass->pattern.count;
}

static float count_open_rays(const worker *w)
{
    uint32_t count = 0;
    for (const tile *t = w->tiles; t < w->tiles + w->tile_count; t++)
        count += t->child ? 0 : t->live * count_open_samples(w, t->packet);
    return (float)count;
}

/* The cost of fans on some leaves, without the fixed cost of starting each fan. */
static float cost_of_fans(const estimate *costs, float cover, float fan_cover)
{
    return costs->open_rays * cover * COST_OF_FAN_RAY +
           costs->live_points * fan_cover * COST_OF_FAN_LEAF;
}

/* What fans cost on some leaves, as a multiple of their cost on solid leaves of the merged BVH. */
static float fan_factor(float count, float cutouts, float placed)
{
    count = max_f(count, FLT_MIN);
    return (1 + (FAN_FACTOR_FOR_CUTOUTS - 1) * cutouts / count) *
           (1 + (FAN_FACTOR_FOR_PLACED - 1) * placed / count);
}

estimate estimate_costs(worker *w, const outlook *ahead, const chunk *last)
{
    AFSM_ASSERT(ahead->is_surveyed && last->leaves > 0);
    estimate costs = {.open_rays = count_open_rays(w), .live_points = (float)w->tiles[0].live};
    costs.light_width =
        min_f(w->view->reach.x, w->view->reach.y) / tile_shaft(w, &w->tiles[0])->depth[1];
    /* Later leaves are smaller, and only part of a leaf's cost falls with its size. So the estimate
     * is the geometric mean of two extrapolations, by the number of leaves and by their cover, and
     * never more than the first. */
    float per_leaf = (float)last->cost / (float)last->leaves;
    float per_cover = (float)last->cost / max_f(last->cover, 1e-9F);
    for (int i = 0; i < 2; i++) {
        const leaves_left *side = &ahead->sides[i];
        costs.by_regions[i] =
            side->count * COST_OF_LEAF +
            min_f(per_leaf * side->count, sqrtf(per_leaf * side->count * per_cover * side->cover));
        costs.by_fans[i] = cost_of_fans(&costs, side->cover, side->fan_cover) *
                           fan_factor(side->count, side->cutouts, side->placed);
    }
    bool suits_beams = w->view->light_w > 0 && costs.light_width < 2 * WIDEST_LIGHT;
    const leaves_left *far = &ahead->sides[LIGHT_SIDE];
    costs.by_beams =
        suits_beams && far->count > LEAST_LEAVES_PER_CUTOUT * far->cutouts
            ? costs.open_rays * (far->cover * COST_OF_PROJECTION + COST_OF_BEAM) +
                  far->count * (COST_OF_BEAM_LEAF +
                                COST_OF_BEAM_LEAF_SAMPLE * (float)w->batch->pass->pattern.count)
            : INFINITY;
    const leaves_left *near = &ahead->sides[RECEIVER_SIDE];
    costs.saving_per_leaf = per_leaf + COST_OF_LEAF -
                            cost_of_fans(&costs, last->cover, last->fan_cover) /
                                (float)last->leaves *
                                fan_factor(near->count + far->count, near->cutouts + far->cutouts,
                                           near->placed + far->placed);
    return costs;
}

float silhouette_budget(const estimate *costs)
{
    return min_f(costs->by_regions[RECEIVER_SIDE],
                 costs->by_fans[RECEIVER_SIDE] + costs->live_points * COST_OF_FAN);
}

uint32_t most_edges_for(const worker *w, const packet *pk)
{
    return count_open_samples(w, pk) * EDGES_PER_RAY;
}

uint64_t cost_of_uncounted(const packet *pk, uint32_t most_edges)
{
    return (uint64_t)count_bits(pk->uncounted) * most_edges * COST_OF_EDGE;
}

bool prefers_silhouettes(const outlook *ahead, const estimate *costs)
{
    float leaves = ahead->sides[RECEIVER_SIDE].count;
    return ahead->suits_silhouettes && costs->light_width < WIDEST_LIGHT &&
           leaves >= LEAST_SILHOUETTE_LEAVES && costs->open_rays > leaves * LEAST_RAYS_PER_LEAF &&
           silhouette_budget(costs) > BUDGET_TO_RETRY * ahead->failed_budget;
}

/* Compares the cost so far with the finished packets' share of the budget. There is leeway for the
 * first packets, which are too few to judge by, and for late ones, since giving up wastes the work
 * that is done. */
bool is_over_budget(const silhouette_progress *so_far, float budget)
{
    float done = (float)so_far->done;
    float share =
        min_f(budget * done / (float)so_far->packets,
              MOST_PER_LEAF_IN_VIEW * sqrtf((float)so_far->samples) * so_far->leaves_in_view);
    return so_far->done && (float)so_far->cost > share * (1 + done / LEEWAY_PACKETS + 1 / done);
}

/* Regions go on only if they win two comparisons. The first is of the totals. Those come from a
 * survey that included the tile's first and largest leaves, so they may hide that fans have become
 * cheaper. The second comparison therefore uses the last chunk alone. */
bool prefers_regions(const outlook *ahead, const estimate *costs)
{
    float to_start = costs->live_points * COST_OF_FAN;
    float leaves = ahead->sides[RECEIVER_SIDE].count + ahead->sides[LIGHT_SIDE].count;
    float by_others = to_start + costs->by_fans[RECEIVER_SIDE] +
                      min_f(costs->by_fans[LIGHT_SIDE], costs->by_beams);
    return costs->by_regions[RECEIVER_SIDE] + costs->by_regions[LIGHT_SIDE] < by_others &&
           costs->saving_per_leaf * leaves < to_start;
}
