/* An accessor's numbers as doubles, whatever their type, dense or sparse. */
#include "formats/gltf/document.h"

#include <stdlib.h>

enum {
    TYPE_BYTE = 5120,
    TYPE_UNSIGNED_BYTE,
    TYPE_SHORT,
    TYPE_UNSIGNED_SHORT,
    TYPE_INT,
    TYPE_UNSIGNED_INT,
    TYPE_FLOAT
};

/* An accessor of zeros has no data, but is no longer than another that has, even in Draco. */
#define ROWS_PER_BYTE 64

/* 0 for an unknown type. */
static size_t type_bytes(size_t type)
{
    return type < TYPE_BYTE || type > TYPE_FLOAT ? 0
           : type < TYPE_SHORT                   ? 1
           : type < TYPE_INT                     ? 2
                                                 : 4;
}

static bool is_signed(size_t type)
{
    return type == TYPE_BYTE || type == TYPE_SHORT || type == TYPE_INT;
}

static size_t width_of(const json_t *accessor)
{
    const char *type = gltf_text(accessor, "type");
    if (strncmp(type, "VEC", 3) == 0 && type[3] >= '2' && type[3] <= '4')
        return (size_t)(type[3] - '0');
    return strcmp(type, "SCALAR") == 0 ? 1 : strcmp(type, "MAT4") == 0 ? 16 : 0;
}

static double read_value(const char *from, size_t type)
{
    size_t size = type_bytes(type);
    uint32_t bits = 0;
    for (size_t i = 0; i < size; i++)
        bits |= (uint32_t)(unsigned char)from[i] << 8 * i;
    float number = 0;
    memcpy(&number, &bits, sizeof number);
    uint32_t sign = is_signed(type) ? bits & 1U << (8 * size - 1) : 0;
    return type == TYPE_FLOAT ? number : bits - 2.0 * sign;
}

/* `source` names a view and an offset. */
static bool read_rows(gltf_document *d, const json_t *source, size_t type, gltf_array *array)
{
    bytes data;
    size_t view = gltf_index(source, "bufferView");
    if (!gltf_view(d, view, &data))
        return false;
    size_t row_bytes = array->width * type_bytes(type);
    size_t stride = gltf_size(gltf_entry(d, "bufferViews", view), "byteStride", 0);
    stride = stride ? stride : row_bytes;
    size_t offset = gltf_size(source, "byteOffset", 0);
    if (row_bytes == 0 || stride < row_bytes)
        return FAIL(d->why, "has an accessor of an unknown type, or with too short a stride");
    if (array->count > 0 && (offset + row_bytes > data.size ||
                             array->count - 1 > (data.size - offset - row_bytes) / stride))
        return FAIL(d->why, "has an accessor that reaches past the end of view %zu", view);
    array->numbers = allocate(array->count, array->width * sizeof(double));
    for (size_t row = 0; row < array->count; row++)
        for (size_t k = 0; k < array->width; k++)
            array->numbers[row * array->width + k] =
                read_value(data.data + offset + row * stride + k * type_bytes(type), type);
    return true;
}

static bool apply_sparse(gltf_document *d, const json_t *sparse, size_t type, gltf_array *array)
{
    const json_t *indices = json_object_get(sparse, "indices");
    gltf_array rows = {NULL, gltf_size(sparse, "count", 0), 1};
    gltf_array values = {NULL, rows.count, array->width};
    bool is_read = read_rows(d, indices, gltf_size(indices, "componentType", 0), &rows) &&
                   read_rows(d, json_object_get(sparse, "values"), type, &values);
    for (size_t i = 0; is_read && i < rows.count; i++) {
        is_read = (rows.numbers[i] >= 0 && rows.numbers[i] < (double)array->count) ||
                  FAIL(d->why, "has a sparse accessor whose indices are out of range");
        if (is_read)
            memcpy(array->numbers + (size_t)rows.numbers[i] * array->width,
                   values.numbers + i * array->width, array->width * sizeof(double));
    }
    free(rows.numbers);
    free(values.numbers);
    return is_read;
}

void gltf_normalize(const json_t *accessor, gltf_array *array)
{
    size_t type = gltf_size(accessor, "componentType", 0);
    if (!json_is_true(json_object_get(accessor, "normalized")) || type >= TYPE_FLOAT ||
        type < TYPE_BYTE)
        return;
    double most = ldexp(1, 8 * (int)type_bytes(type) - is_signed(type)) - 1;
    for (size_t i = 0; i < array->count * array->width; i++)
        array->numbers[i] = max_d(array->numbers[i] / most, -1);
}

bool gltf_read_accessor(gltf_document *d, size_t index, size_t least_width, size_t most_width,
                        gltf_array *array)
{
    const json_t *accessor = gltf_entry(d, "accessors", index);
    *array = (gltf_array){NULL, gltf_size(accessor, "count", 0), width_of(accessor)};
    if (!accessor)
        return false;
    if (array->width < least_width || array->width > most_width)
        return FAIL(d->why, "accessor %zu is of the type \"%s\", which does not fit its use", index,
                    gltf_text(accessor, "type"));
    size_t type = gltf_size(accessor, "componentType", 0);
    const json_t *sparse = json_object_get(accessor, "sparse");
    if (json_object_get(accessor, "bufferView")) {
        if (!read_rows(d, accessor, type, array))
            return false;
    } else if (array->count > ROWS_PER_BYTE * d->data_bytes + UINT16_MAX) {
        return FAIL(d->why, "accessor %zu claims far more data than the file holds", index);
    } else {
        array->numbers = allocate(array->count, array->width * sizeof(double));
    }
    if (sparse && !apply_sparse(d, sparse, type, array))
        return false;
    gltf_normalize(accessor, array);
    return true;
}
