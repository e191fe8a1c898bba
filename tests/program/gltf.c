/* glTF as Blender and gltfpack write it. */
#include "harness.h"

#include <unistd.h>

#define FILES TEST_FOLDER "/misread/"
#define MODELS "/usr/share/assimp/models/glTF2/"

static int counted_pixels(const char *arguments)
{
    RUN("afsm count %s >counts && awk '{sum += $1} END {print sum}' counts", arguments);
    return (int)strtol(text_of("out"), NULL, 10);
}

/* A 2x2 tile, seen from above by a camera that shows 4x4. Its u runs with x and its v with z, from
 * 0 to 1, and its vertices are green. The arguments are more members of the file's objects. */
static void put_tile(const char *attributes, const char *material, const char *root)
{
    static const float numbers[] = {-1, 0, -1, -1, 0, 1, 1, 0, -1, 1, 0, 1, /* positions */
                                    0,  1, 0,  0,  1, 0, 0, 1, 0,  0, 1, 0, /* colours */
                                    0,  0, 0,  1,  1, 0, 1, 1};
    put_bytes("tile.bin", numbers, sizeof numbers);
    put_json(
        "tile.gltf",
        format_text(
            "{'asset': {'version': '2.0'}, 'buffers': [{'uri': 'tile.bin', 'byteLength': 128}],"
            "'bufferViews': [{'buffer': 0, 'byteLength': 128}], 'accessors': ["
            "{'bufferView': 0, 'componentType': 5126, 'count': 4, 'type': 'VEC3'},"
            "{'bufferView': 0, 'byteOffset': 48, 'componentType': 5126, 'count': 4, 'type': "
            "'VEC3'},"
            "{'bufferView': 0, 'byteOffset': 96, 'componentType': 5126, 'count': 4, 'type': "
            "'VEC2'}],"
            "'meshes': [{'primitives': [{'mode': 5, 'material': 0, 'attributes': {'POSITION': 0 "
            "%s}}]}],"
            "'materials': [{'pbrMetallicRoughness': {'metallicFactor': 0 %s}}],"
            "'cameras': [{'type': 'orthographic', 'orthographic': {'xmag': 2, 'ymag': 2}}],"
            "'nodes': [{'mesh': 0}, {'camera': 0, 'translation': [0,5,0], 'rotation': [-1,0,0,1]},"
            "{'translation': [0,1,0], 'rotation': [-1,0,0,1], 'extensions': "
            "{'KHR_lights_punctual': "
            "{'light': 0}}}],"
            "'extensions': {'KHR_lights_punctual': {'lights': [{'type': 'spot', 'spot': "
            "{'innerConeAngle': 0.4, 'outerConeAngle': 0.5}}]}} %s}",
            attributes, material, root));
}

/* 10 pixels to a unit. */
static const float *render_tile(const char *options)
{
    RUN("afsm render tile.gltf --size 40x40 -o tile.exr %s", options);
    return exr_of("tile.exr", 40, 40);
}

static const float *pixel(const float *pixels, size_t x, size_t y)
{
    return pixels + 4 * (40 * y + x);
}

TEST(an_orthographic_camera_is_used)
{
    ck_assert_int_eq(counted_pixels(FILES "gltf-look/ortho.gltf --size 100x100"), 2500);
    put_tile(", 'COLOR_0': 1", "", "");
    const float *pixels = render_tile("--light sun:0,1,0");
    for (size_t y = 0; y < 40; y++)
        for (size_t x = 0; x < 40; x++)
            ck_assert((pixel(pixels, x, y)[1] > 10 * pixel(pixels, x, y)[0]) ==
                      (x >= 10 && x < 30 && y >= 10 && y < 30));
}

/* The cone ends tan(0.5) = 0.55 from the middle. Outside it, all has the ambient light alone. */
TEST(a_spot_light_keeps_its_cone)
{
    put_tile("", "", "");
    const float *pixels = render_tile("");
    float ambient = pixel(pixels, 11, 11)[1];
    ck_assert_float_gt(pixel(pixels, 23, 20)[1], 1.5F * ambient);
    ck_assert_float_eq_tol(pixel(pixels, 26, 20)[1], ambient, 1e-3F);
}

/* The ambient light asks about all 400 pixels of the tile. The cone, with its margin of 2 degrees,
 * covers a disc of 110. */
TEST(pixels_outside_a_cone_are_not_asked_about)
{
    put_tile("", "", "");
    (void)render_tile("--frames 1 --stats stats.json");
    const json_t *counts = json_object_get(json_of("stats.json"), "counts");
    ck_assert_double_eq_tol(json_number_value(json_object_get(counts, "receivers")), 400 + 110, 10);
}

LOOP_TEST(a_texture_follows_its_transform, 3)
{
    static const char *const transforms[] = {"", "'offset': [0.5, 0]", "'rotation': 1.5707963"};
    /* Whether the tile's upper left and upper right show the picture's red left half. */
    static const bool is_red[3][2] = {{true, false}, {false, true}, {true, true}};
    uint8_t halves[16][4] = {{0}};
    for (int i = 0; i < 16; i++)
        halves[i][i < 8 ? 0 : 2] = halves[i][3] = 255;
    put_picture("halves.png", (image){.width = 16, .height = 1, .pixels = halves[0]});
    char *material = format_text(
        ", 'baseColorTexture': {'index': 0, 'extensions': {'KHR_texture_transform': {%s}}}",
        transforms[_i]);
    put_tile(", 'TEXCOORD_0': 2", material,
             ", 'textures': [{'source': 0}], 'images': [{'uri': 'halves.png'}]");
    free(material);
    const float *pixels = render_tile("--light sun:0,1,0");
    for (size_t k = 0; k < 2; k++)
        ck_assert((pixel(pixels, 15 + 10 * k, 15)[0] > pixel(pixels, 15 + 10 * k, 15)[2]) ==
                  is_red[_i][k]);
}

TEST(what_cannot_be_honoured_is_named)
{
    expect_status(0, "cast solid shadows", "afsm count " FILES "gltf-look/glass.gltf --size 8x8");
    put_tile("", "", ", 'extensionsRequired': ['KHR_mesh_quantization', 'EXT_unheard_of']");
    expect_status(1, "requires the extension EXT_unheard_of", "afsm count tile.gltf");
}

/* The engine has many instances of its parts. Quantised to 14 bits, they move by far less than a
 * pixel. */
LOOP_TEST(compressed_meshes_cover_what_their_originals_do, 4)
{
    static const char *const ways[] = {"", "-c", "-cc -mi"};
    if (access(MODELS, R_OK) != 0 || shell("command -v gltfpack") != 0) {
        note_skipped("compressed glTF", "it needs assimp-testmodels and gltfpack");
        return;
    }
    RUN("cp " MODELS "2CylinderEngine-glTF-Binary/2CylinderEngine.glb plain.glb");
    if (_i < 3)
        RUN("gltfpack -i plain.glb -o packed.gltf %s", ways[_i]);
    else
        RUN("cp " MODELS "draco/* . && mv 2CylinderEngine.gltf packed.gltf");
    int plain = counted_pixels("plain.glb --size 100x100 --camera 500,400,600,0,0,0");
    ck_assert_int_gt(plain, 1000);
    ck_assert_int_le(
        abs(counted_pixels("packed.gltf --size 100x100 --camera 500,400,600,0,0,0") - plain), 5);
}
