/* afsm count */
#include "cli/commands.h"
#include "formats/tables.h"
#include "scene/casters.h"
#include "scene/objects.h"
#include "support/output.h"

#include <stdlib.h>

#define DEFAULT_FACE_SIDE 512

enum {
    IDS_FILE,
    STATS_FILE,
    FILE_COUNT
};

typedef struct count_job {
    world scene;
    object_list objects;
    afsm_context *context;
    caster_set casters;
    afsm_items *items;
    afsm_items_desc desc;
    number_table weights;
    double *counts; /* per object and tile */
} count_job;

static bool aim(options *o, count_job *job, problem *why)
{
    afsm_items_desc *desc = &job->desc;
    const world *w = &job->scene;
    *desc = afsm_items_desc_default();
    desc->scene = job->casters.scene;
    desc->tiles = o->tiles ? o->tiles : 1;
    desc->width = o->width;
    desc->height = o->height;
    camera_aim_items(&w->view, w->up, (dvec3){0}, desc);
    if (!o->wants_light_view)
        return true;
    if (w->light_count != 1)
        return FAIL_USAGE(why, "there are %zu lights: give one with --light SPEC", w->light_count);
    afsm_light_desc shape = scene_light_at(&w->lights[0], w->time, (dvec3){0});
    afsm_light *light = NULL;
    return succeeded(afsm_light_create(job->context, &shape, &light), job->context, why) &&
           succeeded(afsm_items_aim_from_light(desc, light), job->context, why);
}

static bool read_weights(const options *o, count_job *job, problem *why)
{
    number_table *table = &job->weights;
    if (!o->weights)
        return true;
    if (!npy_read(o->weights, o->width, table, why))
        return false;
    if (table->rows != o->height)
        return FAIL(why, "%s has %zu rows, but the picture has %u", o->weights, table->rows,
                    o->height);
    if (table->format == AFSM_FORMAT_FLOAT64) {
        float *rounded = allocate(table->rows * o->width, sizeof *rounded);
        for (size_t i = 0; i < table->rows * o->width; i++)
            rounded[i] = (float)((const double *)table->data)[i];
        free(table->data);
        table->data = rounded;
    }
    job->desc.weights.data = table->data;
    return true;
}

/* Where a tile starts along one axis, within the region. */
static uint32_t tile_start(uint32_t tile, uint32_t tiles, uint32_t side, uint32_t low,
                           uint32_t high)
{
    uint32_t start = divide_up(tile * side, tiles);
    return start < low ? low : min_u32(start, high);
}

/* Each tile counts its own part of the region, so that the tiles still add up to the total. */
static afsm_status count_in_region(const options *o, count_job *job, size_t bins)
{
    uint32_t tiles = job->desc.tiles;
    const afsm_region *r = &o->region;
    afsm_region *parts = allocate(bins, sizeof *parts);
    for (uint32_t i = 0; i < bins; i++) {
        uint32_t x = i % tiles;
        uint32_t y = i / tiles % tiles;
        parts[i] =
            (afsm_region){i / tiles / tiles, tile_start(x, tiles, o->width, r->left, r->right),
                          tile_start(y, tiles, o->height, r->top, r->bottom),
                          tile_start(x + 1, tiles, o->width, r->left, r->right),
                          tile_start(y + 1, tiles, o->height, r->top, r->bottom)};
    }
    afsm_status status = afsm_items_count_regions(job->items, &(afsm_input){.data = parts}, bins,
                                                  &(afsm_output){.data = job->counts});
    free(parts);
    return status;
}

static afsm_status count(const options *o, count_job *job, const output *ids_file)
{
    afsm_items_layout layout = afsm_items_layout_default();
    afsm_status status = afsm_items_create(job->context, &job->items);
    status = status ? status : afsm_items_build(job->items, &job->desc);
    status = status ? status : afsm_items_describe(job->items, 0, &layout);
    if (status != AFSM_OK)
        return status;
    size_t tiles = (size_t)layout.tiles * layout.tiles;
    job->counts = allocate(job->objects.count * tiles, sizeof(double));
    status = o->region.right
                 ? count_in_region(o, job, layout.id_count * tiles)
                 : afsm_items_read_counts(job->items, 0, &(afsm_output){.data = job->counts});
    if (status != AFSM_OK || !o->ids)
        return status;
    afsm_output ids = {.data = allocate((size_t)o->width * o->height, sizeof(uint32_t))};
    status = afsm_items_read_ids(job->items, &ids);
    npy_write(ids_file->file, "<i4", o->height, o->width, ids.data);
    free(ids.data);
    return status;
}

static double total_of(const double *counts, size_t tiles)
{
    double sum = 0;
    for (size_t i = 0; i < tiles * tiles; i++)
        sum += counts[i];
    return sum;
}

static json_t *count_json(const options *o, double count)
{
    return o->weights ? json_real(count) : json_integer((json_int_t)count);
}

static void print_json(const options *o, const count_job *job)
{
    size_t tiles = job->desc.tiles;
    json_t *instances = json_array();
    for (size_t i = 0; i < job->objects.count; i++) {
        const double *counts = job->counts + i * tiles * tiles;
        json_t *entry = json_pack("{soso}", "name", json_name(job->objects.names[i]), "pixels",
                                  count_json(o, total_of(counts, tiles)));
        json_t *rows = o->tiles ? json_array() : NULL;
        for (size_t y = 0; y < o->tiles; y++) {
            json_t *row = json_array();
            for (size_t x = 0; x < tiles; x++)
                json_array_append_new(row, count_json(o, counts[y * tiles + x]));
            json_array_append_new(rows, row);
        }
        if (rows)
            json_object_set_new(entry, "tiles", rows);
        json_array_append_new(instances, entry);
    }
    write_json(stdout, json_pack("{sisiso}", "width", (int)o->width, "height", (int)o->height,
                                 "instances", instances));
}

static void print_text(const options *o, const count_job *job)
{
    size_t tiles = job->desc.tiles;
    for (size_t i = 0; i < job->objects.count; i++) {
        const double *counts = job->counts + i * tiles * tiles;
        printf("%10.10g  ", total_of(counts, tiles));
        for (const char *c = job->objects.names[i]; *c; c++)
            putchar((unsigned char)*c < ' ' ? '?' : *c);
        putchar('\n');
        for (size_t k = 0; o->tiles && k < tiles * tiles; k++)
            printf("%*s%8.8g%s", k % tiles ? 1 : 12, "", counts[k], (k + 1) % tiles ? "" : "\n");
    }
}

/* The size's default depends on the light, which a scene file may hold. */
static bool load(options *o, world *w, problem *why)
{
    bool has_size = o->width;
    options_default_size(o, DEFAULT_WIDTH, DEFAULT_HEIGHT);
    if (!options_load(o, false, w, why) || !options_apply(o, w, (double)o->width / o->height, why))
        return false;
    if (o->wants_light_view && !has_size) {
        o->width = DEFAULT_FACE_SIDE * (scene_light_is_infinite(&w->lights[0]) ? 2 : 3);
        o->height = DEFAULT_FACE_SIDE * 2;
    }
    if (o->tiles > min_u32(o->width, o->height))
        return FAIL_USAGE(why, "--tiles %u: more than the picture's %ux%u pixels", o->tiles,
                          o->width, o->height);
    return (o->region.right <= o->width && o->region.bottom <= o->height) ||
           FAIL_USAGE(why, "--region %u,%u,%u,%u: outside the picture of %ux%u", o->region.left,
                      o->region.top, o->region.right, o->region.bottom, o->width, o->height);
}

static bool run_count(options *o, problem *why)
{
    if (o->file_count == 0)
        return FAIL_USAGE(why, "count needs a mesh or scene file");
    output files[FILE_COUNT] = {0};
    const char *names[FILE_COUNT] = {o->ids, o->stats};
    count_job job = {0};
    bool is_done = outputs_open(files, names, FILE_COUNT, why) && load(o, &job.scene, why);
    job.objects = objects_of(&job.scene);
    is_done = is_done && open_context(o, &job.context, why) &&
              caster_set_make(job.context, &job.scene, (dvec3){0}, &job.casters, why) &&
              aim(o, &job, why) && read_weights(o, &job, why) &&
              succeeded(count(o, &job, &files[IDS_FILE]), job.context, why) &&
              write_stats(files[STATS_FILE].file, job.context, NULL, why);
    is_done = outputs_finish(files, FILE_COUNT, is_done, why);
    if (is_done)
        (o->wants_json ? print_json : print_text)(o, &job);
    caster_set_free(&job.casters);
    afsm_context_destroy(job.context);
    objects_free(&job.objects);
    world_free(&job.scene);
    free(job.weights.data);
    free(job.counts);
    return is_done;
}

const command count_command = {
    "count", FOR_COUNT, "count the pixels that each instance covers",
    "Usage: afsm count FILE... [--tiles N] [--region x0,y0,x1,y1] [--json]\n\n"
    "Counts the visible pixels of every instance of a scene file, or every object of mesh files,\n"
    "from the camera or from a light. It needs no OpenGL. Pixels and tiles run from the top "
    "left.\n\n"
    "Example: afsm count town.glb --camera 0,2,9,0,1,0 --size 640x480 --tiles 4 --json\n",
    run_count};
