/* Runs the baseline's kernel on the current CUDA device. */
#ifndef AFSM_BENCH_RAYS_BASELINE_H
#define AFSM_BENCH_RAYS_BASELINE_H

#include "rays/tree.h"
#include "support/support.h"

/* These arrays are on the host. */
typedef struct baseline_rays {
    const fvec3 *points, *normals;
    size_t point_count;
    const double *samples;
    uint32_t sample_count;
    bool are_directions;
} baseline_rays;

typedef struct baseline_cost {
    double ms;             /* the fastest run's; 0 in the simulator */
    uint64_t instructions; /* 0 on a GPU */
} baseline_cost;

/* Writes masks like afsm's. */
bool baseline_trace(const ray_tree *tree, const baseline_rays *rays, uint32_t repeats,
                    uint8_t *masks, baseline_cost *cost, problem *why);

#endif
