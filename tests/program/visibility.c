/* afsm patches and afsm count. */
#include "harness.h"
#include "occlusion.h"
#include "render/headless.h"

#define FACING "--from 0,0,0,0,0,0.5,0.5,0,0 --to rect:0,1,0,0.5,0,0,0,0,0.5"
/* From 2 above the square, it fills the middle half of the picture, and the floor the rest. */
#define ABOVE "square.obj floor.obj --camera 0,3,0,0,0,0,90 --size 64x64"

static double number_of(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

static const json_t *counted(size_t index)
{
    return json_array_get(json_object_get(json_of("out"), "instances"), index);
}

static double tile_of(const json_t *entry, size_t row, size_t column)
{
    return json_number_value(
        json_array_get(json_array_get(json_object_get(entry, "tiles"), row), column));
}

static void put_meshes(void)
{
    put_text("square.obj", "o square\n" SQUARE_OBJ);
    put_text("floor.obj", "o floor\n" FLOOR_OBJ);
}

TEST(patches_on_a_floor_and_a_ceiling_see_each_other)
{
    put_meshes();
    RUN("afsm patches square.obj floor.obj " FACING " --json");
    ck_assert_double_eq(number_of(json_of("out"), "visible_fraction"), 1);
    ck_assert_double_eq_tol(number_of(json_of("out"), "view_factor"), 0.1998, 1e-3);
}

TEST(a_screen_between_patches_leaves_the_rays_on_either_side)
{
    put_text("screen.obj", "v 0 -1 -1\nv 0 2 -1\nv 0 2 1\nv 0 -1 1\nf 1 2 3 4\n");
    RUN("afsm patches screen.obj " FACING " --grid 4 --masks m.npy --to-map t.npy");
    ck_assert_ptr_nonnull(strstr(text_of("out"), "128 of 256"));
    const uint8_t *masks = array_of("m.npy", "(16, 2)", 32);
    for (size_t i = 0; i < 32; i++)
        ck_assert_uint_eq(masks[i], i < 16 ? 0x33 : 0xcc);
    ck_assert_float_eq(((const float *)array_of("t.npy", "(4, 4)", 64))[5], 0.5F);
}

TEST(bad_patches_tiles_and_regions_are_wrong_usage)
{
    put_meshes();
    expect_status(2, "--to RECT", "afsm patches floor.obj --from 0,0,0,1,0,0,0,1,0");
    expect_status(2, "patch is empty", "afsm patches floor.obj " FACING " --to 0,0,0,1,0,0,2,0,0");
    expect_status(2, "128", "afsm patches floor.obj " FACING " --grid 129");
    expect_status(2, "256", "afsm count " ABOVE " --tiles 257");
    expect_status(2, "64x64 pixels", "afsm count " ABOVE " --tiles 65");
    expect_status(2, "outside the picture", "afsm count " ABOVE " --region 0,0,65,64");
    expect_status(2, "outside the picture", "afsm count " ABOVE " --region -1,0,5,5");
    expect_status(2, "is empty", "afsm count " ABOVE " --region 9,0,9,5");
}

TEST(count_gives_totals_tiles_regions_and_weights)
{
    put_meshes();
    RUN("afsm count " ABOVE " --tiles 4 --ids i.npy --json");
    ck_assert_str_eq(json_string_value(json_object_get(counted(1), "name")), "floor");
    ck_assert(number_of(counted(0), "pixels") == 1024 && number_of(counted(1), "pixels") == 3072);
    ck_assert(tile_of(counted(0), 1, 2) == 256 && tile_of(counted(0), 0, 2) == 0);
    const int32_t *ids = array_of("i.npy", "(64, 64)", sizeof(int32_t) * 64 * 64);
    ck_assert(ids[15 * 64 + 16] == 1 && ids[16 * 64 + 16] == 0);

    RUN("afsm count " ABOVE " --tiles 2 --region 10,0,40,20 --json");
    ck_assert_double_eq(number_of(counted(0), "pixels"), 24 * 4);
    ck_assert(tile_of(counted(0), 0, 1) == 8 * 4 && tile_of(counted(0), 1, 0) == 0);

    static double weights[64 * 64];
    for (size_t i = 0; i < COUNT_OF(weights); i++)
        weights[i] = i < COUNT_OF(weights) / 2 ? 0.25 : 1;
    put_array("w.npy", "<f8", 64, 64, weights);
    RUN("afsm count " ABOVE " --weights w.npy");
    ck_assert_ptr_nonnull(strstr(text_of("out"), " 640  square\n"));

    /* The square fills the cube's lower face. */
    RUN("afsm count square.obj --from-light --light point:0,2,0 --size 48x32 --json");
    ck_assert_double_eq(number_of(counted(0), "pixels"), 256);
}

TEST(a_name_that_is_not_utf8_is_still_counted)
{
    put_text("old.obj", "o caf\xe9\n" SQUARE_OBJ);
    RUN("afsm count old.obj --size 8x8 --json");
    ck_assert_str_eq(json_string_value(json_object_get(counted(0), "name")), "caf\xc3\xa9");
}

TEST(query_culls_hidden_instances_only_when_asked)
{
    put_text("speck.obj", "v -1e-3 1 -1e-3\nv 1e-3 1 -1e-3\nv 0 1 1e-3\nf 1 2 3\n");
    put_array("p.npy", "<f8", 1, 3, (const double[]){0, 0, 0});
    static const char *const culls[] = {"", "--cull 0", "--cull 1"};
    for (size_t i = 0; i < COUNT_OF(culls); i++) {
        RUN("afsm query speck.obj --points p.npy --light point:0,9,0 %s", culls[i]);
        ck_assert_str_eq(text_of("out"), i < 2 ? "0\n" : "1\n");
    }
}

TEST(counts_agree_with_occlusion_queries_but_for_edge_pixels)
{
    enum {
        WIDTH = 320,
        HEIGHT = 180
    };
    const char *path = SOURCE_FOLDER "/data/demo.json";
    RUN("afsm count %s --size %dx%d --ids i.npy --json", path, WIDTH, HEIGHT);
    const int32_t *ids = array_of("i.npy", "<i4", sizeof(int32_t) * WIDTH * HEIGHT);
    problem why;
    world w;
    headless_gl gl = {0};
    uint32_t pixels[100] = {0};
    double ms = 0;
    ck_assert_msg(world_load(&path, 1, (import_options){0}, &w, &why) &&
                      w.instance_count <= COUNT_OF(pixels) && headless_open(&gl, NULL, &why) &&
                      occlusion_count(&w, WIDTH, HEIGHT, 1, pixels, &ms, &why),
                  "%s", why.text);
    headless_close(&gl);
    const json_t *all = json_object_get(json_of("out"), "instances");
    ck_assert_uint_eq(json_array_size(all), w.instance_count);
    for (int32_t id = 0; id < (int32_t)w.instance_count; id++) {
        int own = 0;
        int edges = 0;
        for (int i = 0; i < WIDTH * HEIGHT; i++) {
            own += ids[i] == id;
            edges += i > WIDTH && ids[i] == id && (ids[i - 1] != id || ids[i - WIDTH] != id);
        }
        ck_assert_double_eq(number_of(json_array_get(all, (size_t)id), "pixels"), own);
        ck_assert_int_le(abs(own - (int)pixels[id]), 1 + edges / 20);
    }
    world_free(&w);
}
