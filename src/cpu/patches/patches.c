/* Visibility between patches on the CPU: makes the points on one patch, runs an ordinary query, and
 * sums its masks. */
#include "core/context/thread_pool.h"
#include "cpu/cpu.h"

typedef struct sum_job {
    const cpu_stages *stages;
    const patch_pair *pair;
} sum_job;

static void sum_columns(void *argument, uint32_t part, uint32_t thread)
{
    (void)thread;
    const sum_job *job = argument;
    job->stages->sum_patch_columns(job->pair, part * 16);
}

afsm_status afsm_cpu_query_patches(afsm_scene *scene, afsm_light *light,
                                   const afsm_query_desc *query, const patch_pair *pair)
{
    afsm_context *context = scene->context;
    for (uint32_t i = 0; i < query->point_count; i++) {
        pair->points[i] = patch_sample(&pair->from, i);
        pair->masks[(i + 1) * pair->mask_stride - 1] = 0;
    }
    TRY(afsm_run_query(scene, light, query));
    double start = afsm_now_ms();
    sum_job job = {((const cpu_device *)context->backend_state)->stages, pair};
    afsm_parallel_for(context, (uint32_t)pair->mask_stride / 2, sum_columns, &job);
    patch_sum_totals(pair);
    afsm_charge(context, AFSM_STAGE_RESOLVE, afsm_now_ms() - start);
    return AFSM_OK;
}
