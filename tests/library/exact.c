/* The analytic method: closed forms, and many samples on random scenes. */
#include "far_things.h"

#include <stdlib.h>

static afsm_context *cpu_context(uint32_t threads)
{
    afsm_context_desc desc = {sizeof desc, AFSM_DEVICE_CPU, .threads = threads};
    afsm_context *context = NULL;
    ck_assert_int_eq(afsm_context_create(&desc, &context, NULL), AFSM_OK);
    return context;
}

/* Fills in the fixture's points, and its light unless the query has corners. */
static void ask_exactly(const fixture *f, afsm_exact_desc query, uint32_t threads)
{
    afsm_context *context = cpu_context(threads);
    query.struct_size = sizeof query;
    query.light = query.corner_count ? NULL : &f->light;
    query.point_count = f->point_count;
    query.points = (afsm_array){f->points, .format = AFSM_FORMAT_FLOAT64};
    query.normals = (afsm_array){f->normals, .format = AFSM_FORMAT_FLOAT64};
    CHECK_OK(context, afsm_query_exact(make_scene(context, f, NULL), &query));
    afsm_context_destroy(context);
}

static float fraction_of(const fixture *f)
{
    float fraction = -1;
    ask_exactly(f, (afsm_exact_desc){.fractions.data = &fraction}, 1);
    return fraction;
}

/* From -1 to 1 at y = 2, facing down. */
static fixture under_a_square_light(void)
{
    return fixture_make(rect_light((dvec3){0, 2, 0}, (dvec3){1, 0, 0}, (dvec3){0, 0, 1}, 0));
}

static void add_quad(fixture *f, dvec3 corner, dvec3 u, dvec3 v)
{
    dvec3 opposite = dvec3_add(dvec3_add(corner, u), v);
    add_triangle(f, corner, dvec3_add(corner, u), opposite);
    add_triangle(f, corner, dvec3_add(corner, v), opposite);
}

TEST(overlapping_blockers_hide_their_union)
{
    fixture f = under_a_square_light();
    add_point(&f, (dvec3){0});
    ck_assert_float_eq(fraction_of(&f), 1);
    /* On the light these cover [-0.6, 0.4]^2, twice, and [0, 0.8]^2; 0.16 is shared. */
    for (int i = 0; i < 2; i++)
        add_quad(&f, (dvec3){-0.3, 1, -0.3}, (dvec3){0.5, 0, 0}, (dvec3){0, 0, 0.5});
    add_quad(&f, (dvec3){0, 0.5, 0}, (dvec3){0.2, 0, 0}, (dvec3){0, 0, 0.2});
    add_triangle(&f, (dvec3){-1, 1, 0}, (dvec3){0, 1, 0}, (dvec3){1, 1, 0});
    ck_assert_float_eq_tol(fraction_of(&f), 1 - (1 + 0.64F - 0.16F) / 4, 1e-6F);
    fixture_free(&f);
}

TEST(only_what_is_between_the_point_and_the_light_blocks)
{
    fixture f = under_a_square_light();
    add_point(&f, (dvec3){0});
    for (int y = -1; y <= 3; y += y == 0 ? 2 : 1)
        add_quad(&f, (dvec3){-9, y, -9}, (dvec3){18, 0, 0}, (dvec3){0, 0, 18});
    ck_assert_float_eq(fraction_of(&f), 1);
    /* A wall through the light, and past the point. */
    add_quad(&f, (dvec3){0.4, -5, -9}, (dvec3){0, 10, 0}, (dvec3){0, 0, 18});
    ck_assert_float_eq_tol(fraction_of(&f), 0.7F, 1e-6F);
    f.light.shape = AFSM_LIGHT_DISK;
    ck_assert_double_eq_tol(fraction_of(&f), 1 - (acos(0.4) - 0.4 * sqrt(0.84)) / M_PI, 1e-4);
    fixture_free(&f);
}

TEST(irradiance_is_the_form_factor_of_a_rectangle)
{
    fixture f = under_a_square_light();
    add_point_with_normal(&f, (dvec3){0}, (dvec3){0, 3, 0});
    add_point_with_normal(&f, (dvec3){0}, (dvec3){1, 0, 0});
    add_point_with_normal(&f, (dvec3){0, 4, 0}, (dvec3){0, -1, 0});
    float fractions[3];
    float irradiance[3];
    afsm_exact_desc query = {.fractions.data = fractions, .irradiance.data = irradiance};
    ask_exactly(&f, query, 1);
    double slant = 1 / sqrt(5);
    ck_assert_double_eq_tol(irradiance[0], 4 * slant * atan(slant), 1e-6);
    ck_assert_double_eq_tol(irradiance[1], atan(0.5) - 2 * slant * atan(slant), 1e-6);
    ck_assert(fractions[1] == 0.5F && fractions[2] == 1 && irradiance[2] == 0);
    add_quad(&f, (dvec3){0, 1, 0}, (dvec3){5, 0, 0}, (dvec3){0, 0, 5});
    ask_exactly(&f, query, 1);
    ck_assert_double_eq_tol(irradiance[0], 3 * slant * atan(slant), 1e-6);
    fixture_free(&f);
}

static void add_area(void *areas, size_t point, const double *corners, uint32_t count)
{
    dvec3 first = dvec3_load(corners);
    for (size_t i = 2; i < count; i++)
        ((double *)areas)[point] +=
            dvec3_length(dvec3_cross(dvec3_sub(dvec3_load(corners + 3 * i - 3), first),
                                     dvec3_sub(dvec3_load(corners + 3 * i), first))) /
            2;
}

TEST(any_convex_polygon_is_a_light)
{
    fixture f = under_a_square_light();
    add_point(&f, (dvec3){0});
    add_quad(&f, (dvec3){0.5, 1, -5}, (dvec3){5, 0, 0}, (dvec3){0, 0, 10});
    const float triangle[] = {0, 2, 0, 2, 2, 0, 0, 2, 2};
    double area = 0;
    ask_exactly(&f,
                (afsm_exact_desc){.corners.data = triangle,
                                  .corner_count = 3,
                                  .fragment = add_area,
                                  .fragment_user = &area},
                2);
    ck_assert_double_eq_tol(area, 1.5, 1e-12);
    fixture_free(&f);
}

LOOP_TEST(random_scenes_agree_with_many_samples_however_the_work_is_split, 3)
{
    enum {
        POINTS = 120
    };
    random_source random = {(uint64_t)_i + 1};
    dvec3 u = random_vector(&random, 0.7);
    fixture f = fixture_make(
        rect_light((dvec3){0, 0.5 * _i, 0}, u, dvec3_cross(u, random_vector(&random, 1)), 16384));
    for (int i = 0; i < 150; i++) {
        dvec3 a = random_vector(&random, 1.5);
        dvec3 b = dvec3_add(a, random_vector(&random, 0.6));
        add_triangle(&f, a, b, dvec3_add(a, random_vector(&random, 0.6)));
    }
    add_mesh(&f, shape_sphere(12),
             transform_scale_move((dvec3){0.4, 0.4, 0.4}, (dvec3){0.7, 0, 0}));
    for (int i = 0; i < POINTS; i++)
        add_point_on_mesh(&f, &random, _i % 2);
    answer sampled = ask_device(&f, 0);
    float exact[3][POINTS];
    double areas[POINTS] = {0};
    ask_exactly(&f, (afsm_exact_desc){.fractions.data = exact[0], .group_points = 32}, 1);
    ask_exactly(&f, (afsm_exact_desc){.fractions.data = exact[1], .group_points = 32}, 2);
    ask_exactly(&f,
                (afsm_exact_desc){.fractions.data = exact[2],
                                  .fragment = add_area,
                                  .fragment_user = areas,
                                  .tree_bytes = 4096,
                                  .seed = 7},
                2);
    double whole = 4 * dvec3_length(dvec3_cross(u, dvec3_load(f.light.axes[1])));
    int partly_lit = 0;
    for (int i = 0; i < POINTS; i++) {
        ck_assert_float_eq_tol(exact[0][i], sampled.fractions[i], 0.004F);
        ck_assert_float_eq(exact[0][i], exact[1][i]);
        ck_assert_float_eq_tol(exact[0][i], exact[2][i], 1e-6F);
        ck_assert_double_eq_tol(exact[0][i], areas[i] / whole, 1e-6);
        partly_lit += exact[0][i] > 0.02F && exact[0][i] < 0.98F;
    }
    ck_assert_int_gt(partly_lit, 10);
    answer_free(&sampled);
    fixture_free(&f);
}

static int cancel(void *user, double done)
{
    return !user && done >= 0;
}

static void expect_refusal(afsm_context *context, afsm_exact_desc query, afsm_status status,
                           const char *words)
{
    afsm_scene *scene = NULL;
    CHECK_OK(context, afsm_scene_create(context, &scene));
    ck_assert_int_eq(afsm_query_exact(scene, &query), status);
    ck_assert_msg(strstr(afsm_context_message(context), words), "%s",
                  afsm_context_message(context));
}

TEST(what_it_cannot_do_is_refused_with_what_to_use)
{
    afsm_context *context = cpu_context(1);
    afsm_light_desc ball = sphere_light((dvec3){0}, 1, 0);
    float corners[] = {0, 2, 0, 2, 2, 0, 0.5F, 2, 0.5F, 0, 2, 2};
    float result = 0;
    afsm_exact_desc query = {sizeof query, &ball, .point_count = 1, .points.data = corners,
                             .fractions.data = &result};
    expect_refusal(context, query, AFSM_ERROR_UNSUPPORTED, "sampled method");
    query.light = NULL;
    query.corners.data = corners;
    query.corner_count = 4;
    expect_refusal(context, query, AFSM_ERROR_ARGUMENT, "convex");
    query.corner_count = 3;
    query.progress = cancel;
    expect_refusal(context, query, AFSM_ERROR_CANCELLED, "cancelled");
    query.irradiance.data = &result;
    expect_refusal(context, query, AFSM_ERROR_ARGUMENT, "normals");
    afsm_context_destroy(context);

    context = make_context();
    afsm_device_info device = afsm_device_info_default();
    CHECK_OK(context, afsm_context_device(context, &device));
    if (device.kind == AFSM_DEVICE_CUDA)
        expect_refusal(context, query, AFSM_ERROR_UNSUPPORTED, "runs on the CPU");
    afsm_context_destroy(context);
}

static void expect_fractions(const fixture *f, const float *wanted, size_t count)
{
    float *fractions = allocate(f->point_count, sizeof *fractions);
    ask_exactly(f, (afsm_exact_desc){.fractions.data = fractions}, 2);
    for (size_t i = 0; i < count; i++)
        if (!(fabsf(fractions[i] - wanted[i]) < 1e-6F))
            ck_abort_msg("point %zu sees %g, not %g", i, fractions[i], wanted[i]);
    free(fractions);
}

LOOP_TEST(far_things_and_powers_of_two_change_no_area, 12)
{
    random_source random = {(uint64_t)_i};
    const dvec3 centre = dvec3_scale((dvec3){5e5, 0, 5.4e6}, _i % 2);
    double far = _i % 3 ? 1 : 1e6;
    fixture f = fixture_make(rect_light(dvec3_add(centre, (dvec3){0, 4 * far, 0}),
                                        (dvec3){far, 0.2 * far, 0}, (dvec3){0, 0, far}, 0));
    add_soup(&f, &random, centre, 60);
    float before[40];
    for (size_t i = 0; i < COUNT_OF(before); i++)
        add_point(&f, dvec3_add(centre, random_vector(&random, 1)));
    ask_exactly(&f, (afsm_exact_desc){.fractions.data = before}, 1);
    fixture alone = f;
    alone.point_count = 1;
    expect_fractions(&alone, before, 1);
    double scale = ldexp(1, _i < 4 ? 70 : -70 * _i);
    scale_fixture(&f, scale);
    expect_fractions(&f, before, COUNT_OF(before));
    scale_fixture(&f, 1 / scale);
    add_far_points(&f, &random, _i % 4 ? 3 : 30);
    expect_fractions(&f, before, COUNT_OF(before));
    add_far_triangles(&f, &random, 0);
    expect_fractions(&f, before, COUNT_OF(before));
    fixture_free(&f);
}

/* With half of the points at the origin they are no strays, and the roof's corners are all the same
 * as floats from the middle of their group. */
TEST(a_fine_roof_at_map_coordinates_has_no_holes)
{
    const dvec3 place = {5e5, 0, 5.4e6};
    fixture f = under_a_square_light();
    dvec3_store(f.light.position, dvec3_add(place, (dvec3){0, 2, 0}));
    for (int i = 0; i < 16 * 16; i++)
        add_quad(&f, dvec3_add(place, (dvec3){0.125 * (i % 16) - 1, 1, 0.125 * (i >> 4) - 1}),
                 (dvec3){0.125, 0, 0}, (dvec3){0, 0, 0.125});
    add_quad(&f, (dvec3){0, -9, 0}, (dvec3){1, 0, 0}, (dvec3){0, 0, 1});
    add_point(&f, place);
    add_point(&f, (dvec3){0});
    expect_fractions(&f, (const float[]){0, 1}, 2);
    fixture_free(&f);
}

/* The point is in the light's plane, and so is the edge between the wall's two halves. */
LOOP_TEST(a_wall_blocks_along_the_plane_of_the_light, 3)
{
    fixture f = under_a_square_light();
    for (int half = 0; half < (_i == 1 ? 1 : 2); half++)
        add_quad(&f, (dvec3){3, 2 - half, _i == 2 ? 0 : -4}, (dvec3){0, 1, 0}, (dvec3){0, 0, 8});
    add_point(&f, (dvec3){5, 2, 0});
    expect_fractions(&f, (const float[]){_i == 2 ? 0.5F : 0}, 1);
    fixture_free(&f);
}

TEST(a_flat_light_on_a_ceiling_is_seen_and_an_offset_lifts_a_point)
{
    fixture f = under_a_square_light();
    f.light.position[1] = 3.1;
    f.has_float_vertices = true;
    add_quad(&f, (dvec3){-5, 3.1, -5}, (dvec3){10, 0, 0}, (dvec3){0, 0, 10});
    add_quad(&f, (dvec3){-5, 0, -5}, (dvec3){10, 0, 0}, (dvec3){0, 0, 10});
    add_point_with_normal(&f, (dvec3){0, -0.01, 0}, (dvec3){0, 0.1, 0});
    ck_assert_float_eq(fraction_of(&f), 0);
    float fraction = 0;
    ask_exactly(&f, (afsm_exact_desc){.fractions.data = &fraction, .offset = 0.02}, 1);
    ck_assert_float_eq(fraction, 1);
    fixture_free(&f);
}
