/* A query on a GPU: batches of points, passes of the light, and the arrays that are on the host. */
#include "beams/beams.cuh"
#include "core/checks.h"
#include "doubts.cuh"
#include "fans/angle_bins.cuh"
#include "hard/hard.cuh"
#include "regions/regions.cuh"

#include <initializer_list>

namespace afsm_gpu
{
namespace
{

/* Batches are halved, down to the least, until their working memory fits the device. */
constexpr uint32_t MOST_BATCH_POINTS = 1U << 21;
constexpr uint32_t LEAST_BATCH_POINTS = 1024;

/* In the order of their staging buffers. */
using Output = afsm_output afsm_query_desc::*;
constexpr Output OUTPUTS[] = {&afsm_query_desc::masks, &afsm_query_desc::fractions,
                              &afsm_query_desc::colors, &afsm_query_desc::workload};
constexpr unsigned OUTPUT_COUNT = BATCH_BUFFERS - STAGED_MASKS;

bool prefers_hard_shadows(const afsm_light *light, size_t points)
{
    strategy forced = light->context->forced_strategy;
    if (forced != STRATEGY_BY_COST)
        return forced == STRATEGY_HARD_SHADOWS;
    size_t samples = light->current.sample_count;
    /* The points may be on the device, so only directions can be judged. */
    return samples <= FEW_HARD_SAMPLES ||
           (points >= POINTS_PER_HARD_SAMPLE * samples &&
            afsm_samples_are_apart(&light->current, cube_around({}, INFINITY), LEAST_HARD_SPACING));
}

afsm_status cast_together(Device &device, const Batch &batch)
{
    if (batch.is_wide()) {
        device.context->declined_tiles +=
            batch.forced >= STRATEGY_REGIONS && batch.forced != STRATEGY_FANS;
        return trace_stage(device, batch);
    }
    for (Round round : {LARGEST_CASTERS, OTHER_CASTERS}) {
        if (round == OTHER_CASTERS)
            TRY(narrow_stage(device, batch));
        TRY(regions_stage(device, batch, round));
        TRY(rasterize_stage(device, batch, round));
        TRY(test_stage(device, batch));
    }
    return trace_stage(device, batch);
}

struct Query {
    Device &device;
    const afsm_scene *scene;
    const afsm_light *light;
    const afsm_query_desc &desc;
    bool is_hard;
    size_t output_bytes[OUTPUT_COUNT];

    size_t staged_bytes(unsigned output) const
    {
        return is_on_host(desc.*OUTPUTS[output]) ? output_bytes[output] : 0;
    }

    /* The sizes in a batch, which depend on the numbers of points and samples alone. */
    Batch batch_for(uint32_t points) const
    {
        Batch batch = {};
        for (batch.texel_bits = 1; POINTS_PER_TEXEL << 2 * batch.texel_bits < points;)
            batch.texel_bits++;
        batch.root_capacity = points / ROOT_POINTS + FACES;
        batch.work_item_capacity = batch.root_capacity * ITEMS_PER_ROOT;
        size_t rays = size_t(points) * min_u32(light->current.sample_count, PASS_SAMPLES);
        batch.doubt_capacity = max(batch.root_capacity * ROOT_POINTS,
                                   uint32_t(min_size(rays, RAYS_PER_LAUNCH) / RAYS_PER_DOUBT));
        return batch;
    }

    afsm_status reserve_batch(uint32_t points) const
    {
        Batch batch = batch_for(points);
        size_t roots = batch.root_capacity;
        const size_t sizes[BATCH_BUFFERS] = {
            sizeof(Setup),
            points * sizeof(Slot),
            (batch.texel_count() + 1) * sizeof(uint32_t),
            roots * ROOT_POINTS * sizeof(uint32_t),
            roots * sizeof(Root),
            roots * ROOT_PACKETS * sizeof(Packet),
            batch.work_item_capacity * sizeof(WorkItem),
            size_t(batch.work_item_capacity) * JOBS_PER_ITEM * sizeof(PairJob),
            points * sizeof(ListedFan),
            PASS_SAMPLES / FAN_RAYS * sizeof(AngleTable),
            roots * sizeof(CutTile),
            batch.doubt_capacity * sizeof(Doubt),
            points * sizeof(uint32_t),
            roots * ROOT_POINTS * mask_words(min_u32(light->current.sample_count, PASS_SAMPLES)) *
                sizeof(uint32_t),
            (desc.offset != 0) * sizeof(dvec3) * points,
            is_on_host(desc.points) * row_bytes(desc.points) * points,
            is_on_host(desc.normals) * row_bytes(desc.normals) * points,
            staged_bytes(0) * points,
            staged_bytes(1) * points,
            staged_bytes(2) * points,
            staged_bytes(3) * points};
        for (unsigned i = 0; i < BATCH_BUFFERS; i++)
            TRY(try_to_reserve(device, device.batch[i], sizes[i]));
        return AFSM_OK;
    }

    afsm_status choose_batch(uint32_t &points) const
    {
        points = uint32_t(min_size(desc.point_count,
                                   device.batch_limit ? device.batch_limit : MOST_BATCH_POINTS));
        for (;; device.batch_limit = points /= 2) {
            afsm_status status = reserve_batch(points);
            if (status != AFSM_ERROR_MEMORY)
                return status;
            for (buffer &memory : device.batch)
                release(device, memory);
            if (points <= LEAST_BATCH_POINTS) {
                device.batch_limit = 0;
                return afsm_fail(device.context, AFSM_ERROR_MEMORY,
                                 "out of device memory, even for %u points at a time", points);
            }
            afsm_log(device.context, AFSM_LOG_INFO,
                     "device memory is short: trying %u points at a time", points / 2);
        }
    }

    afsm_status report(double done) const
    {
        return report_progress(device, desc, done);
    }

    afsm_status run_pass(const afsm_query_desc &query, const scene_bvh &casters,
                         uint32_t index) const
    {
        const light_pass &pass = as<light_pass>(light->current.passes)[index];
        Batch batch = batch_for(uint32_t(query.point_count));
        batch.query =
            query_narrow(&query, 0, query.point_count, pass.is_scattered ? 0 : pass.first);
        batch.roundoff = pass_roundoff(&pass, &desc.points);
        batch.forced = device.context->forced_strategy;
        batch.is_hard = is_hard;
        batch.has_positions = pass.pose.w > 0;
        batch.casters = casters;
        batch.pass = device_pass(light, index);
        batch.table = device_table(light, index);
        batch.table_shape = pass.table;
        batch.sample_count = pass.pattern.count;
        batch.words = mask_words(batch.sample_count);
        batch.setup = as<Setup>(device.batch[SETUP]);
        batch.slots = as<Slot>(device.batch[SLOTS]);
        batch.counts = as<uint32_t>(device.batch[COUNTS]);
        batch.entries = as<uint32_t>(device.batch[ENTRIES]);
        batch.roots = as<Root>(device.batch[ROOTS]);
        batch.packets = as<Packet>(device.batch[PACKETS]);
        batch.pair_jobs = as<PairJob>(device.batch[PAIR_JOBS]);
        batch.fans = as<ListedFan>(device.batch[FANS]);
        batch.angle_tables = as<AngleTable>(device.batch[ANGLE_TABLES]);
        batch.cut_tiles = as<CutTile>(device.batch[CUT_TILES]);
        batch.doubts = as<Doubt>(device.batch[DOUBTS]);
        batch.lone_points = as<uint32_t>(device.batch[LONE_POINTS]);
        batch.work_items = as<WorkItem>(device.batch[WORK_ITEMS]);
        batch.masks = as<uint32_t>(device.batch[MASKS]);
        batch.report = as<Report>(device.report);
        TRY(project_stage(device, batch));
        TRY(lists_stage(device, batch));
        if (casters.merged.caster_count > 0 || casters.instances) {
            if (batch.is_hard)
                TRY(hard_stage(device, batch));
            if (!batch.is_hard || batch.depends_on_range())
                TRY(cast_together(device, batch));
            TRY(outliers_stage(device, batch));
        }
        return resolve_stage(device, batch);
    }

    afsm_status run_batch(size_t first, size_t count) const
    {
        const afsm_query_desc given = query_narrow(&desc, first, count, 0);
        afsm_query_desc query = given;
        scene_bvh casters = afsm_scene_bvh(scene, desc.caster_mask);
        for (unsigned i = 0; i < OUTPUT_COUNT; i++)
            TRY(stage_output(device, query.*OUTPUTS[i], BatchBuffer(STAGED_MASKS + i),
                             output_bytes[i], count));
        {
            StageScope stage(device, AFSM_STAGE_PROJECT);
            TRY(stage_input(device, query.points, STAGED_POINTS, count));
            TRY(stage_input(device, query.normals, STAGED_NORMALS, count));
            TRY(measure_batch(device, query, first, casters, scene->shared.detail));
        }
        for (uint32_t pass = 0; pass < light->current.pass_count; pass++) {
            TRY(report(
                (double(first) + double(count) * as<light_pass>(light->current.passes)[pass].first /
                                     light->current.sample_count) /
                double(desc.point_count)));
            TRY(run_pass(query, casters, pass));
        }
        StageScope stage(device, AFSM_STAGE_RESOLVE);
        for (auto output : OUTPUTS)
            TRY(return_output(device, given.*output, query.*output, count));
        return AFSM_OK;
    }

    afsm_status run_batches() const
    {
        uint32_t points = 0;
        TRY(choose_batch(points));
        for (size_t first = 0; first < desc.point_count; first += points)
            TRY(run_batch(first, min_size(points, desc.point_count - first)));
        return AFSM_OK;
    }
};

} // namespace

afsm_status report_progress(Device &device, const afsm_query_desc &query, double done)
{
    if (!query.progress)
        return AFSM_OK;
    TRY(finish(device));
    if (query.progress(query.progress_user, done) && done < 1)
        return afsm_fail(device.context, AFSM_ERROR_CANCELLED, "the query was cancelled");
    return AFSM_OK;
}

afsm_status run_query(afsm_scene *scene, afsm_light *light, const afsm_query_desc *desc)
{
    afsm_context *context = scene->context;
    DeviceScope scope(context);
    TRY(scope.status);
    if (is_on_host(desc->points))
        TRY(afsm_check_values(context, &desc->points, desc->point_count, "point"));
    if (is_on_host(desc->normals))
        TRY(afsm_check_values(context, &desc->normals, desc->point_count, "normal"));
    Query query = {device_of(context),
                   scene,
                   light,
                   *desc,
                   prefers_hard_shadows(light, desc->point_count),
                   {divide_up(light->current.sample_count, 8), sizeof(float), 3 * sizeof(float),
                    2 * sizeof(float)}};
    bool has_host_array = is_on_host(desc->points) || is_on_host(desc->normals);
    for (auto output : OUTPUTS)
        has_host_array |= is_on_host(desc->*output);
    if (has_host_array)
        TRY(check_not_capturing(query.device, "wait for an array on the host"));
    afsm_status status = query.run_batches();
    /* Even after a failure, no copy may outlive the caller's arrays. */
    if (has_host_array && status != AFSM_OK)
        (void)cudaStreamSynchronize(query.device.stream);
    TRY(status);
    if (has_host_array)
        TRY(finish(query.device));
    return query.report(1);
}

} // namespace afsm_gpu
