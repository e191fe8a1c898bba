/* A point's bits do not change when far things are added, when it is queried alone, or when all is
 * scaled by a power of two. AFSM_TEST_SEED gives other scenes. */
#include "geometry/predicates/predicate.h"

#include "far_things.h"

#include <stdlib.h>

#define SHAPES 7
#define NEAR_POINTS 96

static random_source seeded(int loop)
{
    const char *seed = getenv("AFSM_TEST_SEED");
    return (random_source){(uint64_t)(loop + 1000 * (seed ? strtol(seed, NULL, 10) : 0))};
}

/* Above the scene, from near to very far and from a speck to half as wide as it is far. */
static afsm_light_desc light_above(random_source *random, int shape, dvec3 centre)
{
    dvec3 direction = dvec3_add((dvec3){0, 2.5, 0}, random_vector(random, 0.5));
    double distance = random_below(random, 3) ? 1 : sqrt(far_distance(random));
    double size = distance * (random_below(random, 4) ? random_between(random, 0.05, 0.6) : 1e-9);
    afsm_light_desc light = sphere_light(dvec3_add_scaled(centre, direction, distance), size, 40);
    light.shape = (afsm_light_shape)shape;
    for (int i = 0; i < 3; i++)
        dvec3_store(light.axes[i], random_vector(random, size));
    dvec3_store(light.direction, direction);
    light.angular_diameter = 40 * size / distance;
    return light;
}

/* A soup, or a closed and dense mesh; at the origin, or at map coordinates. */
static fixture near_scene(random_source *random, int loop, dvec3 *centre)
{
    bool is_float = random_below(random, 3) == 0;
    *centre = dvec3_scale((dvec3){5e5, 0, 5.4e6}, !is_float && random_below(random, 2));
    fixture f = fixture_make(light_above(random, loop % SHAPES, *centre));
    f.has_float_vertices = f.has_float_points = is_float;
    if (loop / SHAPES % 2)
        add_mesh(&f, shape_knot(2, 3, 0.25, 120, 10), transform_move(*centre));
    else
        add_soup(&f, random, *centre, 60);
    bool has_normals = random_below(random, 2);
    for (int i = 0; i < NEAR_POINTS; i++) {
        dvec3 p = dvec3_add(*centre, random_vector(random, i % 2 ? 0.1 : 1));
        p.y -= 1.5;
        if (has_normals)
            add_point_with_normal(&f, p, dvec3_add((dvec3){0, 0.5, 0}, random_vector(random, 1)));
        else
            add_point(&f, p);
    }
    return f;
}

/* The plain brute force has too few digits for far points, so they get every caster's predicate,
 * which tests/unit checks against rationals. Their samples lie on no caster. */
static void check_by_predicate(const fixture *f, const answer *a, size_t first)
{
    light_pose light = {.w = f->light.shape != AFSM_LIGHT_SUN};
    double roundoff = f->has_float_points ? FLOAT_ROUNDOFF : DOUBLE_ROUNDOFF;
    for (size_t point = first; point < f->point_count; point++) {
        dvec3 p = f->points[point];
        uint64_t seen = 0;
        for (size_t j = 0; j < a->sample_count; j++)
            seen |= (uint64_t)(!f->normals ||
                               above_horizon(p, f->normals[point], a->samples[j], light.w))
                    << j;
        for (size_t i = 0; i < f->triangle_count; i++) {
            const uint32_t *index = f->triangles[i];
            const dvec3 corners[3] = {f->vertices[index[0]], f->vertices[index[1]],
                                      f->vertices[index[2]]};
            caster c = caster_make(corners, transform_identity().m,
                                   f->has_float_vertices ? FLOAT_ROUNDOFF : DOUBLE_ROUNDOFF);
            int side = caster_has_area(&c) ? caster_side(&c, p, roundoff) : 0;
            for (size_t j = 0; j < a->sample_count && side; j++)
                seen &=
                    ~((uint64_t)caster_blocks(&c, p, side, a->samples[j], &light, roundoff) << j);
        }
        for (size_t j = 0; j < a->sample_count; j++)
            if (sees(a, point, j) != (seen >> j & 1))
                ck_abort_msg("far point %zu is wrong about sample %zu", point, j);
    }
}

static void expect_same_bits(fixture *f, const answer *before, const char *change)
{
    answer after = ask_all(f);
    ck_assert_msg(memcmp(after.masks, before->masks, NEAR_POINTS * after.mask_bytes) == 0,
                  "%s changed some bits", change);
    check_by_predicate(f, &after, NEAR_POINTS);
    answer_free(&after);
}

LOOP_TEST(far_points_and_triangles_change_no_bit, 3 * SHAPES)
{
    random_source random = seeded(_i);
    dvec3 centre;
    fixture f = near_scene(&random, _i, &centre);
    answer before = ask_all(&f);
    check_answer(&f, &before);
    ck_assert_uint_lt(visible_bits(&before, NEAR_POINTS), NEAR_POINTS * before.sample_count);
    add_far_points(&f, &random, _i % 4 ? 6 : 60);
    expect_same_bits(&f, &before, "adding far points");
    add_far_triangles(&f, &random, centre.y);
    expect_same_bits(&f, &before, "adding far triangles");
    answer_free(&before);
    fixture_free(&f);
}

LOOP_TEST(a_point_alone_has_the_same_bits, 2 * SHAPES)
{
    random_source random = seeded(100 + _i);
    dvec3 centre;
    fixture f = near_scene(&random, _i, &centre);
    add_far_points(&f, &random, 4);
    add_far_triangles(&f, &random, centre.y);
    afsm_context *context = make_context();
    afsm_scene *scene = make_scene(context, &f, NULL);
    afsm_light *light = NULL;
    CHECK_OK(context, afsm_light_create(context, &f.light, &light));
    answer all = ask(context, scene, light, &f);
    for (size_t i = NEAR_POINTS - 4; i < f.point_count; i++) {
        fixture one = f;
        one.points += i;
        one.normals = f.normals ? f.normals + i : NULL;
        one.point_count = 1;
        answer alone = ask(context, scene, light, &one);
        ck_assert_mem_eq(alone.masks, all.masks + i * all.mask_bytes, all.mask_bytes);
        answer_free(&alone);
    }
    answer_free(&all);
    afsm_context_destroy(context);
    fixture_free(&f);
}

LOOP_TEST(a_power_of_two_changes_no_bit, 2 * SHAPES)
{
    random_source random = seeded(200 + _i);
    dvec3 centre;
    fixture f = near_scene(&random, _i, &centre);
    answer before = ask_all(&f);
    int largest = 97 - ilogb(dvec3_max_norm(dvec3_load(f.light.position)) + dvec3_max_norm(centre));
    int least = f.has_float_points ? -85 : -880;
    const int exponents[] = {0, largest, (int)random_between(&random, least, 0), least};
    for (size_t i = 1; i < COUNT_OF(exponents); i++) {
        scale_fixture(&f, ldexp(1, exponents[i] - exponents[i - 1]));
        expect_same_bits(&f, &before, "scaling");
    }
    answer_free(&before);
    fixture_free(&f);
}

/* Its diagonal runs over the points, and its edge halves the light. */
LOOP_TEST(a_very_wide_roof_casts_its_shadow, 4)
{
    random_source random = seeded(300 + _i);
    double far = pow(10, 4 + 2 * _i);
    fixture f = fixture_make(_i % 2 ? sun_light((dvec3){0, 1, 0}, 20, 64)
                                    : sphere_light((dvec3){0, 6, 0}, 1, 64));
    add_soup(&f, &random, (dvec3){0, -4, 0}, 20);
    add_triangle(&f, (dvec3){-0.25, 3, -far}, (dvec3){-0.25, 3, far}, (dvec3){-far, 3, 0});
    add_triangle(&f, (dvec3){-far, 2, -far}, (dvec3){far, 2, far}, (dvec3){far, 2, -far});
    for (int i = 0; i < 200; i++)
        add_point(&f, random_vector(&random, 1));
    double share = check_and_free(&f);
    ck_assert(share > 0.01 && share < 0.5);
}

/* Enough of them for a tree of their own, and for rays. The points are under either. */
TEST(a_far_part_of_the_scene_casts_its_own_shadows)
{
    random_source random = seeded(400);
    const dvec3 far = {3e7, 0, 0};
    fixture f = fixture_make(sun_light((dvec3){0.1, 1, 0}, 30, 6));
    add_soup(&f, &random, (dvec3){0}, 900);
    add_soup(&f, &random, far, 200);
    for (int i = 0; i < 120; i++)
        add_point(&f, dvec3_add_scaled(random_vector(&random, 1.5), far, i % 6 == 0));
    double share = check_and_free(&f);
    ck_assert(share > 0.1 && share < 0.9);
}

/* A vertex leaves for good and comes back, which a refit alone would not notice. */
TEST(a_triangle_may_become_an_outlier_and_return)
{
    fixture f = fixture_make(sphere_light((dvec3){0.2, 9, 0}, 1, 64));
    add_mesh(&f, shape_sphere(60), transform_move((dvec3){0, 2, 0}));
    for (int i = 0; i < 64; i++)
        add_point(&f, (dvec3){0.02 * (i % 8), 0, 0.02 * (i >> 3) + 0.9});
    afsm_context *context = make_context();
    afsm_mesh *ball = NULL;
    afsm_scene *scene = make_scene(context, &f, &ball);
    afsm_light *light = NULL;
    CHECK_OK(context, afsm_instance_create(ball, NULL, NULL));
    CHECK_OK(context, afsm_light_create(context, &f.light, &light));
    for (int step = 0; step < 3; step++) {
        f.vertices[f.triangles[f.triangle_count / 2][0]].z += step == 1   ? 1e6
                                                              : step == 2 ? -1e6
                                                                          : 0;
        CHECK_OK(context, afsm_mesh_set_vertices(
                              ball, &(afsm_array){f.vertices, .format = AFSM_FORMAT_FLOAT64}));
        answer a = ask(context, scene, light, &f);
        check_answer(&f, &a);
        answer_free(&a);
    }
    afsm_context_destroy(context);
    fixture_free(&f);
}

/* The cost of a far thing is counted, not timed: it must leave few tests to the predicate. */
LOOP_TEST(far_things_do_not_leave_floats_undecided, 4)
{
    random_source random = {1};
    const dvec3 centre = {5e5, 0, 5.4e6};
    double distance = _i == 3 ? 1e6 : 1;
    fixture f = fixture_make(
        sphere_light(dvec3_add(centre, (dvec3){0, 6 * distance, 0}), 2.5 * distance, 32));
    add_mesh(&f, shape_knot(2, 3, 0.25, 120, 10), transform_move(centre));
    for (int i = 0; i < 256; i++)
        add_point(&f, dvec3_add(centre, (dvec3){0.2 * (i % 16) - 1.5, -1, 0.2 * (i >> 4) - 1.5}));
    if (_i == 0)
        add_point(&f, (dvec3){0});
    for (int i = 0; i < 3 * _i && _i < 3; i++)
        add_far_triangles(&f, &random, 0);
    answer a = ask_all(&f);
    ck_assert_uint_lt(a.stats.exact_tests, f.point_count * a.sample_count / 20);
    answer_free(&a);
    fixture_free(&f);
}

/* 1e9 long, 1 wide, and slanted every way. */
TEST(a_long_thin_beam_casts_its_shadow)
{
    const dvec3 along = {0.6e9, 0.3e9, 0.2e9};
    fixture f = fixture_make(sun_light((dvec3){0, 1, 0}, 0, 1));
    add_triangle(&f, dvec3_scale(along, -1), dvec3_add(along, (dvec3){0, 0, 1}),
                 dvec3_add(along, (dvec3){0, 0, -1}));
    add_point(&f, (dvec3){0, -1, 0.1});
    expect_fraction_and_free(&f, 0);
}

/* The samples are a few roundings above or below the horizon. Exactly, 3 * (1 / 3.0) is below 1. */
TEST(the_horizon_is_exact)
{
    const dvec3 samples[] = {{1 / 3.0, -1, 0}, {-1 / 3.0, 1, 0}, {1, -3, 0}, {0, 1e-300, 5}};
    fixture f = fixture_make(own_samples(samples, COUNT_OF(samples)));
    for (int i = 0; i < 3; i++)
        add_point_with_normal(&f, (dvec3){0},
                              dvec3_scale((dvec3){3, 1, 0}, ldexp(1, 90 - 500 * i)));
    answer a = ask_all(&f);
    for (int i = 0; i < 3; i++)
        ck_assert_uint_eq(a.masks[i], 2 + 8);
    answer_free(&a);
    fixture_free(&f);
}
