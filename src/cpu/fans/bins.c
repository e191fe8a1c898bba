/* Sorts a fan's rays into bins: see geometry/fans/ray_bins.h. */
#include "cpu/fans/state.h"

/* Fills one view's rows, given each sample's bin. If `wraps` is set, it fills the second turn
 * too. */
AFSM_INLINE void fill_rows(const fans *self, const float *bins, bool wraps, uint16_t *rows,
                           size_t groups)
{
    memset(rows, 0, (RAY_BINS + 1) * groups * sizeof *rows);
    for (uint32_t first = 0; first < self->pass->pattern.count; first += GROUP_SAMPLES) {
        uint32_t places[GROUP_SAMPLES];
        AFSM_UNROLL
        for (uint32_t at = 0; at < GROUP_SAMPLES; at += SIMD_WIDTH)
            integers_store(places + at, simd_to_integers(simd_clamp(simd_load(bins + first + at), 0,
                                                                    RAY_BINS - 1)) *
                                            (uint32_t)groups);
        uint16_t *column = rows + groups + first / GROUP_SAMPLES;
        AFSM_UNROLL
        for (uint32_t i = 0; i < GROUP_SAMPLES; i++)
            column[places[i]] |= (uint16_t)(1U << i);
    }
    for (size_t run = 0; run < groups; run += RUN_GROUPS) {
        mask_run so_far = {0};
        for (size_t row = 1; row <= RAY_BINS; row++) {
            so_far |= RUN_OF(rows + row * groups + run);
            RUN_AT(rows + row * groups + run) = so_far;
            if (wraps)
                RUN_AT(rows + (RAY_BINS + row) * groups + run) = ~so_far;
        }
    }
}

static void fill_view(fans *self, size_t view, const float *bins)
{
    WITH_MASK_SIZE(self->groups, fill_rows, self, bins, !self->bins.is_narrow,
                   self->bins.rows + view * BIN_ROWS * self->groups);
}

static void bin_slopes(fans *self, uint32_t count)
{
    slope_bins *slopes = &self->bins.slopes;
    const uint32_t *axis = slopes->axes.axis;
    float places[2][PASS_SAMPLES];
    simd widest[2] = {simd_set(0), simd_set(0)};
    for (uint32_t j = 0; j < count; j += SIMD_WIDTH) {
        simd place[2];
        slope_bins_project(slopes,
                           simd3_make(simd_load(self->offsets[axis[0]] + j),
                                      simd_load(self->offsets[axis[1]] + j),
                                      simd_load(self->offsets[axis[2]] + j) * slopes->axes.sign),
                           place);
        AFSM_UNROLL
        for (int i = 0; i < 2; i++) {
            simd_store(places[i] + j, place[i]);
            widest[i] = simd_max(widest[i], simd_abs(place[i]));
        }
    }
    for (int i = 0; i < 2; i++) {
        slope_bins_set_width(slopes, i, simd_highest(widest[i]));
        for (uint32_t j = 0; j < count; j += SIMD_WIDTH)
            simd_store(places[i] + j, slope_bin_of_sample(slopes, i, simd_load(places[i] + j)));
        fill_view(self, (size_t)i, places[i]);
    }
}

/* Fits the bins of one view to the arc that its angles cover. */
static angle_bins fit_arc(const float *angles, uint32_t count)
{
    uint64_t sectors = 0;
    for (uint32_t j = 0; j < count; j++)
        sectors |= sector_of_angle(angles[j]);
    return angle_bins_around(sectors);
}

static void bin_angles(fans *self, uint32_t count)
{
    for (size_t view = 0; view < 3; view++) {
        size_t next = (view + 1) % 3;
        float x = fvec3_component(self->origin.to_light, view);
        float y = fvec3_component(self->origin.to_light, next);
        float bins[PASS_SAMPLES];
        for (uint32_t j = 0; j < count; j += SIMD_WIDTH)
            simd_store(bins + j, diamond_angle(simd_load(self->offsets[view] + j) + x,
                                               simd_load(self->offsets[next] + j) + y));
        const angle_bins arc = self->bins.angles[view] = fit_arc(bins, count);
        for (uint32_t j = 0; j < count; j += SIMD_WIDTH)
            simd_store(bins + j, angle_along_arc(&arc, simd_load(bins + j)) * arc.scale);
        fill_view(self, view, bins);
    }
}

void prepare_bins(fans *self)
{
    ray_bins *bins = &self->bins;
    /* A light at infinity has the same directions from every point. */
    if (bins->is_made && self->pass->pose.w == 0)
        return;
    if (bins->is_made && bins->is_narrow) {
        self->view = slope_view_make(&bins->slopes, &self->space, self->origin.to_light);
        if (self->view.parallax < MOST_PARALLAX)
            return;
    }
    bins->is_made = true;
    bins->is_narrow = slope_bins_start(&bins->slopes, self->origin.to_light, self->reach);
    if (!bins->is_narrow) {
        bin_angles(self, self->sample_end);
        return;
    }
    bin_slopes(self, self->sample_end);
    self->view = slope_view_make(&bins->slopes, &self->space, self->origin.to_light);
    AFSM_ASSERT(self->view.parallax < 1);
}
