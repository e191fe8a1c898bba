#include "formats/ply.h"
#include "support/text.h"

#include <stdlib.h>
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
    int axis;                   /* among the wanted properties, or -1 */
} field;

typedef struct ply {
    field fields[MAX_FIELDS];
    size_t field_count;
    char texture[260];
    bool is_ascii, is_swapped, has_doubles;
    bool has_tickets;
    const char *body, *end;
    size_t vertex_count;
    double (*vertices)[3];
    number_table *corner_coordinates; /* NULL when they are not wanted */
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
    if (strcmp(word[1], "TextureFile") == 0)
        (void)snprintf(p->texture, sizeof p->texture, "%s\n", line);
    field f = {.is_element = strcmp(word[0], "element") == 0, .length_type = NO_TYPE, .axis = -1};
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
        char line[256];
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

static bool find_vertices(ply *p, const char *const *names, problem *why)
{
    const field *element = p->fields;
    unsigned found = 0;
    for (field *f = p->fields; f < p->fields + p->field_count; f++) {
        element = f->is_element ? f : element;
        if (f != element && element->count > (size_t)(p->end - p->body))
            return FAIL(why, "is truncated: it is too short for %zu of \"%s\"", element->count,
                        element->name);
        for (int axis = 0; axis < 3 && f != element && strcmp(element->name, "vertex") == 0;
             axis++) {
            if (strcmp(f->name, names[axis]) != 0 || f->length_type != NO_TYPE)
                continue;
            f->axis = axis;
            found |= 1U << axis;
            p->has_doubles |= f->type != FLOAT32;
            p->vertex_count = element->count > p->vertex_count ? element->count : p->vertex_count;
        }
    }
    if (found != 7)
        return FAIL(why, "its vertices have no %s, %s and %s", names[0], names[1], names[2]);
    p->vertices = allocate(p->vertex_count, sizeof *p->vertices);
    return true;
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

static ply_type written_type(const field *f)
{
    return f->axis >= 0 || f->type == FLOAT64 ? FLOAT32 : f->type;
}

static void put_value(FILE *out, ply_type type, double value)
{
    scalar s = {.f32 = (float)value};
    if (type < FLOAT32 && type_sizes[type] == 4)
        s.u32 = (uint32_t)(int64_t)value;
    else if (type_sizes[type] == 2)
        s.u16 = (uint16_t)(int64_t)value;
    else if (type_sizes[type] == 1)
        s.u8 = (uint8_t)(int64_t)value;
    if (out)
        (void)fwrite_unlocked(&s, type_sizes[type], 1, out);
}

static bool copy_property(ply *p, const field *f, size_t row, const char **at, FILE *out)
{
    double length = 1;
    if (f->length_type != NO_TYPE) {
        if (!take_value(p, at, f->length_type, &length) || length < 0)
            return false;
        put_value(out, UINT32, length);
    }
    for (size_t i = 0; i < (size_t)length; i++) {
        double value = 0;
        if (!take_value(p, at, f->type, &value))
            return false;
        if (p->corner_coordinates && strcmp(f->name, "texcoord") == 0) {
            number_table *t = p->corner_coordinates;
            t->data = grow_array(t->data, t->rows, sizeof(float));
            ((float *)t->data)[t->rows++] = (float)value;
        }
        if (f->axis >= 0) {
            p->vertices[row][f->axis] = value;
            fvec3 ticket = ticket_for(row);
            value =
                p->has_tickets ? (const double[]){ticket.x, ticket.y, ticket.z}[f->axis] : value;
        }
        put_value(out, written_type(f), value);
    }
    return true;
}

/* assimp loses its place in elements that it does not know. */
static bool is_kept(const field *element)
{
    return strcmp(element->name, "vertex") == 0 || strcmp(element->name, "face") == 0 ||
           strcmp(element->name, "tristrips") == 0 || strcmp(element->name, "material") == 0;
}

/* A row of text may be wrapped. But one that also ends within a line took its numbers from the
 * next. */
static bool has_borrowed(const char *start, const char *end)
{
    char next = end[strspn(end, " \t")];
    return next && next != '\n' && memchr(start, '\n', (size_t)(end - start));
}

/* Fills in the vertices, and writes every value to `out`, if there is one. */
static bool copy_body(ply *p, FILE *out, problem *why)
{
    const char *at = p->body;
    const field *end = p->fields + p->field_count;
    for (const field *element = p->fields, *next = element; element < end; element = next) {
        for (next++; next < end && !next->is_element;)
            next++;
        FILE *kept = is_kept(element) ? out : NULL;
        for (size_t row = 0; row < element->count && next > element + 1; row++) {
            const char *start = p->is_ascii ? at + strspn(at, " \t\n") : at;
            put_value(kept, UINT8, 0);
            for (const field *f = element + 1; f < next; f++)
                if (!copy_property(p, f, row, &at, kept))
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

static bool read_ply(ply *p, bytes *contents, bool wants_normals, problem *why)
{
    static const char *const names[2][3] = {{"x", "y", "z"}, {"nx", "ny", "nz"}};
    return read_header(p, contents, why) && find_vertices(p, names[wants_normals], why) &&
           copy_body(p, NULL, why);
}

bool ply_vertices(bytes *contents, bool wants_normals, number_table *table, problem *why)
{
    ply *p = allocate(1, sizeof *p);
    bool is_read = read_ply(p, contents, wants_normals, why);
    *table = (number_table){0};
    if (is_read && p->has_doubles) {
        *table = (number_table){p->vertices, p->vertex_count, AFSM_FORMAT_FLOAT64};
        p->vertices = NULL;
    } else if (is_read) {
        *table = floats_of((const dvec3 *)p->vertices, p->vertex_count);
    }
    free(p->vertices);
    free(p);
    return is_read;
}

bool ply_corner_coordinates(bytes *contents, number_table *table, problem *why)
{
    ply *p = allocate(1, sizeof *p);
    *table = (number_table){.format = AFSM_FORMAT_FLOAT32};
    p->corner_coordinates = table;
    bool is_read = read_ply(p, contents, false, why);
    free(p->vertices);
    free(p);
    return is_read;
}

static void write_header(const ply *p, FILE *out)
{
    /* assimp drops a first byte that looks like a line end, so each row starts with a pad. */
    (void)fprintf(out, "ply\nformat binary_%s_endian 1.0\n%s",
                  is_host_little_endian() ? "little" : "big", p->texture);
    for (const field *f = p->fields, *element = f; f < p->fields + p->field_count; f++) {
        element = f->is_element ? f : element;
        if (!is_kept(element))
            continue;
        if (f->is_element)
            (void)fprintf(out, "element %s %zu\nproperty uchar pad\n", f->name, f->count);
        else
            (void)fprintf(out, "property %s%s %s\n", f->length_type == NO_TYPE ? "" : "list uint ",
                          type_names[written_type(f)][0], f->name);
    }
    (void)fputs("end_header\n", out);
}

bool ply_rewrite(bytes *contents, vertex_list *ticketed, problem *why)
{
    ply *p = allocate(1, sizeof *p);
    bool is_read = read_ply(p, contents, false, why);
    if (is_read) {
        vertex_list vertices = {(dvec3 *)p->vertices, p->vertex_count};
        p->has_tickets = (p->has_doubles || p->is_ascii) && needs_tickets(vertices);
        bytes rewritten;
        FILE *out = open_bytes(&rewritten);
        write_header(p, out);
        is_read = copy_body(p, out, why);
        close_bytes(out);
        free(contents->data);
        *contents = rewritten;
        if (p->has_tickets) {
            *ticketed = vertices;
            p->vertices = NULL;
        }
    }
    free(p->vertices);
    free(p);
    return is_read;
}
