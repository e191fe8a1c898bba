/* afsm_query_exact, the entry point of the analytic method (analytic.h). It checks the query,
 * divides its points into groups, and hands the groups to threads. */
#include "analytic/analytic.h"
#include "base/rows.h"
#include "core/context/checks.h"
#include "core/context/thread_pool.h"

#include <stdatomic.h>

#define DEFAULT_GROUP_POINTS 256U
/* Points are grouped this many at a time, which bounds the working memory. */
#define ANALYTIC_BATCH_POINTS (1U << 22)
#define DEFAULT_TREE_BYTES ((size_t)16 << 20)
#define LEAST_TREE_BYTES 4096U
/* The limit on distances from the light, in the light's frame. Products of three lengths then
 * stay within the range of doubles. */
#define FARTHEST_FROM_LIGHT 1e90

/* The state of one query. */
typedef struct analytic_run {
    analytic_job job;
    buffer memory; /* each thread's arena, then the two lists below */
    /* Group i is the points from group_ends[i - 1], or from 0, up to group_ends[i]. */
    uint32_t *points, *group_ends;
    uint32_t point_count, group_count; /* in the current batch */
    aabb64 kept;        /* a point outside this box is a stray, and gets a group of its own */
    double reported_at; /* the time of the last progress report, in milliseconds */
    atomic_int status;
} analytic_run;

/* False if a point is outside the light's range or cone, or has all of the light below its
 * horizon. */
static bool may_see_light(const analytic_job *job, size_t index)
{
    if (!spot_holds(&job->light.lit, job_point(job, index)))
        return false;
    if (!job->desc.normals.data)
        return true;
    dvec3 horizon = line_through(
        frame_direction(&job->light, dvec3_rescale(array_vector(&job->desc.normals, index))),
        frame_local(&job->light, job_point(job, index)));
    for (uint32_t i = 0; i < job->light.corner_count; i++)
        if (line_height(horizon, job->light.corners[i]) > 0)
            return true;
    return false;
}

/* Zeroes a batch's outputs, and divides the points that may see the light into groups, by
 * halving until each is small enough. The ends of the ranges that are still to be divided form a
 * stack. It grows down from the far end of group_ends, and never reaches the finished groups. */
static void make_groups(analytic_run *run)
{
    const afsm_exact_desc *desc = &run->job.desc;
    uint32_t count = 0;
    uint32_t strays = 0;
    for (uint32_t i = 0; i < run->point_count; i++) {
        size_t index = run->job.first_point + i;
        if (desc->fractions.data)
            *(float *)output_row(&desc->fractions, index) = 0;
        if (desc->irradiance.data)
            *(float *)output_row(&desc->irradiance, index) = 0;
        if (!may_see_light(&run->job, index))
            continue;
        run->points[count++] = i;
        if (!aabb64_holds_point(run->kept, job_point(&run->job, index))) {
            run->points[count - 1] = run->points[strays];
            run->points[strays++] = i;
            run->group_ends[strays - 1] = strays;
        }
    }
    run->group_count = strays;
    uint32_t *waiting = run->group_ends + count;
    *waiting = count;
    for (uint32_t first = strays; first < count;) {
        AFSM_ASSERT(waiting > run->group_ends + run->group_count);
        uint32_t end = *waiting;
        AFSM_ASSERT(first < end && end <= count);
        if (end - first > desc->group_points) {
            *--waiting = first + afsm_analytic_halve(&run->job, run->points + first, end - first);
        } else {
            waiting++;
            first = run->group_ends[run->group_count++] = end;
        }
    }
}

static void report(analytic_run *run, double batch_done)
{
    const afsm_exact_desc *desc = &run->job.desc;
    run->reported_at = afsm_now_ms();
    if (desc->progress && desc->progress(desc->progress_user, ((double)run->job.first_point +
                                                               batch_done * run->point_count) /
                                                                  (double)desc->point_count))
        atomic_store(&run->status, AFSM_ERROR_CANCELLED);
}

static void answer_group(void *argument, uint32_t group, uint32_t thread)
{
    analytic_run *run = argument;
    uint32_t first = group ? run->group_ends[group - 1] : 0;
    if (atomic_load(&run->status) != AFSM_OK)
        return;
    if (!afsm_analytic_answer_group(&run->job, run->points + first, run->group_ends[group] - first,
                                    (char *)run->memory.data + thread * run->job.desc.tree_bytes))
        atomic_store(&run->status, AFSM_ERROR_LIMIT);
    if (thread == 0 && afsm_now_ms() > run->reported_at + REPORT_EVERY_MS)
        report(run, (double)group / run->group_count);
}

static afsm_status check_query(afsm_context *context, afsm_exact_desc *desc)
{
    if (!desc->fractions.data && !desc->irradiance.data && !desc->fragment)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the query asks for no results");
    if (desc->irradiance.data && !desc->normals.data)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "irradiance needs the points' normals");
    if (desc->tree_bytes && (desc->tree_bytes < LEAST_TREE_BYTES || desc->tree_bytes > INT32_MAX))
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "tree_bytes is %zu, and may be %u to %d",
                         desc->tree_bytes, LEAST_TREE_BYTES, INT32_MAX);
    desc->tree_bytes = desc->tree_bytes ? desc->tree_bytes / 64 * 64 : DEFAULT_TREE_BYTES;
    desc->group_points = desc->group_points ? desc->group_points : DEFAULT_GROUP_POINTS;
    size_t normal_count = desc->normals.data ? desc->point_count : 0;
    TRY(afsm_check_vectors(context, &desc->points, desc->point_count, "points"));
    TRY(afsm_check_vectors(context, &desc->normals, normal_count, "normals"));
    TRY(afsm_check_offset(context, desc->offset, &desc->normals));
    TRY(afsm_check_output(context, &desc->fractions, sizeof(float), sizeof(float), "fractions"));
    TRY(afsm_check_output(context, &desc->irradiance, sizeof(float), sizeof(float), "irradiances"));
    TRY(afsm_check_values(context, &desc->points, desc->point_count, "point"));
    return afsm_check_values(context, &desc->normals, normal_count, "normal");
}

/* Refuses a light that is too small for the scene, and finds the box outside which points are
 * strays. */
static afsm_status find_range(afsm_context *context, analytic_run *run)
{
    const analytic_job *job = &run->job;
    aabb64 all = job->scene->merged.bounds;
    for (size_t i = 0; i < job->desc.point_count; i++)
        all = aabb64_grow(all, job_point(job, i));
    if (farthest_from(job->light.origin, all) * job->light.scale > FARTHEST_FROM_LIGHT)
        return afsm_fail(context, AFSM_ERROR_LIMIT,
                         "the light is as good as a point: some of the scene is over %g times its "
                         "size away. Use the sampled method",
                         FARTHEST_FROM_LIGHT);
    const afsm_query_desc points = {.point_count = job->desc.point_count,
                                    .points = job->desc.points,
                                    .normals = job->desc.normals,
                                    .offset = job->desc.offset};
    const bulk most = bulk_of_query(&points);
    run->kept = point_range_make(&most, job->scene->merged.view.space).kept;
    return AFSM_OK;
}

static void answer_batches(afsm_context *context, analytic_run *run)
{
    const afsm_exact_desc *desc = &run->job.desc;
    for (size_t first = 0; first < desc->point_count && atomic_load(&run->status) == AFSM_OK;
         first += ANALYTIC_BATCH_POINTS) {
        run->job.first_point = first;
        run->point_count = (uint32_t)min_size(ANALYTIC_BATCH_POINTS, desc->point_count - first);
        make_groups(run);
        /* Callbacks belong on the caller's thread. */
        for (uint32_t group = 0; desc->fragment && group < run->group_count; group++)
            answer_group(run, group, 0);
        if (!desc->fragment)
            afsm_parallel_for(context, run->group_count, answer_group, run);
        report(run, 1);
    }
}

afsm_status afsm_query_exact(afsm_scene *scene, const afsm_exact_desc *desc)
{
    if (!scene)
        return AFSM_ERROR_ARGUMENT;
    afsm_context *context = scene->context;
    if (context->device.kind != AFSM_DEVICE_CPU)
        return afsm_fail(
            context, AFSM_ERROR_UNSUPPORTED,
            "the exact method runs on the CPU: use that device, or the sampled method");
    analytic_run run = {.job.scene = scene};
    afsm_exact_desc *query = &run.job.desc;
    TRY(afsm_take_descriptor(context, query, sizeof *query, desc, "afsm_exact_desc"));
    TRY(afsm_analytic_light(context, query, &run.job.light));
    if (query->point_count == 0)
        return AFSM_OK;
    TRY(check_query(context, query));
    TRY(afsm_join_masks(context, &query->caster_mask, run.job.light.caster_mask));
    TRY(afsm_commit_copied_out(scene, query->caster_mask));
    TRY(find_range(context, &run));
    afsm_warn_of_allowance(scene, &query->points, query->point_count);

    double start = afsm_now_ms();
    size_t batch = min_size(query->point_count, ANALYTIC_BATCH_POINTS);
    size_t arenas = afsm_thread_count(context) * query->tree_bytes;
    TRY(afsm_reserve(context, &run.memory, arenas + (2 * batch + 1) * sizeof(uint32_t), 1));
    run.points = (uint32_t *)((char *)run.memory.data + arenas);
    run.group_ends = run.points + batch;
    answer_batches(context, &run);
    afsm_release(context, &run.memory);
    afsm_charge(context, AFSM_STAGE_ANALYTIC, afsm_now_ms() - start);
    context->stats.points += query->point_count;
    if (run.status == AFSM_ERROR_LIMIT)
        return afsm_fail(
            context, AFSM_ERROR_LIMIT,
            "the casters along one ray do not fit a tree of %zu bytes: raise tree_bytes",
            query->tree_bytes);
    return run.status == AFSM_OK
               ? AFSM_OK
               : afsm_fail(context, AFSM_ERROR_CANCELLED, "the query was cancelled");
}
