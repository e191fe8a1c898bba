/* Where the built-in shapes put their samples, and how lights change. */
#include "fixture.h"

static afsm_light *unit_light(afsm_context *context, afsm_light_shape shape, uint32_t count,
                              uint64_t seed)
{
    afsm_light_desc desc = sphere_light((dvec3){0}, 1, count);
    desc.shape = shape;
    desc.seed = seed;
    desc.axes[0][0] = desc.axes[1][1] = desc.axes[2][2] = 1;
    afsm_light *light = NULL;
    CHECK_OK(context, afsm_light_create(context, &desc, &light));
    return light;
}

/* The share of a unit shape below t, along any axis of a box and any direction of a ball. */
static double share_below(afsm_light_shape shape, double t)
{
    if (shape == AFSM_LIGHT_DISK)
        return 0.5 + (asin(t) + t * sqrt(1 - t * t)) / M_PI;
    return shape == AFSM_LIGHT_BOX || shape == AFSM_LIGHT_RECT ? 0.5 + 0.5 * t
                                                               : (2 + 3 * t - t * t * t) / 4;
}

/* Straight edges cut off the right share, with well under the error of random samples. */
LOOP_TEST(samples_are_inside_and_stratified, 5 * 3)
{
    static const uint32_t counts[] = {128, 1000, 2500};
    afsm_light_shape shape = (afsm_light_shape)(AFSM_LIGHT_SPHERE + _i % 5);
    uint32_t count = counts[_i / 5];
    bool is_flat = shape == AFSM_LIGHT_RECT || shape == AFSM_LIGHT_DISK;
    bool is_round = shape != AFSM_LIGHT_RECT && shape != AFSM_LIGHT_BOX;
    afsm_context *context = open_device(0);
    const dvec3 *samples =
        (const dvec3 *)afsm_light_samples(unit_light(context, shape, count, (uint64_t)_i % 2));
    for (uint32_t j = 0; j < count; j++)
        ck_assert((is_round ? dvec3_length(samples[j]) : dvec3_max_norm(samples[j])) <= 1.000001 &&
                  (!is_flat || samples[j].z == 0));
    random_source random = {1};
    double squares = 0;
    double random_squares = 0;
    for (int trial = 0; trial < 300; trial++) {
        dvec3 across = is_round ? random_direction(&random)
                                : dvec3_make(trial % 3 == 0, trial % 3 == 1, trial % 3 == 2);
        across = is_flat ? dvec3_normalize(dvec3_make(across.x + across.z, across.y, 0)) : across;
        double t = random_between(&random, -1, 1);
        double below = 0;
        for (uint32_t j = 0; j < count; j++)
            below += dvec3_dot(samples[j], across) < t;
        double share = share_below(shape, t);
        squares += pow(below / count - share, 2);
        random_squares += share * (1 - share) / count;
    }
    ck_assert_double_lt(sqrt(squares / random_squares), 0.5);
    afsm_context_destroy(context);
}

TEST(a_wide_sun_is_even_in_solid_angle)
{
    afsm_context *context = open_device(0);
    afsm_light_desc desc = sun_light(dvec3_make(0, 0, -5), 120, 1000);
    afsm_light *light = NULL;
    CHECK_OK(context, afsm_light_create(context, &desc, &light));
    double sum = 0;
    for (size_t j = 0; j < 1000; j++)
        sum -= dvec3_normalize(dvec3_load(afsm_light_samples(light) + 3 * j)).z;
    ck_assert_double_eq_tol(sum / 1000, 0.75, 1e-4);
    afsm_context_destroy(context);
}

TEST(counts_have_defaults_and_one_sample_is_the_centre)
{
    afsm_context *context = open_device(0);
    ck_assert_uint_eq(afsm_light_sample_count(unit_light(context, AFSM_LIGHT_BOX, 0, 0)), 256);
    ck_assert_uint_eq(afsm_light_sample_count(unit_light(context, AFSM_LIGHT_POINT, 64, 0)), 1);
    ck_assert_double_eq(
        dvec3_length(dvec3_load(afsm_light_samples(unit_light(context, AFSM_LIGHT_DISK, 1, 5)))),
        0);
    ck_assert_mem_ne(afsm_light_samples(unit_light(context, AFSM_LIGHT_RECT, 8, 1)),
                     afsm_light_samples(unit_light(context, AFSM_LIGHT_RECT, 8, 2)),
                     8 * sizeof(dvec3));
    afsm_context_destroy(context);
}

TEST(an_updated_light_is_right_and_moving_builds_no_table)
{
    random_source random = {1};
    dvec3 own[40];
    for (size_t i = 0; i < COUNT_OF(own); i++)
        own[i] = random_vector(&random, 0.5);
    afsm_light_desc steps[] = {sphere_light(dvec3_make(0, 3, 0), 0.5, 64),
                               sphere_light(dvec3_make(2, 1, 0), 0.9, 64),
                               own_samples(own, 40),
                               own_samples(own, 40),
                               sun_light(dvec3_make(1, 1, 1), 20, 1100),
                               point_light(dvec3_make(0, 2, 0)),
                               sphere_light(dvec3_make(0, 3, 0), 0, 64)};
    steps[3].position[1] = 2.5;
    fixture f = fixture_make(steps[0]);
    add_mesh(&f, shape_knot(2, 3, 0.2, 16, 3), transform_identity());
    for (int i = 0; i < 60; i++)
        add_point(&f, random_vector(&random, 1.5));
    afsm_context *context = make_context();
    afsm_scene *scene = make_scene(context, &f, NULL);
    afsm_light *light = NULL;
    CHECK_OK(context, afsm_light_create(context, &f.light, &light));
    for (size_t i = 1; i < COUNT_OF(steps); i++) {
        f.light = steps[i];
        CHECK_OK(context, afsm_context_reset_stats(context));
        CHECK_OK(context, afsm_light_update(light, &f.light));
        answer a = ask(context, scene, light, &f);
        check_answer(&f, &a);
        ck_assert_int_eq(a.stats.stage_ms[AFSM_STAGE_TABLE] == 0, i == 1 || i == 3);
        if (i == 3)
            ck_assert_double_eq(a.samples[7].y, own[7].y + 2.5);
        answer_free(&a);
    }
    fixture_free(&f);
    afsm_context_destroy(context);
}

/* In a plane, on a line, at one place, and in two clumps. */
LOOP_TEST(own_samples_may_have_any_shape, 4)
{
    random_source random = {(uint64_t)_i};
    dvec3 samples[200];
    transform turned = transform_compose(transform_move(dvec3_make(0, 2, 0)),
                                         transform_rotation(random_direction(&random), 1));
    for (size_t i = 0; i < COUNT_OF(samples); i++) {
        dvec3 v = random_vector(&random, 0.5);
        dvec3 clump = dvec3_add_scaled(dvec3_make(i % 2 ? 5 : -5, 0, 0), v, 0.01);
        samples[i] = dvec3_transform(
            turned.m, _i == 3 ? clump : dvec3_make(_i < 2 ? v.x : 0, _i < 1 ? v.y : 0, 0));
    }
    fixture f = fixture_make(own_samples(samples, COUNT_OF(samples)));
    add_mesh(&f, shape_knot(2, 3, 0.2, 16, 3), transform_identity());
    for (int i = 0; i < 150; i++)
        add_point(&f, random_vector(&random, 1.5));
    ck_assert_double_lt(check_and_free(&f), 0.95);
}

LOOP_TEST(the_largest_light_takes_under_64_mebibytes, 2)
{
    fixture f = fixture_make(_i ? sun_light(dvec3_make(0, 1, 0), 160, AFSM_MAX_SAMPLES)
                                : sphere_light(dvec3_make(0, 3, 0), 1, AFSM_MAX_SAMPLES));
    add_triangle(&f, dvec3_make(0, 1, -9), dvec3_make(0, 1, 9), dvec3_make(9, 1, 0));
    add_point(&f, dvec3_make(0.1, 0, 0));
    add_point(&f, dvec3_make(-0.1, 0, 0));
    answer a = ask_device(&f, 0);
    check_answer(&f, &a);
    ck_assert_uint_lt(a.stats.peak_host_bytes, 64 << 20);
    answer_free(&a);
    fixture_free(&f);
}
