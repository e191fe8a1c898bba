#include "formats/table_text.h"
#include "formats/table_columns.h"

#include <ctype.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define BLANKS " \t"
#define MOST_TITLE_LINES 8

/* How programs write a value that they lack. Each is between spaces. */
#define MISSING_VALUES " NA N/A N.A. <NA> NaT null None nil missing - -- ? . \\N "
#define UNITS " m mm cm km ft in deg rad h s min hours metres meters metre meter feet - "

typedef struct row {
    const char *start;
    table_entry *cells;
    size_t width;
} row;

/* Takes the cell at `at`. Returns whether its row goes on. */
static bool take_cell(const char **at, char separator, table_entry *c)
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
    *c = (table_entry){start, (size_t)(end - start)};
    bool goes_on = **at && **at != '\n';
    *at += **at && !(goes_on && separator == ' ');
    return goes_on;
}

/* Reuses the row's memory. */
static void take_row(const char **at, char separator, row *r)
{
    size_t room = r->width;
    r->start = *at;
    r->width = 0;
    for (bool goes_on = true; goes_on; r->width++) {
        if (r->width >= room)
            r->cells = reallocate(r->cells, room = 2 * room + 8, sizeof *r->cells);
        goes_on = take_cell(at, separator, &r->cells[r->width]);
    }
}

/* Where commas do not part the cells, they may stand for decimal points. */
static bool read_number(table_entry c, char separator, double *number)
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

/* Counts a character in a row, outside its quotes. A quoted cell may hold line breaks. */
static size_t count_in_row(const char *line, char wanted)
{
    size_t count = 0;
    for (const char *at = line; *at && *at != '\n'; at++) {
        bool opens_quote = *at == '"' && (at == line || strchr(BLANKS ",;\"", at[-1]));
        const char *end = opens_quote ? strchr(at + 1, '"') : NULL;
        count += *at == wanted;
        at = end ? end : at;
    }
    return count;
}

static char separator_of(const char *line, size_t least_width)
{
    for (const char *separator = ";\t,"; *separator; separator++)
        if (count_in_row(line, *separator) >= (least_width > 1 ? 2 : 1))
            return *separator;
    return ' ';
}

static bool is_one_of(table_entry c, const char *words)
{
    char *spaced = format_text(" %.*s ", c.length < 40 ? (int)c.length : 40, c.text);
    bool is_found = strcasestr(words, spaced);
    free(spaced);
    return is_found;
}

/* Such as #N/A, #DIV/0! or #NAME?, in any language. */
static bool is_spreadsheet_error(table_entry c)
{
    return c.length > 2 && *c.text == '#' && isupper((unsigned char)c.text[1]) &&
           (strchr("!?", c.text[c.length - 1]) || strncmp(c.text, "#N/A", 4) == 0 ||
            is_one_of(c, " #NV #N/D #N/B "));
}

static size_t count_numbers(const row *r, char separator)
{
    size_t count = 0;
    double ignored = 0;
    for (size_t i = 0; i < r->width; i++)
        count += read_number(r->cells[i], separator, &ignored);
    return count;
}

static size_t line_of(const text_table *t, const char *place)
{
    size_t number = 1;
    for (const char *c = t->text; c < place; c++)
        number += *c == '\n';
    return number;
}

/* Moves past blank lines and comments, and notes the last of those. */
static void skip_to_row(const text_table *t, const char **at, const char **comment)
{
    for (; **at; *at += strcspn(*at, "\n"), *at += **at == '\n') {
        const char *first = *at + strspn(*at, BLANKS ",;");
        /* A spreadsheet's cell may start with # too, as in "#3" or "#N/A". */
        if (*first == '#' && (!t->width || t->separator == ' ' || first[1] == ' ') &&
            !is_spreadsheet_error((table_entry){first, strcspn(first, BLANKS ",;\n")}))
            *comment = first + strspn(first, "#");
        else if (*first && *first != '\n' && strncmp(*at, "sep=", 4) != 0)
            return;
    }
}

/* A line that holds one whole number and nothing else. */
static bool is_count(const char *line, size_t *count)
{
    line += strspn(line, BLANKS);
    size_t digits = strspn(line, "0123456789");
    const char *rest = line + digits + strspn(line + digits, BLANKS);
    if (digits == 0 || digits > 15 || (*rest && *rest != '\n'))
        return false;
    *count = strtoull(line, NULL, 10);
    return true;
}

/* pandas names columns 0, 1, 2 and so on, after an empty name for its index. */
static bool is_numbered(const row *r)
{
    size_t first = r->width > 1 && r->cells[0].length == 0;
    for (size_t i = first; i < r->width; i++) {
        char name[24];
        if (r->cells[i].length != (size_t)snprintf(name, sizeof name, "%zu", i - first) ||
            strncmp(r->cells[i].text, name, r->cells[i].length) != 0)
            return false;
    }
    return true;
}

static void take_names(text_table *t, row *r)
{
    t->names = r->cells;
    t->width = r->width;
    *r = (row){0};
}

static size_t count_names(const row *r)
{
    size_t count = 0;
    for (size_t i = 0; i < r->width; i++)
        count += is_column_name(r->cells[i]);
    return count;
}

/* NumPy writes a header as a comment. One counts if it has a known name for the rows' width. */
static void take_comment_as_names(text_table *t, const char *comment, size_t least_width)
{
    row r = {0};
    take_row(&comment, separator_of(comment, least_width), &r);
    size_t known = count_names(&r);
    if (r.width == t->width && (known >= least_width || (known && r.width == least_width + 1)))
        take_names(t, &r);
    free(r.cells);
}

/* A cell is no column's name if it is a word for a missing value. Among three coordinates, it is
 * none either if it starts with a digit, or is the same as its neighbour and no unit. */
static bool is_no_name(const row *r, size_t column, size_t least_width)
{
    table_entry c = r->cells[column];
    if (is_one_of(c, MISSING_VALUES) || is_spreadsheet_error(c))
        return true;
    bool is_repeated = false;
    for (size_t i = column - (column > 0); i <= column + 1 && i < r->width; i++)
        is_repeated |= i != column && r->cells[i].length == c.length &&
                       memcmp(r->cells[i].text, c.text, c.length) == 0;
    return least_width > 1 && (isdigit((unsigned char)c.text[*c.text == '-' && c.length > 1]) ||
                               (is_repeated && !strchr("([", *c.text) && !is_one_of(c, UNITS)));
}

/* Whether a row without numbers is data all the same, whose values are missing. A spreadsheet pads
 * a title with empty cells too, so those count only if `counts_empty` says so. */
static bool lacks_its_values(const row *r, size_t least_width, bool counts_empty)
{
    size_t missing = 0;
    size_t empty = 0;
    for (size_t i = 0; i < r->width; i++) {
        empty += r->cells[i].length == 0;
        missing += r->cells[i].length > 0 && is_no_name(r, i, least_width);
    }
    return count_names(r) < least_width && (missing || counts_empty) &&
           missing + empty >= least_width;
}

/* As some instruments write one under the header. */
static bool is_row_of_units(const row *r, size_t least_width)
{
    size_t units = 0;
    for (size_t i = 0; i < r->width; i++) {
        table_entry c = r->cells[i];
        units +=
            c.length > 0 && !is_one_of(c, " - ") && (strchr("([", *c.text) || is_one_of(c, UNITS));
    }
    return units >= least_width;
}

/* What a row near the top is, judged by the row that follows it. */
typedef enum row_role {
    ROW_OF_DATA,
    ROW_OF_TITLE,
    ROW_OF_NAMES,
    ROW_OF_NAMES_OVER_UNITS
} row_role;

static row_role role_of(const row *r, char separator, const row *next, char next_separator,
                        size_t least_width)
{
    size_t numbers = count_numbers(r, separator);
    bool is_next_text = *next->start && count_numbers(next, next_separator) == 0;
    bool is_alike = next->width == r->width;
    if (numbers == 0 && count_names(r) >= least_width && count_names(next) < least_width &&
        (is_alike || (r->width >= least_width && !is_next_text)))
        return is_next_text && is_row_of_units(next, least_width) ? ROW_OF_NAMES_OVER_UNITS
                                                                  : ROW_OF_NAMES;
    /* A label that is followed by empty cells is a row if the next starts with a label too. */
    bool has_next_header = is_next_text && !(is_alike && lacks_its_values(next, least_width, true));
    double ignored = 0;
    bool has_labels =
        is_alike && !has_next_header && !read_number(next->cells[0], next_separator, &ignored);
    if (!has_next_header && lacks_its_values(r, least_width, has_labels))
        return ROW_OF_DATA;
    /* What has a header after it is a title. So is a lone cell over several. */
    if (*next->start &&
        ((has_next_header && numbers < least_width) || (numbers == 0 && r->width < least_width)))
        return ROW_OF_TITLE;
    return numbers == 0 ? ROW_OF_NAMES : ROW_OF_DATA;
}

/* Moves past titles, a count and a header, and sets the separator and the width. */
static void read_top(text_table *t, const char **at, size_t least_width, size_t *promised)
{
    const char *comment = NULL;
    row r = {0};
    for (int line = 0; !t->width; line++) {
        skip_to_row(t, at, &comment);
        if (!**at)
            break;
        const char *next = *at + (strncmp(*at, "//", 2) == 0 ? 2 : 0);
        t->separator = separator_of(next, least_width);
        take_row(&next, t->separator, &r);
        if (least_width > 1 && *promised == SIZE_MAX && is_count(*at, promised)) {
            *at = next;
            continue;
        }
        const char *after = next;
        skip_to_row(t, &after, &(const char *){NULL});
        row following = {0};
        char separator = separator_of(after, least_width);
        take_row(&after, separator, &following);
        row_role role = role_of(&r, t->separator, &following, separator, least_width);
        bool is_title = role == ROW_OF_TITLE && line < MOST_TITLE_LINES;
        bool is_text = role != ROW_OF_DATA;
        size_t next_width = following.width;
        free(following.cells);
        t->has_numbered_names = is_numbered(&r) && r.cells[0].length == 0;
        if (is_title || is_text || t->has_numbered_names)
            *at = role == ROW_OF_NAMES_OVER_UNITS ? after : next;
        if (is_title)
            continue;
        t->width = r.width;
        if (is_text || t->has_numbered_names) {
            /* R gives the column of row names no name. */
            if (next_width == r.width + 1 && *r.cells[0].text && r.cells[0].text > t->text &&
                r.cells[0].text[-1] == '"') {
                r.cells = reallocate(r.cells, r.width + 1, sizeof *r.cells);
                memmove(r.cells + 1, r.cells, r.width++ * sizeof *r.cells);
                r.cells[0].length = 0;
            }
            take_names(t, &r);
        } else if (comment) {
            take_comment_as_names(t, comment, least_width);
        }
    }
    free(r.cells);
}

static bool is_summary(const row *r)
{
    static const char *const words[] = {"total", "totals",  "sum",   "grand total", "subtotal",
                                        "mean",  "average", "summe", "gesamt"};
    for (size_t i = 0; i < r->width; i++) {
        size_t length = r->cells[i].length -
                        (r->cells[i].length && r->cells[i].text[r->cells[i].length - 1] == ':');
        for (size_t k = 0; k < COUNT_OF(words); k++)
            if (length == strlen(words[k]) && strncasecmp(r->cells[i].text, words[k], length) == 0)
                return true;
    }
    return false;
}

static void add_row(text_table *t, const row *r)
{
    t->values = grow_array(t->values, t->row_count, t->width * sizeof *t->values);
    t->starts = grow_array(t->starts, t->row_count, sizeof(const char *));
    t->starts[t->row_count] = r->start;
    double *values = t->values + t->row_count++ * t->width;
    for (size_t i = 0; i < t->width; i++)
        if (!read_number(r->cells[i], t->separator, &values[i]) || !isfinite(values[i]))
            values[i] = NAN;
}

/* A scanner's file may hold several scans, each after its own count. */
static bool read_rows(const char *name, text_table *t, const char *at, size_t promised,
                      problem *why)
{
    row r = {0};
    const char *ignored = NULL;
    bool is_read = true;
    for (skip_to_row(t, &at, &ignored); *at && is_read; skip_to_row(t, &at, &ignored)) {
        size_t more = 0;
        take_row(&at, t->separator, &r);
        if (t->width > 1 && (promised == t->row_count || (promised == SIZE_MAX && !t->row_count)) &&
            is_count(r.start, &more))
            promised = t->row_count + more;
        else if (t->row_count && is_summary(&r))
            tell("warning: %s: line %zu sums up the others, and is left out", name,
                 line_of(t, r.start));
        else if (r.width == t->width)
            add_row(t, &r);
        else
            is_read = FAIL(why, "line %zu: has %zu columns, but the first row has %zu",
                           line_of(t, r.start), r.width, t->width);
    }
    free(r.cells);
    return is_read && (promised == SIZE_MAX || promised == t->row_count ||
                       FAIL(why, "announces %zu rows, but has %zu: it may be truncated", promised,
                            t->row_count));
}

static void drop_first_row(text_table *t)
{
    memmove(t->values, t->values + t->width, --t->row_count * t->width * sizeof *t->values);
    memmove(t->starts, t->starts + 1, t->row_count * sizeof(const char *));
}

/* A first row of 0, 1, 2 is pandas' header if the others are written as floats. In one column, a 0
 * or a count is a header if there is a row too many. */
static void settle_first_row(const char *name, text_table *t, size_t expected_rows)
{
    row r = {0};
    take_row(&(const char *){t->starts[0]}, t->separator, &r);
    bool is_header = is_numbered(&r) || (t->width == 1 && t->values[0] == (double)expected_rows);
    if (is_header && (expected_rows ? t->row_count == expected_rows + 1
                                    : t->width > 1 && strchr(t->starts[1], '.'))) {
        tell("note: %s: line %zu is taken for a header", name, line_of(t, r.start));
        take_names(t, &r);
        t->has_numbered_names = true;
        drop_first_row(t);
    } else if (is_header && !expected_rows) {
        tell("warning: %s: line %zu is read as numbers, but may be the header that pandas gives "
             "unnamed columns: a header x,y,z would settle it",
             name, line_of(t, r.start));
    }
    free(r.cells);
}

/* Looks at the lines from `at` to the last row that were not read as rows.
 *
 * A spreadsheet writes a gap as bare separators, and pandas writes a row of missing values so.
 * Under the header a gap is unlikely, so there it is refused. In one column, a missing value is a
 * blank line. A row whose label starts with # looks like a comment. */
static bool check_skipped_lines(const char *name, const text_table *t, const char *at,
                                size_t expected_rows, problem *why)
{
    row r = {0};
    bool is_read = true;
    bool has_warned = false;
    for (size_t next = 0; next < t->row_count && is_read && !has_warned;) {
        if (at >= t->starts[next]) {
            at = t->starts[next++];
            take_row(&at, t->separator, &r);
            continue;
        }
        const char *line = at;
        take_row(&(const char *){line}, t->separator, &r);
        at += strcspn(at, "\n") + 1;
        bool is_empty = line[strspn(line, BLANKS ",;")] == '\n' && r.width == t->width;
        bool is_labelled = *line == '#' && r.width == t->width && r.width > 3 &&
                           t->separator != ' ' && count_numbers(&r, t->separator) >= 3 &&
                           isnan(t->values[0]);
        if (is_empty && (t->width == 1 ? t->row_count < expected_rows : t->names && next == 0))
            is_read = FAIL(why, "line %zu: has only empty cells: fill them in, or delete the line",
                           line_of(t, line));
        else if ((has_warned = is_labelled || (is_empty && t->width > 1)))
            tell("warning: %s: line %zu %s. Such lines are left out, so later results move up",
                 name, line_of(t, line),
                 is_empty ? "has only empty cells" : "starts with #, and is taken for a comment");
    }
    free(r.cells);
    return is_read;
}

/* It may be a point all the same, as (1,1,1) is after the three axes. */
static void warn_of_sums(const char *name, const text_table *t)
{
    const double *last = t->values + (t->row_count - 1) * t->width;
    size_t matches = 0;
    for (size_t i = 0; i < t->width; i++) {
        double sum = 0;
        for (const double *value = t->values + i; value < last; value += t->width)
            sum += *value;
        if (fabs(sum - last[i]) > 1e-6 * fabs(sum))
            return;
        matches += fabs(sum) > 0;
    }
    if (matches > 0)
        tell("warning: %s: line %zu is read like the others, but is their sum: delete it if it "
             "holds totals",
             name, line_of(t, t->starts[t->row_count - 1]));
}

bool text_table_parse(const char *name, const char *text, size_t least_width, size_t expected_rows,
                      text_table *t, problem *why)
{
    *t = (text_table){.text = text};
    size_t promised = SIZE_MAX;
    read_top(t, &text, least_width, &promised);
    t->body = text;
    if (t->width && !read_rows(name, t, text, promised, why))
        return false;
    if (t->row_count == 0)
        return FAIL(why, t->names ? "has a header, but no rows" : "is empty: it has no rows");
    if (!check_skipped_lines(name, t, t->names ? t->body : t->text, expected_rows, why))
        return false;
    /* A row too few shows that what looked like a header was the first value. */
    if (t->names && t->width == 1 && t->row_count + 1 == expected_rows &&
        !is_column_name(t->names[0]))
        return FAIL(why,
                    "line %zu: \"%.*s\" is not a finite number, or else it is a header and a row "
                    "is missing",
                    line_of(t, t->names[0].text),
                    t->names[0].length < 40 ? (int)t->names[0].length : 40, t->names[0].text);
    if (t->row_count > 1 && !t->names)
        settle_first_row(name, t, expected_rows);
    if (t->row_count > 2 && t->row_count != expected_rows)
        warn_of_sums(name, t);
    row first = {0};
    take_row(&(const char *){t->starts[0]}, t->separator, &first);
    t->first_row = first.cells;
    return true;
}

void text_table_free(text_table *t)
{
    free(t->names);
    free(t->first_row);
    free(t->values);
    free(t->starts);
    *t = (text_table){0};
}

bool text_table_blame(const text_table *t, size_t row_number, size_t column, problem *why)
{
    row r = {0};
    take_row(&(const char *){t->starts[row_number]}, t->separator, &r);
    table_entry c = r.cells[column];
    problem_set(why, false, "line %zu: \"%.*s\" in column %zu is not a finite number",
                line_of(t, r.start), c.length < 40 ? (int)c.length : 40, c.text, column + 1);
    free(r.cells);
    return false;
}
