/* Ordinary files that are easy to read wrongly. Most are in misread/ and materials/, rebuilt from
 * public reports.
 */
#include "harness.h"
#include "scene/scene_file.h"

#define FILES TEST_FOLDER "/misread/"

LOOP_TEST(every_listed_query_prints_its_fractions, 2)
{
    const char *set = _i ? TEST_FOLDER "/materials/" : FILES;
    int rows = 0;
    for (const char *line = text_of(_i ? TEST_FOLDER "/materials/cases.txt" : FILES "cases.txt");
         *line; line += strcspn(line, "\n") + 1) {
        char folder[64];
        char arguments[200];
        char wanted[64];
        if (*line == '#')
            continue;
        ck_assert_int_eq(sscanf(line, "%63s | %199[^|]| %63[^\n]", folder, arguments, wanted), 3);
        RUN("(cd %s%s && afsm query %s) >lit && printf %%s \"$(echo $(cat lit))\"", set, folder,
            arguments);
        ck_assert_msg(strcmp(text_of("out"), wanted) == 0, "%s: %s gave %s", folder, arguments,
                      text_of("out"));
        rows++;
    }
    ck_assert_int_eq(rows, _i ? 28 : 21);
}

TEST(a_format_that_is_not_read_is_named)
{
    expect_status(1, "is IFC4, which is not supported", "afsm count " FILES "refusals/ifc4.ifc");
    expect_status(1, "is CityJSON, which afsm does not read: convert",
                  "afsm count " FILES "refusals/city.json");
    expect_status(1, "is CityJSON", "afsm count " TEST_FOLDER "/materials/late-type-key/city.json");
    expect_status(1, "is USD, which afsm does not read: convert",
                  "afsm count " FILES "refusals/a.usda");
}

TEST(a_poster_shows_on_its_wall_from_afar)
{
    RUN("afsm count " FILES "poster.obj --camera 0,0,10000,0,0,0,0.229183 --size 64x64");
    ck_assert_ptr_nonnull(strstr(text_of("out"), " 256  poster"));
}

TEST(a_huge_ground_looks_like_a_modest_one)
{
    RUN("afsm render " FILES "huge-ground.json --size 128x72 --samples 32 -o huge.png");
    RUN("sed s/10000000.0/500/ " FILES "huge-ground.json >modest.json");
    RUN("afsm render modest.json --size 128x72 --samples 32 -o modest.png");
    image huge = picture_of("huge.png");
    image modest = picture_of("modest.png");
    /* Below the objects, where the ground's diagonal crosses their shadows. */
    for (int y = 52; y < 72; y++)
        for (int x = 0; x < 128; x++)
            ck_assert_int_le(abs(green_at(huge, x, y) - green_at(modest, x, y)), 6);
}

TEST(points_a_hair_under_a_surface_are_told_of_the_offset)
{
    expect_status(0, "lift them with --offset 0.02",
                  "cd " FILES "near-surface && afsm query warped.obj --points centre.csv --normals "
                  "centre.csv --light sun:0,1,0");
    expect_status(0, "--normals and --offset",
                  "cd " FILES
                  "near-surface && afsm query slope.obj --points rounded.csv --light sun:0,1,0");
    put_text("square.obj", SQUARE_OBJ);
    put_text("p.csv", "0,0,0\n");
    RUN("afsm query square.obj --points p.csv --light sun:0,1,0");
    ck_assert_str_eq(text_of("err"), "");
    expect_status(2, "--offset needs --normals",
                  "afsm query square.obj --points p.csv --light sun:0,1,0 --offset 1");
}

TEST(floats_at_map_coordinates_are_warned_of)
{
    put_text("roof.obj", "v 500000 5400000 1\nv 500008 5400000 1\nv 500000 5400008 1\nf 1 2 3\n");
    put_array("floats.npy", "<f4", 1, 3, (const float[]){500001, 5400001, 0});
    put_array("doubles.npy", "<f8", 1, 3, (const double[]){500001, 5400001, 0});
    expect_status(0, "give them as doubles",
                  "afsm query roof.obj --points floats.npy --light sun:0,0,1");
    RUN("afsm query roof.obj --points doubles.npy --light sun:0,0,1");
    ck_assert_str_eq(text_of("out"), "0\n");
    ck_assert_str_eq(text_of("err"), "");
}

/* Beside a marker at the origin, a roof ends 1 cm from each point. */
LOOP_TEST(map_coordinates_survive_whatever_else_a_file_holds, 2)
{
    static const char *const places = "%s0 0 0\n%s1 0 0\n%s0 1 0\n%s500000.13 5400000.17 "
                                      "3\n%s500004.13 5400000.17 3\n%s500000.13 5400004.17 3\n";
    const char *v = _i ? "" : "v ";
    char vertices[400];
    (void)snprintf(vertices, sizeof vertices, places, v, v, v, v, v, v);
    char *text = format_text("%s%s%s",
                             _i ? "ply\nformat ascii 1.0\nelement vertex 6\nproperty double "
                                  "x\nproperty double y\nproperty double z\nelement face "
                                  "2\nproperty list uchar int vertex_indices\nend_header\n"
                                : "",
                             vertices, _i ? "3 0 1 2\n3 3 4 5\n" : "f 1 2 3\nf 4 5 6\n");
    put_text(_i ? "a.ply" : "a.obj", text);
    free(text);
    put_text("p.csv", "500001,5400000.18,0\n500001,5400000.16,0\n");
    RUN("afsm query a.%s --points p.csv --light sun:0,0,1,0 --samples 1", _i ? "ply" : "obj");
    ck_assert_str_eq(text_of("out"), "0\n1\n");
}

TEST(a_loss_of_precision_is_measured_against_the_triangles_there)
{
    put_text("a.stl",
             "solid\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 1 "
             "0\nendloop\nendfacet\n"
             "facet normal 0 0 1\nouter loop\nvertex 500000.1 5400000.1 3\nvertex 500002.1 "
             "5400000.1 3\nvertex 500000.1 5400002.1 3\nendloop\nendfacet\nendsolid\n");
    expect_status(0, "where triangles are 2 across", "afsm count a.stl --size 8x8");
}

TEST(a_file_that_is_turned_or_scaled_says_so)
{
    RUN("cp " FILES "z-up/* . && sed 's/meter=\"1\"/meter=\"0.5\"/' roof.dae >half.dae");
    expect_status(0, "turned so that y is up",
                  "afsm query roof.dae --points p.csv --light sun:0,0,1");
    expect_status(0, "scales it by 0.5",
                  "afsm query half.dae --up z --points p.csv --light sun:0,0,1");
    ck_assert_ptr_null(strstr(text_of("err"), "turned"));
}

/* The roof is over (5,10,0) along z in its own axes, and over (5,0,-10) along y once turned. */
LOOP_TEST(scene_files_keep_the_axes_that_their_version_had, 3)
{
    RUN("cp " FILES "z-up/roof.dae .");
    char *text = format_text("{\"version\": %d, \"up\": \"z\", \"meshes\": [{\"name\": \"a\", "
                             "\"file\": \"roof.dae\"%s}], \"instances\": [{\"mesh\": \"a\"}]}",
                             _i ? 2 : 1, _i == 2 ? ", \"own_axes\": false" : "");
    put_text("a.json", text);
    free(text);
    world w = world_make();
    problem why = {0};
    w.view = (camera){{0, -9, 0}, .fov = 45};
    FILE *saved = fopen("saved.json", "w");
    ck_assert_msg(saved && scene_file_read("a.json", (import_options){0}, &w, &why) &&
                      scene_file_write(saved, "saved.json", &w, &why),
                  "%s", why.text);
    ck_assert_int_eq(fclose(saved), 0);
    world_free(&w);
    ck_assert_int_eq(json_integer_value(json_object_get(json_of("saved.json"), "version")),
                     _i == 1 ? 2 : 1);
    put_text("p.csv", "5,10,0\n5,0,-10\n");
    for (int k = 0; k < 2; k++) {
        RUN("afsm query %s.json --points p.csv --light sun:%s", k ? "saved" : "a",
            _i == 1 ? "0,0,1" : "0,1,0");
        ck_assert_str_eq(text_of("out"), _i == 1 ? "0\n1\n" : "1\n0\n");
    }
}

TEST(numbers_end_with_their_line)
{
    put_text("a.obj", "v 6\f\n0 0\n0");
    expect_status(1, "a.obj", "afsm count a.obj");
    put_text("square.obj", SQUARE_OBJ);
    put_text("p.obj", "v 0 0\n0\n");
    expect_status(1, "not three numbers", "afsm query square.obj --points p.obj --light sun:0,1,0");
}
