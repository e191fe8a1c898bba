/* afsm render: pictures whose right values can be worked out. */
#include "harness.h"

/* From 10 above the origin, with x to the right and 10 pixels to a unit on the floor. */
#define FROM_ABOVE "\"camera\": {\"eye\": [0,10,0], \"target\": [0,0,0], \"fov\": 53.130102354}"
#define DARK_SKY "\"version\": 1, \"sky\": [0,0,0], \"ambient\": [0,0,0]"
#define WHITE "\"material\": {\"color\": [1,1,1]}"
#define MESHES                                                                                     \
    "\"meshes\": [{\"name\": \"square\", \"shape\": \"square\"}, {\"name\": \"ball\", \"shape\": " \
    "\"sphere\", \"segments\": 12}]"

/* A white floor, and a 2x2 roof 1 above its middle. */
static const float *render_roof(const char *lights, const char *options)
{
    char *scene = format_text(
        "{" DARK_SKY ", " FROM_ABOVE ", " MESHES
        ", \"lights\": [%s], \"instances\": [{\"mesh\": \"square\", \"scale\": 9, " WHITE
        "}, {\"mesh\": \"square\", \"translate\": [0,1,0], " WHITE "}]}",
        lights);
    put_text("roof.json", scene);
    free(scene);
    RUN("afsm render roof.json --size 100x100 -o roof.exr %s", options);
    return exr_of("roof.exr", 100, 100);
}

static const float *pixel(const float *pixels, size_t x, size_t y)
{
    return pixels + 4 * (100 * y + x);
}

TEST(lights_add_up_with_their_own_shadows_and_colours)
{
    const float *pixels = render_roof(
        "{\"shape\": \"sun\", \"direction\": [-3,1,0], \"color\": [1,0,0], \"intensity\": 1},"
        "{\"shape\": \"point\", \"position\": [0,2,0], \"color\": [0,0,1], \"intensity\": 8}",
        "");
    ck_assert_float_eq_tol(pixel(pixels, 20, 50)[0], sqrtf(0.1F), 0.002F);
    ck_assert_float_eq(pixel(pixels, 80, 50)[0], 0);
    ck_assert_float_eq_tol(pixel(pixels, 80, 50)[2], 8 * 2 / powf(3.05F * 3.05F + 4, 1.5F), 0.003F);
    ck_assert_float_eq(pixel(pixels, 65, 50)[2], 0);
    ck_assert_float_eq(pixel(pixels, 20, 50)[1], 0);
}

TEST(a_penumbra_has_the_profile_of_the_light)
{
    /* The roof's edge hides a share of the disk that depends on the angle to it. */
    const float *pixels = render_roof("{\"shape\": \"sun\", \"direction\": [-1,1,0], \"angle\": "
                                      "30, \"intensity\": 1, \"samples\": 1024}",
                                      "");
    for (size_t x = 64; x < 82; x++) {
        double t =
            fmax(-1, fmin(tan(atan(((double)x + 0.5) / 10 - 6) - M_PI / 4) / tan(M_PI / 12), 1));
        ck_assert_double_eq_tol(pixel(pixels, x, 50)[1],
                                sqrt(0.5) * (0.5 + (asin(t) + t * sqrt(1 - t * t)) / M_PI), 0.015);
    }
}

/* The light is red on its left and blue on its right, and the roof's edge hides the left first. */
TEST(a_textured_light_colours_its_penumbra)
{
    uint8_t texels[2][4] = {{255, 0, 0}, {0, 0, 255}};
    put_picture("light.png", (image){2, 1, texels[0]});
    const float *pixels =
        render_roof("{\"shape\": \"rect\", \"position\": [0,2,0], \"axes\": [[0.8,0,0],[0,0,0.8]], "
                    "\"texture\": \"light.png\", \"intensity\": 8}",
                    "--show visibility");
    ck_assert(pixel(pixels, 67, 50)[0] == 0 && pixel(pixels, 67, 50)[2] > 0.2F);
    ck_assert(fabsf(pixel(pixels, 85, 50)[0] - 0.5F) < 0.01F &&
              fabsf(pixel(pixels, 85, 50)[2] - 0.5F) < 0.01F);
}

TEST(a_mesh_light_is_like_the_rect_that_it_fills)
{
    put_text("light.obj", "v -1 2 -1\nv 1 2 -1\nv 1 2 1\nv -1 2 1\nf 1 2 3 4\n");
    const float *pixels =
        render_roof("{\"shape\": \"mesh\", \"file\": \"light.obj\"}", "--show visibility");
    for (size_t x = 62; x < 80; x++)
        ck_assert_double_eq_tol(pixel(pixels, x, 50)[1], ((double)x + 0.5 - 60) / 20, 0.02);
}

TEST(the_exact_method_has_a_smooth_penumbra_whatever_the_samples)
{
    const char *light = "{\"shape\": \"rect\", \"position\": [0,2,0], \"axes\": "
                        "[[0.5,0,0],[0,0,0.5]], \"samples\": 2}";
    const float *seen = render_roof(light, "--method exact --show visibility --frames 1");
    /* The floor sees none of the light at x = 1.5, and all of it at 2.5. A frame's view samples
     * are all at one place in their pixels. */
    float first = pixel(seen, 65, 50)[0];
    ck_assert(pixel(seen, 64, 50)[0] == 0 && first > 0 && first < 0.1F &&
              pixel(seen, 75, 50)[0] == 1);
    for (size_t x = 66; x < 75; x++)
        ck_assert_float_eq_tol(pixel(seen, x, 50)[0], first + (float)(x - 65) / 10, 1e-3F);
}

LOOP_TEST(the_error_falls_as_frames_add_up, 2)
{
    const char *light =
        "{\"shape\": \"sphere\", \"position\": [0,2.2,0], \"radius\": 0.9, \"intensity\": 12}";
    render_roof(light, "");
    RUN("afsm render roof.json --size 100x100 --samples 1024 --frames 48 -o truth.png");
    double errors[3];
    for (int i = 0; i < 3; i++) {
        RUN("afsm render roof.json --size 100x100 --samples 8 --frames %d %s -o a.png", 1 << 2 * i,
            _i ? "--pixel-jitter" : "");
        errors[i] = picture_difference(picture_of("a.png"), picture_of("truth.png"));
    }
    ck_assert_double_lt(errors[1], errors[0]);
    ck_assert_double_lt(errors[2], errors[1]);
    ck_assert_double_lt(errors[2], 0.5 * errors[0]);
}

TEST(inspection_views_show_the_work_and_a_shadow_maps_faults)
{
    const char *light =
        "{\"shape\": \"sphere\", \"position\": [0,2,0], \"radius\": 0.3, \"intensity\": 8}";
    const float *pairs = render_roof(light, "--show pairs");
    ck_assert_float_gt(pixel(pairs, 70, 50)[0], pixel(pairs, 95, 50)[0]);
    ck_assert_float_gt(pixel(render_roof(light, "--show lists"), 70, 50)[0], 0.1F);
    /* Only the map has acne on the open floor, but both sides have the shadow. */
    const float *both = render_roof(
        "{\"shape\": \"sun\", \"direction\": [0,0.1,-1], \"angle\": 0, \"intensity\": 5}",
        "--show shadow-map --frames 1");
    int dark[2] = {0};
    for (size_t y = 5; y < 35; y++)
        for (size_t x = 5; x < 95; x++)
            dark[x >= 50] += pixel(both, x, y)[1] == 0;
    ck_assert(dark[0] > 100 && dark[1] == 0);
    both = render_roof("{\"shape\": \"sun\", \"direction\": [0,1,-3], \"angle\": 0}",
                       "--show shadow-map --frames 1");
    ck_assert(pixel(both, 45, 80)[1] == 0 && pixel(both, 55, 80)[1] == 0 &&
              pixel(both, 75, 80)[1] > 0);
}

/* With the sun overhead and a black floor, all that a ray gathers is 1 - exp(-density * its lit
 * length), times the phase function and pi. Below the roof that length is shorter. */
TEST(fog_scatters_where_the_sun_reaches_it)
{
    put_text("fog.json",
             "{" DARK_SKY ", " MESHES
             ", \"camera\": {\"eye\": [0,1,0], \"target\": [0,1,-1], \"fov\": 20}, \"fog\": "
             "{\"density\": 0.1, \"anisotropy\": 0}, \"lights\": [{\"shape\": \"sun\", "
             "\"direction\": [0,1,0], \"samples\": 1, \"intensity\": 1}], \"instances\": ["
             "{\"mesh\": \"square\", \"scale\": [9,1,2], \"translate\": [9,4,-5]}, {\"mesh\": "
             "\"square\", \"scale\": 9, \"rotate\": [90,0,0], \"translate\": [0,0,-10]}]}");
    RUN("afsm render fog.json --size 100x100 --frames 1 -o fog.exr");
    const float *pixels = exr_of("fog.exr", 100, 100);
    ck_assert_double_eq_tol(pixel(pixels, 40, 50)[1], (1 - exp(-1)) / 4, 0.002);
    ck_assert_double_eq_tol(pixel(pixels, 60, 50)[1], (1 - exp(-0.3) + exp(-0.7) - exp(-1)) / 4,
                            0.002);
}

TEST(edges_are_anti_aliased_and_png_is_srgb)
{
    /* The shadow's edge is at x = 3.05, in the middle of a pixel. */
    const char *light =
        "{\"shape\": \"sun\", \"direction\": [-2.05,1,0], \"samples\": 1, \"intensity\": 0.5}";
    const float *pixels = render_roof(light, "");
    double lit = 0.5 / hypot(2.05, 1);
    ck_assert_double_eq_tol(pixel(pixels, 80, 50)[1], lit / 2, 0.002);
    RUN("afsm render roof.json --size 100x100 -o roof.png");
    ck_assert_double_eq_tol(green_at(picture_of("roof.png"), 85, 50),
                            255 * (1.055 * pow(lit, 1 / 2.4) - 0.055), 1);
}

/* The largest step between neighbouring pixels on the ball, and the most light past the sphere's
 * true terminator. */
static void measure_terminator(const char *options, double *step, double *leak)
{
    put_text("ball.json", "{" DARK_SKY ", " MESHES
                          ", \"camera\": {\"eye\": [0,0,100], \"target\": [0,0,0], \"fov\": "
                          "1.146}, \"instances\": [{\"mesh\": \"ball\", \"rotate\": [0,7,0], " WHITE
                          "}], \"lights\": [{\"shape\": \"sun\", \"direction\": [1,0.3,0], "
                          "\"samples\": 1, \"intensity\": 1}]}");
    RUN("afsm render ball.json --size 100x100 --frames 1 -o ball.exr %s", options);
    const float *pixels = exr_of("ball.exr", 100, 100);
    *step = *leak = 0;
    for (size_t y = 20; y < 80; y++) {
        for (size_t x = 25; x < 75; x++) {
            *step = fmax(*step, fabsf(pixel(pixels, x, y)[1] - pixel(pixels, x + 1, y)[1]));
            if ((double)x - 49 + 0.3 * (50 - (double)y) < 0)
                *leak = fmax(*leak, pixel(pixels, x, y)[1]);
        }
    }
    ck_assert_float_gt(pixel(pixels, 90, 40)[1], 0.75F);
}

TEST(bent_normals_remove_the_step_at_the_terminator)
{
    double step = 0;
    double leak = 0;
    measure_terminator("--plain-normals", &step, &leak);
    ck_assert_double_gt(step, 0.15);
    measure_terminator("", &step, &leak);
    ck_assert_double_lt(step, 0.06);
    ck_assert_double_eq(leak, 0);
}

/* A tilted plane with many triangles, anywhere and of any size, is evenly lit: no acne. */
LOOP_TEST(view_samples_lie_on_their_triangles, 4)
{
    static const double scales[] = {1, 1e-4, 1e4, 1};
    double s = scales[_i];
    double x = _i == 3 ? 500000.37 : 0;
    char *scene = format_text(
        "{" DARK_SKY ", \"meshes\": [{\"name\": \"disk\", \"shape\": \"lathe\", \"segments\": 999, "
        "\"profile\": [[0,3],[1,3],[2,3],[50,3]]}], \"instances\": [{\"mesh\": "
        "\"disk\", \"scale\": %g, \"rotate\": [20,0,0], \"translate\": [%f,0,0], " WHITE
        "}], \"camera\": {\"eye\": [%f,%g,0], \"target\": [%f,0,0]}, \"lights\": "
        "[{\"shape\": \"sun\", \"direction\": [0,1,0], \"intensity\": 1}]}",
        s, x, x, 9 * s, x);
    put_text("plane.json", scene);
    free(scene);
    RUN("afsm render plane.json --size 100x100 -o plane.exr");
    const float *pixels = exr_of("plane.exr", 100, 100);
    for (size_t i = 0; i < 10000; i++)
        if (fabs(pixels[4 * i] - cos(M_PI / 9)) > 0.002)
            ck_abort_msg("pixel %zu is %g", i, pixels[4 * i]);
}

TEST(materials_and_textures_colour_the_picture)
{
    uint8_t texels[16 * 16][4] = {{0}};
    for (size_t i = 0; i < COUNT_OF(texels); i++)
        texels[i][i < 128 ? 0 : 2] = 255;
    put_text("top.mtl", "newmtl painted\nKd 1 1 1\nmap_Kd paint.png\nnewmtl green\nKd 0 1 0\n");
    put_text("top.obj",
             "mtllib top.mtl\nv -4 0 -4\nv 0 0 -4\nv 0 0 4\nv -4 0 4\nv 4 0 0\nvt 0 1\nvt 1 1\nvt "
             "1 0\nvt 0 0\nusemtl painted\nf 1/1 2/2 3/3 4/4\nusemtl green\nf 2 5 3\n");
    const char *command = "afsm render top.obj --camera 0,10,0,0,0,0,53.13 --light sun:0,1,0 "
                          "--size 100x100 -o top.exr";
    expect_status(0, "without a texture", "%s", command);
    put_picture("paint.png", (image){16, 16, texels[0]});
    RUN("%s", command);
    const float *pixels = exr_of("top.exr", 100, 100);
    const size_t places[3][2] = {{30, 30}, {60, 50}, {30, 70}};
    for (int i = 0; i < 3; i++)
        for (int channel = 0; channel < 3; channel++)
            ck_assert_int_eq(pixel(pixels, places[i][0], places[i][1])[channel] > 0.1F,
                             channel == i);
}

/* With no camera and no light, a model is framed and shows a shadow. */
TEST(defaults_show_a_shadow)
{
    put_text("square.obj", SQUARE_OBJ);
    put_text("floor.obj", "v -3 0 -3\nv 3 0 -3\nv 3 0 3\nv -3 0 3\nf 1 2 3 4\n");
    RUN("afsm render square.obj floor.obj --size 120x90 -o a.png");
    image picture = picture_of("a.png");
    int dark = 0;
    int bright = 0;
    for (int i = 0; i < 120 * 90; i++) {
        dark += green_at(picture, i % 120, i / 120) < 110;
        bright += green_at(picture, i % 120, i / 120) > 190;
    }
    ck_assert(dark > 40 && bright > 800);
}

TEST(the_demo_is_the_same_on_every_run_and_instruction_set)
{
    RUN("afsm render -o a.png --size 96x54 --frames 2 && afsm render -o b.png --size 96x54 "
        "--frames 2 --isa portable --threads 1");
    RUN("afsm render -o hard.png --size 96x54 --frames 2 --samples 1");
    ck_assert_double_eq(picture_difference(picture_of("a.png"), picture_of("b.png")), 0);
    ck_assert_double_gt(picture_difference(picture_of("a.png"), picture_of("hard.png")), 1);
}

TEST(scene_file_mistakes_are_named)
{
    static const char *const cases[][2] = {
        {"{\"version\": 1,", "line 1"},
        {"[]", "must be an object"},
        {"{\"meshes\": [], \"instances\": []}", "\"version\" is missing"},
        {"{\"version\": 99, \"later\": 1}", "version 99"},
        {"{\"version\": 1, " MESHES ", \"instances\": [{\"mesh\": \"ball\", \"colour\": 1}]}",
         "instances[0]: unknown key \"colour\""},
        {"{\"version\": 1, " MESHES ", \"instances\": [{\"mesh\": \"cat\"}]}",
         "no mesh named \"cat\""},
        {"{\"version\": 1, " MESHES
         ", \"instances\": [{\"mesh\": \"ball\", \"translate\": [1,2]}]}",
         "\"translate\" must be a list of 3"},
        {"{\"version\": 1, \"meshes\": [{\"name\": \"a\", \"file\": \"gone.obj\"}], \"instances\": "
         "[]}",
         "meshes[0]: gone.obj"},
        {"{\"version\": 1, " MESHES
         ", \"instances\": [], \"lights\": [{\"shape\": \"sphere\", \"position\": [0,0,0]}]}",
         "\"radius\" is missing"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        put_text("bad.json", cases[i][0]);
        expect_status(1, cases[i][1], "afsm render bad.json -o a.png");
    }
}
