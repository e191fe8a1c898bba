/* A pass: up to PASS_SAMPLES of a light's samples, with all that the pipeline needs to test them
 * and to write their outputs. */
#ifndef AFSM_GEOMETRY_LIGHT_LIGHT_PASS_H
#define AFSM_GEOMETRY_LIGHT_LIGHT_PASS_H

#include "base/rows.h"
#include "geometry/light/emission.h"
#include "geometry/light/plane_table.h"
#include "geometry/light/spot.h"

#define PASS_GROUPS (PASS_SAMPLES / GROUP_SAMPLES)

/* The samples in the light's own axes: see light_pose. With the table_shape, this is all that a
 * plane table depends on. Samples are in the order of a k-d tree, so that each group is compact.
 *
 * `count` is from 1 to PASS_SAMPLES. Entries past it repeat the last sample, so that vector loads
 * may read them. */
typedef struct light_pattern {
    float t[3][PASS_SAMPLES];
    uint32_t count;
} light_pattern;

/* A sample's colour and weight are kept in fixed point, because integer sums are the same in any
 * order. A whole light's sum fits in 32 bits. */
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

/* The pass's samples have two orders. That of the output masks is called the pass's order, and
 * `place` is the permutation from it to the pattern's order, in which the strategies work.
 *
 * first + pattern.count <= total, and `first` is a multiple of PASS_SAMPLES. */
typedef struct light_pass {
    light_pattern pattern;
    light_pose pose;
    dvec3 sample[PASS_SAMPLES];         /* in the pattern's order; the predicate tests these */
    sample_values values[PASS_SAMPLES]; /* in the pattern's order */
    sample_emission emitted;
    uint32_t place[PASS_SAMPLES]; /* for sample j of the pass, its index in the pattern */
    /* For sample j of the pass, its index in the caller's light. */
    uint16_t number[PASS_SAMPLES];
    uint32_t is_scattered; /* if 0, number[j] is first + j for every j */
    uint32_t is_reordered; /* if 0, place[j] is j for every j */
    uint32_t first;        /* the number of samples in earlier passes */
    uint32_t total;        /* the number of samples in the whole light */
    /* Whether the light has colours or weights; if not, every value is 1. */
    uint32_t has_values;
    table_shape table;
    uint32_t table_start; /* where the pass's plane table starts, in the back end's mask words */
    /* The sum of this pass's values. */
    sample_values sum;
    /* The colour that a value of 1 stands for, and the sum of VALUE_WEIGHT over the whole light. */
    double color_unit, weight_total;
    /* For visibility between patches, the unit roundoff of both ends; otherwise 0. */
    double patch_roundoff;
    spot spot; /* the whole light's cone and range */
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

/* The unit roundoff that the predicate allows the points of a query against this pass. */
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

/* Adds one pass's `value` to an output. Between passes the output's four bytes hold the integer
 * sum, and the last pass replaces that by the float sum * unit / whole. */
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

/* Writes the result of a pass that is_scattered. `bits` are its 32 samples from `first` on, in the
 * pass's order, and `mask` is the point's mask for the whole light. The first word of the first
 * pass clears that mask. */
AFSM_INLINE void pass_scatter_bits(const light_pass *pass, uint8_t *mask, uint32_t first,
                                   uint32_t bits)
{
    AFSM_ASSERT(pass->is_scattered && first % 32 == 0 && first < PASS_SAMPLES);
    for (uint32_t i = 0; pass->first == 0 && first == 0 && i < divide_up(pass->total, 8); i++)
        mask[i] = 0;
    for (; bits; bits &= bits - 1) {
        uint32_t number = pass->number[first + lowest_bit(bits)];
        mask[number / 8] |= (uint8_t)(1U << number % 8);
    }
}

/* Whether a query wants masks, fractions or colours. Unlike the weighted sums, those depend only on
 * the visibility bits. */
AFSM_INLINE bool has_counted_outputs(const afsm_query_desc *query)
{
    return query->masks.data || query->fractions.data || query->colors.data;
}

/* Adds one pass to a point's fraction and colour. `seen` is the sum over its visible samples. */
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

/* Writes a point's fraction and colour at once. `seen` is the sum over all of the light's
 * passes. */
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
