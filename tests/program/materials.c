/* Materials and their textures, as other programs write them. misread.c runs the queries that
 * materials/cases.txt lists; these are further inputs of the same kinds. */
#include "harness.h"

#define FILES TEST_FOLDER "/materials/"
#define ABOVE "--points p.csv --light sun:0,1,0,0 --samples 1"

/* Its four points lie under u = 1/8, 3/8, 5/8 and 7/8 of a square. In mask.png the first two are
 * solid. */
static void take_folder(const char *folder)
{
    RUN("cp -r " FILES "%s/. . && chmod -R u+w .", folder);
}

static void expect_lit(const char *arguments, const char *fractions)
{
    RUN("afsm query %s " ABOVE " >lit && xargs <lit", arguments);
    ck_assert_msg(strcmp(text_of("out"), fractions) == 0, "%s gave %s", arguments, text_of("out"));
}

static void expect_told(const char *words)
{
    ck_assert_msg(*words ? strstr(text_of("err"), words) != NULL : !*text_of("err"),
                  "wanted '%s', got: %s", words, text_of("err"));
}

/* The statements of a material, what the points see, and words of the warning, if there is one. */
static const char *const statements[][3] = {
    {"map_d -s 2,0 1,0 1,0 mask.png # tiled", "0 1 0 1\n", ""},
    {"map_Ka C:\\maps\\\nmap_d -imfchan m mask.png", "0 0 1 1\n", ""},
    {"map_d BL\xc3\x84TTER.PNG", "0 0 1 1\n", ""},
    {"illum 4\nTf 0.8 0.9 0.8", "0 0 0 0\n", "Tf"},
    {"map_d -o 0.5 mask.png", "1 1 0 0\n", ""},
    {"map_d -s 2 -clamp on mask.png", "0 1 1 1\n", ""},
    {"map_d -o -0.25 0 0 -s 2 1 1 -blendu off -bm 1 mask.png", "0 1 0 1\n", ""},
    {"map_d -mm 1 -1 mask.png", "1 1 0 0\n", ""},
    {"MAP_D \"sub folder\\my mask.PNG\"", "0 0 1 1\n", ""},
    {"map_d /home/artist/work/sub%20folder/my%20mask.png", "0 0 1 1\n", ""},
    {"map_d far.png", "0 0 1 1\n", ""},
    {"map_Kd -s 2 1 1 packed.png\nmap_d mask.png", "0 0 1 1\n", ""},
    {"map_d -t 0.1 0.1 mask.png", "0 0 1 1\n", "texture's -t"},
    {"map_d -imfchan z mask.png", "0 0 1 1\n", "texture's -imfchan"},
    {"map_Tr mask.png", "0 0 0 0\n", "map_Tr"},
    {"disp mask.png", "0 0 0 0\n", "disp"},
    {"Tr 0\nd 1\nTr 1\nbump mask.png", "0 0 0 0\n", ""},
    {"Tr 0.6", "0 0 0 0\n", "--transparent mask"}};

LOOP_TEST(an_mtl_statement_is_honoured_or_named, COUNT_OF(statements))
{
    take_folder("map-options");
    RUN("mkdir 'sub folder' Textures && cp mask.png 'sub folder/my mask.png' && cp mask.png "
        "Textures/far.png");
    RUN("mkdir tiled.fbm && cp mask.png tiled.fbm/Bl\xc3\xa4tter.png");
    char *text = format_text("newmtl leaf\n%s\n", statements[_i][0]);
    put_text("tiled.mtl", text);
    free(text);
    expect_lit("tiled.obj", statements[_i][1]);
    expect_told(statements[_i][2]);
}

TEST(a_face_without_its_coordinates_stays_solid)
{
    take_folder("mtllib");
    RUN("sed -i 's|^f .*|f 1/1 4/4 3/3\\nf 1 3 2|' case.obj && sed 's|f 1 3 2|f 1/1 3/9 2/9|' "
        "case.obj >bad.obj");
    expect_lit("case.obj", "0 0 0 0\n");
    expect_told("no texture coordinates");
    expect_lit("bad.obj", "0 0 0 0\n");
    expect_told("no texture coordinates");
}

TEST(a_missing_library_or_material_is_named)
{
    take_folder("mtllib");
    RUN("mv ground.mtl 'my ground.mtl' && sed -i 's/ground.mtl/my ground.mtl/' two.obj");
    expect_lit("two.obj", "0 0 1 1\n");
    expect_told("");
    RUN("sed s/leaf/twig/ two.obj >other.obj");
    expect_lit("other.obj", "0 0 0 0\n");
    expect_told("\"twig\"");
    RUN("rm plants.mtl");
    expect_lit("two.obj", "0 0 0 0\n");
    expect_told("plants.mtl");
}

#define ADD_MAYA_REPEAT                 \
    ("s|/></transp|><extra><technique " \
     "profile=\"MAYA\"><repeatU>2</repeatU></technique></extra></texture></transp|")

/* A sed script for the folder's file, and then as for statements. */
static const char *const edits[][5] = {
    {"collada-rgb-zero", "fence.dae", "s/RGB_ZERO/RGB_ONE/", "0 0 1 1\n", ""},
    {"collada-rgb-zero", "fence.dae", "s/RGB_ZERO/A_ZERO/; s/clear.png/leaf.png/", "1 1 0 0\n", ""},
    {"collada-rgb-zero", "fence.dae", "s/ opaque=\"RGB_ZERO\"//; s/clear.png/leaf.png/",
     "0 0 1 1\n", ""},
    {"collada-rgb-zero", "fence.dae", "s/<float>1</<float>0.4</", "0 0 0 0\n", ""},
    {"collada-rgb-zero", "fence.dae",
     "s/0 0 1 0 1 1 0 1/0 0 2 0 2 1 0 1/; s/<.sampler2D>/<wrap_s>MIRROR<\\/wrap_s>&/", "1 0 0 1\n",
     ""},
    {"collada-rgb-zero", "fence.dae",
     "s/0 0 1 0 1 1 0 1/0 0 2 0 2 1 0 1/; s/<.sampler2D>/<wrap_s>BORDER<\\/wrap_s>&/", "1 0 0 0\n",
     "BORDER"},
    {"collada-rgb-zero", "fence.dae", "s/\\([ _]set=\"\\)0/\\11/g", "1 1 0 0\n", ""},
    {"collada-rgb-zero", "fence.dae", ADD_MAYA_REPEAT, "1 0 1 0\n", ""},
    {"uv-transform", "fence.fbx", "/\"Scaling\"/a P: \"WrapModeU\", \"enum\", \"\", \"\",1",
     "0 1 1 1\n", ""},
    {"uv-transform", "fence.fbx", "s/\"Scaling\"\\(.*\\),2,1,1/\"Translation\"\\1,0.5,0,0/",
     "1 1 0 0\n", ""},
    {"uv-transform", "fence.fbx", "/\"Scaling\"/a P: \"Rotation\", \"Vector\", \"\", \"A\",0,0,30",
     "0 1 0 1\n", "rotation"},
    {"uv-transform", "fence.fbx", "/\"Scaling\"/a P: \"UVSwap\", \"bool\", \"\", \"\",1",
     "0 1 0 1\n", "UVSwap"},
    {"uv-transform", "fence.fbx", "s/\"TransparentColor\"/\"Maya|opacity\"/", "0 1 0 1\n", ""},
    {"uv-transform", "fence.fbx", "s/\"TransparentColor\"/\"3dsMax|Parameters|transparency_map\"/",
     "0 0 0 0\n", "transparency_map"},
    {"fbx-hidden", "yard.fbx",
     "s/\"Visibility\", \"Visibility\", \"\", \"A\"/\"Show\", \"bool\", \"\", \"\"/", "0 1 1\n",
     "hidden"},
    {"fbx-hidden", "yard.fbx", "/\"Visibility\"/s/,0$/,1/", "0 0 1\n", ""},
    {"uv-transform", "fence.fbx", "/RelativeF/s/leaf.png//", "0 1 0 1\n", ""},
    {"fbx-unit", "roof.fbx", "", "", "centimetres"},
    {"fbx-z-up", "roof.fbx", "", "", "z up"},
    {"unneeded-texture-extension", "roof.gltf", "s/EXT_texture_webp/KHR_materials_sheen/g", "0 1\n",
     ""}};

LOOP_TEST(an_option_of_collada_fbx_or_gltf_is_honoured_or_named, COUNT_OF(edits))
{
    const char *const *edit = edits[_i];
    take_folder(edit[0]);
    put_text("edit.sed", edit[2]);
    RUN("cp -f " FILES "uv-transform/leaf.png . && sed -i -f edit.sed %s", edit[1]);
    if (*edit[3])
        expect_lit(edit[1], edit[3]);
    else
        RUN("afsm query %s " ABOVE, edit[1]);
    expect_told(edit[4]);
}

/* A property of each node makes room for one of the same length that hides it. */
TEST(a_binary_fbx_file_hides_its_nodes_too)
{
    static const char other[] =
        "S\x15\0\0\0DefaultAttributeIndexS\3\0\0\0intS\7\0\0\0IntegerS\0\0\0\0I\0\0\0";
    static const char hidden[] =
        "S\n\0\0\0VisibilityS\n\0\0\0VisibilityS\7\0\0\0paddingS\0\0\0\0D\0\0\0\0\0\0\0";
    _Static_assert(sizeof other == sizeof hidden, "the file keeps its length");
    bytes file;
    problem why;
    ck_assert(read_file("/usr/share/assimp/models/FBX/huesitos.fbx", &file, &why));
    put_bytes("shown.fbx", file.data, file.size);
    for (char *at = NULL; (at = memmem(file.data, file.size, other, sizeof other));)
        memcpy(at, hidden, sizeof hidden);
    put_bytes("hidden.fbx", file.data, file.size);
    free(file.data);
    RUN("afsm count shown.fbx --size 8x8");
    expect_status(1, "hidden nodes cast no shadow", "afsm count hidden.fbx --size 8x8");
}

TEST(a_texture_that_cannot_be_decoded_stops_nothing)
{
    take_folder("unneeded-texture-extension");
    put_text("a.ktx2", "\xabKTX 20\xbb\r\n\x1a\n");
    RUN("sed -i 's/EXT_texture_webp/KHR_texture_basisu/g; s/data:image[^\"]*/a.ktx2/' roof.gltf");
    expect_lit("roof.gltf", "0 1\n");
    expect_told("");
    expect_status(0, "without a texture: a.ktx2: is KTX",
                  "afsm render roof.gltf --size 8x8 -o a.png");
}

TEST(blended_materials_become_cutouts_at_a_half)
{
    take_folder("mask-format");
    RUN("sed s/MASK/BLEND/ webp.gltf >blend.gltf");
    expect_lit("blend.gltf", "0 0 0 0\n");
    expect_told("--transparent mask");
    expect_lit("blend.gltf --transparent mask", "0 0 1 1\n");
    expect_told("");
    expect_lit("blend.gltf --transparent mask --opaque", "0 0 0 0\n");
    static const char *const materials[][2] = {{"d 0.4", "1 1 1 1\n"},
                                               {"d 0.6", "0 0 0 0\n"},
                                               {"d 0.6\nmap_d mask.tif", "0 0 1 1\n"},
                                               {"d 0\nmap_d mask.tif", "0 0 1 1\n"}};
    for (size_t i = 0; i < COUNT_OF(materials); i++) {
        RUN("printf 'newmtl leaf\\n%s\\n' >tiff.mtl", materials[i][0]);
        expect_lit("tiff.obj --transparent mask", materials[i][1]);
    }
    put_text("s.json", "{\"version\": 4, \"transparent\": \"mask\", \"meshes\": [{\"name\": \"a\", "
                       "\"file\": \"blend.gltf\"}], \"instances\": [{\"mesh\": \"a\"}]}");
    expect_lit("s.json", "0 0 1 1\n");
    expect_status(1, "needs \"version\": 4", "sed -i s/4/3/ s.json && afsm query s.json " ABOVE);
}

/* Seen from above, a pixel lies over each of the four points. */
TEST(the_picture_has_its_holes_where_the_shadows_do_and_its_colours_where_they_belong)
{
    take_folder("map-options");
    put_text("tiled.mtl", "newmtl leaf\nKd 1 1 1\nmap_Kd mask.png\nmap_d -s 2 1 1 mask.png\n");
    RUN("afsm render tiled.obj --camera 0.5,1001,0.5,0.5,0,0.5,0.0573 --light sun:0,1,0,0 "
        "--sky-shadows off --size 64x64 -o a.exr");
    const float(*pixels)[64][4] = (const float(*)[64][4])exr_of("a.exr", 64, 64);
    /* The backdrop is bluish. The colour texture is white on the left, and black on the right. */
    ck_assert(pixels[32][8][0] > 0.5F && pixels[32][40][2] < 0.01F);
    ck_assert(pixels[32][24][2] > 0.05F && pixels[32][24][0] < 0.3F && pixels[32][56][2] > 0.05F);
}

/* Its faces share vertices, but neither coordinates nor textures. */
#define SEAMED_PLY                                                                               \
    "ply\nformat ascii 1.0\ncomment TextureFile solid.png\ncomment TextureFile LEAF.png\n"       \
    "element vertex 6\nproperty float x\nproperty float y\nproperty float z\nelement face 3\n"   \
    "property list uchar int vertex_indices\nproperty list uchar float texcoord\n"               \
    "property int texnumber\nend_header\n0 1 0\n0 1 1\n0.5 1 1\n0.5 1 0\n1 1 1\n1 1 0\n"         \
    "4 0 1 2 3 8 0 0 0 1 1 1 1 0 1\n3 2 4 5 6 0.9 0 0.9 1 0.8 1 0\n3 3 2 5 6 0.1 0 0.1 1 0.2 1 " \
    "1\n"

TEST(a_ply_file_has_coordinates_and_a_texture_for_each_face)
{
    take_folder("uv-transform");
    RUN("cp " FILES "opaque-colour-as-mask/bark.png solid.png");
    put_text("a.ply", SEAMED_PLY);
    expect_lit("a.ply", "0 1 0 0\n");
    expect_told("");
    RUN("afsm bake a.ply --light sun:0,1,0 --side brighter -o v.csv && wc -l <v.csv");
    ck_assert_str_eq(text_of("out"), "7\n");
}

TEST(a_ply_file_may_have_several_strips_in_a_row)
{
    take_folder("ply-strips");
    RUN("sed -i 's/^7 .*/9 0 1 2 3 -1 2 3 4 5/' strip.ply");
    expect_lit("strip.ply", "0 0 0 0\n");
    RUN("afsm bake strip.ply --per face --light sun:0,1,0,0 -o f.csv && tail -n +2 f.csv | xargs");
    ck_assert_str_eq(text_of("out"), "1 1 1 1\n");
}

static void expect_dark_quarter(size_t first_row)
{
    const float *texels = array_of("t.npy", "(16, 16)", 256 * sizeof(float));
    for (size_t i = 0; i < 256; i++)
        ck_assert_float_eq(texels[i], !(i / 16 - first_row < 8 && i % 16 < 8));
}

#define BAKE "--per texel --light sun:0,1,0,0 --samples 1 --size 16x16 -o t.npy"

TEST(a_bake_follows_its_textures_transform)
{
    take_folder("quantised-uv-bake");
    RUN("afsm bake floor.gltf roof.obj --object floor " BAKE);
    expect_dark_quarter(0);
    expect_told("");
    RUN("sed -i 's/pbrMetallicRoughness/other/; s/baseColorTexture/clearcoatTexture/' floor.gltf");
    RUN("afsm bake floor.gltf roof.obj --object floor " BAKE);
    expect_dark_quarter(0);
}

TEST(a_bake_follows_a_transform_that_moves_a_texture_but_not_one_that_repeats_it)
{
    take_folder("object-name");
    RUN("afsm bake floors.obj roof.obj --object 'Floor West' " BAKE);
    expect_dark_quarter(8);
    RUN("sed -i '1i mtllib a.mtl' floors.obj");
    put_text("a.mtl", "newmtl a\nmap_Kd -s 1 -1 -o 0 1 unused.jpg\n");
    RUN("afsm bake floors.obj roof.obj --object 'Floor West' " BAKE);
    expect_dark_quarter(0);
    put_text("a.mtl", "newmtl a\nmap_Kd -s 4 4 unused.jpg\n");
    expect_status(0, "repeats it", "afsm bake floors.obj roof.obj --object 'Floor West' " BAKE);
    expect_dark_quarter(8);
}

TEST(the_first_word_of_a_name_serves_unless_two_objects_share_it)
{
    take_folder("object-name");
    expect_status(1, "no object is named", "afsm bake floors.obj roof.obj --object Floor " BAKE);
    RUN("sed -i 's/Floor East/Patio/' floors.obj && afsm bake floors.obj roof.obj --object "
        "Floor " BAKE);
    expect_dark_quarter(8);
}

TEST(an_island_without_a_texel_is_named)
{
    take_folder("island-without-texel");
    expect_status(0, "get no texel",
                  "afsm bake level.gltf roof.obj --object level " BAKE " --size 32x32");
    RUN("afsm bake level.gltf roof.obj --object level " BAKE " --size 512x512");
    expect_told("");
}

TEST(an_obj_file_may_have_very_many_objects)
{
    put_text("p.csv", "99999.125,0,0.25\n99999.75,0,0.25\n");
    FILE *file = fopen("many.obj", "w");
    ck_assert_ptr_nonnull(file);
    for (int i = 0; i < 100000; i++)
        (void)fprintf(file, "o part %d\nv %d 1 0\nv %d.5 1 0\nv %d 1 1\nf -3 -2 -1\n", i, i, i, i);
    ck_assert_int_eq(fclose(file), 0);
    expect_lit("many.obj", "0 1\n");
}

TEST(an_obj_file_may_continue_lines_and_have_decimal_commas)
{
    put_text("a.obj", "# C:\\models\\\nv 0 1 0 # first\nv 0,5 1,0 0\nv 0,5 \\\n 1 1\nv 0 1 1 0.5 "
                      "0.5 0.5\nvn nan\n"
                      "o roof\nf 1//1 2//1 \\\n3//1\no other\no roof\nf 1 3 4 # last\nl 1 2\n");
    RUN("cp " FILES "map-options/p.csv .");
    expect_lit("a.obj", "0 0 1 1\n");
    expect_told("");
    RUN("afsm count a.obj | wc -l");
    ck_assert_str_eq(text_of("out"), "1\n");
    expect_status(1, "line 2: a vertex",
                  "printf 'v 0 0 0\\nv 1 0\\nv 0 1 0\\nf 1 2 3\\n' >b.obj && afsm count b.obj");
}

/* The camera stands at the origin and looks along -z, away from the square. */
TEST(a_picture_never_opens_on_a_camera_that_shows_nothing)
{
    expect_status(0, "Blender starts with",
                  "afsm render /usr/share/assimp/models/FBX/spider.fbx --size 8x8 -o a.png");
    take_folder("unneeded-texture-extension");
    RUN("sed -i 's/\"nodes\": .{/\"cameras\": [{\"type\": \"perspective\", \"perspective\": "
        "{\"yfov\": 0.5, "
        "\"znear\": 0.1}}], &\"camera\": 0, /' roof.gltf");
    expect_status(0, "shows next to nothing",
                  "afsm render roof.gltf --ground off --size 32x32 -o a.png");
    RUN("afsm render roof.gltf --ground off --viewpoint outside --size 32x32 -o b.png");
    ck_assert_double_lt(picture_difference(picture_of("a.png"), picture_of("b.png")), 1);
}
