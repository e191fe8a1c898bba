/* Cut-outs and instances from files, in each command and in the picture. */
#include "harness.h"
#include "scene/scene_file.h"

#include <stb/stb_image_write.h>

/* A square from -1 to 1 at y = 1. Its picture's left column is at -x, and its top row at -z. */
#define CARD_OBJ                                                             \
    "mtllib card.mtl\nusemtl card\nv -1 1 -1\nv 1 1 -1\nv 1 1 1\nv -1 1 1\n" \
    "vt 0 1\nvt 1 1\nvt 1 0\nvt 0 0\nf 1/1 2/2 3/3 4/4\n"

/* Its quarters have an alpha, or a grey, of 255 and 150 at the top, and of 100 and 0 below. */
static void put_card(const char *look)
{
    static const uint8_t values[4] = {255, 150, 100, 0};
    uint8_t texels[4][4];
    for (int i = 0; i < 4; i++)
        memcpy(texels[i], (const uint8_t[4]){255, 255, 255, values[i]}, 4);
    put_text("card.obj", CARD_OBJ);
    put_text("card.mtl", look);
    put_text("p.csv", "-0.5,0,-0.5\n0.5,0,-0.5\n-0.5,0,0.5\n0.5,0,0.5\n");
    ck_assert(stbi_write_png("alpha.png", 2, 2, 4, texels, 0) &&
              stbi_write_png("grey.png", 2, 2, 1, values, 0));
}

static void save_again(const char *from, const char *to)
{
    world w = world_make();
    problem why = {0};
    FILE *saved = fopen(to, "w");
    ck_assert_msg(saved && scene_file_read(from, (import_options){0}, &w, &why) &&
                      scene_file_write(saved, to, &w, &why),
                  "%s", why.text);
    ck_assert_int_eq(fclose(saved), 0);
    world_free(&w);
}

static void expect_lit(const char *arguments, const char *fractions)
{
    RUN("afsm query %s --points p.csv --light sun:0,1,0 | xargs", arguments);
    ck_assert_str_eq(text_of("out"), fractions);
}

LOOP_TEST(obj_files_have_holes_by_opacity_or_by_their_colours_alpha, 4)
{
    static const char *const materials[] = {
        "newmtl card\nmap_d grey.png\n", "newmtl card\nmap_d alpha.png\n",
        "newmtl card\nmap_Kd alpha.png\n", "newmtl card\r\nmap_Kd grey.png\r\nmap_d grey.png\r\n"};
    put_card(materials[_i]);
    expect_lit("card.obj", "0 0 1 1\n");
    ck_assert_str_eq(text_of("err"), "");
    expect_lit("card.obj --opaque", "0 0 0 0\n");
}

static void put_gltf_card(const char *look)
{
    static const float numbers[] = {-1, 1, -1, 1, 1, -1, -1, 1, 1, 1, 1, 1, 0, 0, 1, 0, 0, 1, 1, 1};
    put_card("");
    put_bytes("card.bin", numbers, sizeof numbers);
    char *text = format_text("{\"asset\": {\"version\": \"2.0\"}, \"scenes\": [{\"nodes\": [0]}], "
                             "\"nodes\": [{\"mesh\": 0}], "
                             "\"meshes\": [{\"primitives\": [{\"mode\": 5, \"material\": 0, "
                             "\"attributes\": {\"POSITION\": 0, \"TEXCOORD_0\": 1}}]}], "
                             "\"buffers\": [{\"uri\": \"card.bin\", \"byteLength\": 80}], "
                             "\"bufferViews\": [{\"buffer\": 0, \"byteLength\": 80}], "
                             "\"accessors\": [{\"bufferView\": 0, \"componentType\": 5126, "
                             "\"count\": 4, \"type\": \"VEC3\"}, "
                             "{\"bufferView\": 0, \"byteOffset\": 48, \"componentType\": 5126, "
                             "\"count\": 4, \"type\": \"VEC2\"}], "
                             "\"images\": [{\"uri\": \"alpha.png\"}], \"textures\": [{\"source\": "
                             "0}], \"materials\": [{%s}]}",
                             look);
    put_text("card.gltf", text);
    free(text);
}

#define TEXTURED(factor)                                                                     \
    "\"pbrMetallicRoughness\": {\"baseColorTexture\": {\"index\": 0}, \"baseColorFactor\": " \
    "[1,1,1," factor "]}"

TEST(gltf_masks_go_by_their_cutoff_and_factor)
{
    static const char *const cases[][2] = {
        {TEXTURED("1"), "0 0 0 0\n"},
        {"\"alphaMode\": \"MASK\", " TEXTURED("1"), "0 0 1 1\n"},
        {"\"alphaMode\": \"MASK\", \"alphaCutoff\": 0.3, " TEXTURED("1"), "0 0 0 1\n"},
        {"\"alphaMode\": \"MASK\", " TEXTURED("0.8"), "0 1 1 1\n"},
        {"\"alphaMode\": \"MASK\", \"alphaCutoff\": 0, " TEXTURED("1"), "0 0 0 0\n"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        put_gltf_card(cases[i][0]);
        expect_lit("card.gltf", cases[i][1]);
        ck_assert_str_eq(text_of("err"), "");
        expect_lit("card.gltf --opaque", "0 0 0 0\n");
    }
    /* No texel can reach the cutoff. */
    put_gltf_card("\"alphaMode\": \"MASK\", " TEXTURED("0.4"));
    expect_status(1, "has no triangles", "afsm query card.gltf --points p.csv --light sun:0,1,0");
}

TEST(blended_materials_are_named_or_cast_nothing)
{
    put_gltf_card("\"alphaMode\": \"BLEND\", " TEXTURED("1"));
    expect_lit("card.gltf", "0 0 0 0\n");
    ck_assert_ptr_nonnull(strstr(text_of("err"), "--transparent none"));
    put_text("s.json",
             "{\"version\": 3, \"transparent\": \"none\", \"meshes\": [{\"name\": \"a\", \"file\": "
             "\"card.gltf\"}], \"instances\": [{\"mesh\": \"a\"}]}");
    expect_lit("s.json", "1 1 1 1\n");
    expect_lit("card.gltf --transparent none", "1 1 1 1\n");
    ck_assert_str_eq(text_of("err"), "");
    RUN("afsm render s.json --size 8x8 -o a.png && afsm count s.json --size 8x8");
}

/* The card is in the masks of lights 2 and 3. */
TEST(a_scene_file_leaves_an_instance_out_of_a_light)
{
    put_card("");
    for (int i = 0; i < 4; i++) {
        char *text = format_text(
            "{\"version\": %d, \"camera\": {\"eye\": [0,9,9], \"target\": [0,0,0]}, "
            "\"meshes\": [{\"name\": \"a\", \"file\": \"card.obj\"}], "
            "\"instances\": [{\"mesh\": \"a\", \"caster_mask\": 2}], "
            "\"lights\": [{\"shape\": \"sun\", \"direction\": [0,1,0], \"caster_mask\": %d}]}",
            i ? 4 : 3, i ? i : 1);
        put_text("s.json", text);
        free(text);
        if (i == 0) {
            expect_status(1, "needs \"version\": 4", "afsm query s.json --points p.csv");
            continue;
        }
        save_again("s.json", "saved.json");
        RUN("for f in s saved; do afsm query $f.json --points p.csv; done | uniq");
        ck_assert_str_eq(text_of("out"), i == 1 ? "1\n" : "0\n");
    }
}

TEST(a_cutout_that_cannot_be_had_is_named)
{
    put_card("newmtl card\nmap_d gone.png\n");
    expect_status(0, "gone.png", "afsm query card.obj --points p.csv --light sun:0,1,0");
    put_card("newmtl card\nmap_d grey.png\n");
    put_text("bare.obj", "mtllib card.mtl\nusemtl card\n" SQUARE_OBJ);
    expect_status(0, "no texture coordinates",
                  "afsm query bare.obj --points p.csv --light sun:0,1,0");
    expect_status(
        1, "cannot honour cut-outs",
        "afsm query card.obj --points p.csv --light rect:0,4,0,1,0,0,0,0,1 --method exact");
    expect_status(1, "--opaque",
                  "afsm render card.obj --light rect:0,4,0,1,0,0,0,0,1 --method exact -o a.png");
}

/* From far above, with 10 pixels to a unit. The sun throws the card's shadow 3 to the right. */
TEST(the_picture_its_shadows_and_the_counts_have_the_same_holes)
{
    put_card("newmtl card\nKd 1 0 0\nmap_d grey.png\n");
    put_text("floor.obj", FLOOR_OBJ);
    const char *scene = "card.obj floor.obj --camera 0,1000,0,0,0,0,0.573 --size 100x100";
    RUN("afsm render %s --light sun:-3,1,0,0 --sky-shadows off -o a.exr", scene);
    const float(*pixels)[100][4] = (const float(*)[100][4])exr_of("a.exr", 100, 100);
    ck_assert(pixels[45][50][1] == 0 && fabsf(pixels[55][50][1] - pixels[55][20][1]) < 1e-3F);
    ck_assert(pixels[45][80][1] < 0.8F * pixels[55][20][1] &&
              fabsf(pixels[55][80][1] - pixels[55][20][1]) < 1e-3F);
    RUN("afsm count %s | awk 'NR == 1 {print $1}'", scene);
    ck_assert_str_eq(text_of("out"), "200\n");
}

/* More than are drawn in their own order, each in a colour of its own, and most out of view. */
TEST(many_instances_are_drawn_each_in_its_place_and_colour)
{
    put_text("s.json", "");
    FILE *file = fopen("s.json", "w");
    ck_assert_ptr_nonnull(file);
    (void)fputs("{\"version\": 1, \"ambient\": [0,0,0], \"camera\": {\"eye\": [0,1000,0], "
                "\"target\": [0,0,0], "
                "\"fov\": 1.146}, \"lights\": [{\"shape\": \"sun\", \"direction\": [0,1,0], "
                "\"intensity\": 1}], \"meshes\": "
                "[{\"name\": \"0\", \"shape\": \"square\"}, {\"name\": \"1\", \"shape\": "
                "\"box\"}], \"instances\": [",
                file);
    for (int i = 0; i < 20 * 80; i++) {
        int column = i / 20;
        (void)fprintf(file,
                      "%s{\"mesh\": \"%d\", \"scale\": 0.4, \"translate\": [%g,0,%g], "
                      "\"material\": {\"color\": [%g,0,0]}}",
                      i ? "," : "", i % 2, column - 9.5, i % 20 - 9.5, i / 2000.0);
    }
    ck_assert(fputs("]}", file) >= 0 && fclose(file) == 0);
    RUN("afsm render s.json --size 100x100 --frames 1 -o a.exr");
    const float(*pixels)[100][4] = (const float(*)[100][4])exr_of("a.exr", 100, 100);
    for (int i = 0; i < 400; i++)
        ck_assert_double_eq_tol(pixels[i % 20 * 5 + 2][i / 20 * 5 + 2][0], i / 2000.0, 1e-4);
}
