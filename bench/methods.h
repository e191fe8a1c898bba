/* The things that afsm-bench can measure on a case, and what they have in common. */
#ifndef AFSM_BENCH_METHODS_H
#define AFSM_BENCH_METHODS_H

#include "cli/common.h"
#include "peer.h"
#include "report.h"

/* One row of the table. The context and the scene are its own. */
typedef struct method_run {
    const bench_options *o;
    const bench_case *c;
    const peer *peer;
    uint32_t index;   /* among the case's rows */
    uint32_t samples; /* 0 unless the command line or the case gives them */
    afsm_context *context;
    afsm_scene *scene;
    afsm_mesh *mesh;
    json_t *result;
} method_run;

typedef struct bench_method {
    const column *columns;
    bool (*measure)(const method_run *m, problem *why);
    uint32_t runs; /* rows per case */
} bench_method;

extern const bench_method shadows_method, gpu_shadows_method, analytic_method, shafts_method,
    patches_method, counting_method, spots_method, sums_method;

/* Makes the context and the scene, and measures. Returns the result, or NULL after a failure. */
json_t *run_method(const bench_method *method, method_run m, problem *why);

/* The first call warms up, and gives prepare_ms and the peak memory. The fastest of the others
 * gives the rest of the result's statistics. */
bool time_fastest(const method_run *m, afsm_status (*call)(void *), void *argument, problem *why);

/* edits.c */
bool time_edits(const method_run *m, problem *why);

double number_at(const json_t *object, const char *key);
/* The simulator's stages take no time, and get no ratio. */
void set_ratio(json_t *result, const char *time_key, const char *ratio_key, double their_ms,
               double our_ms);

#endif
