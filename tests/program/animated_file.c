#include "animated_file.h"
#include "harness.h"

#define HALF_ROOT 0.70710678F
#define ACCESSOR(offset, count, type)                                                      \
    "{'bufferView': 0, 'byteOffset': " #offset ", 'componentType': 5126, 'count': " #count \
    ", 'type': '" type "'}"
#define ANIMATION(name, node, path, output, kind)                                \
    "{'name': '" name "', 'channels': [{'sampler': 0, 'target': {'node': " #node \
    ", 'path': '" path "'}}], 'samplers': [{'input': 1, 'output': " #output      \
    ", 'interpolation': '" kind "'}]}"

void put_animated_file(void)
{
    // clang-format off
    static const float numbers[] = {
        -1, 0, -1,  -1, 0, 1,  1, 0, -1,  1, 0, 1,                          /* 0: corners */
        1, 3,                                                               /* 1: times */
        0, 1, 0,  4, 1, 0,                                                  /* 2: translations */
        9, 9, 9,  0, 1, 0,  3, 0, 0,  -1, 0, 0,  4, 1, 0,  9, 9, 9,         /* 3: with tangents */
        0, 0, 0, 1,  0, -HALF_ROOT, 0, -HALF_ROOT,                          /* 4: rotations */
        0, 2, 0,  0, 2, 0,  0, 2, 0,  0, 2, 0,                              /* 5: a morph target */
        0.25F, 1,                                                           /* 6: its weights */
        0, 0, 0, 0,  0, 0, 0, 0,  1, 0, 0, 0,  1, 0, 0, 0,                  /* 7: joints */
        1, 0, 0, 0,  1, 0, 0, 0,  1, 0, 0, 0,  1, 0, 0, 0};                 /* 8: their weights */
    put_bytes("moving.bin", numbers, sizeof numbers);
    put_json("moving.gltf", format_text("%s",
        "{'asset': {'version': '2.0'}, 'buffers': [{'uri': 'moving.bin', 'byteLength': 368}],"
        "'bufferViews': [{'buffer': 0, 'byteLength': 368}], 'accessors': ["
        ACCESSOR(0, 4, "VEC3") "," ACCESSOR(48, 2, "SCALAR") "," ACCESSOR(56, 2, "VEC3") ","
        ACCESSOR(80, 6, "VEC3") "," ACCESSOR(152, 2, "VEC4") "," ACCESSOR(184, 4, "VEC3") ","
        ACCESSOR(232, 2, "SCALAR") "," ACCESSOR(240, 4, "VEC4") "," ACCESSOR(304, 4, "VEC4") "],"
        "'meshes': [{'primitives': [{'mode': 5, 'attributes': {'POSITION': 0}}]},"
        "{'primitives': [{'mode': 5, 'attributes': {'POSITION': 0}, 'targets': [{'POSITION': 5}]}]},"
        "{'primitives': [{'mode': 5, 'attributes': {'POSITION': 0, 'JOINTS_0': 7, 'WEIGHTS_0': 8}}]}],"
        "'skins': [{'joints': [3, 4]}], 'cameras': [{'type': 'perspective', 'perspective': {'yfov': 1}}],"
        "'extensions': {'KHR_lights_punctual': {'lights': [{'type': 'spot', 'intensity': 30}]}},"
        "'nodes': [{'name': 'rigid', 'mesh': 0, 'translation': [0,1,0]},"
        "{'name': 'morphed', 'mesh': 1, 'translation': [0,0,10]},"
        "{'name': 'skinned', 'mesh': 2, 'skin': 0, 'translation': [7,7,7]},"
        "{'translation': [0,0,-10], 'children': [4]}, {}, {'translation': [0,1,0], 'children': [6]},"
        "{'translation': [0,4,0], 'rotation': [-1,0,0,1], 'camera': 0,"
        "'extensions': {'KHR_lights_punctual': {'light': 0}}}], 'animations': ["
        ANIMATION("linear", 0, "translation", 2, "LINEAR") ","
        ANIMATION("step", 0, "translation", 2, "STEP") ","
        ANIMATION("cubic", 0, "translation", 3, "CUBICSPLINE") ","
        ANIMATION("turn", 0, "rotation", 4, "LINEAR") ","
        ANIMATION("morph", 1, "weights", 6, "LINEAR") ","
        ANIMATION("bend", 4, "rotation", 4, "LINEAR") ","
        ANIMATION("fly", 5, "translation", 2, "LINEAR") ","
        ANIMATION("broken", 0, "translation", 2, "CUBICSPLINE") "]}"));
    // clang-format on
}
