/* Instances that share their mesh give the bits of ones that are copied out, at a mesh's cost. */
#include "core/scene/scene.h"
#include "fixture.h"

#include <stdlib.h>

static transform random_placement(random_source *random, int kind, dvec3 centre)
{
    dvec3 columns[3];
    for (int i = 0; i < 3; i++)
        columns[i] = random_vector(random, 0.6);
    /* Any such matrix shears, and half of them mirror. Some also flatten, or nearly. */
    columns[1] = dvec3_scale(columns[1], kind == 0 ? 0 : kind == 1 ? 1e-9 : 1);
    return transform_from_columns(columns[0], columns[1], columns[2],
                                  dvec3_add(centre, random_vector(random, 2)));
}

static answer ask_placed(const fixture *f, const transform *placed, size_t count, size_t device,
                         bool is_shared)
{
    afsm_context *context = open_device(device);
    context->shares_every_mesh = is_shared;
    afsm_mesh *made = NULL;
    afsm_light *light = NULL;
    afsm_scene *scene = make_scene(context, f, &made);
    for (size_t i = 0; i < count; i++)
        CHECK_OK(context, afsm_instance_create(made, placed[i].m, NULL));
    CHECK_OK(context, afsm_light_create(context, &f->light, &light));
    answer a = ask_plainly(context, scene, light, f);
    ck_assert_uint_eq(scene->shared.live, is_shared ? count : 0);
    afsm_context_destroy(context);
    return a;
}

/* Half of the points are on a triangle, or on a corner, where only the allowance keeps them lit. */
LOOP_TEST(shared_and_copied_instances_give_the_same_bits, 12)
{
    random_source random = {(uint64_t)_i + 7};
    dvec3 centre = _i % 3 == 2 ? (dvec3){500000.37, 120, 5400000.11} : (dvec3){0};
    const afsm_light_desc lights[] = {
        sphere_light(dvec3_add(centre, (dvec3){1, 9, 0}), 0.7, 64), sphere_light(centre, 1.5, 33),
        sun_light((dvec3){0.2, 1, 0.1}, 6, 300), point_light(dvec3_add(centre, (dvec3){0, 3, 0}))};
    fixture f = fixture_make(lights[_i % 4]);
    f.has_float_vertices = _i % 2;
    f.has_float_points = _i % 3 == 1;
    add_mesh(&f, shape_knot(2, 3, 0.2, 24, 4), transform_identity());
    transform placed[20];
    for (size_t i = 0; i < COUNT_OF(placed); i++) {
        placed[i] = random_placement(&random, (int)i, centre);
        const uint32_t *corners = f.triangles[random_below(&random, (uint32_t)f.triangle_count)];
        dvec3 on = dvec3_add_scaled(f.vertices[corners[0]],
                                    dvec3_sub(f.vertices[corners[1]], f.vertices[corners[0]]),
                                    i % 2 ? 0.4 : 0);
        add_point(&f, dvec3_transform(placed[i].m, on));
        add_point(&f, dvec3_add(centre, random_vector(&random, 3)));
    }
    answer copied = ask_placed(&f, placed, COUNT_OF(placed), 0, false);
    size_t seen = visible_bits(&copied, f.point_count);
    ck_assert(seen > 0 && seen < f.point_count * copied.sample_count);
    for (size_t device = 0; device < device_count(); device++) {
        answer shared = ask_placed(&f, placed, COUNT_OF(placed), device, true);
        ck_assert_mem_eq(shared.masks, copied.masks, f.point_count * copied.mask_bytes);
        ck_assert_mem_eq(shared.fractions, copied.fractions, f.point_count * sizeof(float));
        answer_free(&shared);
    }
    answer_free(&copied);
    fixture_free(&f);
}

/* Each sample is behind an edge or a corner, or on a triangle, give or take 1e-5 to 1e-12. */
LOOP_TEST(rays_that_graze_a_shared_triangle_get_the_predicates_answer, 6)
{
    random_source random = {(uint64_t)_i + 70};
    dvec3 samples[256] = {{0}};
    fixture f = fixture_make(own_samples(samples, COUNT_OF(samples)));
    for (int i = 0; i < 12; i++) {
        dvec3 a = random_vector(&random, 2);
        dvec3 b = dvec3_add(a, random_vector(&random, 0.2));
        add_triangle(&f, a, b, dvec3_add(a, random_vector(&random, 0.2)));
    }
    transform placed = random_placement(&random, 2, (dvec3){0});
    dvec3 p = random_vector(&random, _i % 2 ? 30 : 2);
    add_point(&f, p);
    for (size_t j = 0; j < COUNT_OF(samples); j++) {
        const dvec3 *c = f.vertices + 3 * (size_t)random_below(&random, 12);
        dvec3 aim =
            dvec3_add_scaled(c[j % 3], dvec3_sub(c[(j + 1) % 3], c[j % 3]), j % 4 ? 0.3 : 0);
        aim = j % 4 == 1 ? dvec3_add_scaled(aim, dvec3_sub(c[(j + 2) % 3], aim), 0.5) : aim;
        aim = dvec3_add(dvec3_transform(placed.m, aim),
                        random_vector(&random, pow(10, random_between(&random, -12, -5))));
        samples[j] = dvec3_add_scaled(p, dvec3_sub(aim, p), j % 4 == 1 ? 1 : _i < 3 ? 1.5 : 100);
    }
    answer copied = ask_placed(&f, &placed, 1, 0, false);
    ck_assert(visible_bits(&copied, 1) > 40 && visible_bits(&copied, 1) < 216);
    for (size_t device = 0; device < device_count(); device++) {
        answer shared = ask_placed(&f, &placed, 1, device, true);
        ck_assert_mem_eq(shared.masks, copied.masks, copied.mask_bytes);
        answer_free(&shared);
    }
    answer_free(&copied);
    fixture_free(&f);
}

typedef struct orchard {
    fixture f;
    afsm_context *context;
    afsm_scene *scene;
    afsm_mesh *ball;
    afsm_light *light;
} orchard;

/* Balls of radius 1 at y = 2, 4 apart, with the sun overhead. One point is under the first, and one
 * under none. */
static orchard plant_orchard(afsm_context *context, uint32_t side)
{
    orchard o = {fixture_make(sun_light((dvec3){0, 1, 0}, 2, 32)), .context = context};
    add_mesh(&o.f, shape_sphere(240), transform_identity());
    add_point(&o.f, (dvec3){0, 0, 0});
    add_point(&o.f, (dvec3){-9, 0, 0});
    o.scene = make_scene(context, &o.f, &o.ball);
    for (uint32_t x = 0; x < side; x++)
        for (uint32_t z = 0; z < side; z++)
            CHECK_OK(context, afsm_instance_create(
                                  o.ball, transform_move((dvec3){4.0 * x, 2, 4.0 * z}).m, NULL));
    CHECK_OK(context, afsm_light_create(context, &o.f.light, &o.light));
    return o;
}

static afsm_stats expect_lit(const orchard *o, float first, float second)
{
    answer a = ask_plainly(o->context, o->scene, o->light, &o->f);
    ck_assert_msg(a.fractions[0] == first && a.fractions[1] == second, "%g, %g", a.fractions[0],
                  a.fractions[1]);
    answer_free(&a);
    return a.stats;
}

TEST(billions_of_triangles_take_megabytes_and_follow_each_change)
{
    orchard o = plant_orchard(make_context(), 200);
    ck_assert_uint_gt(o.f.triangle_count * 200 * 200, 2000000000);
    ck_assert_uint_lt(expect_lit(&o, 0, 1).peak_host_bytes, 100 << 20);
    afsm_instance *extra = NULL;
    CHECK_OK(o.context, afsm_instance_create(o.ball, transform_move((dvec3){-9, 2, 0}).m, &extra));
    expect_lit(&o, 0, 0);
    CHECK_OK(o.context,
             afsm_instance_set_transform(
                 extra, transform_scale_move((dvec3){1e30, 1, 1}, (dvec3){1e30, 0, 0}).m));
    CHECK_REFUSED(o.context, afsm_scene_commit(o.scene), "past the limit");
    CHECK_OK(o.context, afsm_instance_set_transform(extra, transform_move((dvec3){-9, -2, 0}).m));
    expect_lit(&o, 0, 1);
    for (size_t i = 0; i < o.f.vertex_count; i++)
        o.f.vertices[i] = dvec3_add(o.f.vertices[i], (dvec3){0, 4, 2});
    o.f.points[1].z = 2;
    CHECK_OK(o.context, afsm_mesh_set_vertices(
                            o.ball, &(afsm_array){o.f.vertices, .format = AFSM_FORMAT_FLOAT64}));
    expect_lit(&o, 1, 0);
    afsm_instance_destroy(extra);
    expect_lit(&o, 1, 1);
    fixture_free(&o.f);
    afsm_context_destroy(o.context);
}

TEST(what_must_visit_every_triangle_refuses_billions_and_leaves_the_scene_usable)
{
    orchard o = plant_orchard(open_device(0), 400);
    afsm_light_desc flat = rect_light((dvec3){0, 9, 0}, (dvec3){0.1, 0, 0}, (dvec3){0, 0, 0.1}, 16);
    float fraction = 1;
    afsm_exact_desc exact = {sizeof exact, &flat, .point_count = 1,
                             .points.data = (const float[3]){0}, .fractions.data = &fraction};
    CHECK_REFUSED(o.context, afsm_query_exact(o.scene, &exact), "out of memory");
    afsm_items *items = NULL;
    afsm_items_desc view = {sizeof view, .width = 4, .height = 4, .scene = o.scene,
                            .camera = {{0, 9, 0}, {0, -1, 0}, {1, 0, 0}, {0, 0, -1}}};
    CHECK_OK(o.context, afsm_items_create(o.context, &items));
    CHECK_REFUSED(o.context, afsm_items_build(items, &view), "past the limit");
    expect_lit(&o, 0, 1);
    fixture_free(&o.f);
    afsm_context_destroy(o.context);
}

TEST(the_exact_method_copies_shared_instances_out)
{
    orchard o = plant_orchard(open_device(0), 2);
    o.context->shares_every_mesh = true;
    expect_lit(&o, 0, 1);
    ck_assert_uint_eq(o.scene->shared.live, 4);
    afsm_light_desc flat = rect_light((dvec3){0, 9, 0}, (dvec3){0.1, 0, 0}, (dvec3){0, 0, 0.1}, 16);
    float fractions[2];
    afsm_exact_desc exact = {sizeof exact, &flat, .point_count = 2,
                             .points = {o.f.points, .format = AFSM_FORMAT_FLOAT64},
                             .fractions.data = fractions};
    CHECK_OK(o.context, afsm_query_exact(o.scene, &exact));
    ck_assert(fractions[0] == 0 && fractions[1] == 1);
    expect_lit(&o, 0, 1);
    fixture_free(&o.f);
    afsm_context_destroy(o.context);
}

/* Too many to draw, so the light's rays are traced. */
TEST(a_forest_casts_light_shafts)
{
    orchard o = plant_orchard(make_context(), 40);
    afsm_volume *volume = NULL;
    afsm_volume_desc air = {sizeof air, {{0, 0, -6}, {0, 0, 1}, {0.6, 0, 0}, {0, 0.6, 0}},
                            12,         {0, 1, 0},
                            1,          .resolution = {32, 128, 128}};
    float lit[3];
    afsm_volume_query_desc query = {sizeof query,
                                    3,
                                    {.data = (const float[]){0, 0, 0, 2, 0, 2, 0, 3.8F, 4}},
                                    .visibility.data = lit};
    CHECK_OK(o.context, afsm_volume_create(o.context, &volume));
    CHECK_OK(o.context, afsm_volume_build(volume, o.scene, &air));
    CHECK_OK(o.context, afsm_volume_query(volume, &query));
    ck_assert(lit[0] == 0 && lit[1] == 1 && lit[2] == 1);
    fixture_free(&o.f);
    afsm_context_destroy(o.context);
}

/* Each group of points is answered in a space of its own, with the other instances as outliers. */
LOOP_TEST(instances_far_apart_each_shade_their_own_points, 3)
{
    random_source random = {(uint64_t)_i + 170};
    const dvec3 places[3] = {{0, 0, 0}, {500000.3, 100, 5400000.7}, {-1e5, 0, 1}};
    fixture f = fixture_make(sun_light((dvec3){0.1, 1, 0.2}, _i == 1 ? 150 : 9, _i == 2 ? 1 : 24));
    fixture flat = f;
    add_mesh(&f, shape_knot(2, 3, 0.2, 40, 4), transform_identity());
    transform placed[3];
    for (size_t i = 0; i < 3; i++)
        add_mesh(&flat, shape_knot(2, 3, 0.2, 40, 4), placed[i] = transform_move(places[i]));
    for (int i = 0; i < 330; i++)
        add_point_with_normal(
            &f, dvec3_add(places[random_below(&random, 3)], random_vector(&random, 1.5)),
            dvec3_add(random_vector(&random, 1), (dvec3){0, 1, 0}));
    flat.points = f.points;
    flat.normals = f.normals;
    flat.point_count = f.point_count;
    for (size_t device = 0; device < device_count(); device++) {
        afsm_context *context = open_device(device);
        afsm_mesh *knot = NULL;
        afsm_light *light = NULL;
        afsm_scene *scene = make_scene(context, &f, &knot);
        for (size_t i = 0; i < 3; i++)
            CHECK_OK(context, afsm_instance_create(knot, placed[i].m, NULL));
        CHECK_OK(context, afsm_light_create(context, &f.light, &light));
        answer a = ask_plainly(context, scene, light, &f);
        check_answer(&flat, &a);
        ck_assert_uint_ge(scene->shared.live, 2);
        CHECK_CHOICE(a.stats.exact_tests < f.point_count * a.sample_count / 20);
        answer_free(&a);
        afsm_context_destroy(context);
    }
    flat.points = flat.normals = NULL;
    fixture_free(&flat);
    fixture_free(&f);
}

TEST(the_workload_counts_the_casters_of_shared_meshes)
{
    orchard o = plant_orchard(make_context(), 1);
    o.context->shares_every_mesh = true;
    float workload[2][2];
    afsm_query_desc query = {
        sizeof query, 2, {o.f.points, .format = AFSM_FORMAT_FLOAT64}, .workload.data = workload};
    o.f.points[0].x = 1;
    CHECK_OK(o.context, afsm_query(o.scene, o.light, &query));
    ck_assert(o.scene->shared.live == 1 &&
              (workload[0][1] > 0 || suite_strategy() != STRATEGY_BY_COST));
    fixture_free(&o.f);
    afsm_context_destroy(o.context);
}
