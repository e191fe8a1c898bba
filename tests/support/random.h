/* Seeded random numbers for generated scenes and tests, the same on every machine. */
#ifndef AFSM_TESTS_SUPPORT_RANDOM_H
#define AFSM_TESTS_SUPPORT_RANDOM_H

#include "base/vec3.h"

typedef struct random_source {
    uint64_t state;
} random_source;

static inline double random_between(random_source *source, double low, double high)
{
    source->state = source->state * 6364136223846793005ULL + 1442695040888963407ULL;
    uint64_t bits = (source->state ^ source->state >> 32) * 0xd6e8feb86659fd93ULL;
    return low + (high - low) * (double)(bits >> 11) * 0x1p-53;
}

static inline uint32_t random_below(random_source *source, uint32_t limit)
{
    return (uint32_t)random_between(source, 0, limit);
}

/* In the cube from -size to size. */
static inline dvec3 random_vector(random_source *source, double size)
{
    double x = random_between(source, -size, size);
    double y = random_between(source, -size, size);
    return dvec3_make(x, y, random_between(source, -size, size));
}

static inline dvec3 random_direction(random_source *source)
{
    dvec3 v = random_vector(source, 1);
    while (dvec3_length(v) > 1)
        v = random_vector(source, 1);
    return dvec3_normalize(v);
}

#endif
