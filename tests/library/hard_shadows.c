/* Lights that are cast a sample at a time: one sample, a few, and skies. */
#include "fixture.h"

#include <stdlib.h>

static bool is_simulated(void)
{
    return getenv("AFSM_TEST_CUDA");
}

/* Rows of points as a camera gives them: along a floor, but leaping up to a shelf here and there,
 * with holes where it sees nothing, and a strip that faces away. */
static void add_picture(fixture *f, int width, int height, bool has_normals)
{
    for (int row = 0; row < height; row++) {
        for (int column = 0; column < width; column++) {
            bool is_on_shelf = (column + row / 4) % 37 < 3;
            dvec3 p = {4.0 * column / width - 2, is_on_shelf ? 1.25 : 0, 0.03 * row - 0.4};
            dvec3 normal = {0, (column + 3 * row) % 53 < 12 ? 0 : row % 11 == 7 ? -1 : 2, 0};
            if (has_normals)
                add_point_with_normal(f, p, normal);
            else
                add_point(f, p);
        }
    }
}

static void add_floor_and_knot(fixture *f)
{
    add_triangle(f, (dvec3){-3, 0, -3}, (dvec3){3, 0, -3}, (dvec3){3, 0, 3});
    add_triangle(f, (dvec3){-3, 0, -3}, (dvec3){3, 0, 3}, (dvec3){-3, 0, 3});
    add_triangle(f, (dvec3){0.5, 0.7, -1}, (dvec3){1.9, 0.6, 0}, (dvec3){0.6, 0.8, 1});
    add_mesh(f, shape_knot(2, 3, 0.2, 60, 6),
             transform_scale_move((dvec3){0.3, 0.3, 0.3}, (dvec3){-0.7, 0.6, 0}));
}

static void shuffle_points(fixture *f, random_source *random)
{
    for (size_t i = f->point_count; i > 1; i--) {
        size_t other = random_below(random, (uint32_t)i);
        dvec3 *arrays[2] = {f->points, f->normals};
        for (int k = 0; k < 2 && arrays[k]; k++) {
            dvec3 kept = arrays[k][i - 1];
            arrays[k][i - 1] = arrays[k][other];
            arrays[k][other] = kept;
        }
    }
}

/* A lamp above the points, one in their midst, one on a point itself, a sun, and three samples. */
static afsm_light_desc hard_light(int kind)
{
    switch (kind) {
    case 0:
        return point_light((dvec3){0.2, 5, 0.3});
    case 1:
        return point_light((dvec3){-0.31, 0.04, -0.12});
    case 2:
        return point_light((dvec3){-2, 1.25, -0.4});
    case 3:
        return sun_light((dvec3){-1, 0.7, 0.2}, 0, 1);
    default:
        return sphere_light((dvec3){0.2, 3, 0.3}, 0.5, 3);
    }
}

LOOP_TEST(a_picture_is_right_in_its_own_order_and_in_none, 10)
{
    random_source random = {(uint64_t)_i};
    fixture f = fixture_make(hard_light(_i / 2));
    f.has_float_points = f.has_float_vertices = _i % 4 < 3;
    add_floor_and_knot(&f);
    add_picture(&f, is_simulated() ? 101 : 509, is_simulated() ? 3 : 9, _i % 3 != 1);
    if (_i % 2)
        shuffle_points(&f, &random);
    double share = check_and_free(&f);
    ck_assert(share > 0.01 && share < 0.99);
}

TEST(points_in_order_need_no_lists)
{
    random_source random = {1};
    fixture f = fixture_make(hard_light(0));
    add_floor_and_knot(&f);
    add_picture(&f, 200, 100, true);
    answer in_order = ask_device(&f, 0);
    shuffle_points(&f, &random);
    answer shuffled = ask_device(&f, 0);
    ck_assert_uint_eq(visible_bits(&in_order, f.point_count),
                      visible_bits(&shuffled, f.point_count));
    CHECK_CHOICE(in_order.stats.peak_host_bytes + 12 * f.point_count <=
                 shuffled.stats.peak_host_bytes);
    answer_free(&in_order);
    answer_free(&shuffled);
    fixture_free(&f);
}

/* Packed and strided outputs are written by different code. */
LOOP_TEST(one_sample_fills_every_output, 2)
{
    enum {
        WIDTH = 203,
        POINTS = 3 * WIDTH
    };
    const dvec3 lamp = {0.2, 5, 0.3};
    const dvec3 color = {0.25, 2, 8};
    fixture f = fixture_make(own_samples(&lamp, 1));
    f.light.colors = (afsm_array){.data = &color, .format = AFSM_FORMAT_FLOAT64};
    add_floor_and_knot(&f);
    add_picture(&f, WIDTH, POINTS / WIDTH, true);
    f.points[40] = (dvec3){1e12, 1, 0};
    answer wanted = ask_all(&f);
    check_answer(&f, &wanted);
    size_t step = 1 + 2 * (size_t)_i;
    for (size_t device = 0; device < device_count(); device++) {
        static uint8_t masks[3 * POINTS];
        static float fractions[3 * POINTS];
        static float colors[3 * POINTS][3];
        static float workload[POINTS][2];
        memset(masks, 0xa5, sizeof masks);
        memset(workload, 0xff, sizeof workload);
        afsm_context *context = open_device(device);
        afsm_light *light = NULL;
        afsm_query_desc query = afsm_query_desc_default();
        query.point_count = POINTS;
        query.points = (afsm_array){.data = f.points, .format = AFSM_FORMAT_FLOAT64};
        query.normals = (afsm_array){.data = f.normals, .format = AFSM_FORMAT_FLOAT64};
        query.masks = (afsm_output){.data = masks, .stride = step};
        query.fractions = (afsm_output){.data = fractions, .stride = step * sizeof *fractions};
        query.colors = (afsm_output){.data = colors, .stride = step * sizeof *colors};
        query.workload.data = workload;
        CHECK_OK(context, afsm_light_create(context, &f.light, &light));
        CHECK_OK(context, afsm_query(make_scene(context, &f, NULL), light, &query));
        afsm_context_destroy(context);
        size_t wrong = masks[step * POINTS - 1 + (step == 1)] != 0xa5;
        for (size_t i = 0; i < POINTS; i++) {
            float seen = sees(&wanted, i, 0);
            wrong += masks[step * i] != sees(&wanted, i, 0) || fractions[step * i] != seen ||
                     fabs(colors[step * i][2] - seen * color.z) > 1e-5 ||
                     !(workload[i][0] >= seen && workload[i][1] <= (float)f.triangle_count);
        }
        ck_assert_uint_eq(wrong, 0);
    }
    answer_free(&wanted);
    fixture_free(&f);
}

/* Points by the shadows of edges, from a ten-thousandth of the caster's size down to where only
 * doubles can tell. Casters are large, small or thin, and the scene is near the origin or far. */
LOOP_TEST(shadow_edges_are_exact_at_every_distance, 12)
{
    random_source random = {(uint64_t)_i + 70};
    dvec3 origin = random_vector(&random, _i % 3 ? 1 : 3000);
    dvec3 towards = dvec3_scale(random_direction(&random), _i % 4 == 3 ? 300 : 4);
    bool is_sun = _i % 4 == 0;
    fixture f =
        fixture_make(is_sun ? sun_light(towards, 0, 1) : point_light(dvec3_add(origin, towards)));
    dvec3 lamp = dvec3_add(origin, towards);
    for (int i = 0; i < 40; i++) {
        double size = pow(10, -random_between(&random, 0.5, 3.5));
        dvec3 a = dvec3_add(origin, random_vector(&random, 1));
        dvec3 b = dvec3_add(a, random_vector(&random, size));
        add_triangle(&f, a, b, dvec3_add(a, random_vector(&random, i % 5 ? size : size / 100)));
        for (int k = 0; k < (is_simulated() ? 4 : 24); k++) {
            dvec3 on_edge =
                dvec3_add_scaled(a, dvec3_sub(b, a), k ? random_between(&random, 0, 1) : 0);
            dvec3 away =
                dvec3_normalize(is_sun ? dvec3_scale(towards, -1) : dvec3_sub(on_edge, lamp));
            dvec3 p = dvec3_add_scaled(on_edge, away, pow(10, -random_between(&random, 0, 4)));
            add_point(&f,
                      dvec3_add(p, random_vector(&random,
                                                 size * pow(10, -random_between(&random, 4, 6)))));
        }
    }
    double share = check_and_free(&f);
    ck_assert(share > 0.2 && share < 0.8);
}

static dvec3 *make_sky(size_t count, double lowest)
{
    dvec3 *directions = calloc(count, sizeof *directions);
    ck_assert_ptr_nonnull(directions);
    for (size_t j = 0; j < count; j++) {
        double up = lowest + (1 - lowest) * ((double)j + 0.5) / (double)count;
        double across = sqrt(1 - up * up);
        directions[j] =
            (dvec3){across * cos(2.39996 * (double)j), up, across * sin(2.39996 * (double)j)};
    }
    return directions;
}

/* A whole sky, one of two passes, and as many directions in a narrow cone. */
LOOP_TEST(samples_far_apart_are_cast_one_at_a_time, 3)
{
    random_source random = {3};
    size_t count = _i == 1 ? 1025 : 145;
    dvec3 *directions = make_sky(count, _i == 2 ? 0.999 : 0);
    fixture f = fixture_make(own_samples(directions, count));
    f.light.shape = AFSM_LIGHT_DIRECTIONS;
    f.has_float_vertices = true;
    f.tolerance = 1e-7;
    add_floor_and_knot(&f);
    for (int i = 0; i < (is_simulated() ? 20 : 150); i++)
        add_point_on_mesh(&f, &random, true);
    answer on_cpu = ask_device(&f, 0);
    bool has_regions = on_cpu.stats.stage_ms[AFSM_STAGE_REGIONS] > 0;
    CHECK_CHOICE(has_regions == (_i == 2));
    answer_free(&on_cpu);
    double share = check_and_free(&f);
    ck_assert(share > 0.1 && share < 0.6);
    free(directions);
}

/* Every point has more doubts than the list of them holds. */
TEST(a_stack_of_copies_hides_nothing_that_lies_on_it)
{
    random_source random = {5};
    fixture f = fixture_make(hard_light(0));
    f.has_float_points = f.has_float_vertices = true;
    for (int i = 0; i < 1200; i++)
        add_triangle(&f, (dvec3){-1, 0.1, -1}, (dvec3){1, 0.3, -0.9}, (dvec3){0.1, -0.2, 1});
    for (int i = 0; i < (is_simulated() ? 5 : 100); i++)
        add_point_on_mesh(&f, &random, false);
    expect_fraction_and_free(&f, 1);
}
