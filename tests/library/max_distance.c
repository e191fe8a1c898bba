/* Queries in which only near crossings block. */
#include "far_things.h"

#include <stdlib.h>

static afsm_light_desc random_sky(random_source *random, dvec3 *directions, size_t count)
{
    for (size_t i = 0; i < count; i++)
        directions[i] =
            dvec3_scale(random_direction(random), pow(10, random_between(random, -2, 2)));
    afsm_light_desc light = own_samples(directions, count);
    light.shape = AFSM_LIGHT_DIRECTIONS;
    return light;
}

static afsm_light_desc some_light(random_source *random, int kind, dvec3 *directions, size_t count)
{
    dvec3 way = random_direction(random);
    return kind == 0   ? random_sky(random, directions, count)
           : kind == 1 ? sun_light(way, 60, (uint32_t)count)
           : kind == 2 ? sphere_light(dvec3_scale(way, 6), 2, (uint32_t)count)
           : kind == 3 ? sphere_light(dvec3_scale(way, 0.3), 0.5, (uint32_t)count)
                       : point_light(dvec3_scale(way, 2));
}

static size_t bits_seen(fixture *f)
{
    answer a = ask_device(f, 0);
    size_t seen = visible_bits(&a, f->point_count);
    answer_free(&a);
    return seen;
}

LOOP_TEST(only_near_crossings_block, 10)
{
    random_source random = {(uint64_t)_i + 900};
    dvec3 directions[24];
    fixture f = fixture_make(some_light(&random, _i % 5, directions, COUNT_OF(directions)));
    f.has_float_vertices = f.has_float_points = _i % 2;
    add_soup(&f, &random, (dvec3){0}, 150);
    add_mesh(&f, shape_knot(2, 3, 0.25, 40, 8), transform_identity());
    f.tolerance = _i % 2 ? 1e-6 : 1e-13;
    for (int i = 0; i < 120; i++) {
        if (i % 2)
            add_point_on_mesh(&f, &random, true);
        else
            add_point_with_normal(&f, random_vector(&random, 1.2), random_direction(&random));
    }
    size_t without_limit = bits_seen(&f);
    f.max_distance = 1e-30;
    size_t without_casters = bits_seen(&f);
    f.max_distance = INFINITY;
    ck_assert_uint_eq(bits_seen(&f), without_limit);
    f.max_distance = 1e300;
    ck_assert_uint_eq(bits_seen(&f), without_limit);
    f.max_distance = random_between(&random, 0.15, 0.5);
    size_t seen = bits_seen(&f);
    ck_assert(without_limit < seen && seen < without_casters);
    check_and_free(&f);
}

/* Far triangles are outliers, and far points are strays: each has a path of its own. */
LOOP_TEST(the_limit_holds_for_far_things_and_at_any_scale, 4)
{
    random_source random = {(uint64_t)_i + 920};
    dvec3 directions[12];
    fixture f = fixture_make(some_light(&random, _i % 2, directions, COUNT_OF(directions)));
    dvec3_store(f.light.direction, dvec3_make(0, -1, 0));
    add_soup(&f, &random, (dvec3){0}, 200);
    add_triangle(&f, dvec3_make(-1e9, -2, -1e9), dvec3_make(1e9, -2, -1e9), dvec3_make(0, -2, 1e9));
    for (int i = 0; i < 80; i++)
        add_point(&f, dvec3_add(random_vector(&random, 1.5), dvec3_make(i < 76 ? 0 : 1e8, 0, 0)));
    double scale = _i < 2 ? 0x1p-40 : 0x1p50;
    scale_fixture(&f, scale);
    f.tolerance *= scale;
    f.max_distance = 2.1 * scale;
    double share = check_and_free(&f);
    ck_assert(share > 0.1 && share < 0.9);
}

static fixture under_a_roof(afsm_light_desc light, double max_distance)
{
    fixture f = fixture_make(light);
    add_triangle(&f, dvec3_make(-90, 2, -90), dvec3_make(90, 2, -90), dvec3_make(0, 2, 90));
    add_point(&f, (dvec3){0});
    f.max_distance = max_distance;
    return f;
}

LOOP_TEST(a_crossing_at_the_limit_blocks, 4)
{
    afsm_light_desc light =
        _i % 2 ? point_light(dvec3_make(0, 5, 0)) : sun_light(dvec3_make(0, 1, 0), 0, 1);
    fixture f = under_a_roof(light, _i < 2 ? 2 : nextafter(2, 0));
    expect_fraction_and_free(&f, _i < 2 ? 0 : 1);
}

/* A roof at h hides the directions whose sine is above h / D, and sines are uniform on a sphere. */
TEST(a_roof_hides_a_cone_of_a_sky_with_many_passes)
{
    enum {
        COUNT = 9000
    };
    dvec3 *directions = allocate(COUNT, sizeof *directions);
    for (int i = 0; i < COUNT; i++) {
        double y = (i + 0.5) / COUNT;
        directions[i] =
            dvec3_make(sqrt(1 - y * y) * cos(2.4 * i), y, sqrt(1 - y * y) * sin(2.4 * i));
    }
    afsm_light_desc sky = own_samples(directions, COUNT);
    sky.shape = AFSM_LIGHT_DIRECTIONS;
    fixture f = under_a_roof(sky, 8);
    expect_fraction_and_free(&f, 0.25F);
    free(directions);
}

TEST(a_limit_brings_culled_instances_back_and_must_be_positive)
{
    fixture f = under_a_roof(point_light(dvec3_make(0, 5, 0)), 1.5);
    afsm_context *context = make_context();
    afsm_scene *scene = make_scene(context, &f, NULL);
    const float awning[9] = {-1, 1, -1, 1, 1, -1, 0, 1, 1};
    afsm_mesh_desc desc = {sizeof desc, {.data = awning}, 3, .triangle_count = 1};
    afsm_mesh *awning_mesh = NULL;
    afsm_light *light = NULL;
    size_t culled = 0;
    CHECK_OK(context, afsm_mesh_create(scene, &desc, &awning_mesh));
    CHECK_OK(context, afsm_instance_create(awning_mesh, NULL, NULL));
    CHECK_OK(context, afsm_light_create(context, &f.light, &light));
    CHECK_OK(context, afsm_scene_cull(scene, &(afsm_cull_desc){sizeof(afsm_cull_desc), light, 0, 0},
                                      &culled));
    ck_assert_uint_eq(culled, 1);
    answer a = ask(context, scene, light, &f);
    ck_assert_float_eq(a.fractions[0], 0);

    afsm_query_desc query = {sizeof query, 1, {.data = awning}, .fractions = {.data = a.fractions}};
    query.max_distance = -1;
    CHECK_REFUSED(context, afsm_query(scene, light, &query), "max_distance is -1");
    query.max_distance = NAN;
    CHECK_REFUSED(context, afsm_query(scene, light, &query), "max_distance is nan");
    answer_free(&a);
    afsm_context_destroy(context);
    fixture_free(&f);
}
