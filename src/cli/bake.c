/* afsm bake */
#include "bake/coloured_ply.h"
#include "bake/texels.h"
#include "cli/commands.h"
#include "cli/one_light.h"
#include "formats/tables.h"
#include "render/renderer.h"
#include "scene/casters.h"
#include "support/output.h"

#include <stdlib.h>

#define DEFAULT_SIDE 1024

enum {
    PER_AUTO,
    PER_VERTEX,
    PER_FACE,
    PER_TEXEL
};

enum {
    VALUES_FILE,
    STATS_FILE,
    FILE_COUNT
};

typedef struct bake_job {
    world scene;
    surfaces baked;
    vertex_rows rows;
    atlas texels;
    caster_set casters;
    sample_weights weights;
    double full_scale; /* no value is higher */
    bake_question question;
    progress_line progress;
    float *values;
    size_t value_count;
} bake_job;

static measure measure_of(const options *o)
{
    return o->measure == 0 ? MEASURE_SHARE : (measure)(o->measure - 1);
}

static bool settle_usage(options *o, problem *why)
{
    if (o->file_count == 0)
        return FAIL_USAGE(why, "bake needs a mesh or scene file");
    if (!o->output)
        return FAIL_USAGE(why, "bake needs -o FILE");
    if (o->light_count > 1)
        return FAIL_USAGE(why, "bake takes one --light");
    if (o->per == PER_AUTO)
        o->per = has_any_extension(o->output, ".png .exr") ? PER_TEXEL : PER_VERTEX;
    if (o->per == PER_TEXEL && !has_any_extension(o->output, ".png .exr .npy"))
        return FAIL_USAGE(why, "%s: --per texel writes .png, .exr or .npy", o->output);
    if (o->per != PER_TEXEL && !has_any_extension(o->output, ".npy .csv .ply"))
        return FAIL_USAGE(why, "%s: --per vertex and --per face write .npy, .csv or .ply",
                          o->output);
    if (o->per != PER_TEXEL && (o->width || o->uv_set || o->object))
        return FAIL_USAGE(why, "--size, --uv-set and --object need --per texel");
    if (measure_of(o) == MEASURE_HOURS && !o->weights)
        return FAIL_USAGE(why, "--measure hours needs --weights: the hours of each sample");
    for (size_t i = 0; i < o->file_count; i++)
        if (is_same_file(o->files[i], o->output))
            return FAIL_USAGE(why, "%s is an input, and would be lost: give -o another name",
                              o->output);
    options_default_size(o, DEFAULT_SIDE, DEFAULT_SIDE);
    return true;
}

/* Of the others, assimp gives each corner of a face a vertex of its own. */
static void warn_of_vertex_order(const options *o, const world *w)
{
    for (size_t i = 0; i < w->model_count && !has_extension(o->output, ".ply"); i++)
        if (!w->models[i].is_shape &&
            !has_any_extension(w->models[i].source, ".obj .ply .off .stl .gltf .glb"))
            tell("warning: %s: its vertices may not be read in the file's order; -o FILE.ply holds "
                 "them beside their values",
                 w->models[i].source);
}

/* Whatever is wrong with the files shows here, before the long work. */
static bool lay_out(options *o, bake_job *job, problem *why)
{
    import_options wanted = options_for_import(o, false);
    wanted.wants_atlas = o->per == PER_TEXEL;
    wanted.atlas_set = o->uv_set;
    wanted.keeps_order = !wanted.wants_atlas;
    if (!world_load(o->files, o->file_count, wanted, &job->scene, why) ||
        !check_one_light(o, &job->scene, why) || !options_apply(o, &job->scene, 1, why) ||
        !surfaces_make(&job->scene, o->object, &job->baked, why))
        return false;
    job->value_count = surfaces_triangle_count(&job->baked);
    if (o->per == PER_VERTEX) {
        warn_of_vertex_order(o, &job->scene);
        job->rows = vertex_rows_make(&job->baked);
        job->value_count = job->rows.count;
    }
    if (o->per == PER_TEXEL)
        job->value_count = (size_t)o->width * o->height;
    return o->per != PER_TEXEL || atlas_draw(&job->baked, o->width, o->height, &job->texels, why);
}

static bool find_values(const options *o, bake_job *job, problem *why)
{
    bake_question *q = &job->question;
    if (!open_context(o, &q->context, why) ||
        !caster_set_make(q->context, &job->scene, (dvec3){0}, &job->casters, why) ||
        !make_weighted_light(o, q->context, &job->scene, &q->light, &job->weights, why))
        return false;
    q->columns = job->weights.columns;
    q->wanted = measure_of(o);
    if (q->columns > 1 && (o->per == PER_TEXEL || has_extension(o->output, ".ply")))
        return FAIL_USAGE(why,
                          "%zu columns of --weights need --per vertex or face, and .npy or .csv",
                          q->columns);
    for (size_t j = 0; j < afsm_light_sample_count(q->light); j++)
        job->full_scale += job->weights.values[j];
    job->full_scale = q->wanted == MEASURE_SHARE || !o->weights ? 1 : job->full_scale;
    if (!succeeded(afsm_scene_create(q->context, &q->empty), q->context, why))
        return false;
    q->scene = job->casters.scene;
    q->side = (baked_side)o->side;
    q->query = (afsm_query_desc){sizeof q->query,
                                 .progress = progress_show,
                                 .progress_user = &job->progress,
                                 .offset = o->offset,
                                 .max_distance = o->max_distance,
                                 .caster_mask = job->scene.lights[0].caster_mask};
    job->values = allocate(job->value_count, q->columns * sizeof *job->values);
    job->progress = progress_start();
    bool is_done = o->per == PER_TEXEL ? bake_texels(q, &job->baked, &job->texels, job->values, why)
                   : o->per == PER_FACE
                       ? bake_faces(q, &job->baked, job->values, why)
                       : bake_vertices(q, &job->baked, &job->rows, job->values, why);
    progress_end(&job->progress);
    return is_done;
}

static void write_mesh(const options *o, const bake_job *job, FILE *file)
{
    fvec3 stops[HEAT_STOPS] = {{0, 0, 0}, {1, 1, 1}};
    color_ramp ramp = {stops, measure_of(o) == MEASURE_SHARE && !o->weights ? 2 : HEAT_STOPS,
                       job->full_scale};
    for (int i = 0; i < HEAT_STOPS && ramp.count == HEAT_STOPS; i++)
        stops[i] = heat_color(i);
    write_coloured_ply(file, &job->baked, o->per == PER_VERTEX ? &job->rows : NULL, job->values,
                       ramp);
}

static bool write_values(const options *o, const bake_job *job, FILE *file, problem *why)
{
    static const char *const titles[] = {"share", "hours", "irradiance"};
    int width = (int)o->width;
    int height = (int)o->height;
    if (has_extension(o->output, ".png"))
        return png_write_grey(file, width, height, job->values, job->full_scale, why);
    if (has_extension(o->output, ".exr"))
        return exr_write_grey(file, width, height, job->values, why);
    if (has_extension(o->output, ".ply"))
        write_mesh(o, job, file);
    else if (o->per == PER_TEXEL)
        npy_write(file, "<f4", o->height, o->width, job->values);
    else
        write_columns(file, o->output, titles[measure_of(o)], job->values,
                      o->per == PER_VERTEX ? job->rows.own_count : job->value_count,
                      job->weights.columns);
    return true;
}

static void explain_values(const options *o, const bake_job *job)
{
    bool is_dark = true;
    for (size_t i = 0; i < job->value_count * job->weights.columns && is_dark; i++)
        is_dark = job->values[i] == 0;
    if (is_dark && o->side != SIDE_BRIGHTER)
        tell("note: every value is 0; if the faces turn their backs on the light, try --side "
             "brighter");
    if (o->weights && o->measure == 0)
        tell("note: the values are shares from 0 to 1; --measure hours sums the visible samples' "
             "weights");
}

static bool run_bake(options *o, problem *why)
{
    output files[FILE_COUNT] = {0};
    const char *names[FILE_COUNT] = {o->output, o->stats};
    bake_job job = {0};
    bool is_done = settle_usage(o, why) && outputs_open(files, names, FILE_COUNT, why) &&
                   lay_out(o, &job, why) && find_values(o, &job, why);
    free(job.texels.owners);
    is_done = is_done && write_values(o, &job, files[VALUES_FILE].file, why) &&
              write_stats(files[STATS_FILE].file, job.question.context, NULL, why);
    if (is_done)
        explain_values(o, &job);
    free(job.values);
    free(job.weights.values);
    caster_set_free(&job.casters);
    afsm_context_destroy(job.question.context);
    vertex_rows_free(&job.rows);
    surfaces_free(&job.baked);
    world_free(&job.scene);
    return outputs_finish(files, FILE_COUNT, is_done, why);
}

const command bake_command = {
    "bake", FOR_BAKE, "write a light's visibility onto the mesh",
    "Usage: afsm bake FILE... --per vertex|face|texel --light SPEC -o OUT\n\n"
    "Gives each vertex or triangle, in file order, or each texel of the texture coordinates a "
    "value:\n"
    "  share        the visible share of the light, each sample weighted by its cosine\n"
    "  hours        the sum of the --weights of the visible samples\n"
    "  irradiance   the same sum, each times its cosine\n\n"
    "Ambient occlusion: afsm bake statue.glb --light sky --max-distance 0.5 -o occlusion.png\n"
    "Sun hours:         afsm bake town.obj --per face --light directions:suns.csv \\\n"
    "                       --weights hours.csv --measure hours -o hours.ply\n",
    run_bake};
