/* afsm query */
#include "cli/query.h"
#include "cli/commands.h"
#include "cli/hairlines.h"
#include "support/output.h"

#include <stdlib.h>

enum {
    MASKS_FILE,
    FRACTION_FILE,
    IRRADIANCE_FILE,
    STATS_FILE,
    FILE_COUNT
};

static bool read_inputs(options *o, query_job *job, problem *why)
{
    table_request request = {o->points, TABLE_POINTS, 0, options_keep_axes(o)};
    if (!table_read(&request, &job->points, why))
        return false;
    request.use =
        o->normals && is_same_file(o->normals, o->points) ? TABLE_NORMALS_OF_POINTS : TABLE_NORMALS;
    request.path = o->normals;
    request.expected_rows = job->points.rows;
    if (o->normals && !table_read(&request, &job->normals, why))
        return false;
    if (o->normals && job->normals.rows != job->points.rows)
        return FAIL(why, "%s has %zu normals, but %s has %zu points", o->normals, job->normals.rows,
                    o->points, job->points.rows);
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

static afsm_status answer_by_samples(const options *o, query_job *job)
{
    afsm_cull_desc cull = {sizeof cull, job->light, .least_pixels = o->least_pixels};
    afsm_status status = o->has_cull ? afsm_scene_cull(job->casters.scene, &cull, NULL) : AFSM_OK;
    afsm_query_desc query = afsm_query_desc_default();
    query.point_count = job->points.rows;
    query.points = table_array(&job->points);
    query.normals = table_array(&job->normals);
    query.offset = job->offset;
    query.max_distance = job->max_distance;
    query.caster_mask = job->scene.lights[0].caster_mask;
    query.masks.data = job->masks;
    query.fractions.data = job->fractions;
    query.progress = progress_show;
    query.progress_user = &job->progress;
    return status ? status : afsm_query(job->casters.scene, job->light, &query);
}

static bool answer(const options *o, query_job *job, const output *files, problem *why)
{
    if (!caster_set_make(job->context, &job->scene, (dvec3){0}, &job->casters, why) ||
        !make_weighted_light(o, job->context, &job->scene, &job->light, &job->weights, why))
        return false;
    size_t count = job->points.rows;
    size_t mask_bytes = (afsm_light_sample_count(job->light) + 7) / 8;
    bool is_printed = !o->masks && !o->fraction && !o->irradiance;
    job->masks = o->masks ? allocate_touched(count, mask_bytes) : NULL;
    job->fractions = o->fraction || is_printed ? allocate_touched(count, sizeof(float)) : NULL;
    job->irradiance = o->irradiance ? allocate_touched(count, sizeof(float)) : NULL;
    job->progress = progress_start();
    afsm_status status = o->method == METHOD_VOXEL   ? answer_by_voxels(o, job)
                         : o->method == METHOD_EXACT ? answer_exactly(job)
                                                     : answer_by_samples(o, job);
    progress_end(&job->progress);
    if (!succeeded(status, job->context, why))
        return false;

    if (o->masks)
        npy_write(files[MASKS_FILE].file, "|u1", count, mask_bytes, job->masks);
    if (o->fraction)
        write_column(files[FRACTION_FILE].file, o->fraction, "fraction", job->fractions, count);
    if (o->irradiance)
        write_column(files[IRRADIANCE_FILE].file, o->irradiance, "irradiance", job->irradiance,
                     count);
    for (size_t i = 0; i < count && is_printed; i++)
        printf("%.9g\n", job->fractions[i]);
    if (!write_stats(files[STATS_FILE].file, job->context, NULL, why))
        return false;
    if (o->method != METHOD_VOXEL)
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
    if (o->irradiance && (o->method != METHOD_EXACT || !o->normals))
        return FAIL_USAGE(why, "--irradiance needs --method exact and --normals");
    if (o->method == METHOD_VOXEL && (o->normals || o->weights))
        return FAIL_USAGE(
            why, "--method voxel is for points in the air, and takes no --normals or --weights");
    return true;
}

static bool run_query(options *o, problem *why)
{
    output files[FILE_COUNT] = {0};
    const char *names[FILE_COUNT] = {o->masks, o->fraction, o->irradiance, o->stats};
    bool is_done = check_usage(o, why) && outputs_open(files, names, FILE_COUNT, why);
    query_job job = {.offset = o->offset, .max_distance = o->max_distance};
    is_done = is_done && read_inputs(o, &job, why) && open_context(o, &job.context, why) &&
              answer(o, &job, files, why);
    caster_set_free(&job.casters);
    afsm_context_destroy(job.context);
    world_free(&job.scene);
    void *arrays[] = {job.points.data, job.normals.data, job.weights,
                      job.masks,       job.fractions,    job.irradiance};
    for (size_t i = 0; i < sizeof arrays / sizeof(void *); i++)
        free(arrays[i]);
    return outputs_finish(files, FILE_COUNT, is_done, why);
}

const command query_command = {
    "query", FOR_QUERY, "find which light samples each of your points sees",
    "Usage: afsm query FILE... --points P.npy --light SPEC [--masks M.npy] [--fraction F.npy]\n\n"
    "Finds, exactly, which samples of the light each point sees past the triangles of FILE...\n"
    "(mesh files, or one JSON scene file). Points may lie on the mesh: there is no bias to set.\n"
    "Without --masks or --fraction, the fractions are printed, one to a line.\n\n"
    "Example: afsm query house.obj --points p.npy --light sun:1,2,1 --fraction lit.npy\n",
    run_query};
