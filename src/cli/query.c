/* afsm query */
#include "cli/query.h"
#include "cli/commands.h"
#include "cli/hairlines.h"
#include "support/output.h"

#include <stdlib.h>

enum {
    FRACTION_FILE, /* these five have floats */
    IRRADIANCE_FILE,
    SUMS_FILE,
    RGB_FILE,
    DIRECTION_FILE,
    MASKS_FILE,
    SAMPLES_FILE,
    STATS_FILE,
    FILE_COUNT
};

/* `path` may be NULL. */
static bool read_normals(const options *o, const char *path, const query_job *job,
                         number_table *normals, problem *why)
{
    if (!path)
        return true;
    const table_request request = {
        path, is_same_file(path, o->points) ? TABLE_NORMALS_OF_POINTS : TABLE_NORMALS,
        job->points.rows, options_keep_axes(o)};
    return table_read(&request, normals, why) &&
           (normals->rows == job->points.rows ||
            FAIL(why, "%s has %zu normals, but %s has %zu points", path, normals->rows, o->points,
                 job->points.rows));
}

static bool read_inputs(options *o, query_job *job, problem *why)
{
    table_request request = {o->points, TABLE_POINTS, 0, options_keep_axes(o)};
    if (!table_read(&request, &job->points, why))
        return false;
    if (!read_normals(o, o->normals, job, &job->normals, why) ||
        !read_normals(o, o->shading_normals, job, &job->shading_normals, why))
        return false;
    if (!options_load(o, false, &job->scene, why))
        return false;
    if (!check_one_light(o, &job->scene, why))
        return false;
    if (o->method == METHOD_VOXEL && o->view.fov == 0 && job->scene.view.fov == 0)
        return FAIL_USAGE(why, "--method voxel needs a --camera");
    /* Each sample takes a volume of its own, so more than the centre has to be asked for. */
    o->samples += o->method == METHOD_VOXEL && o->samples == 0;
    options_default_size(o, DEFAULT_WIDTH, DEFAULT_HEIGHT);
    return options_apply(o, &job->scene, (double)o->width / o->height, why);
}

static bool answer(const options *o, query_job *job, const output *files, const char *const *names,
                   problem *why)
{
    if (!caster_set_make(job->context, &job->scene, (dvec3){0}, &job->casters, why) ||
        !make_weighted_light(o, job->context, &job->scene, 0, &job->light, &job->weights, why))
        return false;
    size_t count = job->points.rows;
    size_t mask_bytes = (afsm_light_sample_count(job->light) + 7) / 8;
    size_t columns = job->weights.columns;
    if (columns > 1 && o->rgb_irradiance)
        return FAIL_USAGE(why, "--rgb-irradiance takes one column of --weights, not %zu", columns);
    bool is_printed = !o->masks;
    for (int i = 0; i < MASKS_FILE; i++)
        is_printed &= !names[i];
    job->masks = o->masks ? allocate_touched(count, mask_bytes) : NULL;
    float **results[MASKS_FILE] = {&job->fractions, &job->irradiance, &job->sums,
                                   &job->rgb_irradiance, &job->directions};
    for (int i = 0; i < MASKS_FILE; i++)
        if (names[i] || (i == FRACTION_FILE && is_printed))
            *results[i] = allocate_touched(count, (i < RGB_FILE ? columns : 3) * sizeof(float));
    job->progress = progress_start();
    afsm_status status = o->method == METHOD_VOXEL   ? answer_by_voxels(o, job)
                         : o->method == METHOD_EXACT ? answer_exactly(job)
                                                     : answer_by_samples(o, job);
    progress_end(&job->progress);
    if (!succeeded(status, job->context, why))
        return false;

    if (o->masks)
        npy_write(files[MASKS_FILE].file, "|u1", count, mask_bytes, job->masks);
    static const char *const titles[MASKS_FILE] = {"fraction", "irradiance", "sum", "irradiance",
                                                   "direction"};
    for (int i = 0; i < MASKS_FILE; i++)
        if (names[i])
            write_columns(files[i].file, names[i], titles[i], *results[i], count,
                          i < RGB_FILE ? columns : 3);
    if (o->sample_positions)
        npy_write(files[SAMPLES_FILE].file, "<f8", afsm_light_sample_count(job->light), 3,
                  afsm_light_samples(job->light));
    for (size_t i = 0; i < count * columns && is_printed; i++)
        printf("%.9g%c", job->fractions[i], (i + 1) % columns ? ' ' : '\n');
    if (!write_stats(files[STATS_FILE].file, job->context, NULL, why))
        return false;
    if (o->method != METHOD_VOXEL &&
        (job->masks || (columns == 1 && (job->fractions || job->irradiance))))
        warn_of_hairlines(job);
    return true;
}

static bool check_usage(const options *o, problem *why)
{
    if (o->file_count == 0)
        return FAIL_USAGE(why, "query needs a mesh or scene file");
    if (!o->points)
        return FAIL_USAGE(why, "query needs --points P.npy");
    if (o->light_count > 1)
        return FAIL_USAGE(why, "query takes one --light");
    if (o->offset != 0 && !o->normals)
        return FAIL_USAGE(why, "--offset needs --normals");
    if (o->has_cull && o->method != METHOD_SAMPLED)
        return FAIL_USAGE(why, "--cull needs --method sampled");
    if (o->max_distance > 0 && (o->has_cull || o->method != METHOD_SAMPLED))
        return FAIL_USAGE(why, "--max-distance needs --method sampled, and no --cull");
    if (o->method == METHOD_EXACT && (o->masks || o->weights))
        return FAIL_USAGE(
            why, "--method exact has no samples: use --method sampled for --masks or --weights");
    if (o->method != METHOD_SAMPLED &&
        (o->sums || o->rgb_irradiance || o->direction || o->shading_normals))
        return FAIL_USAGE(
            why,
            "--sums, --rgb-irradiance, --direction and --shading-normals need --method sampled");
    if (o->method == METHOD_EXACT &&
        (o->sample_positions || (o->light_count && o->lights->texture)))
        return FAIL_USAGE(
            why, "--method exact has no samples, for --sample-positions or a --light-texture");
    if ((o->irradiance || o->rgb_irradiance || o->wants_cosine) && !o->normals &&
        !o->shading_normals)
        return FAIL_USAGE(why, "--irradiance, --rgb-irradiance and --cosine need --normals");
    if (o->wants_cosine && !o->sums)
        return FAIL_USAGE(why, "--cosine needs --sums");
    if (o->method == METHOD_VOXEL && (o->normals || o->weights))
        return FAIL_USAGE(
            why, "--method voxel is for points in the air, and takes no --normals or --weights");
    return true;
}

static bool run_query(options *o, problem *why)
{
    output files[FILE_COUNT] = {0};
    const char *names[FILE_COUNT] = {o->fraction,         o->irradiance, o->sums,
                                     o->rgb_irradiance,   o->direction,  o->masks,
                                     o->sample_positions, o->stats};
    bool is_done = check_usage(o, why) && outputs_open(files, names, FILE_COUNT, why);
    query_job job = {.offset = o->offset, .max_distance = o->max_distance};
    is_done = is_done && read_inputs(o, &job, why) && open_context(o, &job.context, why) &&
              answer(o, &job, files, names, why);
    caster_set_free(&job.casters);
    afsm_context_destroy(job.context);
    world_free(&job.scene);
    void *arrays[] = {job.points.data,    job.normals.data, job.shading_normals.data,
                      job.weights.values, job.masks,        job.fractions,
                      job.irradiance,     job.sums,         job.rgb_irradiance,
                      job.directions};
    for (size_t i = 0; i < sizeof arrays / sizeof(void *); i++)
        free(arrays[i]);
    return outputs_finish(files, FILE_COUNT, is_done, why);
}

const command query_command = {
    "query", FOR_QUERY, "find which light samples each of your points sees",
    "Usage: afsm query FILE... --points P.npy --light SPEC [--masks M.npy] [--fraction F.npy]\n\n"
    "Finds, exactly, which samples of the light each point sees past the triangles of FILE...\n"
    "(mesh files, or one JSON scene file). Points may lie on the mesh: there is no bias to set.\n"
    "Without a file for any result, the fractions are printed, one to a line.\n\n"
    "Example: afsm query house.obj --points p.npy --light sun:1,2,1 --fraction lit.npy\n",
    run_query};
