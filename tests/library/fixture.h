/* A query's inputs, its answer from every device, and the answer by brute force. */
#ifndef AFSM_TESTS_FIXTURE_H
#define AFSM_TESTS_FIXTURE_H

#include "afsm/afsm_items.h"
#include "afsm/afsm_patches.h"
#include "core/context/strategy.h"
#include "random.h"
#include "scene/shapes.h"
#include "suites.h"

typedef struct fixture {
    dvec3 *vertices;
    uint32_t (*triangles)[3];
    dvec3 *points;
    dvec3 *normals; /* NULL, or one per point */
    size_t vertex_count, triangle_count, point_count;
    bool has_float_vertices, has_float_points; /* then they are rounded, and passed as floats */
    afsm_light_desc light;
    double max_distance;
    uint32_t caster_mask;
    double tolerance; /* the brute force ignores planes this close to a point */
} fixture;

typedef struct answer {
    uint8_t *masks;
    float *fractions;
    dvec3 *samples;
    size_t sample_count, mask_bytes;
    afsm_stats stats;
    bool was_declined; /* the forced strategy did not hold for some tile */
} answer;

/* Every instruction set that this processor has, with 1 and 2 threads, and any CUDA device. When
 * AFSM_TEST_CUDA is set: one CPU context, and a CUDA device that must exist. */
size_t device_count(void);
afsm_context_desc device_desc(size_t index);
/* What AFSM_TEST_STRATEGY forces on every context: hard, together, regions, silhouettes,
 * beams, fans or each. */
strategy suite_strategy(void);
/* Whether AFSM_TEST_SHARED keeps every instance out of the merged BVH. */
bool is_suite_shared(void);
/* For counts that tell what the cost model chose. They say nothing where a strategy is forced, or
 * tiles are tiny. */
extern bool has_tiny_tiles;
#define CHECK_CHOICE(condition)                                                              \
    ck_assert(has_tiny_tiles || is_suite_shared() || suite_strategy() != STRATEGY_BY_COST || \
              (condition))
afsm_context *open_device(size_t index);
/* The last of them: the GPU if there is one. */
afsm_context *make_context(void);

#define CHECK_OK(context, call) \
    ck_assert_msg((call) == AFSM_OK, "%s: %s", #call, afsm_context_message(context))

#define CHECK_REFUSED(context, call, words)                                                    \
    ck_assert_msg((call) != AFSM_OK && strstr(afsm_context_message(context), words), "%s: %s", \
                  #call, afsm_context_message(context))

fixture fixture_make(afsm_light_desc light);
void fixture_free(fixture *f);
void add_triangle(fixture *f, dvec3 a, dvec3 b, dvec3 c);
void add_mesh(fixture *f, mesh shape, transform placed);
void add_point(fixture *f, dvec3 p);
void add_point_with_normal(fixture *f, dvec3 p, dvec3 normal);
/* Puts a point somewhere on a triangle, with either of its normals. */
void add_point_on_mesh(fixture *f, random_source *random, bool has_normal);

afsm_light_desc point_light(dvec3 position);
afsm_light_desc sphere_light(dvec3 position, double radius, uint32_t samples);
afsm_light_desc rect_light(dvec3 position, dvec3 u, dvec3 v, uint32_t samples);
afsm_light_desc sun_light(dvec3 direction, double degrees, uint32_t samples);
afsm_light_desc own_samples(const dvec3 *samples, size_t count);

afsm_scene *make_scene(afsm_context *context, const fixture *f, afsm_mesh **made);
/* Asserts every invariant of a committed scene's BVH. Each query of a CPU ends with this. */
void validate_bvh(const afsm_scene *scene);
/* The second also asserts that no strategy but a forced one has worked. */
answer ask_plainly(afsm_context *context, afsm_scene *scene, afsm_light *light, const fixture *f);
answer ask(afsm_context *context, afsm_scene *scene, afsm_light *light, const fixture *f);
answer ask_device(const fixture *f, size_t index);
answer ask_forced(const fixture *f, size_t index, strategy forced);
/* What the cost model chooses if it may not take a sample at a time. */
afsm_stats stats_together(const fixture *f, size_t index);
/* Asks every device, and the CPU with each strategy forced, and asserts that they agree. */
answer ask_all(fixture *f);
void answer_free(answer *a);

bool sees(const answer *a, size_t point, size_t sample);
size_t visible_bits(const answer *a, size_t point_count);

/* Asserts that every bit and fraction is the brute force's. */
void check_answer(const fixture *f, const answer *a);
/* Both of the above, and frees the fixture. Returns the visible share of all bits. */
double check_and_free(fixture *f);
/* Asserts that every point sees this fraction, and frees the fixture. */
void expect_fraction_and_free(fixture *f, float fraction);

#endif
