/* Cut-outs, against a plain test in doubles that finds the crossing's texel its own way. */
#include "leaves.h"

#include <stdlib.h>

LOOP_TEST(every_bit_is_that_of_the_crossings_texel, 12)
{
    random_source random = {(uint64_t)_i + 1};
    const afsm_light_desc lights[] = {
        sphere_light((dvec3){1, 9, 0}, 0.8, 100), sphere_light((dvec3){0, 2, 0}, 0.9, 40),
        sun_light((dvec3){0.2, 1, 0.1}, 150, 50), point_light((dvec3){0, 5, 0.3})};
    masked *m = make_leaves(lights[_i % 4], &random, 40);
    for (int i = 0; i < 40; i++)
        if (i % 2)
            add_point(&m->f, random_vector(&random, 1.2));
        else
            add_point_on_mesh(&m->f, &random, false);
    double w = m->f.light.shape != AFSM_LIGHT_SUN;
    for (size_t device = 0; device < device_count(); device++) {
        afsm_context *context = open_device(device);
        afsm_mesh *made = NULL;
        afsm_light *light = NULL;
        CHECK_OK(context, afsm_light_create(context, &m->f.light, &light));
        afsm_scene *scene = make_masked_scene(context, m, &made);
        answer a = ask_plainly(context, scene, light, &m->f);
        for (size_t i = 0; i < m->f.point_count * a.sample_count; i++) {
            dvec3 p = m->f.points[i / a.sample_count];
            if (sees(&a, i / a.sample_count, i % a.sample_count) ==
                is_blocked(m, p, dvec3_add_scaled(a.samples[i % a.sample_count], p, -w),
                           w > 0 ? 1 : INFINITY))
                ck_abort_msg("device %zu is wrong at bit %zu", device, i);
        }
        CHECK_OK(context, afsm_mesh_set_cutout(made, NULL));
        answer solid = ask_plainly(context, scene, light, &m->f);
        check_answer(&m->f, &solid);
        ck_assert_uint_lt(visible_bits(&solid, m->f.point_count),
                          visible_bits(&a, m->f.point_count));
        answer_free(&solid);
        answer_free(&a);
        afsm_context_destroy(context);
    }
    free_leaves(m);
}

/* Each ray passes 1e-4 to 1e-9 of a texel from a border, in a picture that is all borders. */
LOOP_TEST(rays_that_graze_a_texels_border_take_the_right_side, 4)
{
    random_source random = {(uint64_t)_i + 50};
    dvec3 samples[256] = {{0}};
    masked *m = make_leaves(own_samples(samples, COUNT_OF(samples)), &random, 1);
    memcpy(m->uvs, (const float[]){0, 0, 1, 0, 0, 1}, 6 * sizeof(float));
    for (int i = 0; i < WIDTH * HEIGHT; i++)
        m->alpha[i / WIDTH][i % WIDTH][0] = i % WIDTH % 2 ? 255 : 0;
    dvec3 p = random_vector(&random, _i % 2 ? 50 : 1);
    add_point(&m->f, p);
    const dvec3 *c = m->f.vertices;
    for (size_t j = 0; j < COUNT_OF(samples); j++) {
        double off = pow(10, random_between(&random, -9, -4));
        double column = 1 + random_below(&random, 10) + (j % 2 ? off : -off);
        dvec3 aim = dvec3_add_scaled(c[0], dvec3_sub(c[1], c[0]), column / WIDTH);
        aim = dvec3_add_scaled(aim, dvec3_sub(c[2], c[0]), random_between(&random, 0.1, 0.4));
        samples[j] = dvec3_add_scaled(p, dvec3_sub(aim, p), 40);
    }
    for (size_t device = 0; device < device_count(); device++) {
        afsm_context *context = open_device(device);
        afsm_mesh *made = NULL;
        afsm_light *light = NULL;
        CHECK_OK(context, afsm_light_create(context, &m->f.light, &light));
        answer a = ask_plainly(context, make_masked_scene(context, m, &made), light, &m->f);
        for (size_t j = 0; j < a.sample_count; j++)
            ck_assert(sees(&a, 0, j) != is_blocked(m, p, dvec3_sub(a.samples[j], p), 1));
        answer_free(&a);
        afsm_context_destroy(context);
    }
    free_leaves(m);
}

/* A wall of two triangles, with a large texture that repeats. Most points see the whole light
 * through one hole or one opaque part, which the texels' clearances settle. */
LOOP_TEST(wide_holes_and_wide_opaque_parts_are_taken_whole, 6)
{
    enum {
        SIDE = 301
    };
    random_source random = {(uint64_t)_i + 90};
    uint8_t *alpha = allocate(SIDE, SIDE);
    for (int y = 0; y < SIDE; y++)
        for (int x = 0; x < SIDE; x++)
            alpha[y * SIDE + x] = (hypot(x - 290, y - 20) < 120) == _i % 2 ? 255 : 0;
    static const float uvs[4][2] = {{-1, -1}, {2, -1}, {-1, 2}, {2, 2}};
    const afsm_wrap wrap = (afsm_wrap)(_i / 2);
    afsm_cutout_desc desc = {sizeof desc,   uvs[0],         .alpha = alpha,
                             .width = SIDE, .height = SIDE, .wraps = {wrap, wrap}};
    fixture f = fixture_make(sphere_light((dvec3){0, 3, 0}, 0.08, 48));
    add_mesh(&f, shape_square(), transform_move((dvec3){0, 1, 0}));
    for (int i = 0; i < 500; i++)
        add_point(&f, dvec3_make(random_between(&random, -1.4, 1.4), 0,
                                 random_between(&random, -1.4, 1.4)));
    for (size_t device = 0; device < device_count(); device++) {
        afsm_context *context = open_device(device);
        afsm_mesh *made = NULL;
        afsm_light *light = NULL;
        afsm_scene *scene = make_scene(context, &f, &made);
        CHECK_OK(context, afsm_mesh_set_cutout(made, &desc));
        CHECK_OK(context, afsm_instance_create(made, NULL, NULL));
        CHECK_OK(context, afsm_light_create(context, &f.light, &light));
        answer a = ask_plainly(context, scene, light, &f);
        for (size_t i = 0; i < f.point_count * a.sample_count; i++) {
            dvec3 p = f.points[i / a.sample_count];
            dvec3 to_sample = dvec3_sub(a.samples[i % a.sample_count], p);
            dvec3 hit = dvec3_add_scaled(p, to_sample, 1 / to_sample.y);
            int texel = SIDE * wrapped((1.5 * hit.z + 0.5) * SIDE, SIDE, wrap) +
                        wrapped((1.5 * hit.x + 0.5) * SIDE, SIDE, wrap);
            if (sees(&a, i / a.sample_count, i % a.sample_count) == (alpha[texel] > 0))
                ck_abort_msg("device %zu is wrong at bit %zu", device, i);
        }
        answer_free(&a);
        afsm_context_destroy(context);
    }
    free(alpha);
    fixture_free(&f);
}

/* A square from -1 to 1 at y = 1, with a picture whose left half is opaque. */
static afsm_scene *make_half_square(afsm_context *context, afsm_mesh **made)
{
    static const float uvs[4][2] = {{0, 0}, {1, 0}, {0, 1}, {1, 1}};
    fixture f = fixture_make(point_light((dvec3){0}));
    add_mesh(&f, shape_square(), transform_move((dvec3){0, 1, 0}));
    afsm_scene *scene = make_scene(context, &f, made);
    afsm_cutout_desc desc = {sizeof desc, uvs[0], .alpha = (const uint8_t[]){128, 127}, .width = 2,
                             .height = 1};
    CHECK_OK(context, afsm_mesh_set_cutout(*made, &desc));
    CHECK_OK(context, afsm_instance_create(*made, NULL, NULL));
    fixture_free(&f);
    return scene;
}

TEST(a_texels_border_is_sharp_and_belongs_to_the_next)
{
    afsm_context *context = make_context();
    afsm_mesh *made = NULL;
    afsm_light *light = NULL;
    fixture f = fixture_make(sun_light((dvec3){0, 1, 0}, 0, 1));
    const double places[] = {-0.5, -1e-13, 0, 1e-13, 0.5};
    for (size_t i = 0; i < COUNT_OF(places); i++)
        add_point(&f, (dvec3){places[i], 0, 0.25});
    CHECK_OK(context, afsm_light_create(context, &f.light, &light));
    answer a = ask_plainly(context, make_half_square(context, &made), light, &f);
    for (size_t i = 0; i < COUNT_OF(places); i++)
        ck_assert(a.fractions[i] == (places[i] >= 0));
    answer_free(&a);
    fixture_free(&f);
    afsm_context_destroy(context);
}

TEST(patches_counts_and_volumes_see_through_holes)
{
    for (size_t device = 0; device < device_count(); device++) {
        afsm_context *context = open_device(device);
        afsm_mesh *made = NULL;
        afsm_scene *scene = make_half_square(context, &made);
        afsm_patch_totals totals;
        afsm_patches_desc patches = {sizeof patches,
                                     {{0, 0, 0}, {0, 0, 0.5}, {0.5, 0, 0}, .grid = 4},
                                     {{0, 2, 0}, {0.01, 0, 0}, {0, 0, 0.01}, .grid = 4},
                                     .totals.data = &totals};
        CHECK_OK(context, afsm_query_patches(scene, &patches));
        ck_assert_uint_eq(totals.unblocked_rays, 128);

        /* From 2 above it, the square fills the middle quarter of the picture. */
        afsm_camera above = {{0, 3, 0}, {0, -1, 0}, {1, 0, 0}, {0, 0, -1}};
        afsm_items *items = NULL;
        afsm_items_desc view = {sizeof view, .width = 16, .height = 16, .scene = scene,
                                .camera = above};
        double pixels = 0;
        CHECK_OK(context, afsm_items_create(context, &items));
        CHECK_OK(context, afsm_items_build(items, &view));
        CHECK_OK(context, afsm_items_read_counts(items, 0, &(afsm_output){.data = &pixels}));
        ck_assert_double_eq(pixels, 32);

        for (uint32_t is_far = 0; is_far < 2; is_far++) {
            afsm_volume *volume = NULL;
            afsm_volume_desc air = {sizeof air, {{0, 0, 5}, {0, 0, -1}, {0.6, 0, 0}, {0, 0.6, 0}},
                                    10,         {0, 6, 0},
                                    is_far,     .resolution = {64, 128, 128}};
            float lit[3];
            afsm_volume_query_desc query = {
                sizeof query,
                3,
                {.data = (const float[]){-0.55F, 0, 0, 0.55F, 0, 0, -0.55F, 1.6F, 0}},
                .visibility.data = lit};
            CHECK_OK(context, afsm_volume_create(context, &volume));
            CHECK_OK(context, afsm_volume_build(volume, scene, &air));
            CHECK_OK(context, afsm_volume_query(volume, &query));
            ck_assert(lit[0] == 0 && lit[1] == 1 && lit[2] == 1);
        }
        afsm_context_destroy(context);
    }
}

TEST(a_cutout_hides_nothing_from_culling_and_the_exact_method_refuses_it)
{
    afsm_context *context = open_device(0);
    afsm_mesh *made = NULL;
    afsm_scene *scene = make_half_square(context, &made);
    /* A small copy, under the opaque half by its middle. */
    CHECK_OK(
        context,
        afsm_instance_create(
            made, transform_scale_move((dvec3){0.1, 0.1, 0.1}, (dvec3){-0.15, 0.5, -0.6}).m, NULL));
    afsm_light_desc shape =
        rect_light((dvec3){-0.15, 9, -0.6}, (dvec3){0.1, 0, 0}, (dvec3){0, 0, 0.1}, 16);
    afsm_cull_desc cull = afsm_cull_desc_default();
    size_t culled = 9;
    CHECK_OK(context, afsm_light_create(context, &shape, (afsm_light **)&cull.light));
    CHECK_OK(context, afsm_scene_cull(scene, &cull, &culled));
    ck_assert_uint_eq(culled, 0);
    float fraction = 1;
    afsm_exact_desc exact = {sizeof exact, &shape, .point_count = 1,
                             .points.data = (const float[]){0.5F, 0, 0},
                             .fractions.data = &fraction};
    CHECK_REFUSED(context, afsm_query_exact(scene, &exact), "cannot honour cut-outs");
    CHECK_OK(context, afsm_mesh_set_cutout(made, NULL));
    CHECK_OK(context, afsm_query_exact(scene, &exact));
    ck_assert_float_eq(fraction, 0);
    afsm_context_destroy(context);
}

TEST(a_bad_cutout_is_named_and_the_old_one_stays)
{
    afsm_context *context = make_context();
    afsm_mesh *made = NULL;
    afsm_scene *scene = make_half_square(context, &made);
    float uvs[4][2] = {{0}};
    const afsm_cutout_desc good = {sizeof good, uvs[0], .alpha = (const uint8_t[]){0}, .width = 1,
                                   .height = 1};
    afsm_cutout_desc bad[6] = {good, good, good, good, good, good};
    bad[0].alpha = NULL;
    bad[1].width = 0;
    bad[2].height = AFSM_MAX_CUTOUT_SIDE + 1;
    bad[3].wraps[1] = (afsm_wrap)3;
    bad[4].threshold = 257;
    bad[5].uv_stride = 6;
    static const char *const words[] = {"NULL", "is 0x1",    "each side",
                                        "wrap", "threshold", "aligned"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        CHECK_REFUSED(context, afsm_mesh_set_cutout(made, &bad[i]), words[i]);
    uvs[2][1] = NAN;
    CHECK_REFUSED(context, afsm_mesh_set_cutout(made, &good), "vertex 2");
    fixture f = fixture_make(point_light((dvec3){0, 9, 0}));
    add_point(&f, (dvec3){-0.5, 0, 0});
    add_point(&f, (dvec3){0.5, 0, 0});
    afsm_light *light = NULL;
    CHECK_OK(context, afsm_light_create(context, &f.light, &light));
    answer a = ask_plainly(context, scene, light, &f);
    ck_assert(a.fractions[0] == 0 && a.fractions[1] == 1);
    answer_free(&a);
    fixture_free(&f);
    afsm_context_destroy(context);
}
