/* Prepare: the 3D plane table of each pass of a light. */
#include "geometry/regions/plane_table.h"
#include "core/thread_pool.h"
#include "cpu/cpu.h"

uint32_t afsm_cpu_mask_groups(const light_pass *pass)
{
    return RUN_GROUPS * divide_up(pass->pattern.count, RUN_GROUPS * GROUP_SAMPLES);
}

const uint16_t *afsm_cpu_table(const afsm_light *light, const light_pass *pass)
{
    const buffer *tables = light->backend_state;
    return (const uint16_t *)tables->data +
           (size_t)pass->table_start * RUN_GROUPS * (size_t)TABLE_CELLS;
}

static void fill_direction(void *job, uint32_t part, uint32_t thread)
{
    (void)thread;
    const afsm_light *light = job;
    uint32_t direction = part % TABLE_DIRECTIONS;
    const light_pass *pass =
        (const light_pass *)light->pending.passes.data + part / TABLE_DIRECTIONS;
    size_t groups = afsm_cpu_mask_groups(pass);
    uint16_t *cells =
        (uint16_t *)afsm_cpu_table(light, pass) + groups * TABLE_DISTANCES * direction;

    uint32_t bins[PASS_SAMPLES];
    for (uint32_t j = 0; j < pass->pattern.count; j++)
        bins[j] =
            table_first_bin(direction, pattern_sample(&pass->pattern, j), pass->pattern.range);
    memset(cells, 0, groups * TABLE_DISTANCES * sizeof *cells);
    for (uint32_t j = 0; j < pass->pattern.count; j++)
        cells[bins[j] * groups + j / GROUP_SAMPLES] |= (uint16_t)(1U << j % GROUP_SAMPLES);
    /* Spelt out as vectors, since a sanitizer would check each of their words by itself. */
    typedef uint16_t half_run __attribute__((vector_size(RUN_GROUPS), may_alias));
    size_t pitch = 2 * groups / RUN_GROUPS;
    for (size_t column = 0; column < pitch; column++) {
        half_run below = {0};
        for (size_t i = column; i < pitch * TABLE_DISTANCES; i += pitch)
            ((half_run *)cells)[i] = below |= ((half_run *)cells)[i];
    }
}

afsm_status afsm_cpu_prepare_light(afsm_light *light, bool has_new_pattern)
{
    uint32_t runs = 0;
    light_pass *passes = light->pending.passes.data;
    for (light_pass *pass = passes; pass < passes + light->pending.pass_count; pass++) {
        pass->table_start = runs;
        runs += afsm_cpu_mask_groups(pass) / RUN_GROUPS;
    }
    /* One sample is always cast as a hard shadow, without a table. */
    if (!has_new_pattern || light->pending.sample_count == 1)
        return AFSM_OK;
    if (!light->backend_state)
        light->backend_state = afsm_new(light->context, sizeof(buffer));
    if (!light->backend_state)
        return AFSM_ERROR_MEMORY;
    TRY(afsm_reserve(light->context, light->backend_state,
                     (size_t)runs * RUN_GROUPS * (size_t)TABLE_CELLS, sizeof(uint16_t)));
    afsm_parallel_for(light->context, light->pending.pass_count * TABLE_DIRECTIONS, fill_direction,
                      light);
    return AFSM_OK;
}

void afsm_cpu_release_light(afsm_light *light)
{
    if (!light->backend_state)
        return;
    afsm_release(light->context, light->backend_state);
    afsm_delete(light->context, light->backend_state, sizeof(buffer));
}
