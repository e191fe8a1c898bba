/* Seeded random scenes and lights against the brute force. */
#include "fixture.h"

#include <stdlib.h>

#define SHAPES 8

static afsm_light_desc random_light(random_source *random, int shape, uint32_t count,
                                    dvec3 *samples)
{
    /* Among the points, beside them, or far away; tiny to larger than the scene. */
    dvec3 centre = dvec3_scale(random_direction(random), pow(10, random_between(random, -0.7, 1)));
    double size = dvec3_length(centre) * pow(10, random_between(random, -1.7, 0));
    afsm_light_desc light = sphere_light(centre, size, count);
    light.shape = (afsm_light_shape)shape;
    light.seed = random_below(random, 3);
    for (int i = 0; i < 3; i++)
        dvec3_store(light.axes[i], random_vector(random, size));
    dvec3_store(light.direction, centre);
    light.angular_diameter = pow(10, random_between(random, -0.5, 2.2));
    for (uint32_t i = 0; i < count; i++)
        samples[i] = dvec3_add(centre, random_vector(random, size));
    return shape == AFSM_LIGHT_SAMPLES ? own_samples(samples, count) : light;
}

static void add_random_triangles(fixture *f, random_source *random, int count, double smallest,
                                 double largest)
{
    for (int i = 0; i < count; i++) {
        dvec3 a = random_vector(random, 1);
        double size = smallest * pow(largest / smallest, random_between(random, 0, 1));
        dvec3 b = dvec3_add(a, random_vector(random, size));
        dvec3 c = dvec3_add(i % 5 ? a : b, random_vector(random, i % 5 ? size : 0.01 * size));
        add_triangle(f, a, b, c);
    }
}

static void add_random_points(fixture *f, random_source *random, int count, bool has_normals)
{
    for (int i = 0; i < count; i++) {
        /* Half of them crowd together, which makes long lists. */
        dvec3 p = random_vector(random, i % 2 ? 1.2 : 0.02);
        if (has_normals)
            add_point_with_normal(f, p, random_vector(random, 3));
        else
            add_point(f, p);
    }
}

LOOP_TEST(triangle_soups, 6 * SHAPES)
{
    static const uint32_t counts[] = {1, 2, 15, 100, 128, 256, 257, 512, 700, 1024, 1500};
    random_source random = {(uint64_t)_i + 1};
    uint32_t count = counts[(size_t)_i % COUNT_OF(counts)];
    dvec3 *samples = allocate(count, sizeof *samples);
    fixture f = fixture_make(random_light(&random, _i % SHAPES, count, samples));
    f.has_float_vertices = _i / SHAPES % 2;
    f.has_float_points = _i % 3 == 0;
    add_random_triangles(&f, &random, 90, 0.03, 0.9);
    add_random_points(&f, &random, count > 256 ? 120 : 400, _i / SHAPES % 3 != 0);
    double share = check_and_free(&f);
    ck_assert(share > 0.01 && share < 0.995);
    free(samples);
}

LOOP_TEST(many_small_triangles, SHAPES)
{
    random_source random = {(uint64_t)_i + 100};
    dvec3 samples[48];
    fixture f = fixture_make(random_light(&random, _i, COUNT_OF(samples), samples));
    add_random_triangles(&f, &random, 4500, 0.01, 0.06);
    add_random_points(&f, &random, 80, false);
    ck_assert_double_lt(check_and_free(&f), 0.995);
}

/* Far more casters than samples, with points on them and under them: tiles turn to rays. */
LOOP_TEST(dense_meshes, SHAPES)
{
    random_source random = {(uint64_t)_i + 500};
    dvec3 samples[20];
    fixture f = fixture_make(random_light(&random, _i, COUNT_OF(samples), samples));
    f.has_float_vertices = _i % 2;
    add_mesh(&f, shape_knot(2, 3, 0.25, 200, 20), transform_identity());
    for (int i = 0; i < 60; i++) {
        add_point_on_mesh(&f, &random, false);
        add_point(&f, random_vector(&random, 2));
    }
    answer a = ask_all(&f);
    check_answer(&f, &a);
    CHECK_CHOICE(a.sample_count == 1 || stats_together(&f, device_count() - 1).rays > 0);
    answer_free(&a);
    fixture_free(&f);
}

/* Points as close together as a picture's, so that tiles are small and their brackets tight. */
LOOP_TEST(crowded_points, 2 * SHAPES)
{
    random_source random = {(uint64_t)_i + 600};
    dvec3 samples[300];
    fixture f = fixture_make(random_light(&random, _i % SHAPES, _i % 3 ? 90 : 300, samples));
    dvec3 light = f.light.shape == AFSM_LIGHT_SAMPLES ? samples[0] : dvec3_load(f.light.position);
    dvec3 middle = dvec3_scale(dvec3_normalize(light), -random_between(&random, 0.1, 2));
    for (int i = 0; i < 100; i++) {
        double along = random_between(&random, 0, 1);
        dvec3 a = dvec3_add(dvec3_add_scaled(middle, dvec3_sub(light, middle), along * along),
                            random_vector(&random, 0.05 + 0.2 * along));
        dvec3 b = dvec3_add(a, random_vector(&random, i % 4 ? 0.04 : 0.5));
        add_triangle(&f, a, b, dvec3_add(a, random_vector(&random, 0.04)));
    }
    transform patch =
        transform_compose(transform_move(middle), transform_rotation(random_direction(&random), 2));
    for (int x = 0; x < 24; x++)
        for (int y = 0; y < 24; y++)
            add_point(&f, dvec3_transform(patch.m, dvec3_make(0.004 * x, 0.004 * y, 0)));
    ck_assert_double_lt(check_and_free(&f), 1);
}

LOOP_TEST(many_points, 3)
{
    random_source random = {(uint64_t)_i + 200};
    fixture f = fixture_make(sphere_light(dvec3_make(0.1, _i * 3, 0.2), 0.3, _i == 1 ? 1 : 24));
    f.has_float_points = true;
    add_random_triangles(&f, &random, 60, 0.2, 0.8);
    add_random_points(&f, &random, 6000, _i == 2);
    ck_assert_double_lt(check_and_free(&f), 0.95);
}

/* Closed meshes, nested, crossing and inside out, with points inside, outside and on them. */
LOOP_TEST(closed_meshes, 2 * SHAPES)
{
    random_source random = {(uint64_t)_i + 300};
    dvec3 samples[64];
    fixture f = fixture_make(random_light(&random, _i % SHAPES, COUNT_OF(samples), samples));
    for (int i = 0; i < 6; i++) {
        transform placed = transform_compose(
            transform_rotation(random_direction(&random), i),
            transform_scale_move(random_vector(&random, 0.6), random_vector(&random, 0.8)));
        const int kind = i % 3;
        add_mesh(&f,
                 kind == 0   ? shape_box()
                 : kind == 1 ? shape_sphere(10)
                             : shape_knot(1, 0, 0.3, 10, 5),
                 placed);
    }
    for (int i = 0; i < 150; i++) {
        add_point_on_mesh(&f, &random, false);
        add_point(&f, random_vector(&random, 3));
    }
    ck_assert_double_lt(check_and_free(&f), 0.995);
}

TEST(points_at_one_place_or_along_one_ray)
{
    random_source random = {400};
    fixture f = fixture_make(sphere_light(dvec3_make(0, 4, 0), 1, 16));
    add_random_triangles(&f, &random, 40, 0.2, 0.8);
    for (int i = 0; i < 1300; i++) {
        add_point(&f, dvec3_make(0.25, -1, 0.5));
        add_point(&f, dvec3_make(0, 1 - 2 * pow(0.97, i), 0));
    }
    add_point(&f, dvec3_make(1e9, -3e8, 5e8));
    ck_assert_double_lt(check_and_free(&f), 0.995);
}

TEST(every_instruction_set_was_tested)
{
    afsm_device_info cpu = afsm_device_info_default();
    ck_assert_int_eq(afsm_device_describe(AFSM_DEVICE_CPU, 0, &cpu, NULL), AFSM_OK);
    afsm_context_desc desc = afsm_context_desc_default();
    desc.device = AFSM_DEVICE_CPU;
    for (desc.isa = AFSM_ISA_PORTABLE; desc.isa <= AFSM_ISA_NEON; desc.isa++) {
        bool is_foreign = desc.isa != AFSM_ISA_PORTABLE &&
                          (desc.isa == AFSM_ISA_NEON) != (cpu.isa == AFSM_ISA_NEON);
        afsm_context *context = NULL;
        afsm_message why;
        ck_assert_int_eq(afsm_context_create(&desc, &context, &why),
                         desc.isa <= cpu.isa && !is_foreign ? AFSM_OK : AFSM_ERROR_UNSUPPORTED);
        if (!context && !is_foreign)
            note_skipped("an instruction set", why.text);
        afsm_context_destroy(context);
    }
}
