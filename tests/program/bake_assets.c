/* afsm bake for a game's assets: ambient occlusion, smooth meshes, channels, and .glb files. */
#include "harness.h"

#include <stb_image.h>

/* The unit square at y = 0, facing up. In its picture x runs to the right, and z down. */
#define FLOOR \
    "v 0 0 0\nv 0 0 1\nv 1 0 1\nv 1 0 0\nvt 0 1\nvt 0 0\nvt 1 0\nvt 1 1\nf 1/1 2/2 3/3 4/4\n"
/* At y = 1, over all that has x < 0.25. */
#define ROOF "v -99 1 -99\nv -99 1 99\nv 0.25 1 99\nv 0.25 1 -99\nf 1 2 3 4\n"
/* Along the floor's edge at x = 0, and without end. */
#define WALL "v 0 -1e4 -1e4\nv 0 1e4 -1e4\nv 0 1e4 1e4\nv 0 -1e4 1e4\nf 1 2 3 4\n"
#define SUN "--light sun:0,1,0,0 --samples 1"

static const float *baked_floats(const char *shape, size_t count)
{
    return array_of("a.npy", shape, count * sizeof(float));
}

TEST(ambient_light_reaches_a_face_that_points_down)
{
    put_text("down.obj",
             "v 0 0 0\nv 1 0 0\nv 0 0 1\nf 1 2 3\nv -99 -1 -99\nv 0 -1 99\nv 99 -1 -99\nf 4 5 6\n");
    RUN("afsm bake down.obj --per face --light ambient --samples 1024 --max-distance 2 -o a.npy");
    ck_assert_double_eq_tol(baked_floats("(2,)", 2)[0], 0.25, 0.003);
    expect_status(0, "use --light ambient",
                  "afsm bake down.obj --per face --light sky --max-distance 2 -o a.npy");
    /* It lights a picture as an even sky all round does: a matt surface shows its colour. */
    put_json(
        "a.json",
        format_text(
            "{'version': 4, 'ambient': [0,0,0], 'camera': {'eye': [0,-1,0.01], 'target': [0,0,0]},"
            "'lights': [{'shape': 'ambient', 'intensity': 1}], 'meshes': [{'name': 'a', 'shape': "
            "'square'}], 'instances': [{'mesh': 'a', 'material': {'color': [0.5,0.5,0.5]}}]}"));
    RUN("afsm render a.json --size 3x3 -o a.exr");
    ck_assert_double_eq_tol(exr_of("a.exr", 3, 3)[16], 0.5, 0.01);
}

#define SEGMENTS 24
#define RINGS 12

static dvec3 on_sphere(double u, double v)
{
    return dvec3_make(sin(M_PI * v) * cos(2 * M_PI * u), cos(M_PI * v),
                      sin(M_PI * v) * sin(2 * M_PI * u));
}

/* Its first and last columns of vertices are a seam. */
static void put_sphere(void)
{
    char *text = NULL;
    size_t length = 0;
    FILE *file = open_memstream(&text, &length);
    ck_assert_ptr_nonnull(file);
    for (int ring = 0; ring <= RINGS; ring++) {
        for (int i = 0; i <= SEGMENTS; i++) {
            dvec3 p = on_sphere((double)(i % SEGMENTS) / SEGMENTS, (double)ring / RINGS);
            (void)fprintf(file, "v %.6f %.6f %.6f\nvn %.6f %.6f %.6f\nvt %g %g\n", p.x, p.y, p.z,
                          p.x, p.y, p.z, (double)i / SEGMENTS, 1 - (double)ring / RINGS);
        }
    }
    for (int cell = 0; cell < RINGS * SEGMENTS; cell++) {
        int first = cell / SEGMENTS * (SEGMENTS + 1) + cell % SEGMENTS + 1;
        const int corners[4] = {first, first + 1, first + SEGMENTS + 2, first + SEGMENTS + 1};
        (void)fputc('f', file);
        for (int k = 0; k < 4; k++)
            (void)fprintf(file, " %d/%d/%d", corners[k], corners[k], corners[k]);
        (void)fputc('\n', file);
    }
    ck_assert(fclose(file) == 0);
    put_text("sphere.obj", text);
    free(text);
}

/* A face leans up to 10 degrees from the smooth normal, so saw teeth would reach a cosine of 0.18.
 */
LOOP_TEST(a_coarse_spheres_terminator_is_that_of_a_round_one, 2)
{
    put_sphere();
    RUN("afsm bake sphere.obj --per texel --size 192x96 --light %s -o a.npy",
        _i ? "point:3000,4000,1200" : "sun:0.6,0.8,0.24");
    const float *texels = baked_floats("(96, 192)", (size_t)96 * 192);
    for (int y = 8; y < 88; y++) {
        for (int x = 0; x < 192; x++) {
            double cosine = dvec3_dot(on_sphere((x + 0.5) / 192, (y + 0.5) / 96),
                                      dvec3_normalize(dvec3_make(3, 4, 1.2)));
            if (fabs(cosine) > 0.03 && texels[192 * y + x] != (float)(cosine > 0))
                ck_abort_msg("texel (%d, %d) is %g at a cosine of %g", x, y, texels[192 * y + x],
                             cosine);
        }
    }
}

TEST(vertices_on_a_seam_share_their_value)
{
    put_sphere();
    put_text("roof.obj", "v -9 2 0.05\nv -9 2 9\nv 9 2 9\nv 9 2 0.05\nf 1 2 3 4\n");
    RUN("afsm bake sphere.obj roof.obj " SUN " -o a.npy");
    const float *values = baked_floats("(329,)", 329);
    for (size_t ring = 2; ring < 5; ring++) {
        const float *row = values + ring * (SEGMENTS + 1);
        ck_assert(row[0] == row[SEGMENTS] && row[0] > 0.5F && row[0] < 0.95F);
    }
}

/* A vertex's weight on the floor is its barycentric coordinate. The first vertex is in both
 * triangles, where that is 1 - max(x, z); of its integral of 1/3, the strip x < 1/4 has 47/384. */
TEST(a_vertex_gets_the_mean_of_its_faces_and_so_is_not_black_when_buried)
{
    put_text("floor.obj", FLOOR);
    put_text("roof.obj", ROOF);
    RUN("afsm bake floor.obj roof.obj --object floor " SUN " -o a.npy");
    ck_assert_double_eq_tol(baked_floats("(4,)", 4)[0], 1 - 47.0 / 128, 0.002);
    RUN("afsm bake floor.obj roof.obj --object floor --at-corners " SUN " -o a.npy");
    ck_assert_float_eq(baked_floats("(4,)", 4)[0], 0);
    RUN("afsm bake floor.obj roof.obj --object floor --per face --supersample 8 " SUN " -o a.npy");
    ck_assert_double_eq_tol(baked_floats("(2,)", 2)[0], 0.75 * 0.75, 1e-5);
}

/* The open quarter of the sphere has its mean direction half way between the normal and the way
 * out. */
TEST(bent_normals_are_in_the_worlds_axes_and_in_a_picture_in_tangent_space)
{
    put_text("floor.obj", FLOOR);
    put_text("wall.obj", WALL);
    put_text("back.obj", "v -1e4 -1e4 0\nv 1e4 -1e4 0\nv 1e4 1e4 0\nv -1e4 1e4 0\nf 1 2 3 4\n");
    const char *bake = "afsm bake floor.obj wall.obj --object floor --light ambient --samples 1024 "
                       "--measure bent-normal";
    RUN("%s --per face -o a.npy", bake);
    const float *bent = baked_floats("(2, 3)", 6);
    ck_assert_double_lt(dvec3_length(dvec3_make(bent[0] - M_SQRT1_2, bent[1] - M_SQRT1_2, bent[2])),
                        0.02);
    RUN("%s back.obj --size 2x2 -o a.exr", bake);
    const float *texel = exr_of("a.exr", 2, 2);
    ck_assert_double_lt(
        dvec3_length(dvec3_make(texel[0] - 0.57735, texel[1] + 0.57735, texel[2] - 0.57735)), 0.03);
    RUN("%s back.obj --size 2x2 -o a.png", bake);
    ck_assert_int_le(abs(green_at(picture_of("a.png"), 0, 0) - 54), 3);
}

TEST(lights_get_a_channel_each_of_16_bits_and_texels_are_supersampled)
{
    put_text("floor.obj", FLOOR);
    put_text("roof.obj", ROOF);
    RUN("afsm bake floor.obj roof.obj --object floor " SUN
        " --light sun:1,1,0,0 --light sun:-1,1,0,0 "
        "--light sun:-0.125,1,0,0 --size 1x1 --supersample 4 --bits 16 --offset 1e-9 -o a.png");
    int size[3];
    uint16_t *texel = stbi_load_16("a.png", &size[0], &size[1], &size[2], 0);
    ck_assert(texel && size[2] == 4);
    static const double shares[4] = {0.75, 1, 0, 0.625};
    for (int i = 0; i < 4; i++)
        ck_assert_double_eq_tol(texel[i] / 65535.0, shares[i], 0.07);
    stbi_image_free(texel);
    expect_status(2, "give 1 to 4",
                  "afsm bake floor.obj " SUN " " SUN " " SUN " " SUN " " SUN " -o a.png");
}

TEST(coloured_irradiance_has_the_lights_colours_and_its_distance)
{
    put_text("floor.obj", FLOOR);
    put_picture("orange.png", (image){1, 1, (uint8_t[]){255, 188, 0, 255}});
    RUN("afsm bake floor.obj --per texel --size 1x1 --measure rgb-irradiance --light "
        "sphere:0.5,2,0.5,0.01 "
        "--light-texture orange.png -o a.npy");
    const float *rgb = baked_floats("(1, 1, 3)", 3);
    ck_assert_double_lt(dvec3_length(dvec3_make(rgb[0] - 0.25, rgb[1] - 0.125, rgb[2])), 0.002);
}

#define TWO_OBJECTS \
    "o ../left\n" FLOOR "o =SUM(1,\"a\")\nv 5 0 0\nv 5 0 2\nv 8 0 0\nf 5/1 6/2 7/3\n"

TEST(each_object_gets_a_picture_within_the_folder)
{
    put_text("two.obj", TWO_OBJECTS);
    put_text("roof.obj", ROOF);
    expect_status(0, "\"roof\" has no texture",
                  "afsm bake two.obj roof.obj --each-object --size 4x4 " SUN " -o ao.png");
    ck_assert_str_eq(text_of("out"), "ao-___left.png\nao-_SUM_1__a__.png\n");
    ck_assert(green_at(picture_of("ao-___left.png"), 0, 0) == 0 &&
              green_at(picture_of("ao-_SUM_1__a__.png"), 0, 0) == 255);
}

TEST(rows_name_their_object_place_and_area_and_no_name_is_a_formula)
{
    put_text("two.obj", TWO_OBJECTS);
    RUN("afsm bake two.obj --per face --describe-rows " SUN " -o a.csv; sed -n '1p;$p' a.csv");
    ck_assert_str_eq(text_of("out"),
                     "object,x,y,z,area,share\n\"'=SUM(1,\"\"a\"\")\",6,0,0.666666666666667,3,1\n");
    RUN("afsm bake two.obj --object '=SUM(1,\"a\")' --describe-rows " SUN
        " -o a.csv; cut -d, -f3- a.csv | sed 1d");
    ck_assert_str_eq(text_of("out"), "5,0,0,1,1\n5,0,2,1,1\n8,0,0,1,1\n");
}

/* Two nodes show one square with one material, at x = 0 and at x = 5. */
static void put_pair(void)
{
    static const float numbers[] = {0, 0, 0, 0, 0, 1, 1, 0, 0, 1, 0, 1, 0, 0, 0, 1, 1, 0, 1, 1};
    put_bytes("pair.bin", numbers, sizeof numbers);
    put_picture("white.png", (image){1, 1, (uint8_t[]){255, 255, 255, 255}});
    put_json(
        "pair.gltf",
        format_text(
            "{'asset': {'version': '2.0', 'copyright': 'kept'}, 'extras': {'whole': 7, 'real': "
            "0.1}, 'scene': 0,"
            "'scenes': [{'nodes': [0, 1]}], 'buffers': [{'uri': 'pair.bin', 'byteLength': 80}],"
            "'bufferViews': [{'buffer': 0, 'byteLength': 80}], 'accessors': ["
            "{'bufferView': 0, 'componentType': 5126, 'count': 4, 'type': 'VEC3', 'min': [0,0,0], "
            "'max': [1,0,1]},"
            "{'bufferView': 0, 'byteOffset': 48, 'componentType': 5126, 'count': 4, 'type': "
            "'VEC2'}],"
            "'meshes': [{'primitives': [{'mode': 5, 'material': 0, 'attributes': {'POSITION': 0, "
            "'TEXCOORD_0': 1}}]}],"
            "'images': [{'uri': 'white.png'}], 'textures': [{'source': 0}], 'materials': [{'name': "
            "'paint', "
            "'pbrMetallicRoughness': {'metallicFactor': 0, 'baseColorTexture': {'index': 0}}}],"
            "'nodes': [{'mesh': 0}, {'mesh': 0, 'translation': [5,0,0]}]}"));
    put_text("lid.obj", "v -1 0.001 -1\nv -1 0.001 2\nv 0.5 0.001 2\nv 0.5 0.001 -1\nf 1 2 3 4\n");
}

static const json_t *chunk_of(const char *name)
{
    RUN("tail -c +21 %s | head -c $(od -An -tu4 -j12 -N4 %s) >chunk.json", name, name);
    return json_of("chunk.json");
}

/* Of a point of the baked file, from above, in ambient light alone. */
static float brightness_at(double x)
{
    RUN("afsm render out.glb --camera %g,1,0.51,%g,0,0.5,1 --light sun:0,-1,0 --sky-shadows off "
        "--size 1x1 -o a.exr",
        x, x);
    return exr_of("a.exr", 1, 1)[1];
}

/* The second loop packs the file first, which quantises it and transforms its coordinates. */
LOOP_TEST(a_glb_gets_an_occlusion_texture_for_each_instance_and_keeps_the_rest, 2)
{
    put_pair();
    RUN("%s", _i ? "gltfpack -i pair.gltf -o in.gltf -c -kn -km" : "cp pair.gltf in.gltf");
    RUN("afsm bake in.gltf lid.obj --light ambient --max-distance 0.1 --size 16x16 -o out.glb && "
        "rm *.bin white.png");
    ck_assert_double_lt(brightness_at(0.2), 0.02 * brightness_at(0.8));
    ck_assert_double_eq_tol(brightness_at(5.2) / brightness_at(0.8), 1, 0.01);
    ck_assert_str_eq(text_of("err"), "");
    const json_t *after = chunk_of("out.glb");
    const json_t *before = json_of("in.gltf");
    static const char *const kept[] = {"asset", "extras", "scenes", "accessors"};
    for (size_t i = 0; i < COUNT_OF(kept); i++)
        ck_assert(!json_object_get(before, kept[i]) ||
                  json_equal(json_object_get(before, kept[i]), json_object_get(after, kept[i])));
    ck_assert_uint_eq(json_array_size(json_object_get(after, "materials")), 2);
}

TEST(a_glb_gets_vertex_values_and_other_measures_stay_out_of_its_slots)
{
    put_pair();
    RUN("afsm bake pair.gltf lid.obj --per vertex --at-corners --light ambient -o out.glb");
    /* The vertex colour there is 0.25. It scales the diffuse term, and not the 4% of light that a
     * dielectric reflects. */
    ck_assert_double_eq_tol(brightness_at(0.25) / brightness_at(5.25), 0.96 * 0.25 + 0.04, 0.01);
    RUN("afsm bake pair.gltf --light ambient --measure bent-normal --size 4x4 -o out.glb");
    const json_t *first = json_array_get(json_object_get(chunk_of("out.glb"), "materials"), 0);
    ck_assert(json_object_get(json_object_get(first, "extras"), "afsm_bent_normal") &&
              !json_object_get(first, "occlusionTexture"));
    expect_status(2, "takes a glTF file", "afsm bake lid.obj --light ambient -o out.glb");
}
