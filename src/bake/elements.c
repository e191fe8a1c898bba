#include "bake/elements.h"

#include <stdlib.h>

/* For its vertices, a face is cut into cells of about this share of its mesh, within these bounds
 * on their number along a side. */
#define CELLS_ACROSS_A_MESH 128
#define FEWEST_CELLS 2
#define MOST_CELLS 16
/* Vertices at one position are welded if the file's normals agree. Without any, their faces must
 * meet at under 35 degrees, as for smooth shading in pictures. */
#define SAME_COSINE 0.9999
#define CREASE_COSINE 0.82
#define MOST_TWINS 64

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

dvec3 *vertex_places(const surfaces *s, const vertex_rows *rows)
{
    dvec3 *places = allocate(rows->count, sizeof *places);
    for (size_t i = 0; i < s->piece_count; i++) {
        const piece *p = &s->pieces[i];
        const model *owner = piece_model(s, p);
        /* For those in no face. The list is from the file's own origin, and the parts are not. */
        transform from_file = transform_compose(
            p->to_world, transform_move(dvec3_scale(transform_column(&p->part->to_model, 3), -1)));
        for (size_t v = 0; v < owner->listed_count && (i == 0 || p[-1].instance != p->instance);
             v++)
            places[rows->first_own[i] + v] = dvec3_transform(from_file.m, owner->listed[v]);
        for (uint32_t v = 0; v < p->mesh->vertex_count; v++)
            places[vertex_row(rows, s, i, v)] =
                dvec3_transform(p->to_world.m, mesh_position(p->mesh, v));
    }
    return places;
}

static float corner_angle(const facet *f, int k)
{
    dvec3 next = dvec3_normalize(dvec3_sub(f->corners[(k + 1) % 3], f->corners[k]));
    dvec3 last = dvec3_normalize(dvec3_sub(f->corners[(k + 2) % 3], f->corners[k]));
    return (float)atan2(dvec3_length(dvec3_cross(next, last)), dvec3_dot(next, last));
}

/* The centroid of one of the side^2 equal triangles that a face is cut into. A square's cells past
 * its diagonal are folded back, as those triangles that point the other way. */
static void cell_centroid(uint32_t side, uint32_t cell, double *weights)
{
    const uint32_t place[2] = {cell % side, cell / side};
    bool is_folded = place[0] + place[1] >= side;
    for (int k = 0; k < 2; k++) {
        double along = (place[k] + 1.0 / 3) / side;
        weights[k + 1] = is_folded ? 1 - along : along;
    }
    weights[0] = 1 - weights[1] - weights[2];
}

/* Coarse faces get more points than fine ones. */
static uint32_t cells_along(const bake_question *question, const facet *f, double piece_size)
{
    double side = ceil(CELLS_ACROSS_A_MESH * sqrt(facet_area(f)) / max_d(piece_size, DBL_MIN));
    return question->supersampling ? question->supersampling
                                   : (uint32_t)min_d(max_d(side, FEWEST_CELLS), MOST_CELLS);
}

/* What a vertex has gathered beside its values. */
typedef struct vertex_sums {
    dvec3 position, normal;
    size_t row;
    float weight;
    bool has_given_normal;
} vertex_sums;

typedef struct vertex_walk {
    const bake_question *question;
    const surfaces *s;
    const vertex_rows *rows;
    bool is_at_corners;
    double unit_area; /* weights are measured in this, so that floats hold them */
    float *values;
    vertex_sums *sums;
    sensor_batch batch;
} vertex_walk;

static void add_point(vertex_walk *w, const facet *f, const size_t *rows, const double *weights,
                      double size)
{
    sensor_targets targets;
    for (int k = 0; k < 3; k++) {
        targets.rows[k] = &w->values[rows[k] * w->question->columns];
        targets.weights[k] = (float)(size * weights[k]);
        w->sums[rows[k]].weight += targets.weights[k];
    }
    sensors_add(&w->batch, f, weights, targets);
}

static double piece_size(const piece *p)
{
    return 2 * dvec3_length(aabb64_half(aabb64_transform(p->to_world.m, mesh_bounds(p->mesh))));
}

static void add_piece(vertex_walk *w, size_t number)
{
    const piece *p = &w->s->pieces[number];
    double size = piece_size(p);
    for (size_t triangle = 0; triangle < p->mesh->triangle_count; triangle++) {
        facet f = facet_make(w->s, p, triangle);
        if (dvec3_max_norm(f.normal) == 0)
            continue;
        if (!w->is_at_corners)
            facet_smooth(&f, p, triangle);
        size_t rows[3];
        for (int k = 0; k < 3; k++) {
            rows[k] = vertex_row(w->rows, w->s, number, p->mesh->triangles[triangle][k]);
            vertex_sums *sums = &w->sums[rows[k]];
            sums->position = f.corners[k];
            sums->normal = dvec3_add(sums->normal, f.corner_normals[k]);
            sums->has_given_normal = p->mesh->normals;
        }
        for (int k = 0; k < 3 && w->is_at_corners; k++)
            add_point(w, &f, rows, (const double[]){k == 0, k == 1, k == 2}, corner_angle(&f, k));
        uint32_t side = w->is_at_corners ? 0 : cells_along(w->question, &f, size);
        for (uint32_t cell = 0; cell < side * side; cell++) {
            double weights[3];
            cell_centroid(side, cell, weights);
            add_point(w, &f, rows, weights,
                      max_d(facet_area(&f) / w->unit_area, 1e-30) / (side * side));
        }
    }
}

static int compare_positions(const void *first, const void *second)
{
    const dvec3 a = ((const vertex_sums *)first)->position;
    const dvec3 b = ((const vertex_sums *)second)->position;
    double difference = a.x != b.x ? a.x - b.x : a.y != b.y ? a.y - b.y : a.z - b.z;
    return (difference > 0) - (difference < 0);
}

static int compare_vertices(const void *first, const void *second)
{
    int order = compare_positions(first, second);
    return order                                                                    ? order
           : ((const vertex_sums *)first)->row < ((const vertex_sums *)second)->row ? -1
                                                                                    : 1;
}

/* Files repeat a vertex on each side of a seam. Returns the first of the sorted vertices that has
 * this one's position and normal. */
static size_t find_twin(const vertex_sums *sorted, const size_t *twins, size_t i)
{
    double least = sorted[i].has_given_normal ? SAME_COSINE : CREASE_COSINE;
    for (size_t k = i;
         k-- > 0 && i - k <= MOST_TWINS && compare_positions(&sorted[k], &sorted[i]) == 0;)
        if (dvec3_dot(dvec3_normalize(sorted[k].normal), dvec3_normalize(sorted[i].normal)) > least)
            return twins[k];
    return i;
}

/* Turns the sums into means, and returns how many vertices have none. */
static size_t weld_and_average(vertex_walk *w)
{
    size_t count = w->rows->count;
    size_t columns = w->question->columns;
    vertex_sums *sums = w->sums;
    for (size_t row = 0; row < count; row++)
        sums[row].row = row;
    qsort(sums, count, sizeof *sums, compare_vertices);
    size_t *twins = allocate(count, sizeof *twins);
    for (size_t i = 0; i < count; i++) {
        twins[i] = w->is_at_corners ? i : find_twin(sums, twins, i);
        for (size_t k = 0; k < columns && twins[i] != i; k++)
            w->values[sums[twins[i]].row * columns + k] += w->values[sums[i].row * columns + k];
        sums[twins[i]].weight += twins[i] != i ? sums[i].weight : 0;
    }
    size_t unused = 0;
    for (size_t i = 0; i < count; i++) {
        float *own = &w->values[sums[i].row * columns];
        const float *first = &w->values[sums[twins[i]].row * columns];
        for (size_t k = 0; k < columns; k++)
            own[k] = twins[i] != i ? first[k] : sums[i].weight > 0 ? own[k] / sums[i].weight : 0;
        unused += sums[i].weight == 0;
    }
    free(twins);
    return unused;
}

static size_t count_points(const vertex_walk *w)
{
    size_t count = w->is_at_corners ? 3 * surfaces_triangle_count(w->s) : 0;
    for (const piece *p = w->s->pieces; p < w->s->pieces + w->s->piece_count && !w->is_at_corners;
         p++) {
        double size = piece_size(p);
        for (size_t triangle = 0; triangle < p->mesh->triangle_count; triangle++) {
            facet f = facet_make(w->s, p, triangle);
            size_t side = cells_along(w->question, &f, size);
            count += side * side;
        }
    }
    return count;
}

bool bake_vertices(const bake_question *question, const surfaces *s, const vertex_rows *rows,
                   bool is_at_corners, float *values, size_t *unused, problem *why)
{
    double size = DBL_MIN;
    for (size_t i = 0; i < s->piece_count; i++)
        size = max_d(size, piece_size(&s->pieces[i]));
    vertex_walk w = {question,
                     s,
                     rows,
                     is_at_corners,
                     max_d(size * size, DBL_MIN),
                     values,
                     .sums = allocate(rows->count, sizeof *w.sums)};
    w.batch = sensors_start(question, count_points(&w));
    for (size_t i = 0; i < s->piece_count; i++)
        add_piece(&w, i);
    bool is_done = sensors_finish(&w.batch, why);
    *unused = weld_and_average(&w);
    normalize_values(question, values, rows->count);
    free(w.sums);
    return is_done;
}

bool bake_faces(const bake_question *question, const surfaces *s, float *values, problem *why)
{
    uint32_t side = question->supersampling ? question->supersampling : 1;
    sensor_batch batch = sensors_start(question, surfaces_triangle_count(s) * side * side);
    float *row = values;
    for (const piece *p = s->pieces; p < s->pieces + s->piece_count; p++) {
        for (size_t triangle = 0; triangle < p->mesh->triangle_count; triangle++) {
            facet f = facet_make(s, p, triangle);
            for (uint32_t cell = 0; cell < side * side; cell++) {
                double weights[3];
                cell_centroid(side, cell, weights);
                sensors_add(&batch, &f, weights,
                            (sensor_targets){{row}, {1 / (float)(side * side)}});
            }
            row += question->columns;
        }
    }
    bool is_done = sensors_finish(&batch, why);
    normalize_values(question, values, surfaces_triangle_count(s));
    return is_done;
}
