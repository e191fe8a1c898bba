/* The samples' colours and weights, in fixed point. Eisemann and Decoret 2007 (section 8) give a
 * textured light a few groups of samples with a colour each; here every sample has its own. */
#include "core/light/light.h"

/* The fixed-point sum of a light's weights, and of its brightest colour channel. Rounding adds at
 * most half a unit per sample, so every sum fits 32 bits. */
#define FULL_SCALE 0x1p31

fvec3 afsm_texture_color(const afsm_light_desc *desc, const float *t)
{
    double across = t[0];
    double up = t[1];
    if (!is_flat_shape(desc->shape)) {
        across = atan2(across, (double)t[2]) / M_PI;
        up = atan2(up, hypot((double)t[0], (double)t[2])) / M_PI_2;
    }
    double column =
        min_d(max_d(0.5 + 0.5 * across, 0) * desc->colors_width, desc->colors_width - 1);
    double row = min_d(max_d(0.5 - 0.5 * up, 0) * desc->colors_height, desc->colors_height - 1);
    return fvec3_round(
        array_vector(&desc->colors, (size_t)row * desc->colors_width + (size_t)column));
}

void afsm_quantize_values(const afsm_light_desc *desc, light_state *state)
{
    const fvec3 *colors = state->colors.data;
    dvec3 color_sum = {0};
    double weight_sum = 0;
    for (uint32_t j = 0; j < state->sample_count; j++) {
        color_sum = dvec3_add(color_sum, fvec3_widen(colors[j]));
        weight_sum += desc->weights ? desc->weights[j] : 0;
    }
    double color_unit =
        desc->colors.data ? max_d(dvec3_max_norm(color_sum), 1e-200) / FULL_SCALE : 1;
    double weight_total = 0;
    light_pass *passes = state->passes.data;
    for (light_pass *pass = passes; pass < passes + state->pass_count; pass++) {
        for (uint32_t j = 0; j < pass->pattern.count; j++) {
            uint32_t number = light_sample_number(state, pass->first + j);
            dvec3 color = dvec3_scale(fvec3_widen(colors[number]), 1 / color_unit);
            double weight = desc->weights ? desc->weights[number] / weight_sum * FULL_SCALE : 1;
            sample_values *values = &pass->values[pass->place[j]];
            *values = (sample_values){{(uint32_t)llround(color.x), (uint32_t)llround(color.y),
                                       (uint32_t)llround(color.z), (uint32_t)llround(weight)}};
            values_add(&pass->sum, values);
        }
        weight_total += pass->sum.of[VALUE_WEIGHT];
    }
    for (light_pass *pass = passes; pass < passes + state->pass_count; pass++) {
        pass->has_values = desc->colors.data || desc->weights;
        pass->color_unit = color_unit;
        pass->weight_total = weight_total;
    }
}
