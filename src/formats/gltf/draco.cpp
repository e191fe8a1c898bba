#include "formats/gltf/draco.h"

#include <draco/compression/decode.h>

struct draco_mesh {
    std::unique_ptr<draco::Mesh> mesh;
};

draco_mesh *draco_decode(const char *data, size_t size, problem *why)
{
    try {
        draco::DecoderBuffer buffer;
        buffer.Init(data, size);
        auto decoded = draco::Decoder().DecodeMeshFromBuffer(&buffer);
        if (decoded.ok())
            return new draco_mesh{std::move(decoded).value()};
        problem_set(why, false, "has Draco data that cannot be decoded: %s",
                    decoded.status().error_msg());
    } catch (const std::exception &error) {
        problem_set(why, false, "has Draco data that cannot be decoded: %s", error.what());
    }
    return nullptr;
}

void draco_free(draco_mesh *decoded)
{
    delete decoded;
}

double *draco_indices(const draco_mesh *decoded, size_t *count)
{
    *count = 3 * size_t(decoded->mesh->num_faces());
    auto *numbers = static_cast<double *>(allocate(*count, sizeof(double)));
    for (size_t i = 0; i < *count; i++)
        numbers[i] = decoded->mesh->face(draco::FaceIndex(uint32_t(i / 3)))[i % 3].value();
    return numbers;
}

double *draco_attribute(draco_mesh *decoded, size_t id, size_t *count, size_t *width)
{
    int32_t place = id <= UINT32_MAX ? decoded->mesh->GetAttributeIdByUniqueId(uint32_t(id)) : -1;
    if (place < 0)
        return nullptr;
    draco::PointAttribute *attribute = decoded->mesh->attribute(place);
    /* The accessor says whether it is. */
    attribute->set_normalized(false);
    *count = decoded->mesh->num_points();
    *width = size_t(uint8_t(attribute->num_components()));
    auto *numbers = static_cast<double *>(allocate(*count * *width, sizeof(double)));
    for (uint32_t i = 0; i < *count; i++)
        attribute->ConvertValue(attribute->mapped_index(draco::PointIndex(i)),
                                numbers + i * *width);
    return numbers;
}
