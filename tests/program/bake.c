/* afsm bake onto vertices and faces, against closed forms. */
#include "harness.h"

/* A unit cube whose faces look inwards. */
#define ROOM_FACES "f 1 5 6 2\nf 3 4 8 7\nf 1 2 4 3\nf 5 7 8 6\nf 1 3 7 5\nf 2 6 8 4\n"
#define UP_FLOOR "v -9 0 -9\nv -9 0 9\nv 9 0 9\nv 9 0 -9\nf 1 2 3 4\n"

static const float *values_of(const char *name, size_t count)
{
    char shape[32];
    (void)snprintf(shape, sizeof shape, "(%zu,)", count);
    return array_of(name, shape, count * sizeof(float));
}

static void expect_values(const char *name, const float *wanted, size_t count, double tolerance)
{
    const float *values = values_of(name, count);
    for (size_t i = 0; i < count; i++)
        ck_assert_msg(fabsf(values[i] - wanted[i]) <= tolerance, "value %zu is %g, not %g", i,
                      values[i], wanted[i]);
}
#define EXPECT_VALUES(tolerance, ...)                    \
    expect_values("v.npy", (const float[]){__VA_ARGS__}, \
                  sizeof((const float[]){__VA_ARGS__}) / sizeof(float), tolerance)

/* Between walls as high as they are apart, the middle sees the sine of atan(1/2), and a foot of a
 * wall half the sine of 45 degrees. */
TEST(a_canyons_floor_sees_its_form_factor)
{
    put_text("canyon.obj",
             "v 0 0 0\nv -1 0 0\nv 1 0 0\nv 0 0 3\nv 0 0 -3\nf 1 2 4\nf 1 4 3\nf 1 3 5\nf 1 5 2\n");
    put_text("walls.obj", "v -1 0 -1e3\nv -1 0 1e3\nv -1 2 1e3\nv -1 2 -1e3\nv 1 0 -1e3\nv 1 0 "
                          "1e3\nv 1 2 1e3\nv 1 2 -1e3\nf 4 3 2 1\nf 5 6 7 8\n");
    RUN("afsm bake canyon.obj walls.obj --per vertex --at-corners --light sky --samples 1024 -o "
        "v.npy");
    const float *values = values_of("v.npy", 13);
    for (int i = 0; i < 5; i++)
        ck_assert_double_eq_tol(values[i], i == 1 || i == 2 ? M_SQRT1_2 / 2 : 1 / sqrt(5), 0.006);
    RUN("afsm bake canyon.obj walls.obj --per face --light sky --samples 1024 -o v.npy");
    ck_assert_double_eq_tol(values_of("v.npy", 8)[0], (sin(atan(1.0 / 3)) + sin(atan(2.0 / 3))) / 2,
                            0.006);
}

/* A roof at h leaves the ring whose sine is under h / D, of weight (h / D)^2. */
TEST(a_max_distance_makes_ambient_occlusion)
{
    put_text("floor.obj",
             "v 0 0 0\nv 0 0 1\nv 1 0 0\nf 1 2 3\nv -99 1 -99\nv 0 1 99\nv 99 1 -99\nf 4 5 6\n");
    RUN("afsm bake floor.obj --per face --light sky --samples 1024 --max-distance 2 -o v.npy");
    EXPECT_VALUES(0.002, 0.25F, 1);
    RUN("afsm bake floor.obj --per face --light sky --max-distance 2 --offset 0.5 -o v.npy");
    EXPECT_VALUES(0.002, 0.0625F, 1);
    RUN("echo 0,0,0 >p.csv; afsm query floor.obj --points p.csv --light sky --max-distance 2");
    ck_assert_str_eq(text_of("out"), "0.5\n");
    expect_status(2, "must be above 0",
                  "afsm bake floor.obj --light sky --max-distance 0 -o v.npy");
    expect_status(
        2, "needs --method sampled",
        "afsm query floor.obj --points p.csv --light sky --max-distance 2 --method exact");
}

/* The sample overhead is hidden, the next has a cosine of 0.6, and the last is below. */
TEST(each_sample_of_a_near_light_counts_by_its_cosine)
{
    put_text("floor.obj",
             "v -1 0 -1\nv 0 0 2\nv 1 0 -1\nf 1 2 3\nv -1 1 -1\nv 0 1 2\nv 1 1 -1\nf 4 5 6\n");
    put_text("samples.csv", "0,3,0\n4,3,0\n0,-1,0\n");
    RUN("afsm bake floor.obj --per face --light samples:samples.csv -o v.npy");
    EXPECT_VALUES(1e-6, 0.6F / 1.6F, 1);
}

LOOP_TEST(a_closed_room_is_dark_in_its_corners, 4)
{
    static const double sizes[] = {1, 1e-6, 3, 40};
    static const double places[] = {0, 0, 100, 5400000};
    put_text("room.obj", "");
    FILE *file = fopen("room.obj", "w");
    ck_assert_ptr_nonnull(file);
    for (int i = 0; i < 8; i++) {
        dvec3 p = dvec3_make(i & 1, i >> 1 & 1, i >> 2);
        p = _i ? dvec3_make(0.8 * p.x + 0.6 * p.z, p.y + 0.1 * p.x, 0.8 * p.z - 0.6 * p.x) : p;
        (void)fprintf(file, "v %.17g %.17g %.17g\n", places[_i] + sizes[_i] * p.x, sizes[_i] * p.y,
                      places[_i] + sizes[_i] * p.z);
    }
    ck_assert(fputs(ROOM_FACES, file) >= 0 && fclose(file) == 0);
    expect_status(0, "every value is 0", "afsm bake room.obj --light sky --samples 1024 -o v.npy");
    EXPECT_VALUES(0, 0, 0, 0, 0, 0, 0, 0, 0);
    RUN("afsm bake room.obj --per face --side back --light sun:0,1,0 -o v.npy");
    ck_assert(values_of("v.npy", 12)[0] == 0 && values_of("v.npy", 12)[2] == 1);
}

/* Objects come back, materials change, a vertex is unused, and two are at one place. */
TEST(an_obj_file_keeps_its_own_order)
{
    put_text("a.mtl", "newmtl red\nKd 1 0 0\nnewmtl blue\nKd 0 0 1\n");
    put_text("a.obj",
             "mtllib a.mtl\nv 7 7 7\nv 0 0 0\nv 0 0 1\nv 1 0 0\nv 1 0 0\nv 2 0 0\nv 2 0 1\n"
             "v 5 0 0\nv 5 0 1\nv 6 0 0\nv 8 0 0\nv 8 0 1\nv 9 0 0\n"
             "o a\nusemtl red\nf 8 9 10\no b\nusemtl blue\nf 5 6 7\nl 1 2\ng c\nusemtl red\nf 13 "
             "12 11\no a\nf 2 3 4\n");
    expect_status(0, "1 of the 13 vertices", "afsm bake a.obj --light sun:0,1,0 -o v.npy");
    EXPECT_VALUES(0, 0, 1, 1, 1, 0, 0, 0, 1, 1, 1, 0, 0, 0);
    RUN("afsm bake a.obj --per face --light sun:0,1,0 -o v.csv");
    ck_assert_str_eq(text_of("v.csv"), "share\n1\n0\n0\n1\n");
    RUN("afsm bake a.obj --per face --side brighter --light sun:0,1,0 -o v.npy");
    EXPECT_VALUES(0, 1, 1, 1, 1);
    /* The PLY file has the same vertices and faces, and is a mesh like any other. */
    RUN("afsm bake a.obj --light sun:0,1,0 -o a.ply && afsm bake a.ply --light sun:0,1,0 -o v.npy");
    EXPECT_VALUES(0, 0, 1, 1, 1, 0, 0, 0, 1, 1, 1, 0, 0, 0);
}

TEST(the_front_follows_normals_and_mirrors)
{
    put_text("a.obj", "v 0 0 0\nv 1 0 0\nv 0 0 1\nvn 0 1 0\nf 1//1 2//1 3//1\n");
    put_text("a.json",
             "{\"version\":1,\"meshes\":[{\"name\":\"a\",\"file\":\"a.obj\"}],\"instances\":"
             "[{\"mesh\":\"a\"},{\"mesh\":\"a\",\"scale\":[-1,1,1]},{\"mesh\":\"a\",\"scale\":[1,-"
             "1,-1]}]}");
    RUN("afsm bake a.json --per face --light sun:0,1,0 -o v.npy");
    EXPECT_VALUES(0, 1, 1, 0);
    RUN("afsm bake a.json --light sun:0,1,0 -o a.ply && afsm bake a.ply --light sun:0,1,0 -o "
        "v.npy");
    EXPECT_VALUES(0, 1, 1, 1, 1, 1, 1, 0, 0, 0);
}

TEST(a_face_that_crosses_itself_adds_no_row)
{
    put_text("a.off", "OFF\n5 1 0\n0 0 0\n0 0 3\n3 0 1\n3 0 2\n9 9 9\n4 0 1 2 3\n");
    RUN("afsm bake a.off --side brighter --light sun:0,1,0 -o v.npy");
    EXPECT_VALUES(0, 1, 1, 1, 1, 0);
    RUN("afsm bake a.off --light sun:0,1,0 -o a.ply && grep -a 'element vertex 6' a.ply");
}

TEST(weights_give_sun_hours)
{
    put_text("a.obj",
             "v -1 0 -1\nv 0 0 2\nv 1 0 -1\nf 1 2 3\nv -1 1 -1\nv 0 1 2\nv 1 1 -1\nf 4 5 6\n");
    put_text("suns.csv", "0,1,0\n4,3,0\n0,-1,0\n");
    put_text("hours.csv", "2\n5\n100\n");
    const char *bake = "afsm bake a.obj --per face --light directions:suns.csv -o v.npy";
    RUN("%s --weights hours.csv --measure hours", bake);
    EXPECT_VALUES(1e-5, 5, 7);
    RUN("%s --weights hours.csv --measure irradiance", bake);
    EXPECT_VALUES(1e-5, 3, 5);
    expect_status(0, "--measure hours", "%s --weights hours.csv", bake);
    EXPECT_VALUES(1e-6, 0.6F, 1);
    expect_status(2, "needs --weights", "%s --measure hours", bake);
}

TEST(a_baked_ply_shows_its_colours)
{
    put_text("a.obj",
             "v -2 0 -1\nv -2 0 1\nv 0 0 1\nv 0 0 -1\nv 2 0 1\nv 2 0 -1\nf 1 2 3 4\nf 6 5 3 4\n");
    RUN("afsm bake a.obj --per face --light sun:0,1,0 -o a.ply");
    RUN("afsm render a.ply --camera 0,4,0.01,0,0,0 --light sun:0,1,0 --size 64x32 --frames 1 -o "
        "a.png");
    image picture = picture_of("a.png");
    ck_assert(green_at(picture, 22, 16) > 150 && green_at(picture, 42, 16) < 20);
}

TEST(a_bake_that_fails_or_is_stopped_leaves_what_was_there)
{
    put_text("a.obj", UP_FLOOR "vt 0 0\nvt 0 1\nvt 1 1\nf 1/1 2/2 3/3\n");
    put_text("v.png", "before");
    expect_status(1, "no object is named \"b\"; the scene has \"a\"",
                  "afsm bake a.obj --object b --light sky -o v.png");
    RUN("afsm bake a.obj --light sky --samples 1024 --size 8192x8192 -o v.png & "
        "until ls .afsm-* 2>/dev/null; do sleep 0.01; done; kill $!; ! wait $! && ! ls .afsm-*");
    ck_assert_str_eq(text_of("v.png"), "before");
    expect_status(2, "writes .png, .exr or .npy",
                  "afsm bake a.obj --per texel --light sky -o v.csv");
    expect_status(2, "write .npy, .csv or .ply", "afsm bake a.obj --per face --light sky -o v.png");
    expect_status(2, "need --per texel", "afsm bake a.obj --size 8x8 --light sky -o v.npy");
    expect_status(2, "would be lost",
                  "afsm bake a.obj --light sky -o a.ply && afsm bake a.ply --light sky -o a.ply");
}
