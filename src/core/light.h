/* Lights, as the back ends see them. */
#ifndef AFSM_CORE_LIGHT_H
#define AFSM_CORE_LIGHT_H

#include "core/context.h"
#include "geometry/light_pass.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct light_state {
    uint32_t sample_count;
    uint32_t pass_count;
    buffer samples; /* dvec3, in the caller's order */
    buffer passes;  /* light_pass */
} light_state;

struct afsm_light {
    list_link link;
    afsm_context *context;
    light_state current;
    /* An update is built here, and swapped in once nothing can fail. */
    light_state pending;
    void *backend_state;
};

/* A sample's pattern coordinates, and its number in the caller's order. */
typedef struct pattern_point {
    float t[3];
    uint32_t index;
} pattern_point;

/* Samples first to first + count of a stratified pattern of `total` in the shape's unit form. */
void afsm_stratify(const afsm_light_desc *desc, uint32_t first, uint32_t count,
                   pattern_point *points);

/* Finds a tight box around any samples, and their coordinates in it. */
void afsm_fit_samples(const dvec3 *samples, uint32_t count, light_pose *pose,
                      pattern_point *points);

/* Sorts points so that every aligned group of them is compact. */
void afsm_order_pattern(pattern_point *points, uint32_t count);

#ifdef __cplusplus
}
#endif

#endif
