/* glTF's metallic-roughness material and its maps, and lights in fog, by closed forms. */
#include "harness.h"

/* A 2x2 tile that fills the picture, seen from straight above, under a sun and no other light. Its
 * u runs with x and its v with z. Its second coordinates are all at the picture's right edge. */
static const float *render_tile(const char *material, dvec3 sun, const char *root)
{
    static const float numbers[] = {
        -1,    0, -1,    -1, 0,     1, 1,     0, -1, 1, 0, 1, /* positions */
        0,     0, 0,     1,  1,     0, 1,     1,              /* the first coordinates */
        0.75F, 0, 0.75F, 0,  0.75F, 0, 0.75F, 0};
    put_bytes("tile.bin", numbers, sizeof numbers);
    put_json(
        "tile.gltf",
        format_text(
            "{'asset': {'version': '2.0'}, 'buffers': [{'uri': 'tile.bin', 'byteLength': 112}],"
            "'bufferViews': [{'buffer': 0, 'byteLength': 112}], 'accessors': ["
            "{'bufferView': 0, 'componentType': 5126, 'count': 4, 'type': 'VEC3'},"
            "{'bufferView': 0, 'byteOffset': 48, 'componentType': 5126, 'count': 4, 'type': "
            "'VEC2'},"
            "{'bufferView': 0, 'byteOffset': 80, 'componentType': 5126, 'count': 4, 'type': "
            "'VEC2'}],"
            "'meshes': [{'primitives': [{'mode': 5, 'material': 0, 'attributes': {'POSITION': 0, "
            "'TEXCOORD_0': 1, 'TEXCOORD_1': 2}}]}], 'nodes': [{'mesh': 0}, {'mesh': 0, "
            "'translation': [9,0,0]}],"
            "'images': [{'uri': 'map.png'}], 'textures': [{'source': 0}], 'materials': [{%s}]}",
            material));
    put_json(
        "tile.json",
        format_text("{%s, 'camera': {'eye': [0,1,0], 'target': [0,0,0], 'up': [0,0,-1], 'fov': 80, "
                    "'orthographic': true},"
                    "'lights': [{'shape': 'sun', 'direction': [%g,%g,%g], 'angle': 0, 'samples': "
                    "1, 'intensity': 1}],"
                    "'meshes': [{'name': 'a', 'file': 'tile.gltf'}], 'instances': [{'mesh': 'a'}]}",
                    root, sun.x, sun.y, sun.z));
    RUN("afsm render tile.json --size 9x9 --frames 1 -o tile.exr");
    return exr_of("tile.exr", 9, 9) + (size_t)4 * 40;
}

#define FULL "'version': 4, 'shading': 'physical', 'full_materials': true, 'ambient': [0,0,0]"
#define MATT                                                                                   \
    "'pbrMetallicRoughness': {'metallicFactor': 0}, 'extensions': {'KHR_materials_specular': " \
    "{'specularFactor': 0}}"

static void put_map(uint8_t red, uint8_t green, uint8_t blue)
{
    put_picture("map.png", (image){1, 1, (uint8_t[]){red, green, blue, 255}});
}

/* Appendix B of the glTF specification, times pi and the cosine. The eye is along the normal. */
static double specified(double color, double metallic, double roughness, double angle)
{
    double alpha2 = pow(roughness, 4);
    double distribution = alpha2 / (M_PI * pow(pow(cos(angle / 2), 2) * (alpha2 - 1) + 1, 2));
    double lobe =
        distribution * 0.5 / (cos(angle) + sqrt(alpha2 + (1 - alpha2) * pow(cos(angle), 2)));
    double weight = pow(1 - cos(angle / 2), 5);
    double fresnel = 0.04 + 0.96 * weight;
    double dielectric = (1 - fresnel) * color / M_PI + fresnel * lobe;
    return M_PI * cos(angle) *
           ((1 - metallic) * dielectric + metallic * lobe * (color + (1 - color) * weight));
}

LOOP_TEST(metals_and_dielectrics_reflect_as_specified, 4)
{
    double angle = _i % 2 ? 0.2 : 1;
    put_map(0, 102, _i / 2 ? 255 : 0);
    const float *seen =
        render_tile("'pbrMetallicRoughness': {'baseColorFactor': [0.9, 0.5, 0.2, 1], "
                    "'metallicRoughnessTexture': {'index': 0}}",
                    dvec3_make(sin(angle), cos(angle), 0), FULL);
    ck_assert_double_eq_tol(seen[0] / specified(0.9, _i >= 2, 0.4, angle), 1, 0.005);
    ck_assert_double_eq_tol(seen[2] / specified(0.2, _i >= 2, 0.4, angle), 1, 0.005);
}

/* Red leans the normal along u, and green up the picture, which is along -z. A transform that
 * mirrors the map mirrors those too. */
LOOP_TEST(a_normal_map_leans_the_normal, 3)
{
    static const char *const materials[] = {MATT ", 'normalTexture': {'index': 0}",
                                            MATT ", 'normalTexture': {'index': 0, 'scale': 0.5}",
                                            MATT ", 'normalTexture': {'index': 0, 'extensions': "
                                                 "{'KHR_texture_transform': {'scale': [-2, 3]}}}"};
    put_map(191, 159, 230);
    double scale = _i == 1 ? 0.5 : 1;
    dvec3 normal = dvec3_normalize(dvec3_make((_i == 2 ? -127 : 127) * scale, 205, -63 * scale));
    dvec3 sun = dvec3_normalize(dvec3_make(1, 2, -1.5));
    ck_assert_double_eq_tol(render_tile(materials[_i], sun, FULL)[1], dvec3_dot(normal, sun),
                            0.004);
}

TEST(an_occlusion_map_dims_the_ambient_light_alone_and_takes_its_own_coordinates)
{
    put_picture("map.png", (image){2, 1, (uint8_t[]){255, 0, 0, 255, 51, 0, 0, 255}});
    const char *occluded =
        MATT ", 'occlusionTexture': {'index': 0, 'texCoord': 1, 'strength': 0.5}";
    const char *ambient = "'version': 4, 'full_materials': true, 'ambient': [1,1,1]";
    const dvec3 below = {0, -1, 0};
    ck_assert_double_eq_tol(render_tile(occluded, below, ambient)[1] /
                                render_tile(MATT, below, ambient)[1],
                            0.6, 0.005);
    ck_assert_double_eq_tol(render_tile(occluded, dvec3_make(0, 1, 0), FULL)[1], 1, 0.001);
}

TEST(a_stored_scene_keeps_plain_materials_and_what_is_ignored_is_named_once)
{
    const char *metal = "'extensions': {'KHR_materials_sheen': {}}, 'normalTexture': {'index': 0}";
    put_map(191, 159, 230);
    ck_assert_double_eq_tol(
        render_tile(metal, dvec3_make(0, 1, 0), "'version': 3, 'ambient': [0,0,0]")[1], 1, 0.001);
    RUN("afsm render tile.gltf --size 9x9 --frames 1 -o a.png 2>&1 | grep -c KHR_materials_sheen");
    ck_assert_str_eq(text_of("out"), "1\n");
}

/* The light is in the middle of the picture, and shines to the right. Returns the picture's middle
 * row.
 */
static const float *render_fog(const char *shading, const char *light, int frames)
{
    put_json("fog.json", format_text("{'version': 4, 'shading': '%s', 'ambient': [0,0,0], 'sky': "
                                     "[0,0,0], 'fog': {'density': 0.05, "
                                     "'resolution': [32,64,128]}, 'camera': {'eye': [0,0,8], "
                                     "'target': [0,0,0]}, 'lights': [{'position': "
                                     "[0,0,0], 'intensity': 5, %s}], 'meshes': [{'name': 'a', "
                                     "'shape': 'square'}], 'instances': "
                                     "[{'mesh': 'a', 'translate': [0,-30,0]}]}",
                                     shading, light));
    RUN("afsm render fog.json --size 21x21 --frames %d -o fog.exr", frames);
    return exr_of("fog.exr", 21, 21) + (size_t)4 * 210;
}

#define PANEL "'shape': 'rect', 'axes': [[0,0.2,0],[0,0,0.2]]"
#define LEFT ((size_t)4 * 4)
#define RIGHT ((size_t)4 * 16)

TEST(in_fog_a_spot_light_has_a_beam_and_a_flat_light_a_dark_back)
{
    const float *spot =
        render_fog("factored", "'shape': 'point', 'cone': {'direction': [1,0,0], 'outer': 20}", 1);
    ck_assert(spot[RIGHT] > 0 && spot[LEFT] == 0 && spot[RIGHT + (size_t)4 * 21 * 6] == 0);
    const float *flat = render_fog("physical", PANEL, 1);
    ck_assert(flat[RIGHT] > 0 && flat[LEFT] == 0);
    const float *stored = render_fog("factored", PANEL, 1);
    ck_assert_double_eq_tol(stored[LEFT] / stored[RIGHT], 1, 0.2);
}

LOOP_TEST(a_textured_lights_fog_has_its_mean_colour_from_the_first_frame, 4)
{
    const float *seen =
        render_fog("physical", PANEL ", 'texture': [[[1,0,0],[0,1,0]],[[0,0,1],[1,1,0]]]", _i + 1) +
        RIGHT;
    ck_assert_double_eq_tol(seen[0] / seen[1], 1, 0.1);
    ck_assert_double_eq_tol(seen[2] / seen[1], 0.5, 0.06);
}
