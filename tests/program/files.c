/* Mesh files and point tables as people have them, whole and damaged. */
#include "harness.h"

#include <unistd.h>

#define QUERY "afsm query --light sun:0,1,0,0 --samples 1 "
#define MODELS "/usr/share/assimp/models"
#define PLY_ELEMENTS(type)                                                       \
    "element vertex 4\nproperty " type " x\nproperty " type " y\nproperty " type \
    " z\nelement face 1\nproperty list uchar int vertex_indices\nend_header\n"
#define SQUARE_PLY \
    "ply\nformat ascii 1.0\n" PLY_ELEMENTS("float") "-1 1 -1\n1 1 -1\n1 1 1\n-1 1 1\n4 0 1 2 3\n"
#define FACET(a, b, c)                                                                            \
    "facet normal 0 1 0\nouter loop\nvertex " a "\nvertex " b "\nvertex " c "\nendloop\nendfacet" \
    "\n"
#define SQUARE_STL                                  \
    "solid s\n" FACET("-1 1 -1", "1 1 -1", "1 1 1") \
        FACET("-1 1 -1", "1 1 1", "-1 1 1") "endsolid s\n"

/* One point under each of the square's triangles, and one beside it. */
static void expect_square(const char *file)
{
    put_text("p.xyz", "0.9 0 -0.8\n-0.9 0 0.8\n1.1 0 0\n");
    RUN(QUERY "--points p.xyz '%s'", file);
    ck_assert_str_eq(text_of("out"), "0\n0\n1\n");
}

static const char *const rewrites[] = {"cat",
                                       "sed '1s/^/\\xef\\xbb\\xbf/; s/$/\\r/'",
                                       "tr '\\n' '\\r'",
                                       "iconv -t UTF-16",
                                       "iconv -t UTF-16BE",
                                       "head -c -1"};

LOOP_TEST(text_is_read_in_any_encoding_and_with_any_line_ends, 6)
{
    const char *const names[] = {"the squ\xc3\xa4re.OBJ", "s.Ply", "s.STL", "s.json"};
    const char *scene = "{\"version\": 1,\n\"meshes\": [{\"name\": \"a\", \"file\": "
                        "\"s.Ply\"}], \"instances\": [{\"mesh\": \"a\"}]}\n";
    const char *const texts[] = {SQUARE_OBJ, SQUARE_PLY, SQUARE_STL, scene};
    for (int i = 0; i < 4; i++) {
        put_text("plain", texts[i]);
        RUN("%s <plain >'%s'", rewrites[_i], names[i]);
        expect_square(names[i]);
    }
    put_text("legacy.obj", "# caf\xe9\no W\xfcrfel\n" SQUARE_OBJ "l 1 2\np 3\nf 1 1 2\n");
    expect_square("legacy.obj");
}

TEST(a_binary_ply_may_start_with_a_line_end_and_may_not_be_cut)
{
    float corners[] = {-1, 1, -1, 1, 1, -1, 1, 1, 1, -1, 1, 1};
    ((uint8_t *)corners)[0] = '\n';
    put_text("header", "ply\nformat binary_little_endian 1.0\n" PLY_ELEMENTS("float"));
    put_bytes("corners", corners, sizeof corners);
    put_bytes("face", "\4\0\0\0\0\1\0\0\0\2\0\0\0\3\0\0\0", 17);
    RUN("cat header corners face >s.ply");
    expect_square("s.ply");
    for (int lost = 1; lost < 200; lost += 16)
        expect_status(1, "cut.ply: is truncated",
                      "head -c -%d s.ply >cut.ply; " QUERY "--points p.xyz cut.ply", lost);
}

TEST(map_coordinates_keep_their_precision)
{
#define CORNERS(v)                                                                           \
    v "528980.37 1 5403111.21\n" v "528982.37 1 5403111.21\n" v "528982.37 1 5403113.21\n" v \
      "528980.37 1 5403113.21\n"
    put_text("s.obj", CORNERS("v ") "f 1 2 3 4\n");
    put_text("s.ply", "ply\nformat ascii 1.0\n" PLY_ELEMENTS("double") CORNERS("") "4 0 1 2 3\n");
    put_text("s.off", "OFF\n4 1 0\n" CORNERS("") "4 0 1 2 3\n");
    put_text("p.csv", "528982.369,0,5403113.209\n528982.371,0,5403112\n528981,0,5403113.211\n");
    for (int i = 0; i < 2; i++) {
        RUN(QUERY "--points p.csv %s", i ? "s.ply" : "s.obj");
        ck_assert_str_eq(text_of("out"), "0\n1\n1\n");
        ck_assert_str_eq(text_of("err"), "");
    }
    expect_status(0, "by up to 0.32", QUERY "--points p.csv s.off");
}

static const char *const damaged[][3] = {
    {"a.obj", SQUARE_OBJ "f 1 2", "truncated"},
    {"a.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nl 1 2\n", "no triangles"},
    {"a.stl", "solid s\n" FACET("0 0 0", "1 0 0", "0 1 0"), "truncated"},
    {"a.ply", SQUARE_PLY "3 0 1 2\n", "more data"},
    {"a.ply",
     "ply\nformat ascii 1.0\n" PLY_ELEMENTS("float") "0 0 0\n1 0 0\n0 1 0\n1 1 0\n3 0 1 4\n",
     "vertex 4"},
    {"a.ply", "ply\nformat ascii 1.0\nelement vertex 2000000000\nproperty float x\nend_header\n0\n",
     "too short"},
    {"a.off", "OFF\n900000000 1 0\n0 0 0\n", "a.off: "}};

/* AddressSanitizer needs far more addresses than any such cap. */
#ifdef __SANITIZE_ADDRESS__
#define CAPS "ulimit -t 5; "
#else
#define CAPS "ulimit -t 5; ulimit -v 2000000; "
#endif

TEST(an_array_that_claims_too_much_is_refused_within_caps)
{
    put_text("s.obj", SQUARE_OBJ);
    put_array("p.npy", "<f4", 1, 3, (const float[]){0, 0, 0});
    expect_status(1, "truncated",
                  "LC_ALL=C sed -i 's/(1, 3), }          /(90000000000, 3), }/' p.npy; " CAPS QUERY
                  "s.obj --points p.npy");
}

TEST(an_interrupted_run_leaves_nothing_behind)
{
    /* Opening the pipe waits until afsm reads it, which is after its outputs are started. */
    put_text("f.npy", "precious");
    expect_status(130, "",
                  "mkfifo p.xyz; env --default-signal=INT " QUERY
                  "s.obj --points p.xyz --fraction f.npy & exec 3>p.xyz; kill -INT $!; wait $!");
    ck_assert_str_eq(text_of("f.npy"), "precious");
    RUN("test -z \"$(find . -name '.afsm-*')\"");
}

/* From 5 above, through 53.13 degrees, the square covers 50x50 pixels. One half is mirrored. */
TEST(a_gltf_file_brings_its_camera_and_light)
{
    RUN("afsm render '" TEST_FOLDER
        "/square-mirrored-with-camera.gltf' --size 200x100 --frames 1 -o a.png");
    image picture = picture_of("a.png");
    for (int y = 0; y < 100; y++)
        for (int x = 0; x < 200; x++)
            ck_assert((green_at(picture, x, y) != green_at(picture, 0, y)) ==
                      (x >= 75 && x < 125 && y >= 25 && y < 75));
    /* The offsets of four frames are symmetric too. */
    RUN("afsm render '" TEST_FOLDER "/square-mirrored-with-camera.gltf' --size 200x100 -o a.png");
    picture = picture_of("a.png");
    ck_assert_int_eq(green_at(picture, 85, 50), green_at(picture, 114, 50));
}

LOOP_TEST(damage_is_named_within_caps, 7)
{
    put_text("p.xyz", "0 0 0\n");
    put_text(damaged[_i][0], damaged[_i][1]);
    expect_status(1, damaged[_i][2], CAPS QUERY "--points p.xyz %s", damaged[_i][0]);
    ck_assert_ptr_nonnull(strstr(text_of("err"), damaged[_i][0]));
}

TEST(a_crash_of_the_importing_process_is_a_message)
{
    /* The importer waits on a pipe, where it is given the signal that a crash would raise. */
    put_text("p.xyz", "0 0 0\n");
    expect_status(1, "a.obj: is probably damaged",
                  "mkfifo a.obj; " QUERY "--points p.xyz a.obj & exec 3>a.obj; kill -ABRT $(cat "
                  "/proc/$!/task/$!/children); wait $!");
}

TEST(missing_textures_and_transparency_are_warnings)
{
    put_text("a.obj", "mtllib a.mtl\nusemtl glass\n" SQUARE_OBJ);
    put_text("a.mtl", "newmtl glass\nd 0.5\nmap_Kd gone.png\n");
    expect_status(0, "gone.png", "afsm render a.obj --size 8x8 --frames 1 -o a.png");
    ck_assert_ptr_nonnull(strstr(text_of("err"), "solid shadows"));
}

static const char *const tables[] = {
    "x,y,z\n0.5,0,0\n0,0,1.5\n", "\"id\";\"Z\";\"Y\";\"X\"\r\n\"a;b\";0;0;0,5\r\n#2;1,5;0;0\r\n",
    "# two points\n\n  0.5   0 0 255\n0 0\t1.5e0 255",
    "name\tx\ty\tz\nnorth wall\t0.5\t0\t0\n\t0\t0\t1.5\n", "0.5, 0, 0\n0, 0, 1.5\n,,\n"};

LOOP_TEST(points_come_as_tables, 5)
{
    put_text("s.obj", SQUARE_OBJ);
    put_text("p.csv", tables[_i]);
    RUN(QUERY "s.obj --points p.csv --fraction f.csv");
    ck_assert_str_eq(text_of("f.csv"), "fraction\n0\n1\n");
}

TEST(a_cloud_gives_points_and_normals_and_a_bad_table_names_its_line)
{
    put_text("s.obj", SQUARE_OBJ);
    put_text("p.ply", "ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\nproperty float "
                      "y\nproperty float z\nproperty float nx\nproperty float ny\nproperty float "
                      "nz\nend_header\n0 0 0 0 1 0\n2 0 0 0 1 0\n2 0 0 0 -1 0\n");
    RUN(QUERY "s.obj --points p.ply --normals p.ply");
    ck_assert_str_eq(text_of("out"), "0\n1\n0\n");
    put_text("p.csv", "x,y,z\n0,0,0\n1,NaN,0\n");
    expect_status(1, "p.csv: line 3: \"NaN\"", QUERY "s.obj --points p.csv");
    put_text("p.csv", "x,y,z\n0,0,0\n1,0\n");
    expect_status(1, "line 3: has 2 columns", QUERY "s.obj --points p.csv");
}

TEST(assimps_own_awkward_models_load_and_its_damaged_ones_do_not)
{
    if (access(MODELS, R_OK) != 0) {
        note_skipped("assimp's models", "they need assimp-testmodels");
        return;
    }
    static const char *const whole[] = {"OBJ/box_UTF16BE.obj",
                                        "PLY/cube_binary.ply",
                                        "PLY/Wuson.ply",
                                        "STL/triangle_with_empty_solid.stl",
                                        "STL/Spider_binary.stl",

                                        "glTF2/BoxTextured-glTF-Binary/BoxTextured.glb",
                                        "FBX/box.fbx",
                                        "Collada/library_animation_clips.dae",
                                        "3DS/fels.3ds"};
    put_text("p.xyz", "0 0 0\n");
    for (size_t i = 0; i < COUNT_OF(whole); i++) {
        const char *extension = strrchr(whole[i], '.');
        RUN(QUERY "--points p.xyz " MODELS "/%s", whole[i]);
        if (i > 0)
            expect_status(1, "cut.",
                          "f=" MODELS "/%s; head -c $(($(wc -c <$f) / 2)) $f >cut%s; " QUERY
                          "--points p.xyz cut%s",
                          whole[i], extension, extension);
    }
    /* Debian's copy of this glTF 1 file has lost bytes from its texture. */
    RUN("cp " MODELS
        "/glTF/BoxTextured-glTF-Binary/BoxTextured.glb old.glb; truncate -s 17754 old.glb; " QUERY
        "--points p.xyz old.glb");
    expect_status(1, "BoxTextured0.bin",
                  QUERY "--points p.xyz " MODELS "/glTF2/MissingBin/BoxTextured.gltf");
    expect_status(1, "out of range",
                  QUERY "--points p.xyz " MODELS "/glTF2/IndexOutOfRange/IndexOutOfRange.gltf");
}

/* Floats are coarse for these specks. That is news only where another origin would help. */
LOOP_TEST(rounding_is_a_warning_only_far_from_the_origin, 2)
{
    put_text("p.csv", "0,0,0\n");
    char *text = format_text("solid\n"
                             "facet normal 0 0 0\nouter loop\nvertex %d 0 0\nvertex %d 0.01 0\n"
                             "vertex %d 0 0.01\nendloop\nendfacet\n"
                             "facet normal 0 0 0\nouter loop\nvertex 1000 0 0\nvertex 1000 0.01 0\n"
                             "vertex 1000 0 0.01\nendloop\nendfacet\nendsolid\n",
                             _i ? 900 : -1000, _i ? 900 : -1000, _i ? 900 : -1000);
    put_text("specks.stl", text);
    free(text);
    RUN("afsm query specks.stl --points p.csv --light point:0,9,0");
    ck_assert_int_eq(strstr(text_of("err"), "floats move") != NULL, _i);
}
