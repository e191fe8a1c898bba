#include "formats/table_columns.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define NAME_BYTES 32
/* Whole numbers up to this may be the parts of a normal, and larger ones are colours. */
#define LARGEST_WHOLE_NORMAL 10

/* Each is three names, or one in which # stands for x, y and z, or for 0, 1 and 2. */
static const char *const position_names[] = {"#",
                                             "p#",
                                             "pos#",
                                             "#pos",
                                             "position#",
                                             "point#",
                                             "points#",
                                             "coord#",
                                             "#coord",
                                             "#coordinate",
                                             "centre#",
                                             "center#",
                                             "centroid#",
                                             "location#",
                                             "easting northing elevation",
                                             "easting northing height",
                                             "easting northing z",
                                             "east north up",
                                             NULL};
static const char *const normal_names[] = {"n#",      "#n",    "normal#", "normals#",
                                           "#normal", "norm#", "#norm",   NULL};
static const char *const direction_names[] = {
    "v#", "d#", "dir#", "#dir", "direction#", "vec#", "vector#", "sun#", "i j k", "u v w", NULL};
static const char *const weight_names = " weight weights w hours duration ";
static const char *const index_names =
    " id index idx unnamed0 no nr number row fid objectid pointid ";
static const char *const angle_names = " azimuth zenith azi ";

/* In lower case, and without a unit in brackets or any punctuation: "Normal_X (m)" is normalx. */
static void plain_name(table_entry name, char *plain)
{
    size_t length = 0;
    for (size_t i = 0; i < name.length && length + 1 < NAME_BYTES; i++) {
        unsigned char c = (unsigned char)name.text[i];
        if ((c == '(' || c == '[') && !isdigit((unsigned char)name.text[i + 1]))
            break;
        if (isalnum(c) || c >= 0x80)
            plain[length++] = (char)tolower(c);
    }
    plain[length] = '\0';
}

static bool is_among(table_entry name, const char *names)
{
    char word[NAME_BYTES + 2] = " ";
    plain_name(name, word + 1);
    memcpy(word + strlen(word), " ", 2);
    return strstr(names, word);
}

static bool names_axis(table_entry name, const char *family, int axis)
{
    char plain[NAME_BYTES];
    plain_name(name, plain);
    const char *mark = strchr(family, '#');
    if (mark) {
        size_t at = (size_t)(mark - family);
        return strlen(plain) == strlen(family) && strncmp(plain, family, at) == 0 &&
               strcmp(plain + at + 1, mark + 1) == 0 &&
               (plain[at] == "xyz"[axis] || (at > 2 && plain[at] == "012"[axis]));
    }
    for (; axis > 0; axis--)
        family = strchr(family, ' ') + 1;
    return strlen(plain) == strcspn(family, " ") && strncmp(plain, family, strlen(plain)) == 0;
}

static bool is_in_families(table_entry name, const char *const *families)
{
    for (; *families; families++)
        for (int axis = 0; axis < 3; axis++)
            if (names_axis(name, *families, axis))
                return true;
    return false;
}

bool is_column_name(table_entry name)
{
    return is_in_families(name, position_names) || is_in_families(name, normal_names) ||
           is_in_families(name, direction_names) || is_among(name, weight_names) ||
           is_among(name, index_names);
}

/* The header, or else the first row. */
static bool refuse(const text_table *t, const char *reason, const char *names, problem *why)
{
    char list[400] = "";
    const table_entry *cells = t->names ? t->names : t->first_row;
    for (size_t i = 0; i < t->width; i++)
        (void)snprintf(list + strlen(list), sizeof list - strlen(list), "%s\"%.*s\"", i ? ", " : "",
                       cells[i].length < 30 ? (int)cells[i].length : 30, cells[i].text);
    return FAIL(why, "%s. Its columns %s %s: give it a header that names %s", reason,
                t->names ? "are" : "start with", list, names);
}

typedef enum match {
    MATCH_NONE,
    MATCH_ONE,
    MATCH_SEVERAL
} match;

/* The first family is the usual one, and wins over the others. */
static match find_family(const text_table *t, const char *const *families, size_t *columns)
{
    match found = MATCH_NONE;
    for (size_t i = 0; t->names && families[i]; i++) {
        size_t counts[3] = {0};
        size_t places[3] = {0};
        for (size_t k = 0; k < 3 * t->width; k++) {
            if (names_axis(t->names[k / 3], families[i], (int)(k % 3))) {
                counts[k % 3]++;
                places[k % 3] = k / 3;
            }
        }
        size_t ways = counts[0] * counts[1] * counts[2];
        if (ways == 0)
            continue;
        memcpy(columns, places, sizeof places);
        found = ways > 1 || found != MATCH_NONE ? MATCH_SEVERAL : MATCH_ONE;
        if (i == 0)
            break;
    }
    return found;
}

/* Whether the first column counts the rows, from 0 or from 1. */
static bool counts_rows(const text_table *t)
{
    bool counts = t->row_count > 1 && (t->values[0] == 0 || t->values[0] == 1);
    for (size_t row = 1; row < t->row_count && counts; row++)
        counts = t->values[row * t->width] == t->values[0] + (double)row;
    return counts;
}

/* Whether a name is empty, or has only punctuation or a unit in brackets. */
static bool is_blank(table_entry name)
{
    char plain[NAME_BYTES];
    plain_name(name, plain);
    return !*plain;
}

/* Whether a header names its first column as an index. pandas leaves that name blank, but two blank
 * names in a row are more likely units, such as "(h),(h)". */
static bool names_an_index(const table_entry *names)
{
    return is_among(names[0], index_names) || (is_blank(names[0]) && !is_blank(names[1]));
}

/* Returns 1 if the first column holds labels or is named as an index, and otherwise 0. */
static size_t count_leading(const text_table *t)
{
    bool is_text = true;
    for (size_t row = 0; row < t->row_count && is_text; row++)
        is_text = isnan(t->values[row * t->width]) && t->width > 3;
    return t->width > 1 && (is_text || (t->names && names_an_index(t->names)));
}

static bool are_colors(const text_table *t, size_t first)
{
    double largest = 0;
    for (size_t i = 0; i < 3 * t->row_count; i++) {
        double value = t->values[i / 3 * t->width + first + i % 3];
        if (!(value >= 0 && value <= 255 && value == floor(value)))
            return false;
        largest = fmax(largest, value);
    }
    return largest > LARGEST_WHOLE_NORMAL;
}

size_t first_weight_column(const char *name, const text_table *t)
{
    if (count_leading(t))
        return 1;
    bool counts = t->width > 2 && counts_rows(t);
    if (counts)
        tell("note: %s: the first column counts the rows, so it is taken for an index, and not "
             "for weights",
             name);
    return counts;
}

static bool choose_weights(const text_table *t, size_t *column, problem *why)
{
    size_t named = 0;
    for (size_t i = 0; t->names && i < t->width; i++) {
        if (is_among(t->names[i], weight_names)) {
            *column = i;
            named++;
        }
    }
    if (named == 0)
        *column = t->width == 2 && (count_leading(t) || counts_rows(t));
    return named == 1 || (named == 0 && t->width == *column + 1) ||
           refuse(t, "it is unclear which column has the weights", "one of them weight", why);
}

/* For a table whose header, if it has one, names no three columns for this use. */
static bool choose_by_place(const text_table *t, table_use use, size_t *columns, problem *why)
{
    bool wants_normals = use == TABLE_NORMALS || use == TABLE_NORMALS_OF_POINTS;
    const char *names = wants_normals ? "nx, ny and nz" : "x, y and z";
    size_t first = count_leading(t);
    size_t width = t->width - first;
    if (width < 3)
        return FAIL(why, "has %zu column%s, and needs three", width, width == 1 ? "" : "s");
    bool is_named = t->names && !t->has_numbered_names;
    for (size_t i = first; is_named && i < t->width; i++)
        if (width != 3 || is_in_families(t->names[i], position_names) ||
            is_in_families(t->names[i], normal_names) || is_among(t->names[i], angle_names))
            return refuse(t, "its header does not name the columns", names, why);
    if (!t->names && !first && (width == 4 || width == 7) && counts_rows(t))
        return refuse(t, "its first column may be an index or a coordinate", names, why);
    if (wants_normals && (width >= 6 || use == TABLE_NORMALS_OF_POINTS)) {
        if (width != 6 || are_colors(t, first + 3))
            return refuse(t,
                          width < 6 ? "it has positions, but no normals"
                                    : "it is unclear which columns have the normals",
                          names, why);
        first += 3;
    }
    for (size_t axis = 0; axis < 3; axis++)
        columns[axis] = first + axis;
    return true;
}

bool choose_columns(const text_table *t, table_use use, size_t *columns, problem *why)
{
    if (use == TABLE_WEIGHTS)
        return choose_weights(t, columns, why);
    match found =
        use == TABLE_POINTS
            ? MATCH_NONE
            : find_family(t, use == TABLE_DIRECTIONS ? direction_names : normal_names, columns);
    if (found == MATCH_NONE && use != TABLE_POINTS)
        found = find_family(t, use == TABLE_DIRECTIONS ? normal_names : direction_names, columns);
    /* A file of normals alone may call them x, y and z. One with room for both holds positions. */
    bool takes_positions =
        use == TABLE_POINTS || use == TABLE_DIRECTIONS || (use == TABLE_NORMALS && t->width < 6);
    if (found == MATCH_NONE && takes_positions)
        found = find_family(t, position_names, columns);
    if (found == MATCH_SEVERAL)
        return refuse(t, "has two columns for one thing", "each once", why);
    return found == MATCH_ONE || choose_by_place(t, use, columns, why);
}
