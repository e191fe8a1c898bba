/* Working with the lanes of a vector, and with masks of samples. */
#ifndef AFSM_CPU_LANES_H
#define AFSM_CPU_LANES_H

#include "cpu/cpu.h"

AFSM_INLINE uint32_t count_bits(uint32_t bits)
{
    return (uint32_t)__builtin_popcount(bits);
}

/* Removes the lowest set bit, and returns its place. */
AFSM_INLINE uint32_t take_bit(uint32_t *bits)
{
    uint32_t place = (uint32_t)__builtin_ctz(*bits);
    *bits &= *bits - 1;
    return place;
}

/* The lanes of a vector that hold an item, when `left` remain. */
AFSM_INLINE uint32_t lanes_left(uint32_t left)
{
    return low_bits(min_u32(left, WIDE));
}

AFSM_INLINE wide wide_lane_numbers(void)
{
    static const float numbers[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return wide_load(numbers);
}

AFSM_INLINE wide_integer wide_to_integers(wide a)
{
    return (wide_integer) __builtin_convertvector(a, wide_signed);
}
AFSM_INLINE wide_integer wide_lane_integers(void)
{
    return wide_to_integers(wide_lane_numbers());
}
AFSM_INLINE wide_integer integers_load(const void *from)
{
    wide_integer values;
    memcpy(&values, from, sizeof values);
    return values;
}
AFSM_INLINE void integers_store(void *to, wide_integer values)
{
    memcpy(to, &values, sizeof values);
}

AFSM_INLINE wide_integer integers_select(wide_mask mask, wide_integer yes, wide_integer no)
{
    return (wide_integer)wide_select(mask, (wide)yes, (wide)no);
}
/* The lanes in which a comparison holds. */
AFSM_INLINE uint32_t integer_bits(wide_signed truths)
{
    return wide_bits(wide_less(__builtin_convertvector(truths, wide), wide_set(0)));
}

/* One lane of a vector in memory, in all lanes. */
AFSM_INLINE wide wide_lane(const wide *from, uint32_t lane)
{
    return wide_set(((const float *)from)[lane]);
}

AFSM_INLINE wide3 wide3_lane(const wide3 *from, uint32_t lane)
{
    return wide3_make(wide_lane(&from->x, lane), wide_lane(&from->y, lane),
                      wide_lane(&from->z, lane));
}

/* Integers ride in rows of floats, where they are only ever moved. */
AFSM_INLINE uint32_t integer_at(const float *item)
{
    uint32_t value;
    memcpy(&value, item, sizeof value);
    return value;
}

/* Bounds kept per lane, and reduced across the lanes at the end. */
typedef struct wide_bounds {
    wide3 low, high;
} wide_bounds;

AFSM_INLINE wide_bounds wide_bounds_empty(void)
{
    tile_bounds empty = tile_bounds_empty();
    return (wide_bounds){wide3_set(empty.low), wide3_set(empty.high)};
}

AFSM_INLINE wide_bounds wide_bounds_add(wide_bounds b, wide3 p, wide_mask lanes)
{
    return (wide_bounds){{wide_select(lanes, wide_min(b.low.x, p.x), b.low.x),
                          wide_select(lanes, wide_min(b.low.y, p.y), b.low.y),
                          wide_select(lanes, wide_min(b.low.z, p.z), b.low.z)},
                         {wide_select(lanes, wide_max(b.high.x, p.x), b.high.x),
                          wide_select(lanes, wide_max(b.high.y, p.y), b.high.y),
                          wide_select(lanes, wide_max(b.high.z, p.z), b.high.z)}};
}

AFSM_INLINE tile_bounds wide_bounds_across(wide_bounds b)
{
    return (tile_bounds){{wide_lowest(b.low.x), wide_lowest(b.low.y), wide_lowest(b.low.z)},
                         {wide_highest(b.high.x), wide_highest(b.high.y), wide_highest(b.high.z)}};
}

/* Of some of 16 vectors, in rows of x, y and z that are `pitch` floats apart. */
AFSM_INLINE tile_bounds bound_lanes(const float *rows, size_t pitch, uint32_t lanes)
{
    wide_bounds bounds = wide_bounds_empty();
    for (uint32_t at = 0; at < 16; at += WIDE)
        bounds = wide_bounds_add(bounds, wide3_load(rows + at, pitch),
                                 wide_mask_from_bits(lanes >> at & low_bits(WIDE)));
    return wide_bounds_across(bounds);
}

/* A run of 16 groups of a mask. */
typedef uint64_t mask_run __attribute__((vector_size(2 * RUN_GROUPS), aligned(2), may_alias));
#define RUN_AT(groups) (*(mask_run *)(groups))
#define RUN_OF(groups) (*(const mask_run *)(groups))

/* The groups of a mask that hold a sample, a bit each. */
AFSM_INLINE uint64_t mask_groups_in_use(const uint16_t *mask, size_t groups)
{
    uint64_t in_use = 0;
    AFSM_UNROLL
    for (size_t run = 0; run < groups; run += RUN_GROUPS)
        in_use |= (uint64_t)words_sharing(mask + run, 0xffff) << run;
    return in_use;
}

AFSM_INLINE uint32_t mask_count(const uint16_t *mask, size_t groups)
{
    uint32_t count = 0;
    for (size_t group = 0; group < groups; group += 4) {
        uint64_t bits = 0;
        memcpy(&bits, mask + group, sizeof bits);
        count += (uint32_t)__builtin_popcountll(bits);
    }
    return count;
}

AFSM_INLINE uint32_t take_wide_bit(uint64_t *bits)
{
    uint32_t place = (uint32_t)__builtin_ctzll(*bits);
    *bits &= *bits - 1;
    return place;
}

/* Lists the samples in some groups of a mask, and returns their number. A vector more may be
 * written. */
AFSM_INLINE uint32_t mask_list(const uint16_t *mask, uint64_t groups, uint32_t *samples)
{
    uint32_t count = 0;
    while (groups) {
        uint32_t group = take_wide_bit(&groups);
        AFSM_UNROLL
        for (uint32_t at = 0; at < GROUP_SAMPLES; at += WIDE) {
            uint32_t bits = (uint32_t)mask[group] >> at & low_bits(WIDE);
            wide_store_integers(
                samples + count,
                wide_pack(wide_lane_numbers() + (float)(int)(group * GROUP_SAMPLES + at),
                          wide_packing_make(bits)));
            count += count_bits(bits);
        }
    }
    return count;
}

/* Calls `function(..., groups)` with the usual sizes of a mask as constants, to unroll its loops.
 */
#define WITH_MASK_SIZE(groups, function, ...)   \
    do {                                        \
        if ((groups) == RUN_GROUPS)             \
            function(__VA_ARGS__, RUN_GROUPS);  \
        else if ((groups) == PASS_GROUPS)       \
            function(__VA_ARGS__, PASS_GROUPS); \
        else                                    \
            function(__VA_ARGS__, groups);      \
    } while (0)

#endif
