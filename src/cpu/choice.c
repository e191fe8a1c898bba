/* Whether a query's samples are cast together or one at a time, and whether its points need to be
 * sorted for that. Neither changes a bit. */
#include "cpu/cpu.h"

/* The largest angle across a pass's samples, roughly, from the middle of the points. */
static double pass_width(const light_pass *pass, dvec3 middle)
{
    double size = 2 * dvec3_max_norm(aabb64_half(pass->pose.box));
    double distance =
        dvec3_length(dvec3_add_scaled(aabb64_centre(pass->pose.box), middle, -pass->pose.w));
    return size < 2 * distance ? size / distance : 2;
}

bool afsm_cpu_prefers_hard_shadows(const afsm_light *light, const point_range *range)
{
    const light_state *state = &light->current;
    strategy forced = light->context->forced_strategy;
    if (state->sample_count > HARD_MOST_SAMPLES)
        return false;
    if (forced != STRATEGY_BY_COST)
        return false;
    if (state->sample_count <= FEW_HARD_SAMPLES)
        return true;
    const light_pass *pass = state->passes.data;
    double width = pass_width(pass, aabb64_centre(range->middle));
    return width * width > LEAST_HARD_SPACING * LEAST_HARD_SPACING * pass->pattern.count;
}

static bool is_skipped(const afsm_query_desc *query, size_t index)
{
    return query->normals.data && dvec3_max_norm(array_vector(&query->normals, index)) == 0;
}

bool afsm_cpu_points_are_in_order(const afsm_query_desc *query, const point_range *range)
{
    /* Were the points spread evenly over a surface, neighbours would be about this far apart. */
    double radius = dvec3_max_norm(aabb64_half(range->gridded)) / GRID_RADII;
    double spacing = radius / sqrt((double)query->point_count);
    int near_steps = 0;
    for (uint32_t i = 0; i < BULK_SAMPLES; i++) {
        size_t index = bulk_pick(i, query->point_count - 1);
        if (index + 1 >= query->point_count || is_skipped(query, index) ||
            is_skipped(query, index + 1))
            continue;
        dvec3 step =
            dvec3_sub(array_vector(&query->points, index + 1), array_vector(&query->points, index));
        near_steps += dvec3_max_norm(step) <= LONGEST_ORDERED_STEP * spacing ? 1 : -1;
    }
    return near_steps >= 0;
}
