/* A libFuzzer target for the parsers that we wrote. An input's first byte chooses one. */
#include "formats/collada.h"
#include "formats/fbx.h"
#include "formats/gltf/gltf.h"
#include "formats/mesh_text.h"
#include "formats/obj/mtl.h"
#include "formats/obj/obj.h"
#include "formats/ply/ply.h"
#include "formats/tables.h"
#include "formats/triangulate.h"
#include "images/decoders.h"
#include "scene/motion.h"
#include "scene/scene_file.h"
#include "support/text.h"

#include <stdlib.h>

/* The input's length chooses among the jobs that a model may be read for. */
static import_options options_for(bytes input)
{
    return (import_options){input.size & 1,
                            .clear = (clear_rule)(input.size % 3),
                            .keeps_order = input.size & 2,
                            .wants_atlas = input.size & 4,
                            .wants_animations = true,
                            .wants_finish = true};
}

/* The files that one names are not what is being tested. */
static void parse_model(bool (*read)(bytes *, import_options, model *, problem *), bytes *input,
                        problem *why)
{
    model m = {.source = format_text("/none/a")};
    if (!strcasestr(input->data, "mtllib") && !strcasestr(input->data, "TextureFile"))
        read(input, options_for(*input), &m, why);
    model_free(&m);
}

static void parse_obj(bytes *input, problem *why)
{
    obj_file file;
    char *copy = format_text("%s", input->data);
    if (obj_parse(copy, &file, why))
        free(obj_vertex_normals(&file));
    obj_free(&file);
    free(copy);
    parse_model(obj_read, input, why);
}

static void parse_mtl(const char *text)
{
    mtl_library library = {0};
    model m = {.source = format_text("/none/a.obj")};
    texture_store store = {.result = &m};
    mtl_parse(&library, m.source, format_text("/none/a.mtl"), format_text("%s", text));
    (void)mtl_find(&library, mtl_last_name(&library), &store);
    texture_store_finish(&store);
    mtl_free(&library);
    model_free(&m);
}

static void parse_fbx(bytes input)
{
    fbx_expose_visibility(input);
    json_decref(fbx_texture_options(input));
}

static void parse_collada(bytes input)
{
    collada_file *file = collada_open(input);
    material_source source = {.color = texture_use_make("a"), texture_use_make("b")};
    if (file)
        collada_complete_material(file, 0, "leaf", &source);
    collada_close(file);
}

/* A few bytes of runs may honestly make a gigabyte, which is past the fuzzer's limit. */
static void parse_picture(bool (*decode)(bytes, decoded_image *, problem *), bytes input,
                          problem *why)
{
    for (size_t i = 0, digits = 0; i < input.size && decode == decode_hdr; i++)
        if ((digits = input.data[i] >= '0' && input.data[i] <= '9' ? digits + 1 : 0) > 3)
            return;
    decoded_image picture = {0};
    decode(input, &picture, why);
    free(picture.bytes);
    free(picture.floats);
}

static void parse_text_mesh(const char *name, bytes *input, problem *why)
{
    if (prepare_mesh_file(name, input, why))
        free(ply_of_large_off(*input).data);
}

/* Draco, the pictures of libraries, and other files are not ours to test. */
static void parse_gltf(bytes input, problem *why)
{
    model m = {.source = format_text("/none/a.gltf")};
    if (is_gltf2("/none/a.gltf", input) && !memmem(input.data, input.size, "draco", 5) &&
        !memmem(input.data, input.size, "images", 6) && !memmem(input.data, input.size, "\"/", 2) &&
        gltf_read("/none/a.gltf", input, options_for(input), &m, why) &&
        m.moving.animation_count > 0)
        (void)model_play(&m, 1, why);
    model_free(&m);
}

/* Every three bytes are a corner. */
static void triangulate(bytes input)
{
    mesh m = {.vertex_count = min_size(input.size / 3, 24)};
    uint32_t corners[24];
    m.positions = allocate(m.vertex_count, sizeof *m.positions);
    for (size_t i = 0; i < m.vertex_count; i++) {
        m.positions[i] =
            fvec3_make(input.data[3 * i], input.data[3 * i + 1], input.data[3 * i + 2]);
        corners[i] = (uint32_t)i;
    }
    mesh_add_face(&m, corners, m.vertex_count);
    for (size_t i = 0; i < 3 * m.triangle_count; i++)
        if (m.triangles[i / 3][i % 3] >= m.vertex_count)
            abort();
    mesh_free(&m);
}

static void parse(uint8_t kind, bytes *input, number_table *table, problem *why)
{
    world w = world_make();
    scene_light light = {0};
    camera view;
    switch (kind) {
    case 'n':
        npy_parse(*input, 3, table, why);
        break;
    case 'p':
        ply_vertices(input, false, table, why);
        parse_model(ply_read, input, why);
        break;
    case 'o':
        parse_obj(input, why);
        break;
    case 'm':
        parse_mtl(input->data);
        break;
    case 'x':
        parse_fbx(*input);
        break;
    case 'a':
        parse_collada(*input);
        break;
    case 'h':
    case 'd':
        parse_picture(kind == 'h' ? decode_hdr : decode_dds, *input, why);
        break;
    case 'f':
    case 's':
        parse_text_mesh(kind == 'f' ? ".off" : ".stl", input, why);
        break;
    case 'g':
        parse_gltf(*input, why);
        break;
    case 'v':
        triangulate(*input);
        break;
    case 't':
        if (make_plain_text(input, why))
            table_parse(
                &(table_request){"", (table_use)(input->size % 5), input->size / 5 % 4, false},
                input->data, table, why);
        break;
    case 'l':
        scene_light_parse(input->data, &light, why);
        break;
    case 'c':
        camera_parse(input->data, &view, why);
        break;
    default:
        /* Files that a scene names are not what is being tested. */
        if (!strstr(input->data, "file") && !strstr(input->data, "texture"))
            scene_file_parse(*input, "scene.json", (import_options){0}, &w, why);
    }
    scene_light_free(&light);
    world_free(&w);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    bytes input = {memcpy(allocate(size, 1), data + 1, size - 1), size - 1};
    number_table table = {0};
    problem why = {0};
    parse(data[0], &input, &table, &why);
    free(table.data);
    free(input.data);
    return 0;
}
