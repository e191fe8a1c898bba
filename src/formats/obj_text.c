#include "formats/obj_text.h"
#include "support/numbers.h"

#include <stdlib.h>

#define BLANKS " \t"

static const char *next_line(const char *line)
{
    line += strcspn(line, "\n");
    return line + (*line == '\n');
}

static const char *after_keyword(const char *line, const char *keyword)
{
    line += strspn(line, BLANKS);
    size_t length = strlen(keyword);
    return strncmp(line, keyword, length) == 0 && (line[length] == ' ' || line[length] == '\t')
               ? line + length
               : NULL;
}

/* A fourth number divides the others, unless it starts a colour. `at` ends up before any colour. */
static bool take_vector(const char **at, dvec3 *vector)
{
    double numbers[5];
    const char *ends[5];
    int count = 0;
    for (const char *next = *at; count < 5 && take_number(&next, &numbers[count]);)
        ends[count++] = next;
    if (count < 3)
        return false;
    *vector = dvec3_scale(dvec3_load(numbers), count == 4 ? 1 / numbers[3] : 1);
    *at = ends[count == 4 ? 3 : 2];
    return true;
}

static vertex_list read_vectors(const char *text, const char *keyword)
{
    vertex_list list = {0};
    for (const char *line = text; *line; line = next_line(line)) {
        const char *at = after_keyword(line, keyword);
        if (at && !take_vector(&at, APPEND(list.places, list.count))) {
            free(list.places);
            return (vertex_list){0};
        }
    }
    return list;
}

vertex_list obj_vertices(const char *text)
{
    return read_vectors(text, "v");
}

/* A negative one counts back from the `before` that have come so far. Returns `before` if it is
 * missing or out of range. */
static size_t take_index(const char **at, size_t before)
{
    double number = 0;
    if (**at == ' ' || **at == '\t' || !take_number(at, &number))
        return before;
    number += number < 0 ? (double)before : -1;
    return number >= 0 && number < (double)before ? (size_t)number : before;
}

typedef struct face_corner {
    size_t vertex, normal;
} face_corner;

/* The lists are cut to what came before the face. */
static void add_face_normals(const char *at, vertex_list vertices, vertex_list given, dvec3 *sums)
{
    face_corner *corners = NULL;
    size_t count = 0;
    for (; *(at += strspn(at, BLANKS)) && *at != '\n'; at += strcspn(at, BLANKS "\n")) {
        face_corner c = {take_index(&at, vertices.count), given.count};
        for (int field = 0; field < 2 && *at == '/'; field++) {
            at++;
            size_t index = take_index(&at, given.count);
            c.normal = field == 1 ? index : c.normal;
        }
        if (c.vertex < vertices.count)
            *APPEND(corners, count) = c;
    }
    dvec3 own = {0};
    for (size_t i = 2; i < count; i++) {
        dvec3 first = vertices.places[corners[0].vertex];
        own = dvec3_add(own, dvec3_cross(dvec3_sub(vertices.places[corners[i - 1].vertex], first),
                                         dvec3_sub(vertices.places[corners[i].vertex], first)));
    }
    for (const face_corner *c = corners; count && c < corners + count; c++)
        sums[c->vertex] =
            dvec3_add(sums[c->vertex],
                      dvec3_normalize(c->normal < given.count ? given.places[c->normal] : own));
    free(corners);
}

dvec3 *obj_normals(const char *text, vertex_list vertices)
{
    vertex_list given = read_vectors(text, "vn");
    dvec3 *sums = allocate(vertices.count, sizeof *sums);
    size_t before[2] = {0, 0};
    bool has_faces = false;
    for (const char *line = text; *line; line = next_line(line)) {
        before[0] += after_keyword(line, "v") && before[0] < vertices.count;
        before[1] += after_keyword(line, "vn") && before[1] < given.count;
        const char *at = after_keyword(line, "f");
        if (at)
            add_face_normals(at, (vertex_list){vertices.places, before[0]},
                             (vertex_list){given.places, before[1]}, sums);
        has_faces |= at != NULL;
    }
    /* A cloud of points has a normal for each. */
    for (size_t i = 0; i < vertices.count && !has_faces && given.count == vertices.count; i++)
        sums[i] = given.places[i];
    free(given.places);
    return sums;
}

void obj_issue_tickets(bytes *text)
{
    bytes swapped;
    FILE *out = open_bytes(&swapped);
    size_t count = 0;
    for (const char *line = text->data; *line; line = next_line(line)) {
        const char *at = after_keyword(line, "v");
        dvec3 place;
        if (at && take_vector(&at, &place)) {
            fvec3 ticket = ticket_for(count++);
            (void)fprintf(out, "v %u %u 0", (unsigned)ticket.x, (unsigned)ticket.y);
        } else {
            at = line;
        }
        (void)fwrite(at, 1, (size_t)(next_line(line) - at), out);
    }
    close_bytes(out);
    free(text->data);
    *text = swapped;
}

void obj_add_leading_zeros(bytes *text)
{
    if (!strstr(text->data, " .") && !strstr(text->data, "\t."))
        return;
    bytes mended;
    FILE *out = open_bytes(&mended);
    for (const char *line = text->data; *line; line = next_line(line)) {
        bool is_vector =
            after_keyword(line, "v") || after_keyword(line, "vt") || after_keyword(line, "vn");
        for (const char *at = line, *end = next_line(line); at < end; at++) {
            (void)fputc_unlocked(*at, out);
            if (is_vector && strchr(BLANKS, *at) && at[1] == '.')
                (void)fputc_unlocked('0', out);
        }
    }
    close_bytes(out);
    free(text->data);
    *text = mended;
}

void obj_drop_objects(char *text)
{
    for (char *line = text; *line; line += next_line(line) - line)
        if (after_keyword(line, "o") || after_keyword(line, "g"))
            *line = '#';
}

bool obj_ends_inside_a_line(bytes text)
{
    const char *line_end = memrchr(text.data, '\n', text.size);
    const char *line = line_end ? line_end + 1 : text.data;
    const char *at = after_keyword(line, "f") ? after_keyword(line, "f") : after_keyword(line, "v");
    int words = 0;
    for (; at && *(at += strspn(at, BLANKS)); at += strcspn(at, BLANKS))
        words++;
    return (at && (words < 3 || at[-1] == '/')) || strcmp(line, "f") == 0 || strcmp(line, "v") == 0;
}
