/* Translucent casters. */
#include "afsm/afsm_view.h"
#include "brute_force.h"
#include "drawn_view.h"
#include "sum_checks.h"

#include <stdlib.h>

#define MOST_SHARDS 400
#define SIDE 5

/* One mesh of loose triangles, placed twice. The second place is 0.3 higher, and has the mask 2. */
typedef struct shards {
    dvec3 corners[MOST_SHARDS][3];
    float uvs[MOST_SHARDS][3][2];
    size_t count;
    uint8_t texels[SIDE][SIDE][4];
    afsm_wrap wrap;
    bool has_texture, has_holes, has_second;
} shards;

static const double factor[3] = {0.9, 0.5, 0.97};

static void add_shards(afsm_context *context, afsm_scene *scene, const void *user)
{
    const shards *s = user;
    const afsm_mesh_desc desc = {sizeof desc,
                                 {s->corners, .format = AFSM_FORMAT_FLOAT64},
                                 3 * s->count,
                                 .triangle_count = s->count};
    afsm_mesh *made = NULL;
    afsm_instance *second = NULL;
    CHECK_OK(context, afsm_mesh_create(scene, &desc, &made));
    CHECK_OK(context, afsm_instance_create(made, NULL, NULL));
    CHECK_OK(context, afsm_instance_create(made, transform_move((dvec3){0, 0.3, 0}).m, &second));
    CHECK_OK(context, afsm_instance_set_mask(second, 2));
    /* It is merged as an opaque mesh first. */
    CHECK_OK(context, afsm_scene_commit(scene));
    const afsm_cutout_desc holes = {sizeof holes,
                                    s->uvs[0][0],
                                    0,
                                    &s->texels[0][0][3],
                                    4,
                                    0,
                                    SIDE,
                                    SIDE,
                                    .wraps = {s->wrap, s->wrap}};
    CHECK_OK(context, afsm_mesh_set_cutout(made, s->has_holes ? &holes : NULL));
    const afsm_transmittance_desc glass = {sizeof glass,
                                           {factor[0], factor[1], factor[2]},
                                           s->has_texture ? s->texels[0][0] : NULL,
                                           4,
                                           0,
                                           SIDE,
                                           SIDE,
                                           {s->wrap, s->wrap},
                                           .uvs = s->uvs[0][0]};
    CHECK_OK(context, afsm_mesh_set_transmittance(made, &glass));
}

static int wrapped(double coordinate, afsm_wrap wrap)
{
    double share = wrap == AFSM_WRAP_CLAMP    ? fmin(fmax(coordinate, 0), 0.999)
                   : wrap == AFSM_WRAP_REPEAT ? coordinate - floor(coordinate)
                                              : fabs(remainder(coordinate, 2));
    return (int)(share * SIDE);
}

static const uint8_t *texel_at(const shards *s, size_t shard, dvec3 p, dvec3 direction)
{
    const dvec3 *c = s->corners[shard];
    dvec3 normal = dvec3_cross(dvec3_sub(c[1], c[0]), dvec3_sub(c[2], c[0]));
    dvec3 hit = dvec3_add_scaled(
        p, direction, dvec3_dot(normal, dvec3_sub(c[0], p)) / dvec3_dot(normal, direction));
    double uv[2] = {0, 0};
    for (int i = 0; i < 6; i++)
        uv[i % 2] += s->uvs[shard][i / 2][i % 2] / dvec3_dot(normal, normal) *
                     dvec3_dot(normal, dvec3_cross(dvec3_sub(c[(i / 2 + 1) % 3], hit),
                                                   dvec3_sub(c[(i / 2 + 2) % 3], hit)));
    return s->texels[wrapped(uv[1], s->wrap)][wrapped(uv[0], s->wrap)];
}

static dvec3 through_shards(const void *user, dvec3 p, dvec3 direction, double length)
{
    const shards *s = user;
    double passed[3] = {1, 1, 1};
    ck_assert(s->count > 0);
    for (size_t i = 0; i < (s->has_second ? 2 : 1) * s->count; i++) {
        dvec3 from = dvec3_make(p.x, i < s->count ? p.y : p.y - 0.3, p.z);
        if (!segment_meets_triangle(from, direction, length, s->corners[i % s->count], 1e-12))
            continue;
        const uint8_t *texel = texel_at(s, i % s->count, from, direction);
        for (int k = 0; k < 3 && !(s->has_holes && texel[3] < 128); k++)
            passed[k] *= factor[k] * (s->has_texture ? texel[k] / 255.0 : 1);
    }
    return dvec3_load(passed);
}

/* The cases with many shards have too many for one sweep. */
LOOP_TEST(every_sum_is_dimmed_as_by_brute_force, 15)
{
    random_source random = {(uint64_t)_i};
    bool has_many = _i >= 12;
    static shards s;
    s = (shards){.count = has_many ? MOST_SHARDS : 12,
                 .wrap = (afsm_wrap)(_i / 3 % 3),
                 .has_texture = _i % 3 == 1,
                 .has_holes = _i % 3 == 2,
                 .has_second = _i % 4 != 0};
    for (size_t i = 0; i < sizeof s.texels; i++)
        ((uint8_t *)s.texels)[i] = (uint8_t)(i == 4 ? 0 : random_below(&random, 256));
    for (size_t i = 0; i < 3 * s.count; i++) {
        s.corners[i / 3][i % 3] = dvec3_add(i % 3 ? s.corners[i / 3][0] : dvec3_make(0, 1, 0),
                                            random_vector(&random, i % 3 && has_many ? 0.3 : 1.2));
        s.uvs[i / 3][i % 3][0] = (float)random_between(&random, -2, 2);
        s.uvs[i / 3][i % 3][1] = (float)random_between(&random, -2, 2);
    }
    /* One is far larger than the rest. */
    s.corners[0][0].x += _i == 4 ? 1e5 : 0;
    dvec3 sky[70];
    for (size_t j = 0; j < COUNT_OF(sky); j++)
        sky[j] = random_vector(&random, 3);
    afsm_light_desc lights[] = {
        sphere_light((dvec3){0.2, 3, 0}, 0.8, 70), own_samples(sky, COUNT_OF(sky)),
        rect_light((dvec3){0, 1.5, 0}, (dvec3){1, 0, 0}, (dvec3){0, 0, 1}, _i == 7 ? 1100 : 64),
        sun_light((dvec3){1, 4, 0}, 10, 33), point_light((dvec3){0, 4, 0})};
    lights[1].shape = AFSM_LIGHT_DIRECTIONS;
    sum_case c = {fixture_make(lights[_i == 13   ? 1
                                      : _i == 14 ? 0
                                                 : _i % 5]),
                  NULL,
                  (afsm_sum_factor)(_i % 3),
                  add_shards,
                  through_shards,
                  &s};
    static double columns[2 * 1100];
    for (size_t i = 0; i < COUNT_OF(columns); i++)
        columns[i] = random_between(&random, -1, 1);
    c.f.light.columns = columns;
    c.f.light.column_count = 2;
    c.f.caster_mask = s.has_second ? 0 : 1;
    c.f.max_distance = _i == 5 || _i == 6 ? 1.5 : 0;
    add_triangle(&c.f, (dvec3){-1, 0.5, -1}, (dvec3){1, 0.7, -1}, (dvec3){0, 0.6, 0.5});
    for (size_t i = 0; i < (has_many || _i == 7 ? 12 : 60); i++)
        add_point_with_normal(&c.f, random_vector(&random, 1.2), dvec3_make(0.1, 1, 0));
    /* A point on a shard is not dimmed by it. */
    c.f.points[1] = dvec3_scale(
        dvec3_add(dvec3_add(s.corners[1][0], s.corners[1][1]), s.corners[1][2]), 1.0 / 3);
    answer opaque = ask_device(&c.f, 0);
    double undimmed = (double)visible_bits(&opaque, c.f.point_count) /
                      (double)(opaque.sample_count * c.f.point_count);
    answer_free(&opaque);
    double dimmed = check_sums_and_free(&c);
    ck_assert(dimmed > 0.05 && dimmed < undimmed - 0.002);
}

/* A pane of 4 x 4 squares at y = 1, from -2 to 2, whose triangles are wound either way. */
static afsm_mesh *add_pane(afsm_context *context, afsm_scene *scene, double transmittance)
{
    float corners[16][6][3];
    for (int i = 0; i < 16 * 6; i++) {
        int corner = (unsigned char)(i / 6 % 3 ? "\0\1\3\0\2\3" : "\1\0\2\1\2\3")[i % 6];
        const int place[3] = {i / 6 % 4 - 2 + corner % 2, 1, i / 24 - 2 + corner / 2};
        for (int k = 0; k < 3; k++)
            corners[i / 6][i % 6][k] = (float)place[k];
    }
    const afsm_mesh_desc desc = {sizeof desc, {.data = corners}, 96, .triangle_count = 32};
    const afsm_transmittance_desc glass = {sizeof glass,
                                           .factor = {transmittance, transmittance, transmittance}};
    afsm_mesh *pane = NULL;
    CHECK_OK(context, afsm_mesh_create(scene, &desc, &pane));
    CHECK_OK(context, afsm_instance_create(pane, NULL, NULL));
    CHECK_OK(context, afsm_mesh_set_transmittance(pane, &glass));
    return pane;
}

/* Every ray crosses the pane at a multiple of a half: at a corner, or on an edge or a diagonal. */
LOOP_TEST(a_ray_through_an_edge_or_a_corner_crosses_once, 2)
{
    afsm_context *context = make_context();
    dvec3 samples[9];
    dvec3 points[9];
    for (int i = 0; i < 9; i++) {
        const int cell[2] = {i % 3 - 1, i / 3 - 1};
        points[i] = dvec3_make(cell[0], 0, cell[1]);
        samples[i] = dvec3_make(cell[0], 2, cell[1]);
    }
    fixture f = fixture_make(own_samples(samples, 9));
    f.light.shape = _i % 2 ? AFSM_LIGHT_DIRECTIONS : AFSM_LIGHT_SAMPLES;
    afsm_scene *scene = make_scene(context, &f, NULL);
    afsm_mesh *pane = add_pane(context, scene, 0.5);
    afsm_light *light = NULL;
    CHECK_OK(context, afsm_light_create(context, &f.light, &light));
    float fractions[9];
    uint16_t masks[9];
    const afsm_query_desc query = {sizeof query,
                                   9,
                                   {points, .format = AFSM_FORMAT_FLOAT64},
                                   .masks.data = masks,
                                   .fractions.data = fractions};
    /* Translucent, opaque, and translucent again but black. */
    for (int round = 0; round < 3; round++) {
        CHECK_OK(context, afsm_query(scene, light, &query));
        for (int i = 0; i < 9; i++)
            ck_assert(fractions[i] == (round ? 0 : 0.5) && masks[i] == (round == 1 ? 0 : 511));
        const afsm_transmittance_desc black = afsm_transmittance_desc_default();
        CHECK_OK(context, afsm_mesh_set_transmittance(pane, round ? &black : NULL));
    }
    afsm_context_destroy(context);
}

/* Copies of a pane are crossed in another order when they are made in another. */
TEST(the_order_of_crossings_changes_no_bit)
{
    const double factors[] = {0.31, 0.77, 0.93, 0.59, 0.83};
    afsm_context *context = make_context();
    const afsm_light_desc shape = point_light((dvec3){0.1, 3, 0.3});
    afsm_light *light = NULL;
    CHECK_OK(context, afsm_light_create(context, &shape, &light));
    float fractions[5];
    for (size_t turn = 0; turn < 5; turn++) {
        afsm_scene *scene = NULL;
        CHECK_OK(context, afsm_scene_create(context, &scene));
        for (size_t i = 0; i < 5; i++)
            add_pane(context, scene, factors[(turn + (turn % 2 ? 2 : 1) * i) % 5]);
        const afsm_query_desc query = {sizeof query, 1, .points.data = (const float[3]){0},
                                       .fractions.data = &fractions[turn]};
        CHECK_OK(context, afsm_query(scene, light, &query));
        ck_assert_float_eq(fractions[turn], fractions[0]);
    }
    ck_assert_double_eq_tol(fractions[0] / (0.31 * 0.77 * 0.93 * 0.59 * 0.83), 1, 1e-6);
    afsm_context_destroy(context);
}

/* The eye is under the pane, and sees only the floor. */
TEST(a_view_is_dimmed_too)
{
    afsm_context *context = make_context();
    fixture f = fixture_make(sun_light((dvec3){0, 1, 0}, 2, 40));
    add_triangle(&f, (dvec3){-9, 0, 9}, (dvec3){9, 0, 9}, (dvec3){0, 0, -9});
    const lens l = {{0, 0.8, 0.2}, {0, 0, 0}, 9, 7, 0, 0.1, 100, false};
    double *depths = cast_pixels(&f, &l);
    afsm_view_desc view = view_through(&l);
    view.depth = store_depths(depths, 63, AFSM_PIXEL_FLOAT32);
    afsm_scene *scene = make_scene(context, &f, NULL);
    add_pane(context, scene, 0.25);
    const afsm_light_desc below = point_light((dvec3){0, 0.5, 0});
    afsm_light *lights[2];
    CHECK_OK(context, afsm_light_create(context, &f.light, &lights[0]));
    CHECK_OK(context, afsm_light_create(context, &below, &lights[1]));
    float fractions[2][63];
    view.lights = lights;
    view.light_count = 2;
    view.fractions.data = fractions;
    CHECK_OK(context, afsm_query_view(scene, &view));
    for (size_t i = 0; i < 63; i++)
        ck_assert(fractions[0][i] == 0.25 && fractions[1][i] == 1);
    free(depths);
    free((void *)view.depth.data);
    fixture_free(&f);
    afsm_context_destroy(context);
}

static void count_warnings(void *user, afsm_log_level level, const char *text)
{
    *(int *)user += level == AFSM_LOG_WARNING && strstr(text, "translucent");
}

TEST(what_cannot_honour_it_says_so)
{
    int warnings = 0;
    const afsm_context_desc desc = {sizeof desc, AFSM_DEVICE_CPU, .log = count_warnings,
                                    .log_user = &warnings};
    afsm_context *context = NULL;
    ck_assert(afsm_context_create(&desc, &context, NULL) == AFSM_OK);
    fixture f =
        fixture_make(rect_light((dvec3){0, 3, 0}, (dvec3){0.1, 0, 0}, (dvec3){0, 0, 0.1}, 4));
    add_triangle(&f, (dvec3){0, 0.5, 0}, (dvec3){0.01, 0.5, 0}, (dvec3){0, 0.5, 0.01});
    afsm_scene *scene = make_scene(context, &f, NULL);
    afsm_mesh *pane = add_pane(context, scene, 0.5);
    float fraction = 0;
    const afsm_exact_desc exact = {sizeof exact, &f.light, .point_count = 1,
                                   .points.data = (const float[3]){0}, .fractions.data = &fraction};
    CHECK_REFUSED(context, afsm_query_exact(scene, &exact), "translucent");
    afsm_patch_totals totals;
    const afsm_patches_desc patches = {sizeof patches,
                                       {{1, 0, 1}, {0, 0, 0.1}, {0.1, 0, 0}, .grid = 2},
                                       {{1, 2, 1}, {0.1, 0, 0}, {0, 0, 0.1}, .grid = 2},
                                       .totals.data = &totals};
    for (int i = 0; i < 2; i++)
        CHECK_OK(context, afsm_query_patches(scene, &patches));
    ck_assert(warnings == 1 && totals.visible_fraction == 1);
    afsm_light *light = NULL;
    size_t culled = 7;
    CHECK_OK(context, afsm_light_create(context, &f.light, &light));
    CHECK_OK(context, afsm_scene_cull(
                          scene, &(afsm_cull_desc){sizeof(afsm_cull_desc), light, 16, 1}, &culled));
    ck_assert_uint_eq(culled, 0);

    static const float uvs[96][2];
    afsm_transmittance_desc glass = {
        sizeof glass, {1, 1.5, 1}, (const uint8_t[3]){0}, .width = 1, .height = 1};
    CHECK_REFUSED(context, afsm_mesh_set_transmittance(pane, &glass), "1.5");
    glass.factor[1] = 1;
    CHECK_REFUSED(context, afsm_mesh_set_transmittance(pane, &glass), "coordinates");
    glass.uvs = uvs[0];
    const afsm_cutout_desc holes = {sizeof holes, uvs[0], .alpha = glass.texels, .width = 1,
                                    .height = 1};
    CHECK_OK(context, afsm_mesh_set_cutout(pane, &holes));
    CHECK_REFUSED(context, afsm_mesh_set_transmittance(pane, &glass), "has a cut-out");
    CHECK_OK(context, afsm_mesh_set_cutout(pane, NULL));
    CHECK_OK(context, afsm_mesh_set_transmittance(pane, &glass));
    CHECK_REFUSED(context, afsm_mesh_set_cutout(pane, &holes), "takes no cut-out");
    CHECK_OK(context, afsm_mesh_set_transmittance(pane, NULL));
    CHECK_OK(context, afsm_query_exact(scene, &exact));
    afsm_context_destroy(context);
    fixture_free(&f);
}
