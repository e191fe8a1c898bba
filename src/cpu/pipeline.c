/* Runs a query on the CPU: measures the points, and loops over the light's passes and the batches
 * of points, handing tasks to the threads. cpu.h lists the steps. */
#include "base/rows.h"
#include "core/context/checks.h"
#include "core/context/thread_pool.h"
#include "cpu/cpu.h"
#include "geometry/sums/sums.h"

#define MEASURE_POINTS 16384U

/* The start of each thread's scratch memory. The scratch of the vector stages follows it. */
typedef struct thread_state {
    _Alignas(64) cpu_tally tally;
    bvh_reader tree;
    aabb64 bounds;
    bool has_bad_row;
} thread_state;

typedef struct query_run {
    afsm_context *context;
    const cpu_device *device;
    const afsm_query_desc *query, *sums; /* the caller's query, as take_sums splits it */
    size_t thread_bytes;
    cpu_batch batch;
    bool skips_light_space; /* whether the path is other than PATH_LIGHT_SPACE */
    bool is_sorted;         /* whether the points are sorted, or keep their order */
    atomic_bool is_cancelled;
    atomic_ullong rays_done; /* in the current batch */
    /* The time, in ms, and the share of the last progress report. */
    double reported_at, reported;
    double done;  /* the share of the query that earlier batches have finished */
    double share; /* the current batch's share of the query */
} query_run;

static thread_state *thread_at(const query_run *run, uint32_t thread)
{
    return (thread_state *)((char *)run->device->scratch.data + thread * run->thread_bytes);
}

static size_t mark_bytes_per_thread(const query_run *run)
{
    return ((size_t)run->batch.tree.merged.shape.leaf_count + 1) * MARK_BYTES;
}

static afsm_status reserve_scratch(const query_run *run)
{
    afsm_context *context = run->context;
    cpu_device *device = context->backend_state;
    size_t had = device->marks.capacity;
    TRY(afsm_reserve(context, &device->marks, afsm_thread_count(context),
                     mark_bytes_per_thread(run)));
    if (device->marks.capacity != had)
        memset(device->marks.data, 0, device->marks.capacity);
    if (run->batch.tree.instances)
        TRY(afsm_reserve(context, &device->caches, afsm_thread_count(context),
                         sizeof(placed_cache)));
    return afsm_reserve(context, &device->scratch, afsm_thread_count(context), run->thread_bytes);
}

static void measure_all_rows(void *job, uint32_t part, uint32_t thread)
{
    const query_run *run = job;
    const afsm_query_desc *query = run->query;
    thread_state *state = thread_at(run, thread);
    size_t first = (size_t)part * MEASURE_POINTS;
    size_t count = min_size(MEASURE_POINTS, query->point_count - first);
    aabb64 ignored = aabb64_empty();
    if (!run->device->stages->measure(&query->points, first, count, &state->bounds) ||
        (query->normals.data &&
         !run->device->stages->measure(&query->normals, first, count, &ignored)))
        state->has_bad_row = true;
}

/* Bounds the points that are not strays, each moved by the query's offset as it will be tested. */
static void measure_kept_rows(void *job, uint32_t part, uint32_t thread)
{
    const query_run *run = job;
    aabb64 bounds = thread_at(run, thread)->bounds;
    size_t first = (size_t)part * MEASURE_POINTS;
    for (size_t i = first; i < min_size(first + MEASURE_POINTS, run->query->point_count); i++) {
        dvec3 p = query_point(run->query, i);
        if (aabb64_holds_point(run->batch.range.kept, p))
            bounds = aabb64_grow(bounds, p);
    }
    thread_at(run, thread)->bounds = bounds;
}

/* Calls `work` in parallel, once for each MEASURE_POINTS points of the query. */
static void for_all_rows(query_run *run, work_function work)
{
    afsm_parallel_for(run->context, (uint32_t)((run->query->point_count - 1) / MEASURE_POINTS + 1),
                      work, run);
}

static void start_rows(void *job, uint32_t part, uint32_t thread)
{
    (void)thread;
    const query_run *run = job;
    size_t first = (size_t)part * MEASURE_POINTS;
    for (size_t i = first; i < min_size(first + MEASURE_POINTS, run->sums->point_count); i++)
        start_sums(run->sums, i, run->batch.light->current.column_count);
}

static void finish_rows(void *job, uint32_t part, uint32_t thread)
{
    (void)thread;
    const query_run *run = job;
    size_t first = (size_t)part * MEASURE_POINTS;
    for (size_t i = first; i < min_size(first + MEASURE_POINTS, run->sums->point_count); i++)
        finish_sums(run->sums, i);
}

static void resolve_rows(query_run *run, work_function work)
{
    double start = afsm_now_ms();
    for_all_rows(run, work);
    afsm_charge(run->context, AFSM_STAGE_RESOLVE, afsm_now_ms() - start);
}

static aabb64 join_measures(query_run *run, work_function work)
{
    uint32_t threads = afsm_thread_count(run->context);
    for (uint32_t i = 0; i < threads; i++)
        *thread_at(run, i) = (thread_state){.bounds = aabb64_empty()};
    for_all_rows(run, work);
    aabb64 bounds = aabb64_empty();
    for (uint32_t i = 0; i < threads; i++)
        bounds = aabb64_join(bounds, thread_at(run, i)->bounds);
    return bounds;
}

/* Finds the points' bounds and the query's caster space. An invalid point or normal fails the query
 * here, before any output is written. */
static afsm_status measure(query_run *run)
{
    const afsm_query_desc *query = run->query;
    aabb64 bounds = join_measures(run, measure_all_rows);
    for (uint32_t i = 0; i < afsm_thread_count(run->context); i++) {
        if (thread_at(run, i)->has_bad_row) {
            TRY(afsm_check_values(run->context, &query->points, query->point_count, "point"));
            TRY(afsm_check_values(run->context, &query->normals,
                                  query->normals.data ? query->point_count : 0, "normal"));
        }
    }
    const bulk points = bulk_of_query(query);
    run->batch.casters = afsm_query_space(&run->batch.scene->shared, &run->batch.tree, &points);
    run->batch.tree.space = &run->batch.casters;
    run->batch.range = point_range_make(&points, run->batch.tree.space);
    run->batch.bounds = aabb64_widen(bounds, 2 * fabs(query->offset));
    run->batch.kept = aabb64_holds(run->batch.range.kept, run->batch.bounds)
                          ? run->batch.bounds
                          : join_measures(run, measure_kept_rows);
    aabb64 keyed = aabb64_overlap(run->batch.range.gridded, run->batch.kept);
    run->batch.keyed =
        aabb64_is_empty(keyed) ? cube_around(run->batch.tree.space->origin, 0) : keyed;
    return AFSM_OK;
}

static void report(query_run *run, double done)
{
    run->reported_at = afsm_now_ms();
    run->reported = max_d(run->reported, done);
    if (run->query->progress && run->query->progress(run->query->progress_user, run->reported))
        atomic_store(&run->is_cancelled, true);
}

/* Implements cpu_batch.note_progress. Only the caller's thread runs the callback. It does so every
 * REPORT_EVERY_MS, and also for each half of a pass's worth of progress, so that a batch that holds
 * all passes reports as often as if they came one by one. */
static bool note_progress(void *job, const cpu_tally *tally, uint64_t rays)
{
    query_run *run = job;
    const cpu_batch *batch = &run->batch;
    if (!run->query->progress)
        return true;
    rays += atomic_fetch_add(&run->rays_done, rays);
    if (tally == &thread_at(run, 0)->tally && !atomic_load(&run->is_cancelled)) {
        uint32_t samples = run->skips_light_space ? batch->pass->total : batch->pass->pattern.count;
        double done = run->done + run->share * (double)rays / batch->point_count / samples;
        if (done < 1 && (done > run->reported + 0.5 / batch->pass_count ||
                         afsm_now_ms() > run->reported_at + REPORT_EVERY_MS))
            report(run, done);
    }
    return !atomic_load(&run->is_cancelled);
}

static void run_task(void *job, uint32_t part, uint32_t thread)
{
    query_run *run = job;
    thread_state *state = thread_at(run, thread);
    if (run->batch.tasks[part].count == 0 || atomic_load(&run->is_cancelled))
        return;
    if (run->skips_light_space)
        run->device->stages->run_hard_task(&run->batch, &state->tree, run->batch.tasks[part],
                                           state + 1, &state->tally);
    else
        run->device->stages->run_task(
            &run->batch, &state->tree, run->batch.tasks[part], state + 1,
            (char *)run->device->marks.data + thread * mark_bytes_per_thread(run), &state->tally);
    (void)may_go_on(&run->batch, &state->tally);
}

/* Keeps reporting progress while the caller's thread, out of tasks, waits for the others. */
static void report_while_waiting(void *job)
{
    query_run *run = job;
    (void)may_go_on(&run->batch, &thread_at(run, 0)->tally);
}

/* Adds the threads' tallies to the statistics. The stages of a task interleave, so the wall time is
 * divided among them in proportion to the time that the threads spent in each. */
static void collect_tallies(query_run *run, double wall_ms)
{
    afsm_stats *stats = &run->context->stats;
    double stage_ms[AFSM_STAGE_SILHOUETTES + 1] = {[AFSM_STAGE_LISTS] = 1e-9};
    double total_ms = 1e-9;
    for (uint32_t i = 0; i < afsm_thread_count(run->context); i++) {
        cpu_tally *tally = &thread_at(run, i)->tally;
        for (int stage = AFSM_STAGE_LISTS; stage <= AFSM_STAGE_SILHOUETTES; stage++) {
            stage_ms[stage] += tally->stage_ms[stage];
            total_ms += tally->stage_ms[stage];
        }
        stats->receivers += tally->receivers;
        stats->regions += tally->regions;
        stats->rays += tally->rays;
        stats->outlined_points += tally->outlined_points;
        stats->edges += tally->edges;
        stats->pairs += tally->pairs;
        stats->exact_tests += tally->exact_tests;
        run->context->declined_tiles += tally->declined_tiles;
        memset(tally, 0, sizeof *tally);
    }
    for (int stage = AFSM_STAGE_LISTS; stage <= AFSM_STAGE_SILHOUETTES; stage++)
        afsm_charge(run->context, (afsm_stage)stage, wall_ms * stage_ms[stage] / total_ms);
}

/* Prepares the batch for one pass in light space. */
static void set_pass(query_run *run, const afsm_light *light, uint32_t index)
{
    cpu_batch *batch = &run->batch;
    batch->pass = (const light_pass *)light->current.passes.data + index;
    batch->pass_count = 1;
    batch->table = afsm_cpu_table(light, batch->pass);
    batch->mask_groups = afsm_cpu_mask_groups(batch->pass);
    mask_fill(batch->all_visible, batch->pass->pattern.count);
    light_space_fit(&batch->space, batch->pass, &batch->range, run->batch.kept, batch->tree.space,
                    batch->roundoff, run->query->max_distance);
    batch->light_radius = 0;
    for (uint32_t j = 0; j < batch->mask_groups * GROUP_SAMPLES; j++) {
        fvec3 offset = light_offset(&batch->space.light, pattern_sample(&batch->pass->pattern, j));
        set_column(batch->offsets[0], PASS_SAMPLES, j, offset);
        batch->light_radius = max_f(batch->light_radius, offset_radius(offset));
    }
}

/* Prepares the batch for the other paths, which take all passes at once. */
static void set_all_passes(query_run *run, const afsm_light *light)
{
    cpu_batch *batch = &run->batch;
    const caster_space *space = batch->tree.space;
    batch->pass = light->current.passes.data;
    batch->pass_count = light->current.pass_count;
    bool has_points = !aabb64_is_empty(run->batch.kept);
    batch->point_reach =
        has_points ? farthest_from(space->origin, run->batch.kept) * space->scale : 0;
}

static void make_tasks(query_run *run)
{
    const cpu_stages *stages = run->device->stages;
    cpu_batch *batch = &run->batch;
    if (!run->is_sorted) {
        afsm_cpu_keep_order(run->context, batch);
    } else if (run->skips_light_space) {
        afsm_cpu_make_lists(run->context, batch, stages->key_by_position, 1);
    } else {
        double start = afsm_now_ms();
        stages->fit_grids(batch);
        afsm_charge(run->context, AFSM_STAGE_PROJECT, afsm_now_ms() - start);
        afsm_cpu_make_lists(run->context, batch, stages->project, batch->space.face_count + 1);
    }
}

static void run_batch(query_run *run, size_t first)
{
    cpu_batch *batch = &run->batch;
    batch->point_count = (uint32_t)min_size(BATCH_POINTS, run->query->point_count - first);
    batch->query = query_narrow(run->query, first, batch->point_count,
                                batch->pass->is_scattered ? 0 : batch->pass->first);
    batch->sums = query_narrow(run->sums, first, batch->point_count, 0);
    run->share =
        (double)batch->point_count / (double)run->query->point_count *
        (run->skips_light_space ? 1 : (double)batch->pass->pattern.count / batch->pass->total);
    atomic_store(&run->rays_done, 0);
    make_tasks(run);
    double start = afsm_now_ms();
    afsm_parallel_for_watched(run->context, atomic_load(&batch->task_count), run_task,
                              report_while_waiting, run);
    collect_tallies(run, afsm_now_ms() - start);
    run->done += run->share;
}

afsm_status afsm_cpu_query(afsm_scene *scene, afsm_light *light, const afsm_query_desc *desc)
{
    afsm_context *context = scene->context;
    afsm_query_desc bits = *desc;
    const afsm_query_desc sums = take_sums(&bits, scene->has_translucent);
    const afsm_query_desc *query = &bits;
    cpu_device *device = context->backend_state;
    query_run run = {
        context,
        device,
        query,
        &sums,
        sizeof(thread_state) + device->stages->scratch_bytes(light->current.sample_count),
        .batch = {scene, scene->merged.backend_state, afsm_scene_bvh(scene, query->caster_mask),
                  .light = light, .has_sums = has_sums(&sums),
                  .roundoff = pass_roundoff(light->current.passes.data, &query->points),
                  .note_progress = note_progress, .run = &run}};
    double start = afsm_now_ms();
    TRY(reserve_scratch(&run));
    TRY(measure(&run));
    for (uint32_t i = 0; i < afsm_thread_count(context); i++)
        thread_at(&run, i)->tree = bvh_reader_make(
            &run.batch.tree,
            run.batch.tree.instances ? (placed_cache *)device->caches.data + i : NULL);
    run.batch.path = afsm_cpu_choose_path(light, query, run.batch.keyed);
    run.skips_light_space = run.batch.path != PATH_LIGHT_SPACE;
    run.is_sorted = !run.skips_light_space || light->current.sample_count > MOST_UNSORTED_SAMPLES ||
                    !afsm_cpu_points_are_in_order(query, &run.batch.range);
    TRY(afsm_cpu_reserve_lists(context, (uint32_t)min_size(query->point_count, BATCH_POINTS),
                               run.is_sorted));
    afsm_charge(context, AFSM_STAGE_PROJECT, afsm_now_ms() - start);

    if (run.batch.has_sums)
        resolve_rows(&run, start_rows);
    for (uint32_t pass = 0; pass < light->current.pass_count; pass += run.batch.pass_count) {
        if (run.skips_light_space)
            set_all_passes(&run, light);
        else
            set_pass(&run, light, pass);
        for (size_t first = 0; first < query->point_count; first += BATCH_POINTS) {
            report(&run, run.done);
            if (!atomic_load(&run.is_cancelled))
                run_batch(&run, first);
            if (atomic_load(&run.is_cancelled))
                return afsm_fail(context, AFSM_ERROR_CANCELLED, "the query was cancelled");
        }
    }
    if (sums_need_finishing(&sums))
        resolve_rows(&run, finish_rows);
    report(&run, 1);
    return AFSM_OK;
}
