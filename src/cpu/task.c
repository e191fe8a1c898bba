/* One task through stages 2 to 6. Casters come in chunks, largest first, so that the points and
 * samples that those leave dark are gone before the small ones are even looked for. */
#include "cpu/worker.h"

#define FIRST_CHUNK (CHUNK_CASTERS < 128 ? TREE_FAN : 32U)

static void cast_shadows(worker *w, bool takes_far_sides)
{
    start_walk(w, takes_far_sides);
    choice chosen = {0};
    for (uint32_t wanted = FIRST_CHUNK; w->tiles[0].live;
         wanted = min_u32(2 * wanted, CHUNK_CASTERS)) {
        uint32_t count = collect_regions(w, wanted);
        if (count == 0)
            break;
        w->cost = 0;
        cast_regions(w, &w->tiles[0], count);
        refit_tiles(w);
        lap(w, AFSM_STAGE_TEST);
        if (count + TREE_FAN > wanted && w->tiles[0].live && finish_without_regions(w, &chosen))
            break;
    }
    lap(w, AFSM_STAGE_REGIONS);
}

/* The median of three points, so that one which lies apart cannot draw it away from the rest. */
static dvec3 choose_anchor(const worker *w, const tile *t)
{
    dvec3 a = point_position(w, tile_point(w, t, t->count / 6));
    dvec3 b = point_position(w, tile_point(w, t, t->count / 2));
    dvec3 c = point_position(w, tile_point(w, t, 5 * t->count / 6));
    return dvec3_max(dvec3_min(a, b), dvec3_min(dvec3_max(a, b), c));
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
    w->anchor = choose_anchor(w, &w->tiles[0]);
    lap(w, AFSM_STAGE_LISTS);
    clip_to_horizons(w);
    lap(w, AFSM_STAGE_TEST);
    cast_shadows(w, false);
    if (w->needs_far_sides)
        cast_shadows(w, true);
    cast_outliers(w);
    resolve_points(w);
    lap(w, AFSM_STAGE_RESOLVE);
}

static void run_task(const cpu_frame *frame, task work, void *scratch, block_mark *marks,
                     cpu_tally *tally)
{
    worker *w = scratch;
    w->lap_start = afsm_now_ms();
    w->frame = frame;
    w->entries = frame->entries + work.first;
    w->point_count = work.count;
    w->tally = tally;
    w->marks = marks;
    w->queue.count = w->queue.run_count = 0;
    tally->receivers += work.count;
    if (work.face == frame->space.face_count) {
        for (uint32_t i = 0; i < work.count; i++)
            answer_stray(frame, w->entries[i]);
        lap(w, AFSM_STAGE_TRACE);
        return;
    }
    w->view = &frame->space.views[work.face];
    load_points(w);
    run_points(w, 0, work.count, 0);
}

const cpu_stages WIDE_NAME(stages) = {measure_rows, fit_grids,        project_points,
                                      run_task,     sizeof(worker),   scan_plane,
                                      read_volume,  sum_patch_columns};
