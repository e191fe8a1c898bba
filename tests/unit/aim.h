/* Random cases that lie on a filter's boundary, or a hair to either side of it. The filters are
 * compiled with one lane here, and with a reciprocal that is as bad as it may be. */
#ifndef AFSM_TESTS_UNIT_AIM_H
#define AFSM_TESTS_UNIT_AIM_H

#include "base/simd.h"

static inline float worst_reciprocal(float a)
{
    double error = RECIPROCAL_ERROR - ROUNDINGS(2);
    return (float)((sortable_bits(a) & 1 ? 1 + error : 1 - error) / a);
}
#define simd_reciprocal worst_reciprocal

#include "geometry/bvh/instances.h"
#include "geometry/light/shaft.h"
#include "random.h"
#include "suites.h"

#define AIMED_POINTS 3

/* What the segment from the first point to the sample nearly does. */
typedef enum boundary {
    GRAZES_EDGE,
    GRAZES_CORNER,
    STARTS_IN_PLANE,
    ENDS_IN_PLANE,
    BOUNDARY_COUNT
} boundary;

typedef struct aimed {
    random_source random;
    afsm_context *context;
    int trial;
    bool has_ranges;

    const light_pass *pass;
    uint32_t sample;
    dvec3 points[AIMED_POINTS]; /* a tile; often three times the same */
    double roundoff, max_distance;
    caster exact;
    caster_space casters;
    light_space space;

    /* In floats, as a back end has them. */
    bvh_leaf leaf; /* these two have the caster in their first lanes */
    bvh_node node;
    simd3 corner[3];
    aabb box;     /* the caster's, in the BVH */
    simd3 offset; /* the sample's */
    const light_view *view;
    shaft tile;

    /* From the predicate. */
    int side;
    bool meets, is_blocked;

    afsm_light *light;
    int decided, open; /* how often the filter gave an answer, and how often none */
} aimed;

aimed aim_start(uint64_t seed);
/* Half of these cases have a max_distance, which often ends a hair from the crossing. */
aimed aim_start_with_ranges(uint64_t seed);
/* Makes the next case. After the last it checks that the filter both decided and did not. */
bool aim_next(aimed *a);
/* Gives the case another caster, near its own. */
void aim_move_caster(aimed *a, const dvec3 *corners);

/* Counts a decision of the filter, which has to be true, or that it made none. */
#define EXPECT_IF(a, is_decided, truth)                                                \
    do {                                                                               \
        bool has_answer = (is_decided);                                                \
        (a)->decided += has_answer;                                                    \
        (a)->open += !has_answer;                                                      \
        if (has_answer && !(truth))                                                    \
            ck_abort_msg("trial %d: %s, but not %s", (a)->trial, #is_decided, #truth); \
    } while (0)

static inline dvec3 aimed_sample(const aimed *a)
{
    return a->pass->sample[a->sample];
}

static inline aabb box_of(simd3 p)
{
    return (aabb){{p.x, p.y, p.z}, {p.x, p.y, p.z}};
}

#endif
