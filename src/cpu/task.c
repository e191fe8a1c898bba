/* One task through stages 2 to 6. Casters come in chunks, largest first, so that the points and
 * samples that those leave dark are gone before the small ones are even looked for. */
#include "cpu/worker.h"

#define FIRST_CHUNK (CHUNK_CASTERS < 128 ? TREE_FAN : 32U)

static void cast_chunk(worker *w, uint32_t count)
{
    if (w->frame->pass->pattern.count > 1)
        make_strip_table(w);
    lap(w, AFSM_STAGE_REGIONS);
    rasterize_regions(w, count);
    lap(w, AFSM_STAGE_RASTERIZE);
    test_queue(w);
    refit_tiles(w);
    lap(w, AFSM_STAGE_TEST);
}

static uint32_t count_open_packets(const worker *w)
{
    uint32_t samples = w->frame->pass->pattern.count;
    uint32_t count = 0;
    for (const tile *t = w->tiles; t < w->tiles + w->tile_count; t++) {
        if (!t->child && t->live)
            count += t->leaf && samples > 1 ? mask_count(t->leaf->open, w->frame->mask_groups)
                                            : samples * divide_up(t->count, LEAF_POINTS);
    }
    return count;
}

/* Regions cost by the caster and rays by the sample, so rays win where a shaft holds many casters
 * that each meet few rays. The last chunk tells what a block costs either way; those still to come
 * are no larger. `blocks_left` is 0 until it has been counted. */
static bool are_rays_cheaper(worker *w, int64_t *blocks_left)
{
    if (!can_trace_rays(w))
        return false;
    float packets = (float)count_open_packets(w);
    float saving = (float)w->cost + (float)w->chunk_blocks * COST_OF_BLOCK -
                   w->chunk_cover * packets * LEAF_POINTS * COST_OF_RAY;
    *blocks_left -= *blocks_left > 0 ? w->chunk_blocks : 0;
    if (saving <= 0)
        return false;
    if (*blocks_left == 0)
        *blocks_left = count_blocks_left(w);
    return saving * (float)*blocks_left > packets * COST_OF_PACKET * (float)w->chunk_blocks;
}

static void cast_shadows(worker *w, bool takes_far_sides)
{
    start_walk(w, takes_far_sides);
    int64_t blocks_left = 0;
    for (uint32_t wanted = FIRST_CHUNK; w->tiles[0].live;
         wanted = min_u32(2 * wanted, CHUNK_CASTERS)) {
        uint32_t count = collect_regions(w, wanted);
        if (count == 0)
            break;
        w->cost = 0;
        cast_chunk(w, count);
        if (count + TREE_FAN > wanted && w->tiles[0].live && are_rays_cheaper(w, &blocks_left)) {
            trace_rays(w);
            lap(w, AFSM_STAGE_TRACE);
            break;
        }
    }
    lap(w, AFSM_STAGE_REGIONS);
}

static void run_points(worker *w, uint32_t first, uint32_t count, uint32_t depth)
{
    uint32_t below = split_into_roots(w, first, count, depth);
    if (below) {
        run_points(w, first, below, depth + 1);
        run_points(w, first + below, count - below, depth + 1);
        return;
    }
    w->needs_far_sides = w->strips.is_made = false;
    start_tiles(w, first, count);
    lap(w, AFSM_STAGE_LISTS);
    clip_to_horizons(w);
    lap(w, AFSM_STAGE_TEST);
    cast_shadows(w, false);
    if (w->needs_far_sides)
        cast_shadows(w, true);
    resolve_points(w);
    lap(w, AFSM_STAGE_RESOLVE);
}

static void run_task(const cpu_frame *frame, task work, void *scratch, cpu_tally *tally)
{
    worker *w = scratch;
    w->lap_start = afsm_now_ms();
    w->frame = frame;
    w->view = &frame->space.views[work.face];
    w->entries = frame->entries + work.first;
    w->point_count = work.count;
    w->tally = tally;
    w->queue.count = w->queue.run_count = 0;
    tally->receivers += work.count;
    load_points(w);
    run_points(w, 0, work.count, 0);
}

const cpu_stages WIDE_NAME(stages) = {measure_rows, fit_grids,        project_points,
                                      run_task,     sizeof(worker),   scan_plane,
                                      read_volume,  sum_patch_columns};
