/* Visibility between patches, against the brute force and closed forms. */
#include "far_things.h"

#include <stdlib.h>

static afsm_patch patch_make(dvec3 centre, dvec3 u, dvec3 v, uint32_t grid)
{
    return (afsm_patch){{centre.x, centre.y, centre.z}, {u.x, u.y, u.z}, {v.x, v.y, v.z}, grid, 0};
}

static afsm_patch unit_floor(uint32_t grid)
{
    return patch_make((dvec3){0}, (dvec3){0, 0, 0.5}, (dvec3){0.5, 0, 0}, grid);
}

static afsm_patch unit_ceiling(double height, uint32_t grid)
{
    return patch_make((dvec3){0, height, 0}, (dvec3){0.5, 0, 0}, (dvec3){0, 0, 0.5}, grid);
}

static afsm_patch_totals totals_of(afsm_context *context, const fixture *f, afsm_patch from,
                                   afsm_patch to)
{
    afsm_patch_totals totals;
    afsm_patches_desc desc = {sizeof desc, from, to, .totals.data = &totals};
    afsm_scene *scene = make_scene(context, f, NULL);
    CHECK_OK(context, afsm_query_patches(scene, &desc));
    afsm_scene_destroy(scene);
    return totals;
}

/* The fixture's points become the samples of `from`. */
static void check_bits(fixture *f, afsm_patch from, afsm_patch to)
{
    size_t targets = (size_t)to.grid * to.grid;
    answer a = {.sample_count = targets, .mask_bytes = (targets + 7) / 8};
    a.samples = allocate(targets, sizeof *a.samples);
    double place[3];
    for (uint32_t j = 0; j < targets; j++) {
        afsm_patch_sample(&to, j, place);
        a.samples[j] = dvec3_load(place);
    }
    for (uint32_t i = 0; i < from.grid * from.grid; i++) {
        afsm_patch_sample(&from, i, place);
        add_point(f, dvec3_load(place));
    }
    a.masks = allocate(f->point_count, a.mask_bytes);
    a.fractions = allocate(f->point_count, sizeof(float));
    float *to_map = allocate(targets, sizeof(float));
    afsm_patch_totals totals = {0};
    afsm_patches_desc desc = {sizeof desc,
                              from,
                              to,
                              .masks.data = a.masks,
                              .from_map.data = a.fractions,
                              .to_map.data = to_map,
                              .totals.data = &totals};
    for (size_t device = 0; device < device_count(); device++) {
        afsm_context *context = open_device(device);
        CHECK_OK(context, afsm_query_patches(make_scene(context, f, NULL), &desc));
        afsm_context_destroy(context);
        check_answer(f, &a);
        ck_assert_uint_eq(totals.unblocked_rays, visible_bits(&a, f->point_count));
        ck_assert_double_eq_tol(totals.visible_fraction * (double)(targets * f->point_count),
                                (double)totals.unblocked_rays, 1e-6);
        for (size_t j = 0; j < targets; j++) {
            size_t seen = 0;
            for (size_t i = 0; i < f->point_count; i++)
                seen += sees(&a, i, j);
            ck_assert(to_map[j] == (float)seen / (float)f->point_count);
        }
    }
    ck_assert(totals.visible_fraction > 0.02 && totals.visible_fraction < 0.98);
    free(to_map);
    answer_free(&a);
}

/* Apart or crossing, among triangles that cut them both. */
LOOP_TEST(rays_between_patches_are_the_brute_forces, 5)
{
    static const uint32_t grids[][2] = {{9, 11}, {1, 32}, {20, 1}, {3, 37}, {12, 4}};
    random_source random = {(uint64_t)_i + 1};
    fixture f = fixture_make(point_light((dvec3){0}));
    for (int i = 0; i < 70; i++) {
        dvec3 a = random_vector(&random, 1);
        dvec3 b = dvec3_add(a, random_vector(&random, 0.5));
        add_triangle(&f, a, b, dvec3_add(a, random_vector(&random, 0.5)));
    }
    afsm_patch both[2];
    for (int i = 0; i < 2; i++) {
        dvec3 centre = random_vector(&random, _i % 2 ? 1.2 : 0.4);
        dvec3 u = random_vector(&random, 1);
        both[i] = patch_make(centre, u, random_vector(&random, 1), grids[_i][i]);
    }
    check_bits(&f, both[0], both[1]);
    fixture_free(&f);
}

/* Of two facing unit squares. */
static double facing_view_factor(double distance)
{
    double x = 1 / distance;
    double root = sqrt(1 + x * x);
    return 2 / (M_PI * x * x) *
           (log(root * root / sqrt(1 + 2 * x * x)) + 2 * x * root * atan(x / root) -
            2 * x * atan(x));
}

TEST(view_factors_have_their_closed_forms)
{
    afsm_context *context = make_context();
    fixture f = fixture_make(point_light((dvec3){0}));
    afsm_patch_totals facing = totals_of(context, &f, unit_floor(0), unit_ceiling(1, 0));
    ck_assert_double_eq_tol(facing.view_factor, 0.19982, 2e-4);
    ck_assert_uint_eq(facing.unblocked_rays, 1U << 20);
    afsm_patch wall = patch_make((dvec3){0.5, 0.5, 0}, (dvec3){0, 0, 0.5}, (dvec3){0, 0.5, 0}, 0);
    ck_assert_double_eq_tol(totals_of(context, &f, unit_floor(0), wall).view_factor, 0.20004, 5e-4);
    /* Closer than a cell is wide. */
    ck_assert_double_eq_tol(
        totals_of(context, &f, unit_floor(16), unit_ceiling(0.05, 13)).view_factor,
        facing_view_factor(0.05), 0.015);
    /* A wall that reaches below the floor: only its upper half counts. */
    wall = patch_make((dvec3){0.5, 0, 0}, (dvec3){0, 0, 0.5}, (dvec3){0, 1, 0}, 15);
    ck_assert_double_eq_tol(totals_of(context, &f, unit_floor(14), wall).view_factor, 0.20004,
                            3e-3);
    afsm_patch_totals back = totals_of(context, &f, unit_floor(4), unit_ceiling(-1, 4));
    ck_assert(back.view_factor == 0 && back.visible_fraction == 1);
    afsm_context_destroy(context);
}

/* From a rectangle of 1 x w to one of 1 x h, which share their edge of 1 at a right angle. */
static double corner_view_factor(double w, double h)
{
    double diagonal = hypot(w, h);
    double all = 1 + w * w + h * h;
    double logs = log1p(w * w * h * h / all) + w * w * log1p(-h * h / (all - 1) / (1 + w * w)) +
                  h * h * log1p(-w * w / (all - 1) / (1 + h * h));
    return (w * atan(1 / w) + h * atan(1 / h) - diagonal * atan(1 / diagonal) + logs / 4) /
           (M_PI * w);
}

LOOP_TEST(touching_rectangles_of_any_proportions_have_their_closed_form, 7)
{
    static const double widths[][2] = {{1, 0.01},  {100, 100}, {1e-6, 1e-6}, {1, 1e-7},
                                       {1e4, 0.1}, {0.01, 30}, {1e5, 1e5}};
    ck_assert_double_eq_tol(corner_view_factor(1, 0.01), 0.0048958, 1e-7);
    ck_assert_double_eq_tol(corner_view_factor(100, 100), 0.0091651, 1e-7);
    random_source random = {(uint64_t)_i};
    transform t = transform_rotation(random_direction(&random), _i % 2);
    double w = widths[_i][0] / 2;
    double h = widths[_i][1] / 2;
    afsm_patch floor =
        patch_make(dvec3_transform(t.m, (dvec3){w, 0, 0}), dvec3_transform(t.m, (dvec3){0, 0, 0.5}),
                   dvec3_transform(t.m, (dvec3){w, 0, 0}), 4);
    afsm_patch wall =
        patch_make(dvec3_transform(t.m, (dvec3){0, h, 0}), dvec3_transform(t.m, (dvec3){0, h, 0}),
                   dvec3_transform(t.m, (dvec3){0, 0, 0.5}), 3);
    afsm_context *context = make_context();
    fixture f = fixture_make(point_light((dvec3){0}));
    ck_assert_double_eq_tol(totals_of(context, &f, floor, wall).view_factor /
                                corner_view_factor(2 * w, 2 * h),
                            1, 2e-4);
    afsm_context_destroy(context);
}

LOOP_TEST(facing_squares_at_any_distance_have_their_closed_form, 5)
{
    double distance = pow(30, _i - 3);
    afsm_context *context = make_context();
    fixture f = fixture_make(point_light((dvec3){0}));
    ck_assert_double_eq_tol(
        totals_of(context, &f, unit_floor(2), unit_ceiling(distance, 3)).view_factor /
            facing_view_factor(distance),
        1, 2e-4);
    afsm_context_destroy(context);
}

/* Flat, long or sheared, with the box's own faces as casters. */
LOOP_TEST(the_factors_inside_a_box_sum_to_one, 4)
{
    static const dvec3 axes[][3] = {{{15, 0, 0}, {0, 10, 0}, {0, 0, 0.15}},
                                    {{1e3, 0, 0}, {0, 1e-2, 0}, {0, 0, 1}},
                                    {{1, 0.2, 0}, {0.9, 1, 0.1}, {0.7, -0.5, 0.3}},
                                    {{1e-4, 0, 0}, {0, 1e-4, 0}, {0, 0, 1e3}}};
    const dvec3 *a = axes[_i];
    afsm_context *context = make_context();
    fixture f = fixture_make(point_light((dvec3){0}));
    add_mesh(&f, shape_box(), transform_from_columns(a[0], a[1], a[2], (dvec3){0}));
    afsm_patch faces[6];
    for (int i = 0; i < 6; i++)
        faces[i] = patch_make(dvec3_scale(a[i / 2], i % 2 ? 1 : -1), a[(i / 2 + 1 + i % 2) % 3],
                              a[(i / 2 + 2 - i % 2) % 3], 3);
    for (int from = 0; from < 6; from += 2) {
        double sum = 0;
        for (int to = 0; to < 6; to++)
            sum += to == from ? 0 : totals_of(context, &f, faces[from], faces[to]).view_factor;
        ck_assert_double_eq_tol(sum, 1, 2e-4);
    }
    afsm_context_destroy(context);
    fixture_free(&f);
}

LOOP_TEST(far_triangles_and_powers_of_two_change_no_ray, 4)
{
    random_source random = {(uint64_t)_i};
    afsm_context *context = make_context();
    fixture f = fixture_make(point_light((dvec3){0}));
    add_soup(&f, &random, (dvec3){0, 0.5, 0}, 40);
    afsm_patch_totals before = totals_of(context, &f, unit_floor(8), unit_ceiling(1, 7));
    ck_assert(before.visible_fraction > 0 && before.visible_fraction < 1);
    for (int step = 0; step < 2; step++) {
        double scale = step ? 1 : ldexp(1, 95 - 63 * _i);
        if (step)
            add_far_triangles(&f, &random, 0);
        scale_fixture(&f, scale);
        const dvec3 x = {0.5 * scale, 0, 0};
        const dvec3 z = {0, 0, 0.5 * scale};
        afsm_patch_totals after = totals_of(context, &f, patch_make((dvec3){0}, z, x, 8),
                                            patch_make((dvec3){0, scale, 0}, x, z, 7));
        ck_assert_uint_eq(after.unblocked_rays, before.unblocked_rays);
        ck_assert_double_eq_tol(after.view_factor, before.view_factor, 1e-6);
        scale_fixture(&f, 1 / scale);
    }
    afsm_context_destroy(context);
    fixture_free(&f);
}

TEST(reciprocity_holds_and_a_blocker_never_raises_the_factor)
{
    afsm_context *context = make_context();
    random_source random = {7};
    fixture f = fixture_make(point_light((dvec3){0}));
    afsm_patch large = patch_make((dvec3){0.2, 0.6, 0}, (dvec3){1, 0.4, 0}, (dvec3){0, 0, 2}, 10);
    double area = 4 * 2 * sqrt(1.16);
    double before = 1;
    for (int i = 0; i < 5; i++) {
        afsm_patch_totals there = totals_of(context, &f, unit_floor(7), large);
        afsm_patch_totals back = totals_of(context, &f, large, unit_floor(7));
        ck_assert_uint_eq(there.unblocked_rays, back.unblocked_rays);
        ck_assert_double_eq_tol(there.view_factor, area * back.view_factor, 1e-5);
        ck_assert_double_eq_tol(there.reverse_view_factor, back.view_factor, 1e-6);
        ck_assert_double_lt(there.view_factor, before);
        before = there.view_factor;
        dvec3 a = dvec3_add(random_vector(&random, 0.2), (dvec3){0, 0.25, 0});
        add_triangle(&f, a, dvec3_add(a, (dvec3){0.3, 0, 0}), dvec3_add(a, (dvec3){0, 0.1, 0.3}));
    }
    afsm_context_destroy(context);
    fixture_free(&f);
}

/* The walls' vertices are rounded to floats, which puts them on either side of the samples. */
LOOP_TEST(walls_do_not_block_the_patches_on_them, 4)
{
    random_source random = {(uint64_t)_i + 20};
    fixture f = fixture_make(point_light((dvec3){0}));
    f.has_float_vertices = true;
    transform room = transform_compose(transform_move(random_vector(&random, _i == 3 ? 30 : 1)),
                                       transform_rotation(random_direction(&random), _i));
    int side = _i % 2 ? 24 : 1;
    double half = 1.0 / side;
    for (int i = 0; i < 2 * side * side; i++) {
        int row = i / 2 / side;
        dvec3 at = {(2 * (i / 2 % side) + 1) * half - 1, i % 2 * 0.7, (2 * row + 1) * half - 1};
        add_mesh(&f, shape_square(),
                 transform_compose(room, transform_scale_move((dvec3){half, 1, half}, at)));
    }
    afsm_patch both[2];
    for (int i = 0; i < 2; i++)
        both[i] = patch_make(dvec3_transform(room.m, (dvec3){0.1, 0.7 * i, 0}),
                             dvec3_scale(transform_column(&room, i ? 0 : 2), 0.8),
                             dvec3_scale(transform_column(&room, i ? 2 : 0), 0.8), 6);
    for (size_t device = 0; device < device_count(); device++) {
        afsm_context *context = open_device(device);
        ck_assert_double_eq(totals_of(context, &f, both[0], both[1]).visible_fraction, 1);
        /* A hair behind the wall is behind it. */
        afsm_patch behind = both[1];
        dvec3_store(behind.centre, dvec3_transform(room.m, (dvec3){0.1, 0.7002, 0}));
        ck_assert_double_eq(totals_of(context, &f, both[0], behind).visible_fraction, 0);
        afsm_context_destroy(context);
    }
    fixture_free(&f);
}

TEST(bad_patches_are_refused)
{
    afsm_context *context = make_context();
    afsm_scene *scene = NULL;
    CHECK_OK(context, afsm_scene_create(context, &scene));
    afsm_patch_totals totals;
    const afsm_patches_desc good = {sizeof good, unit_floor(2), unit_ceiling(1, 2),
                                    .totals.data = &totals};
    afsm_patches_desc desc = good;
    desc.to.u[0] = 0;
    CHECK_REFUSED(context, afsm_query_patches(scene, &desc), "the 'to' patch is empty");
    desc = good;
    memcpy(desc.from.u, desc.from.v, sizeof desc.from.u);
    CHECK_REFUSED(context, afsm_query_patches(scene, &desc), "the 'from' patch is empty");
    desc = good;
    desc.from.centre[1] = NAN;
    CHECK_REFUSED(context, afsm_query_patches(scene, &desc), "not finite");
    desc = good;
    desc.to.grid = 129;
    CHECK_REFUSED(context, afsm_query_patches(scene, &desc), "past the limit of 128");
    desc = good;
    desc.totals.data = NULL;
    CHECK_REFUSED(context, afsm_query_patches(scene, &desc), "no results");
    CHECK_OK(context, afsm_query_patches(scene, &good));
    afsm_context_destroy(context);
}
