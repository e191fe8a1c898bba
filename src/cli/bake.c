/* afsm bake */
#include "cli/bake.h"
#include "cli/commands.h"
#include "cli/one_light.h"
#include "support/output.h"

#include <stdlib.h>

#define DEFAULT_SIDE 1024

enum {
    VALUES_FILE,
    STATS_FILE,
    FILE_COUNT
};

static measure measure_of(const options *o)
{
    return o->measure == 0 ? MEASURE_SHARE : (measure)(o->measure - 1);
}

const char *measure_title(const bake_job *job)
{
    static const char *const titles[] = {"share", "hours", "irradiance", "bent_normal",
                                         "rgb_irradiance"};
    return titles[job->question.wanted];
}

static bool check_format(const options *o, problem *why)
{
    bool is_gltf = has_extension(o->output, ".glb");
    if (is_gltf && (o->per == PER_FACE || o->wants_each_object ||
                    !has_any_extension(o->files[0], ".gltf .glb")))
        return FAIL_USAGE(
            why,
            "%s: a .glb file takes a glTF file as the first input, --per texel or vertex, "
            "and no --each-object",
            o->output);
    if (o->per == PER_TEXEL && !has_any_extension(o->output, ".png .exr .npy .glb"))
        return FAIL_USAGE(why, "%s: --per texel writes .png, .exr or .npy, or a .glb", o->output);
    if (o->per != PER_TEXEL && !has_any_extension(o->output, ".npy .csv .ply .glb"))
        return FAIL_USAGE(why, "%s: --per vertex and --per face write .npy, .csv or .ply",
                          o->output);
    if (o->per != PER_TEXEL && (o->width || o->uv_set || o->wants_each_object))
        return FAIL_USAGE(why, "--size, --uv-set and --each-object need --per texel");
    if (o->bits && (o->per != PER_TEXEL || !has_any_extension(o->output, ".png .glb")))
        return FAIL_USAGE(why, "--bits is for .png pictures");
    if (o->describes_rows && !has_extension(o->output, ".csv"))
        return FAIL_USAGE(why, "--describe-rows needs a .csv file");
    if (o->wants_corners && (o->per != PER_VERTEX || o->supersampling))
        return FAIL_USAGE(why, "--at-corners needs --per vertex, and no --supersample");
    return true;
}

static bool settle_usage(options *o, problem *why)
{
    if (o->file_count == 0)
        return FAIL_USAGE(why, "bake needs a mesh or scene file");
    if (!o->output)
        return FAIL_USAGE(why, "bake needs -o FILE");
    if (o->per == PER_AUTO)
        o->per = has_any_extension(o->output, ".png .exr .glb") ? PER_TEXEL : PER_VERTEX;
    if (measure_of(o) == MEASURE_HOURS && !o->weights)
        return FAIL_USAGE(why, "--measure hours needs --weights: the hours of each sample");
    if (measure_of(o) == MEASURE_BENT_NORMAL && o->side == SIDE_BRIGHTER)
        return FAIL_USAGE(why, "a bent normal is of one --side, the front or the back");
    for (size_t i = 0; i < o->file_count; i++)
        if (is_same_file(o->files[i], o->output))
            return FAIL_USAGE(why, "%s is an input, and would be lost: give -o another name",
                              o->output);
    if (!check_format(o, why))
        return false;
    options_default_size(o, DEFAULT_SIDE, DEFAULT_SIDE);
    return true;
}

static bool check_lights(const options *o, const world *w, problem *why)
{
    size_t count = o->light_count ? o->light_count : w->light_count;
    if (count > MOST_BAKED_LIGHTS || count == 0)
        return FAIL_USAGE(why, "the scene has %zu lights: give 1 to %d with --light SPEC", count,
                          MOST_BAKED_LIGHTS);
    if (count > 1 && (o->weights || measure_is_vector(measure_of(o))))
        return FAIL_USAGE(why, "with --weights or this --measure, bake takes one --light");
    note_light_limits(o, w);
    return true;
}

static bool load(options *o, bake_job *job, problem *why)
{
    import_options wanted = options_for_import(o, false);
    wanted.wants_atlas = o->per == PER_TEXEL;
    wanted.atlas_set = o->uv_set;
    wanted.keeps_order = !wanted.wants_atlas;
    return world_load(o->files, o->file_count, wanted, &job->scene, why) &&
           check_lights(o, &job->scene, why) && options_apply(o, &job->scene, 1, why) &&
           surfaces_make(&job->scene, o->object, &job->baked, why);
}

static bool check_columns(const bake_job *job, problem *why)
{
    const options *o = job->o;
    size_t columns = job->weights.columns;
    if (columns > 1 &&
        (measure_is_vector(measure_of(o)) || !has_any_extension(o->output, ".npy .csv")))
        return FAIL_USAGE(
            why, "%zu columns of --weights need .npy or .csv, and a --measure of one number",
            columns);
    return job->question.columns == 1 || !has_extension(o->output, ".ply") ||
           FAIL_USAGE(why,
                      "a .ply file holds one number for each vertex: write .npy, .csv or .glb");
}

bool start_question(bake_job *job, problem *why)
{
    const options *o = job->o;
    bake_question *q = &job->question;
    job->progress = progress_start();
    if (q->context)
        return true;
    if (!open_context(o, &q->context, why) ||
        !caster_set_make(q->context, &job->scene, (dvec3){0}, &job->casters, why) ||
        !succeeded(afsm_scene_create(q->context, &q->empty), q->context, why))
        return false;
    for (; q->light_count < job->scene.light_count; q->light_count++) {
        baked_light *light = &q->lights[q->light_count];
        light->source = &job->scene.lights[q->light_count];
        free(job->weights.values);
        job->weights.values = NULL;
        if (!make_weighted_light(o, q->context, &job->scene, q->light_count, &light->handle,
                                 &job->weights, why))
            return false;
    }
    q->wanted = measure_of(o);
    q->columns = q->light_count * (measure_is_vector(q->wanted) ? 3 : job->weights.columns);
    q->scene = job->casters.scene;
    q->side = (baked_side)o->side;
    q->is_in_tangent_space = q->wanted == MEASURE_BENT_NORMAL && o->per == PER_TEXEL &&
                             !has_extension(o->output, ".npy");
    q->supersampling = o->supersampling;
    q->query = (afsm_query_desc){sizeof q->query, .progress = progress_show,
                                 .progress_user = &job->progress, .offset = o->offset,
                                 .max_distance = o->max_distance};
    return check_columns(job, why);
}

double review_values(bake_job *job, const float *values, size_t count)
{
    const bake_question *q = &job->question;
    double largest = 0;
    for (size_t i = 0; i < count * q->columns; i++)
        largest = max_d(largest, fabsf(values[i]));
    job->has_seen_light |= largest > 0;
    if (q->wanted == MEASURE_RGB_IRRADIANCE)
        return largest > 0 ? largest : 1;
    if (q->wanted == MEASURE_SHARE || q->wanted == MEASURE_BENT_NORMAL || !job->o->weights)
        return 1;
    double all = 0;
    for (size_t j = 0; j < afsm_light_sample_count(q->lights->handle); j++)
        all += job->weights.values[j];
    return all;
}

static void explain_values(const bake_job *job)
{
    const options *o = job->o;
    if (!job->has_seen_light && o->side != SIDE_BRIGHTER)
        tell("note: every value is 0; if the faces turn their backs on the light, try --side "
             "brighter");
    if (o->weights && o->measure == 0)
        tell("note: the values are shares from 0 to 1; --measure hours sums the visible samples' "
             "weights");
}

static bool bake(bake_job *job, FILE *file, problem *why)
{
    const options *o = job->o;
    if (has_extension(o->output, ".glb"))
        return write_gltf(job, file, why);
    if (o->per != PER_TEXEL)
        return write_rows(job, file, why);
    return o->wants_each_object ? write_object_pictures(job, why)
                                : write_picture_of(job, &job->baked, o->output, file, why);
}

static bool run_bake(options *o, problem *why)
{
    output files[FILE_COUNT] = {0};
    const char *names[FILE_COUNT] = {o->wants_each_object ? NULL : o->output, o->stats};
    bake_job job = {.o = o};
    bool is_done = settle_usage(o, why) && outputs_open(files, names, FILE_COUNT, why) &&
                   load(o, &job, why) && bake(&job, files[VALUES_FILE].file, why) &&
                   write_stats(files[STATS_FILE].file, job.question.context, NULL, why);
    if (is_done)
        explain_values(&job);
    free(job.weights.values);
    caster_set_free(&job.casters);
    afsm_context_destroy(job.question.context);
    surfaces_free(&job.baked);
    world_free(&job.scene);
    return outputs_finish(files, FILE_COUNT, is_done, why);
}

const command bake_command = {
    "bake", FOR_BAKE, "write a light's visibility onto the mesh",
    "Usage: afsm bake FILE... --per vertex|face|texel --light SPEC -o OUT\n\n"
    "Gives each vertex or triangle, in file order, or each texel of the texture coordinates a "
    "value:\n"
    "  share           the visible share of the light, each sample weighted by its cosine\n"
    "  hours           the sum of the --weights of the visible samples\n"
    "  irradiance      the same sum, each times its cosine\n"
    "  bent-normal     the mean visible direction; in tangent space for a picture\n"
    "  rgb-irradiance  with the light's colours, and its fall-off with distance\n"
    "Up to four of --light give a channel each, as a shadow mask.\n\n"
    "Ambient occlusion: afsm bake statue.glb --light ambient --max-distance 0.5 -o baked.glb\n"
    "Sun hours:         afsm bake town.obj --per face --light directions:suns.csv \\\n"
    "                       --weights hours.csv --measure hours -o hours.ply\n",
    run_bake};
