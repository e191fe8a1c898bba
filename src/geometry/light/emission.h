/* How the samples of one pass shine: what the sums need to know of a light beside its positions. */
#ifndef AFSM_GEOMETRY_LIGHT_EMISSION_H
#define AFSM_GEOMETRY_LIGHT_EMISSION_H

#include "geometry/light/plane_table.h"

/* The samples of one word of a mask. */
#define WORD_SAMPLES 32U

/* A sample's factor in a sum. `d` leads from the point to the sample, and r is its length. */
typedef enum sum_term {
    TERM_ONE,
    TERM_COSINE,  /* of d and the point's normal: the irradiance from a direction */
    TERM_POINT,   /* that over r^2 */
    TERM_FLAT,    /* that times the cosine of -d and the light's one normal */
    TERM_SURFACE, /* the same, with each sample's own normal */
} sum_term;

/* In the pattern's order. None of this changes when the light moves, turns or is resized. */
typedef struct sample_emission {
    float weight[PASS_SAMPLES];   /* their mean over the whole light is 1 */
    float color[3][PASS_SAMPLES]; /* times color_scale; at most 1 */
    float normal[3][PASS_SAMPLES];
} sample_emission;

typedef struct light_emission {
    sum_term term; /* for irradiance */
    uint32_t is_two_sided;
    fvec3 facing; /* for TERM_FLAT */
    uint32_t column_count;
    double area;        /* of a light that has a surface; otherwise 1 */
    double mean_weight; /* as the caller gave them, or 1 over the number of samples */
    double color_scale;
    /* In the device's memory: for each word of the pass, for each of padded_columns(), the weights
     * of that word's samples. */
    const float *columns;
} light_emission;

/* Columns are summed 12, 4 or 1 at a time, and are padded with zeros to suit. */
AFSM_INLINE uint32_t padded_columns(uint32_t count)
{
    return count <= 1 ? count : 4 * divide_up(count, 4);
}

#endif
