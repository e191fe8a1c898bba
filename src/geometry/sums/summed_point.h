/* A point whose bits are final, on its way to the sums. */
#ifndef AFSM_GEOMETRY_SUMS_SUMMED_POINT_H
#define AFSM_GEOMETRY_SUMS_SUMMED_POINT_H

#include "geometry/light/light_pass.h"

/* The red, green and blue of one word's samples: optical depths while translucent casters are added
 * up, and transmittances after that. */
typedef union dimmed_word {
    uint32_t depth[3][WORD_SAMPLES];
    float passed[3][WORD_SAMPLES];
} dimmed_word;

typedef struct summed_point {
    dvec3 position;
    size_t index;         /* of its row in the query */
    const uint32_t *mask; /* in the pattern's order, with its words `pitch` apart */
    size_t pitch;
    dimmed_word *words; /* room for each word of the mask, if the scene has translucent casters */
    uint32_t dimmed;    /* a bit for each of those that is in use */
} summed_point;

AFSM_INLINE uint32_t pass_words(const light_pass *pass)
{
    return divide_up(pass->pattern.count, WORD_SAMPLES);
}

#endif
