/* The bulk of a set of points or triangles: a robust estimate of where most of them are. Unlike a
 * mean or a bounding box, it is not moved by a few that lie far away. It is estimated from a small
 * sample, so it only ever decides how work is done, and never an answer. */
#ifndef AFSM_BASE_BULK_H
#define AFSM_BASE_BULK_H

#include "base/aabb.h"

#define BULK_SAMPLES 32U

typedef struct bulk {
    dvec3 centre;
    /* The half-sides of the cubes around `centre` that hold half of the sample, and three quarters
     * of it. */
    double half_radius, radius;
} bulk;

/* The input, scratch memory and result of bulk_find. On a GPU it is in shared memory, and a warp
 * works on it. */
typedef struct bulk_sample {
    aabb64 boxes[BULK_SAMPLES]; /* empty boxes are ignored */
    double values[BULK_SAMPLES];
    bulk found; /* the result; all zero if every box is empty */
} bulk_sample;

/* The index of sample `i` among `count` items. There is one sample in each of BULK_SAMPLES equal
 * runs, at a hashed offset so that they do not line up with the rows of an image. With fewer items
 * than that, sample i is item i, and `count` is returned past the last. */
AFSM_INLINE size_t bulk_pick(uint32_t i, size_t count)
{
    size_t run = count / BULK_SAMPLES;
    if (run == 0)
        return min_size(i, count);
    return i * run + i * (count % BULK_SAMPLES) / BULK_SAMPLES + (size_t)(i * 2654435761U) % run;
}

/* The position of values[own] in ascending order. Equal values are ordered by their index. */
AFSM_INLINE uint32_t bulk_rank(const bulk_sample *s, uint32_t own)
{
    uint32_t rank = 0;
    for (uint32_t i = 0; i < BULK_SAMPLES; i++)
        rank += (uint32_t)((s->values[i] < s->values[own]) |
                           ((s->values[i] == s->values[own]) & (i < own)));
    return rank;
}

/* Sets `found` from `boxes`. The centre is that of the box with the least geometric mean distance
 * to the others, as estimated by the sum of the distances' exponents. Threads of a warp share the
 * work by taking every `step`th box from `first` on. A single thread passes 0 and 1. */
AFSM_INLINE void bulk_find(bulk_sample *s, uint32_t first, uint32_t step)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < BULK_SAMPLES; i++)
        count += !aabb64_is_empty(s->boxes[i]);
    for (uint32_t i = first; i < BULK_SAMPLES; i += step) {
        uint32_t octaves = 0;
        for (uint32_t k = 0; k < BULK_SAMPLES; k++) {
            double distance = farthest_from(aabb64_centre(s->boxes[i]), s->boxes[k]);
            /* A distance of 0 counts as the largest, because copies of one point often stand for
             * missing data, and must not attract the centre. */
            octaves +=
                aabb64_is_empty(s->boxes[k]) || distance == 0 ? 0x7ff : biased_exponent(distance);
        }
        s->values[i] = aabb64_is_empty(s->boxes[i]) ? INFINITY : (double)octaves;
    }
    AFSM_SYNC_WARP();
    for (uint32_t i = first; i < BULK_SAMPLES; i += step) {
        bulk around = {aabb64_centre(s->boxes[i]), 0, 0};
        if (bulk_rank(s, i) == 0)
            s->found = around;
    }
    AFSM_SYNC_WARP();
    for (uint32_t i = first; i < BULK_SAMPLES; i += step)
        s->values[i] =
            aabb64_is_empty(s->boxes[i]) ? INFINITY : farthest_from(s->found.centre, s->boxes[i]);
    AFSM_SYNC_WARP();
    for (uint32_t i = first; i < BULK_SAMPLES && count > 0; i += step) {
        uint32_t rank = bulk_rank(s, i);
        if (rank == (count - 1) / 2)
            s->found.half_radius = s->values[i];
        if (rank == 3 * (count - 1) / 4)
            s->found.radius = s->values[i];
    }
    AFSM_SYNC_WARP();
}

AFSM_INLINE aabb64 cube_around(dvec3 centre, double radius)
{
    return aabb64_widen(aabb64_make(centre, centre), radius);
}

/* The lower median of the first `count` values, or 0 if there are none. It overwrites the rest. */
AFSM_INLINE double bulk_median(bulk_sample *s, uint32_t count)
{
    AFSM_ASSERT(count <= BULK_SAMPLES);
    for (uint32_t i = count; i < BULK_SAMPLES; i++)
        s->values[i] = INFINITY;
    for (uint32_t i = 0; i < count; i++)
        if (bulk_rank(s, i) == (count - 1) / 2)
            return s->values[i];
    return 0;
}

#endif
