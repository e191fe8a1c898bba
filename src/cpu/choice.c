/* Whether a query's samples are cast together or one at a time, and whether its points need to be
 * sorted for that. Neither changes a bit. */
#include "cpu/cpu.h"

bool afsm_cpu_prefers_hard_shadows(const afsm_light *light, aabb64 points)
{
    const light_state *state = &light->current;
    strategy forced = light->context->forced_strategy;
    if (state->sample_count == 1) {
        light->context->declined_tiles +=
            forced != STRATEGY_BY_COST && forced != STRATEGY_HARD_SHADOWS;
        return true;
    }
    if (forced != STRATEGY_BY_COST || state->sample_count <= FEW_HARD_SAMPLES)
        return forced == STRATEGY_BY_COST || forced == STRATEGY_HARD_SHADOWS;
    return afsm_samples_are_apart(state, points, LEAST_HARD_SPACING);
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
