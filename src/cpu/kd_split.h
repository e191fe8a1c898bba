/* Splits the points of a k-d tree in place. They are the columns of four rows of floats: three
 * coordinates, and an integer that identifies the point. Rows are `pitch` floats apart, and need
 * room for two vectors past their end. */
#ifndef AFSM_CPU_KD_SPLIT_H
#define AFSM_CPU_KD_SPLIT_H

#include "cpu/lanes.h"

AFSM_INLINE aabb kd_bounds(const float *rows, size_t pitch, uint32_t count)
{
    simd_aabb bounds = simd_aabb_empty();
    for (uint32_t i = 0; i < count; i += SIMD_WIDTH)
        bounds = simd_aabb_add(bounds, simd3_load(rows + i, pitch),
                               simd_mask_from_bits(lanes_left(count - i)));
    return simd_aabb_across(bounds);
}

AFSM_INLINE uint32_t kd_count_below(const float *values, uint32_t count, float limit)
{
    uint32_t below = 0;
    for (uint32_t i = 0; i < count; i += SIMD_WIDTH)
        below += count_bits(simd_bits(simd_less(simd_load(values + i), simd_set(limit))) &
                            lanes_left(count - i));
    return below;
}

/* Moves a split from the middle to a nearby place where both sides together need no more
 * groups of `size` than the whole does. It bisects a few times, and returns `middle` if that
 * fails. */
AFSM_INLINE float kd_fill_groups(const float *values, uint32_t count, uint32_t size, float middle,
                                 float low)
{
    AFSM_ASSERT(count > size);
    float high = 2 * middle - low;
    uint32_t below = kd_count_below(values, count, middle);
    uint32_t groups = divide_up(count, size);
    uint32_t spare = groups * size - count;
    uint32_t left_groups = min_u32((below + (spare + size) / 2) / size, groups - 1);
    uint32_t most = size * (left_groups ? left_groups : 1);
    float limit = middle;
    for (int step = 0; step < 6; step++) {
        if (below <= most && below + spare >= most)
            return limit;
        *(below > most ? &high : &low) = limit;
        limit = 0.5F * (low + high);
        below = kd_count_below(values, count, limit);
    }
    return middle;
}

/* Moves the columns whose value in row `axis` is below `limit` to the front, and returns their
 * number. `spare` is scratch with the same pitch. */
AFSM_INLINE uint32_t kd_partition(float *rows, float *spare, size_t pitch, uint32_t count,
                                  size_t axis, float limit)
{
    simd after[4];
    for (size_t row = 0; row < 4; row++)
        after[row] = simd_load(rows + row * pitch + count);
    uint32_t below = 0;
    uint32_t above = 0;
    for (uint32_t i = 0; i < count; i += SIMD_WIDTH) {
        uint32_t lanes = lanes_left(count - i);
        uint32_t is_below =
            simd_bits(simd_less(simd_load(rows + axis * pitch + i), simd_set(limit))) & lanes;
        simd_packing to_below = simd_packing_make(is_below);
        simd_packing to_above = simd_packing_make(lanes & ~is_below);
        AFSM_UNROLL
        for (size_t row = 0; row < 4; row++) {
            simd values = simd_load(rows + row * pitch + i);
            simd_store(rows + row * pitch + below, simd_pack(values, to_below));
            simd_store(spare + row * pitch + above, simd_pack(values, to_above));
        }
        below += count_bits(is_below);
        above += count_bits(lanes & ~is_below);
    }
    for (uint32_t i = 0; i < above; i += SIMD_WIDTH)
        for (size_t row = 0; row < 4; row++)
            simd_store(rows + row * pitch + below + i, simd_load(spare + row * pitch + i));
    /* The stores of whole vectors have overwritten the columns after the range, so restore
     * those. */
    for (size_t row = 0; row < 4; row++)
        simd_store(rows + row * pitch + count, after[row]);
    return below;
}

/* Returns `below` if it leaves neither side empty. Otherwise returns half of `count`, rounded up to
 * a multiple of `size`. `count` must exceed `size`. */
AFSM_INLINE uint32_t kd_or_halves(uint32_t below, uint32_t count, uint32_t size)
{
    AFSM_ASSERT(count > size && below <= count);
    return below > 0 && below < count ? below : size * divide_up(count / 2, size);
}

#endif
