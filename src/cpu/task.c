/* Runs one task in light space, from its list entries to its outputs. It divides the points into
 * root tiles, and for each of those:
 *
 *   1. closes the samples below the points' horizons;
 *   2. casts chunks of casters by regions, largest first, so that many points and samples are
 *      already dark before the small casters are reached;
 *   3. hands the remaining casters to other strategies, as soon as strategy.h says so;
 *   4. casts the outliers, and writes the outputs. */
#include "cpu/beams/beams.h"
#include "cpu/fans/tiles.h"
#include "cpu/hard/hard.h"
#include "cpu/silhouettes/silhouettes.h"
#include "cpu/stages.h"
#include "cpu/strategy.h"

/* Silhouettes visit the packets in steps of this prime. It exceeds their number, so each is visited
 * once, and the first few are a fair sample of the tile. */
#define PACKET_STRIDE 1031U
_Static_assert(PACKET_STRIDE > TILE_POINTS, "a tile has at most a leaf for each point");

/* The worker and the three strategies' states lie end to end in the thread's scratch memory. */
typedef struct task_state {
    worker *w;
    regions *by_regions;
    silhouettes *by_silhouettes;
    fans *by_fans;
    bool has_started_fans;
    bvh_walk walk;
    outlook ahead;
} task_state;

static size_t scratch_bytes(uint32_t samples)
{
    size_t together = sizeof(worker) + regions_bytes() + silhouettes_bytes() + fans_bytes();
    return together > hard_scratch_bytes(samples) ? together : hard_scratch_bytes(samples);
}

static chunk cast_chunk(task_state *s, uint32_t wanted)
{
    chunk last = regions_cast_chunk(s->by_regions, &s->walk, wanted);
    if (last.casters) {
        refit_tiles(s->w);
        lap(s->w, AFSM_STAGE_TEST);
    }
    return last;
}

/* Casts by fans every leaf that the walk has neither passed nor marked as done. */
static void cast_fans(task_state *s, const bvh_walk *walk, bool takes_uncounted_only)
{
    if (!s->has_started_fans)
        fans_start(s->by_fans, s->w->batch, s->w->tree, s->w->batch->pass, s->w->tally);
    s->has_started_fans = true;
    fans_cast_on_tile(s->w, s->by_fans, walk, takes_uncounted_only);
    lap(s->w, AFSM_STAGE_TRACE);
}

static void cast_beams(task_state *s)
{
    beams_cast(s->w, &s->walk, &s->ahead.cut, s->by_regions);
    s->walk.done.is_done[LIGHT_SIDE] = true;
    lap(s->w, AFSM_STAGE_TRACE);
}

static uint32_t list_live_packets(worker *w, tile **packets)
{
    split_all_tiles(w);
    uint32_t count = 0;
    for (tile *t = w->tiles; t < w->tiles + w->tile_count; t++)
        if (!t->child && t->live)
            packets[count++] = t;
    return count;
}

/* Casts the receivers' side of the cut by silhouettes, and by fans for the points that those do not
 * answer. Returns false if it gave up over its budget. The samples that it has closed by then are
 * truly blocked, and stay closed. */
static bool count_by_silhouettes(task_state *s, float budget)
{
    worker *w = s->w;
    tile *packets[TILE_POINTS];
    silhouette_progress so_far = {.packets = list_live_packets(w, packets),
                                  .samples = w->batch->pass->pattern.count};
    bool is_limited = budget < INFINITY;
    for (; so_far.done < so_far.packets && !(is_limited && is_over_budget(&so_far, budget));
         so_far.done++) {
        packet *pk = tile_packet(w, packets[so_far.done * PACKET_STRIDE % so_far.packets]);
        uint32_t most_edges = is_limited ? most_edges_for(w, pk) : UINT32_MAX;
        silhouette_work work = silhouettes_count(s->by_silhouettes, pk, &s->ahead.cut, most_edges);
        so_far.cost += work.cost + cost_of_uncounted(pk, most_edges);
        so_far.leaves_in_view += (float)work.leaves_in_view;
        w->tally->declined_tiles += !is_limited && pk->uncounted;
    }
    refit_tiles(w);
    lap(w, AFSM_STAGE_SILHOUETTES);
    if (so_far.done < so_far.packets)
        return false;
    bvh_walk near = s->walk;
    near.done.is_done[LIGHT_SIDE] = true;
    cast_fans(s, &near, true);
    s->walk.done.is_done[RECEIVER_SIDE] = true;
    s->ahead.sides[RECEIVER_SIDE] = (leaves_left){0};
    return true;
}

/* Lets cheaper strategies take over after a chunk. Returns true if they have finished the tile, and
 * false if regions must go on. */
static bool finish_by_cost(task_state *s, const chunk *last)
{
    if (!s->ahead.is_surveyed)
        s->ahead = survey_walk(s->w, &s->walk);
    estimate costs = estimate_costs(s->w, &s->ahead, last);
    if (prefers_silhouettes(&s->ahead, &costs)) {
        s->ahead.failed_budget = silhouette_budget(&costs);
        if (count_by_silhouettes(s, min_f(s->ahead.failed_budget, FLT_MAX)))
            costs.by_fans[RECEIVER_SIDE] = costs.by_regions[RECEIVER_SIDE] = 0;
    }
    if (!prefers_regions(&s->ahead, &costs)) {
        if (costs.by_beams < costs.by_fans[LIGHT_SIDE])
            cast_beams(s);
        cast_fans(s, &s->walk, false);
        return true;
    }
    subtract_chunk(&s->ahead, last);
    return false;
}

/* Runs the strategy that a test has forced. Returns false if regions must cast what is left. */
static bool finish_as_forced(task_state *s, strategy forced)
{
    worker *w = s->w;
    if (forced == STRATEGY_EACH_IN_TURN && (!cast_chunk(s, BVH_WIDTH).casters || !w->tiles[0].live))
        return true;
    s->ahead = survey_for_forcing(w, forced);
    bool wants_silhouettes = forced == STRATEGY_SILHOUETTES || forced == STRATEGY_EACH_IN_TURN;
    if (wants_silhouettes && s->ahead.suits_silhouettes)
        count_by_silhouettes(s, INFINITY);
    if (forced == STRATEGY_SILHOUETTES) {
        w->tally->declined_tiles += !s->ahead.suits_silhouettes;
        return false;
    }
    if (forced != STRATEGY_FANS)
        cast_beams(s);
    cast_fans(s, &s->walk, false);
    return true;
}

static void cast_shadows(task_state *s)
{
    worker *w = s->w;
    if (!w->tiles[0].live || w->tree->root == NO_LINK)
        return;
    s->walk = start_walk(w->tree);
    s->walk.done.cut = &s->ahead.cut;
    s->ahead = (outlook){0};
    regions_start(s->by_regions, w);
    strategy forced = w->batch->scene->context->forced_strategy;
    if (forced > STRATEGY_REGIONS && finish_as_forced(s, forced))
        return;
    for (uint32_t wanted = min_u32(FIRST_CHUNK, CHUNK_CASTERS / 2);
         w->tiles[0].live && may_go_on(w->batch, w->tally);
         wanted = min_u32(2 * wanted, CHUNK_CASTERS)) {
        chunk last = cast_chunk(s, wanted);
        bool has_walk_ended = last.casters + BVH_WIDTH <= wanted;
        if (has_walk_ended ||
            (forced < STRATEGY_REGIONS && w->tiles[0].live && finish_by_cost(s, &last)))
            break;
    }
    lap(w, AFSM_STAGE_REGIONS);
}

/* The median of three points on each axis, so that one isolated point cannot pull the anchor away
 * from the rest. */
static dvec3 choose_anchor(const worker *w, const tile *t)
{
    dvec3 a = point_position(w, tile_point(w, t, t->count / 6));
    dvec3 b = point_position(w, tile_point(w, t, t->count / 2));
    dvec3 c = point_position(w, tile_point(w, t, 5 * t->count / 6));
    return dvec3_max(dvec3_min(a, b), dvec3_min(dvec3_max(a, b), c));
}

/* Splits some of the task's points into root tiles, and answers each. */
static void run_points(task_state *s, uint32_t first, uint32_t count, uint32_t depth)
{
    worker *w = s->w;
    uint32_t below = split_into_roots(w, first, count, depth);
    if (below) {
        run_points(s, first, below, depth + 1);
        run_points(s, first + below, count - below, depth + 1);
        return;
    }
    if (!may_go_on(w->batch, w->tally))
        return;
    start_tiles(w, first, count);
    w->anchor = choose_anchor(w, &w->tiles[0]);
    lap(w, AFSM_STAGE_LISTS);
    clip_to_horizons(w);
    lap(w, AFSM_STAGE_TEST);
    cast_shadows(s);
    cast_outliers(w);
    resolve_points(w);
    lap(w, AFSM_STAGE_RESOLVE);
    (void)w->batch->note_progress(w->batch->run, w->tally,
                                  (uint64_t)count * w->batch->pass->pattern.count);
}

static void run_task(const cpu_batch *batch, const bvh_reader *tree, task work, void *scratch,
                     void *marks, cpu_tally *tally)
{
    worker *w = scratch;
    tally->lap_start = afsm_now_ms();
    w->batch = batch;
    w->tree = tree;
    w->entries = batch->entries + work.first;
    w->point_count = work.count;
    w->tally = tally;
    tally->receivers += work.count;
    if (work.face == batch->space.face_count) {
        for (uint32_t i = 0;
             i < work.count &&
             batch->note_progress(batch->run, tally, i ? batch->pass->pattern.count : 0);
             i++)
            answer_stray(batch, w->entries[i]);
        lap(w, AFSM_STAGE_TRACE);
        return;
    }
    AFSM_ASSERT(work.count <= TASK_POINTS && work.face < batch->space.face_count);
    w->view = &batch->space.views[work.face];
    load_points(w);
    task_state s = {w, (regions *)(w + 1),
                    .by_silhouettes = (silhouettes *)((char *)(w + 1) + regions_bytes())};
    s.by_fans = (fans *)((char *)s.by_silhouettes + silhouettes_bytes());
    silhouettes_start(s.by_silhouettes, w, marks);
    run_points(&s, 0, work.count, 0);
}

const cpu_stages SIMD_NAME(stages) = {
    measure_rows,  fit_grids,  project_points, run_task,          key_by_position,    run_hard_task,
    scratch_bytes, scan_plane, read_volume,    sum_patch_columns, trace_volume_plane, snap_pixels};
