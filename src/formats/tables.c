#include "formats/tables.h"
#include "formats/foreign.h"
#include "formats/obj/obj.h"
#include "formats/ply/ply.h"
#include "support/text.h"

#include <stdlib.h>

static bool wants_normals(const table_request *request)
{
    return request->use == TABLE_NORMALS || request->use == TABLE_NORMALS_OF_POINTS;
}

bool table_parse(const table_request *request, const char *text, number_table *table, problem *why)
{
    size_t width = table_use_width(request->use);
    size_t columns[3] = {0};
    text_table t;
    *table = (number_table){0};
    bool is_read = text_table_parse(request->path, text, width, request->expected_rows, &t, why) &&
                   choose_columns(&t, request->use, columns, why);
    double *values = allocate(t.row_count, width * sizeof *values);
    for (size_t i = 0; is_read && i < t.row_count * width; i++) {
        values[i] = t.values[i / width * t.width + columns[i % width]];
        is_read = !isnan(values[i]) || text_table_blame(&t, i / width, columns[i % width], why);
    }
    if (is_read)
        *table = (number_table){values, t.row_count, AFSM_FORMAT_FLOAT64};
    else
        free(values);
    text_table_free(&t);
    return is_read;
}

/* As floats wherever the file's own casters would be, so that they lie on those. */
static bool read_obj(const table_request *request, char *text, number_table *table, problem *why)
{
    obj_file file;
    bool is_read =
        obj_parse(text, &file, why) && (file.vertices.count > 0 || FAIL(why, "has no vertices"));
    vertex_list vertices = file.vertices;
    if (is_read && wants_normals(request)) {
        *table = (number_table){obj_vertex_normals(&file), vertices.count, AFSM_FORMAT_FLOAT64};
    } else if (is_read && needs_doubles(vertices)) {
        *table = (number_table){vertices.places, vertices.count, AFSM_FORMAT_FLOAT64};
        file.vertices.places = NULL;
    } else if (is_read) {
        *table = floats_of(vertices.places, vertices.count);
    }
    obj_warn(&file, request->path);
    obj_free(&file);
    return is_read;
}

/* Corners at one place are one vertex, except in glTF, whose vertices have an order of their own.
 */
static void add_vertices(const mesh *m, const transform *placed, bool is_welded,
                         vertex_list *places, vertex_list *normals)
{
    uint32_t *numbers = mesh_weld(m);
    for (uint32_t v = 0; v < m->vertex_count; v++) {
        if (is_welded && numbers[v] != v) {
            numbers[v] = numbers[numbers[v]];
            continue;
        }
        numbers[v] = (uint32_t)places->count;
        *APPEND(places->places, places->count) = dvec3_transform(placed->m, mesh_position(m, v));
        (void)APPEND(normals->places, normals->count);
    }
    for (size_t i = 0; i < 3 * m->triangle_count; i++) {
        const uint32_t *corners = m->triangles[i / 3];
        dvec3 first = mesh_position(m, corners[0]);
        dvec3 own = m->normals ? fvec3_widen(m->normals[corners[i % 3]])
                               : dvec3_cross(dvec3_sub(mesh_position(m, corners[1]), first),
                                             dvec3_sub(mesh_position(m, corners[2]), first));
        dvec3 *sum = &normals->places[numbers[corners[i % 3]]];
        *sum = dvec3_add(*sum, transform_normal(placed, own));
    }
    free(numbers);
}

static bool read_mesh(const table_request *request, number_table *table, problem *why)
{
    model m;
    if (!model_import(request->path,
                      (import_options){.keeps_axes = request->keeps_axes,
                                       .is_opaque = true,
                                       .clear = CLEAR_NONE},
                      &m, why))
        return false;
    vertex_list lists[2] = {{0}};
    for (const part *p = m.parts; p < m.parts + m.part_count; p++)
        add_vertices(&m.meshes[p->mesh], &p->to_model,
                     !has_any_extension(request->path, ".gltf .glb"), &lists[0], &lists[1]);
    model_free(&m);
    *table =
        (number_table){lists[wants_normals(request)].places, lists[0].count, AFSM_FORMAT_FLOAT64};
    free(lists[!wants_normals(request)].places);
    return true;
}

/* Only on a unit sphere are the points their own normals. */
static bool check_own_normals(const number_table *table, problem *why)
{
    for (size_t i = 0; i < table->rows; i++)
        if (!(fabs(dvec3_length(table_vector(table, i)) - 1) < 1e-3))
            return FAIL(why, "has positions, but no normals: give those in a file of their own");
    return true;
}

bool npy_read(const char *path, size_t columns, number_table *table, problem *why)
{
    bytes contents;
    if (!read_file(path, &contents, why))
        return false;
    bool is_read = npy_parse(contents, columns, table, why);
    free(contents.data);
    return is_read || FAIL_IN(why, "%s", path);
}

bool table_read(const table_request *request, number_table *table, problem *why)
{
    const char *path = request->path;
    bool may_be_mesh = request->use != TABLE_WEIGHTS;
    if (may_be_mesh &&
        has_any_extension(path, ".stl .gltf .glb .fbx .dae .3ds .off .3mf .ifc .dxf .x3d"))
        return read_mesh(request, table, why);
    bytes contents;
    if (!read_file(path, &contents, why))
        return false;
    bool is_read = false;
    if (has_extension(path, ".npy") || strncmp(contents.data, "\x93NUMPY", 6) == 0)
        is_read = npy_parse(contents, table_use_width(request->use), table, why) &&
                  (request->use != TABLE_NORMALS_OF_POINTS || check_own_normals(table, why));
    else if (may_be_mesh && has_extension(path, ".ply"))
        is_read = ply_vertices(&contents, wants_normals(request), table, why);
    else if (make_plain_text(&contents, why))
        is_read = may_be_mesh && has_extension(path, ".obj")
                      ? read_obj(request, contents.data, table, why)
                      : table_parse(request, contents.data, table, why);
    free(contents.data);
    return is_read || (!is_foreign_format(path, why) && FAIL_IN(why, "%s", path));
}

void write_column_titles(FILE *file, const char *title, size_t columns)
{
    (void)fputs(title, file);
    for (size_t k = 1; k <= columns && columns > 1; k++)
        (void)(k > 1 ? fprintf(file, ",%s_%zu", title, k) : fputs("_1", file));
    (void)fputc('\n', file);
}

void write_columns(FILE *file, const char *name, const char *title, const float *values,
                   size_t rows, size_t columns)
{
    if (!has_extension(name, ".csv")) {
        npy_write(file, "<f4", rows, columns > 1 ? columns : 0, values);
        return;
    }
    write_column_titles(file, title, columns);
    for (size_t i = 0; i < rows * columns; i++)
        (void)fprintf(file, "%.9g%c", values[i], (i + 1) % columns ? ',' : '\n');
}
