#include "formats/ply/columns.h"
#include "base/vec3.h"
#include "support/text.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define MAX_FIELDS 512
#define NAME_FORMAT "%63s"

typedef enum {
    INT8,
    UINT8,
    INT16,
    UINT16,
    INT32,
    UINT32,
    FLOAT32,
    FLOAT64,
    NO_TYPE
} ply_type;
static const char *const type_names[NO_TYPE][2] = {
    {"char", "int8"}, {"uchar", "uint8"}, {"short", "int16"},   {"ushort", "uint16"},
    {"int", "int32"}, {"uint", "uint32"}, {"float", "float32"}, {"double", "float64"}};
static const size_t type_sizes[NO_TYPE] = {1, 1, 2, 2, 4, 4, 4, 8};

/* A line of the header: an element, or one of the properties that follow it. */
typedef struct field {
    char name[64];
    bool is_element;
    size_t count;
    ply_type type, length_type; /* only a list has a length */
    ply_column *column;         /* NULL unless it is wanted */
} field;

typedef struct ply {
    field fields[MAX_FIELDS];
    size_t field_count;
    bool is_ascii, is_swapped;
    const char *body, *end;
    ply_contents *contents;
} ply;

typedef union scalar {
    unsigned char raw[8];
    int8_t i8;
    uint8_t u8;
    int16_t i16;
    uint16_t u16;
    int32_t i32;
    uint32_t u32;
    float f32;
    double f64;
} scalar;

static bool is_host_little_endian(void)
{
    return (scalar){.u16 = 1}.raw[0];
}

static ply_type type_named(const char *name)
{
    ply_type type = INT8;
    while (type < NO_TYPE && strcmp(name, type_names[type][0]) != 0 &&
           strcmp(name, type_names[type][1]) != 0)
        type++;
    return type;
}

static bool read_header_line(ply *p, const char *line, problem *why)
{
    char word[5][64] = {{0}};
    int count = sscanf(line, NAME_FORMAT NAME_FORMAT NAME_FORMAT NAME_FORMAT NAME_FORMAT, word[0],
                       word[1], word[2], word[3], word[4]);
    if (strcmp(word[0], "format") == 0) {
        p->is_ascii = strcmp(word[1], "ascii") == 0;
        p->is_swapped = (strcmp(word[1], "binary_big_endian") == 0) == is_host_little_endian();
    }
    if (strcasecmp(word[1], "TextureFile") == 0 && count > 2) {
        const char *name = strstr(line, word[1]) + strlen(word[1]);
        name += strspn(name, " \t");
        size_t length = strlen(name);
        while (length > 0 && strchr(" \t", name[length - 1]))
            length--;
        ply_contents *c = p->contents;
        *APPEND(c->textures, c->texture_count) = format_text("%.*s", (int)length, name);
    }
    field f = {.is_element = strcmp(word[0], "element") == 0, .length_type = NO_TYPE};
    if (!f.is_element && strcmp(word[0], "property") != 0)
        return true;
    bool is_list = strcmp(word[1], "list") == 0;
    char *after = word[2];
    if (f.is_element)
        f.count = strtoull(word[2], &after, 10);
    f.type = type_named(word[is_list ? 3 : 1]);
    f.length_type = is_list ? type_named(word[2]) : NO_TYPE;
    memcpy(f.name, word[f.is_element ? 1 : is_list ? 4 : 2], sizeof f.name);
    bool is_valid = f.is_element ? count >= 3 && !*after
                                 : p->field_count > 0 && *f.name && f.type < NO_TYPE &&
                                       (!is_list || f.length_type < FLOAT32);
    if (!is_valid)
        return FAIL(why, "cannot make sense of the header's \"%.80s\"", line);
    if (p->field_count == MAX_FIELDS)
        return FAIL(why, "has over %d elements and properties", MAX_FIELDS);
    p->fields[p->field_count++] = f;
    return true;
}

static bool read_header(ply *p, bytes *contents, problem *why)
{
    if (!memmem(contents->data, contents->size, "format binary", 13) && is_text(*contents) &&
        !make_plain_text(contents, why))
        return false;
    const char *at = contents->data;
    p->end = at + contents->size;
    if (strncasecmp(at, "ply", 3) != 0)
        return FAIL(why, "is not a PLY file");
    /* The data may start with any byte, so the header's own line end says where. */
    const char *first_end = at + strcspn(at, "\r\n");
    size_t line_end = strncmp(first_end, "\r\n", 2) == 0 ? 2 : 1;
    for (;;) {
        size_t length = strcspn(at, "\r\n");
        if (!at[length])
            return FAIL(why, "is truncated: its header does not end");
        char line[1024];
        (void)snprintf(line, sizeof line, "%.*s", (int)min_size(length, sizeof line - 2), at);
        at += length + (strncmp(at + length, "\r\n", 2) == 0 ? line_end : 1);
        if (strncmp(line, "end_header", 10) == 0)
            break;
        if (!read_header_line(p, line, why))
            return false;
    }
    p->body = at;
    return true;
}

static void match_column(ply_contents *contents, const field *element, field *f)
{
    char spaced[sizeof f->name + 2];
    (void)snprintf(spaced, sizeof spaced, " %.63s ", f->name);
    for (ply_column *c = contents->columns; c < contents->columns + contents->column_count; c++) {
        if (c->is_found || strcmp(c->element, element->name) != 0 || !strstr(c->names, spaced) ||
            c->is_list != (f->length_type != NO_TYPE))
            continue;
        f->column = c;
        c->is_found = true;
        c->is_float32 = f->type == FLOAT32;
        c->full_scale = f->type >= FLOAT32 ? 1 : type_sizes[f->type] == 2 ? UINT16_MAX : UINT8_MAX;
    }
}

static bool find_columns(ply *p, problem *why)
{
    const field *element = p->fields;
    for (field *f = p->fields; f < p->fields + p->field_count; f++) {
        for (const field *other = p->fields; f->is_element && other < f; other++)
            if (other->is_element && strcmp(other->name, f->name) == 0)
                return FAIL(why, "has two elements named \"%s\"", f->name);
        element = f->is_element ? f : element;
        if (f == element)
            continue;
        if (element->count > (size_t)(p->end - p->body))
            return FAIL(why, "is truncated: it is too short for %zu of \"%s\"", element->count,
                        element->name);
        match_column(p->contents, element, f);
    }
    const ply_column *c = p->contents->columns;
    return (c[0].is_found && c[1].is_found && c[2].is_found) ||
           FAIL(why, "its vertices have no%.*s,%sand%.*s", (int)strlen(c[0].names) - 1, c[0].names,
                c[1].names, (int)strlen(c[2].names) - 1, c[2].names);
}

static bool take_value(const ply *p, const char **at, ply_type type, double *value)
{
    if (p->is_ascii) {
        char *after = NULL;
        *value = strtod(*at, &after);
        bool is_number = after != *at;
        *at = after;
        return is_number && (type >= FLOAT32 || fabs(*value) <= UINT32_MAX);
    }
    size_t size = type_sizes[type];
    if ((size_t)(p->end - *at) < size)
        return false;
    scalar s = {{0}};
    for (size_t i = 0; i < size; i++)
        s.raw[i] = (unsigned char)(*at)[p->is_swapped ? size - 1 - i : i];
    *at += size;
    const double values[NO_TYPE] = {s.i8, s.u8, s.i16, s.u16, s.i32, s.u32, s.f32, s.f64};
    *value = values[type];
    return true;
}

static bool read_property(const ply *p, const field *f, const char **at)
{
    ply_column *c = f->column;
    double length = 1;
    if (f->length_type != NO_TYPE && (!take_value(p, at, f->length_type, &length) || length < 0))
        return false;
    for (size_t i = 0; i < (size_t)length; i++) {
        double value = 0;
        if (!take_value(p, at, f->type, &value))
            return false;
        if (c)
            *APPEND(c->values, c->value_count) = value;
    }
    if (c && c->is_list)
        *APPEND(c->lengths, c->rows) = (uint32_t)length;
    else if (c)
        c->rows++;
    return true;
}

/* A row of text may be wrapped. But one that also ends within a line took its numbers from the
 * next. */
static bool has_borrowed(const char *start, const char *end)
{
    char next = end[strspn(end, " \t")];
    return next && next != '\n' && memchr(start, '\n', (size_t)(end - start));
}

static bool read_body(const ply *p, problem *why)
{
    const char *at = p->body;
    const field *end = p->fields + p->field_count;
    for (const field *element = p->fields, *next = element; element < end; element = next) {
        for (next++; next < end && !next->is_element;)
            next++;
        for (size_t row = 0; row < element->count && next > element + 1; row++) {
            const char *start = p->is_ascii ? at + strspn(at, " \t\n") : at;
            for (const field *f = element + 1; f < next; f++)
                if (!read_property(p, f, &at))
                    return FAIL(why, "is truncated or damaged at %s %zu of %zu", element->name,
                                row + 1, element->count);
            if (p->is_ascii && has_borrowed(start, at))
                return FAIL(why, "is damaged: %s %zu of %zu has too few numbers on its line",
                            element->name, row + 1, element->count);
        }
    }
    return !p->is_ascii || !at[strspn(at, " \t\n")] ||
           FAIL(why, "has more data than its header says");
}

bool ply_read_columns(bytes *file, ply_contents *contents, problem *why)
{
    ply *p = allocate(1, sizeof *p);
    p->contents = contents;
    bool is_read = read_header(p, file, why) && find_columns(p, why) && read_body(p, why);
    contents->is_ascii = p->is_ascii;
    free(p);
    return is_read;
}

void ply_contents_free(ply_contents *contents)
{
    for (size_t i = 0; i < contents->column_count; i++) {
        free(contents->columns[i].values);
        free(contents->columns[i].lengths);
    }
    for (size_t i = 0; i < contents->texture_count; i++)
        free(contents->textures[i]);
    free((void *)contents->textures);
}
