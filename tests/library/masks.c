/* Caster masks in every kind of query. tests/library/edits.c has them in random scenes. */
#include "fixture.h"

/* Squares from -1 to 1 at y = 1, with their middles at x = 0 and x = 3, and the masks 1 and 6. */
static afsm_scene *make_two_squares(afsm_context *context, afsm_instance **instances)
{
    fixture f = fixture_make(point_light((dvec3){0}));
    add_mesh(&f, shape_square(), transform_identity());
    afsm_mesh *square = NULL;
    afsm_scene *scene = make_scene(context, &f, &square);
    for (int i = 0; i < 2; i++) {
        CHECK_OK(context, afsm_instance_create(square, transform_move((dvec3){3 * i, 1, 0}).m,
                                               &instances[i]));
        CHECK_OK(context, afsm_instance_set_mask(instances[i], i ? 6 : 1));
    }
    fixture_free(&f);
    return scene;
}

static const float under_squares[2][3] = {{0.1F, 0, 0.2F}, {2.9F, 0, 0.2F}};

LOOP_TEST(an_instance_casts_only_where_the_masks_share_a_bit, 5)
{
    const uint32_t mask = (const uint32_t[]){0, 1, 4, 8, 3}[_i];
    const float wanted[2] = {mask == 4 || mask == 8 ? 1.0F : 0.0F,
                             mask == 1 || mask == 8 ? 1.0F : 0.0F};
    afsm_context *context = make_context();
    afsm_instance *instances[2];
    afsm_scene *scene = make_two_squares(context, instances);
    afsm_light_desc shape =
        rect_light((dvec3){1.5, 30, 0}, (dvec3){0.1, 0, 0}, (dvec3){0, 0, 0.1}, 32);
    afsm_light *light = NULL;
    CHECK_OK(context, afsm_light_create(context, &shape, &light));
    float seen[2] = {-1, -1};
    if (device_desc(device_count() - 1).device == AFSM_DEVICE_CPU) {
        afsm_exact_desc exact = {sizeof exact,           &shape,
                                 .point_count = 2,       .points.data = under_squares,
                                 .fractions.data = seen, .caster_mask = mask};
        CHECK_OK(context, afsm_query_exact(scene, &exact));
        ck_assert(seen[0] == wanted[0] && seen[1] == wanted[1]);
    }
    /* What the analytic method merged for its mask must not cast under another. */
    afsm_query_desc query = {sizeof query, 2, .points.data = under_squares, .fractions.data = seen,
                             .caster_mask = 8};
    CHECK_OK(context, afsm_query(scene, light, &query));
    ck_assert(seen[0] == 1 && seen[1] == 1);
    query.caster_mask = mask;
    CHECK_OK(context, afsm_query(scene, light, &query));
    ck_assert(seen[0] == wanted[0] && seen[1] == wanted[1]);

    afsm_patch_totals totals;
    afsm_patches_desc patches = {sizeof patches,
                                 {{3, 0, 0}, {0, 0, 0.5}, {0.5, 0, 0}, .grid = 4},
                                 {{3, 2, 0}, {0.5, 0, 0}, {0, 0, 0.5}, .grid = 4},
                                 .totals.data = &totals,
                                 .caster_mask = mask};
    CHECK_OK(context, afsm_query_patches(scene, &patches));
    ck_assert_double_eq(totals.visible_fraction, wanted[1]);

    afsm_volume *volume = NULL;
    afsm_volume_desc air = {sizeof air,
                            {{1.5, 0, 5}, {0, 0, -1}, {0.6, 0, 0}, {0, 0.6, 0}},
                            10,
                            {1.5, 30, 0},
                            .resolution = {64, 128, 128},
                            .caster_mask = mask};
    afsm_volume_query_desc in_air = {
        sizeof in_air, 2, {.data = under_squares}, .visibility.data = seen};
    CHECK_OK(context, afsm_volume_create(context, &volume));
    CHECK_OK(context, afsm_volume_build(volume, scene, &air));
    CHECK_OK(context, afsm_volume_query(volume, &in_air));
    ck_assert(seen[0] == wanted[0] && seen[1] == wanted[1]);
    afsm_context_destroy(context);
}

/* The upper square hides the lower from the light, but only in queries in which it casts. */
LOOP_TEST(culling_does_not_rely_on_an_instance_that_is_masked_out, 2)
{
    afsm_context *context = make_context();
    afsm_instance *instances[2];
    afsm_scene *scene = make_two_squares(context, instances);
    CHECK_OK(context,
             afsm_instance_set_transform(
                 instances[1], transform_scale_move((dvec3){9, 1, 9}, (dvec3){3, 2, -3}).m));
    CHECK_OK(context, afsm_instance_set_mask(instances[1], _i ? 6 : 0));
    afsm_light_desc shape = point_light((dvec3){0, 30, 0});
    afsm_cull_desc cull = afsm_cull_desc_default();
    CHECK_OK(context, afsm_light_create(context, &shape, (afsm_light **)&cull.light));
    size_t culled = 0;
    CHECK_OK(context, afsm_scene_cull(scene, &cull, &culled));
    ck_assert_uint_eq(culled, (size_t)_i);
    float seen[2];
    afsm_query_desc query = {sizeof query, 2, .points.data = under_squares, .fractions.data = seen,
                             .caster_mask = (uint32_t)_i};
    CHECK_OK(context, afsm_query(scene, (afsm_light *)cull.light, &query));
    ck_assert(seen[0] == 0 && seen[1] == 1);
    afsm_context_destroy(context);
}
