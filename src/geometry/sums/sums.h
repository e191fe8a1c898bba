/* Turns a point's visible samples into light: irradiance, the sums of the light's columns of
 * weights, and the mean direction. This samples the lighting integral itself, which is equation
 * 1 of Sintorn et al. 2008.
 *
 * start_sums zeroes the outputs, add_sums adds each pass of the light, and finish_sums
 * normalises. A point that sees nothing can therefore skip add_sums. The SIMD lanes are samples,
 * which are added in the pattern's order, so a sum does not depend on the strategy or on the
 * thread that found the bits. */
#ifndef AFSM_GEOMETRY_SUMS_SUMS_H
#define AFSM_GEOMETRY_SUMS_SUMS_H

#include "geometry/sums/summed_point.h"

/* The number of columns that one loop over the samples accumulates, each in a register. */
#define MOST_SUMMED_COLUMNS 12U
/* Keeps a sample at the point itself from dividing 0 by 0. */
#define LEAST_SQUARED_LENGTH 0x1p-60F

/* Divides a query's outputs in two. `query` is left to write those that follow from the bits
 * alone, and the copy that is returned is for the functions here. Fractions and colours go to
 * the copy if there are translucent casters, since a sample is then more than a bit. */
AFSM_INLINE afsm_query_desc take_sums(afsm_query_desc *query, bool has_translucent)
{
    afsm_query_desc sums = *query;
    afsm_query_desc *without = has_translucent ? query : &sums;
    without->fractions.data = without->colors.data = NULL;
    return sums;
}

AFSM_INLINE bool has_sums(const afsm_query_desc *sums)
{
    return sums->fractions.data || sums->colors.data || sums->irradiance.data ||
           sums->rgb_irradiance.data || sums->directions.data || sums->sums.data;
}

AFSM_INLINE void clear_floats(const afsm_output *output, size_t index, uint32_t count)
{
    for (uint32_t i = 0; i < count && output->data; i++)
        ((float *)output_row(output, index))[i] = 0;
}

/* Zeroes a point's outputs, before the first pass. */
AFSM_INLINE void start_sums(const afsm_query_desc *sums, size_t index, uint32_t column_count)
{
    clear_floats(&sums->fractions, index, 1);
    clear_floats(&sums->colors, index, 3);
    clear_floats(&sums->irradiance, index, 1);
    clear_floats(&sums->rgb_irradiance, index, 3);
    clear_floats(&sums->directions, index, 3);
    clear_floats(&sums->sums, index, column_count);
}

AFSM_INLINE bool sums_need_finishing(const afsm_query_desc *sums)
{
    return sums->fractions.data || sums->directions.data;
}

/* Clamps a point's fraction and normalises its direction, after the last pass. */
AFSM_INLINE void finish_sums(const afsm_query_desc *sums, size_t index)
{
    if (sums->fractions.data) {
        float *fraction = (float *)output_row(&sums->fractions, index);
        *fraction = min_f(*fraction, 1);
    }
    if (sums->directions.data) {
        fvec3 *direction = (fvec3 *)output_row(&sums->directions, index);
        *direction = fvec3_round(dvec3_normalize(fvec3_widen(*direction)));
    }
}

/* The light, relative to one point. Lengths are multiplied by `unit`, a power of two that brings
 * them to about 1. */
typedef struct sum_frame {
    const light_pass *pass;
    simd3 to_centre, axes[3];
    simd3 normal; /* the shading normal, of length 1; or zero */
    double unit;
} sum_frame;

AFSM_INLINE sum_frame sum_frame_make(const light_pass *pass, const afsm_query_desc *sums,
                                     const summed_point *p)
{
    const light_pose *pose = &pass->pose;
    dvec3 to_centre = dvec3_add_scaled(pose->centre, p->position, -pose->w);
    const afsm_array *normals =
        sums->shading_normals.data ? &sums->shading_normals : &sums->normals;
    dvec3 normal = normals->data ? array_vector(normals, p->index) : dvec3_make(0, 0, 0);
    sum_frame f;
    f.pass = pass;
    f.unit = unit_scale(dvec3_max_norm(to_centre) + pose_extent(pose));
    f.to_centre = simd3_set(fvec3_round(dvec3_scale(to_centre, f.unit)));
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        f.axes[i] = simd3_set(fvec3_round(dvec3_scale(pose->axes[i], f.unit)));
    f.normal = simd3_set(fvec3_round(dvec3_normalize(normal)));
    return f;
}

/* The vectors from the point to the samples j, j + 1, ..., one in each lane. */
AFSM_INLINE simd3 to_samples(const sum_frame *f, uint32_t j)
{
    simd3 t = simd3_load(&f->pass->pattern.t[0][j], PASS_SAMPLES);
    return simd3_add_scaled(
        simd3_add_scaled(simd3_add_scaled(f->to_centre, f->axes[0], t.x), f->axes[1], t.y),
        f->axes[2], t.z);
}

AFSM_INLINE simd inverse_length(simd3 d)
{
    return simd_rsqrt(
        simd_fma(d.z, d.z, simd_fma(d.y, d.y, simd_fma(d.x, d.x, simd_set(LEAST_SQUARED_LENGTH)))));
}

/* The geometry term of the samples from j on: 1, the receiver's cosine, that over the squared
 * distance, or that times the emitter's cosine. */
AFSM_INLINE simd sample_terms(const sum_frame *f, sum_term term, uint32_t j)
{
    if (term == TERM_ONE)
        return simd_set(1);
    const light_pass *pass = f->pass;
    simd3 d = to_samples(f, j);
    simd inverse = inverse_length(d);
    simd cosine = simd_max(simd3_dot(d, f->normal), simd_set(0)) * inverse;
    if (term == TERM_COSINE)
        return cosine;
    if (term == TERM_POINT)
        return cosine * (inverse * inverse);
    simd ahead =
        -simd3_dot(d, term == TERM_FLAT ? simd3_set(pass->emission.facing)
                                        : simd3_load(&pass->emitted.normal[0][j], PASS_SAMPLES));
    ahead = pass->emission.is_two_sided ? simd_abs(ahead) : simd_max(ahead, simd_set(0));
    return cosine * (ahead * inverse) * (inverse * inverse);
}

/* The factor that converts a sum of terms to the world's units, and multiplies it by the light's
 * area. */
AFSM_INLINE double term_scale(const sum_frame *f, sum_term term)
{
    return term <= TERM_COSINE ? 1 : f->pass->emission.area * f->unit * f->unit;
}

/* The RGB that arrives from the samples from j on, if they are visible: their transmittance,
 * times their colour if `has_colors`. */
AFSM_INLINE simd3 arriving(const sum_frame *f, const summed_point *p, uint32_t j, bool has_colors)
{
    simd3 light = has_colors ? simd3_load(&f->pass->emitted.color[0][j], PASS_SAMPLES)
                             : simd3_set(fvec3_make(1, 1, 1));
    if (p->dimmed >> j / WORD_SAMPLES & 1)
        light =
            simd3_times(light, simd3_load(&p->words[j / WORD_SAMPLES].passed[0][j % WORD_SAMPLES],
                                          WORD_SAMPLES));
    return light;
}

/* The sum of the channels. Callers divide by 3 once, at the end, if they need the mean. */
AFSM_INLINE simd all_channels(simd3 light)
{
    return light.x + light.y + light.z;
}

AFSM_INLINE simd where_visible(uint32_t bits, simd values)
{
    return simd_select(simd_mask_from_bits(bits), values, simd_set(0));
}

/* Runs a statement for each vector of samples, and leaves a word of the mask once its remaining
 * bits are zero. It declares `j`, the vector's first sample, `bits`, whose bit 0 is that
 * sample's, and `word`, the index of the mask's word. */
// NOLINTBEGIN(bugprone-macro-parentheses): j and bits are names that it declares
#define FOR_VISIBLE_VECTORS(pass, p, j, bits)                                             \
    for (uint32_t word = 0, words = pass_words(pass); word < words; word++)               \
        for (uint32_t j = word * WORD_SAMPLES, bits = (p)->mask[word * (p)->pitch]; bits; \
             j += SIMD_WIDTH, bits >>= SIMD_WIDTH)
// NOLINTEND(bugprone-macro-parentheses)

AFSM_INLINE double sum_of_lanes(simd values)
{
    float lanes[SIMD_WIDTH];
    simd_store(lanes, values);
    AFSM_UNROLL
    for (int half = SIMD_WIDTH / 2; half > 0; half /= 2)
        for (int i = 0; i < half; i++)
            lanes[i] += lanes[i + half];
    return lanes[0];
}

AFSM_INLINE dvec3 sums_of_lanes(simd3 values, double scale)
{
    return dvec3_scale(
        dvec3_make(sum_of_lanes(values.x), sum_of_lanes(values.y), sum_of_lanes(values.z)), scale);
}

/* Sums a term over the visible samples, for each channel. The flags say whether to multiply by
 * the samples' weights and by their colours. */
AFSM_INLINE dvec3 sum_channels(const sum_frame *f, const summed_point *p, sum_term term,
                               bool has_weights, bool has_colors)
{
    simd3 sum = simd3_set(fvec3_make(0, 0, 0));
    FOR_VISIBLE_VECTORS (f->pass, p, j, bits) {
        simd terms = sample_terms(f, term, j);
        if (has_weights)
            terms *= simd_load(&f->pass->emitted.weight[j]);
        sum = simd3_add_scaled(sum, arriving(f, p, j, has_colors), where_visible(bits, terms));
    }
    return sums_of_lanes(sum,
                         term_scale(f, term) * (has_colors ? f->pass->emission.color_scale : 1));
}

/* sum_channels for the usual case: white samples of equal weight, none of them dimmed. `term` is
 * a compile-time constant. */
AFSM_INLINE dvec3 sum_plain_terms(const sum_frame *f, const summed_point *p, sum_term term)
{
    simd sum = simd_set(0);
    FOR_VISIBLE_VECTORS (f->pass, p, j, bits)
        sum += where_visible(bits, sample_terms(f, term, j));
    double total = sum_of_lanes(sum) * term_scale(f, term);
    return dvec3_make(total, total, total);
}

AFSM_INLINE dvec3 sum_irradiance(const sum_frame *f, const summed_point *p)
{
    sum_term term = f->pass->emission.term;
    if (!f->pass->has_values && !p->dimmed && term == TERM_POINT)
        return sum_plain_terms(f, p, TERM_POINT);
    if (!f->pass->has_values && !p->dimmed && term == TERM_FLAT)
        return sum_plain_terms(f, p, TERM_FLAT);
    return sum_channels(f, p, term, true, true);
}

/* The weighted sum of the unit vectors to the visible samples. */
AFSM_INLINE dvec3 sum_directions(const sum_frame *f, const summed_point *p)
{
    simd3 sum = simd3_set(fvec3_make(0, 0, 0));
    FOR_VISIBLE_VECTORS (f->pass, p, j, bits) {
        simd3 d = to_samples(f, j);
        simd weights =
            simd_load(&f->pass->emitted.weight[j]) * all_channels(arriving(f, p, j, false));
        sum = simd3_add_scaled(sum, d, where_visible(bits, weights * inverse_length(d)));
    }
    return sums_of_lanes(sum, 1);
}

/* Adds to `width` columns of a point's output row, from `first` on. `width` is a compile-time
 * constant, so that the sums stay in registers. */
AFSM_INLINE void sum_columns(const sum_frame *f, const summed_point *p, afsm_sum_factor factor,
                             uint32_t first, uint32_t width, float *row)
{
    const light_emission *light = &f->pass->emission;
    bool has_colors = factor == AFSM_FACTOR_IRRADIANCE;
    sum_term term = has_colors                     ? light->term
                    : factor == AFSM_FACTOR_COSINE ? TERM_COSINE
                                                   : TERM_ONE;
    bool is_white = !has_colors && !p->dimmed;
    size_t pitch = padded_columns(light->column_count);
    AFSM_ASSERT(width <= MOST_SUMMED_COLUMNS && first + width <= pitch);
    simd sums[MOST_SUMMED_COLUMNS];
    AFSM_UNROLL
    for (uint32_t k = 0; k < width; k++)
        sums[k] = simd_set(0);
    FOR_VISIBLE_VECTORS (f->pass, p, j, bits) {
        simd terms = sample_terms(f, term, j);
        if (!is_white)
            terms *= all_channels(arriving(f, p, j, has_colors));
        terms = where_visible(bits, terms);
        const float *weights =
            light->columns + (word * pitch + first) * WORD_SAMPLES + j % WORD_SAMPLES;
        AFSM_UNROLL
        for (size_t k = 0; k < width; k++)
            sums[k] = simd_fma(terms, simd_load(weights + k * WORD_SAMPLES), sums[k]);
    }
    double scale = term_scale(f, term) * (has_colors ? light->color_scale : 1) / (is_white ? 1 : 3);
    AFSM_UNROLL
    for (uint32_t k = 0; k < width; k++)
        if (first + k < light->column_count)
            row[first + k] += (float)(sum_of_lanes(sums[k]) * scale);
}

AFSM_INLINE void add_mean(const afsm_output *output, size_t index, dvec3 channels)
{
    if (output->data)
        *(float *)output_row(output, index) += (float)((channels.x + channels.y + channels.z) / 3);
}

AFSM_INLINE void add_vector(const afsm_output *output, size_t index, dvec3 vector)
{
    if (output->data) {
        fvec3 *row = (fvec3 *)output_row(output, index);
        *row = fvec3_round(dvec3_add(fvec3_widen(*row), vector));
    }
}

/* Adds one pass's part to each of a point's outputs. */
AFSM_INLINE void add_sums(const light_pass *pass, const afsm_query_desc *sums,
                          const summed_point *p)
{
    const light_emission *light = &pass->emission;
    const sum_frame f = sum_frame_make(pass, sums, p);
    if (sums->fractions.data)
        add_mean(&sums->fractions, p->index,
                 dvec3_scale(sum_channels(&f, p, TERM_ONE, true, false), 1.0 / pass->total));
    if (sums->colors.data)
        add_vector(&sums->colors, p->index,
                   dvec3_scale(sum_channels(&f, p, TERM_ONE, false, true), 1.0 / pass->total));
    if (sums->irradiance.data || sums->rgb_irradiance.data) {
        dvec3 irradiance = dvec3_scale(sum_irradiance(&f, p), light->mean_weight);
        add_mean(&sums->irradiance, p->index, irradiance);
        add_vector(&sums->rgb_irradiance, p->index, irradiance);
    }
    if (sums->directions.data)
        add_vector(&sums->directions, p->index, sum_directions(&f, p));
    if (!sums->sums.data)
        return;
    float *row = (float *)output_row(&sums->sums, p->index);
    uint32_t end = padded_columns(light->column_count);
    if (end == 1)
        sum_columns(&f, p, sums->sum_factor, 0, 1, row);
    uint32_t first = 0;
    for (; first + MOST_SUMMED_COLUMNS <= end; first += MOST_SUMMED_COLUMNS)
        sum_columns(&f, p, sums->sum_factor, first, MOST_SUMMED_COLUMNS, row);
    for (; first + 4 <= end; first += 4)
        sum_columns(&f, p, sums->sum_factor, first, 4, row);
    AFSM_ASSERT(first == end || end == 1);
}

#endif
