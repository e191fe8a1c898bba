/* From visibility to light: sums, tints, physical shading, emission and layers, by closed forms. */
#include "harness.h"

#include <tinyexr.h>

#define SIDE 41
#define MIDDLE (SIDE / 2)

/* A white floor from above, with no ambient light. A pixel is 0.25 wide, and the middle one is at
 * the origin. `meshes` and `instances` start with commas. */
static void put_floor(const char *root, const char *light, const char *meshes,
                      const char *instances)
{
    put_json(
        "scene.json",
        format_text(
            "{'version': 4, %s 'ambient': [0,0,0], 'lights': [%s], 'camera': {'eye': [0,5.125,0], "
            "'target': [0,0,0], 'up': [0,0,-1], 'fov': 90, 'orthographic': true}, "
            "'meshes': [{'name': 'floor', 'shape': 'square'} %s], 'instances': [{'mesh': 'floor', "
            "'scale': 9, 'material': {'color': [1,1,1]}} %s]}",
            root, light, meshes, instances));
}

static const float *render(const char *options)
{
    RUN("afsm render --size %dx%d -o out.exr %s", SIDE, SIDE, options);
    return exr_of("out.exr", SIDE, SIDE);
}

/* Along the x axis. */
static const float *at(const float *pixels, double x)
{
    return pixels + 4 * (size_t)(MIDDLE * SIDE + MIDDLE + lround(4 * x));
}

/* The form factor to a parallel rectangle that has one corner straight above, at a height of 1. */
static double corner_factor(double x, double y)
{
    return (x / hypot(1, x) * atan(y / hypot(1, x)) + y / hypot(1, y) * atan(x / hypot(1, y))) /
           (2 * M_PI);
}

/* To the part from `left` to `right` of a panel that is 10 long and 0.5 above. */
static double panel_factor(double left, double right)
{
    return 2 * (corner_factor(2 * right, 10) - corner_factor(2 * left, 10));
}

/* This intensity is a radiance of 1. */
#define PANEL \
    "{'shape': 'rect', 'position': [0,0.5,0], 'axes': [[5,0,0],[0,0,5]], 'intensity': 31.831"

LOOP_TEST(a_near_panel_lights_the_floor_by_its_form_factor, 2)
{
    put_floor("'shading': 'physical',", PANEL "}", "", "");
    const float *pixels = render(_i ? "scene.json --method exact" : "scene.json --samples 1024");
    for (int x = 0; x <= 4; x++)
        ck_assert_double_eq_tol(at(pixels, x)[1], panel_factor(-5 - x, 5 - x), 0.01);
}

TEST(a_panels_colours_stay_apart)
{
    put_floor("'shading': 'physical',", PANEL ", 'texture': [[[1,0,0],[0,1,0]]]}", "", "");
    const float *left = at(render("scene.json --samples 1024"), -2);
    ck_assert_double_eq_tol(left[0], panel_factor(-3, 2), 0.01);
    ck_assert_double_eq_tol(left[1], panel_factor(2, 7), 0.002);
}

TEST(a_stored_scene_stays_factored_and_the_two_can_be_compared)
{
    put_floor("", PANEL "}", "", "");
    const float *factored = render("scene.json");
    const float *physical = render("scene.json --shading physical");
    const float *both = render("scene.json --show shading");
    ck_assert_float_gt(at(factored, 0)[1], 1.7F * at(physical, 0)[1]);
    ck_assert_float_eq(at(both, -2)[1], at(factored, -2)[1]);
    ck_assert_float_eq(at(both, 2)[1], at(physical, 2)[1]);
    RUN("sed -i 's/\"version\": 4,/\"version\": 3, \"shading\": \"physical\",/' scene.json");
    expect_status(1, "needs \"version\": 4", "afsm render scene.json -o out.exr");
}

LOOP_TEST(intensity_is_a_white_surfaces_radiance_at_a_distance_of_1, 4)
{
    static const char *const lights[] = {
        "{'shape': 'globe', 'position': [0,2,0], 'radius': 1, 'intensity': 4}",
        "{'shape': 'sphere', 'position': [0,2,0], 'radius': 1, 'intensity': 4}",
        "{'shape': 'point', 'position': [0,2,0], 'intensity': 4.26667, 'range': 4}",
        "{'shape': 'sun', 'direction': [0,1,0], 'intensity': 1}"};
    put_floor("'shading': 'physical',", lights[_i], "", "");
    ck_assert_double_eq_tol(at(render("scene.json"), 0)[1], 1, 0.01);
}

/* A square of 2 x 2 at y = 1, with one material. The second argument goes among the nodes. */
static void put_roof(const char *material, const char *node, const char *root)
{
    static const float numbers[] = {-1, 1, -1, -1, 1, 1, 1, 1, -1, 1, 1, 1, 0, 0, 0, 1, 1, 0, 1, 1};
    static const uint8_t texels[8] = {255, 0, 0, 51, 0, 255, 0, 204};
    put_bytes("roof.bin", numbers, sizeof numbers);
    put_picture("halves.png", (image){2, 1, (uint8_t *)texels});
    put_json(
        "roof.gltf",
        format_text(
            "{'asset': {'version': '2.0'}, 'buffers': [{'uri': 'roof.bin', 'byteLength': 80}],"
            "'bufferViews': [{'buffer': 0, 'byteLength': 80}], 'accessors': ["
            "{'bufferView': 0, 'componentType': 5126, 'count': 4, 'type': 'VEC3'},"
            "{'bufferView': 0, 'byteOffset': 48, 'componentType': 5126, 'count': 4, 'type': "
            "'VEC2'}],"
            "'meshes': [{'primitives': [{'mode': 5, 'material': 0, 'attributes': {'POSITION': 0, "
            "'TEXCOORD_0': 1}}]}], 'textures': [{'source': 0}], 'images': [{'uri': 'halves.png'}],"
            "'materials': [{%s}], 'nodes': [{'mesh': 0} %s] %s}",
            material, node, root));
}

#define GLASS "'extensions': {'KHR_materials_transmission': {'transmissionFactor': 0.8}}"

LOOP_TEST(tint_reads_what_a_material_passes, 8)
{
    /* What passes the roof's left half. */
    static const struct {
        const char *material;
        float passed[3];
    } cases[] = {
        {"'alphaMode': 'BLEND', 'pbrMetallicRoughness': {'baseColorFactor': [1,0,0,0.3]}",
         {0.7F, 0.7F, 0.7F}},
        {GLASS ", 'pbrMetallicRoughness': {'baseColorFactor': [1,0.5,0,1]}", {0.8F, 0.4F, 0}},
        {GLASS ", 'pbrMetallicRoughness': {'baseColorTexture': {'index': 0}}", {0.8F, 0, 0}},
        {"d 0.25", {0.75F, 0.75F, 0.75F}},
        {"Tf 0.9 0.1 0.5", {0.9F, 0.1F, 0.5F}},
        {"d 0.5\nTf 1 0.5 0", {0.5F, 0.25F, 0}},
        {"d 0.3\nTf 0.3 0.3 0.3", {0.7F, 0.7F, 0.7F}},
        {"d 0.5\nmap_d grey.png", {0.9F, 0.9F, 0.9F}}};
    put_roof(cases[_i].material, "", "");
    put_picture("grey.png", (image){1, 1, (uint8_t[4]){51, 51, 51, 255}});
    RUN("printf 'newmtl m\\n%s\\n' >roof.mtl", _i < 3 ? "" : cases[_i].material);
    put_text("roof.obj", "mtllib roof.mtl\nusemtl m\nvt 0 0\nv -1 1 -1\nv 1 1 -1\nv 1 1 1\nv -1 1 "
                         "1\nf 1/1 2/1 3/1 4/1\n");
    put_text("p.csv", "-0.5,0,0.1\n");
    put_text("n.csv", "0,1,0\n");
    RUN("afsm query roof.%s --points p.csv --normals n.csv --light sun:0,1,0 --transparent tint "
        "--rgb-irradiance e.npy --masks m.npy",
        _i < 3 ? "gltf" : "obj");
    ck_assert_str_eq(text_of("err"), "");
    const float *irradiance = array_of("e.npy", "(1, 3)", 12);
    for (int k = 0; k < 3; k++)
        ck_assert_float_eq_tol(irradiance[k], cases[_i].passed[k], 0.003F);
    ck_assert_int_eq(*(const uint8_t *)array_of("m.npy", "(1, 32)", 32), 255);
    expect_status(1, "translucent",
                  "afsm query roof.%s --points p.csv --transparent tint --method exact "
                  "--light rect:0,3,0,1,0,0,0,0,1",
                  _i < 3 ? "gltf" : "obj");
}

/* The sun's shadow of the roof lies 2 to its right. */
TEST(a_translucent_surface_is_seen_through_and_shows_its_cover)
{
    put_roof("'alphaMode': 'BLEND', 'pbrMetallicRoughness': {'baseColorFactor': [1,0,0,0.25]}", "",
             "");
    put_floor("'shading': 'physical', 'transparent': 'tint',",
              "{'shape': 'sun', 'direction': [-2,1,0], 'intensity': 2.236068}",
              ", {'name': 'roof', 'file': 'roof.gltf'}, {'name': 'pane', 'shape': 'square', "
              "'transmittance': [[[0,0,1],[0.2,0.4,0]]]}",
              ", {'mesh': 'roof'}, {'mesh': 'pane', 'translate': [-3.5,0.01,0]}");
    const float *pixels = render("scene.json");
    const struct {
        double x;
        float color[3];
    } wanted[] = {{4, {1, 1, 1}},
                  {2, {0.75F, 0.75F, 0.75F}},
                  {0, {1, 0.75F, 0.75F}},
                  {-3, {0.04F, 0.16F, 0}}};
    for (size_t i = 0; i < 3 * COUNT_OF(wanted); i++)
        ck_assert_float_eq_tol(at(pixels, wanted[i / 3].x)[i % 3], wanted[i / 3].color[i % 3],
                               0.003F);
}

static float layer_at(const char *name, double x)
{
    EXRVersion version;
    EXRHeader header;
    EXRImage picture;
    InitEXRHeader(&header);
    InitEXRImage(&picture);
    ck_assert(ParseEXRVersionFromFile(&version, "out.exr") == TINYEXR_SUCCESS &&
              ParseEXRHeaderFromFile(&header, &version, "out.exr", NULL) == TINYEXR_SUCCESS &&
              LoadEXRImageFromFile(&picture, &header, "out.exr", NULL) == TINYEXR_SUCCESS);
    float value = NAN;
    for (int i = 0; i < header.num_channels; i++)
        if (strcmp(header.channels[i].name, name) == 0)
            memcpy(&value,
                   picture.images[i] +
                       sizeof value * (size_t)(MIDDLE * SIDE + MIDDLE + lround(4 * x)),
                   sizeof value);
    FreeEXRImage(&picture);
    FreeEXRHeader(&header);
    return value;
}

TEST(layers_hold_the_surfaces_and_each_lights_parts)
{
    put_floor("'shading': 'physical',",
              "{'shape': 'sun', 'direction': [0,1,0], 'intensity': 0.5},"
              "{'shape': 'sun', 'direction': [-2,1,0], 'intensity': 2.236068, 'color': [1,0.5,0]}",
              "",
              ", {'mesh': 'floor', 'translate': [0,1,0], 'material': {'color': [0.2,0.4,0.6]}}");
    RUN("afsm render scene.json --size %dx%d --layers -o out.exr", SIDE, SIDE);
    const struct {
        const char *name;
        double x;
        float value;
    } wanted[] = {{"R", 2, 0.5F},
                  {"R", 4, 1.5F},
                  {"A", 2, 1},
                  {"Z", 2, 5.125F},
                  {"Z", 0, 4.125F},
                  {"position.X", 2, 2},
                  {"position.Y", 0, 1},
                  {"normal.Y", 2, 1},
                  {"albedo.G", 0, 0.4F},
                  {"light1.shadow.R", 2, 1},
                  {"light2.shadow.R", 2, 0},
                  {"light2.shadow.R", 4, 1},
                  {"light1.unshadowed.B", 0, 0.3F},
                  {"light2.unshadowed.G", 2, 0.5F}};
    for (size_t i = 0; i < COUNT_OF(wanted); i++)
        ck_assert_msg(fabsf(layer_at(wanted[i].name, wanted[i].x) - wanted[i].value) < 0.002F, "%s",
                      wanted[i].name);
    expect_status(2, ".exr", "afsm render scene.json --layers -o out.png");
}

#define FROM_ABOVE "--camera 0,5.125,0,0,0,0,90 --sky-shadows off"

TEST(a_gltf_light_keeps_its_value_and_its_range)
{
    float radiances[3];
    for (int i = 0; i < 3; i++) {
        char *light = format_text(
            ", 'extensions': {'KHR_lights_punctual': {'lights': [{'type': 'point', %s}]}}",
            (const char *[]){"'intensity': 10", "'intensity': 1000",
                             "'intensity': 1000, 'range': 20"}[i]);
        put_roof("'pbrMetallicRoughness': {'metallicFactor': 0}, 'extensions': "
                 "{'KHR_materials_specular': {'specularFactor': 0}}",
                 ", {'translation': [0,11,0], 'extensions': {'KHR_lights_punctual': {'light': 0}}}",
                 light);
        free(light);
        radiances[i] = at(render("roof.gltf " FROM_ABOVE), 0)[1];
    }
    /* The ambient term is the same in each. */
    ck_assert_double_eq_tol(radiances[1] - radiances[0], 990 / M_PI / 100, 0.01);
    ck_assert_double_eq_tol(radiances[1] - radiances[2], 1000 / M_PI / 100 / 16, 0.01);
}

TEST(an_emissive_mesh_shines_and_lights_the_floor)
{
    put_roof("'emissiveFactor': [1,0.5,0], 'extensions': {'KHR_materials_emissive_strength': "
             "{'emissiveStrength': 4}}",
             "", "");
    put_floor("'shading': 'physical', 'emission': true,", "",
              ", {'name': 'roof', 'file': 'roof.gltf'}", ", {'mesh': 'roof'}");
    const float *pixels = render("scene.json");
    ck_assert_double_eq_tol(at(pixels, 0)[1], 2, 0.001);
    ck_assert_double_eq_tol(at(pixels, 2)[0], 8 * (corner_factor(3, 1) - corner_factor(1, 1)),
                            0.005);
    /* In mesh files it shines by default, and no other light is placed. */
    put_text("floor.obj", FLOOR_OBJ);
    pixels = render("roof.gltf floor.obj " FROM_ABOVE);
    ck_assert(at(pixels, 2)[0] > 1.5F * at(pixels, 4)[0] && at(pixels, 2)[2] < 0.42F);
    put_roof("'emissiveFactor': [1,1,1], 'emissiveTexture': {'index': 0}", "", "");
    pixels = render("scene.json");
    ck_assert(at(pixels, -0.5)[0] > 0.9F && at(pixels, -0.5)[1] < 0.1F &&
              at(pixels, 0.5)[1] > 0.9F);
}

/* From under the square, the first two directions are blocked. */
LOOP_TEST(columns_of_weights_give_columns_of_results, 2)
{
    static const float weights[4][2] = {{1, 2}, {3, -4}, {5, -6}, {7, 8}};
    put_text("square.obj", SQUARE_OBJ);
    put_text("d.csv", "0,1,0\n0.1,1,0\n4,3,0\n0,3,4\n");
    put_text("p.csv", "0,0,0\n");
    put_text("n.csv", "0,1,0\n");
    put_array("w.npy", "<f4", 4, 2, weights);
    put_text("w.csv", "june,july\n1,2\n3,-4\n5,-6\n7,8\n");
    RUN("afsm query square.obj --points p.csv --normals n.csv --light directions:d.csv --weights "
        "w.%s "
        "--fraction f.npy --irradiance e.npy --sums s.csv --direction m.npy --sample-positions "
        "x.npy",
        _i ? "csv" : "npy");
    ck_assert_str_eq(text_of("s.csv"), "sum_1,sum_2\n12,2\n");
    const float *fractions = array_of("f.npy", "(1, 2)", 8);
    const float *irradiance = array_of("e.npy", "(1, 2)", 8);
    const float *direction = array_of("m.npy", "(1, 3)", 12);
    ck_assert(fractions[0] == 0.75F && fractions[1] == 0.1F);
    ck_assert(fabsf(irradiance[0] - 7.2F) < 1e-5F && fabsf(irradiance[1] - 1.2F) < 1e-5F);
    ck_assert_double_eq_tol(direction[1], 6 / sqrt(68), 1e-6);
    ck_assert_double_eq(((const double *)array_of("x.npy", "(4, 3)", 96))[6], 4);
    put_text("ground.obj", "v -0.1 0 0.1\nv 0.1 0 0.1\nv 0 0 -0.2\nf 1 2 3\n");
    RUN("afsm bake ground.obj square.obj --per face --light directions:d.csv --weights w.npy "
        "--measure hours -o h.npy");
    const float *hours = array_of("h.npy", "(3, 2)", 24);
    ck_assert(hours[0] == 12 && hours[1] == 2);
}
