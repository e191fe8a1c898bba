/* Indexed access to a query's input and output arrays, for code that checks, gathers or stages all
 * of them in a loop. */
#ifndef AFSM_CORE_QUERY_OUTPUTS_H
#define AFSM_CORE_QUERY_OUTPUTS_H

#include "core/light/light.h"

#define QUERY_INPUTS 3
#define QUERY_OUTPUTS 8
/* The masks are the last output. All other outputs are rows of floats. */
#define MASKS_OUTPUT (QUERY_OUTPUTS - 1)

static inline afsm_array *query_input(afsm_query_desc *query, int which)
{
    afsm_array *const inputs[QUERY_INPUTS] = {&query->points, &query->normals,
                                              &query->shading_normals};
    return inputs[which];
}

static inline afsm_output *query_output(afsm_query_desc *query, int which)
{
    afsm_output *const outputs[QUERY_OUTPUTS] = {
        &query->fractions,      &query->colors,     &query->workload, &query->irradiance,
        &query->rgb_irradiance, &query->directions, &query->sums,     &query->masks};
    return outputs[which];
}

static inline const char *query_output_name(int which)
{
    const char *const names[QUERY_OUTPUTS] = {
        "fractions",       "colors",     "workloads", "irradiances",
        "RGB irradiances", "directions", "sums",      "masks"};
    return names[which];
}

static inline size_t query_row_bytes(const light_state *light, int which)
{
    const size_t floats[MASKS_OUTPUT] = {1, 3, 2, 1, 3, 3, light->column_count};
    return which == MASKS_OUTPUT ? divide_up(light->sample_count, 8)
                                 : floats[which] * sizeof(float);
}

#endif
