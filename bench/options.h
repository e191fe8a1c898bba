/* afsm-bench's command line. */
#ifndef AFSM_BENCH_OPTIONS_H
#define AFSM_BENCH_OPTIONS_H

#include "cli/options.h"

/* After those of cli/options.h. */
enum {
    METHOD_PATCHES = METHOD_VOXEL + 1,
    METHOD_COUNT,
    METHOD_VIEW,
    METHOD_SUMS
};
enum {
    SWEEP_NONE,
    SWEEP_TRIANGLES,
    SWEEP_RADIUS,
    SWEEP_SAMPLES,
    SWEEP_MILLIONS
};

typedef struct bench_options {
    options common; /* first, so that the parsers reach the rest from it */
    const char **cases;
    size_t case_count;
    uint32_t repeats, variants, stride, spread, sky, copies;
    int sweep;
    double range;
    bool wants_suns, wants_bush, wants_dynamic, wants_no_peer;
    const char *json_file;
} bench_options;

extern const option_set bench_option_set;
/* For a line of a cases file. */
extern const option_set case_option_set;

#endif
