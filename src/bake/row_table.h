/* A bake's vertices or faces as a table, in which each row may say what it is the value of. */
#ifndef AFSM_BAKE_ROW_TABLE_H
#define AFSM_BAKE_ROW_TABLE_H

#include "bake/elements.h"

typedef struct row_facts {
    const char *object; /* NULL for a vertex in no face of the baked objects */
    dvec3 position;     /* the vertex, or the face's centroid */
    double area;        /* a vertex has a third of each of its faces */
} row_facts;

/* For vertices, or with `rows` NULL for faces. In new memory. */
row_facts *describe_rows(const surfaces *s, const vertex_rows *rows);

/* As CSV: object, x, y, z, area, and then the values. Errors show in `file`. */
void write_described_rows(FILE *file, const row_facts *facts, const char *title,
                          const float *values, size_t count, size_t columns);

#endif
