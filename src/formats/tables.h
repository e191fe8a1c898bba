/* Points, normals, samples and weights, from whichever kind of file their user has, and results. */
#ifndef AFSM_FORMATS_TABLES_H
#define AFSM_FORMATS_TABLES_H

#include "base/vec3.h"
#include "formats/npy.h"
#include "formats/table_columns.h"

typedef struct table_request {
    const char *path;
    table_use use;
    size_t expected_rows; /* 0 if that is not known */
    bool keeps_axes;      /* as in import_options, for a mesh */
} table_request;

/* CSV or XYZ, as plain text. */
bool table_parse(const table_request *request, const char *text, number_table *table, problem *why);

/* A .npy file, a table in text, or the vertices of a mesh. */
bool table_read(const table_request *request, number_table *table, problem *why);

/* As CSV, under a title that is numbered for several columns, if the name says so. Otherwise as
 * .npy. Errors show in `file`. */
void write_columns(FILE *file, const char *name, const char *title, const float *values,
                   size_t rows, size_t columns);

/* Reads a .npy file of any number of columns, as npy_parse does. */
bool npy_read(const char *path, size_t columns, number_table *table, problem *why);

static inline double table_number(const number_table *table, size_t index)
{
    return table->format == AFSM_FORMAT_FLOAT64 ? ((const double *)table->data)[index]
                                                : ((const float *)table->data)[index];
}

static inline dvec3 table_vector(const number_table *table, size_t row)
{
    return dvec3_make(table_number(table, 3 * row), table_number(table, 3 * row + 1),
                      table_number(table, 3 * row + 2));
}
/* The rest of a CSV file's first line: the title, numbered if there are several columns. */
void write_column_titles(FILE *file, const char *title, size_t columns);

#endif
