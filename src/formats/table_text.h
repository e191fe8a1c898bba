/* A table of numbers in plain text, as spreadsheets, scanners, NumPy, pandas and R write them. */
#ifndef AFSM_FORMATS_TABLE_TEXT_H
#define AFSM_FORMATS_TABLE_TEXT_H

#include "support/support.h"

/* Within the text, without its blanks and quotes. */
typedef struct table_entry {
    const char *text;
    size_t length;
} table_entry;

typedef struct text_table {
    const char *text;
    const char *body; /* what follows the header */
    char separator;   /* a space stands for any run of blanks */
    size_t width, row_count;
    table_entry *names; /* NULL without a header */
    bool has_numbered_names;
    table_entry *first_row;
    double *values;      /* row by row; NaN where a cell is no finite number */
    const char **starts; /* of each row */
} text_table;

/* `least_width` is 1 or 3. `expected_rows` may be 0; it tells a header that is a number from a row.
 * `name` is for warnings. Free the table even after a failure. */
bool text_table_parse(const char *name, const char *text, size_t least_width, size_t expected_rows,
                      text_table *t, problem *why);
void text_table_free(text_table *t);

/* Always false: names the line and the text of a cell that is no finite number. */
bool text_table_blame(const text_table *t, size_t row_number, size_t column, problem *why);

#endif
