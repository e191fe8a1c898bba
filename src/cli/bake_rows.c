/* afsm bake --per vertex and --per face. */
#include "bake/coloured_ply.h"
#include "bake/row_table.h"
#include "cli/bake.h"
#include "formats/tables.h"
#include "render/renderer.h"

#include <stdlib.h>

float *find_row_values(bake_job *job, const vertex_rows *rows, problem *why)
{
    if (!start_question(job, why))
        return NULL;
    const bake_question *q = &job->question;
    size_t count = rows ? rows->count : surfaces_triangle_count(&job->baked);
    float *values = allocate(count, q->columns * sizeof *values);
    size_t unused = 0;
    bool is_done =
        rows ? bake_vertices(q, &job->baked, rows, job->o->wants_corners, values, &unused, why)
             : bake_faces(q, &job->baked, values, why);
    progress_end(&job->progress);
    if (is_done && rows && unused && !job->o->object)
        tell("note: %zu of the %zu vertices are in no face with an area, and get 0", unused,
             rows->own_count);
    if (is_done)
        return values;
    free(values);
    return NULL;
}

/* Of the others, assimp gives each corner of a face a vertex of its own. */
static void warn_of_vertex_order(const world *w)
{
    for (size_t i = 0; i < w->model_count; i++)
        if (!w->models[i].is_shape &&
            !has_any_extension(w->models[i].source, ".obj .ply .off .stl .gltf .glb"))
            tell("warning: %s: its vertices may not be read in the file's order; -o FILE.ply holds "
                 "them beside their values",
                 w->models[i].source);
}

static void write_mesh(const bake_job *job, const vertex_rows *rows, const float *values,
                       double white, FILE *file)
{
    fvec3 stops[HEAT_STOPS] = {{0, 0, 0}, {1, 1, 1}};
    bool is_grey = job->question.wanted == MEASURE_SHARE && !job->o->weights;
    color_ramp ramp = {stops, is_grey ? 2 : HEAT_STOPS, white};
    for (int i = 0; i < HEAT_STOPS && !is_grey; i++)
        stops[i] = heat_color(i);
    write_coloured_ply(file, &job->baked, rows, values, ramp);
}

/* An OBJ file has one list of vertices for all its objects, of which --object keeps its own. */
static void write_table(const bake_job *job, const vertex_rows *rows, float *values, FILE *file)
{
    const options *o = job->o;
    size_t columns = job->question.columns;
    size_t count = rows ? rows->own_count : surfaces_triangle_count(&job->baked);
    row_facts *facts = o->describes_rows || o->object ? describe_rows(&job->baked, rows) : NULL;
    size_t kept = o->object ? 0 : count;
    for (size_t row = 0; facts && o->object && row < count; row++) {
        if (!facts[row].object)
            continue;
        memmove(values + kept * columns, values + row * columns, columns * sizeof *values);
        facts[kept++] = facts[row];
    }
    if (o->describes_rows)
        write_described_rows(file, facts, measure_title(job), values, kept, columns);
    else
        write_columns(file, o->output, measure_title(job), values, kept, columns);
    free(facts);
}

bool write_rows(bake_job *job, FILE *file, problem *why)
{
    const options *o = job->o;
    bool is_mesh = has_extension(o->output, ".ply");
    vertex_rows numbered = vertex_rows_make(&job->baked);
    const vertex_rows *rows = o->per == PER_VERTEX ? &numbered : NULL;
    if (rows && !is_mesh && !o->describes_rows)
        warn_of_vertex_order(&job->scene);
    float *values = find_row_values(job, rows, why);
    bool is_found = values;
    if (is_found) {
        double white =
            review_values(job, values, rows ? rows->count : surfaces_triangle_count(&job->baked));
        if (is_mesh)
            write_mesh(job, rows, values, white, file);
        else
            write_table(job, rows, values, file);
    }
    free(values);
    vertex_rows_free(&numbered);
    return is_found;
}
