#include "formats/npy.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>

#define MAGIC "\x93NUMPY"
#define MAGIC_BYTES 6
#define MAX_HEADER_BYTES 65536

typedef struct npy_header {
    bool is_big_endian;
    bool is_fortran;
    char kind;
    size_t item_bytes;
    size_t dimensions;
    size_t shape[2];
} npy_header;

/* The text after a key of the header's Python dictionary, or "". */
static const char *find_value(const char *header, const char *key)
{
    const char *at = strstr(header, key);
    return at ? at + strlen(key) + strspn(at + strlen(key), "'\": \t") : "";
}

static bool parse_type(const char *type, npy_header *header, problem *why)
{
    size_t length = strcspn(type, "'\"");
    bool is_simple = length == 3 && strchr("<>|=", type[0]);
    bool is_float = is_simple && type[1] == 'f' && strchr("48", type[2]);
    bool is_integer = is_simple && strchr("iu", type[1]) && strchr("1248", type[2]);
    if (!is_float && !is_integer)
        return FAIL(why, "holds values of type '%.*s'; float32 or float64 is needed",
                    length < 20 ? (int)length : 20, type);
    header->is_big_endian = type[0] == '>';
    header->kind = type[1];
    header->item_bytes = (size_t)(type[2] - '0');
    return true;
}

static bool parse_header(const char *text, npy_header *header, problem *why)
{
    const char *order = find_value(text, "fortran_order");
    const char *at = find_value(text, "shape");
    header->is_fortran = strncmp(order, "True", 4) == 0;
    if (*at != '(' || (!header->is_fortran && strncmp(order, "False", 5) != 0))
        return FAIL(why, "has a damaged header");
    for (at += 1 + strspn(at + 1, " "); *at != ')'; at += strspn(at, "L, ")) {
        char *end = NULL;
        errno = 0;
        size_t length = strtoull(at, &end, 10);
        if (!isdigit((unsigned char)*at) || errno)
            return FAIL(why, "has a damaged shape in its header");
        if (header->dimensions < 2)
            header->shape[header->dimensions] = length;
        header->dimensions++;
        at = end;
    }
    return parse_type(find_value(text, "descr"), header, why);
}

static uint64_t read_integer(const char *from, size_t size, bool is_big_endian)
{
    uint64_t value = 0;
    for (size_t i = 0; i < size; i++)
        value |= (uint64_t)(unsigned char)from[is_big_endian ? size - 1 - i : i] << 8 * i;
    return value;
}

static void convert_item(const npy_header *header, const char *from, char *to)
{
    uint64_t bits = read_integer(from, header->item_bytes, header->is_big_endian);
    if (header->kind == 'f') {
        memcpy(to, &bits, header->item_bytes);
        return;
    }
    uint64_t sign = header->kind == 'i' ? bits & (uint64_t)1 << (8 * header->item_bytes - 1) : 0;
    double value = sign ? -(double)(sign - (bits ^ sign)) : (double)bits;
    memcpy(to, &value, sizeof value);
}

static bool read_items(const npy_header *header, bytes body, size_t columns, number_table *table,
                       problem *why)
{
    size_t rows = header->shape[0];
    bool is_list = header->dimensions == 1 && (columns == 1 || rows == 0);
    if (header->dimensions != 2 && !is_list)
        return FAIL(why, "has %zu dimensions; its shape must be (N, %zu)", header->dimensions,
                    columns);
    if (!is_list && header->shape[1] != columns)
        return FAIL(why, "has shape (%zu, %zu); it must be (N, %zu)", rows, header->shape[1],
                    columns);
    size_t held = body.size / (columns * header->item_bytes);
    if (rows > held)
        return FAIL(why, "is truncated: its header gives %zu rows, but it holds %zu", rows, held);

    size_t item_bytes = header->kind == 'f' ? header->item_bytes : sizeof(double);
    char *data = allocate(rows * columns, item_bytes);
    *table =
        (number_table){data, rows, item_bytes == 4 ? AFSM_FORMAT_FLOAT32 : AFSM_FORMAT_FLOAT64};
    if (header->kind == 'f' && !header->is_big_endian && !header->is_fortran) {
        memcpy(data, body.data, rows * columns * item_bytes);
        return true;
    }
    for (size_t i = 0; i < rows * columns; i++) {
        size_t source = header->is_fortran ? i % columns * rows + i / columns : i;
        convert_item(header, body.data + source * header->item_bytes, data + i * item_bytes);
    }
    return true;
}

static bool read_header(bytes contents, npy_header *header, bytes *body, problem *why)
{
    if (contents.size < MAGIC_BYTES + 6 || memcmp(contents.data, MAGIC, MAGIC_BYTES) != 0)
        return FAIL(why, "is not a .npy file");
    int version = (unsigned char)contents.data[MAGIC_BYTES];
    if (version < 1 || version > 3)
        return FAIL(why, "is a .npy file of the unknown version %d", version);
    size_t start = MAGIC_BYTES + 2 + (version == 1 ? 2 : 4);
    size_t length = read_integer(contents.data + MAGIC_BYTES + 2, version == 1 ? 2 : 4, false);
    if (length > contents.size - start || length > MAX_HEADER_BYTES)
        return FAIL(why, "is truncated or damaged: its header claims %zu bytes", length);
    char *text = format_text("%.*s", (int)length, contents.data + start);
    *body = (bytes){contents.data + start + length, contents.size - start - length};
    bool is_read = parse_header(text, header, why);
    free(text);
    return is_read;
}

bool npy_parse(bytes contents, size_t columns, number_table *table, problem *why)
{
    *table = (number_table){0};
    npy_header header = {0};
    bytes body;
    return read_header(contents, &header, &body, why) &&
           read_items(&header, body, columns, table, why);
}

size_t npy_column_count(bytes contents)
{
    npy_header header = {0};
    bytes body;
    problem ignored;
    bool is_table = read_header(contents, &header, &body, &ignored) && header.dimensions == 2;
    return is_table && header.shape[1] <= body.size ? header.shape[1] : 0;
}

void npy_write(FILE *file, const char *type, size_t rows, size_t columns, const void *data)
{
    npy_write_shaped(file, type, (const size_t[]){rows, columns}, columns ? 2 : 1, data);
}

void npy_write_shaped(FILE *file, const char *type, const size_t *sizes, size_t axes,
                      const void *data)
{
    char *shape = axes == 1   ? format_text("%zu,", sizes[0])
                  : axes == 2 ? format_text("%zu, %zu", sizes[0], sizes[1])
                              : format_text("%zu, %zu, %zu", sizes[0], sizes[1], sizes[2]);
    size_t count = 1;
    for (size_t i = 0; i < axes; i++)
        count *= sizes[i];
    char *header =
        format_text("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }", type, shape);
    /* The format pads the header so that the data starts at a multiple of 64 bytes. */
    enum {
        HEADER_BYTES = 128 - MAGIC_BYTES - 4
    };
    (void)fprintf(file, "%s%c%c%c%c%-*s\n", MAGIC, 1, 0, HEADER_BYTES, 0, HEADER_BYTES - 1, header);
    (void)fwrite(data, (size_t)(type[2] - '0'), count, file);
    free(header);
    free(shape);
}

number_table floats_of(const dvec3 *rows, size_t count)
{
    fvec3 *rounded = allocate(count, sizeof *rounded);
    for (size_t i = 0; i < count; i++)
        rounded[i] = fvec3_round(rows[i]);
    return (number_table){rounded, count, AFSM_FORMAT_FLOAT32};
}
