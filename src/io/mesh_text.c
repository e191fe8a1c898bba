#include "io/mesh_text.h"
#include "io/ply.h"
#include "io/text.h"

#include <stdlib.h>

/* This many times its own size from the origin, a mesh has lost six bits of each float. */
#define FAR_OFF 64

dvec3 origin_for(dbox vertices)
{
    dvec3 centre = dbox_centre(vertices);
    if (dbox_is_empty(vertices) ||
        !(dvec3_max_norm(centre) > FAR_OFF * dvec3_max_norm(dbox_half(vertices))))
        return (dvec3){0};
    return centre;
}

static const char *next_line(const char *line)
{
    line += strcspn(line, "\n");
    return line + (*line == '\n');
}

static const char *after_keyword(const char *line, char keyword)
{
    line += strspn(line, " \t");
    return line[0] == keyword && (line[1] == ' ' || line[1] == '\t') ? line + 2 : NULL;
}

/* Reads up to `most` numbers of one line, and returns how many. `at` ends up past the third. */
static int take_numbers(const char **at, double *numbers, int most)
{
    const char *next = *at;
    int count = 0;
    while (count < most && next[strspn(next, " \t")] != '\n') {
        char *after = NULL;
        numbers[count] = strtod(next, &after);
        if (after == next)
            break;
        next = after;
        if (++count == 3)
            *at = after;
    }
    return count;
}

/* A fourth number, unless it starts a colour, divides the others: those are left as they are. */
static dvec3 find_obj_origin(const char *text)
{
    dbox box = dbox_empty();
    for (const char *line = text; *line; line = next_line(line)) {
        const char *at = after_keyword(line, 'v');
        double numbers[5];
        int count = at ? take_numbers(&at, numbers, 5) : 0;
        if (at && (count < 3 || (count == 4 && numbers[3] != 1)))
            return (dvec3){0};
        if (at)
            box = dbox_grow(box, dvec3_load(numbers));
    }
    return origin_for(box);
}

static void move_obj(bytes *text, dvec3 origin)
{
    bytes moved;
    FILE *out = open_bytes(&moved);
    for (const char *line = text->data; *line; line = next_line(line)) {
        const char *at = after_keyword(line, 'v');
        double p[3];
        if (at && take_numbers(&at, p, 3) == 3)
            (void)fprintf(out, "v %.9e %.9e %.9e", p[0] - origin.x, p[1] - origin.y,
                          p[2] - origin.z);
        at = at ? at : line;
        (void)fwrite(at, 1, (size_t)(next_line(line) - at), out);
    }
    close_bytes(out);
    free(text->data);
    *text = moved;
}

/* An OBJ file does not say how long it is, so only a cut inside a line can show. */
static bool ends_inside_a_line(bytes text)
{
    const char *line_end = memrchr(text.data, '\n', text.size);
    const char *line = line_end ? line_end + 1 : text.data;
    const char *at = after_keyword(line, 'f') ? after_keyword(line, 'f') : after_keyword(line, 'v');
    int words = 0;
    for (; at && *(at += strspn(at, " \t")); at += strcspn(at, " \t"))
        words++;
    return (at && (words < 3 || at[-1] == '/')) || strcmp(line, "f") == 0 || strcmp(line, "v") == 0;
}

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

bool prepare_mesh_file(const char *path, bytes *contents, dvec3 *origin, problem *why)
{
    static const char *const text_formats[] = {".obj", ".mtl", ".stl", ".gltf",
                                               ".dae", ".fbx", ".off"};
    if (has_extension(path, ".ply"))
        return ply_rewrite(contents, origin, why);
    uint32_t claimed = 0;
    if (contents->size >= 12 && memcmp(contents->data, "glTF", 4) == 0)
        memcpy(&claimed, contents->data + 8, sizeof claimed);
    if (claimed > contents->size)
        return FAIL(why, "is truncated: it has %zu of its %u bytes", contents->size, claimed);
    bool is_obj = has_extension(path, ".obj");
    bool may_be_text = false;
    for (size_t i = 0; i < COUNT_OF(text_formats); i++)
        may_be_text |= has_extension(path, text_formats[i]);
    /* A binary STL file's header may hold anything, but its size gives it away. */
    uint32_t triangles = 0;
    if (has_extension(path, ".stl") && contents->size >= 84)
        memcpy(&triangles, contents->data + 80, sizeof triangles);
    if (triangles && contents->size == 84 + 50 * (size_t)triangles)
        return true;
    if (!is_obj && !(may_be_text && is_text(*contents)))
        return !has_extension(path, ".stl") ||
               FAIL(why, "is truncated or damaged: its size does not fit its %u triangles",
                    triangles);
    if (!make_plain_text(contents, why))
        return false;
    if (has_extension(path, ".stl")) {
        const char *tail = contents->data + (contents->size > 1024 ? contents->size - 1024 : 0);
        for (const char *facet = tail; facet && *facet; facet = strcasestr(facet + 1, "vertex "))
            tail = facet;
        return strcasestr(tail, "endsolid") || FAIL(why, "is truncated: it has no \"endsolid\"");
    }
    if (has_extension(path, ".dae"))
        trim_collada(contents);
    if (is_obj && ends_inside_a_line(*contents))
        return FAIL(why, "is truncated inside its last line");
    if (is_obj && dvec3_max_norm(*origin = find_obj_origin(contents->data)) > 0)
        move_obj(contents, *origin);
    return true;
}
