/* One task through stages 2 to 6. Regions come in chunks, largest casters first, so that the
 * points that those leave dark are gone before the small ones are even looked for. */
#include "cpu/worker.h"

#define FIRST_CHUNK 32U

static void lap(worker *w, afsm_stage stage, double *since)
{
    double now = afsm_now_ms();
    w->tally->stage_ms[stage] += now - *since;
    *since = now;
}

static void cast_shadows(worker *w, bool takes_far_sides, double *since)
{
    start_walk(w, takes_far_sides);
    for (uint32_t wanted = FIRST_CHUNK; w->tiles[0].live;
         wanted = min_u32(2 * wanted, CHUNK_CASTERS)) {
        uint32_t count = collect_regions(w, wanted);
        lap(w, AFSM_STAGE_REGIONS, since);
        if (count == 0)
            break;
        rasterize_regions(w, count);
        lap(w, AFSM_STAGE_RASTERIZE, since);
        test_pairs(w);
        refit_tiles(w);
        lap(w, AFSM_STAGE_TEST, since);
    }
}

static void run_task(const cpu_frame *frame, task work, void *scratch, cpu_tally *tally)
{
    double since = afsm_now_ms();
    worker *w = scratch;
    w->frame = frame;
    w->view = &frame->space.views[work.face];
    w->entries = frame->entries + work.first;
    w->point_count = work.count;
    w->tally = tally;
    w->needs_far_sides = false;
    for (uint32_t i = 0; i < SIDE_CACHE_SIZE; i++)
        w->sides[i].key = UINT32_MAX;
    tally->receivers += work.count;

    load_points(w);
    build_tiles(w);
    lap(w, AFSM_STAGE_LISTS, &since);
    clip_to_horizons(w);
    lap(w, AFSM_STAGE_TEST, &since);
    cast_shadows(w, false, &since);
    if (w->needs_far_sides)
        cast_shadows(w, true, &since);
    resolve_points(w);
    lap(w, AFSM_STAGE_RESOLVE, &since);
}

const cpu_stages WIDE_NAME(stages) = {measure_rows, fit_grids, project_points, run_task,
                                      sizeof(worker)};
