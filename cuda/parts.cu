/* Lays out parts in the working memory, sorts them into groups, and runs the stages on each
 * group. */
#include "beams/beams.cuh"
#include "doubts.cuh"
#include "fans/angle_bins.cuh"
#include "fans/fans.cuh"
#include "geometry/sums/sums.h"
#include "hard/hard.cuh"
#include "parts.cuh"
#include "regions/regions.cuh"
#include "sums/sums.cuh"

#include <initializer_list>

namespace afsm_gpu
{
namespace
{

/* A bump allocator that divides the working buffers among batches. With null `memory`, it only adds
 * up the sizes. */
struct Layout {
    const buffer *memory;
    size_t used[BATCH_BUFFERS];

    template <typename T> void take(T *&place, BatchBuffer from, size_t count)
    {
        place = memory ? reinterpret_cast<T *>(as<char>(memory[from]) + used[from]) : nullptr;
        used[from] += count * sizeof(T);
        AFSM_ASSERT(!memory || used[from] <= memory[from].capacity);
    }
};

uint32_t pass_samples(const Part &part)
{
    return min_u32(part.light->current.sample_count, PASS_SAMPLES);
}

/* The rays of one pass of all parts, in units of the most that one launch should take. */
double launches_of(const Device &device, Parts parts)
{
    double rays = 0;
    for (const Part &part : parts)
        rays += double(part.query.point_count) * pass_samples(part);
    return rays / RAYS_PER_MULTIPROCESSOR / device.context->device.threads;
}

/* Sets a batch's capacities and arrays, which depend only on the numbers of points and samples. */
Batch lay_out(const Part &part, double launches, Layout &layout)
{
    Batch batch = {};
    AFSM_ASSERT(part.query.point_count < CLIPPED_BY_HORIZON);
    uint32_t points = uint32_t(part.query.point_count);
    for (batch.texel_bits = 1; POINTS_PER_TEXEL << 2 * batch.texel_bits < points;)
        batch.texel_bits++;
    size_t roots = batch.root_capacity = points / ROOT_POINTS + FACES;
    batch.work_item_capacity = batch.root_capacity * ITEMS_PER_ROOT;
    double rays_per_launch = double(points) * pass_samples(part) / max_d(launches, 1);
    batch.doubt_capacity =
        max(batch.root_capacity * ROOT_POINTS, uint32_t(rays_per_launch / RAYS_PER_DOUBT));
    layout.take(batch.setup, SETUP, 1);
    layout.take(batch.slots, SLOTS, points);
    layout.take(batch.counts, COUNTS, batch.texel_count() + 1);
    layout.take(batch.entries, ENTRIES, roots * ROOT_POINTS);
    layout.take(batch.roots, ROOTS, roots);
    layout.take(batch.packets, PACKETS, roots * ROOT_PACKETS);
    layout.take(batch.work_items, WORK_ITEMS, batch.work_item_capacity);
    layout.take(batch.pair_jobs, PAIR_JOBS, size_t(batch.work_item_capacity) * JOBS_PER_ITEM);
    layout.take(batch.fans, FANS, points);
    layout.take(batch.angle_tables, ANGLE_TABLES, PASS_SAMPLES / FAN_RAYS);
    layout.take(batch.cut_tiles, CUT_TILES, roots);
    layout.take(batch.doubts, DOUBTS, batch.doubt_capacity);
    layout.take(batch.lone_points, LONE_POINTS, points);
    layout.take(batch.masks, MASKS, roots * ROOT_POINTS * mask_words(pass_samples(part)));
    return batch;
}

const light_pass &pass_of(const Part &part, uint32_t index)
{
    return as<light_pass>(part.light->current.passes)[index];
}

/* Parts of the same kind use the same variants of all kernels for this pass, so they can share a
 * group. */
unsigned kind_of(const Part &part, uint32_t index)
{
    const light_pass &pass = pass_of(part, index);
    return part.is_hard | (pass.pose.w > 0) << 1 | pass_is_wide(&pass) << 2 |
           (part.query.max_distance > 0) << 3 | mask_kind(pass.pattern.count) << 4;
}

void add_batch(Device &device, Group &group, GroupSums &sums, Batch batch, const Part &part,
               uint32_t index)
{
    const light_pass &pass = pass_of(part, index);
    AFSM_ASSERT(group.count < GROUP_BATCHES && pass.pattern.count <= pass_samples(part));
    batch.query =
        query_narrow(&part.query, 0, part.query.point_count, pass.is_scattered ? 0 : pass.first);
    const afsm_query_desc &own = sums.of[group.count] =
        take_sums(&batch.query, part.casters.has_translucent);
    sums.first_points[group.count] = part.first_point;
    sums.column_counts[group.count] = part.light->current.column_count;
    sums.wanted |= has_sums(&own) << group.count;
    sums.starting |= (has_sums(&own) && index == 0) << group.count;
    sums.finishing |= (sums_need_finishing(&own) && index + 1 == part.light->current.pass_count)
                      << group.count;
    batch.roundoff = part.roundoff;
    batch.forced = device.context->forced_strategy;
    batch.is_hard = part.is_hard;
    batch.has_positions = pass.pose.w > 0;
    batch.casters = part.casters;
    batch.pass = device_pass(part.light, index);
    batch.table = device_table(part.light, index);
    batch.table_shape = pass.table;
    batch.sample_count = pass.pattern.count;
    batch.words = mask_words(batch.sample_count);
    batch.survey = as<Survey>(device.batch[SURVEY]);
    batch.report = as<Report>(device.report);
    group.batches[group.count++] = batch;
    group.points = max(group.points, uint32_t(part.query.point_count));
    group.roots = max(group.roots, batch.root_capacity);
    group.samples = max(group.samples, batch.sample_count);
}

/* Fans take every leaf that regions have left, except those that go to beams. */
afsm_status trace_stage(Device &device, const Group &group)
{
    StageScope stage(device, AFSM_STAGE_TRACE);
    TRY(prepare_fans(device, group));
    if (group.any().is_wide())
        return run_and_settle(device, group, launch_fans);
    TRY(cut_tiles(device, group));
    /* Casters near the points tend to block more rays, so fans go before beams. */
    TRY(run_and_settle(device, group, launch_fans));
    return run_and_settle(device, group, launch_beams);
}

/* Runs the strategies that test all of a point's samples together: regions, fans and beams. */
afsm_status cast_together(Device &device, const Group &group)
{
    if (group.any().is_wide()) {
        device.context->declined_tiles +=
            group.any().forced >= STRATEGY_REGIONS && group.any().forced != STRATEGY_FANS;
        return trace_stage(device, group);
    }
    for (Round round : {LARGEST_CASTERS, OTHER_CASTERS}) {
        if (round == OTHER_CASTERS)
            TRY(narrow_stage(device, group));
        TRY(regions_stage(device, group, round));
        TRY(rasterize_stage(device, group, round));
        TRY(test_stage(device, group));
    }
    return trace_stage(device, group);
}

afsm_status run_stages(Device &device, const Group &group)
{
    const Batch &any = group.any();
    TRY(project_stage(device, group));
    TRY(lists_stage(device, group));
    if (any.casters.merged.caster_count > 0 || any.casters.instances) {
        if (any.is_hard)
            TRY(hard_stage(device, group));
        if (!any.is_hard || any.depends_on_range())
            TRY(cast_together(device, group));
        TRY(outliers_stage(device, group));
    }
    return resolve_stage(device, group);
}

} // namespace

bool prefers_hard_shadows(const afsm_light *light, size_t points)
{
    strategy forced = light->context->forced_strategy;
    if (forced != STRATEGY_BY_COST)
        return forced == STRATEGY_HARD_SHADOWS;
    size_t samples = light->current.sample_count;
    /* The host may not be able to read the points, so they count as infinitely far away. Only
     * directions can then be far apart. */
    return samples <= FEW_HARD_SAMPLES ||
           (points >= POINTS_PER_HARD_SAMPLE * samples &&
            afsm_samples_are_apart(&light->current, cube_around({}, INFINITY), LEAST_HARD_SPACING));
}

afsm_status try_to_reserve_for(Device &device, Parts parts)
{
    Layout sizes = {};
    size_t dimmed_points = 0;
    uint32_t samples = 0;
    for (const Part &part : parts) {
        lay_out(part, launches_of(device, parts), sizes);
        dimmed_points += part.casters.has_translucent ? part.query.point_count : 0;
        samples = max(samples, pass_samples(part));
    }
    if (dimmed_points > 0)
        TRY(try_to_reserve_dimming(device, dimmed_points, samples, parts.count));
    for (unsigned i = SETUP; i <= MASKS; i++)
        TRY(try_to_reserve(device, device.batch[i], sizes.used[i]));
    return AFSM_OK;
}

afsm_status run_pass(Device &device, Parts parts, uint32_t pass)
{
    AFSM_ASSERT(parts.count <= GROUP_BATCHES);
    const double launches = launches_of(device, parts);
    unsigned left = 0;
    for (uint32_t i = 0; i < parts.count; i++)
        left |= unsigned(pass < parts.items[i].light->current.pass_count) << i;
    while (left) {
        unsigned kind = kind_of(parts.items[lowest_bit(left)], pass);
        Group group = {};
        GroupSums sums = {};
        group.slices = uint32_t(ceil(launches));
        Layout layout = {device.batch, {}};
        for (uint32_t i = 0; i < parts.count; i++) {
            const Part &part = parts.items[i];
            if (!(left >> i & 1) || kind_of(part, pass) != kind)
                continue;
            add_batch(device, group, sums, lay_out(part, launches, layout), part, pass);
            left ^= 1U << i;
        }
        TRY(run_stages(device, group));
        TRY(sums_stage(device, group, sums));
    }
    return AFSM_OK;
}

} // namespace afsm_gpu
