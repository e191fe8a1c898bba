/* The forest's part of a query on the CPU: shares the points out among the threads. */
#include "core/thread_pool.h"
#include "cpu/cpu.h"

#define PART_RAYS 65536U
#define REPORTED_SHARE 0.05

typedef struct forest_run {
    const cpu_stages *stages;
    const forest_job *job;
    size_t part_points;
    double reported_at, reported_share;
    atomic_bool is_cancelled;
    atomic_ullong rays;
} forest_run;

static void shadow_part(void *argument, uint32_t part, uint32_t thread)
{
    forest_run *run = argument;
    const afsm_query_desc *query = &run->job->query;
    size_t first = part * run->part_points;
    double share = (double)first / (double)query->point_count;
    if (thread == 0 && query->progress &&
        (share > run->reported_share + REPORTED_SHARE ||
         afsm_now_ms() > run->reported_at + REPORT_EVERY_MS)) {
        run->reported_at = afsm_now_ms();
        run->reported_share = share;
        if (query->progress(query->progress_user, share))
            atomic_store(&run->is_cancelled, true);
    }
    if (!atomic_load(&run->is_cancelled))
        atomic_fetch_add(&run->rays, run->stages->shadow_by_forest(
                                         run->job, first,
                                         min_size(run->part_points, query->point_count - first)));
}

afsm_status afsm_cpu_shadow_by_forest(afsm_context *context, const forest_job *job)
{
    double start = afsm_now_ms();
    forest_run run = {((const cpu_device *)context->backend_state)->stages, job,
                      min_u32(divide_up(PART_RAYS, job->sample_count), 1024),
                      .reported_at = -INFINITY};
    afsm_parallel_for(context, (uint32_t)((job->query.point_count - 1) / run.part_points + 1),
                      shadow_part, &run);
    context->stats.rays += atomic_load(&run.rays);
    afsm_charge(context, AFSM_STAGE_FOREST, afsm_now_ms() - start);
    return atomic_load(&run.is_cancelled)
               ? afsm_fail(context, AFSM_ERROR_CANCELLED, "the query was cancelled")
               : AFSM_OK;
}
