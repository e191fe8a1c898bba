/* Irradiance, columns of weights and the mean direction. */
#include "sum_checks.h"

#include <stdlib.h>

#define MOST_SAMPLES 1100

/* Every shape, with one sample, with a part of a word, and with two passes. */
LOOP_TEST(every_sum_is_the_brute_forces, 24)
{
    random_source random = {(uint64_t)_i};
    afsm_light_shape shape = _i < 22 ? (afsm_light_shape)(_i % 11) : AFSM_LIGHT_DIRECTIONS;
    uint32_t count = shape == AFSM_LIGHT_POINT ? 1
                     : _i == 15 || _i >= 22    ? MOST_SAMPLES
                     : _i < 11                 ? 45
                                               : 7;
    static dvec3 samples[MOST_SAMPLES];
    static dvec3 colors[MOST_SAMPLES];
    static double weights[MOST_SAMPLES];
    static double columns[MOST_SAMPLES * MOST_TEST_COLUMNS];
    for (size_t j = 0; j < MOST_SAMPLES; j++) {
        samples[j] = dvec3_add(random_vector(&random, 1), dvec3_make(0, _i == 23 ? 5 : 0.5, 0));
        colors[j] = dvec3_abs(random_vector(&random, 1));
        weights[j] = random_between(&random, 0, 30);
    }
    for (size_t i = 0; i < COUNT_OF(columns); i++)
        columns[i] = random_between(&random, -1, 1);
    const afsm_mesh_desc triangle = {
        sizeof triangle, {samples, .format = AFSM_FORMAT_FLOAT64}, 3, .triangle_count = 1};
    afsm_light_desc light = {sizeof light,
                             shape,
                             count,
                             {0.2, 3.5, -0.3},
                             0.6,
                             {{0.7, 0.1, 0}, {0, 0.2, 0.5}, {0.1, 0.4, 0}},
                             {1, 3, 0},
                             20,
                             {samples, .format = AFSM_FORMAT_FLOAT64},
                             .mesh = &triangle,
                             .columns = columns,
                             .is_two_sided = (uint32_t)_i / 11,
                             .column_count = (const uint32_t[]){1, 3, 9, 12, 17}[_i % 5]};
    light.weights = _i % 2 ? weights : NULL;
    light.colors = (afsm_array){_i % 4 < 2 ? colors : NULL, .format = AFSM_FORMAT_FLOAT64};
    light.colors_width = light.colors_height = 3;
    light.range = _i == 12 ? 4 : 0;
    sum_case c = {fixture_make(light), .factor = (afsm_sum_factor)(_i % 3)};
    add_mesh(&c.f, shape_knot(2, 3, 0.2, 16, 4), transform_identity());
    dvec3 shading_normals[100];
    for (size_t i = 0; i < (count == MOST_SAMPLES ? 24 : COUNT_OF(shading_normals)); i++) {
        /* One point is too far off for the others' floats. */
        add_point_with_normal(&c.f, i == 5 ? dvec3_make(1e9, -1e9, 0) : random_vector(&random, 1.8),
                              dvec3_add(random_vector(&random, 2), dvec3_make(0, 1, 0)));
        shading_normals[i] = dvec3_add(c.f.normals[i], random_vector(&random, 0.5));
    }
    c.shading_normals = _i % 2 ? NULL : shading_normals;
    double lit = check_sums_and_free(&c);
    ck_assert(lit > 0.1 && lit < 0.9);
}

static float irradiance_at_origin(afsm_light_desc light, size_t device)
{
    sum_case c = {.f = fixture_make(light)};
    add_point_with_normal(&c.f, (dvec3){0}, dvec3_make(0, 7, 0));
    afsm_context *context = open_device(device);
    point_sums *sums = ask_for_sums(&c, context);
    float irradiance = sums->irradiance;
    free(sums);
    afsm_context_destroy(context);
    fixture_free(&c.f);
    return irradiance;
}

/* Each light is 2 above the point, at any scale. */
LOOP_TEST(each_shape_has_the_headers_unit, 3)
{
    double s = (const double[]){1, 1e-15, 1e15}[_i];
    /* A square of half-side a at a height h gives 4 x atan(x), where x = a / sqrt(a^2 + h^2). */
    const double x = sqrt(0.5);
    const struct {
        afsm_light_shape shape;
        uint32_t samples;
        double irradiance;
    } cases[] = {{AFSM_LIGHT_POINT, 1, 0.25 / s / s},
                 {AFSM_LIGHT_SPHERE, 1024, 0.25 / s / s},
                 {AFSM_LIGHT_GLOBE, 1024, M_PI / 4},
                 {AFSM_LIGHT_GLOBE, 1, M_PI / 4},
                 {AFSM_LIGHT_DISK, 1024, M_PI / 2},
                 {AFSM_LIGHT_RECT, 1024, 4 * x * atan(x)},
                 {AFSM_LIGHT_SUN, 64, 1}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        afsm_light_desc light = {sizeof light,
                                 cases[i].shape,
                                 cases[i].samples,
                                 {0, 2 * s, 0},
                                 s,
                                 {{2 * s, 0, 0}, {0, 0, 2 * s}},
                                 .direction = {0, 1, 0}};
        /* Samples that fill a ball give the irradiance of its centre, as a mass gives its pull. */
        ck_assert_double_eq_tol(
            irradiance_at_origin(light, device_count() - 1) / cases[i].irradiance, 1, 0.004);
        light.axes[0][0] *= -1;
        if (cases[i].shape == AFSM_LIGHT_RECT)
            ck_assert_float_eq(irradiance_at_origin(light, 0), 0);
    }
}

/* The samples' noise grows with the length of the outline before the light, which a knot has much
 * of. */
LOOP_TEST(flat_lights_agree_with_the_exact_method_in_penumbrae, 4)
{
    random_source random = {4};
    sum_case c = {.f = fixture_make(rect_light((dvec3){0, 2.5, 0}, (dvec3){1.5, 0, 0},
                                               (dvec3){0, 0.3, 1}, 1024))};
    c.f.light.shape = _i % 2 ? AFSM_LIGHT_DISK : AFSM_LIGHT_RECT;
    bool is_knot = _i >= 2;
    add_mesh(&c.f, is_knot ? shape_knot(2, 3, 0.2, 16, 4) : shape_square(),
             transform_scale_move((dvec3){0.7, 0.7, 0.4}, (dvec3){0}));
    float exact[60];
    for (size_t i = 0; i < COUNT_OF(exact); i++)
        add_point_with_normal(&c.f, dvec3_add(random_vector(&random, 0.8), dvec3_make(0, -2, 0)),
                              dvec3_make(0.3, 1, 0));
    afsm_context *cpu = open_device(0);
    const afsm_exact_desc query = {sizeof query,
                                   &c.f.light,
                                   .point_count = c.f.point_count,
                                   .points = {c.f.points, .format = AFSM_FORMAT_FLOAT64},
                                   .normals = {c.f.normals, .format = AFSM_FORMAT_FLOAT64},
                                   .irradiance.data = exact};
    CHECK_OK(cpu, afsm_query_exact(make_scene(cpu, &c.f, NULL), &query));
    afsm_context *context = make_context();
    point_sums *sums = ask_for_sums(&c, context);
    double error = 0;
    double total = 0;
    size_t in_penumbra = 0;
    for (size_t i = 0; i < COUNT_OF(exact); i++) {
        error += fabsf(sums[i].irradiance - exact[i]);
        total += exact[i];
        in_penumbra += sums[i].fraction > 0.05 && sums[i].fraction < 0.95;
    }
    ck_assert_uint_gt(in_penumbra, 40);
    ck_assert_double_lt(error, (is_knot ? 0.01 : 0.005) * total);
    free(sums);
    afsm_context_destroy(context);
    afsm_context_destroy(cpu);
    fixture_free(&c.f);
}

TEST(sums_that_cannot_be_made_are_refused)
{
    afsm_context *context = make_context();
    fixture f = fixture_make(point_light((dvec3){0, 1, 0}));
    afsm_scene *scene = make_scene(context, &f, NULL);
    afsm_light *light = NULL;
    f.light.column_count = 2;
    CHECK_REFUSED(context, afsm_light_create(context, &f.light, &light), "column_count");
    f.light.columns = (const double[]){1, NAN};
    CHECK_REFUSED(context, afsm_light_create(context, &f.light, &light), "weight 0 of column 1");
    f.light.column_count = AFSM_MAX_COLUMNS + 1;
    CHECK_REFUSED(context, afsm_light_create(context, &f.light, &light), "limit");
    f.light = point_light((dvec3){0, 1, 0});
    CHECK_OK(context, afsm_light_create(context, &f.light, &light));
    float result = 7;
    const float vectors[2][3] = {{0}, {0, INFINITY, 0}};
    afsm_query_desc query = {sizeof query, 1, .points.data = vectors, .sums.data = &result};
    CHECK_REFUSED(context, afsm_query(scene, light, &query), "no columns");
    query.irradiance = query.sums;
    query.sums.data = NULL;
    CHECK_REFUSED(context, afsm_query(scene, light, &query), "need normals");
    query.shading_normals.data = vectors[1];
    CHECK_REFUSED(context, afsm_query(scene, light, &query), "shading normal 0");
    query.sum_factor = (afsm_sum_factor)3;
    CHECK_REFUSED(context, afsm_query(scene, light, &query), "sum_factor");
    ck_assert_float_eq(result, 7);
    afsm_context_destroy(context);
}
