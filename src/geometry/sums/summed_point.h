/* The input of dimming.h and sums.h: a point whose mask is final for one pass of the light. */
#ifndef AFSM_GEOMETRY_SUMS_SUMMED_POINT_H
#define AFSM_GEOMETRY_SUMS_SUMMED_POINT_H

#include "geometry/light/light_pass.h"

/* Red, green and blue for each sample of one word of a mask. They are fixed-point optical depths
 * while dim_points adds up the translucent casters, and transmittances once it returns. */
typedef union dimmed_word {
    uint32_t depth[3][WORD_SAMPLES];
    float passed[3][WORD_SAMPLES];
} dimmed_word;

typedef struct summed_point {
    dvec3 position;       /* in the world */
    size_t index;         /* of the point's row in the query's arrays */
    const uint32_t *mask; /* the visible samples in the pattern's order, in words `pitch` apart */
    size_t pitch;
    dimmed_word *words; /* one for each word of the mask, if the scene has translucent casters */
    uint32_t dimmed; /* bit i is set if words[i] is in use; the other words are not initialised */
} summed_point;

/* The number of words in a mask of this pass. */
AFSM_INLINE uint32_t pass_words(const light_pass *pass)
{
    return divide_up(pass->pattern.count, WORD_SAMPLES);
}

#endif
