/* What scripts and stored files of 0.1.0 rely on. */
#include "harness.h"

#include <string.h>

#define RELEASED SOURCE_FOLDER "/tests/release/0.1.0"

TEST(every_flag_still_exists)
{
    RUN("test $(wc -l <'" RELEASED "/flags.txt') = 106 && while read -r command flag; do "
        "if [ $command = bench ]; then program=afsm-bench; else program=\"afsm $command\"; fi; "
        "if ! command -v ${program%%%% *}; then echo \"SKIPPED: $program is not built\" >&2; "
        "elif ! $program --help | grep -q -- \"^  $flag \"; then "
        "echo \"$program lost $flag\" >&2; exit 1; fi; done <'" RELEASED "/flags.txt'");
    (void)fputs(text_of("err"), stderr);
}

static void expect_keys(const json_t *object, const char *keys)
{
    for (const char *key = keys; *key; key += strspn(key, " ")) {
        size_t length = strcspn(key, " ");
        ck_assert_msg(json_object_getn(object, key, length), "%.*s is gone", (int)length, key);
        key += length;
    }
}

TEST(json_keeps_its_keys)
{
    put_text("s.obj", SQUARE_OBJ);
    put_text("p.xyz", "0 0 0\n");
    RUN("afsm query s.obj --points p.xyz --light sun:0,1,0 --device cpu --stats stats.json");
    const json_t *stats = json_of("stats.json");
    expect_keys(stats, "device device_name threads isa prepare_ms query_ms stages_ms counts "
                       "peak_host_bytes peak_device_bytes");
    expect_keys(json_object_get(stats, "stages_ms"),
                "casters table project lists regions rasterize test resolve trace voxelize scan "
                "scatter analytic draw count silhouettes");
    expect_keys(json_object_get(stats, "counts"), "points receivers regions culled_casters pairs "
                                                  "rays exact_tests outlined_points edges");
    RUN("afsm patches s.obj --from 0,0,0,0,0,1,1,0,0 --to 0,3,0,1,0,0,0,0,1 --grid 2 --json");
    expect_keys(json_of("out"),
                "visible_fraction view_factor reverse_view_factor unblocked_rays rays");
    RUN("afsm count s.obj --size 8x8 --tiles 2 --json");
    expect_keys(json_of("out"), "width height instances");
    expect_keys(json_array_get(json_object_get(json_of("out"), "instances"), 0),
                "name pixels tiles");
}

/* The counts and the picture are those that 0.1.0 gave. */
TEST(a_scene_file_of_version_1_opens_whole)
{
    put_text("square.obj", SQUARE_OBJ);
    put_array("samples.npy", "<f8", 2, 3, (const double[]){0, 1, 0, 1, 2, 0});
    put_picture("colors.png", (image){2, 1, (uint8_t[]){255, 0, 0, 255, 0, 0, 255, 255}});
    RUN("cp '" RELEASED "/every-key.json' s.json; afsm count s.json --size 96x64 | xargs");
    ck_assert_str_eq(text_of("out"), "2935 ground 193 box 101 sphere 98 lathe 107 knot 16 file\n");
    RUN("afsm render s.json --size 96x64 --frames 2 -o s.png");
    ck_assert_double_lt(
        picture_difference(picture_of("s.png"), picture_of(RELEASED "/every-key.png")), 2);
}
