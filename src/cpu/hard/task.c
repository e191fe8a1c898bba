/* Runs one task outside light space, from its points to its outputs. Each tile is cast from every
 * sample in turn or, on PATH_FANS, each of its points casts a fan. */
#include "cpu/fans/fans.h"
#include "cpu/hard/state.h"
#include "geometry/outliers/outliers.h"

size_t hard_scratch_bytes(uint32_t samples)
{
    return fans_bytes() + sizeof(hard_worker) +
           HARD_TILE_PACKETS * seen_pitch_for(samples) * sizeof(uint16_t);
}

static aabb64 bound_exactly(const hard_worker *w)
{
    const hard_tile *t = &w->tile;
    aabb64 box = aabb64_empty();
    for (uint32_t packet = 0; packet < t->packet_count; packet++)
        for (uint32_t lanes = t->lanes[packet]; lanes;)
            box = aabb64_grow(box, slot_position(w, t->slot[packet][take_bit(&lanes)]));
    return box;
}

static void cast_outliers_of(hard_worker *w, pass_sample sample, aabb64 points)
{
    light_pose alone = sample.pass->pose;
    alone.box = aabb64_make(sample_position(sample), sample_position(sample));
    if (outliers_may_shadow(&w->batch->tree, points, &alone))
        for (uint32_t packet = 0; packet < w->tile.packet_count; packet++)
            cast_lone_rays(w, sample, packet, SWEEP_OUTLIERS);
}

/* Whether horizons must be tested for each sample. With a single sample, gathering has already left
 * out the points that have it below their horizon. */
static bool has_horizons(const hard_worker *w)
{
    return w->batch->query.normals.data && !has_one_sample(w);
}

static void start_sample(hard_worker *w, pass_sample sample)
{
    hard_tile *t = &w->tile;
    memcpy(t->live, t->lanes, sizeof t->live);
    if (!has_horizons(w))
        return;
    sample_horizon h = horizon_of(w, sample);
    for (uint32_t i = 0; i < t->packet_count; i++)
        t->live[i] = (uint16_t)lanes_above(w, sample, &h, t->normal[i][0], t->slot[i], t->lanes[i]);
}

static void cast_each_sample(hard_worker *w, const light_pass *pass, bool meets_outliers,
                             aabb64 points)
{
    const hard_tile *t = &w->tile;
    for (uint32_t j = 0; j < pass->pattern.count && may_go_on(w->batch, w->tally); j++) {
        pass_sample sample = {pass, pass->place[j]};
        start_sample(w, sample);
        cast_sample(w, sample);
        if (meets_outliers)
            cast_outliers_of(w, sample, points);
        for (uint32_t packet = 0; packet < t->packet_count && !has_one_sample(w); packet++)
            w->seen_by[packet * w->seen_pitch + pass->number[j]] = t->live[packet];
    }
}

/* Casts all passes on the tile. Returns false if the query has been cancelled. */
static bool cast_passes(hard_worker *w)
{
    const cpu_batch *batch = w->batch;
    if (batch->path == PATH_HARD_SHADOWS && has_horizons(w))
        load_normals(w);
    bool has_outliers = batch->tree.space->outlier_scale > 0;
    aabb64 points = has_outliers ? bound_exactly(w) : aabb64_empty();
    for (const light_pass *pass = batch->pass; pass < batch->pass + batch->pass_count; pass++) {
        bool meets_outliers =
            has_outliers && outliers_may_shadow(&batch->tree, points, &pass->pose);
        if (batch->path == PATH_FANS)
            cast_by_fans(w, pass, meets_outliers);
        else
            cast_each_sample(w, pass, meets_outliers, points);
        uint64_t rays = (uint64_t)w->tile.point_count * pass->pattern.count;
        if (!batch->note_progress(batch->run, w->tally, rays))
            return false;
    }
    return true;
}

/* Splits a range of packets into tiles, and answers each. Returns false if the query has been
 * cancelled. */
static bool run_packets(hard_worker *w, uint32_t first, uint32_t count, uint32_t depth)
{
    if (count > HARD_TILE_PACKETS) {
        uint32_t below = split_packets(w, first, count, depth);
        return run_packets(w, first, below, depth + 1) &&
               run_packets(w, first + below, count - below, depth + 1);
    }
    load_tile(w, first, count);
    tally_lap(w->tally, AFSM_STAGE_LISTS);
    if (!cast_passes(w))
        return false;
    tally_lap(w->tally, w->batch->path == PATH_FANS ? AFSM_STAGE_TRACE : AFSM_STAGE_TEST);
    if (w->batch->query.workload.data)
        write_tile_workload(w);
    if (w->batch->has_sums) {
        sum_tile(w);
        tally_lap(w->tally, AFSM_STAGE_RESOLVE);
    }
    if (has_one_sample(w)) {
        note_lit(w);
    } else if (has_counted_outputs(&w->batch->query)) {
        write_tile(w);
        tally_lap(w->tally, AFSM_STAGE_RESOLVE);
    }
    return true;
}

void run_hard_task(const cpu_batch *batch, const bvh_reader *tree, task work, void *scratch,
                   cpu_tally *tally)
{
    hard_worker *w = (hard_worker *)((char *)scratch + fans_bytes());
    w->by_fans = scratch;
    tally->lap_start = afsm_now_ms();
    w->batch = batch;
    w->tree = tree;
    w->tally = tally;
    w->work = work;
    uint32_t samples = batch->pass->total;
    AFSM_ASSERT(batch->pass->first == 0);
    AFSM_ASSERT(batch->path == PATH_HARD_SHADOWS || (batch->path == PATH_FANS && samples > 1));
    w->seen_pitch = seen_pitch_for(samples);
    if (has_one_sample(w))
        memset(w->lit, 0, sizeof w->lit);
    for (uint32_t packet = 0; packet < HARD_TILE_PACKETS && !has_one_sample(w); packet++)
        memset(&w->seen_by[packet * w->seen_pitch + samples], 0,
               -samples % (4 * GROUP_SAMPLES) * sizeof(uint16_t));

    gather_packets(w);
    if (w->gathered.packet_count && !run_packets(w, 0, w->gathered.packet_count, 0))
        return;
    tally_lap(tally, AFSM_STAGE_LISTS);
    if (has_one_sample(w))
        write_lit(w);
    write_left_out(w);
    tally_lap(tally, AFSM_STAGE_RESOLVE);
    if (w->gathered.stray_count) {
        write_strays(w);
        tally->receivers += w->gathered.stray_count;
        tally_lap(tally, AFSM_STAGE_TRACE);
    }
}
