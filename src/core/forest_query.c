/* A query of a scene with a forest. The back end finds masks for the other casters, a batch of
 * points at a time, and the forest then takes away what it blocks. */
#include "core/backend.h"
#include "core/checks.h"
#include "core/light.h"
#include "core/scene.h"

#define BATCH_BYTES (32U << 20)
#define MOST_BATCH_POINTS (1U << 21)
/* Of a batch's progress. Either half may be the dearer, and that is not known beforehand. */
#define SHARE_OF_OTHERS 0.5

/* Orders a pass's samples as they look from a place, so that its groups are narrow from around
 * there.
 */
static void order_by_sight(const light_pass *pass, dvec3 from, pattern_point *points)
{
    uint32_t count = pass->pattern.count;
    for (uint32_t j = 0; j < count; j++) {
        dvec3 way =
            dvec3_normalize(dvec3_add_scaled(pass->sample[pass->place[j]], from, -pass->pose.w));
        points[j] = (pattern_point){{(float)way.x, (float)way.y, (float)way.z}, j};
    }
    afsm_order_pattern(points, count, GROUP_SAMPLES);
}

static afsm_status make_fans(afsm_scene *scene, const light_state *light, dvec3 from,
                             forest_job *job)
{
    const light_pass *passes = light->passes.data;
    for (uint32_t i = 0; i < light->pass_count; i++)
        job->fan_count += divide_up(passes[i].pattern.count, FAN_SAMPLES);
    twin_buffer *memory = &scene->trees.fans;
    TRY(afsm_reserve(scene->context, &memory->host, job->fan_count, sizeof(fan_samples)));
    fan_samples *fan = memory->host.data;
    for (const light_pass *pass = passes; pass < passes + light->pass_count; pass++) {
        pattern_point order[PASS_SAMPLES];
        order_by_sight(pass, from, order);
        for (uint32_t first = 0; first < pass->pattern.count; first += FAN_SAMPLES, fan++) {
            fan->count = min_u32(pass->pattern.count - first, FAN_SAMPLES);
            fan->pose = pass->pose;
            for (uint32_t j = 0; j < FAN_SAMPLES; j++) {
                uint32_t own = order[first + min_u32(j, fan->count - 1)].index;
                for (size_t axis = 0; axis < 3; axis++)
                    fan->places[axis][j] = dvec3_part(pass->sample[pass->place[own]], axis);
                fan->values[j] = pass->values[pass->place[own]];
                fan->numbers[j] = (uint16_t)light_sample_number(light, pass->first + own);
            }
        }
    }
    return afsm_mirror(scene->context, memory, job->fan_count * sizeof *fan,
                       (const void **)&job->fans);
}

/* Only the speed depends on this. */
static dvec3 typical_point(const afsm_scene *scene, const afsm_query_desc *query)
{
    if (query->points.memory != AFSM_MEMORY_HOST)
        return scene->trees.view.top.origin;
    aabb64 picked[BULK_SAMPLES];
    uint32_t count = (uint32_t)min_size(query->point_count, BULK_SAMPLES);
    for (uint32_t i = 0; i < count; i++) {
        dvec3 p = array_vector(&query->points, bulk_pick(i, query->point_count));
        picked[i] = aabb64_make(p, p);
    }
    return bulk_middle(picked, count);
}

/* A part of the caller's progress. */
typedef struct progress_part {
    const afsm_query_desc *query;
    double start, end;
} progress_part;

static int report_part(void *user, double done)
{
    const progress_part *part = user;
    return part->query->progress(part->query->progress_user,
                                 min_d(part->start + (part->end - part->start) * done, part->end));
}

static afsm_status run_batch(afsm_scene *scene, afsm_light *light, const afsm_query_desc *query,
                             size_t first, size_t count, forest_job job)
{
    afsm_context *context = scene->context;
    double start = (double)first / (double)query->point_count;
    double end = (double)(first + count) / (double)query->point_count;
    progress_part part = {query, start, start + SHARE_OF_OTHERS * (end - start)};
    job.query = query_narrow(query, first, count, 0);
    job.query.progress = query->progress ? report_part : NULL;
    job.query.progress_user = &part;
    afsm_query_desc others = job.query;
    others.masks = (afsm_output){job.masks, job.mask_words * sizeof(uint32_t),
                                 afsm_working_memory(context), 0};
    others.fractions = others.colors = (afsm_output){0};
    TRY(context->backend->query(scene, light, &others));
    part = (progress_part){query, part.end, end};
    return context->backend->shadow_by_forest(context, &job);
}

afsm_status afsm_run_query(afsm_scene *scene, afsm_light *light, const afsm_query_desc *query)
{
    afsm_context *context = scene->context;
    if (scene->trees.view.instance_count == 0)
        return context->backend->query(scene, light, query);
    const light_pass *pass = light->current.passes.data;
    forest_job job = {scene->trees.view,
                      .sample_count = pass->total,
                      .has_values = pass->has_values,
                      .roundoff = pass_roundoff(pass, &query->points),
                      .color_unit = pass->color_unit,
                      .weight_total = pass->weight_total,
                      .mask_words = divide_up(pass->total, 32)};
    size_t batch =
        min_size(query->point_count,
                 min_size(MOST_BATCH_POINTS, BATCH_BYTES / sizeof(uint32_t) / job.mask_words));
    /* A bad row is named by its place in the whole, and before any result is written. */
    if (batch < query->point_count && query->points.memory == AFSM_MEMORY_HOST)
        TRY(afsm_check_values(context, &query->points, query->point_count, "point"));
    if (batch < query->point_count && query->normals.data &&
        query->normals.memory == AFSM_MEMORY_HOST)
        TRY(afsm_check_values(context, &query->normals, query->point_count, "normal"));
    TRY(context->backend->reserve(context, &scene->trees.masks, batch * job.mask_words,
                                  sizeof(uint32_t)));
    job.masks = scene->trees.masks.data;
    double start = afsm_now_ms();
    dvec3 from = typical_point(scene, query);
    TRY(make_fans(scene, &light->current, is_usable_vector(from) ? from : (dvec3){0}, &job));
    afsm_charge(context, AFSM_STAGE_FOREST, afsm_now_ms() - start);
    for (size_t first = 0; first < query->point_count; first += batch)
        TRY(run_batch(scene, light, query, first, min_size(batch, query->point_count - first),
                      job));
    if (query->progress)
        (void)query->progress(query->progress_user, 1);
    return AFSM_OK;
}
