/* --light sky and sky:IMAGE, against closed forms. */
#include "harness.h"

/* Two walls 2 high and 2 apart, and far longer, on a floor. */
#define CANYON_OBJ                                                                         \
    "v -1 0 -1e3\nv -1 0 1e3\nv -1 2 1e3\nv -1 2 -1e3\nv 1 0 -1e3\nv 1 0 1e3\nv 1 2 1e3\n" \
    "v 1 2 -1e3\nf 1 2 3 4\nf 5 6 7 8\nf 1 2 6 5\n"

static double printed(void)
{
    return strtod(text_of("out"), NULL);
}

/* 16 x 8 texels, each as `paint` leaves it. Rows 0 to 3 are above the horizon. */
static void put_sky(const char *name, void (*paint)(int x, int y, float *color))
{
    float pixels[8][16][4] = {0};
    for (int i = 0; i < 8 * 16; i++)
        paint(i % 16, i / 16, pixels[i / 16][i % 16]);
    FILE *file = fopen(name, "wb");
    problem why;
    ck_assert(file && exr_write(file, 16, 8, pixels[0][0], &why) && fclose(file) == 0);
}

/* Red towards -x, and three times as much blue towards +x. */
static void red_and_blue(int x, int y, float *color)
{
    color[x < 8 ? 0 : 2] = y >= 4 ? 0 : x < 8 ? 1.0F : 3.0F;
}

TEST(an_even_sky_counts_solid_angle)
{
    put_text("canyon.obj", CANYON_OBJ);
    put_text("p.csv", "0,0,0\n");
    /* The gap is a lune, whose area is in proportion to its angle. */
    RUN("afsm query canyon.obj --points p.csv --light sky --samples 1024");
    ck_assert_double_eq_tol(printed(), 2 * atan(0.5) / M_PI, 0.006);
    RUN("afsm query canyon.obj --points p.csv --light sky --masks m.npy");
    array_of("m.npy", "(1, 32)", 32);
    /* With z up, the canyon is a shaft with one open side. */
    RUN("echo 0,1,0 >p.csv; afsm query canyon.obj --points p.csv --light sky --up z");
    ck_assert_double_eq_tol(printed(), 0.25, 0.02);
    RUN("afsm count canyon.obj --light sky --from-light --size 16x16");
}

TEST(a_pictured_sky_counts_power_and_lies_the_right_way_round)
{
    put_text("wall.obj", "v 1 -1e5 -1e5\nv 1 -1e5 1e5\nv 1 1e5 1e5\nv 1 1e5 -1e5\nf 1 2 3 4\n");
    put_text("p.csv", "0,0,0\n");
    put_sky("sky.exr", red_and_blue);
    for (const char *up = "yz"; *up; up++) {
        RUN("afsm query wall.obj --points p.csv --light sky:sky.exr --samples 1024 --up %c", *up);
        ck_assert_double_eq_tol(printed(), 0.2126 / (0.2126 + 3 * 0.0722), 0.004);
    }
    /* Only the texel right of the middle and just above the horizon, in flat RGBE. */
    char hdr[256] = "#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 2 +X 4\n";
    size_t header = strlen(hdr);
    memset(hdr + header + 8, 128, 4);
    put_bytes("sky.hdr", hdr, header + 32);
    put_text("back.obj", "v -1e5 -1e5 1\nv -1e5 1e5 1\nv 1e5 1e5 1\nv 1e5 -1e5 1\nf 1 2 3 4\n");
    RUN("for wall in wall back; do afsm query $wall.obj --points p.csv --light sky:sky.hdr; done");
    ck_assert_str_eq(text_of("out"), "0\n1\n");
    put_bytes("sky.hdr", hdr, header + 31);
    expect_status(1, "sky.hdr: is cut short",
                  "afsm query wall.obj --points p.csv --light sky:sky.hdr");
}

static void black(int x, int y, float *color)
{
    color[0] = (float)(-x - y);
}

static void spoilt(int x, int y, float *color)
{
    color[1] = x == 3 && y == 5 ? NAN : 1;
}

TEST(skies_that_cannot_be_used_are_named)
{
    put_text("square.obj", SQUARE_OBJ);
    put_text("p.csv", "0,0,0\n");
    put_sky("black.exr", black);
    put_sky("nan.exr", spoilt);
    put_text("runs.hdr", "#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 8 +X 257\n\2\2\1\1");
    put_text("huge.hdr", "#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 99999 +X 99999\n");
    RUN("head -c 300 nan.exr >short.exr");
    static const char *const cases[][2] = {
        {"black.exr", "is black"},      {"nan.exr", "pixel (3, 5) is nan"},
        {"square.obj", "is neither"},   {"gone.hdr", "gone.hdr"},
        {"runs.hdr", "is cut short"},   {"huge.hdr", "is 99999x99999"},
        {"short.exr", "cannot be read"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        expect_status(1, cases[i][1], "afsm query square.obj --points p.csv --light sky:%s",
                      cases[i][0]);
    expect_status(2, "expected sky:FILE", "afsm query square.obj --points p.csv --light sky:");
}

/* The floor in the middle of the canyon, from just above it. */
static const float *render_canyon(const char *keys, const char *options)
{
    put_text("canyon.obj", CANYON_OBJ);
    char *scene = format_text(
        "{\"version\": 3, %s, \"camera\": {\"eye\": [0,1,0], \"target\": [0,0,0], \"fov\": 1}, "
        "\"meshes\": [{\"name\": \"a\", \"file\": \"canyon.obj\"}], \"instances\": [{\"mesh\": "
        "\"a\", "
        "\"material\": {\"color\": [1,1,1]}}]}",
        keys);
    put_text("canyon.json", scene);
    free(scene);
    RUN("afsm render canyon.json --size 8x8 --frames 32 -o canyon.exr %s", options);
    return exr_of("canyon.exr", 8, 8);
}

/* By the cosine, that floor gets 1 / sqrt(5) of an even sky. */
TEST(pictures_weigh_a_sky_by_the_cosine)
{
    put_text("p.csv", "");
    put_sky("sky.exr", red_and_blue);
    const char *dark = "\"ambient\": [0,0,0], \"lights\": [{\"shape\": \"sky\", \"file\": "
                       "\"sky.exr\", \"intensity\": 1}]";
    ck_assert_double_eq_tol(render_canyon(dark, "--light sky")[1], sqrt(0.2), 0.01);
    const float *pixel = render_canyon(dark, "--samples 100");
    ck_assert_double_eq_tol(pixel[0], 0.5 * sqrt(0.2), 0.01);
    ck_assert_double_eq_tol(pixel[2], 1.5 * sqrt(0.2), 0.03);
    /* The picture is the backdrop too. */
    pixel = render_canyon(dark, "--camera 0,9,0,1,10,0,10");
    ck_assert(pixel[0] == 0 && fabsf(pixel[2] - 3) < 1e-3F);
}

/* A quarter of the ambient term is light that has bounced, and a face that is looked at has 1.2 of
 * that. */
TEST(the_ambient_term_is_shadowed_only_where_a_scene_asks)
{
    const char *unlit = "\"ambient\": [1,1,1], \"lights\": [{\"shape\": \"point\", \"position\": "
                        "[0,1,0], \"intensity\": 0}]";
    ck_assert_double_eq_tol(render_canyon(unlit, "")[1], 1.2, 0.001);
    ck_assert_double_eq_tol(render_canyon(unlit, "--sky-shadows on")[1], 0.3 + 0.75 * sqrt(0.2),
                            0.015);
}
