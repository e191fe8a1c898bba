/* afsm query, devices and the command line itself. */
#include "harness.h"

#define QUERY "afsm query square.obj --points p.npy "

static void put_square_and_points(void)
{
    put_text("square.obj", SQUARE_OBJ);
    put_array("p.npy", "<f8", 3, 3, (const double[]){0, 0, 0, 2, 0, 0, 9, 0, 0});
}

TEST(masks_follow_the_callers_samples)
{
    /* From (2,0,0) the square hides the samples at y = 2 whose x is 0 or less. */
    float samples[1100][3];
    for (int j = 0; j < 1100; j++) {
        samples[j][0] = j % 3 ? 0.5F : -0.5F;
        samples[j][1] = 2;
        samples[j][2] = (float)j / 2000;
    }
    put_square_and_points();
    put_array("s.npy", "<f4", 1100, 3, samples);
    RUN(QUERY "--light samples:s.npy --masks m.npy --fraction f.npy --stats stats.json");
    const uint8_t(*masks)[138] =
        array_of("m.npy", "'|u1', 'fortran_order': False, 'shape': (3, 138)", 3 * (size_t)138);
    for (int j = 0; j < 1104; j++)
        ck_assert((masks[0][j / 8] >> j % 8 & 1) == 0 &&
                  (masks[1][j / 8] >> j % 8 & 1) == (j < 1100 && j % 3) &&
                  (masks[2][j / 8] >> j % 8 & 1) == (j < 1100));
    const float *fractions = array_of("f.npy", "'<f4', 'fortran_order': False, 'shape': (3,)", 12);
    ck_assert(fractions[0] == 0 && fractions[1] == 733.0F / 1100 && fractions[2] == 1);
    const json_t *stats = json_of("stats.json");
    ck_assert(json_is_string(json_object_get(stats, "device")) &&
              json_is_real(json_object_get(stats, "prepare_ms")) &&
              json_is_real(json_object_get(stats, "query_ms")));
    ck_assert_str_eq(text_of("out"), "");
}

/* Each light is symmetric about the plane through the second point and the square's edge. */
LOOP_TEST(every_light_shape_is_half_hidden_at_the_edge, 7)
{
    static const char *const lights[] = {"sphere:0,2,0,0.3",
                                         "rect:0,2,0,0.3,0,0,0,0,0.3",
                                         "disk:0,2,0,0.3,0,0,0,0,0.3",
                                         "box:0,2,0,0.3,0,0,0,0.1,0,0,0,0.2",
                                         "ellipsoid:0,2,0,0.3,0,0,0,0.1,0,0,0,0.2",
                                         "box:0,2,0,0.3,0.1,0.2",
                                         "sun:-1,1,0,5"};
    put_square_and_points();
    RUN(QUERY "--light %s --samples=1000 --fraction f.npy", lights[_i]);
    const float *fractions = array_of("f.npy", "(3,)", 12);
    ck_assert_float_eq_tol(fractions[1], 0.5F, 0.01F);
    ck_assert_float_eq(fractions[2], 1);
}

TEST(fractions_are_printed_and_normals_count)
{
    put_square_and_points();
    RUN(QUERY "--light point:1,2,0 --threads 1 --device cpu --isa portable");
    ck_assert_str_eq(text_of("out"), "0\n1\n1\n");
    put_array("n.npy", "<f4", 3, 3, (const float[]){0, 1, 0, 0, 1, 0, 1, 0, 0});
    RUN(QUERY "--light point:1,2,0 --normals n.npy");
    ck_assert_str_eq(text_of("out"), "0\n1\n0\n");
}

TEST(weighted_directions_give_sun_hours)
{
    put_square_and_points();
    put_array("d.npy", "<f8", 4, 3, (const double[]){0, 1, 0, -2, 1, 0, 5, 1, 0, 0, -1, 0});
    put_array("w.npy", "<f4", 4, 0, (const float[]){4, 2, 1, 1});
    RUN(QUERY "--light directions:d.npy --weights w.npy --masks m.npy --fraction f.npy");
    ck_assert_mem_eq(array_of("m.npy", "(3, 1)", 3), "\x0e\x0d\x0f", 3);
    ck_assert_mem_eq(array_of("f.npy", "(3,)", 12), ((const float[]){0.5F, 0.75F, 1}), 12);
    expect_status(1, "4 weights, but the light has 256", QUERY "--light sun:0,1,0 --weights w.npy");
}

TEST(the_voxel_method_answers_in_and_out_of_view)
{
    put_square_and_points();
    put_array("p.npy", "<f4", 3, 3, (const float[]){0.2F, 0, 0, 3, 0.5F, 0, 0, -40, 0});
    expect_status(0, "1 points are outside",
                  QUERY "--method voxel --camera 0,0.5,8,0,0,0 --light point:0,3,0");
    ck_assert_str_eq(text_of("out"), "0\n1\n0\n");
    expect_status(2, "--camera", QUERY "--method voxel --light point:0,3,0");
    expect_status(
        1, "limit",
        QUERY "--method voxel --camera 0,0.5,8,0,0,0 --light point:0,3,0 --voxels 9000x9000x1024");
}

TEST(the_exact_method_gives_areas_and_irradiance)
{
    put_square_and_points();
    put_text("n.xyz", "0 1 0\n0 1 0\n0 1 0\n");
    RUN(QUERY "--method exact --light rect:0.1,2,0,0.2,0,0,0,0,0.2 --normals n.xyz --fraction "
              "f.npy --irradiance e.npy");
    const float *fractions = array_of("f.npy", "(3,)", 12);
    ck_assert(fractions[0] == 0 && fractions[1] == 0.75F && fractions[2] == 1);
    /* From far off: the light's area, both cosines, and the inverse square. */
    const float *irradiance = array_of("e.npy", "(3,)", 12);
    ck_assert_double_eq_tol(irradiance[2], 0.16 * 4 / pow(8.9 * 8.9 + 4, 2), 2e-7);
    expect_status(1, "use the sampled method", QUERY "--method exact --light sphere:0,2,0,1");
    expect_status(2, "has no samples", QUERY "--method exact --light point:0,2,0 --masks m.npy");
}

TEST(no_points_give_empty_arrays)
{
    put_square_and_points();
    put_array("p.npy", "<f4", 0, 3, "");
    RUN(QUERY "--light sphere:0,2,0,1 --masks m.npy");
    array_of("m.npy", "(0, 32)", 0);
}

TEST(wrong_usage_gives_status_2_and_the_cause)
{
    static const char *const cases[][2] = {
        {"afsm", "Usage"},
        {"afsm paint", "unknown command 'paint'"},
        {"afsm query", "needs a mesh"},
        {"afsm query square.obj --light point:0,2,0", "--points"},
        {QUERY, "--light"},
        {QUERY "--light", "needs a value"},
        {QUERY "--light cube:1", "unknown light 'cube'"},
        {QUERY "--light sphere:0,2,0", "3 numbers given; expected x,y,z,r"},
        {QUERY "--light sphere:0,2,0,-1", "negative"},
        {QUERY "--light point:0,nan,0", "'nan'"},
        {QUERY "--light sun:0,0,0", "zero"},
        {QUERY "--samples 0", "1 to 1024"},
        {QUERY "--samples 1025", "1 to 1024"},
        {QUERY "--device tpu", "auto|cpu|cuda"},
        {QUERY "--colour red", "unknown option --colour"},
        {"afsm render", "-o"},
        {"afsm render -o a.gif", ".png or .exr"},
        {"afsm render -o a.png --size 0x5", "expected WxH"},
        {"afsm render -o a.png --camera 1,1,1,1,1,1", "same point"}};
    put_square_and_points();
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        expect_status(2, cases[i][1], "%s", cases[i][0]);
}

TEST(a_failed_run_gives_status_1_and_leaves_files_whole)
{
    put_square_and_points();
    put_text("f.npy", "precious");
    put_text("lines.obj", "v 0 0 0\nv 1 0 0\nl 1 2\n");
    put_array("flat.npy", "<f4", 1, 2, (const float[]){0, 0});
    put_array("one.npy", "<f4", 1, 3, (const float[]){0, NAN, 0});
    RUN("head -c 150 p.npy >cut.npy");
    static const char *const cases[][2] = {
        {"missing.obj --points p.npy", "missing.obj: No such file"},
        {"lines.obj --points p.npy", "lines.obj: has no triangles"},
        {"square.obj --points flat.npy", "flat.npy: has shape (1, 2)"},
        {"square.obj --points one.npy", "point 0 is not finite"},
        {"square.obj --points cut.npy", "cut.npy: is truncated"},
        {"square.obj --points p.npy --normals one.npy", "1 normals"},
        {"square.obj --points p.npy --masks no/m.npy", "cannot write no/m.npy"},
        {"square.obj --points p.npy --masks /dev/full", "No space left"},
        {"square.obj --points p.npy --device cuda:99", "afsm: "}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        expect_status(1, cases[i][1], "afsm query %s --light point:0,2,0 --fraction f.npy",
                      cases[i][0]);
        ck_assert_str_eq(text_of("f.npy"), "precious");
    }
    RUN("test -z \"$(find . -name '.afsm-*')\"");
}

TEST(every_command_has_help)
{
    RUN("afsm --help | grep -q query && afsm --version | grep -q '^afsm 0'");
    RUN("afsm query --help | grep -q sphere: && afsm render -h | grep -q -- --camera && afsm "
        "devices --help | grep -q Usage");
    RUN("afsm devices");
    ck_assert(strstr(text_of("out"), "cpu ") && strstr(text_of("out"), "cuda"));
}

TEST(the_benchmark_agrees_with_embree_and_reports)
{
    if (shell("command -v afsm-bench") != 0) {
        note_skipped("afsm-bench", "it was built without Embree");
        return;
    }
    RUN("mkdir scenes");
    put_text("scenes/square.obj", SQUARE_OBJ);
    put_text("scenes/floor.obj", FLOOR_OBJ);
    put_text("scenes/cases.txt",
             "# comment\nroof square.obj floor.obj --camera 3,3,3,0,0,0 --light sun:1,3,0,9\n");
    RUN("afsm-bench scenes/cases.txt --case roof --case knot --case hairball --size 48x48 "
        "--samples 64 --repeats 1 --json r.json");
    const json_t *results = json_object_get(json_of("r.json"), "results");
    ck_assert_uint_eq(json_array_size(results), 3);
    for (size_t i = 0; i < 3; i++) {
        const json_t *result = json_array_get(results, i);
        ck_assert_int_gt(json_integer_value(json_object_get(result, "embree_rays")), 10000);
        ck_assert_int_le(json_integer_value(json_object_get(result, "bits_differing")), 5);
        ck_assert_int_eq(json_integer_value(json_object_get(result, "bits_settled_against_afsm")),
                         0);
    }
}

LOOP_TEST(the_benchmark_has_hard_shadows_skies_and_suns, 3)
{
    if (shell("command -v afsm-bench") != 0) {
        note_skipped("afsm-bench", "it was built without Embree");
        return;
    }
    static const char *const commands[] = {
        "afsm-bench --case knot --size 96x96 --samples 1 --repeats 1 --json r.json",
        "afsm-bench --case district --spread 500 --sky 145 --repeats 1 --json r.json",
        "afsm-bench --case district --spread 50 --suns --repeats 1 --json r.json"};
    RUN("%s", commands[_i]);
    const json_t *result = json_array_get(json_object_get(json_of("r.json"), "results"), 0);
    json_int_t samples = json_integer_value(json_object_get(result, "samples"));
    ck_assert(_i == 2 ? samples > 4200 && samples < 4500 : samples == (_i ? 145 : 1));
    ck_assert_int_gt(json_integer_value(json_object_get(result, "embree_rays")), 1000);
    ck_assert_int_le(json_integer_value(json_object_get(result, "bits_differing")), 5);
}

TEST(the_simulated_program_gives_the_cpus_picture)
{
    if (shell("command -v afsm-sim") != 0) {
        note_skipped("afsm-sim", "it was built without nvcc");
        return;
    }
    put_text("square.obj", SQUARE_OBJ);
    put_text("floor.obj", FLOOR_OBJ);
    const char *scene =
        "square.obj floor.obj --camera 3,3,4,0,0,0 --size 64x48 --frames 1 --samples 128";
    RUN("afsm render %s --device cpu -o cpu.png", scene);
    RUN("AFSM_SIM_REPORT=counts afsm-sim render %s -o cuda.png --stats stats.json", scene);
    ck_assert_double_eq(picture_difference(picture_of("cpu.png"), picture_of("cuda.png")), 0);
    RUN("AFSM_SIM_NO_INTEROP=1 afsm-sim render %s -o copied.png --stats copied.json", scene);
    ck_assert_double_eq(picture_difference(picture_of("cpu.png"), picture_of("copied.png")), 0);
    /* Only the way through the host needs buffers to stage the samples in. */
    ck_assert_int_lt(
        json_integer_value(json_object_get(json_of("stats.json"), "peak_device_bytes")),
        json_integer_value(json_object_get(json_of("copied.json"), "peak_device_bytes")));
    ck_assert_str_eq(json_string_value(json_object_get(json_of("stats.json"), "device")), "cuda");
    ck_assert_ptr_nonnull(strstr(text_of("counts"), "test_pairs"));

    const char *exact = "--light rect:0,4,0,1,0,0,0,0,1 --method exact";
    RUN("afsm render %s %s --device cpu -o cpu.png", scene, exact);
    for (int copies = 0; copies < 2; copies++) {
        RUN("%s afsm-sim render %s %s --device cuda -o cuda.png",
            copies ? "AFSM_SIM_NO_INTEROP=1" : "", scene, exact);
        ck_assert_double_eq(picture_difference(picture_of("cpu.png"), picture_of("cuda.png")), 0);
    }
    RUN("afsm-sim devices >devices");
    ck_assert(strstr(text_of("devices"), "cuda:1 ") && strstr(text_of("devices"), "opengl  "));
}
