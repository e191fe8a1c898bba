/* What scripts and stored files of earlier releases rely on. */
#include "harness.h"

#include <string.h>

#define RELEASED SOURCE_FOLDER "/tests/release"

TEST(every_flag_still_exists)
{
    RUN("sort -u '" RELEASED "'/*/flags.txt >flags.txt && test $(wc -l <flags.txt) = 158 && while "
        "read -r command flag; do "
        "if [ $command = bench ]; then program=afsm-bench; else program=\"afsm $command\"; fi; "
        "if ! command -v ${program%%%% *}; then echo \"no $program\" >&2; "
        "elif ! $program --help | grep -q -- \"^  $flag \"; then "
        "echo \"$program lost $flag\" >&2; exit 1; fi; done <flags.txt");
    if (*text_of("err"))
        note_skipped("some flags", "afsm-bench is not built");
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
                "scatter analytic draw count silhouettes forest");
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

/* The counts and the picture are those that the release gave. */
static void expect_scene_to_open_whole(const char *release, const char *counts)
{
    put_text("square.obj", SQUARE_OBJ);
    put_array("samples.npy", "<f8", 2, 3, (const double[]){0, 1, 0, 1, 2, 0});
    put_picture("colors.png", (image){2, 1, (uint8_t[]){255, 0, 0, 255, 0, 0, 255, 255}});
    RUN("cp '" RELEASED "/%s'/every-key.* .; afsm count every-key.json --size 96x64 | xargs",
        release);
    ck_assert_str_eq(text_of("out"), counts);
    RUN("afsm render every-key.json --size 96x64 --frames 2 -o s.png");
    ck_assert_double_lt(picture_difference(picture_of("s.png"), picture_of("every-key.png")), 2);
}

TEST(a_scene_file_of_version_1_opens_whole)
{
    expect_scene_to_open_whole("0.1.0",
                               "2935 ground 193 box 101 sphere 98 lathe 107 knot 16 file\n");
}

TEST(a_scene_file_of_version_3_opens_whole)
{
#define WARM "\xc0\x80\x40\x81"
#define COOL "\x40\x80\xc0\x80"
    put_text("sky.hdr", "#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 2 +X 4\n" WARM WARM COOL COOL COOL
                            COOL COOL COOL);
    expect_scene_to_open_whole(
        "0.2.0", "2005 ground 109 box 64 sphere 75 lathe 105 knot 142 tree 26 file\n");
}
