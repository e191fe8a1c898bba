/* Finds the samples above a point's tangent plane, which is its horizon. */
#ifndef AFSM_CPU_HORIZON_H
#define AFSM_CPU_HORIZON_H

#include "cpu/lanes.h"
#include "geometry/light/horizon.h"

/* Writes the mask of those samples, in whole runs. A sample's height over the plane is computed in
 * floats, with |computed - exact| <= h.error (see horizon_make). Where |computed| <= h.error, the
 * exact predicate decides.
 *
 * Returns a lower bound on the height of every sample above the horizon, for the normal as
 * horizon_make scales it. The bound is 0 if some sample needed the predicate. */
static inline float mask_above_horizon(const light_space *space, const light_pass *pass,
                                       const uint16_t *all_visible, dvec3 p, dvec3 normal,
                                       uint16_t *mask, cpu_tally *tally)
{
    const horizon h = horizon_make(space, simd3_set(horizon_normal(normal)),
                                   simd3_set(light_space_to_light(space, p)));
    uint32_t groups = divide_up(pass->pattern.count, GROUP_SAMPLES);
    simd closest = simd_set(FAR_AWAY);
    for (size_t group = 0; group < groups; group++) {
        uint32_t above = 0;
        AFSM_UNROLL
        for (uint32_t at = 0; at < GROUP_SAMPLES; at += SIMD_WIDTH) {
            simd height = light_plane_at(
                h.plane, simd3_load(&pass->pattern.t[0][group * GROUP_SAMPLES + at], PASS_SAMPLES));
            above |= simd_bits(simd_less(simd_set(0), height)) << at;
            closest = simd_min(closest, simd_abs(height));
        }
        mask[group] = (uint16_t)above & all_visible[group];
    }
    for (size_t group = groups; group % RUN_GROUPS; group++)
        mask[group] = 0;
    float least = simd_lowest(closest - h.error);
    if (least > 0)
        return least;
    for (uint32_t first = 0; first < pass->pattern.count; first += SIMD_WIDTH) {
        simd height = light_plane_at(h.plane, simd3_load(&pass->pattern.t[0][first], PASS_SAMPLES));
        uint32_t close = simd_bits(simd_not(simd_less(h.error, simd_abs(height))));
        for (close &= lanes_left(pass->pattern.count - first); close; tally->exact_tests++) {
            uint32_t j = first + take_bit(&close);
            uint16_t *word = &mask[j / GROUP_SAMPLES];
            uint32_t is_above = above_horizon(p, normal, pass->sample[j], pass->pose.w);
            *word =
                (uint16_t)((*word & ~(1U << j % GROUP_SAMPLES)) | is_above << j % GROUP_SAMPLES);
        }
    }
    return 0;
}

#endif
