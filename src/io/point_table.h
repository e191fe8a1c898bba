/* Points and normals, from whichever kind of file their user has. */
#ifndef AFSM_IO_POINT_TABLE_H
#define AFSM_IO_POINT_TABLE_H

#include "io/npy.h"

/* CSV or XYZ, as plain text; docs/command-line.md has the rules. */
bool point_table_parse(const char *text, bool wants_normals, number_table *table, problem *why);

/* .npy, PLY or a text table, by what the file holds. */
bool points_read(const char *path, bool wants_normals, number_table *table, problem *why);

#endif
