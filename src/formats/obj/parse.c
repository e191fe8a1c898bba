/* From an OBJ file's text to its lists. */
#include "formats/obj/lines.h"
#include "formats/obj/obj.h"

#include <ctype.h>
#include <jansson.h>
#include <stdlib.h>

#define NO_OBJECT SIZE_MAX
#define MOST_NUMBERS 5

typedef struct parser {
    obj_file *file;
    obj_line line;
    const char *group, *material;
    /* The current object gets its number with its first face. */
    const char *object_name;
    size_t object;
    bool is_group;
    json_t *objects; /* the numbers of those that "o" has named, which it may name again */
} parser;

/* Some locales write decimal commas. Returns how many words started with a number, up to the
 * first that did not. */
static int read_numbers(char *text, double *numbers, bool *has_junk)
{
    for (char *comma = strchr(text, ','); comma; comma = strchr(comma, ','))
        *comma = isdigit((unsigned char)comma[1]) ? '.' : ' ';
    int count = 0;
    for (char *end = NULL; count < MOST_NUMBERS; text = end, count++) {
        numbers[count] = strtod(text, &end);
        /* Old C libraries write infinity as 1.#INF. */
        if (end == text || (*end == '#' && end[-1] == '.'))
            break;
        *has_junk |= !strchr(BLANKS "#", *end);
        end += strcspn(end, BLANKS "#");
    }
    return count;
}

/* A fourth number divides the others, unless it starts a colour. */
static bool read_vertex(parser *p, problem *why)
{
    double numbers[MOST_NUMBERS];
    bool has_junk = false;
    int count = read_numbers(p->line.rest, numbers, &has_junk);
    if (has_junk && !p->file->junk_line)
        p->file->junk_line = p->line.number;
    if (count < 3)
        return FAIL(why, "line %zu: a vertex is not three numbers", p->line.number);
    vertex_list *list = &p->file->vertices;
    *APPEND(list->places, list->count) =
        dvec3_scale(dvec3_load(numbers), count == 4 ? 1 / numbers[3] : 1);
    return list->count < UINT32_MAX || FAIL(why, "has too many vertices");
}

/* Shadows need neither normals nor texture coordinates, so what is missing from those is 0. */
static void read_attribute(char *text, vertex_list *list)
{
    double numbers[MOST_NUMBERS];
    for (int i = read_numbers(text, numbers, &(bool){false}); i < 3; i++)
        numbers[i] = 0;
    *APPEND(list->places, list->count) = dvec3_load(numbers);
}

/* A negative index counts back from the `before` that have come so far. */
static uint32_t take_index(char **at, size_t before)
{
    if (!isdigit((unsigned char)**at) && **at != '-' && **at != '+')
        return UINT32_MAX;
    double index = (double)strtoll(*at, at, 10);
    index += index < 0 ? (double)before : -1;
    return index >= 0 && index < UINT32_MAX ? (uint32_t)index : UINT32_MAX;
}

static obj_run *current_run(parser *p, bool has_uvs)
{
    obj_file *f = p->file;
    if (p->object == NO_OBJECT) {
        p->object = f->object_count;
        f->object_names = grow_array((void *)f->object_names, f->object_count, sizeof(char *));
        f->object_names[f->object_count++] = p->object_name;
        if (!p->is_group)
            json_object_set_new_nocheck(p->objects, p->object_name,
                                        json_integer((json_int_t)p->object));
    }
    if (f->run_count == 0 || f->runs[f->run_count - 1].object != p->object ||
        f->runs[f->run_count - 1].material != p->material ||
        f->runs[f->run_count - 1].has_uvs != has_uvs)
        *APPEND(f->runs, f->run_count) =
            (obj_run){f->face_count, 0, f->corner_count, 0, p->object, p->material, has_uvs};
    return &f->runs[f->run_count - 1];
}

/* One of fewer than three corners casts no shadow. */
static bool read_face(parser *p, problem *why)
{
    obj_file *f = p->file;
    size_t count = 0;
    for (const char *at = p->line.rest; *at && *at != '#'; at += strspn(at, BLANKS), count++)
        at += strcspn(at, BLANKS "#");
    if (count < 3)
        return true;
    const char *slash = p->line.rest + strcspn(p->line.rest, BLANKS "/");
    obj_run *run = current_run(p, *slash == '/' && !strchr(BLANKS "/", slash[1]));
    char *at = p->line.rest;
    for (size_t i = 0; i < count; i++, at += strspn(at, BLANKS)) {
        const char *word = at;
        obj_corner c = {take_index(&at, f->vertices.count), UINT32_MAX, UINT32_MAX};
        if (*at == '/' && ++at)
            c.uv = take_index(&at, f->uvs.count);
        if (*at == '/' && ++at)
            c.normal = take_index(&at, f->normals.count);
        if (c.vertex == UINT32_MAX || !strchr(BLANKS "#/", *at))
            return FAIL(why, "line %zu: a face's corner \"%.*s\" is out of range, or no index",
                        p->line.number, (int)min_size(strcspn(word, BLANKS), 40), word);
        at += strcspn(at, BLANKS "#");
        *APPEND(f->corners, f->corner_count) = c;
    }
    *APPEND(f->face_sizes, f->face_count) = (uint32_t)count;
    run->face_count++;
    run->corner_count += count;
    return true;
}

/* Objects and groups both start an object. Only the first kind can go back to an earlier one. */
static void start_object(parser *p, bool is_group)
{
    const char *name = p->line.rest;
    if (is_group ? strcmp(name, p->group) == 0 : !*name)
        return;
    const json_t *earlier = is_group ? NULL : json_object_get(p->objects, name);
    p->object = earlier ? (size_t)json_integer_value(earlier) : NO_OBJECT;
    p->object_name = name;
    p->is_group = is_group;
    p->group = is_group ? name : p->group;
}

static bool read_line(parser *p, problem *why)
{
    obj_file *f = p->file;
    const char *keyword = p->line.keyword;
    char *rest = p->line.rest;
    if (strcmp(keyword, "v") == 0)
        return read_vertex(p, why);
    if (strcmp(keyword, "f") == 0 || strcmp(keyword, "fo") == 0)
        return read_face(p, why);
    if (strcmp(keyword, "vt") == 0 || strcmp(keyword, "vn") == 0) {
        read_attribute(rest, keyword[1] == 't' ? &f->uvs : &f->normals);
    } else if (strcmp(keyword, "o") == 0 || strcmp(keyword, "g") == 0) {
        start_object(p, *keyword == 'g');
    } else if (strcmp(keyword, "usemtl") == 0 && *rest) {
        p->material = p->material && strcmp(p->material, rest) == 0 ? p->material : rest;
        f->has_materials = true;
    } else if (strcmp(keyword, "mtllib") == 0 && *rest) {
        f->libraries = grow_array((void *)f->libraries, f->library_count, sizeof(char *));
        f->libraries[f->library_count++] = rest;
    }
    f->has_free_forms |= strcmp(keyword, "surf") == 0;
    return true;
}

/* An OBJ file does not say how long it is, so only a cut inside a line can show. */
static bool ends_inside_a_line(const char *text)
{
    const char *line_end = strrchr(text, '\n');
    const char *at = line_end ? line_end + 1 : text;
    at += strspn(at, BLANKS);
    if ((*at != 'f' && *at != 'v') || !strchr(BLANKS, at[1]))
        return false;
    int words = 0;
    for (at++; *(at += strspn(at, BLANKS)); at += strcspn(at, BLANKS))
        words++;
    return words < 3 || at[-1] == '/';
}

bool obj_parse(char *text, obj_file *file, problem *why)
{
    *file = (obj_file){0};
    if (ends_inside_a_line(text))
        return FAIL(why, "is truncated inside its last line");
    parser p = {file,      {.next = text, .joins_lines = true}, "", .object_name = "",
                NO_OBJECT, .objects = or_exit(json_object())};
    bool is_read = true;
    while (is_read && take_obj_line(&p.line))
        is_read = read_line(&p, why);
    json_decref(p.objects);
    /* Some programs write "vertex/normal" in a file without texture coordinates. */
    for (size_t i = 0; i < file->corner_count && file->uvs.count == 0; i++)
        if (file->corners[i].normal == UINT32_MAX)
            file->corners[i].normal = file->corners[i].uv;
    for (size_t i = 0; i < file->corner_count && is_read; i++)
        if (file->corners[i].vertex >= file->vertices.count)
            return FAIL(why, "has a face whose vertex %u is out of range: there are %zu",
                        file->corners[i].vertex + 1, file->vertices.count);
    return is_read;
}

void obj_warn(const obj_file *file, const char *path)
{
    if (file->junk_line)
        tell("warning: %s: line %zu: a vertex has text after a number, which is ignored", path,
             file->junk_line);
    if (file->has_free_forms)
        tell("warning: %s: its free-form surfaces are left out: export them as polygons", path);
}

void obj_free(obj_file *file)
{
    free(file->vertices.places);
    free(file->uvs.places);
    free(file->normals.places);
    free(file->corners);
    free(file->face_sizes);
    free(file->runs);
    free((void *)file->object_names);
    free((void *)file->libraries);
    *file = (obj_file){0};
}

dvec3 *obj_vertex_normals(const obj_file *file)
{
    const dvec3 *places = file->vertices.places;
    const vertex_list *given = &file->normals;
    dvec3 *sums = allocate(file->vertices.count, sizeof *sums);
    const obj_corner *corners = file->corners;
    for (size_t face = 0; face < file->face_count; corners += file->face_sizes[face++]) {
        dvec3 first = places[corners[0].vertex];
        dvec3 own = {0};
        for (size_t i = 2; i < file->face_sizes[face]; i++)
            own = dvec3_add(own, dvec3_cross(dvec3_sub(places[corners[i - 1].vertex], first),
                                             dvec3_sub(places[corners[i].vertex], first)));
        for (const obj_corner *c = corners; c < corners + file->face_sizes[face]; c++)
            sums[c->vertex] = dvec3_add(
                sums[c->vertex],
                dvec3_normalize(c->normal < given->count ? given->places[c->normal] : own));
    }
    /* A cloud of points has a normal for each. */
    if (file->face_count == 0 && given->count == file->vertices.count && given->count > 0)
        memcpy(sums, given->places, given->count * sizeof *sums);
    return sums;
}
