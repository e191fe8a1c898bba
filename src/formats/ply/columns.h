/* The properties of a PLY file, each as a column of numbers. */
#ifndef AFSM_FORMATS_PLY_COLUMNS_H
#define AFSM_FORMATS_PLY_COLUMNS_H

#include "support/files.h"

/* The caller sets the first three. Of several properties that match, the first is taken. */
typedef struct ply_column {
    const char *element;
    const char *names; /* that the property may have, each between spaces */
    bool is_list;

    bool is_found, is_float32;
    double full_scale; /* the value of a full colour */
    size_t rows;
    double *values; /* of all rows, end to end */
    size_t value_count;
    uint32_t *lengths; /* of each row, in a list */
} ply_column;

typedef struct ply_contents {
    ply_column *columns;
    size_t column_count;
    bool is_ascii;
    char **textures; /* from the comments that MeshLab writes */
    size_t texture_count;
} ply_contents;

/* Checks the whole file, and fills in the columns. The first three are required. Free the contents
 * even after a failure. */
bool ply_read_columns(bytes *file, ply_contents *contents, problem *why);
void ply_contents_free(ply_contents *contents);

#endif
