/* Which of a table's columns hold what is wanted. docs/command-line.md has the rules. */
#ifndef AFSM_FORMATS_TABLE_COLUMNS_H
#define AFSM_FORMATS_TABLE_COLUMNS_H

#include "formats/table_text.h"

typedef enum table_use {
    TABLE_POINTS,
    TABLE_NORMALS,
    TABLE_NORMALS_OF_POINTS, /* from the file that also holds the points */
    TABLE_DIRECTIONS,
    TABLE_WEIGHTS
} table_use;

static inline size_t table_use_width(table_use use)
{
    return use == TABLE_WEIGHTS ? 1 : 3;
}

/* Whether a cell is a known name for a column: of a coordinate, a normal, a weight or an index. */
bool is_column_name(table_entry name);

/* Sets table_use_width(use) columns. */
bool choose_columns(const text_table *t, table_use use, size_t *columns, problem *why);

/* For a table with several columns of weights. Returns 1 if an index or labels come before them,
 * and otherwise 0. `name` is for notes. */
size_t first_weight_column(const char *name, const text_table *t);

#endif
