/* afsm query */
#include "cli/commands.h"
#include "io/casters.h"
#include "io/output.h"

#include <stdlib.h>

enum {
    MASKS_FILE,
    FRACTION_FILE,
    STATS_FILE,
    FILE_COUNT
};

typedef struct query_job {
    output files[FILE_COUNT];
    number_table points, normals;
    world scene;
    afsm_context *context;
    caster_set casters;
    afsm_query_desc query;
} query_job;

static bool read_inputs(options *o, query_job *job, problem *why)
{
    if (!npy_read(o->points, 3, &job->points, why) ||
        (o->normals && !npy_read(o->normals, 3, &job->normals, why)))
        return false;
    if (o->normals && job->normals.rows != job->points.rows)
        return FAIL(why, "%s has %zu normals, but %s has %zu points", o->normals, job->normals.rows,
                    o->points, job->points.rows);
    if (!world_load(o->files, o->file_count, false, &job->scene, why))
        return false;
    if (o->lamp_count == 0 && job->scene.lamp_count != 1)
        return FAIL_USAGE(why, "the scene has %zu lights: give the one to query with --light SPEC",
                          job->scene.lamp_count);
    return options_apply(o, &job->scene, 1, why);
}

static bool answer(const options *o, query_job *job, problem *why)
{
    afsm_light *light = NULL;
    if (!caster_set_make(job->context, &job->scene, (dvec3){0}, &job->casters, why) ||
        !succeeded(afsm_light_create(job->context, &job->scene.lamps[0].shape, &light),
                   job->context, why))
        return false;
    size_t count = job->points.rows;
    size_t mask_bytes = (afsm_light_sample_count(light) + 7) / 8;
    progress_line line = progress_start();
    afsm_query_desc *query = &job->query;
    *query = afsm_query_desc_default();
    query->point_count = count;
    query->points = table_array(&job->points);
    query->normals = table_array(&job->normals);
    query->masks.data = o->masks ? allocate_touched(count, mask_bytes) : NULL;
    query->fractions.data =
        o->fraction || !o->masks ? allocate_touched(count, sizeof(float)) : NULL;
    query->progress = progress_show;
    query->progress_user = &line;
    afsm_status status = afsm_query(job->casters.scene, light, query);
    query->progress_user = NULL;
    progress_end(&line);
    if (!succeeded(status, job->context, why))
        return false;

    if (o->masks)
        npy_write(job->files[MASKS_FILE].file, "|u1", count, mask_bytes, query->masks.data);
    if (o->fraction)
        npy_write(job->files[FRACTION_FILE].file, "<f4", count, 0, query->fractions.data);
    for (size_t i = 0; i < count && !o->masks && !o->fraction; i++)
        printf("%.9g\n", ((const float *)query->fractions.data)[i]);
    return write_stats(job->files[STATS_FILE].file, job->context, why);
}

static bool run_query(options *o, problem *why)
{
    if (o->file_count == 0)
        return FAIL_USAGE(why, "query needs a mesh or scene file");
    if (!o->points)
        return FAIL_USAGE(why, "query needs --points P.npy");
    if (o->lamp_count > 1)
        return FAIL_USAGE(why, "query takes one --light");
    if (o->masks && o->fraction && strcmp(o->masks, o->fraction) == 0)
        return FAIL_USAGE(why, "--masks and --fraction name the same file");
    query_job job = {0};
    bool is_done = output_open(&job.files[MASKS_FILE], o->masks, why) &&
                   output_open(&job.files[FRACTION_FILE], o->fraction, why) &&
                   output_open(&job.files[STATS_FILE], o->stats, why) &&
                   read_inputs(o, &job, why) && open_context(o, &job.context, why) &&
                   answer(o, &job, why);
    caster_set_free(&job.casters);
    afsm_context_destroy(job.context);
    world_free(&job.scene);
    free(job.points.data);
    free(job.normals.data);
    free(job.query.masks.data);
    free(job.query.fractions.data);
    return outputs_finish(job.files, FILE_COUNT, is_done, why);
}

const command query_command = {
    "query", FOR_QUERY, "find which light samples each of your points sees",
    "Usage: afsm query FILE... --points P.npy --light SPEC [--masks M.npy] [--fraction F.npy]\n\n"
    "Finds, exactly, which samples of the light each point sees past the triangles of FILE...\n"
    "(mesh files, or one JSON scene file). Points may lie on the mesh: there is no bias to set.\n"
    "Without --masks or --fraction, the fractions are printed, one to a line.\n\n"
    "Example: afsm query house.obj --points p.npy --light sun:1,2,1 --fraction lit.npy\n",
    run_query};
