/* Lights that lie on surfaces, and points that are only meant to. */
#include "far_things.h"

#include <stdlib.h>

/* A ceiling of 2 x 2 around the origin, facing along y, in squares that share their corners. */
static void add_ceiling(fixture *f, int side, transform placed)
{
    for (int i = 0; i < side * side; i++) {
        int row = i / side;
        dvec3 c[4];
        for (int k = 0; k < 4; k++)
            c[k] = dvec3_transform(placed.m,
                                   dvec3_make(2.0 * (i % side + (k == 1 || k == 2)) / side - 1, 0,
                                              2.0 * (row + (k >= 2)) / side - 1));
        add_triangle(f, c[0], c[1], c[2]);
        add_triangle(f, c[0], c[2], c[3]);
    }
}

/* Level at heights that floats cannot hold, or slanted; coarse or fine; in every mix of formats. */
LOOP_TEST(a_light_on_a_ceiling_is_seen_from_both_sides, 24)
{
    random_source random = {(uint64_t)_i};
    transform placed = transform_compose(transform_move((dvec3){2, 2.3 + 0.1 * _i, 2.5}),
                                         transform_rotation(random_direction(&random), _i % 2));
    dvec3 u = transform_direction(&placed, (dvec3){0.5, 0, 0.1});
    dvec3 v = transform_direction(&placed, (dvec3){0, 0, 0.4});
    fixture f = fixture_make(rect_light(transform_column(&placed, 3), u, v, _i % 8 < 2 ? 1 : 40));
    f.light.shape = _i % 4 < 2 ? AFSM_LIGHT_RECT : AFSM_LIGHT_DISK;
    f.has_float_vertices = _i % 3;
    f.has_float_points = _i % 3 == 2;
    add_ceiling(&f, _i < 18 ? 1 : 30, placed);
    for (int i = 0; i < 48; i++) {
        dvec3 p = random_vector(&random, i % 2 ? 3 : 0.2);
        p.y += copysign(0.5, p.y);
        add_point(&f, dvec3_transform(placed.m, p));
    }
    expect_fraction_and_free(&f, 1);
}

LOOP_TEST(a_light_a_hair_behind_a_ceiling_is_hidden, 2)
{
    fixture f = fixture_make(rect_light((dvec3){0, 3 + (_i ? 1e-5 : 1e-13), 0}, (dvec3){0.5, 0, 0},
                                        (dvec3){0, 0, 0.5}, 40));
    f.has_float_vertices = f.has_float_points = _i;
    add_ceiling(&f, 2, transform_move((dvec3){0, 3, 0}));
    add_point(&f, (dvec3){0.3, 0, 0.1});
    expect_fraction_and_free(&f, 0);
}

/* The summit is rounded to a float, up or down. */
LOOP_TEST(an_observer_on_a_vertex_sees_what_is_around_it, 6)
{
    const dvec3 summit = {0, 2.5 + 0.1 * _i, 0};
    fixture f = fixture_make(point_light(summit));
    f.has_float_vertices = true;
    for (int i = 0; i < 4; i++)
        add_triangle(&f, summit, (dvec3){i % 3 ? 2 : -2, 0, i < 2 ? -2 : 2},
                     (dvec3){i < 2 ? 2 : -2, 0, i % 3 ? 2 : -2});
    add_point(&f, (dvec3){10, 0, 1});
    add_point(&f, (dvec3){-10, 1, 3});
    add_point(&f, (dvec3){0.1, 9, 0});
    expect_fraction_and_free(&f, 1);
}

TEST(own_samples_get_the_allowance_of_their_format)
{
    transform placed = transform_rotation(dvec3_normalize((dvec3){1, 2, 3}), 1);
    random_source random = {1};
    fvec3 samples[30];
    for (size_t j = 0; j < COUNT_OF(samples); j++) {
        dvec3 on = random_vector(&random, 0.9);
        samples[j] = fvec3_round(dvec3_transform(placed.m, dvec3_make(on.x, 0, on.z)));
    }
    fixture f = fixture_make(own_samples(NULL, COUNT_OF(samples)));
    f.light.samples = (afsm_array){.data = samples};
    add_ceiling(&f, 1, placed);
    add_point(&f, dvec3_transform(placed.m, (dvec3){0, -1, 0}));
    add_point(&f, dvec3_transform(placed.m, (dvec3){0, 1, 0}));
    expect_fraction_and_free(&f, 1);
}

/* The bits are those of the moved points. One of them is a stray. */
LOOP_TEST(an_offset_moves_each_point_along_its_unit_normal, 2)
{
    random_source random = {(uint64_t)_i};
    double offset = _i ? -0.25 : 0.25;
    fixture f = fixture_make(sphere_light((dvec3){0, 4, 0}, 1, 32));
    add_soup(&f, &random, (dvec3){0}, 60);
    dvec3 given[100];
    for (size_t i = 0; i < COUNT_OF(given); i++) {
        dvec3 normal = random_direction(&random);
        given[i] = random_vector(&random, i == 7 ? 1e7 : 1);
        add_point_with_normal(&f, dvec3_add_scaled(given[i], normal, offset),
                              dvec3_scale(normal, 7));
    }
    answer a = ask_all(&f);
    afsm_query_desc query = {sizeof query,
                             f.point_count,
                             {given, .format = AFSM_FORMAT_FLOAT64},
                             {f.normals, .format = AFSM_FORMAT_FLOAT64},
                             .masks.data = a.masks,
                             .fractions.data = a.fractions,
                             .offset = offset};
    for (size_t device = 0; device < device_count(); device++) {
        afsm_context *context = open_device(device);
        afsm_scene *scene = make_scene(context, &f, NULL);
        afsm_light *light = NULL;
        CHECK_OK(context, afsm_light_create(context, &f.light, &light));
        memset(a.masks, 0xa5, f.point_count * a.mask_bytes);
        CHECK_OK(context, afsm_query(scene, light, &query));
        check_answer(&f, &a);
        afsm_query_desc bad = query;
        bad.normals.data = NULL;
        CHECK_REFUSED(context, afsm_query(scene, light, &bad), "needs the points' normals");
        bad.offset = NAN;
        CHECK_REFUSED(context, afsm_query(scene, light, &bad), "must be finite");
        afsm_context_destroy(context);
    }
    answer_free(&a);
    fixture_free(&f);
}

static void keep_warnings(void *user, afsm_log_level level, const char *text)
{
    char *kept = user;
    if (level == AFSM_LOG_WARNING)
        (void)snprintf(kept + strlen(kept), 512 - strlen(kept), "%s\n", text);
}

/* A roof of 20 x 20, 1 above a point. */
LOOP_TEST(a_large_allowance_is_warned_of_once, 5)
{
    static const char *const wanted[] = {"", "", "the points are rounded",
                                         "the vertices are rounded", "a triangle 2e+08 across"};
    const dvec3 place = dvec3_scale((dvec3){5e5, 10, 5.4e6}, _i > 0 && _i < 4);
    fixture f = fixture_make(sun_light((dvec3){0, 1, 0}, 0, 1));
    f.has_float_points = _i % 2 == 0;
    f.has_float_vertices = _i % 3 == 0;
    transform slant = transform_rotation((dvec3){1, 0, 0}, 0.5);
    add_ceiling(&f, 2, transform_compose(transform_scale_move((dvec3){10, 10, 10}, place), slant));
    if (_i == 4)
        add_ceiling(&f, 1, transform_scale_move((dvec3){1e8, 1, 1e8}, (dvec3){0, 20, 0}));
    add_point(&f, dvec3_sub(place, (dvec3){0, 1, 0}));
    char warnings[512] = "";
    afsm_context_desc desc = device_desc(device_count() - 1);
    desc.log = keep_warnings;
    desc.log_user = warnings;
    afsm_context *context = NULL;
    afsm_light *light = NULL;
    ck_assert_int_eq(afsm_context_create(&desc, &context, NULL), AFSM_OK);
    CHECK_OK(context, afsm_light_create(context, &f.light, &light));
    afsm_scene *scene = make_scene(context, &f, NULL);
    for (int i = 0; i < 2; i++) {
        answer a = ask(context, scene, light, &f);
        answer_free(&a);
    }
    ck_assert_msg(strstr(warnings, wanted[_i]) && !*warnings == !*wanted[_i], "%s", warnings);
    ck_assert_ptr_eq(strchr(warnings, '\n'), strrchr(warnings, '\n'));
    afsm_context_destroy(context);
    fixture_free(&f);
}
