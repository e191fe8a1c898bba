/* Up to 1024 of a light's samples, as one pass of the pipeline reads them. */
#ifndef AFSM_GEOMETRY_LIGHT_LIGHT_PASS_H
#define AFSM_GEOMETRY_LIGHT_LIGHT_PASS_H

#include "base/rows.h"
#include "geometry/light/emission.h"
#include "geometry/light/plane_table.h"
#include "geometry/light/spot.h"

#define PASS_GROUPS (PASS_SAMPLES / GROUP_SAMPLES)

/* With the table_shape, this is all that a plane table depends on. Samples are in k-d order, so
 * that groups are compact. */
typedef struct light_pattern {
    float t[3][PASS_SAMPLES];
    uint32_t count;
} light_pattern;

/* A sample's colour and weight, in fixed point: integer sums are the same in any order. */
enum {
    VALUE_RED,
    VALUE_GREEN,
    VALUE_BLUE,
    VALUE_WEIGHT,
    VALUE_COUNT
};
typedef struct sample_values {
    uint32_t of[VALUE_COUNT];
} sample_values;

typedef struct light_pass {
    light_pattern pattern;
    light_pose pose;
    dvec3 sample[PASS_SAMPLES]; /* in the pattern's order; these are what the predicate sees */
    sample_values values[PASS_SAMPLES]; /* likewise */
    sample_emission emitted;
    uint32_t place[PASS_SAMPLES];  /* where in the pattern the pass's sample j is */
    uint16_t number[PASS_SAMPLES]; /* the caller's, of that sample */
    uint32_t is_scattered; /* whether those are all over the mask, rather than from `first` on */
    uint32_t is_reordered; /* whether any place differs from j */
    uint32_t first;        /* the light's samples in earlier passes */
    uint32_t total;        /* in all of its passes */
    uint32_t has_values;   /* otherwise every value is 1 */
    table_shape table;
    uint32_t table_start; /* where the pass's plane table starts, in the back end's mask words */
    sample_values sum;
    double color_unit, weight_total;
    double patch_roundoff; /* between patches, that of both ends; otherwise 0 */
    spot spot;             /* the whole light's */
    light_emission emission;
} light_pass;

AFSM_INLINE fvec3 pattern_sample(const light_pattern *pattern, uint32_t j)
{
    return fvec3_make(pattern->t[0][j], pattern->t[1][j], pattern->t[2][j]);
}

/* Whether the samples are directions too widely spread for one frustum. The pattern then holds the
 * unit directions themselves, and regions cannot be used. */
AFSM_INLINE bool pass_is_wide(const light_pass *pass)
{
    return pass->table.kind == TABLE_OF_SPHERE;
}

/* Of the points, in a query against this pass. */
AFSM_INLINE double pass_roundoff(const light_pass *pass, const afsm_array *points)
{
    return pass->patch_roundoff > 0 ? pass->patch_roundoff : array_roundoff(points);
}

AFSM_INLINE void values_add(sample_values *sum, const sample_values *more)
{
    AFSM_UNROLL
    for (int i = 0; i < VALUE_COUNT; i++)
        sum->of[i] += more->of[i];
}

AFSM_INLINE sample_values values_of_count(uint32_t count)
{
    sample_values values = {{count, count, count, count}};
    return values;
}

AFSM_INLINE float sum_as_float(uint32_t sum, double unit, double whole)
{
    return (float)(sum * unit / whole);
}

/* An output holds its integer sum until the last pass turns it into a float. */
AFSM_INLINE void pass_add_value(const light_pass *pass, float *output, uint32_t value, double unit,
                                double whole)
{
    union {
        float number;
        uint32_t sum;
    } held = {pass->first ? *output : 0};
    held.sum += value;
    if (pass->first + pass->pattern.count == pass->total)
        held.number = sum_as_float(held.sum, unit, whole);
    *output = held.number;
}

/* For a scattered pass: sets the bits of 32 of its samples, from `first` on, in a whole mask. */
AFSM_INLINE void pass_scatter_bits(const light_pass *pass, uint8_t *mask, uint32_t first,
                                   uint32_t bits)
{
    for (uint32_t i = 0; pass->first == 0 && first == 0 && i < divide_up(pass->total, 8); i++)
        mask[i] = 0;
    for (; bits; bits &= bits - 1) {
        uint32_t number = pass->number[first + lowest_bit(bits)];
        mask[number / 8] |= (uint8_t)(1U << number % 8);
    }
}

/* Whether a query has outputs that come from the bits alone, unlike the sums. */
AFSM_INLINE bool has_counted_outputs(const afsm_query_desc *query)
{
    return query->masks.data || query->fractions.data || query->colors.data;
}

/* Writes a point's fraction and colour. */
AFSM_INLINE void pass_write_sums(const light_pass *pass, const afsm_query_desc *query, size_t index,
                                 sample_values seen)
{
    if (query->fractions.data)
        pass_add_value(pass, (float *)output_row(&query->fractions, index), seen.of[VALUE_WEIGHT],
                       1, pass->weight_total);
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        if (query->colors.data)
            pass_add_value(pass, (float *)output_row(&query->colors, index) + i, seen.of[i],
                           pass->color_unit, pass->total);
}

AFSM_INLINE void write_outputs(const afsm_query_desc *query, size_t index, sample_values seen,
                               double weight_total, double color_unit, uint32_t sample_count)
{
    if (query->fractions.data)
        *(float *)output_row(&query->fractions, index) =
            sum_as_float(seen.of[VALUE_WEIGHT], 1, weight_total);
    for (int i = 0; i < 3 && query->colors.data; i++)
        ((float *)output_row(&query->colors, index))[i] =
            sum_as_float(seen.of[i], color_unit, sample_count);
}

/* As pass_write_sums, from the sums over all of the light's passes. */
AFSM_INLINE void light_write_sums(const light_pass *pass, const afsm_query_desc *query,
                                  size_t index, sample_values seen)
{
    write_outputs(query, index, seen, pass->weight_total, pass->color_unit, pass->total);
}

AFSM_INLINE void pass_write_workload(const light_pass *pass, const afsm_query_desc *query,
                                     size_t index, uint32_t list_length, uint32_t casters)
{
    float *row = (float *)output_row(&query->workload, index);
    row[0] = (float)list_length;
    row[1] = (float)casters + (pass->first ? row[1] : 0);
}

#endif
