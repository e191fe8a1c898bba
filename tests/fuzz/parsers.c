/* A libFuzzer target for the parsers that we wrote. An input's first byte chooses one. */
#include "formats/gltf/gltf.h"
#include "formats/mesh_text.h"
#include "formats/obj_text.h"
#include "formats/ply.h"
#include "formats/tables.h"
#include "formats/triangulate.h"
#include "scene/scene_file.h"
#include "support/text.h"

#include <stdlib.h>

static void parse_mesh(uint8_t kind, bytes *input, problem *why)
{
    vertex_list vertices = {0};
    const char *name = kind == 'p' ? ".ply" : kind == 'o' ? ".obj" : kind == 'f' ? ".off" : ".stl";
    bool is_read = prepare_mesh_file(name, input, &vertices, why);
    free(vertices.places);
    if (is_read && kind == 'f')
        free(ply_of_large_off(*input).data);
    if (is_read && kind == 'o') {
        vertices = obj_vertices(input->data);
        free(obj_normals(input->data, vertices));
        free(vertices.places);
    }
}

/* Draco, pictures and other files are not ours to test. */
static void parse_gltf(bytes input, problem *why)
{
    model m = {0};
    if (is_gltf2("/none/a.gltf", input) && !memmem(input.data, input.size, "draco", 5) &&
        !memmem(input.data, input.size, "images", 6) && !memmem(input.data, input.size, "\"/", 2))
        gltf_read("/none/a.gltf", input, (import_options){.wants_textures = true}, &m, why);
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
        /* fall through */
    case 'o':
    case 'f':
    case 's':
        parse_mesh(kind, input, why);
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
