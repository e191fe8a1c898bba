#include "formats/mesh_text.h"
#include "formats/foreign.h"
#include "support/numbers.h"
#include "support/text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* assimp drops larger faces of an OFF file. */
#define MOST_OFF_CORNERS 9

/* assimp 5.2 trips over blanks between a tag and its numbers. */
static void trim_collada(bytes *text)
{
    size_t kept = 0;
    for (const char *at = text->data; *at; at++) {
        text->data[kept++] = *at;
        size_t blanks = *at == '>' ? strspn(at + 1, " \t\n") : 0;
        at += blanks && at[1 + blanks] != '<' ? blanks : 0;
    }
    text->data[text->size = kept] = '\0';
}

bool prepare_mesh_file(const char *path, bytes *contents, problem *why)
{
    if (is_ifc4(*contents, why))
        return false;
    uint32_t claimed = 0;
    if (contents->size >= 12 && memcmp(contents->data, "glTF", 4) == 0)
        memcpy(&claimed, contents->data + 8, sizeof claimed);
    if (claimed > contents->size)
        return FAIL(why, "is truncated: it has %zu of its %u bytes", contents->size, claimed);
    bool may_be_text = has_any_extension(path, ".mtl .stl .gltf .dae .fbx .off");
    /* A binary STL file's header may hold anything, but its size gives it away. */
    uint32_t triangles = 0;
    if (has_extension(path, ".stl") && contents->size >= 84)
        memcpy(&triangles, contents->data + 80, sizeof triangles);
    if (triangles && contents->size == 84 + 50 * (size_t)triangles)
        return true;
    if (!may_be_text || !is_text(*contents))
        return !has_extension(path, ".stl") ||
               FAIL(why, "is truncated or damaged: its size does not fit its %u triangles",
                    triangles);
    if (!make_plain_text(contents, why))
        return false;
    if (has_extension(path, ".stl")) {
        const char *tail = contents->data + (contents->size > 1024 ? contents->size - 1024 : 0);
        for (const char *next = strcasestr(tail, "vertex "); next;
             next = strcasestr(tail, "vertex "))
            tail = next + 1;
        return strcasestr(tail, "endsolid") || FAIL(why, "is truncated: it has no \"endsolid\"");
    }
    if (has_extension(path, ".dae"))
        trim_collada(contents);
    return true;
}

/* The next line that holds a number. What ends a line before that, such as "OFF", is skipped. */
static bool take_first_number(const char **at, double *number)
{
    while (**at && !take_number(at, number)) {
        *at += strcspn(*at, "\n");
        *at += **at == '\n';
        *number = NAN;
    }
    return !isnan(*number);
}

/* Copies `count` numbers, and drops the rest of their line: colours and normals. */
static bool copy_numbers(const char **at, double count, FILE *out)
{
    double number = 0;
    for (size_t i = 0; (double)i < count; i++)
        if (!take_number(at, &number) || fprintf(out, " %.17g", number) < 0)
            return false;
    *at += strcspn(*at, "\n");
    return fputc('\n', out) != EOF;
}

bytes ply_of_large_off(bytes text)
{
    const char *at = strstr(text.data, "OFF");
    double counts[2] = {NAN, NAN};
    at = at ? at + 3 : text.data;
    if (!take_first_number(&at, &counts[0]) || !take_number(&at, &counts[1]) ||
        !(counts[0] >= 0 && counts[1] >= 0 && counts[0] + counts[1] < (double)text.size))
        return (bytes){0};
    at += strcspn(at, "\n");
    bytes ply;
    FILE *out = open_bytes(&ply);
    (void)fprintf(
        out,
        "ply\nformat ascii 1.0\nelement vertex %.0f\nproperty double x\nproperty double y\n"
        "property double z\nelement face %.0f\nproperty list uint uint "
        "vertex_indices\nend_header\n",
        counts[0], counts[1]);
    bool is_needed = false;
    bool is_read = true;
    for (size_t row = 0; is_read && (double)row < counts[0] + counts[1]; row++) {
        double first = NAN;
        bool is_face = (double)row >= counts[0];
        is_read = take_first_number(&at, &first) && fprintf(out, "%.17g", first) > 0 &&
                  copy_numbers(&at, is_face ? first : 2, out);
        is_needed |= is_face && first > MOST_OFF_CORNERS;
    }
    close_bytes(out);
    if (is_needed)
        return ply;
    free(ply.data);
    return (bytes){0};
}
