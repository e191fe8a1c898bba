/* Up to 1024 of a light's samples, as one pass of the pipeline reads them. */
#ifndef AFSM_GEOMETRY_LIGHT_PASS_H
#define AFSM_GEOMETRY_LIGHT_PASS_H

#include "geometry/light_bound.h"

#define PASS_GROUPS (PASS_SAMPLES / GROUP_SAMPLES)

/* All that a plane table depends on. Samples are in k-d order, so that groups are compact. */
typedef struct light_pattern {
    float t[3][PASS_SAMPLES];
    uint32_t count;
    float range; /* the largest sum norm of any t */
} light_pattern;

typedef struct light_pass {
    light_pattern pattern;
    light_pose pose;
    dvec3 sample[PASS_SAMPLES];   /* in the pattern's order; these are what the predicate sees */
    uint32_t place[PASS_SAMPLES]; /* where in the pattern the caller's sample j is */
    uint32_t is_reordered;        /* whether that differs from j */
    uint32_t first;               /* the light's samples in earlier passes */
    uint32_t total;               /* in all of its passes */
} light_pass;

AFSM_INLINE fvec3 pattern_sample(const light_pattern *pattern, uint32_t j)
{
    return fvec3_make(pattern->t[0][j], pattern->t[1][j], pattern->t[2][j]);
}

/* Adds a pass's visible samples to a fraction, which holds a count until the last pass. */
AFSM_INLINE void pass_add_fraction(const light_pass *pass, float *fraction, uint32_t visible)
{
    float count = (float)visible + (pass->first ? *fraction : 0);
    *fraction =
        pass->first + pass->pattern.count == pass->total ? count / (float)pass->total : count;
}

#endif
