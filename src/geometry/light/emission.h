/* How the samples of one pass emit light: what the weighted sums (geometry/sums) need to know of a
 * light besides its samples' positions. */
#ifndef AFSM_GEOMETRY_LIGHT_EMISSION_H
#define AFSM_GEOMETRY_LIGHT_EMISSION_H

#include "geometry/light/plane_table.h"

/* The number of samples in one word of a mask. */
#define WORD_SAMPLES 32U

/* The geometric factor of a sample in a sum. Let d lead from the point to the sample, with length
 * r, and let cos be the cosine between d and the point's normal. */
typedef enum sum_term {
    TERM_ONE,
    TERM_COSINE,  /* cos: the irradiance from a direction */
    TERM_POINT,   /* cos / r^2 */
    TERM_FLAT,    /* cos / r^2, times the cosine between -d and the light's normal */
    TERM_SURFACE, /* as TERM_FLAT, but with each sample's own normal */
} sum_term;

/* Each sample's emission, in the pattern's order. It does not change when the light is moved,
 * rotated or resized. */
typedef struct sample_emission {
    float weight[PASS_SAMPLES];   /* divided by mean_weight, so the whole light's mean is 1 */
    float color[3][PASS_SAMPLES]; /* divided by color_scale, so at most 1 */
    float normal[3][PASS_SAMPLES];
} sample_emission;

typedef struct light_emission {
    sum_term term; /* the factor for irradiance */
    uint32_t is_two_sided;
    fvec3 facing; /* the light's unit normal, for TERM_FLAT */
    uint32_t column_count;
    double area;        /* the area of the light's surface, or 1 if it has none */
    double mean_weight; /* the mean of the caller's weights, or else 1 / the sample count */
    double color_scale;
    /* The caller's columns of weights, in the device's memory. They are indexed by the word of the
     * pass, then by the column, up to padded_columns(), and then by the sample within the word. */
    const float *columns;
} light_emission;

/* The number of columns that are stored. They are summed 12, 4 or 1 at a time, so more than one is
 * padded with zeros to a multiple of 4. */
AFSM_INLINE uint32_t padded_columns(uint32_t count)
{
    return count <= 1 ? count : 4 * divide_up(count, 4);
}

#endif
