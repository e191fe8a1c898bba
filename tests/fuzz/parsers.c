/* A libFuzzer target for the parsers that we wrote. An input's first byte chooses one. */
#include "io/mesh_text.h"
#include "io/ply.h"
#include "io/point_table.h"
#include "io/scene_file.h"
#include "io/text.h"

#include <stdlib.h>

static void parse(uint8_t kind, bytes *input, number_table *table, problem *why)
{
    world w = world_make();
    lamp light = {0};
    camera view;
    dvec3 origin;
    switch (kind) {
    case 'n':
        npy_parse(*input, 3, table, why);
        break;
    case 'p':
        ply_vertices(input, false, table, why);
        /* fall through */
    case 'o':
    case 's':
        prepare_mesh_file(kind == 'p'   ? ".ply"
                          : kind == 'o' ? ".obj"
                                        : ".stl",
                          input, &origin, why);
        break;
    case 't':
        if (make_plain_text(input, why))
            point_table_parse(input->data, input->size % 2, table, why);
        break;
    case 'l':
        lamp_parse(input->data, &light, why);
        break;
    case 'c':
        camera_parse(input->data, &view, why);
        break;
    default:
        /* Files that a scene names are not what is being tested. */
        if (!strstr(input->data, "file") && !strstr(input->data, "texture"))
            scene_file_parse(*input, "scene.json", false, &w, why);
    }
    lamp_free(&light);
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
