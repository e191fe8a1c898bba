/* View queries, against ray casting in doubles. tests/program/depth_buffers.c has a real
 * rasterizer. */
#include "drawn_view.h"

#include <stdlib.h>

static const lens plain_lens = {{2.3, 1.9, 5.1}, {0.1, -0.2, 0}, 29, 18, 0, 0.1, 1000, false};

typedef struct view_answer {
    dvec3 *points;
    fvec3 *normals;
    float *fractions;
} view_answer;

static view_answer ask_view(afsm_context *context, afsm_scene *scene, afsm_view_desc desc,
                            const afsm_light_desc *shapes, size_t count)
{
    size_t pixels = (size_t)desc.width * desc.height;
    afsm_light *lights[64];
    for (size_t i = 0; i < count; i++)
        CHECK_OK(context, afsm_light_create(context, &shapes[i], &lights[i]));
    view_answer a = {
        allocate(pixels, sizeof(dvec3)), allocate(pixels, sizeof(fvec3)),
        memset(allocate(pixels * count, sizeof(float)), 0xff, pixels * count * sizeof(float))};
    desc.lights = lights;
    desc.light_count = count;
    desc.fractions.data = a.fractions;
    desc.points.data = a.points;
    desc.point_normals.data = a.normals;
    CHECK_OK(context, afsm_query_view(scene, &desc));
    for (size_t i = 0; i < count; i++)
        afsm_light_destroy(lights[i]);
    return a;
}

static void free_view_answer(view_answer *a)
{
    free(a->points);
    free(a->normals);
    free(a->fractions);
}

/* Every device gives the first one's points and normals, bit for bit, and the given fractions. */
static view_answer ask_every_device(const fixture *f, afsm_view_desc desc)
{
    view_answer first = {0};
    for (size_t device = 0; device < device_count(); device++) {
        afsm_context *context = open_device(device);
        view_answer a = ask_view(context, make_scene(context, f, NULL), desc, &f->light, 1);
        afsm_context_destroy(context);
        first = device ? first : a;
        for (size_t p = 0; p < f->point_count; p++)
            if (dvec3_max_norm(dvec3_sub(a.points[p], first.points[p])) != 0 ||
                fvec3_max_norm(fvec3_sub(a.normals[p], first.normals[p])) != 0 ||
                a.fractions[p] != first.fractions[p])
                ck_abort_msg("device %zu differs at pixel %zu", device, p);
        if (device)
            free_view_answer(&a);
    }
    return first;
}

/* The fixture holds the true points and normals. */
static void check_view(fixture *f, afsm_view_desc desc, double tolerance)
{
    view_answer a = ask_every_device(f, desc);
    size_t surfaces = 0;
    for (size_t p = 0; p < f->point_count; p++) {
        bool is_surface = dvec3_max_norm(f->normals[p]) > 0;
        surfaces += is_surface;
        if (dvec3_max_norm(dvec3_sub(fvec3_widen(a.normals[p]), f->normals[p])) > 1e-6 ||
            (is_surface && dvec3_max_norm(dvec3_sub(a.points[p], f->points[p])) > tolerance))
            ck_abort_msg("pixel %zu is off its triangle", p);
        f->points[p] = a.points[p];
    }
    answer wanted = ask_device(f, 0);
    check_answer(f, &wanted);
    for (size_t p = 0; p < f->point_count; p++)
        if (a.fractions[p] != wanted.fractions[p])
            ck_abort_msg("pixel %zu sees %g, not %g", p, a.fractions[p], wanted.fractions[p]);
    ck_assert(surfaces > f->point_count / 5 && visible_bits(&wanted, f->point_count) > 0);
    answer_free(&wanted);
    free_view_answer(&a);
}

static afsm_view_desc draw(fixture *f, const lens *l, afsm_pixel_format format)
{
    afsm_view_desc desc = view_through(l);
    double *depths = cast_pixels(f, l);
    desc.depth = store_depths(depths, f->point_count, format);
    free(depths);
    return desc;
}

/* All 16 sets of flags. The formats and the kinds of projection take turns. */
LOOP_TEST(every_convention_puts_the_pixels_on_their_triangles, 16)
{
    const afsm_pixel_format formats[] = {AFSM_PIXEL_UNORM24_HIGH, AFSM_PIXEL_FLOAT32,
                                         AFSM_PIXEL_UNORM16, AFSM_PIXEL_UNORM24_LOW};
    lens l = plain_lens;
    l.flags = (uint32_t)_i;
    l.is_orthographic = _i % 3 == 1;
    l.far_plane = _i % 3 == 2 ? INFINITY : 1000;
    fixture f = make_yard();
    afsm_view_desc desc = draw(&f, &l, formats[(_i + _i / 4) % 4]);
    check_view(&f, desc, 1e-10);
    free((void *)desc.depth.data);
    fixture_free(&f);
}

/* A floor that floats cannot hold beside the rest; a scene in map coordinates; depths that were 16
 * bits once, seen through a narrow lens. */
LOOP_TEST(hard_cases_are_snapped_too, 3)
{
    lens l = plain_lens;
    fixture f = make_yard();
    const dvec3 move = {_i == 1 ? 5e5 : 0, 0, _i == 1 ? 4e6 : 0};
    for (size_t i = 0; i < f.vertex_count; i++)
        f.vertices[i] = dvec3_add(f.vertices[i], move);
    if (_i == 0)
        add_triangle(&f, (dvec3){-1e6, -1.5, 1e6}, (dvec3){1e6, -1.5, 1e6}, (dvec3){0, -1.5, -1e6});
    l.eye = dvec3_add(l.eye, move);
    l.target = dvec3_add(l.target, move);
    l.near_plane = _i == 2 ? 0.001 : 0.1;
    f.light = sphere_light(dvec3_add(move, (dvec3){1, 4, 0.5}), 0.5, 24);
    f.tolerance = 1e-8;
    afsm_view_desc desc = draw(&f, &l, _i == 2 ? AFSM_PIXEL_UNORM16 : AFSM_PIXEL_FLOAT32);
    if (_i == 2) {
        float *copy = allocate(f.point_count, sizeof *copy);
        for (size_t p = 0; p < f.point_count; p++)
            copy[p] = (float)((const uint16_t *)desc.depth.data)[p] / 65535;
        free((void *)desc.depth.data);
        desc.depth = (afsm_image){.data = copy};
        desc.depth_bits = 16;
    }
    check_view(&f, desc, 1e-6);
    free((void *)desc.depth.data);
    fixture_free(&f);
}

/* The floor is drawn, but is no caster. Its pixels stay near it, with its normal. */
TEST(a_surface_that_casts_nothing_still_gets_shadows)
{
    fixture drawn = fixture_make(sun_light((dvec3){0, 1, 0}, 0, 1));
    add_mesh(&drawn, shape_square(), transform_scale_move((dvec3){40, 1, 40}, (dvec3){0, -1, 0}));
    afsm_view_desc desc = draw(&drawn, &plain_lens, AFSM_PIXEL_UNORM24_LOW);
    fixture casters = drawn;
    casters.vertices = (dvec3[]){{0, 9, -99}, {0, 9, 99}, {99, 9, 0}};
    casters.triangles = (uint32_t[][3]){{0, 1, 2}};
    casters.vertex_count = 3;
    casters.triangle_count = 1;
    view_answer a = ask_every_device(&casters, desc);
    ck_assert(a.points && a.normals && a.fractions);
    for (size_t p = 0; p < drawn.point_count; p++) {
        bool is_floor = drawn.normals[p].y > 0;
        ck_assert(!is_floor ||
                  (a.points[p].y > -1 && a.points[p].y < -0.99 && a.normals[p].y > 0.9999F));
        ck_assert_float_eq(a.fractions[p], is_floor && drawn.points[p].x < 0);
    }
    free_view_answer(&a);
    free((void *)desc.depth.data);
    fixture_free(&drawn);
}

static afsm_light_desc random_light(random_source *random, size_t number)
{
    static const dvec3 sky[] = {{1, 1, 0}, {-1, 1, 0}, {0, 0.2, 1}, {0, 0.2, -1},
                                {0, 1, 0}, {1, 2, 3},  {-3, 1, 1},  {2, 1, -3}};
    const uint32_t samples[] = {16, 1, 40, 16, 3, 16};
    afsm_light_desc light = sphere_light(dvec3_add(random_vector(random, 4), (dvec3){0, 3, 1}), 0.2,
                                         number == 3   ? 1030
                                         : number == 4 ? 260
                                                       : samples[number % 6]);
    if (number == 5 || number == 6) {
        light = number == 5 ? own_samples(sky, COUNT_OF(sky)) : sun_light((dvec3){1, 3, 1}, 5, 16);
        light.shape = number == 5 ? AFSM_LIGHT_DIRECTIONS : light.shape;
        return light;
    }
    dvec3 aim = dvec3_add(random_vector(random, 2), (dvec3){0, -1, 0});
    dvec3_store(light.cone_direction, dvec3_sub(aim, dvec3_load(light.position)));
    light.cone_angle = number % 7 == 2 ? 0
                                       : random_between(random, 3,
                                                        number % 5 == 0 ? 150
                                                        : number < 5    ? 8
                                                                        : 35);
    light.range = number % 3 == 1 ? 0 : random_between(random, 2, 9);
    light.caster_mask = number % 4;
    return light;
}

/* Lights of every kind, on instances with masks, in more than one run of 16. Some are behind the
 * eye or beside the picture, so their windows are clipped in every way. */
LOOP_TEST(many_lights_give_what_their_own_queries_give, 3)
{
    enum {
        LIGHTS = 21
    };
    random_source random = {(uint64_t)_i + 20};
    lens l = plain_lens;
    l.flags = _i == 1 ? AFSM_VIEW_TOP_DOWN | AFSM_VIEW_REVERSED | AFSM_VIEW_ZERO_TO_ONE : 0;
    l.eye.z = _i == 1 ? 2 : l.eye.z;
    l.far_plane = _i == 1 ? INFINITY : 100;
    l.is_orthographic = _i == 2;
    fixture f = make_yard();
    afsm_view_desc desc = draw(&f, &l, AFSM_PIXEL_FLOAT32);
    desc.max_distance = _i == 2 ? 2 : 0;
    afsm_light_desc shapes[LIGHTS];
    for (size_t i = 0; i < LIGHTS; i++)
        shapes[i] = random_light(&random, i);
    afsm_context *contexts[2] = {make_context(), open_device(0)};
    afsm_scene *scenes[2];
    for (int k = 0; k < 2; k++) {
        afsm_mesh *yard = NULL;
        scenes[k] = make_scene(contexts[k], &f, &yard);
        for (uint32_t mask = 1; mask <= 2; mask++) {
            afsm_instance *instance = NULL;
            CHECK_OK(contexts[k],
                     afsm_instance_create(
                         yard, transform_move((dvec3){6.5 * (mask - 1), 3.5 * (mask - 1), 0}).m,
                         &instance));
            CHECK_OK(contexts[k], afsm_instance_set_mask(instance, mask));
        }
    }
    view_answer a = ask_view(contexts[0], scenes[0], desc, shapes, LIGHTS);
    float *wanted = allocate(f.point_count, sizeof *wanted);
    const afsm_query_desc query = {sizeof query,
                                   f.point_count,
                                   {a.points, .format = AFSM_FORMAT_FLOAT64},
                                   {.data = a.normals},
                                   .fractions.data = wanted,
                                   .max_distance = desc.max_distance};
    size_t lit = 0;
    for (size_t i = 0; i < LIGHTS; i++) {
        afsm_light *light = NULL;
        CHECK_OK(contexts[1], afsm_light_create(contexts[1], &shapes[i], &light));
        CHECK_OK(contexts[1], afsm_query(scenes[1], light, &query));
        for (size_t p = 0; p < f.point_count; p++) {
            lit += wanted[p] > 0;
            if (a.fractions[i * f.point_count + p] != wanted[p])
                ck_abort_msg("light %zu, pixel %zu", i, p);
        }
    }
    ck_assert_uint_gt(lit, f.point_count);
    afsm_context_destroy(contexts[0]);
    afsm_context_destroy(contexts[1]);
    free(wanted);
    free_view_answer(&a);
    free((void *)desc.depth.data);
    fixture_free(&f);
}

/* A leaf lies a hair above the floor, within the floor's stretch. Its left half is a hole. */
TEST(a_pixel_is_not_put_on_a_hole)
{
    fixture f = fixture_make(point_light((dvec3){0, 5, 0}));
    add_mesh(&f, shape_square(), transform_scale_move((dvec3){9, 1, 9}, (dvec3){0}));
    const lens l = {{0, 3, 1}, {0, 0, 0}, 8, 4, 0, 0.1, 100, false};
    afsm_view_desc desc = draw(&f, &l, AFSM_PIXEL_FLOAT32);
    afsm_context *context = make_context();
    afsm_scene *scene = make_scene(context, &f, NULL);
    const float corners[3][3] = {{-50, 0x1p-10F, 9}, {50, 0x1p-10F, 9}, {0, 0x1p-10F, -50}};
    const afsm_mesh_desc card = {sizeof card, {.data = corners}, 3, .triangle_count = 1};
    const afsm_cutout_desc holes = {sizeof holes, (const float[]){0, 0, 1, 0, 0.5F, 1},
                                    .alpha = (const uint8_t[]){0, 255}, .width = 2, .height = 1};
    afsm_mesh *leaf = NULL;
    CHECK_OK(context, afsm_mesh_create(scene, &card, &leaf));
    CHECK_OK(context, afsm_mesh_set_cutout(leaf, &holes));
    CHECK_OK(context, afsm_instance_create(leaf, NULL, NULL));
    view_answer a = ask_view(context, scene, desc, &f.light, 1);
    for (size_t p = 0; p < f.point_count; p++)
        ck_assert(a.points[p].y == (p % 8 < 4 ? 0 : 0x1p-10) && a.fractions[p] == 1);
    afsm_context_destroy(context);
    free_view_answer(&a);
    free((void *)desc.depth.data);
    fixture_free(&f);
}

/* Every format and number of channels, with gaps between the rows and the layers. The normals are
 * halves, four to a pixel, and point along x or are zero. */
LOOP_TEST(layers_have_their_format_and_their_gaps_are_left_alone, 9)
{
    enum {
        LIGHTS = 5,
        GAP = 8
    };
    const size_t size = (size_t)1 << _i % 3;
    const size_t channels = (size_t)1 << _i / 3;
    const lens l = {plain_lens.eye, plain_lens.target, 11, 7, 0, 0.1, 1000, false};
    fixture f = make_yard();
    afsm_view_desc desc = draw(&f, &l, AFSM_PIXEL_FLOAT32);
    uint16_t normals[7][12][4] = {0};
    for (size_t p = 0; p < f.point_count; p++) {
        normals[p / 11][p % 11][0] = (const uint16_t[]){0x3c00, 0xb800, 0}[p % 3];
        f.normals[p] = (dvec3){
            dvec3_max_norm(f.normals[p]) > 0 ? (const double[]){1, -0.5, 0}[p % 3] : 0, 0, 0};
    }
    desc.normals =
        (afsm_image){normals, sizeof *normals, sizeof **normals, .format = AFSM_PIXEL_FLOAT16};
    afsm_context *context = make_context();
    afsm_light *lights[LIGHTS];
    answer wanted[LIGHTS];
    for (int i = 0; i < LIGHTS; i++) {
        f.light = sphere_light((dvec3){i - 2, 4, 1}, 1, 24);
        CHECK_OK(context, afsm_light_create(context, &f.light, &lights[i]));
        wanted[i] = ask_device(&f, 0);
    }
    size_t row = 11 * channels * size + GAP;
    size_t layer = 7 * row + GAP;
    size_t total = layer * ((LIGHTS + channels - 1) / channels);
    uint8_t *memory = memset(allocate(total, 1), 0xa5, total);
    desc.lights = lights;
    desc.light_count = LIGHTS;
    desc.fractions = (afsm_layers){memory, row, layer,
                                   .format = size == 1   ? AFSM_PIXEL_UNORM8
                                             : size == 2 ? AFSM_PIXEL_UNORM16
                                                         : AFSM_PIXEL_FLOAT32,
                                   .channels = (uint32_t)channels};
    CHECK_OK(context, afsm_query_view(make_scene(context, &f, NULL), &desc));
    for (size_t at = 0; at < total; at += size) {
        size_t value = at % layer % row / size;
        size_t light = at / layer * channels + value % channels;
        if (at % layer >= 7 * row || value >= 11 * channels) {
            ck_assert_uint_eq(memory[at], 0xa5);
            continue;
        }
        double stored = size == 1   ? memory[at] / 255.0
                        : size == 2 ? *(uint16_t *)(memory + at) / 65535.0
                                    : *(float *)(memory + at);
        ck_assert_double_eq_tol(
            stored,
            light < LIGHTS ? wanted[light].fractions[at % layer / row * 11 + value / channels] : 0,
            0.51 / (size == 1 ? 255 : 65535));
    }
    for (int i = 0; i < LIGHTS; i++)
        answer_free(&wanted[i]);
    afsm_context_destroy(context);
    free(memory);
    free((void *)desc.depth.data);
    fixture_free(&f);
}

TEST(a_bad_view_is_refused_by_its_cause)
{
    afsm_context *context = make_context();
    afsm_scene *scene = NULL;
    afsm_light *light = NULL;
    const afsm_light_desc shape = point_light((dvec3){2, 2, 5});
    CHECK_OK(context, afsm_scene_create(context, &scene));
    CHECK_OK(context, afsm_light_create(context, &shape, &light));
    lens l = plain_lens;
    l.width = l.height = 2;
    float depths[4] = {0.95F, 0.95F, 0.95F, 1};
    float normals[4][3] = {{0, 0, 1}, {0, NAN, 1}};
    float seen[4];
    afsm_view_desc good = view_through(&l);
    good.depth.data = depths;
    good.lights = &light;
    good.light_count = 1;
    good.fractions.data = seen;
    CHECK_OK(context, afsm_query_view(scene, &good));
    ck_assert(seen[0] == 1 && seen[3] == 0);
    afsm_view_desc bad;
#define REFUSED(change, words) \
    bad = good;                \
    (change);                  \
    CHECK_REFUSED(context, afsm_query_view(scene, &bad), words)
    REFUSED(bad.flags = AFSM_VIEW_REVERSED, "does not reverse");
    REFUSED(bad.flags = AFSM_VIEW_COLUMN_MAJOR, "transposed");
    REFUSED(bad.flags = 16, "unknown flags");
    REFUSED(bad.projection[0] = 0, "no inverse");
    REFUSED(bad.view[1] = NAN, "not finite");
    REFUSED(bad.width = AFSM_MAX_VIEW_SIDE + 1, "past the limit");
    REFUSED(bad.depth.data = NULL, "no depths");
    REFUSED(bad.depth.format = AFSM_PIXEL_UNORM8, "depths must be");
    REFUSED(bad.depth.row_stride = 4, "stride of 4");
    REFUSED(bad.depth_bits = 8, "depth_bits");
    REFUSED(bad.fractions.channels = 3, "3 channels");
    REFUSED(bad.fractions.data = NULL, "no place");
    REFUSED(bad.lights = NULL, "light 0 is NULL");
    REFUSED(bad.light_count = 0, "no lights");
    REFUSED(bad.normals.data = normals, "normal of pixel");
    REFUSED(depths[1] = 7.5F, "depth of pixel");
    afsm_context_destroy(context);
}
