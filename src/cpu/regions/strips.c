/* Builds a root tile's strip table: see geometry/regions/strips.h. */
#include "cpu/regions/state.h"

AFSM_INLINE void fill_table(regions *self, size_t groups)
{
    strip_table *table = &self->strips;
    const light_pattern *pattern = &self->batch->pass->pattern;
    const shaft *s = tile_shaft(self->w, &self->w->tiles[0]);
    table->grid = strip_grid_make(self->view, s);
    memset(table->masks, table->grid.is_usable ? 0 : 0xff,
           groups * 4 * STRIPS * sizeof *table->masks);
    if (!table->grid.is_usable)
        return;
    const fvec3 *axes = self->view->light.axes;
    /* A caster's first strip selects the samples whose last strip is no earlier, and its last strip
     * those whose first is no later. So each sample is entered at its last strip in the even
     * tables, and at its first in the odd ones. A running OR then carries it to the other strips
     * that select it. */
    for (uint32_t first = 0; first < pattern->count; first += SIMD_WIDTH) {
        simd3 t = simd3_load(&pattern->t[0][first], PASS_SAMPLES);
        simd3 offset = simd3_add_scaled(
            simd3_add_scaled(simd3_scale(simd3_set(axes[0]), t.x), simd3_set(axes[1]), t.y),
            simd3_set(axes[2]), t.z);
        strip_box box = sample_strips(&table->grid, self->view, s, offset);
        uint32_t rows[4][SIMD_WIDTH];
        AFSM_UNROLL
        for (int i = 0; i < 4; i++)
            simd_store_integers(rows[i], strip_number(i % 2 ? box.first[i / 2] : box.last[i / 2]) +
                                             (float)(i * STRIPS));
        uint16_t *column = table->masks + first / GROUP_SAMPLES;
        for (uint32_t lane = 0; lane < SIMD_WIDTH; lane++)
            for (int i = 0; i < 4; i++)
                column[rows[i][lane] * groups] |= (uint16_t)(1U << (first + lane) % GROUP_SAMPLES);
    }
    for (size_t i = 0; i < 4; i++) {
        for (size_t run = 0; run < groups; run += RUN_GROUPS) {
            mask_run so_far = {0};
            for (size_t step = 0; step < STRIPS; step++) {
                uint16_t *mask =
                    table->masks + (i * STRIPS + (i % 2 ? step : STRIPS - 1 - step)) * groups + run;
                so_far |= RUN_OF(mask);
                RUN_AT(mask) = so_far;
            }
        }
    }
}

void make_strip_table(regions *self)
{
    if (!self->strips.is_made)
        WITH_MASK_SIZE(self->batch->mask_groups, fill_table, self);
    self->strips.is_made = true;
}
