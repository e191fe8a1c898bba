/* afsm render: what makes a first picture. The ground, the viewpoint, exposure, and the lights. */
#include "harness.h"
#include "scene/demos.h"
#include "scene/shapes.h"
#include "scene/simplified.h"

#define BALL_SCENE(keys, light)                                                                    \
    "{\"version\": 3, \"sky\": [0,0,0], \"ambient\": [0,0,0], " keys                               \
    "\"camera\": {\"eye\": [0,0,10], \"target\": [0,0,0], \"fov\": 20}, \"lights\": [" light "], " \
    "\"meshes\": [{\"name\": \"a\", \"shape\": \"sphere\"}], \"instances\": [{\"mesh\": \"a\", "   \
    "\"material\": {\"color\": [1,1,1]}}]}"
#define FRONT_SUN(intensity) \
    "{\"shape\": \"sun\", \"direction\": [0,0,1], \"intensity\": " intensity "}"

static void write_mesh(FILE *file, mesh m, double scale, size_t *vertex_count)
{
    for (size_t i = 0; i < m.vertex_count; i++)
        (void)fprintf(file, "v %g %g %g\n", scale * m.positions[i].x, scale * m.positions[i].y,
                      scale * m.positions[i].z);
    for (size_t i = 0; i < m.triangle_count; i++)
        (void)fprintf(file, "f %zu %zu %zu\n", *vertex_count + 1 + m.triangles[i][0],
                      *vertex_count + 1 + m.triangles[i][1], *vertex_count + 1 + m.triangles[i][2]);
    *vertex_count += m.vertex_count;
    mesh_free(&m);
}

/* A knot, alone or in a closed room. */
static void put_knot(const char *name, bool has_room)
{
    put_text(name, "");
    FILE *file = fopen(name, "w");
    ck_assert_ptr_nonnull(file);
    size_t vertex_count = 0;
    write_mesh(file, shape_knot(2, 3, 0.2, 48, 6), 1, &vertex_count);
    if (has_room)
        write_mesh(file, shape_box(), 3, &vertex_count);
    ck_assert_int_eq(fclose(file), 0);
}

static bool are_same(const char *a, const char *b)
{
    RUN("afsm render %s --size 64x48 --frames 1 -o a.png && afsm render %s --size 64x48 --frames 1 "
        "-o b.png",
        a, b);
    return picture_difference(picture_of("a.png"), picture_of("b.png")) == 0;
}

TEST(the_ground_is_for_a_lone_model_and_only_takes_shadows)
{
    put_knot("knot.obj", false);
    put_text("square.obj", SQUARE_OBJ);
    ck_assert(are_same("knot.obj", "knot.obj --ground on") &&
              !are_same("knot.obj", "knot.obj --ground off"));
    static const char *const others[] = {"knot.obj square.obj", "knot.obj --light sun:1,1,1",
                                         "knot.obj --camera 3,3,3,0,0,0"};
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        char *off = format_text("%s --ground off", others[i]);
        ck_assert(are_same(others[i], off));
        free(off);
    }
    /* The flat square is 0.4 of its radius above the ground, which takes its shadow beside it. */
    RUN("afsm render square.obj --ground on --camera 0,99,0,0,1,0,5 --light sun:-1,1,0,0 --show "
        "visibility --size 86x86 -o seen.exr");
    const float *row = exr_of("seen.exr", 86, 86) + (size_t)4 * 86 * 43;
    ck_assert(row[(size_t)4 * 57] == 0 && row[(size_t)4 * 60] == 1 && row[(size_t)4 * 30] == 1);

    put_text("s.json", BALL_SCENE("\"ground\": true, ", FRONT_SUN("1")));
    RUN("echo 3,-9,0 >p.csv; afsm query s.json --points p.csv --light sun:0,1,0; afsm count s.json "
        "| wc -l; "
        "afsm patches s.json --from 3,-9,0,0,0,1,1,0,0 --to 3,9,0,1,0,0,0,0,1 --grid 2 --json | "
        "grep -c "
        "'\"unblocked_rays\": 16'");
    ck_assert_str_eq(text_of("out"), "1\n1\n1\n");
}

TEST(a_closed_room_is_shown_from_inside_and_a_solid_is_not)
{
    put_knot("room.obj", true);
    put_knot("knot.obj", false);
    ck_assert(are_same("room.obj", "room.obj --viewpoint inside") &&
              !are_same("room.obj", "room.obj --viewpoint outside"));
    ck_assert(are_same("knot.obj", "knot.obj --viewpoint outside"));
    /* A light outside would leave all of it dark. */
    RUN("afsm render room.obj --show visibility --size 32x32 -o seen.exr");
    const float *pixels = exr_of("seen.exr", 32, 32);
    int lit = 0;
    for (size_t i = 0; i < 1024; i++)
        lit += pixels[4 * i] == 1;
    ck_assert(lit > 512 && lit < 1024);
}

TEST(exposure_is_in_stops_or_automatic_and_leaves_exr_files_alone)
{
    put_text("s.json", BALL_SCENE("\"exposure\": -2, ", FRONT_SUN("1")));
    RUN("afsm render s.json --size 51x51 -o a.png && afsm render s.json --size 51x51 -o a.exr");
    ck_assert_double_eq_tol(green_at(picture_of("a.png"), 25, 25),
                            255 * (1.055 * pow(0.25, 1 / 2.4) - 0.055), 1);
    ck_assert_float_eq_tol(exr_of("a.exr", 51, 51)[(size_t)4 * (51 * 25 + 25)], 1, 0.01F);
    put_text("bright.json", BALL_SCENE("", FRONT_SUN("1024")));
    ck_assert(are_same("s.json --exposure auto", "bright.json --exposure auto"));
    ck_assert_int_lt(green_at(picture_of("b.png"), 32, 24), 240);
    ck_assert(are_same("s.json", "bright.json --exposure -12"));
}

TEST(the_edge_of_a_burnt_out_highlight_is_anti_aliased)
{
    put_text("s.json", BALL_SCENE("", FRONT_SUN("1e6")));
    RUN("afsm render s.json --size 64x64 --frames 16 -o a.png");
    image picture = picture_of("a.png");
    int between = 0;
    for (int i = 0; i < 64 * 64; i++)
        between += green_at(picture, i % 64, i / 64) > 0 && green_at(picture, i % 64, i / 64) < 240;
    ck_assert_int_gt(between, 80);
}

/* At z = 0 a pixel is 0.035 wide. A light's radiance is pi times its intensity over its area. */
TEST(lights_show_with_their_radiance_and_picture_where_nothing_hides_them)
{
    put_text(
        "s.json",
        BALL_SCENE(
            "\"show_lights\": true, ",
            "{\"shape\": \"sphere\", \"position\": [0,1.4,0], \"radius\": 0.2, \"intensity\": 2},"
            "{\"shape\": \"rect\", \"position\": [0,0,-2], \"axes\": [[2,0,0],[0,0.25,0]], "
            "\"intensity\": 1, \"texture\": [[[1,0,0],[0,0,1]]]},"
            "{\"shape\": \"disk\", \"position\": [0,-1.4,0], \"axes\": [[0,0.2,0],[0.2,0,0]]},"
            "{\"shape\": \"box\", \"position\": [1.4,1.4,0], \"axes\": "
            "[[0,0.1,0],[0.1,0,0],[0,0,0.1]], \"intensity\": 1}"));
    RUN("afsm render s.json --size 100x100 -o a.exr");
    const float(*pixels)[100][4] = (const float(*)[100][4])exr_of("a.exr", 100, 100);
    ck_assert_float_eq_tol(pixels[10][50][1], 2 / 0.04F, 0.01F);
    ck_assert_double_eq_tol(pixels[10][89][1], M_PI / 0.04, 0.01);
    ck_assert(fabs(pixels[50][10][0] - M_PI / 2) < 1e-4 && pixels[50][10][2] == 0);
    ck_assert(fabs(pixels[50][90][2] - M_PI / 2) < 1e-4 && pixels[50][90][0] == 0);
    ck_assert(pixels[50][40][0] == 0 && pixels[90][50][0] == 0);
    RUN("afsm render s.json --size 100x100 --show-lights off -o a.exr");
    ck_assert_float_eq(exr_of("a.exr", 100, 100)[(size_t)4 * 1050], 0);
}

TEST(the_looks_keys_are_checked)
{
    static const char *const cases[][2] = {
        {BALL_SCENE("\"exposure\": \"dim\", ", ""), "must be \"auto\", or stops"},
        {BALL_SCENE("",
                    "{\"shape\": \"point\", \"position\": [0,0,0], \"texture\": [[[1,1,1]], []]}"),
         "rows of one length"},
        {"{\"version\": 2, \"ground\": true, \"meshes\": [], \"instances\": []}",
         "needs \"version\": 3"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        put_text("bad.json", cases[i][0]);
        expect_status(1, cases[i][1], "afsm render bad.json -o a.png");
    }
    expect_status(2, "no demo named", "afsm render --demo cat -o a.png");
    expect_status(1, "use the sampled method", "afsm render --method exact -o a.png");
}

TEST(every_demo_draws_without_a_word)
{
    size_t count = 0;
    for (; demo_at(count); count++) {
        RUN("afsm render --demo %s --size 64x36 --frames 1 --voxels 64x128x128 -o a.png",
            demo_at(count)->name);
        ck_assert_str_eq(text_of("err"), "");
    }
    ck_assert_uint_eq(count, 8);
}

TEST(a_simplified_world_has_fewer_triangles_in_the_same_place)
{
    world w = world_make();
    stand_ins simple;
    problem why;
    world_add(&w, model_of_mesh(shape_sphere(400), "ball"), transform_move(dvec3_make(5, 0, 0)));
    ck_assert(world_simplify(&w, NULL, &simple, &why) && simple.count == 1);
    const mesh *m = simple.meshes;
    ck_assert_uint_lt(4 * m->triangle_count, w.models->meshes->triangle_count);
    double volume = 0;
    for (size_t i = 0; i < m->triangle_count; i++)
        volume += dvec3_dot(mesh_position(m, m->triangles[i][0]),
                            dvec3_cross(mesh_position(m, m->triangles[i][1]),
                                        mesh_position(m, m->triangles[i][2]))) /
                  6;
    ck_assert_double_eq_tol(fabs(volume), 4 * M_PI / 3, 0.02);
    stand_ins_free(&simple);
    world_free(&w);
}
