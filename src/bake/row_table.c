#include "bake/row_table.h"
#include "formats/tables.h"

#include <stdlib.h>

row_facts *describe_rows(const surfaces *s, const vertex_rows *rows)
{
    row_facts *facts = allocate(rows ? rows->count : surfaces_triangle_count(s), sizeof *facts);
    dvec3 *places = rows ? vertex_places(s, rows) : NULL;
    for (size_t row = 0; rows && row < rows->count; row++)
        facts[row].position = places[row];
    free(places);
    for (size_t i = 0; i < s->piece_count; i++) {
        const piece *p = &s->pieces[i];
        for (size_t triangle = 0; triangle < p->mesh->triangle_count; triangle++) {
            facet f = facet_make(s, p, triangle);
            for (int k = 0; k < 3; k++) {
                row_facts *own =
                    &facts[rows ? vertex_row(rows, s, i, p->mesh->triangles[triangle][k])
                                : s->first_triangles[i] + triangle];
                own->object = own->object ? own->object : piece_name(s, p);
                own->area += facet_area(&f) / 3;
                if (!rows)
                    own->position = dvec3_add_scaled(own->position, f.corners[k], 1.0 / 3);
            }
        }
    }
    return facts;
}

/* A spreadsheet runs a cell that starts with one of these as a formula, even within quotes, and
 * after blanks. An apostrophe makes it text. */
static void write_name(FILE *file, const char *name)
{
    const char *first = name + strspn(name, " \t\r\n");
    (void)fputs(*first && strchr("=+-@", *first) ? "\"'" : "\"", file);
    for (const char *c = name; *c; c++) {
        if (*c == '"')
            (void)fputc('"', file);
        (void)fputc((unsigned char)*c < ' ' ? ' ' : *c, file);
    }
    (void)fputc('"', file);
}

void write_described_rows(FILE *file, const row_facts *facts, const char *title,
                          const float *values, size_t count, size_t columns)
{
    (void)fputs("object,x,y,z,area,", file);
    write_column_titles(file, title, columns);
    for (const row_facts *row = facts; row < facts + count; row++) {
        write_name(file, row->object ? row->object : "");
        (void)fprintf(file, ",%.15g,%.15g,%.15g,%.9g", row->position.x, row->position.y,
                      row->position.z, row->area);
        for (size_t k = 0; k < columns; k++)
            (void)fprintf(file, ",%.9g", *values++);
        (void)fputc('\n', file);
    }
}
