/* Chooses a query's cpu_path, and whether its points need sorting. Neither choice changes a bit. */
#include "cpu/cpu.h"

/* Hard shadows share each caster among the points of a tile, so they gain with the points' density.
 * Fans share it among a point's samples, and gain most where max_distance keeps the rays short. */
static bool are_fans_cheaper(uint32_t samples, const afsm_query_desc *query, aabb64 points)
{
    double diagonal = 2 * dvec3_length(aabb64_half(points));
    double reach = query->max_distance > 0 && query->max_distance < diagonal
                       ? query->max_distance / diagonal
                       : 1;
    return samples > FAN_SAMPLES_PER_ROOT_POINT * sqrt(reach * (double)query->point_count);
}

static bool has_wide_pass(const light_state *state)
{
    for (uint32_t i = 0; i < state->pass_count; i++)
        if (pass_is_wide((const light_pass *)state->passes.data + i))
            return true;
    return false;
}

cpu_path afsm_cpu_choose_path(const afsm_light *light, const afsm_query_desc *query, aabb64 points)
{
    const light_state *state = &light->current;
    afsm_context *context = light->context;
    strategy forced = context->forced_strategy;
    if (forced == STRATEGY_HARD_SHADOWS || state->sample_count == 1) {
        context->declined_tiles += forced > STRATEGY_HARD_SHADOWS;
        return PATH_HARD_SHADOWS;
    }
    bool prefers_fans = are_fans_cheaper(state->sample_count, query, points);
    if (has_wide_pass(state)) {
        context->declined_tiles += forced >= STRATEGY_REGIONS && forced != STRATEGY_FANS;
        return prefers_fans || forced != STRATEGY_BY_COST ? PATH_FANS : PATH_HARD_SHADOWS;
    }
    bool is_hard = forced == STRATEGY_BY_COST &&
                   (state->sample_count <= FEW_HARD_SAMPLES ||
                    (!prefers_fans && afsm_samples_are_apart(state, points, LEAST_HARD_SPACING)));
    return is_hard ? PATH_HARD_SHADOWS : PATH_LIGHT_SPACE;
}

/* A point with a zero normal is not tested, so its position means nothing. */
static bool is_skipped(const afsm_query_desc *query, size_t index)
{
    return query->normals.data && dvec3_max_norm(array_vector(&query->normals, index)) == 0;
}

bool afsm_cpu_points_are_in_order(const afsm_query_desc *query, const point_range *range)
{
    /* `spacing` is about how far apart neighbours would be if the points evenly covered a surface.
     * A few pairs of consecutive points then vote on whether they are that close. */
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
