#include "bake/elements.h"

#include <stdlib.h>

vertex_rows vertex_rows_make(const surfaces *s)
{
    vertex_rows rows = {allocate(s->piece_count, sizeof(size_t)),
                        allocate(s->piece_count, sizeof(size_t)), 0, 0};
    for (size_t i = 0; i < s->piece_count; i++) {
        const piece *p = &s->pieces[i];
        if (p->mesh->listed_as && i > 0 && p[-1].instance == p->instance) {
            rows.first_own[i] = rows.first_own[i - 1];
            continue;
        }
        rows.first_own[i] = rows.own_count;
        rows.own_count += p->mesh->listed_as ? piece_model(s, p)->listed_count
                                             : p->mesh->vertex_count - p->mesh->added_vertices;
    }
    rows.count = rows.own_count;
    for (size_t i = 0; i < s->piece_count; i++) {
        rows.first_added[i] = rows.count;
        rows.count += s->pieces[i].mesh->added_vertices;
    }
    return rows;
}

void vertex_rows_free(vertex_rows *rows)
{
    free(rows->first_own);
    free(rows->first_added);
    *rows = (vertex_rows){0};
}

size_t vertex_row(const vertex_rows *rows, const surfaces *s, size_t piece_number, uint32_t vertex)
{
    const mesh *m = s->pieces[piece_number].mesh;
    size_t own = m->vertex_count - m->added_vertices;
    if (vertex >= own)
        return rows->first_added[piece_number] + vertex - own;
    return rows->first_own[piece_number] + (m->listed_as ? m->listed_as[vertex] : vertex);
}

static float corner_angle(const facet *f, int k)
{
    dvec3 next = dvec3_normalize(dvec3_sub(f->corners[(k + 1) % 3], f->corners[k]));
    dvec3 last = dvec3_normalize(dvec3_sub(f->corners[(k + 2) % 3], f->corners[k]));
    return (float)atan2(dvec3_length(dvec3_cross(next, last)), dvec3_dot(next, last));
}

bool bake_vertices(const bake_question *question, const surfaces *s, const vertex_rows *rows,
                   float *values, problem *why)
{
    float *angles = allocate(rows->count, sizeof *angles);
    sensor_batch batch = sensors_start(question, 3 * surfaces_triangle_count(s));
    for (size_t i = 0; i < s->piece_count; i++) {
        const mesh *m = s->pieces[i].mesh;
        for (size_t triangle = 0; triangle < m->triangle_count; triangle++) {
            facet f = facet_make(s, &s->pieces[i], triangle);
            for (int k = 0; k < 3 && dvec3_max_norm(f.normal) > 0; k++) {
                size_t row = vertex_row(rows, s, i, m->triangles[triangle][k]);
                float angle = corner_angle(&f, k);
                angles[row] += angle;
                sensors_add(&batch, &f, (const double[]){k == 0, k == 1, k == 2},
                            &values[row * question->columns], angle);
            }
        }
    }
    bool is_done = sensors_finish(&batch, why);
    size_t unused = 0;
    for (size_t row = 0; row < rows->count; row++) {
        for (size_t i = row * question->columns; i < (row + 1) * question->columns; i++)
            values[i] = angles[row] > 0 ? values[i] / angles[row] : 0;
        unused += angles[row] == 0;
    }
    free(angles);
    if (is_done && unused)
        tell("note: %zu of the %zu vertices are in no face with an area, and get 0", unused,
             rows->own_count);
    return is_done;
}

bool bake_faces(const bake_question *question, const surfaces *s, float *values, problem *why)
{
    sensor_batch batch = sensors_start(question, surfaces_triangle_count(s));
    for (const piece *p = s->pieces; p < s->pieces + s->piece_count; p++) {
        for (size_t triangle = 0; triangle < p->mesh->triangle_count; triangle++) {
            facet f = facet_make(s, p, triangle);
            sensors_add(&batch, &f, (const double[]){1.0 / 3, 1.0 / 3, 1.0 / 3}, values, 1);
            values += question->columns;
        }
    }
    return sensors_finish(&batch, why);
}
