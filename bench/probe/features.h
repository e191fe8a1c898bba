/* One use of each feature of the library, whose results must be the same on every device. */
#ifndef AFSM_BENCH_PROBE_FEATURES_H
#define AFSM_BENCH_PROBE_FEATURES_H

#include "probe/scenes.h"

#define MOST_RESULTS 8

/* One run of a feature on one device. The scene is new, and the context will free it. */
typedef struct trial {
    const probe_scene *source;
    int variant;
    afsm_context *context;
    afsm_scene *scene;
    afsm_mesh *mesh;
    afsm_instance *instance;
    /* What the feature has put out. The caller frees these. */
    uint8_t *results[MOST_RESULTS];
    size_t sizes[MOST_RESULTS];
    size_t result_count;
    bool has_sums; /* then its results are floats, which devices round differently */
} trial;

typedef struct feature {
    const char *name;
    afsm_status (*run)(trial *t);
    int variant;
    bool has_strategies; /* whether the choice of a strategy can matter to it */
} feature;

extern const feature features[];
extern const size_t feature_count;

#endif
