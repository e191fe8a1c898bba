/* Mesh lights, directions over the whole sky, colours and weights. */
#include "fixture.h"

#include <stdlib.h>

static void add_knot_and_points(fixture *f, random_source *random, bool has_normals)
{
    add_mesh(f, shape_knot(2, 3, 0.2, 16, 3), transform_identity());
    for (int i = 0; i < 80; i++) {
        dvec3 p = random_vector(random, 1.5);
        if (has_normals)
            add_point_with_normal(f, p, random_vector(random, 1));
        else
            add_point(f, p);
    }
}

LOOP_TEST(directions_may_cover_the_whole_sky, 3)
{
    static const size_t counts[] = {5, 300, 1300};
    random_source random = {(uint64_t)_i};
    dvec3 *directions = allocate(counts[_i], sizeof *directions);
    for (size_t j = 0; j < counts[_i]; j++)
        directions[j] =
            dvec3_scale(dvec3_add(random_direction(&random),
                                  dvec3_make(_i == 2 && j % 9 ? 2 : 0, _i == 2 && j % 9 ? 9 : 0,
                                             _i == 2 && j % 9 ? 2 : 0)),
                        (double)j + 0.01);
    fixture f = fixture_make(own_samples(directions, counts[_i]));
    f.light.shape = AFSM_LIGHT_DIRECTIONS;
    add_knot_and_points(&f, &random, _i == 1);
    ck_assert_double_lt(check_and_free(&f), 0.95);
    free(directions);
}

LOOP_TEST(floats_decide_most_rays_to_a_wide_light_at_infinity, 2)
{
    random_source random = {7};
    dvec3 directions[80];
    for (size_t j = 0; j < COUNT_OF(directions); j++)
        directions[j] = dvec3_abs(random_direction(&random));
    fixture f = fixture_make(_i ? sun_light((dvec3){1, 2, 1}, 120, 30)
                                : own_samples(directions, COUNT_OF(directions)));
    f.light.shape = _i ? AFSM_LIGHT_SUN : AFSM_LIGHT_DIRECTIONS;
    add_mesh(&f, shape_knot(2, 3, 0.25, 200, 20), transform_identity());
    for (int i = 0; i < 40; i++)
        add_point(&f, random_vector(&random, 1.5));
    answer a = ask_all(&f);
    check_answer(&f, &a);
    afsm_stats together = stats_together(&f, device_count() - 1);
    CHECK_CHOICE(2 * together.exact_tests < together.rays);
    ck_assert_uint_lt(2 * a.stats.exact_tests, f.point_count * a.sample_count);
    answer_free(&a);
    fixture_free(&f);
}

/* Two triangles, one three times the other's area, and one without area between them. */
TEST(a_mesh_light_is_sampled_by_area_and_takes_its_colours)
{
    const float vertices[][3] = {{0, 3, 0}, {1, 3, 0}, {0, 3, 1}, {0, 0, 0}, {0, 0, 0},
                                 {0, 0, 0}, {0, 4, 0}, {3, 4, 0}, {0, 4, 1}};
    afsm_mesh_desc shape = afsm_mesh_desc_default();
    shape.vertices.data = vertices;
    shape.vertex_count = 9;
    shape.triangle_count = 3;
    fixture f = fixture_make(sphere_light(dvec3_make(0, -1, 0), 0, 400));
    f.light.shape = AFSM_LIGHT_MESH;
    f.light.mesh = &shape;
    f.light.colors.data = vertices;
    afsm_context *context = open_device(0);
    afsm_light *light = NULL;
    CHECK_OK(context, afsm_light_create(context, &f.light, &light));
    dvec3 sum = {0};
    for (size_t j = 0; j < 400; j++) {
        dvec3 s = dvec3_load(afsm_light_samples(light) + 3 * j);
        ck_assert(s.y == (j < 100 ? 2 : 3) && s.x >= 0 && s.z >= 0 &&
                  s.x / (j < 100 ? 1 : 3) + s.z <= 1);
        ck_assert_float_eq_tol(afsm_light_colors(light)[3 * j], (float)s.x, 1e-6F);
        sum = dvec3_add(sum, s);
    }
    ck_assert_double_eq_tol(sum.x / 400, 0.25 / 3 + 0.75, 0.01);
    afsm_context_destroy(context);
    random_source random = {1};
    add_knot_and_points(&f, &random, false);
    ck_assert_double_lt(check_and_free(&f), 0.95);
}

TEST(a_picture_lies_across_a_flat_light)
{
    const float picture[4][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {0, 0, 0}};
    afsm_light_desc desc = rect_light((dvec3){0}, dvec3_make(2, 0, 0), dvec3_make(0, 0, 1), 64);
    desc.colors.data = picture;
    desc.colors_width = desc.colors_height = 2;
    afsm_context *context = open_device(0);
    afsm_light *light = NULL;
    CHECK_OK(context, afsm_light_create(context, &desc, &light));
    for (size_t j = 0; j < 64; j++) {
        const double *s = afsm_light_samples(light) + 3 * j;
        ck_assert_mem_eq(afsm_light_colors(light) + 3 * j, picture[(s[0] >= 0) + 2 * (s[2] <= 0)],
                         sizeof *picture);
    }
    afsm_context_destroy(context);
}

LOOP_TEST(colours_and_weights_are_summed_over_the_visible_samples, 3)
{
    enum {
        COUNT = 1100,
        POINTS = 80
    };
    static dvec3 samples[COUNT];
    static dvec3 colors[COUNT];
    static double weights[COUNT];
    random_source random = {(uint64_t)_i};
    for (size_t j = 0; j < COUNT; j++) {
        samples[j] = dvec3_add(dvec3_make(0.5, 3, 0.5), random_vector(&random, 0.7));
        colors[j] = dvec3_abs(random_vector(&random, 50));
        weights[j] = random_between(&random, 0, 1e-3);
    }
    fixture f = fixture_make(own_samples(samples, _i ? COUNT : 70));
    f.light.shape = _i == 2 ? AFSM_LIGHT_DIRECTIONS : AFSM_LIGHT_SAMPLES;
    f.light.colors = (afsm_array){.data = colors, .format = AFSM_FORMAT_FLOAT64};
    f.light.weights = weights;
    add_knot_and_points(&f, &random, true);
    float first[POINTS][4];
    for (size_t device = 0; device < device_count(); device++) {
        static uint8_t masks[POINTS][(COUNT + 7) / 8];
        float sums[POINTS][4];
        float workload[POINTS][2];
        afsm_context *context = open_device(device);
        afsm_light *light = NULL;
        afsm_query_desc query = afsm_query_desc_default();
        query.point_count = POINTS;
        query.points = (afsm_array){.data = f.points, .format = AFSM_FORMAT_FLOAT64};
        query.normals = (afsm_array){.data = f.normals, .format = AFSM_FORMAT_FLOAT64};
        query.masks = (afsm_output){.data = device % 2 ? NULL : masks, .stride = sizeof *masks};
        query.colors = (afsm_output){.data = sums, .stride = sizeof *sums};
        query.fractions = (afsm_output){.data = &sums[0][3], .stride = sizeof *sums};
        query.workload.data = workload;
        CHECK_OK(context, afsm_light_create(context, &f.light, &light));
        CHECK_OK(context, afsm_query(make_scene(context, &f, NULL), light, &query));
        afsm_context_destroy(context);
        for (size_t i = 0; i < POINTS; i++) {
            double green = 0;
            double seen = 0;
            double all = 0;
            for (size_t j = 0; j < f.light.sample_count; j++) {
                green += (masks[i][j / 8] >> j % 8 & 1) * colors[j].y;
                seen += (masks[i][j / 8] >> j % 8 & 1) * weights[j];
                all += weights[j];
            }
            ck_assert(fabs(sums[i][1] - green / f.light.sample_count) < 1e-5 &&
                      fabs(sums[i][3] - seen / all) < 2e-7);
            ck_assert(_i || ((seen == 0 || workload[i][0] >= 1) &&
                             workload[i][1] <= (float)f.triangle_count));
        }
        if (device == 0)
            memcpy(first, sums, sizeof first);
        ck_assert_mem_eq(first, sums, sizeof first);
    }
    fixture_free(&f);
}
