/* The stages' times and counts. */
#include "core/context/backend.h"
#include "core/context/checks.h"

const char *afsm_stage_name(afsm_stage stage)
{
    static const char *const names[] = {"casters",     "table",   "project",  "lists", "regions",
                                        "rasterize",   "test",    "resolve",  "trace", "voxelize",
                                        "scan",        "scatter", "analytic", "draw",  "count",
                                        "silhouettes", "forest",  "view"};
    return (size_t)stage < sizeof names / sizeof *names ? names[stage] : NULL;
}

void afsm_charge(afsm_context *context, afsm_stage stage, double ms)
{
    afsm_stats *stats = &context->stats;
    stats->stage_ms[stage] += ms;
    *(stage <= AFSM_STAGE_TABLE ? &stats->prepare_ms : &stats->query_ms) += ms;
}

static afsm_status collect(afsm_context *context)
{
    if (!context)
        return AFSM_ERROR_ARGUMENT;
    return context->backend->collect_stats ? context->backend->collect_stats(context) : AFSM_OK;
}

afsm_status afsm_context_stats(afsm_context *context, afsm_stats *stats)
{
    TRY(collect(context));
    return afsm_write_descriptor(stats, &context->stats, sizeof context->stats, "afsm_stats",
                                 &context->message);
}

afsm_status afsm_context_reset_stats(afsm_context *context)
{
    TRY(collect(context));
    context->stats = afsm_stats_default();
    context->stats.peak_host_bytes = context->host_bytes;
    context->stats.peak_device_bytes = context->device_bytes;
    return AFSM_OK;
}
