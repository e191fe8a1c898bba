/* Whether a query's samples are cast together or one at a time, and whether its points need to be
 * sorted for that. Neither changes a bit. */
#include "cpu/cpu.h"

/* Whether the points see two samples a good way apart. */
static bool are_apart(dvec3 a, dvec3 b, double w, aabb64 points)
{
    if (w == 0)
        return dvec3_length(dvec3_sub(dvec3_normalize(a), dvec3_normalize(b))) > LEAST_HARD_SPACING;
    double distance = max_d(dvec3_length(dvec3_sub(a, aabb64_centre(points))),
                            0.5 * dvec3_max_norm(aabb64_half(points)));
    return dvec3_length(dvec3_sub(a, b)) > LEAST_HARD_SPACING * distance;
}

bool afsm_cpu_prefers_hard_shadows(const afsm_light *light, aabb64 points)
{
    const light_state *state = &light->current;
    strategy forced = light->context->forced_strategy;
    if (state->sample_count > HARD_MOST_SAMPLES)
        return false;
    if (forced != STRATEGY_BY_COST || state->sample_count <= FEW_HARD_SAMPLES)
        return forced == STRATEGY_BY_COST || forced == STRATEGY_HARD_SHADOWS;
    /* In a pattern's k-d order, the next sample is a neighbour. */
    int votes = 0;
    for (uint32_t i = 0; i < BULK_SAMPLES; i++) {
        size_t j = bulk_pick(i, state->sample_count);
        const light_pass *pass = state->passes.data;
        for (; j < state->sample_count && j >= pass->first + pass->pattern.count;)
            pass++;
        if (j + 1 < pass->first + pass->pattern.count)
            votes += are_apart(pass->sample[j - pass->first], pass->sample[j + 1 - pass->first],
                               pass->pose.w, points)
                         ? 1
                         : -1;
    }
    return votes > 0;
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
