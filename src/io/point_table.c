#include "io/point_table.h"
#include "io/ply.h"
#include "io/text.h"

#include <stdlib.h>
#include <strings.h>

#define BLANKS " \t"

typedef struct cell {
    const char *text;
    size_t length;
} cell;

typedef struct layout {
    char separator; /* a space stands for any run of blanks */
    size_t width;
    size_t columns[3];
} layout;

/* Takes the cell at `at` without its blanks and quotes. Returns whether its row goes on. */
static bool take_cell(const char **at, char separator, cell *c)
{
    const char stops[] = {'\n', separator, separator == ' ' ? '\t' : '\0', '\0'};
    const char *blanks = separator == '\t' ? " " : BLANKS;
    const char *start = *at + strspn(*at, blanks);
    const char *end = start;
    bool is_quoted = *start == '"';
    while (*end == '"' && strchr(end + 1, '"'))
        end = strchr(end + 1, '"') + 1;
    end += strcspn(end, stops);
    *at = separator == ' ' ? end + strspn(end, BLANKS) : end;
    while (end > start && strchr(is_quoted ? BLANKS "\"" : BLANKS, end[-1]))
        end--;
    start += is_quoted && end > start;
    *c = (cell){start, (size_t)(end - start)};
    bool goes_on = **at && **at != '\n';
    *at += **at && !(goes_on && separator == ' ');
    return goes_on;
}

/* Where commas do not part the cells, they may stand for decimal points. */
static bool read_number(cell c, char separator, double *number)
{
    char text[128];
    if (c.length == 0 || c.length >= sizeof text)
        return false;
    for (size_t i = 0; i < c.length; i++)
        text[i] = (char)(c.text[i] == ',' && separator != ',' ? '.' : c.text[i]);
    text[c.length] = '\0';
    char *end = NULL;
    *number = strtod(text, &end);
    return !*end;
}

static char separator_of(const char *line)
{
    size_t length = strcspn(line, "\n");
    for (const char *separator = ";\t,"; *separator; separator++) {
        size_t count = 0;
        bool is_quoted = false;
        for (size_t i = 0; i < length; i++) {
            is_quoted ^= line[i] == '"';
            count += line[i] == *separator && !is_quoted;
        }
        if (count >= 2)
            return *separator;
    }
    return ' ';
}

/* Looks at the first row, and moves past it if it is a header: one without a number. */
static bool read_layout(const char **at, bool wants_normals, layout *l, problem *why)
{
    static const char *const names[] = {"x", "y", "z", "nx", "ny", "nz"};
    *l = (layout){separator_of(*at), 0, {0, 1, 2}};
    const char *next = *at + (strncmp(*at, "//", 2) == 0 ? 2 : 0);
    size_t places[6] = {0};
    unsigned found = 0;
    bool is_header = true;
    for (bool goes_on = true; goes_on; l->width++) {
        cell c;
        double number = 0;
        goes_on = take_cell(&next, l->separator, &c);
        is_header &= !read_number(c, l->separator, &number);
        for (unsigned i = 0; i < 6; i++) {
            if (c.length != strlen(names[i]) || strncasecmp(c.text, names[i], c.length) != 0)
                continue;
            if (found >> i & 1)
                return FAIL(why, "has two columns named %s", names[i]);
            found |= 1U << i;
            places[i] = l->width;
        }
    }
    unsigned first = wants_normals && found >> 3 ? 3 : 0;
    if (is_header && (found >> first & 7) == 7)
        memcpy(l->columns, places + first, sizeof l->columns);
    else if (is_header && (l->width != 3 || found))
        return FAIL(why, "its header does not name the columns %s, %s and %s", names[first],
                    names[first + 1], names[first + 2]);
    *at = is_header ? next : *at;
    return l->width >= 3 || FAIL(why, "has %zu columns, and needs three", l->width);
}

static bool read_row(const char **at, const layout *l, double *row, problem *why)
{
    size_t width = 0;
    for (bool goes_on = true; goes_on; width++) {
        cell c;
        goes_on = take_cell(at, l->separator, &c);
        for (int axis = 0; axis < 3; axis++)
            if (width == l->columns[axis] &&
                !(read_number(c, l->separator, &row[axis]) && isfinite(row[axis])))
                return FAIL(why, "\"%.*s\" in column %zu is not a finite number",
                            (int)min_size(c.length, 40), c.text, width + 1);
    }
    return width == l->width ||
           FAIL(why, "has %zu columns, but the first row has %zu", width, l->width);
}

bool point_table_parse(const char *text, bool wants_normals, number_table *table, problem *why)
{
    layout l = {0};
    double(*rows)[3] = NULL;
    size_t count = 0;
    *table = (number_table){0};
    for (const char *at = text; *at;) {
        const char *line = at;
        char first = at[strspn(at, BLANKS ",;")];
        /* A spreadsheet's cell may start with # too, as in "#3" or "#N/A". */
        bool is_comment =
            first == '#' && (!l.width || l.separator == ' ' || strchr(at, '#')[1] == ' ');
        if (is_comment || first == '\n' || !first || strncmp(at, "sep=", 4) == 0) {
            at += strcspn(at, "\n");
            at += *at == '\n';
        } else if (!(l.width ? read_row(&at, &l, *APPEND(rows, count), why)
                             : read_layout(&at, wants_normals, &l, why))) {
            size_t number = 1;
            for (const char *c = text; c < line; c++)
                number += *c == '\n';
            free(rows);
            return FAIL_IN(why, "line %zu", number);
        }
    }
    *table = (number_table){rows, count, AFSM_FORMAT_FLOAT64};
    return l.width > 0 || FAIL(why, "is empty");
}

bool points_read(const char *path, bool wants_normals, number_table *table, problem *why)
{
    bytes contents;
    if (!read_file(path, &contents, why))
        return false;
    bool is_read = false;
    if (has_extension(path, ".npy") || strncmp(contents.data, "\x93NUMPY", 6) == 0)
        is_read = npy_parse(contents, 3, table, why);
    else if (has_extension(path, ".ply"))
        is_read = ply_vertices(&contents, wants_normals, table, why);
    else
        is_read = make_plain_text(&contents, why) &&
                  point_table_parse(contents.data, wants_normals, table, why);
    free(contents.data);
    return is_read || FAIL_IN(why, "%s", path);
}
