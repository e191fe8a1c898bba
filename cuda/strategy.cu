/* Chooses each root tile's strategies, once, from the leaves on either side of its cut. The stages
 * that follow carry them out, and costs.cuh has the numbers. */
#include "bvh/walk.cuh"
#include "geometry/beams/ray.h"
#include "geometry/light/estimates.h"
#include "regions/regions.cuh"

namespace afsm_gpu
{
namespace
{

/* Leaves in the shaft. Counting stops once neither number can change the choice. */
struct Outlook {
    uint32_t before_cut, past_cut;
};

struct Choice {
    bool tries_silhouettes;
    uint32_t most_items;
};

__device__ uint32_t most_before_cut(uint32_t samples)
{
    return ITEM_LEAVES * (LEAST_ITEMS + samples / SAMPLES_PER_PROJECTION_ITEM);
}

__device__ Outlook survey(Walk walk, uint32_t samples)
{
    Outlook ahead = {0, 0};
    while (walk.height && (ahead.past_cut < LEAST_SILHOUETTE_LEAVES ||
                           ahead.before_cut <= most_before_cut(samples))) {
        Child child = walk.open();
        bool is_before = child.level == 0 && !child.is_past_cut;
        ahead.before_cut += __popc(__ballot_sync(ALL_LANES, child.is_in_shaft && is_before));
        ahead.past_cut += __popc(walk.enter(child, child.is_in_shaft && !is_before));
    }
    return ahead;
}

/* Where there are projections to cast anyway, only the largest casters get regions. */
__device__ Choice choose_by_cost(Outlook ahead, uint32_t samples, bool has_beams)
{
    bool prefers_projections = has_beams && ahead.before_cut > most_before_cut(samples) &&
                               ahead.before_cut > ahead.past_cut;
    return {samples >= LEAST_SILHOUETTE_SAMPLES && ahead.past_cut >= LEAST_SILHOUETTE_LEAVES,
            LEAST_ITEMS + (prefers_projections ? 0 : samples / SAMPLES_PER_ITEM)};
}

__device__ Choice choose_as_forced(strategy forced)
{
    return {forced == STRATEGY_SILHOUETTES || forced == STRATEGY_EACH_IN_TURN,
            forced == STRATEGY_BEAMS          ? 0
            : forced == STRATEGY_EACH_IN_TURN ? 1
                                              : UINT32_MAX};
}

/* A warp per root tile. */
__global__ void __launch_bounds__(BLOCK) choose_strategies(BATCH_PARAMETER)
{
    __shared__ uint32_t stacks[BLOCK / WARP][WALK_STACK_SIZE];
    uint32_t root = thread_number() / WARP;
    if (root * ROOT_POINTS >= batch.entry_count() || batch.roots[root].face == STRAY_FACE)
        return;
    Root &tile = batch.roots[root];
    const light_view *view = &batch.setup->space.views[tile.face];
    uint32_t samples = batch.sample_count;
    depth_cut cut;
    bool has_cut = (batch.forced == STRATEGY_SILHOUETTES &&
                    depth_cut_make(view, &tile.whole, FAR_AWAY, &cut)) ||
                   depth_cut_make(view, &tile.whole,
                                  balanced_cut(view, &tile.whole, samples, tile.point_count), &cut);
    bool has_beams = ray_space_make(&batch.setup->space).is_usable;
    Choice choice =
        batch.forced == STRATEGY_BY_COST
            ? choose_by_cost(survey(Walk(batch, tile, cut, stacks[threadIdx.x / WARP]), samples),
                             samples, has_beams)
            : choose_as_forced(batch.forced);
    /* Silhouettes need beams too, for the points that they give up. */
    bool may_try_silhouettes = has_cut && has_beams && samples > 1;
    if (lane_number() == 0) {
        tile.cut = cut;
        tile.tries_silhouettes = choice.tries_silhouettes && may_try_silhouettes;
        tile.most_items = choice.most_items;
    }
    warp_count(&batch.report->declined_tiles,
               batch.forced == STRATEGY_SILHOUETTES && !may_try_silhouettes);
}

} // namespace

afsm_status strategy_stage(Device &device, const Batch &batch)
{
    StageScope stage(device, AFSM_STAGE_SILHOUETTES);
    return LAUNCH(device, choose_strategies, size_t(batch.root_capacity) * WARP, batch);
}

} // namespace afsm_gpu
