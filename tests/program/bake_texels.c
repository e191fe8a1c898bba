/* afsm bake --per texel. */
#include "harness.h"

/* The unit square at y = 0, facing up. In its picture x runs to the right, and z down. */
#define SQUARE_VERTICES "v 0 0 0\nv 0 0 1\nv 1 0 1\nv 1 0 0\n"
#define MAPPED_SQUARE SQUARE_VERTICES "vt 0 1\nvt 0 0\nvt 1 0\nvt 1 1\nf 1/1 2/2 3/3 4/4\n"
#define UNDER_THE_SUN "--light sun:0,1,0,0 --samples 1"

static const float *texels_of(int width, int height)
{
    char shape[32];
    (void)snprintf(shape, sizeof shape, "(%d, %d)", height, width);
    return array_of("t.npy", shape, (size_t)width * (size_t)height * sizeof(float));
}

TEST(texels_across_a_canyon_in_every_format)
{
    put_text("floor.obj", MAPPED_SQUARE);
    put_text("walls.obj", "v 0 0 -1e3\nv 0 0 1e3\nv 0 1 1e3\nv 0 1 -1e3\nv 1 0 -1e3\nv 1 0 1e3\nv "
                          "1 1 1e3\nv 1 1 -1e3\nf 4 3 2 1\nf 5 6 7 8\n");
    expect_status(0, "4 of the 6 triangles have no texture coordinates",
                  "for t in npy png exr; do afsm bake floor.obj walls.obj --per texel --light sky "
                  "--samples 1024 --size 9x3 -o t.$t || exit; done");
    const float *texels = texels_of(9, 3);
    const float *exr = exr_of("t.exr", 9, 3);
    image png = picture_of("t.png");
    for (int i = 0; i < 27; i++) {
        double x = (i % 9 + 0.5) / 9;
        ck_assert_double_eq_tol(texels[i], (sin(atan(x)) + sin(atan(1 - x))) / 2, 0.01);
        ck_assert_float_eq(exr[4 * i + 1], texels[i]);
        ck_assert_int_eq(green_at(png, i % 9, i / 9), lroundf(255 * texels[i]));
    }
}

/* The picture takes more than one batch. */
TEST(a_shadow_lies_the_right_way_round)
{
    put_text("floor.obj", MAPPED_SQUARE
             "o roof\nv -1 1 -1\nv -1 1 0.25\nv 0.5 1 0.25\nv 0.5 1 -1\nf 5/1 6/2 7/3 8/4\n");
    expect_status(0, "overlap in 800000 texels, the first in \"roof\"",
                  "afsm bake floor.obj " UNDER_THE_SUN " --size 1000x800 -o t.png");
    RUN("afsm bake floor.obj --object floor --per texel " UNDER_THE_SUN
        " --size 1000x800 -o t.npy");
    ck_assert_str_eq(text_of("err"), "");
    const float *texels = texels_of(1000, 800);
    for (int i = 0; i < 800000; i++)
        if (texels[i] != (float)(i % 1000 >= 500 || i / 1000 >= 200))
            ck_abort_msg("texel %d is %g", i, texels[i]);
}

/* A lit island on the left, and on the right a dark one that is thinner than a texel. The first is
 * given in another copy of the picture. */
TEST(gutters_take_the_nearest_island)
{
    put_text("a.obj", SQUARE_VERTICES "vt 3.1 -0.6\nvt 3.1 -0.4\nvt 3.2 -0.5\nvt 0.88 0.4\nvt 0.88 "
                                      "0.6\nvt 0.881 0.5\nf 1/1 2/2 3/3\nf 4/4 3/5 1/6\n");
    RUN("afsm bake a.obj --per texel " UNDER_THE_SUN " --size 32x32 -o t.npy");
    ck_assert_str_eq(text_of("err"), "");
    const float *texels = texels_of(32, 32);
    for (int i = 0; i < 32 * 32; i++)
        ck_assert(abs(i % 32 - 16) < 3 || texels[i] == (float)(i % 32 < 16));
}

/* Texels past an island's edge are asked on that edge, where the wall of a closed room is. */
TEST(no_light_leaks_into_a_gutter)
{
    put_text("a.obj",
             SQUARE_VERTICES "v 0.5 1 0.5\nvt 0.2 0.8\nvt 0.2 0.2\nvt 0.8 0.2\nvt 0.8 0.8\nf 1/1 "
                             "2/2 3/3 4/4\nf 1 2 5\nf 2 3 5\nf 3 4 5\nf 4 1 5\n");
    RUN("afsm bake a.obj --per texel --light sky --size 16x16 -o t.npy");
    const float *texels = texels_of(16, 16);
    for (int i = 0; i < 16 * 16; i++)
        ck_assert_float_eq(texels[i], 0);
}

TEST(gltf_offers_each_set_of_coordinates)
{
    const float data[] = {
        0, 0, 0, 0, 0, 1, 1, 0, 0, /* the first set: */ 0, 0, 0, 1, 1, 0, /* and the second: */ 1,
        1, 1, 0, 0, 1};
    put_bytes("a.bin", data, sizeof data);
    put_text(
        "a.gltf",
        "{\"asset\":{\"version\":\"2.0\"},\"scenes\":[{\"nodes\":[0]}],\"nodes\":[{\"mesh\":0}],"
        "\"meshes\":[{\"primitives\":[{\"attributes\":{\"POSITION\":0,\"TEXCOORD_0\":1,\"TEXCOORD_"
        "1\":2}}]}],"
        "\"buffers\":[{\"uri\":\"a.bin\",\"byteLength\":84}],\"bufferViews\":[{\"buffer\":0,"
        "\"byteLength\":84}],"
        "\"accessors\":[{\"bufferView\":0,\"componentType\":5126,\"count\":3,\"type\":\"VEC3\"},"
        "{\"bufferView\":0,\"byteOffset\":36,\"componentType\":5126,\"count\":3,\"type\":\"VEC2\"},"
        "{\"bufferView\":0,\"byteOffset\":60,\"componentType\":5126,\"count\":3,\"type\":\"VEC2\"}]"
        "}");
    put_text("roof.obj", "v -1 1 -1\nv -1 1 0.25\nv 0.25 1 0.25\nv 0.25 1 -1\nf 1 2 3 4\n");
    for (int set = 0; set < 2; set++) {
        RUN("afsm bake a.gltf roof.obj --per texel --uv-set %d " UNDER_THE_SUN
            " --size 4x4 -o t.npy",
            set);
        ck_assert(texels_of(4, 4)[0] == (float)set && texels_of(4, 4)[15] == (float)!set);
    }
    expect_status(1, "has no texture coordinates",
                  "afsm bake a.gltf --uv-set 2 --light sky -o t.png");
}

TEST(coordinates_that_are_missing_or_tiled_are_named)
{
    put_text("a.obj", SQUARE_OBJ);
    expect_status(1, "\"a\" has no texture coordinates", "afsm bake a.obj --light sky -o t.png");
    RUN("! ls t.png");
    put_text("a.obj", SQUARE_VERTICES "vt 0 0\nvt 0 1e9\nvt 1e9 0\nf 1/1 2/2 3/3\n");
    expect_status(0, "1 triangles run past the picture's edge",
                  "afsm bake a.obj --light sky --size 8x8 -o t.png");
    expect_status(
        1, "overlap more than 32 times over",
        "yes 'f 1/1 2/2 3/3' | head -n 100000 >>a.obj; afsm bake a.obj --light sky -o t.png");
}

TEST(numbers_need_no_leading_zero)
{
    put_text("a.obj", "v .0 0 0\nv 0 .0 1\nv 1 0 .0\nvt .0 1\nvt .0\t.0\nvt 1 1\nf 1/1 2/2 3/3\n");
    put_text("roof.obj", "v -.5 1 -.5\nv -.5 1 .25\nv .25 1 .25\nv .25 1 -.5\nf 1 2 3 4\n");
    RUN("afsm bake a.obj roof.obj --per texel " UNDER_THE_SUN " --size 4x4 -o t.npy");
    ck_assert(texels_of(4, 4)[0] == 0 && texels_of(4, 4)[1] == 1 && texels_of(4, 4)[4] == 1);
}

TEST(texels_take_their_cosines_from_the_files_normals)
{
    put_text("a.obj", SQUARE_VERTICES
             "vt 0 1\nvt 0 0\nvt 1 0\nvt 1 1\nvn -1 1 0\nvn 1 1 0\nf 1/1/1 2/2/1 3/3/2 4/4/2\n");
    RUN("afsm bake a.obj --per texel --measure irradiance " UNDER_THE_SUN " --size 4x1 -o t.npy");
    for (int i = 0; i < 4; i++)
        ck_assert_double_eq_tol(texels_of(4, 1)[i], cos(atan(0.5 * i - 0.75)), 1e-6);
}

/* Two triangles share an edge, but are islands apart. The right one is in the shade. */
TEST(a_ply_file_keeps_the_seams_of_its_corners)
{
    put_text("a.ply",
             "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float "
             "y\nproperty float z\n"
             "element face 2\nproperty list uchar int vertex_indices\nproperty list uchar float "
             "texcoord\nend_header\n"
             "0 0 0\n0 0 1\n1 0 1\n1 0 0\n3 0 1 2 6 0 0 0 1 0.2 1\n3 0 2 3 6 0.8 0 1 1 1 0\n");
    put_text("roof.obj", "v -1 1 -1\nv 2 1 2\nv 2 1 -1\nf 1 2 3\n");
    RUN("afsm bake a.ply roof.obj --per texel " UNDER_THE_SUN " --size 16x16 -o t.npy");
    const float *texels = texels_of(16, 16);
    for (int i = 0; i < 16 * 16; i++)
        ck_assert(abs(i % 16 - 8) < 4 || texels[i] == (float)(i % 16 < 8));
}
