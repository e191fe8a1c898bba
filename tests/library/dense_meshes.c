/* Dense meshes under points as close together as a picture's: silhouettes, sheets and projections.
 */
#include "fixture.h"
#include "formats/tables.h"

#include <stdlib.h>

/* A bumpy square of 2 x 2 at y = 0, whose triangles share their vertices. */
static mesh bumpy_sheet(uint32_t side, double bumps, random_source *random)
{
    mesh m = {0};
    for (uint32_t row = 0; row <= side; row++)
        for (uint32_t column = 0; column <= side; column++)
            mesh_add_vertex(&m, dvec3_make(2.0 * column / side - 1,
                                           random_between(random, 0, bumps), 2.0 * row / side - 1));
    for (uint32_t i = 0; i < side * side; i++) {
        uint32_t corner = i + i / side;
        mesh_add_triangle(&m, corner, corner + side + 1, corner + 1);
        mesh_add_triangle(&m, corner + 1, corner + side + 1, corner + side + 2);
    }
    return m;
}

static void add_grid_of_points(fixture *f, dvec3 first, double step, int columns, int rows)
{
    for (int row = 0; row < rows; row++)
        for (int column = 0; column < columns; column++)
            add_point(f, dvec3_add(first, dvec3_make(step * column, 0, step * row)));
}

/* Returns the last device's counts. */
static void check_partly_lit(fixture *f)
{
    answer a = ask_all(f);
    check_answer(f, &a);
    size_t visible = visible_bits(&a, f->point_count);
    ck_assert(visible > 0 && visible < f->point_count * a.sample_count);
    answer_free(&a);
    fixture_free(f);
}

/* The points run from the umbra out into the light. The ball is closed, has holes and flipped
 * triangles, is doubled, or is far from the origin. */
LOOP_TEST(a_dense_ball_is_counted_from_its_silhouette, 4)
{
    random_source random = {(uint64_t)_i + 1};
    dvec3 origin = dvec3_scale((dvec3){4e6, 0, -3e6}, _i == 3);
    dvec3 high = dvec3_add(origin, (dvec3){0.1, 9, 0.2});
    fixture f =
        fixture_make(_i == 1   ? sun_light((dvec3){0, 1, 0.05}, 8, 200)
                     : _i == 2 ? rect_light(high, (dvec3){0.5, 0, 0.2}, (dvec3){0, 0.2, 0.4}, 200)
                               : sphere_light(high, 0.6, 64));
    for (int copy = 0; copy < (_i == 2 ? 2 : 1); copy++) {
        mesh ball = shape_sphere(_i == 2 ? 80 : _i == 1 ? 110 : 150);
        uint32_t *numbers = mesh_weld(&ball);
        for (size_t i = 0; i < ball.triangle_count; i++) {
            uint32_t *corner = ball.triangles[i];
            uint32_t lot = _i == 1 ? random_below(&random, 200) : 2;
            const uint32_t welded[3] = {numbers[corner[0]], numbers[corner[1]], numbers[corner[2]]};
            corner[0] = welded[lot == 0];
            corner[1] = welded[lot > 1];
            corner[2] = welded[2];
        }
        free(numbers);
        add_mesh(&f, ball,
                 transform_scale_move((dvec3){0.5, 0.5, 0.5}, dvec3_add(origin, (dvec3){0, 1, 0})));
    }
    /* Silhouettes pay for denser points than the brute force can take. */
    add_grid_of_points(&f, dvec3_add(origin, (dvec3){0, 0, -0.2}), 0.025, 28, 18);
    answer on_cpu = ask_device(&f, 0);
    CHECK_CHOICE(on_cpu.stats.outlined_points > 0 && on_cpu.stats.edges > 0);
    answer_free(&on_cpu);
    f.point_count = 0;
    add_grid_of_points(&f, dvec3_add(origin, (dvec3){0, 0, -0.2}), 0.05, 14, 9);
    check_partly_lit(&f);
}

TEST(an_umbra_under_a_rough_sheet_takes_no_edges)
{
    random_source random = {10};
    fixture f = fixture_make(sphere_light((dvec3){8, 8, 0}, 0.7, 256));
    add_mesh(&f, bumpy_sheet(80, 0.04, &random), transform_move((dvec3){1, 1, 0}));
    add_grid_of_points(&f, (dvec3){-0.4, 0, -0.4}, 0.11, 8, 8);
    answer a = ask_all(&f);
    ck_assert_uint_eq(visible_bits(&a, f.point_count), 0);
    answer on_cpu = ask_device(&f, 0);
    CHECK_CHOICE(on_cpu.stats.outlined_points > 0 && on_cpu.stats.edges == 0);
    answer_free(&on_cpu);
    answer_free(&a);
    fixture_free(&f);
}

/* Each point lies in the planes of its own triangles, and the light grazes the bumps. */
LOOP_TEST(a_rough_sheet_shadows_itself, 2)
{
    random_source random = {(uint64_t)_i + 20};
    fixture f = fixture_make(sphere_light((dvec3){9, 1, 1}, 1.2, 40));
    f.has_float_vertices = _i;
    add_mesh(&f, bumpy_sheet(72, 0.005, &random), transform_identity());
    for (uint32_t i = 0; i < 144; i++) {
        const uint32_t *corner = f.triangles[2 * 72 * (30 + i / 12) + i % 12];
        dvec3 inside =
            dvec3_add_scaled(f.vertices[corner[0]],
                             dvec3_sub(f.vertices[corner[1]], f.vertices[corner[0]]), i % 3 * 0.25);
        add_point(&f,
                  dvec3_add_scaled(inside, dvec3_sub(f.vertices[corner[2]], f.vertices[corner[0]]),
                                   i % 2 * 0.25));
    }
    f.tolerance = _i ? 1e-7 : 1e-14;
    check_partly_lit(&f);
}

/* All is in binary fractions, so many rays pass exactly through the border's edges and vertices. */
TEST(rays_through_a_silhouette_are_blocked)
{
    random_source random = {30};
    dvec3 samples[81];
    for (int i = 0; i < 81; i++) {
        int row = i / 9;
        samples[i] = dvec3_make(0.25 * (i % 9) - 1, 8, 0.25 * row - 1);
    }
    fixture f = fixture_make(own_samples(samples, COUNT_OF(samples)));
    add_mesh(&f, bumpy_sheet(64, 0, &random),
             transform_scale_move((dvec3){0.25, 1, 0.25}, (dvec3){0.25, 1, 0}));
    add_grid_of_points(&f, (dvec3){-0.25, 0, -0.125}, 0x1p-5, 16, 8);
    answer a = ask_all(&f);
    for (size_t i = 0; i < f.point_count; i++) {
        for (size_t j = 0; j < COUNT_OF(samples); j++) {
            dvec3 hit = dvec3_scale(dvec3_add_scaled(samples[j], f.points[i], 7), 0.125);
            if (sees(&a, i, j) != (hit.x < 0 || hit.x > 0.5 || fabs(hit.z) > 0.25))
                ck_abort_msg("point %zu is wrong about sample %zu", i, j);
        }
    }
    answer_free(&a);
    fixture_free(&f);
}

/* Specks and wires fill the light, or hang just below it. */
LOOP_TEST(detail_near_the_light_is_cast_from_each_sample, 3)
{
    random_source random = {(uint64_t)_i + 40};
    dvec3 centre = {_i == 2 ? 5 : 0.3, 4, -0.2};
    fixture f = fixture_make(_i == 1 ? rect_light(dvec3_add(centre, (dvec3){0, 0.7, 0}),
                                                  (dvec3){0.8, 0, 0}, (dvec3){0, 0, 0.8}, 48)
                                     : sphere_light(centre, 0.5, 48));
    f.has_float_vertices = f.has_float_points = _i != 0;
    add_mesh(&f, shape_knot(3, 7, 0.03, 500, 5),
             transform_scale_move((dvec3){0.35, 0.5, 0.35}, centre));
    for (int i = 0; i < 1000; i++) {
        dvec3 a = dvec3_add(centre, random_vector(&random, 0.6));
        dvec3 b = dvec3_add(a, random_vector(&random, 0.02));
        add_triangle(&f, a, b, dvec3_add(a, random_vector(&random, 0.02)));
    }
    add_grid_of_points(&f, (dvec3){0}, 0.015, 18, 16);
    CHECK_CHOICE(stats_together(&f, device_count() - 1).rays > 0);
    check_partly_lit(&f);
}

/* Knots and sheets at any angle and scale, with points on a sheet or a patch beside it. */
LOOP_TEST(random_dense_scenes, 6)
{
    random_source random = {(uint64_t)_i + 50};
    double scale = pow(10, random_between(&random, -3, 3));
    dvec3 origin = random_vector(&random, scale * (_i % 5 ? 2 : 50));
    transform placed = transform_compose(transform_scale_move((dvec3){scale, scale, scale}, origin),
                                         transform_rotation(random_direction(&random), _i % 7));
    dvec3 centre =
        dvec3_add(random_vector(&random, 2), (dvec3){0, random_between(&random, 2.5, 9), 0});
    double size = random_between(&random, 0.1, 1.2);
    dvec3 at = dvec3_transform(placed.m, centre);
    dvec3 u = random_vector(&random, scale * size);
    fixture f = fixture_make(_i % 3 == 0 ? sphere_light(at, scale * size, 40)
                             : _i % 3 == 1
                                 ? rect_light(at, u, random_vector(&random, scale * size), 70)
                                 : sun_light(transform_direction(&placed, centre), 25 * size, 33));
    f.has_float_vertices = _i % 2;
    add_mesh(&f, bumpy_sheet(40, 0.05 * (_i % 4), &random), placed);
    for (uint32_t i = 0; i < 64; i++) {
        const uint32_t *corner = f.triangles[2 * 40 * (16 + i / 8) + 36 + i % 8];
        dvec3 sum = dvec3_add(dvec3_add(f.vertices[corner[0]], f.vertices[corner[1]]),
                              f.vertices[corner[2]]);
        add_point(&f, dvec3_scale(sum, 1.0 / 3));
    }
    for (int i = 0; i < 2; i++) {
        dvec3 middle = dvec3_add(dvec3_scale(centre, random_between(&random, 0.05, i ? 1 : 0.3)),
                                 random_vector(&random, 0.2));
        add_mesh(
            &f, shape_knot(2, 3, 0.2, 160, 12),
            transform_compose(
                placed, transform_compose(transform_scale_move((dvec3){0.25, 0.25, 0.25}, middle),
                                          transform_rotation(random_direction(&random), 2))));
    }
    for (int i = 0; i < 64; i++) {
        int row = i / 8;
        add_point(&f, dvec3_transform(placed.m,
                                      dvec3_make(0.05 * (i % 8), _i % 6 ? 0.2 : -0.3, 0.05 * row)));
    }
    f.tolerance = 1e-12 * scale;
    ck_assert_double_lt(check_and_free(&f), 1);
}

/* Specks near the points have edges that are shorter than the error of their floats. */
LOOP_TEST(specks_under_a_roof_let_no_light_through, 2)
{
    random_source random = {(uint64_t)_i};
    fixture f =
        fixture_make(rect_light((dvec3){0, 8, 0}, (dvec3){0.007, 0.004, -0.004}, (dvec3){0}, 256));
    add_mesh(&f, bumpy_sheet(64, 0, &random),
             transform_scale_move((dvec3){0.03, 1, 0.03}, (dvec3){0, 0.25, 0}));
    add_grid_of_points(&f, (dvec3){-0.02, 0, -0.02}, 0.005, 8, 8);
    for (size_t i = 0; i < 12 * f.point_count; i++) {
        dvec3 p = f.points[i / 12];
        dvec3 sample = dvec3_add_scaled((dvec3){0, 8, 0}, dvec3_load(f.light.axes[0]),
                                        random_between(&random, -1, 1));
        dvec3 a = dvec3_add_scaled(p, dvec3_sub(sample, p), random_between(&random, 0.005, 0.03));
        double size = _i ? 1e-7 : 3e-9;
        dvec3 b = dvec3_add(a, random_vector(&random, size));
        add_triangle(&f, a, b, dvec3_add(a, random_vector(&random, size)));
    }
    expect_fraction_and_free(&f, 0);
}

/* One of these specks once made a wedge that opened the roof for two samples. */
TEST(recorded_specks_let_no_light_through)
{
    number_table specks;
    problem why = {0};
    static char contents[1 << 16];
    FILE *file = fopen(TEST_FOLDER "/specks.npy", "rb");
    ck_assert_ptr_nonnull(file);
    size_t size = fread(contents, 1, sizeof contents, file);
    ck_assert(fclose(file) == 0 && size < sizeof contents);
    ck_assert_msg(npy_parse((bytes){contents, size}, 3, &specks, &why), "%s", why.text);
    fixture f = fixture_make(rect_light((dvec3){0, 0, 8},
                                        (dvec3){0.006928203230275509, -0.003999999999999999, 0.004},
                                        (dvec3){0}, 256));
    for (size_t i = 0; i < specks.rows; i += 3)
        add_triangle(&f, table_vector(&specks, i), table_vector(&specks, i + 1),
                     table_vector(&specks, i + 2));
    free(specks.data);
    add_mesh(&f, bumpy_sheet(128, 0, &(random_source){0}),
             transform_from_columns((dvec3){0.125, 0, 0}, (dvec3){0, 0, 1}, (dvec3){0, 0.25, 0},
                                    (dvec3){0.125, 0, 0.25}));
    for (int x = -20; x <= 20; x++)
        for (int y = -20; y <= 20; y++)
            add_point(&f, (dvec3){x * 0.005, y * 0.005, 0});
    answer a = ask_all(&f);
    for (size_t i = 21 * (size_t)41; i < f.point_count; i++)
        ck_assert_float_eq(a.fractions[i], 0);
    answer_free(&a);
    fixture_free(&f);
}
