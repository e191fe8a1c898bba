/* Builds the plane table of each pass of a light: see geometry/light/plane_table.h. A cell of the
 * table is a mask, and the cells are laid out in lines. */
#include "core/context/thread_pool.h"
#include "cpu/cpu.h"

/* The lines of a pass's table are divided into this many jobs for the threads. */
#define PASS_PARTS 32U

const uint16_t *afsm_cpu_table(const afsm_light *light, const light_pass *pass)
{
    const uint16_t *tables = light->tables->memory.data;
    return tables ? tables + pass->table_start : NULL;
}

/* Each sample belongs to one contiguous span of a line's cells. This toggles the sample's bit where
 * its span starts and where it ends, and a running XOR then fills in the spans. */
static void fill_line(const light_pass *pass, uint32_t line, uint16_t *table)
{
    const table_shape shape = pass->table;
    const uint32_t count = pass->pattern.count;
    size_t groups = afsm_cpu_mask_groups(pass);
    cell_span spans[PASS_SAMPLES];
    for (uint32_t j = 0; j < count; j++)
        spans[j] = table_span(&shape, line, pattern_sample(&pass->pattern, j));
    _Alignas(64) uint16_t toggles[(MOST_LINE_CELLS + 1) * PASS_GROUPS];
    memset(toggles, 0, (shape.line_length + 1) * groups * sizeof *toggles);
    for (uint32_t j = 0; j < count; j++) {
        uint16_t bit = (uint16_t)(1U << j % GROUP_SAMPLES);
        toggles[spans[j].first * groups + j / GROUP_SAMPLES] ^= bit;
        if (spans[j].end < shape.line_length)
            toggles[spans[j].end * groups + j / GROUP_SAMPLES] ^= bit;
    }
    /* The XOR is written with vector types, since a sanitizer would otherwise check each word
     * alone. */
    typedef uint16_t half_run __attribute__((vector_size(RUN_GROUPS), may_alias));
    half_run *cells = (half_run *)(table + groups * shape.line_length * line);
    size_t pitch = 2 * groups / RUN_GROUPS;
    for (size_t column = 0; column < pitch; column++) {
        half_run so_far = {0};
        for (size_t i = column; i < pitch * shape.line_length; i += pitch)
            cells[i] = so_far ^= ((half_run *)toggles)[i];
    }
}

typedef struct table_job {
    const light_pass *passes;
    uint16_t *tables;
} table_job;

static void fill_part(void *job, uint32_t part, uint32_t thread)
{
    (void)thread;
    const table_job *f = job;
    const light_pass *pass = f->passes + part / PASS_PARTS;
    for (uint32_t line = part % PASS_PARTS; line <= pass->table.line_count; line += PASS_PARTS)
        fill_line(pass, line, f->tables + pass->table_start);
}

afsm_status afsm_cpu_prepare_light(afsm_light *light, plane_tables *tables, bool fills)
{
    light_pass *passes = light->pending.passes.data;
    light_pass *end = passes + light->pending.pass_count;
    size_t cell_bytes = 0;
    for (const light_pass *pass = passes; pass < end; pass++)
        cell_bytes += afsm_cpu_mask_groups(pass) * sizeof(uint16_t);
    uint32_t words = 0;
    for (light_pass *pass = passes; pass < end; pass++) {
        table_shape_fit(&pass->table, (table_resolution){VOLUME_SIDE, VOLUME_DISTANCES, FLAT_SIDE},
                        cell_bytes);
        pass->table_start = words;
        words += afsm_cpu_mask_groups(pass) * table_cell_count(&pass->table);
    }
    /* One sample is always cast as a hard shadow, without a table. */
    if (!fills || light->pending.sample_count == 1)
        return AFSM_OK;
    TRY(afsm_reserve(light->context, &tables->memory, words, sizeof(uint16_t)));
    afsm_parallel_for(light->context, light->pending.pass_count * PASS_PARTS, fill_part,
                      &(table_job){passes, tables->memory.data});
    return AFSM_OK;
}
