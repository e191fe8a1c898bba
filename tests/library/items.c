/* Item buffers, against direct counts and a ray per pixel. */
#include "far_things.h"

#include <stdlib.h>

#define WIDTH 78U
#define HEIGHT 46U
#define IDS 9U

typedef struct picture {
    uint32_t ids[HEIGHT][WIDTH + 3];
    float weights[HEIGHT][WIDTH];
} picture;

static double count_directly(const picture *p, bool is_weighted, afsm_region r)
{
    double sum = 0;
    for (uint32_t y = r.top; y < r.bottom; y++)
        for (uint32_t x = r.left; x < r.right; x++)
            sum += p->ids[y][x] != r.id ? 0 : is_weighted ? p->weights[y][x] : 1;
    return sum;
}

/* Boxes, sparse dust, background, and an ID without pixels. */
static void paint(picture *p, random_source *random)
{
    memset(p->ids, 0xff, sizeof p->ids);
    for (uint32_t id = 0; id < 5; id++) {
        uint32_t left = random_below(random, WIDTH);
        uint32_t top = random_below(random, HEIGHT);
        for (uint32_t y = top; y < min_u32(top + 20, HEIGHT); y++)
            for (uint32_t x = left; x < min_u32(left + 37, WIDTH); x++)
                p->ids[y][x] = id;
    }
    for (uint32_t y = 0; y < HEIGHT; y++) {
        for (uint32_t x = 0; x < WIDTH; x++) {
            uint32_t lot = random_below(random, 600);
            p->ids[y][x] = lot < 2    ? 5
                           : lot < 15 ? 6
                           : lot < 80 ? 7
                           : lot < 90 ? IDS
                                      : p->ids[y][x];
            p->weights[y][x] = (float)random_below(random, 1025) / 1024;
        }
    }
}

static void check_pyramid(afsm_context *context, afsm_items *items, const picture *p,
                          bool is_weighted, uint32_t tiles)
{
    afsm_items_layout layout = afsm_items_layout_default();
    for (uint32_t level = 0; layout.tiles != 1; level++) {
        CHECK_OK(context, afsm_items_describe(items, level, &layout));
        size_t side = layout.tiles;
        ck_assert_uint_eq(side, divide_up(tiles, 1U << level));
        double *counts = allocate(IDS * side * side, sizeof *counts);
        CHECK_OK(context, afsm_items_read_counts(items, level, &(afsm_output){.data = counts}));
        for (uint32_t y = 0; y < HEIGHT; y++)
            for (uint32_t x = 0; x < WIDTH; x++)
                if (p->ids[y][x] < IDS)
                    counts[(p->ids[y][x] * side + (y * tiles / HEIGHT >> level)) * side +
                           (x * tiles / WIDTH >> level)] -= is_weighted ? p->weights[y][x] : 1;
        size_t wrong = 0;
        for (size_t i = 0; i < IDS * side * side; i++)
            wrong += counts[i] != 0;
        ck_assert_uint_eq(wrong, 0);
        free(counts);
    }
}

LOOP_TEST(tiles_pyramids_and_regions_equal_a_direct_count, 4)
{
    static const uint32_t tiles[] = {1, 5, 16, HEIGHT};
    random_source random = {(uint64_t)_i + 1};
    picture p;
    paint(&p, &random);
    afsm_context *context = make_context();
    afsm_items *items = NULL;
    afsm_items_desc desc = {sizeof desc,
                            WIDTH,
                            HEIGHT,
                            tiles[_i],
                            .ids = {.data = p.ids, .stride = sizeof p.ids[0]},
                            .id_count = IDS,
                            .weights.data = _i % 2 ? p.weights : NULL};
    CHECK_OK(context, afsm_items_create(context, &items));
    CHECK_OK(context, afsm_items_build(items, &desc));
    check_pyramid(context, items, &p, _i % 2, tiles[_i]);

    afsm_region regions[300];
    double counts[COUNT_OF(regions)];
    for (uint32_t i = 0; i < COUNT_OF(regions); i++) {
        uint32_t left = random_below(&random, WIDTH + 1);
        uint32_t top = random_below(&random, HEIGHT + 1);
        uint32_t right = left + random_below(&random, WIDTH + 1 - left);
        regions[i] = i < IDS ? (afsm_region){i, 0, 0, WIDTH, HEIGHT}
                             : (afsm_region){i % IDS, left, top, right,
                                             top + random_below(&random, HEIGHT + 1 - top)};
    }
    CHECK_OK(context, afsm_items_count_regions(items, &(afsm_input){.data = regions},
                                               COUNT_OF(regions), &(afsm_output){.data = counts}));
    for (size_t i = 0; i < COUNT_OF(regions); i++)
        ck_assert_double_eq(counts[i], count_directly(&p, _i % 2, regions[i]));
    afsm_context_destroy(context);
}

static void ray_of_pixel(const afsm_items_desc *desc, uint32_t x, uint32_t y, dvec3 *from,
                         dvec3 *way)
{
    static const dvec3 faces[6][3] = {
        {{1, 0, 0}, {0, 0, 1}, {0, 1, 0}},  {{-1, 0, 0}, {0, 0, -1}, {0, 1, 0}},
        {{0, 1, 0}, {1, 0, 0}, {0, 0, 1}},  {{0, -1, 0}, {-1, 0, 0}, {0, 0, 1}},
        {{0, 0, 1}, {-1, 0, 0}, {0, 1, 0}}, {{0, 0, -1}, {1, 0, 0}, {0, 1, 0}}};
    const afsm_camera *c = &desc->camera;
    dvec3 axes[3] = {dvec3_load(c->forward), dvec3_load(c->right), dvec3_load(c->up)};
    bool is_cube = desc->projection == AFSM_PROJECTION_CUBE;
    uint32_t width = is_cube ? WIDTH / 3 : WIDTH;
    uint32_t height = is_cube ? HEIGHT / 2 : HEIGHT;
    if (is_cube)
        memcpy(axes, faces[y / height * 3 + x / width], sizeof axes);
    dvec3 offset = dvec3_add_scaled(dvec3_scale(axes[1], (2.0 * (x % width) + 1) / width - 1),
                                    axes[2], 1 - (2.0 * (y % height) + 1) / height);
    bool is_parallel = desc->projection == AFSM_PROJECTION_PARALLEL;
    *from = dvec3_add_scaled(dvec3_load(c->eye), offset, is_parallel);
    *way = dvec3_add_scaled(axes[0], offset, !is_parallel);
}

/* Every instance is the triangle (0,0,0), (1,0,0), (0,1,0). */
static uint32_t nearest_instance(const transform *places, uint32_t count, dvec3 from, dvec3 way)
{
    uint32_t id = AFSM_NO_ID;
    double nearest = INFINITY;
    for (uint32_t i = 0; i < count; i++) {
        dvec3 u = transform_column(&places[i], 0);
        dvec3 v = transform_column(&places[i], 1);
        dvec3 offset = dvec3_sub(from, transform_column(&places[i], 3));
        double volume = dvec3_dot(dvec3_cross(way, v), u);
        double s = dvec3_dot(dvec3_cross(way, v), offset) / volume;
        double t = dvec3_dot(dvec3_cross(offset, u), way) / volume;
        double distance = dvec3_dot(dvec3_cross(offset, u), v) / volume;
        if (s >= 0 && t >= 0 && s + t <= 1 && distance > 0 && distance < nearest) {
            nearest = distance;
            id = i;
        }
    }
    return id;
}

/* The eye is among the triangles, so many reach behind it. */
LOOP_TEST(a_scenes_picture_is_that_of_a_ray_per_pixel, 3)
{
    random_source random = {(uint64_t)_i + 10};
    fixture f = fixture_make(point_light((dvec3){0}));
    add_triangle(&f, (dvec3){0}, (dvec3){1, 0, 0}, (dvec3){0, 1, 0});
    afsm_context *context = make_context();
    afsm_mesh *triangle = NULL;
    afsm_items_desc desc = {
        sizeof desc,
        WIDTH,
        HEIGHT,
        2,
        (afsm_projection)_i,
        make_scene(context, &f, &triangle),
        .camera = {{0.1, 0.2, 0.3}, {0.6, 0, -0.8}, {0.8, 0, 0.6}, {0, 0.7, 0}}};
    transform places[150];
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        dvec3 u = random_vector(&random, i % 6 ? 0.3 : 2);
        dvec3 v = random_vector(&random, i % 6 ? 0.3 : 2);
        places[i] = transform_from_columns(u, v, (dvec3){0}, random_vector(&random, 1.5));
        CHECK_OK(context, afsm_instance_create(triangle, places[i].m, NULL));
    }
    afsm_items *items = NULL;
    uint32_t ids[HEIGHT][WIDTH];
    double totals[COUNT_OF(places)];
    CHECK_OK(context, afsm_items_create(context, &items));
    CHECK_OK(context, afsm_items_build(items, &desc));
    CHECK_OK(context, afsm_items_read_ids(items, &(afsm_output){.data = ids}));
    CHECK_OK(context,
             afsm_items_read_counts(items, AFSM_LEVEL_TOTALS, &(afsm_output){.data = totals}));
    size_t shown = 0;
    for (uint32_t y = 0; y < HEIGHT; y++) {
        for (uint32_t x = 0; x < WIDTH; x++) {
            dvec3 from;
            dvec3 way;
            ray_of_pixel(&desc, x, y, &from, &way);
            if (ids[y][x] != nearest_instance(places, COUNT_OF(places), from, way))
                ck_abort_msg("the pixel at %u,%u is not instance %u's", x, y, ids[y][x]);
            if (ids[y][x] != AFSM_NO_ID)
                shown += totals[ids[y][x]]-- > 0;
        }
    }
    ck_assert_uint_gt(shown, 300);
    for (size_t i = 0; i < COUNT_OF(places); i++)
        ck_assert_double_eq(totals[i], 0);
    afsm_context_destroy(context);
    fixture_free(&f);
}

/* The box's diagonals run through pixels' centres. */
TEST(a_closed_mesh_around_a_light_fills_its_view_and_instances_may_share_an_id)
{
    fixture f = fixture_make(sphere_light((dvec3){0}, 0.1, 4));
    add_mesh(&f, shape_box(), transform_identity());
    afsm_context *context = make_context();
    afsm_mesh *box = NULL;
    afsm_items_desc desc = {sizeof desc, 48, 32, .scene = make_scene(context, &f, &box)};
    afsm_instance *instances[2];
    CHECK_OK(context, afsm_instance_create(box, NULL, &instances[0]));
    CHECK_OK(context,
             afsm_instance_create(box, transform_move((dvec3){1.5, 0, 0}).m, &instances[1]));
    for (int i = 0; i < 2; i++)
        CHECK_OK(context, afsm_instance_set_id(instances[i], 2));
    afsm_light *light = NULL;
    afsm_items *items = NULL;
    double totals[3];
    CHECK_OK(context, afsm_light_create(context, &f.light, &light));
    CHECK_OK(context, afsm_items_aim_from_light(&desc, light));
    CHECK_OK(context, afsm_items_create(context, &items));
    CHECK_OK(context, afsm_items_build(items, &desc));
    CHECK_OK(context, afsm_items_read_counts(items, 0, &(afsm_output){.data = totals}));
    ck_assert(totals[0] == 0 && totals[1] == 0 && totals[2] == 48 * 32);
    afsm_context_destroy(context);
    fixture_free(&f);
}

/* Small triangles under the edge of a roof: lit, in its penumbra, and in its umbra. */
LOOP_TEST(proven_culling_changes_no_bit_and_lapses_with_any_change, 2)
{
    random_source random = {(uint64_t)_i + 30};
    fixture f = fixture_make(_i ? sun_light((dvec3){0.1, 1, 0}, 20, 24)
                                : sphere_light((dvec3){0.3, 6, 0}, 0.9, 24));
    add_triangle(&f, (dvec3){0, 2, -4}, (dvec3){0, 2, 4}, (dvec3){-4, 2, 0});
    afsm_context *context = make_context();
    afsm_mesh *roof_mesh = NULL;
    afsm_instance *roof = NULL;
    afsm_scene *scene = make_scene(context, &f, &roof_mesh);
    CHECK_OK(context, afsm_instance_create(roof_mesh, NULL, &roof));
    for (int i = 0; i < 40; i++) {
        dvec3 at = {0.05 * i - 1.5, 0.3, random_between(&random, -0.4, 0.4)};
        transform placed = transform_scale_move((dvec3){0.04, 0.04, 0.04}, at);
        CHECK_OK(context, afsm_instance_create(roof_mesh, placed.m, NULL));
        add_triangle(&f, dvec3_transform(placed.m, f.vertices[0]),
                     dvec3_transform(placed.m, f.vertices[1]),
                     dvec3_transform(placed.m, f.vertices[2]));
        add_point(&f, dvec3_make(at.x - 0.05, 0.3, at.z));
    }
    afsm_light *light = NULL;
    CHECK_OK(context, afsm_light_create(context, &f.light, &light));
    afsm_cull_desc desc = {sizeof desc, light, 96, 0};
    size_t culled[2] = {0};
    CHECK_OK(context, afsm_scene_cull(scene, &desc, &culled[0]));
    answer exact = ask(context, scene, light, &f);
    check_answer(&f, &exact);
    desc.least_pixels = 1;
    CHECK_OK(context, afsm_scene_cull(scene, &desc, &culled[1]));
    answer loose = ask(context, scene, light, &f);
    ck_assert(culled[0] > 10 && culled[1] > culled[0]);
    ck_assert_uint_gt(visible_bits(&loose, f.point_count), visible_bits(&exact, f.point_count));

    CHECK_OK(context, afsm_light_update(light, &f.light));
    answer again = ask(context, scene, light, &f);
    check_answer(&f, &again);
    CHECK_OK(context, afsm_scene_cull(scene, &desc, NULL));
    CHECK_OK(context, afsm_instance_set_transform(roof, transform_move((dvec3){0, -9, 0}).m));
    for (int i = 0; i < 3; i++)
        f.vertices[i].y -= 9;
    answer moved = ask(context, scene, light, &f);
    check_answer(&f, &moved);
    answer *answers[] = {&exact, &loose, &again, &moved};
    for (size_t i = 0; i < sizeof answers / sizeof(answer *); i++)
        answer_free(answers[i]);
    afsm_context_destroy(context);
    fixture_free(&f);
}

TEST(bad_pictures_tiles_and_regions_are_refused)
{
    afsm_context *context = make_context();
    afsm_items *items = NULL;
    const uint32_t ids[6] = {0, 1, 1, 0, 0, 7};
    const float weights[6] = {0, 1, 1, 0, 1.5F, 0};
    double count = 0;
    const afsm_output result = {.data = &count};
    CHECK_OK(context, afsm_items_create(context, &items));
    CHECK_REFUSED(context, afsm_items_read_counts(items, 0, &result), "not been built");
    const afsm_items_desc good = {sizeof good, 3, 2, .ids.data = ids, .id_count = 2};
    CHECK_OK(context, afsm_items_build(items, &good));
    afsm_items_desc desc = good;
    desc.tiles = 3;
    CHECK_REFUSED(context, afsm_items_build(items, &desc), "3 tiles a side are past the limit");
    desc = good;
    desc.width = 0;
    CHECK_REFUSED(context, afsm_items_build(items, &desc), "is empty");
    desc = good;
    desc.id_count = AFSM_MAX_BINS + 1;
    CHECK_REFUSED(context, afsm_items_build(items, &desc), "bins");
    desc = good;
    desc.ids.data = NULL;
    CHECK_REFUSED(context, afsm_items_build(items, &desc), "either a scene or");
    desc = good;
    desc.weights.data = weights;
    CHECK_REFUSED(context, afsm_items_build(items, &desc), "column 1, row 1 is 1.5");
    afsm_region region = {0, 0, 0, 4, 2};
    const afsm_input regions = {.data = &region};
    CHECK_REFUSED(context, afsm_items_count_regions(items, &regions, 1, &result),
                  "outside the picture");
    region = (afsm_region){2, 0, 0, 3, 2};
    CHECK_REFUSED(context, afsm_items_count_regions(items, &regions, 1, &result), "ID 2");
    region.id = 0;
    CHECK_OK(context, afsm_items_count_regions(items, &regions, 1, &result));
    ck_assert_double_eq(count, 3);
    afsm_context_destroy(context);
}

/* Each triangle is an instance, so its number is its ID. */
static void draw_ids(const fixture *f, afsm_camera view, uint32_t (*ids)[32])
{
    afsm_context *context = make_context();
    afsm_items *items = NULL;
    afsm_items_desc desc = {sizeof desc, 32, 32, .camera = view};
    CHECK_OK(context, afsm_scene_create(context, &desc.scene));
    for (size_t i = 0; i < f->triangle_count; i++) {
        afsm_mesh *one = NULL;
        const afsm_mesh_desc corners = {sizeof corners,
                                        {f->vertices + 3 * i, .format = AFSM_FORMAT_FLOAT64},
                                        3,
                                        .triangle_count = 1};
        CHECK_OK(context, afsm_mesh_create(desc.scene, &corners, &one));
        CHECK_OK(context, afsm_instance_create(one, NULL, NULL));
    }
    CHECK_OK(context, afsm_items_create(context, &items));
    CHECK_OK(context, afsm_items_build(items, &desc));
    CHECK_OK(context, afsm_items_read_ids(items, &(afsm_output){.data = ids}));
    afsm_context_destroy(context);
}

/* From 10,000 away, the second is nearer by less than a float can tell. The third lies in it. */
TEST(a_poster_shows_on_its_wall_and_the_first_wins_in_one_plane)
{
    fixture f = fixture_make(point_light((dvec3){0}));
    for (int i = 0; i < 3; i++) {
        double z = i ? 0x1p-12 : 0;
        add_triangle(&f, (dvec3){-50 - i, -40, z}, (dvec3){50, -40 - i, z}, (dvec3){i, 70, z});
    }
    uint32_t ids[32][32];
    draw_ids(&f, (afsm_camera){{0, 0, 1e4}, {0, 0, -1}, {1e-3, 0, 0}, {0, 1e-3, 0}}, ids);
    for (int i = 0; i < 32 * 32; i++)
        ck_assert_uint_eq(ids[i / 32][i % 32], 1);
    fixture_free(&f);
}

LOOP_TEST(far_triangles_and_powers_of_two_change_no_pixel, 4)
{
    random_source random = {(uint64_t)_i};
    const afsm_camera upwards = {{0, 0, 0}, {0, 1, 0}, {0.5, 0, 0}, {0, 0, 0.5}};
    fixture f = fixture_make(point_light((dvec3){0}));
    add_soup(&f, &random, (dvec3){0, 2.5, 0}, 30);
    uint32_t ids[3][32][32];
    draw_ids(&f, upwards, ids[0]);
    double scale = ldexp(1, 95 - 320 * _i);
    scale_fixture(&f, scale);
    draw_ids(&f, upwards, ids[1]);
    scale_fixture(&f, 1 / scale);
    add_far_triangles(&f, &random, 0);
    draw_ids(&f, upwards, ids[2]);
    ck_assert(memcmp(ids[0], ids[1], sizeof ids[0]) == 0 &&
              memcmp(ids[0], ids[2], sizeof ids[0]) == 0);
    ck_assert(memcmp(ids[0][8], ids[0][24], sizeof ids[0][0]) != 0);
    fixture_free(&f);
}
