/* A view query on the CPU. The pixels are moved onto their triangles once, and each block of pixels
 * gets a bounding sphere. Each light then gathers the pixels that its range and cone reach,
 * skipping whole blocks where it can, and answers those as an ordinary query. */
#include "core/context/thread_pool.h"
#include "cpu/cpu.h"
#include "geometry/view/snap.h"

/* A block's width and height in pixels. Each row of blocks is one job for a thread. */
#define BLOCK_SIDE 16U
_Static_assert(BLOCK_SIDE % SNAP_WIDTH == 0 && BLOCK_SIDE % SNAP_HEIGHT == 0,
               "a block is whole tiles");
_Static_assert(AFSM_MAX_VIEW_SIDE <= 1U << 16, "a gathered pixel's x and y fit 16 bits each");

typedef struct block_ball {
    dvec3 centre;
    double radius; /* negative if the block is all background */
} block_ball;

typedef struct view_run {
    const view_job *job;
    const cpu_stages *stages;
    uint32_t block_columns, block_rows;
    scene_bvh tree;
    caster_space space;
    bvh_reader *readers; /* one for each thread */
    view_sample *samples;
    block_ball *balls;
    atomic_bool has_bad_pixel;

    /* The remaining fields describe the current light. */
    size_t light;
    size_t *row_starts; /* Where each row of blocks starts in `gathered`, and then the total */
    /* The gathered pixels, as y << 16 | x. Each row of blocks has its own section. */
    uint32_t *pixels;
    view_sample *gathered;
    float *fractions;
} view_run;

static pixel_window block_at(const view_run *run, uint32_t column, uint32_t row)
{
    uint32_t x = column * BLOCK_SIDE;
    uint32_t y = row * BLOCK_SIDE;
    return (pixel_window){x, y, min_u32(BLOCK_SIDE, run->job->view.width - x),
                          min_u32(BLOCK_SIDE, run->job->view.height - y)};
}

static size_t pixel_number(const view_run *run, uint32_t x, uint32_t y)
{
    return (size_t)y * run->job->view.width + x;
}

static block_ball ball_around(const view_run *run, pixel_window block)
{
    aabb64 box = aabb64_empty();
    for (uint32_t y = block.y; y < block.y + block.height; y++) {
        const view_sample *row = run->samples + pixel_number(run, block.x, y);
        for (const view_sample *s = row; s < row + block.width; s++)
            box = fvec3_max_norm(s->normal) > 0 ? aabb64_grow(box, s->point) : box;
    }
    return aabb64_is_empty(box) ? (block_ball){.radius = -1}
                                : (block_ball){aabb64_centre(box), dvec3_length(aabb64_half(box))};
}

static void snap_row(void *job, uint32_t row, uint32_t thread)
{
    view_run *run = job;
    for (uint32_t column = 0; column < run->block_columns; column++) {
        pixel_window block = block_at(run, column, row);
        for (uint32_t y = block.y; y < block.y + block.height; y += SNAP_HEIGHT)
            for (uint32_t x = block.x; x < block.x + block.width; x += SNAP_WIDTH)
                if (!run->stages->snap_pixels(&run->job->view, &run->readers[thread], x, y,
                                              run->samples))
                    atomic_store(&run->has_bad_pixel, true);
        run->balls[row * run->block_columns + column] = ball_around(run, block);
    }
}

static bulk bulk_of_view(const depth_view *view)
{
    bulk_sample sample = {0};
    size_t count = (size_t)view->width * view->height;
    for (uint32_t i = 0; i < BULK_SAMPLES; i++) {
        size_t pixel = bulk_pick(i, count);
        uint32_t x = (uint32_t)(pixel % view->width);
        uint32_t y = (uint32_t)(pixel / view->width);
        view_sample own;
        sample.boxes[i] = aabb64_empty();
        if (pixel < count && view_sample_start(view, x, y, &own) == PIXEL_SURFACE)
            sample.boxes[i] = cube_around(
                ray_point(view, pixel_ray(view, x, y), stored_depth(&view->depth, x, y)), 0);
    }
    bulk_find(&sample, 0, 1);
    return sample.found;
}

static afsm_status snap_view(afsm_scene *scene, view_run *run)
{
    afsm_context *context = scene->context;
    cpu_device *device = context->backend_state;
    const depth_view *view = &run->job->view;
    run->tree = afsm_scene_bvh(scene, 0);
    run->tree.layers = ALL_LAYERS;
    const bulk points = bulk_of_view(view);
    run->space = afsm_query_space(&scene->shared, &run->tree, &points);
    run->tree.space = &run->space;
    if (run->tree.instances)
        TRY(afsm_reserve(context, &device->caches, afsm_thread_count(context),
                         sizeof(placed_cache)));
    for (uint32_t i = 0; i < afsm_thread_count(context); i++)
        run->readers[i] = bvh_reader_make(
            &run->tree, run->tree.instances ? (placed_cache *)device->caches.data + i : NULL);
    afsm_parallel_for(context, run->block_rows, snap_row, run);
    for (uint32_t y = 0; y < view->height && atomic_load(&run->has_bad_pixel); y++) {
        for (uint32_t x = 0; x < view->width; x++) {
            pixel_kind kind = view_sample_start(view, x, y, run->samples);
            if (kind >= PIXEL_BAD_DEPTH)
                return afsm_fail_at_pixel(context, kind, x, y);
        }
    }
    return AFSM_OK;
}

/* Writes the points and their normals, if they are wanted, and sets every fraction to 0. */
static void start_outputs(void *job, uint32_t row, uint32_t thread)
{
    (void)thread;
    const view_run *run = job;
    const afsm_view_desc *desc = &run->job->desc;
    const afsm_layers *layers = &desc->fractions;
    pixel_window rows = block_at(run, 0, row);
    for (size_t i = pixel_number(run, 0, rows.y); i < pixel_number(run, 0, rows.y + rows.height);
         i++) {
        if (desc->points.data)
            *(dvec3 *)output_row(&desc->points, i) = run->samples[i].point;
        if (desc->point_normals.data)
            *(fvec3 *)output_row(&desc->point_normals, i) = run->samples[i].normal;
    }
    for (size_t layer = 0; layer < layer_count(layers, desc->light_count); layer++)
        for (uint32_t y = rows.y; y < rows.y + rows.height; y++)
            memset((char *)layers->data + layer * layers->layer_stride + y * layers->row_stride, 0,
                   (size_t)desc->width * layers->channels * format_bytes(layers->format));
}

static uint32_t *pixels_of_row(const view_run *run, uint32_t row)
{
    return run->pixels + pixel_number(run, 0, row * BLOCK_SIDE);
}

/* Lists the pixels of a row of blocks that the light reaches. Their number goes to row_starts[row +
 * 1], for the prefix sum. */
static void list_row(void *job, uint32_t row, uint32_t thread)
{
    (void)thread;
    const view_run *run = job;
    const spot lit = *light_spot(&run->job->desc.lights[run->light]->current);
    uint32_t *pixels = pixels_of_row(run, row);
    size_t count = 0;
    for (uint32_t column = 0; column < run->block_columns; column++) {
        const block_ball *ball = &run->balls[row * run->block_columns + column];
        if (ball->radius < 0 || !spot_may_meet_ball(&lit, ball->centre, ball->radius))
            continue;
        pixel_window block = block_at(run, column, row);
        for (uint32_t y = block.y; y < block.y + block.height; y++) {
            for (uint32_t x = block.x; x < block.x + block.width; x++) {
                const view_sample *sample = &run->samples[pixel_number(run, x, y)];
                pixels[count] = y << 16 | x;
                count += fvec3_max_norm(sample->normal) > 0 && spot_holds(&lit, sample->point);
            }
        }
    }
    run->row_starts[row + 1] = count;
}

static void gather_row(void *job, uint32_t row, uint32_t thread)
{
    (void)thread;
    const view_run *run = job;
    const uint32_t *pixel = pixels_of_row(run, row);
    for (size_t i = run->row_starts[row]; i < run->row_starts[row + 1]; i++, pixel++)
        run->gathered[i] = run->samples[pixel_number(run, *pixel & 0xffff, *pixel >> 16)];
}

static void scatter_row(void *job, uint32_t row, uint32_t thread)
{
    (void)thread;
    const view_run *run = job;
    const afsm_layers layers = run->job->desc.fractions;
    size_t layer = run->light / layers.channels;
    uint32_t channel = (uint32_t)(run->light % layers.channels);
    const uint32_t *pixel = pixels_of_row(run, row);
    for (size_t i = run->row_starts[row]; i < run->row_starts[row + 1]; i++, pixel++)
        store_fraction(&layers, layer, channel, *pixel & 0xffff, *pixel >> 16, run->fractions[i]);
}

static afsm_status answer_light(afsm_scene *scene, view_run *run)
{
    afsm_context *context = scene->context;
    afsm_light *light = run->job->desc.lights[run->light];
    double start = afsm_now_ms();
    afsm_parallel_for(context, run->block_rows, list_row, run);
    run->row_starts[0] = 0;
    for (uint32_t row = 0; row < run->block_rows; row++)
        run->row_starts[row + 1] += run->row_starts[row];
    size_t count = run->row_starts[run->block_rows];
    afsm_parallel_for(context, run->block_rows, gather_row, run);
    afsm_charge(context, AFSM_STAGE_PROJECT, afsm_now_ms() - start);
    if (count == 0)
        return AFSM_OK;
    const afsm_query_desc query =
        afsm_view_query(run->job, light, run->gathered, count, run->fractions, AFSM_MEMORY_HOST);
    TRY(afsm_cpu_query(scene, light, &query));
    start = afsm_now_ms();
    afsm_parallel_for(context, run->block_rows, scatter_row, run);
    afsm_charge(context, AFSM_STAGE_RESOLVE, afsm_now_ms() - start);
    return AFSM_OK;
}

/* Lays the arrays out in one buffer, those with the strictest alignment first. */
static afsm_status lay_out(afsm_context *context, view_run *run)
{
    buffer *memory = &((cpu_device *)context->backend_state)->view;
    size_t pixels = pixel_number(run, 0, run->job->view.height);
    size_t blocks = (size_t)run->block_columns * run->block_rows;
    size_t threads = afsm_thread_count(context);
    TRY(afsm_reserve(context, memory,
                     pixels * (2 * sizeof(view_sample) + sizeof(uint32_t) + sizeof(float)) +
                         blocks * sizeof(block_ball) + threads * sizeof(bvh_reader) +
                         (run->block_rows + 1) * sizeof(size_t),
                     1));
    run->samples = memory->data;
    run->gathered = run->samples + pixels;
    run->balls = (block_ball *)(run->gathered + pixels);
    run->readers = (bvh_reader *)(run->balls + blocks);
    run->row_starts = (size_t *)(run->readers + threads);
    run->pixels = (uint32_t *)(run->row_starts + run->block_rows + 1);
    run->fractions = (float *)(run->pixels + pixels);
    return AFSM_OK;
}

afsm_status afsm_cpu_query_view(afsm_scene *scene, const view_job *job)
{
    afsm_context *context = scene->context;
    view_run run = {job, ((cpu_device *)context->backend_state)->stages,
                    divide_up(job->view.width, BLOCK_SIDE),
                    .block_rows = divide_up(job->view.height, BLOCK_SIDE)};
    double start = afsm_now_ms();
    TRY(lay_out(context, &run));
    TRY(snap_view(scene, &run));
    afsm_parallel_for(context, run.block_rows, start_outputs, &run);
    afsm_charge(context, AFSM_STAGE_VIEW, afsm_now_ms() - start);
    for (run.light = 0; run.light < job->desc.light_count; run.light++)
        TRY(answer_light(scene, &run));
    return AFSM_OK;
}
