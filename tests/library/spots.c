/* A light's range, cone and caster mask, and the tables that lights share. */
#include "core/context/context.h"
#include "fixture.h"

#include <stdlib.h>

static bool is_in_spot(const afsm_light_desc *light, dvec3 centre, dvec3 p)
{
    dvec3 offset = dvec3_sub(p, centre);
    dvec3 axis = dvec3_load(light->cone_direction);
    double degrees =
        atan2(dvec3_length(dvec3_cross(offset, axis)), dvec3_dot(offset, axis)) * 180 / M_PI;
    return (light->range == 0 || dvec3_length(offset) <= light->range) &&
           (light->cone_angle == 0 || degrees <= light->cone_angle);
}

/* Narrow and wide cones, with and without a range; for one sample, for many, and for two passes. */
LOOP_TEST(points_outside_the_spot_are_dark_and_the_rest_keep_their_bits, 8)
{
    random_source random = {(uint64_t)_i};
    const dvec3 centre = {0.2, 1.8, -0.3};
    const dvec3 own[2] = {{0.1, 1.8, -0.3}, {0.3, 1.8, -0.3}};
    fixture f = fixture_make(_i == 7 ? own_samples(own, 2)
                                     : sphere_light(centre, 0.3,
                                                    _i == 6  ? 1100
                                                    : _i % 2 ? 1
                                                             : 40));
    add_mesh(&f, shape_knot(2, 3, 0.2, 20, 4), transform_identity());
    for (int i = 0; i < (_i == 6 ? 60 : 400); i++)
        add_point(&f, random_vector(&random, 2.5));
    answer everywhere = ask_device(&f, 0);
    check_answer(&f, &everywhere);
    f.light.range = _i % 3 ? 3 : 0;
    f.light.cone_angle = (const double[]){25, 0, 90, 130, 180, 45, 50, 60}[_i];
    dvec3_store(f.light.cone_direction, dvec3_make(1, -5, 2));
    answer a = ask_all(&f);
    size_t inside = 0;
    for (size_t p = 0; p < f.point_count; p++) {
        bool is_inside = is_in_spot(&f.light, centre, f.points[p]);
        inside += is_inside;
        ck_assert_float_eq(a.fractions[p], is_inside ? everywhere.fractions[p] : 0);
        for (size_t j = 0; j < a.sample_count; j++)
            if (sees(&a, p, j) != (is_inside && sees(&everywhere, p, j)))
                ck_abort_msg("point %zu, sample %zu", p, j);
    }
    ck_assert(inside > 0 && inside < f.point_count);
    ck_assert_uint_le(a.stats.receivers, inside * (_i == 6 ? 2 : 1));
    answer_free(&a);
    answer_free(&everywhere);
    fixture_free(&f);
}

TEST(a_lights_spot_and_mask_hold_in_both_methods)
{
    afsm_context *context = open_device(0);
    fixture f =
        fixture_make(rect_light((dvec3){0, 3, 0}, (dvec3){0.1, 0, 0}, (dvec3){0, 0, 0.1}, 16));
    add_mesh(&f, shape_square(), transform_move((dvec3){0, 1, 0}));
    afsm_mesh *square = NULL;
    afsm_instance *instance = NULL;
    afsm_scene *scene = make_scene(context, &f, &square);
    CHECK_OK(context, afsm_instance_create(square, NULL, &instance));
    CHECK_OK(context, afsm_instance_set_mask(instance, 2));
    f.light.range = 5;
    const float points[3][3] = {{0, 0, 0}, {3.9F, 0, 0}, {4.1F, 0, 0}};
    /* The light's mask, the query's, and whether the square then casts. */
    const uint32_t cases[][3] = {{0, 0, 1}, {1, 0, 0}, {2, 0, 1}, {3, 1, 0}, {3, 6, 1}};
    afsm_light *light = NULL;
    float seen[2][3];
    afsm_query_desc query = {sizeof query, 3, .points.data = points, .fractions.data = seen[0]};
    afsm_exact_desc exact = {sizeof exact, &f.light, .point_count = 3, .points.data = points,
                             .fractions.data = seen[1]};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        f.light.caster_mask = cases[i][0];
        query.caster_mask = exact.caster_mask = cases[i][1];
        CHECK_OK(context, afsm_light_create(context, &f.light, &light));
        CHECK_OK(context, afsm_query(scene, light, &query));
        CHECK_OK(context, afsm_query_exact(scene, &exact));
        for (int k = 0; k < 2; k++)
            ck_assert(seen[k][0] == (float)!cases[i][2] && seen[k][1] == 1 && seen[k][2] == 0);
    }
    query.caster_mask = 4;
    CHECK_REFUSED(context, afsm_query(scene, light, &query), "share no bit");
    afsm_context_destroy(context);
    fixture_free(&f);
}

TEST(bad_spots_are_refused)
{
    afsm_context *context = make_context();
    afsm_light *light = NULL;
    afsm_light_desc desc = point_light((dvec3){0});
    desc.range = -1;
    CHECK_REFUSED(context, afsm_light_create(context, &desc, &light), "range is -1");
    desc.range = 0;
    desc.cone_angle = 181;
    CHECK_REFUSED(context, afsm_light_create(context, &desc, &light), "cone_angle is 181");
    desc.cone_angle = 30;
    CHECK_REFUSED(context, afsm_light_create(context, &desc, &light), "cone_direction is zero");
    desc = sun_light((dvec3){0, 1, 0}, 1, 8);
    desc.range = 2;
    CHECK_REFUSED(context, afsm_light_create(context, &desc, &light), "at infinity has no range");
    afsm_context_destroy(context);
}

static size_t bytes_held(const afsm_context *context)
{
    return context->device.kind == AFSM_DEVICE_CPU ? context->host_bytes : context->device_bytes;
}

TEST(lights_of_one_pattern_share_a_table_and_outlive_each_other)
{
    random_source random = {5};
    fixture f = fixture_make(sphere_light((dvec3){0, 3, 0}, 0.5, 256));
    add_mesh(&f, shape_knot(2, 3, 0.2, 20, 4), transform_identity());
    for (int i = 0; i < 40; i++)
        add_point(&f, random_vector(&random, 1.5));
    afsm_context *context = make_context();
    afsm_scene *scene = make_scene(context, &f, NULL);
    afsm_light *lights[4];
    size_t sizes[4];
    for (int i = 0; i < 4; i++) {
        size_t before = bytes_held(context);
        f.light.position[0] = f.light.radius = 0.2 * (i + 1);
        CHECK_OK(context, afsm_light_create(context, &f.light, &lights[i]));
        sizes[i] = bytes_held(context) - before;
        ck_assert(i == 0 || sizes[i] < sizes[0] / 4);
    }
    afsm_light_destroy(lights[0]);
    f.light.seed = 9;
    CHECK_OK(context, afsm_light_update(lights[1], &f.light));
    CHECK_OK(context, afsm_light_update(lights[2], &f.light));
    f.light.seed = 10;
    CHECK_OK(context, afsm_light_update(lights[1], &f.light));
    for (int i = 1; i < 4; i++) {
        answer a = ask(context, scene, lights[i], &f);
        check_answer(&f, &a);
        answer_free(&a);
    }
    afsm_context_destroy(context);
    fixture_free(&f);
}
