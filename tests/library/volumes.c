/* Voxelized shadow volumes. */
#include "brute_force.h"
#include "far_things.h"
#include "fog.h"

#include <stdlib.h>

#define RAYS 150

/* On screen, off it, behind the camera, hidden, at the eye, nearly so, far away, and two suns. */
static const struct {
    dvec3 light;
    bool is_sun;
} places[] = {{{0.6, 0.9, -5}, false},   {{5, 4, -3}, false}, {{0.5, 1, 3}, false},
              {{0, 0, -7}, false},       {{0, 0, 0}, false},  {{0.01, 0.01, 0}, false},
              {{3e6, 4e6, -2e6}, false}, {{1, 2, 0.5}, true}, {{0.05, 0.1, -1}, true}};

static afsm_volume_desc view_from_origin(size_t place)
{
    afsm_volume_desc desc = afsm_volume_desc_default();
    desc.camera = (afsm_camera){{0, 0, 0}, {0, 0, -1}, {0.6, 0, 0}, {0, 0.5, 0}};
    desc.reach = 12;
    dvec3_store(desc.light, places[place].light);
    desc.is_light_at_infinity = places[place].is_sun;
    memcpy(desc.resolution, (const uint32_t[]){256, 300, 256}, sizeof desc.resolution);
    return desc;
}

static dvec3 random_view_ray(random_source *random)
{
    dvec3 v = random_vector(random, 1);
    return dvec3_normalize(dvec3_make(0.6 * v.x, 0.5 * v.y, -1));
}

static bool is_lit(const fixture *f, dvec3 p, dvec3 light, bool is_sun)
{
    for (size_t i = 0; i < f->triangle_count; i++) {
        const dvec3 corner[3] = {f->vertices[f->triangles[i][0]], f->vertices[f->triangles[i][1]],
                                 f->vertices[f->triangles[i][2]]};
        if (segment_meets_triangle(p, is_sun ? light : dvec3_sub(light, p), is_sun ? INFINITY : 1,
                                   corner, 0))
            return false;
    }
    return true;
}

/* Visibility and then scattering for each point, the same from every device. */
static float *read_everywhere(const fixture *f, const afsm_volume_desc *desc,
                              afsm_volume_query_desc query)
{
    float *first = NULL;
    for (size_t device = 0; device < device_count(); device++) {
        float *results = allocate(f->point_count, 2 * sizeof(float));
        afsm_context *context = open_device(device);
        afsm_volume *volume = NULL;
        query.point_count = f->point_count;
        query.points = (afsm_array){.data = f->points, .format = AFSM_FORMAT_FLOAT64};
        query.visibility = (afsm_output){.data = results, .stride = 2 * sizeof(float)};
        query.scattering = (afsm_output){.data = results + 1, .stride = 2 * sizeof(float)};
        CHECK_OK(context, afsm_volume_create(context, &volume));
        CHECK_OK(context, afsm_volume_build(volume, make_scene(context, f, NULL), desc));
        CHECK_OK(context, afsm_volume_query(volume, &query));
        afsm_context_destroy(context);
        if (first) {
            ck_assert_msg(
                memcmp((char *)first, (char *)results, f->point_count * 2 * sizeof(float)) == 0,
                "device %zu differs", device);
            free(results);
        } else {
            first = results;
        }
    }
    return first;
}

static fixture blocks_in_view(void)
{
    fixture f = fixture_make(point_light((dvec3){0}));
    const dvec3 centres[] = {{0, 0, -4}, {1.8, 1.7, -3}, {-1.5, 0.6, -6}, {1.4, 3, -6.5}};
    for (size_t i = 0; i < COUNT_OF(centres); i++)
        add_mesh(
            &f, shape_box(),
            transform_compose(
                transform_move(centres[i]),
                transform_compose(transform_rotation(dvec3_normalize(centres[i]), 0.5),
                                  transform_scale_move(dvec3_make(0.9, 0.5, 0.3), (dvec3){0}))));
    return f;
}

LOOP_TEST(points_in_the_air_agree_with_a_ray_to_the_light, COUNT_OF(places))
{
    random_source random = {(uint64_t)_i};
    fixture f = blocks_in_view();
    for (int i = 0; i < 6000; i++)
        add_point(&f, dvec3_scale(random_view_ray(&random), random_between(&random, 0.3, 11)));
    afsm_volume_desc desc = view_from_origin((size_t)_i);
    float *results = read_everywhere(&f, &desc, afsm_volume_query_desc_default());
    double agreeing[2] = {0};
    double all[2] = {0};
    for (size_t i = 0; i < f.point_count; i++) {
        bool truth = is_lit(&f, f.points[i], places[_i].light, places[_i].is_sun);
        all[truth]++;
        agreeing[truth] += results[2 * i] == (float)truth;
    }
    ck_assert_msg(all[0] > 150 && agreeing[0] > 0.95 * all[0] && agreeing[1] > 0.95 * all[1],
                  "%g of %g in shadow, %g of %g lit", agreeing[0], all[0], agreeing[1], all[1]);
    free(results);
    fixture_free(&f);
}

static double march(const fixture *f, dvec3 end, size_t place, const afsm_volume_query_desc *air,
                    int steps)
{
    double step = dvec3_length(end) / steps;
    dvec3 way = dvec3_normalize(end);
    double sum = 0;
    for (int i = 0; i < steps; i++)
        if (is_lit(f, dvec3_scale(way, (i + 0.5) * step), places[place].light,
                   places[place].is_sun))
            sum += step * scattered_at((dvec3){0}, way, (i + 0.5) * step, places[place].light,
                                       !places[place].is_sun, air);
    return sum;
}

LOOP_TEST(scattering_without_casters_is_the_integral, 2 * COUNT_OF(places))
{
    size_t place = (size_t)_i / 2;
    random_source random = {(uint64_t)_i};
    fixture f = fixture_make(point_light((dvec3){0}));
    for (int i = 0; i < 40; i++)
        add_point(&f, dvec3_scale(random_view_ray(&random),
                                  i % 4 ? random_between(&random, 0.5, 12) : 60));
    add_point(&f, dvec3_make(0, 0, -9));
    afsm_volume_desc desc = view_from_origin(place);
    desc.resolution[0] = desc.resolution[1] = 16;
    afsm_volume_query_desc air = afsm_volume_query_desc_default();
    air.density = place == 6 ? 1e-7 : _i % 2 ? 0.02 : 0.6;
    air.anisotropy = _i % 2 ? 0.7 : -0.2;
    air.light_radius = 0.1;
    float *results = read_everywhere(&f, &desc, air);
    for (size_t i = 0; i < f.point_count; i++)
        ck_assert_double_eq_tol(results[2 * i + 1] / march(&f, f.points[i], place, &air, 12000), 1,
                                0.01);
    free(results);
    fixture_free(&f);
}

static double profile_at(const afsm_volume_desc *desc, dvec3 point)
{
    dvec3 offset = dvec3_sub(point, dvec3_load(desc->light));
    dvec3 unit = dvec3_normalize(offset);
    dvec3 facing = dvec3_normalize(dvec3_load(desc->facing));
    double outer = cos(desc->cone_angle * RADIANS_PER_DEGREE);
    double ramp = (dvec3_dot(unit, dvec3_normalize(dvec3_load(desc->cone_direction))) - outer) /
                  (cos(desc->cone_inner_angle * RADIANS_PER_DEGREE) - outer);
    return (dvec3_max_norm(facing) > 0 ? max_d(dvec3_dot(unit, facing), 0) : 1) *
           (desc->cone_angle > 0 ? pow(min_d(max_d(ramp, 0), 1), 2) : 1) *
           (desc->range > 0 ? max_d(1 - pow(dvec3_length(offset) / desc->range, 4), 0) : 1);
}

/* Cones from 3 to 130 degrees, towards the view, away from it and across it. */
LOOP_TEST(spot_and_flat_lights_scatter_the_integral_of_their_profiles, 12)
{
    static const double angles[] = {3, 25, 70, 130, 0, 0};
    random_source random = {(uint64_t)_i};
    fixture f = fixture_make(point_light((dvec3){0}));
    afsm_volume_desc desc = view_from_origin(1);
    desc.resolution[0] = desc.resolution[1] = 16;
    dvec3 light = dvec3_add(dvec3_make(0, 0, -5), random_vector(&random, 1.5));
    dvec3 axis = _i / 2 == 1 ? dvec3_scale(light, _i % 2 ? 1 : -1) : random_vector(&random, 1);
    dvec3_store(desc.light, light);
    dvec3_store(desc.cone_direction, axis);
    desc.cone_angle = angles[_i / 2];
    desc.cone_inner_angle = 0.6 * desc.cone_angle;
    dvec3_store(desc.facing, _i / 2 == 4 || _i == 5 ? random_vector(&random, 2) : (dvec3){0});
    desc.range = _i >= 9 ? 2.5 : 0;
    for (int i = 0; i < 40; i++) {
        dvec3 on_axis =
            dvec3_add_scaled(light, dvec3_normalize(axis), random_between(&random, -1, 3));
        add_point(&f, dvec3_scale(i % 2 ? dvec3_normalize(on_axis) : random_view_ray(&random),
                                  random_between(&random, 4, 11)));
    }
    afsm_volume_query_desc air = afsm_volume_query_desc_default();
    air.density = 0.1;
    air.anisotropy = 0.3;
    air.light_radius = 0.1;
    float *results = read_everywhere(&f, &desc, air);
    size_t lit = 0;
    for (size_t i = 0; i < f.point_count; i++) {
        dvec3 direction = dvec3_normalize(f.points[i]);
        double step = dvec3_length(f.points[i]) / 6000;
        double shaped = 0;
        double plain = 0;
        for (int k = 0; k < 6000; k++) {
            double own =
                step * scattered_at((dvec3){0}, direction, (k + 0.5) * step, light, true, &air);
            plain += own;
            shaped += own * profile_at(&desc, dvec3_scale(direction, (k + 0.5) * step));
        }
        ck_assert_double_eq_tol(results[2 * i + 1], shaped, 0.03 * shaped + 1e-3 * plain);
        lit += shaped > 0.005 * plain;
    }
    ck_assert_uint_gt(lit, 3);
    free(results);
    fixture_free(&f);
}

TEST(a_volumes_profile_is_checked)
{
    afsm_context *context = make_context();
    afsm_scene *scene = NULL;
    afsm_volume *volume = NULL;
    CHECK_OK(context, afsm_scene_create(context, &scene));
    CHECK_OK(context, afsm_volume_create(context, &volume));
    afsm_volume_desc bad[4];
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        bad[i] = view_from_origin(1);
    bad[0].cone_angle = 20;
    bad[1].range = -1;
    bad[2].facing[0] = NAN;
    bad[3].range = bad[3].is_light_at_infinity = 1;
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        ck_assert_int_eq(afsm_volume_build(volume, scene, &bad[i]), AFSM_ERROR_ARGUMENT);
    afsm_context_destroy(context);
}

/* A third of the rays are close round the epipole. Each ends at what it sees. */
LOOP_TEST(scattering_with_casters_is_that_of_marching, COUNT_OF(places))
{
    random_source random = {(uint64_t)_i};
    fixture f = blocks_in_view();
    dvec3 epipole = dvec3_normalize(places[_i].light);
    for (int i = 0; i < RAYS; i++) {
        dvec3 way = i % 3 == 0 && fabs(epipole.z) > 0.9
                        ? dvec3_add(dvec3_scale(epipole, epipole.z < 0 ? 1 : -1),
                                    random_vector(&random, 0.0002 * i))
                        : random_view_ray(&random);
        double length = 0.02;
        while (length < 11 && is_lit(&f, dvec3_scale(way, length + 0.02), (dvec3){0}, false))
            length += 0.02;
        add_point(&f, dvec3_scale(way, length));
    }
    afsm_volume_desc desc = view_from_origin((size_t)_i);
    afsm_volume_query_desc air = afsm_volume_query_desc_default();
    air.density = _i == 6 ? 1e-7 : 0.1;
    air.anisotropy = 0.3;
    air.light_radius = 0.3;
    float *results = read_everywhere(&f, &desc, air);
    double errors = 0;
    double squares = 0;
    for (size_t i = 0; i < RAYS; i++) {
        double truth = march(&f, f.points[i], (size_t)_i, &air, 400);
        errors += pow(results[2 * i + 1] - truth, 2);
        squares += truth * truth;
    }
    ck_assert_double_lt(sqrt(errors / squares), 0.03);
    free(results);
    fixture_free(&f);
}

/* A wire far thinner than a voxel, turned three ways, with points right in its shadow. */
LOOP_TEST(thin_geometry_does_not_vanish, 3)
{
    fixture f = fixture_make(point_light((dvec3){0}));
    dvec3 light = places[1].light;
    dvec3 middle = {2.5, 2, -4};
    const dvec3 ways[] = {{0.4, -0.5, 0}, {0, 0.1, 0.6}, dvec3_scale(middle, 0.1)};
    add_triangle(&f, dvec3_sub(middle, ways[_i]), dvec3_add(middle, ways[_i]),
                 dvec3_add(middle, dvec3_make(1e-5, 1e-5, 1e-5)));
    for (int i = -50; i < 50; i++)
        add_point(&f,
                  dvec3_add_scaled(
                      light, dvec3_sub(dvec3_add_scaled(middle, ways[_i], i / 60.0), light), 2));
    afsm_volume_desc desc = view_from_origin(1);
    float *results = read_everywhere(&f, &desc, afsm_volume_query_desc_default());
    int dark = 0;
    for (size_t i = 0; i < 100; i++)
        dark += results[2 * i] == 0;
    ck_assert_int_gt(dark, 50);
    free(results);
    fixture_free(&f);
}

TEST(a_volume_takes_a_bit_per_voxel_and_refuses_what_it_cannot_do)
{
    fixture f = blocks_in_view();
    afsm_context *context = open_device(0);
    afsm_scene *scene = make_scene(context, &f, NULL);
    afsm_volume *volume = NULL;
    float visibility = 0;
    afsm_volume_query_desc query = afsm_volume_query_desc_default();
    query.point_count = 1;
    query.points.data = (const float[]){0, -5, 1};
    query.visibility.data = &visibility;
    CHECK_OK(context, afsm_volume_create(context, &volume));
    ck_assert_int_eq(afsm_volume_query(volume, &query), AFSM_ERROR_ARGUMENT);
    afsm_volume_desc desc = view_from_origin(1);
    memset(desc.resolution, 0, sizeof desc.resolution);
    CHECK_OK(context, afsm_volume_build(volume, scene, &desc));
    afsm_stats stats = afsm_stats_default();
    CHECK_OK(context, afsm_context_stats(context, &stats));
    ck_assert_double_eq_tol((double)stats.peak_host_bytes / (512 * 2048 * 512 / 8.0), 1, 0.02);
    desc.resolution[0] = 16384;
    ck_assert_int_eq(afsm_volume_build(volume, scene, &desc), AFSM_ERROR_LIMIT);
    desc.resolution[0] = desc.resolution[2] = 100;
    ck_assert_int_eq(afsm_volume_build(volume, scene, &desc), AFSM_ERROR_ARGUMENT);
    CHECK_OK(context, afsm_volume_query(volume, &query));
    ck_assert_float_eq(visibility, -1);
    afsm_context_destroy(context);
    fixture_free(&f);
}

LOOP_TEST(far_things_and_powers_of_two_change_no_voxel, 4)
{
    static const size_t lights[] = {0, 1, 6, 7};
    random_source random = {(uint64_t)_i};
    afsm_volume_desc desc = view_from_origin(lights[_i]);
    memcpy(desc.resolution, (const uint32_t[]){32, 64, 128}, sizeof desc.resolution);
    const afsm_volume_query_desc query = afsm_volume_query_desc_default();
    fixture f = fixture_make(point_light((dvec3){0}));
    add_soup(&f, &random, (dvec3){0.5, 0.5, -4}, 30);
    for (int i = 0; i < RAYS; i++)
        add_point(&f, dvec3_scale(random_view_ray(&random), random_between(&random, 1, 11)));
    float *before = read_everywhere(&f, &desc, query);
    for (int step = 0; step < 2; step++) {
        double scale = step ? 1 : ldexp(1, 70 - 55 * _i);
        afsm_volume_desc scaled = desc;
        scaled.reach *= scale;
        dvec3_store(scaled.light, dvec3_scale(dvec3_load(desc.light), scale));
        for (int i = 0; i < 3 * step; i++)
            add_far_triangles(&f, &random, 0);
        add_far_points(&f, &random, 3 * (size_t)step);
        scale_fixture(&f, scale);
        float *after = read_everywhere(&f, &scaled, query);
        for (size_t i = 0; i < RAYS; i++)
            ck_assert_msg(after[2 * i] == before[2 * i], "step %d changed point %zu", step, i);
        for (size_t i = RAYS + 1; i < f.point_count; i++)
            ck_assert_float_eq(after[2 * i], -1);
        scale_fixture(&f, 1 / scale);
        free(after);
    }
    free(before);
    fixture_free(&f);
}

/* The volume knows no casters past its reach, so it cannot say that a point there is lit. */
LOOP_TEST(points_past_the_reach_are_outside_the_volume, COUNT_OF(places))
{
    random_source random = {(uint64_t)_i};
    afsm_volume_desc desc = view_from_origin((size_t)_i);
    memcpy(desc.resolution, (const uint32_t[]){32, 64, 128}, sizeof desc.resolution);
    fixture f = fixture_make(point_light((dvec3){0}));
    add_soup(&f, &random, (dvec3){0.5, 0.5, -20}, 5);
    static const double reaches[] = {1, 1.01, 3, 1e25};
    for (size_t i = 0; i < RAYS; i++)
        add_point(&f, dvec3_scale(random_view_ray(&random), desc.reach * reaches[i % 4]));
    float *results = read_everywhere(&f, &desc, afsm_volume_query_desc_default());
    for (size_t i = 0; i < RAYS; i++)
        ck_assert_msg((results[2 * i] == -1) == (i % 4 > 0), "point %zu is %g", i, results[2 * i]);
    free(results);
    fixture_free(&f);
}

TEST(a_very_wide_roof_shades_the_air_below_it_and_not_above)
{
    random_source random = {1};
    afsm_volume_desc desc = view_from_origin(7);
    memcpy(desc.resolution, (const uint32_t[]){64, 128, 128}, sizeof desc.resolution);
    fixture f = fixture_make(point_light((dvec3){0}));
    add_triangle(&f, (dvec3){-1e10, 1, -1e10}, (dvec3){1e10, 1, -1e10}, (dvec3){0, 1, 1e10});
    while (f.point_count < RAYS) {
        dvec3 p = dvec3_scale(random_view_ray(&random), random_between(&random, 1, 11));
        if (fabs(p.y - 1) > 0.7)
            add_point(&f, p);
    }
    float *results = read_everywhere(&f, &desc, afsm_volume_query_desc_default());
    for (size_t i = 0; i < RAYS; i++)
        ck_assert_float_eq(results[2 * i], f.points[i].y > 1);
    free(results);
    fixture_free(&f);
}
