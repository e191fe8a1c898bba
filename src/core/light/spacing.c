/* Estimates the angle between neighbouring samples of a light. The back ends use it to judge
 * whether samples share enough casters to be tested together. */
#include "base/bulk.h"
#include "core/light/light.h"

/* Estimates the angle, in radians, between a sample and its nearest neighbour, as seen from the box
 * `points`. It searches only the sample's own group, which in k-d order usually holds the
 * nearest. */
static double spacing_at(const light_pass *pass, uint32_t place, aabb64 points)
{
    bool is_direction = pass->pose.w == 0;
    dvec3 own = is_direction ? dvec3_normalize(pass->sample[place]) : pass->sample[place];
    double nearest = INFINITY;
    uint32_t first = place - place % GROUP_SAMPLES;
    for (uint32_t j = first; j < min_u32(first + GROUP_SAMPLES, pass->pattern.count); j++) {
        dvec3 other = is_direction ? dvec3_normalize(pass->sample[j]) : pass->sample[j];
        nearest = j == place ? nearest : min_d(nearest, dvec3_length(dvec3_sub(other, own)));
    }
    return is_direction ? nearest : nearest / max_d(farthest_from(own, points), DBL_MIN);
}

bool afsm_samples_are_apart(const light_state *state, aabb64 points, double angle)
{
    int votes = 0;
    for (uint32_t i = 0; i < min_u32(state->sample_count, BULK_SAMPLES); i++) {
        uint32_t j = (uint32_t)bulk_pick(i, state->sample_count);
        const light_pass *pass = state->passes.data;
        while (j >= pass->first + pass->pattern.count)
            pass++;
        votes += spacing_at(pass, j - pass->first, points) > angle ? 1 : -1;
    }
    return votes > 0;
}
