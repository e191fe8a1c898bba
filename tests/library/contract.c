/* The corners of the contract, each with an answer that is known without computing it. */
#include "fixture.h"

#include <stdlib.h>

static const dvec3 up = {0, 1, 0};

/* Unit squares at y = 1, cut along either diagonal and wound either way. */
static void add_grid(fixture *f, int half, transform placed)
{
    for (int x = -half; x < half; x++) {
        for (int z = -half; z < half; z++) {
            dvec3 c[4];
            for (int i = 0; i < 4; i++)
                c[(i + x + z + 4 * half) % 4] =
                    dvec3_transform(placed.m, dvec3_make(x + (i == 1 || i == 2), 1, z + (i >= 2)));
            add_triangle(f, c[0], c[1], c[2]);
            add_triangle(f, c[x % 2 ? 0 : 2], c[x % 2 ? 2 : 0], c[3]);
        }
    }
}

/* Every segment runs through a vertex, or the middle of an edge. Turned, they do so only to within
 * rounding, which is where a test that is not watertight leaks. */
LOOP_TEST(no_light_passes_shared_edges_or_vertices, 6)
{
    random_source random = {(uint64_t)_i};
    transform placed =
        _i < 2 ? transform_identity() : transform_rotation(random_direction(&random), _i);
    dvec3 samples[25] = {{0}};
    fixture f = fixture_make(own_samples(samples, _i % 2 ? 1 : COUNT_OF(samples)));
    f.has_float_vertices = f.has_float_points = _i >= 4;
    add_grid(&f, 4, placed);
    for (int x = -6; x <= 6; x++) {
        for (int z = -6; z <= 6; z++) {
            add_point(&f, dvec3_transform(placed.m, dvec3_make(x * 0.5, 0, z * 0.5)));
            if (abs(x) <= 2 && abs(z) <= 2)
                samples[5 * (x + 2) + z + 2] = dvec3_transform(placed.m, dvec3_make(x, 2, z));
        }
    }
    expect_fraction_and_free(&f, 0);
}

TEST(an_open_edge_and_corner_block_and_the_next_double_does_not)
{
    const dvec3 samples[] = {{1, 2, 0}, {1 + 0x1p-51, 2, 0}, {2, 2, 2}, {2, 2, 2 + 0x1p-51}};
    fixture f = fixture_make(own_samples(samples, COUNT_OF(samples)));
    add_triangle(&f, dvec3_make(0, 1, -1), dvec3_make(1, 1, 1), dvec3_make(-1, 1, 1));
    add_point(&f, (dvec3){0});
    answer a = ask_all(&f);
    ck_assert_uint_eq(a.masks[0], 0xa);
    answer_free(&a);
    fixture_free(&f);
}

TEST(duplicates_and_triangles_without_area_change_nothing)
{
    fixture f = fixture_make(point_light(dvec3_make(0, 2, 0)));
    add_triangle(&f, up, up, up);
    add_triangle(&f, dvec3_make(-1, 1, 0), up, dvec3_make(1, 1, 0));
    add_triangle(&f, dvec3_make(0, 1, -1), dvec3_make(0, 1, 1), dvec3_make(0, 1, 1));
    for (int i = 0; i < 2; i++)
        add_triangle(&f, dvec3_make(1, 1, -1), dvec3_make(1, 1, 1), dvec3_make(3, 1, 0));
    add_point(&f, (dvec3){0});
    add_point(&f, dvec3_make(3, 0, 0));
    answer a = ask_all(&f);
    ck_assert(sees(&a, 0, 0) && !sees(&a, 1, 0));
    answer_free(&a);
    fixture_free(&f);
}

/* A tilted plane alone shadows none of its own points, from either side and at any scale. */
LOOP_TEST(points_on_the_mesh_get_no_acne, 24)
{
    random_source random = {(uint64_t)_i};
    double scale = pow(1e4, _i % 3 - 1);
    dvec3 move = dvec3_scale(random_vector(&random, _i % 2 ? 300 : 1), scale);
    transform placed =
        transform_compose(transform_scale_move(dvec3_make(scale, scale, scale), move),
                          transform_rotation(random_direction(&random), 1));
    fixture f = fixture_make(sphere_light(
        dvec3_transform(placed.m, dvec3_make(2, _i % 4 < 2 ? 4 : -3, 1)), scale, _i % 5 ? 32 : 1));
    f.has_float_vertices = _i / 6 % 2;
    f.has_float_points = _i / 12;
    add_grid(&f, 3, placed);
    for (int i = 0; i < 400; i++)
        add_point_on_mesh(&f, &random, false);
    for (size_t i = 0; i < f.vertex_count; i += 3)
        add_point(&f, f.vertices[i]);
    expect_fraction_and_free(&f, 1);
}

LOOP_TEST(points_on_a_mesh_are_shadowed_by_the_rest_of_it, 4)
{
    random_source random = {(uint64_t)_i};
    fixture f = fixture_make(sphere_light(dvec3_make(1, 3, 2), 0.7, 64));
    f.has_float_vertices = f.has_float_points = _i % 2;
    f.tolerance = f.has_float_points ? 3e-7 : 1e-13;
    add_mesh(&f, shape_knot(2, 3, 0.25, 40, 6), transform_identity());
    for (int i = 0; i < 300; i++)
        add_point_on_mesh(&f, &random, _i >= 2);
    double share = check_and_free(&f);
    ck_assert(share > 0.1 && share < 0.6);
}

/* There is no bias for a close blocker to hide in. */
LOOP_TEST(a_blocker_a_hair_away_still_blocks, 6)
{
    double scale = pow(1e4, _i % 3 - 1);
    fixture f = fixture_make(sphere_light(dvec3_make(0, 5 * scale, 0), scale, 16));
    f.has_float_vertices = f.has_float_points = _i >= 3;
    add_grid(&f, 1, transform_scale_move(dvec3_make(scale, scale, scale), (dvec3){0}));
    add_point(&f,
              dvec3_scale(dvec3_make(0.3, 1 - (f.has_float_points ? 2e-6 : 1e-14), 0.2), scale));
    expect_fraction_and_free(&f, 0);
}

static answer scaled_answer(double scale)
{
    random_source random = {7};
    fixture f =
        fixture_make(sphere_light(dvec3_scale(dvec3_make(1, 3, 0), scale), 0.6 * scale, 128));
    f.tolerance *= scale;
    add_mesh(&f, shape_knot(2, 3, 0.2, 24, 4),
             transform_scale_move(dvec3_make(scale, scale, scale), (dvec3){0}));
    for (int i = 0; i < 200; i++)
        add_point(&f, dvec3_scale(random_vector(&random, 1.5), scale));
    answer a = ask_all(&f);
    check_answer(&f, &a);
    fixture_free(&f);
    return a;
}

LOOP_TEST(units_change_no_bit, 4)
{
    static const double scales[] = {1e-4, 1e4, 1e-25, 1e25};
    answer plain = scaled_answer(1);
    answer scaled = scaled_answer(scales[_i]);
    ck_assert_mem_eq(plain.masks, scaled.masks, 200 * plain.mask_bytes);
    answer_free(&plain);
    answer_free(&scaled);
}

/* A roof 10 m up, with a sun at 45 degrees, or a lamp 10 m above the roof. */
LOOP_TEST(map_coordinates_keep_a_millimetre, 4)
{
    const dvec3 site = {500000.37, 120, 5403112.21};
    fixture f = fixture_make(_i % 2 ? sun_light(dvec3_make(-1, 1, 0), 0, 1)
                                    : point_light(dvec3_add(site, dvec3_make(-5, 20, 0))));
    f.has_float_vertices = _i >= 2;
    transform roof = transform_scale_move(dvec3_make(5, 1, 5), dvec3_make(0, 10, 0));
    transform to_site = transform_move(site);
    add_mesh(&f, shape_square(), f.has_float_vertices ? roof : transform_compose(to_site, roof));
    for (int i = 0; i < 40; i++)
        add_point(&f, dvec3_add(site, dvec3_make(15 + (i % 2 ? 0.001 : -0.001), 0, 0.1 * i)));
    afsm_context *context = make_context();
    afsm_mesh *made = NULL;
    afsm_light *light = NULL;
    afsm_scene *scene = make_scene(context, &f, &made);
    CHECK_OK(context, afsm_instance_create(made, f.has_float_vertices ? to_site.m : NULL, NULL));
    CHECK_OK(context, afsm_light_create(context, &f.light, &light));
    answer a = ask(context, scene, light, &f);
    for (size_t i = 0; i < f.point_count; i++)
        ck_assert_int_eq(sees(&a, i, 0), i % 2);
    answer_free(&a);
    fixture_free(&f);
    afsm_context_destroy(context);
}

LOOP_TEST(a_distant_sun_casts_the_penumbra_of_its_disk, 2)
{
    /* An edge 100 m up hides a circular segment of the disk; a ball at 1 AU, a cap of it. */
    double radius = tan(0.265 * RADIANS_PER_DEGREE);
    fixture f = fixture_make(_i ? sphere_light(dvec3_make(0, 1.5e11, 0), 1.5e11 * radius, 1024)
                                : sun_light(up, 0.53, 1024));
    add_mesh(&f, shape_square(),
             transform_scale_move(dvec3_make(50, 1, 50), dvec3_make(-50, 100, 0)));
    for (int i = -12; i <= 12; i++)
        add_point(&f, dvec3_make(10 * radius * i + 1e-7, 0, 3));
    answer a = ask_all(&f);
    check_answer(&f, &a);
    for (int i = -12; i <= 12; i++) {
        double t = max_d(-1, min_d(i / 10.0, 1));
        ck_assert_double_eq_tol(
            a.fractions[i + 12],
            _i ? (2 + 3 * t - t * t * t) / 4 : 0.5 + (asin(t) + t * sqrt(1 - t * t)) / M_PI, 0.012);
    }
    ck_assert_uint_lt(a.stats.exact_tests, 1000);
    answer_free(&a);
    fixture_free(&f);
}

TEST(a_light_that_crosses_a_wall_shows_each_side_its_own_part)
{
    random_source random = {1};
    fixture f = fixture_make(sphere_light(dvec3_make(0.1, 1.2, 0.3), 0.5, 256));
    add_grid(&f, 4, transform_identity());
    for (int i = 0; i < 200; i++)
        add_point(&f, dvec3_add(up, random_vector(&random, i % 2 ? 3 : 0.6)));
    answer a = ask_all(&f);
    for (size_t i = 0; i < f.point_count; i++)
        for (size_t j = 0; j < a.sample_count; j++)
            if (sees(&a, i, j) != ((f.points[i].y > 1) == (a.samples[j].y > 1)))
                ck_abort_msg("point %zu and sample %zu", i, j);
    answer_free(&a);
    fixture_free(&f);
}

LOOP_TEST(a_light_flush_with_the_ceiling_is_seen_from_both_sides, 2)
{
    random_source random = {1};
    fixture f =
        fixture_make(rect_light(up, dvec3_make(1.5, 0, 0), dvec3_make(0, 0, 1), _i ? 1 : 100));
    add_grid(&f, 2, transform_identity());
    for (int i = 0; i < 100; i++)
        add_point(&f, random_vector(&random, 3));
    expect_fraction_and_free(&f, 1);
}

TEST(a_light_with_points_all_around_it_and_within_it)
{
    random_source random = {1};
    fixture f = fixture_make(sphere_light((dvec3){0}, 0.3, 64));
    for (int i = 0; i < 24; i++)
        add_mesh(&f, shape_box(),
                 transform_scale_move(dvec3_make(0.1, 0.15, 0.1),
                                      dvec3_scale(random_direction(&random), 0.25 + 0.05 * i)));
    for (int i = 0; i < 400; i++)
        add_point(&f, dvec3_scale(random_direction(&random), i % 4 ? 2 : 0.001 * i));
    for (int i = 0; i < 27; i++)
        add_point(
            &f, dvec3_make(i % 3 - 1, floor(i / 3.0 - 3 * floor(i / 9.0)) - 1, floor(i / 9.0) - 1));
    ck_assert_double_lt(check_and_free(&f), 0.95);
}

TEST(samples_on_or_below_the_horizon_are_blocked)
{
    const dvec3 samples[] = {{1, 0, 0}, {1, 1e-200, 0}, {1, -1e-200, 0}, {0, 1, 0}, {0, 0, 0}};
    fixture f = fixture_make(own_samples(samples, COUNT_OF(samples)));
    const double lengths[] = {1, 1e-60, 1e25, -1, 0};
    for (size_t i = 0; i < COUNT_OF(lengths); i++)
        add_point_with_normal(&f, (dvec3){0}, dvec3_scale(up, lengths[i]));
    answer a = ask_all(&f);
    ck_assert_mem_eq(a.masks, "\x0a\x0a\x0a\x04\x00", 5);
    answer_free(&a);
    fixture_free(&f);
}

TEST(without_triangles_everything_is_visible)
{
    fixture f = fixture_make(sphere_light(up, 1, 77));
    add_point(&f, up);
    add_point(&f, dvec3_make(1e20, 0, 0));
    expect_fraction_and_free(&f, 1);
}

TEST(without_points_nothing_happens)
{
    fixture f = fixture_make(sphere_light(up, 1, 77));
    add_grid(&f, 1, transform_identity());
    answer a = ask_all(&f);
    ck_assert_uint_eq(a.stats.points, 0);
    answer_free(&a);
    fixture_free(&f);
}

LOOP_TEST(a_closed_a_mirrored_and_an_open_sphere_cast_their_shadows, 3)
{
    random_source random = {1};
    fixture f = fixture_make(sphere_light(dvec3_make(0, 6, 0), 0.5, 32));
    add_mesh(&f, shape_sphere(12),
             transform_scale_move(dvec3_make(1, _i == 1 ? -1 : 1, 1), dvec3_make(0, 2, 0)));
    if (_i == 2)
        f.triangle_count -= 30;
    for (int i = 0; i < 300; i++)
        add_point(&f,
                  dvec3_make(random_between(&random, -2, 2), 0, random_between(&random, -2, 2)));
    double share = check_and_free(&f);
    ck_assert(share > 0.3 && share < 0.8);
}

/* The point is a rounding below the plane of the box's top, so the top does not block it. The
 * segment goes in through a side and out through the top: that side alone blocks it. */
LOOP_TEST(a_grazing_segment_is_blocked_by_the_face_that_it_enters, 2)
{
    fixture f = fixture_make(point_light(dvec3_make(4, 1 + 1e-7, 0.3)));
    f.has_float_vertices = true;
    add_mesh(&f, shape_box(), transform_scale_move(dvec3_make(1, 1, _i ? -1 : 1), (dvec3){0}));
    add_point(&f, dvec3_make(-4, 1 - 1e-7, 0.2));
    expect_fraction_and_free(&f, 0);
}
