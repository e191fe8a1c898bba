/* NumPy's .npy files. */
#ifndef AFSM_FORMATS_NPY_H
#define AFSM_FORMATS_NPY_H

#include "base/vec3.h"
#include "model/number_table.h"
#include "support/files.h"

#include <stdio.h>

/* Reads an array of shape (N, columns); with one column also (N,). Takes versions 1 to 3, either
 * byte order, C or Fortran order. Integers become doubles. */
bool npy_parse(bytes contents, size_t columns, number_table *table, problem *why);
/* The second number of the shape, or 0 if this is no .npy file of two dimensions. */
size_t npy_column_count(bytes contents);

/* `type` is NumPy's, such as "<f4"; no columns makes the shape (rows,). Errors show in `file`. */
void npy_write(FILE *file, const char *type, size_t rows, size_t columns, const void *data);
/* With 1 to 3 axes. */
void npy_write_shaped(FILE *file, const char *type, const size_t *sizes, size_t axes,
                      const void *data);

/* Rounded, in new memory. */
number_table floats_of(const dvec3 *rows, size_t count);

#endif
