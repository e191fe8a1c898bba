/* A query's sums from every device, and the same sums by brute force in doubles. */
#ifndef AFSM_TESTS_SUM_CHECKS_H
#define AFSM_TESTS_SUM_CHECKS_H

#include "fixture.h"

#define MOST_TEST_COLUMNS 17

/* All of one point's outputs but its mask. */
typedef struct point_sums {
    float fraction, irradiance;
    fvec3 color, rgb_irradiance, direction;
    float columns[MOST_TEST_COLUMNS];
} point_sums;

typedef struct sum_case {
    fixture f;                    /* the opaque casters, the light, and points with normals */
    const dvec3 *shading_normals; /* may be NULL */
    afsm_sum_factor factor;
    /* Both may be NULL. The first adds translucent casters, and the second gives what they leave of
     * a segment, as segment_meets_triangle takes it. */
    void (*add_glass)(afsm_context *context, afsm_scene *scene, const void *user);
    dvec3 (*passed)(const void *user, dvec3 p, dvec3 direction, double length);
    const void *user;
} sum_case;

/* In new memory. */
point_sums *ask_for_sums(const sum_case *c, afsm_context *context);

/* Asserts that every device has the brute force's sums, and that threads, strategies and the other
 * points change no bit of them. Returns the mean fraction, and frees the fixture. */
double check_sums_and_free(sum_case *c);

#endif
