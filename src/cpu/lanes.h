/* Helpers for the lanes of a SIMD vector, and for masks of samples. cpu.h defines these words. */
#ifndef AFSM_CPU_LANES_H
#define AFSM_CPU_LANES_H

#include "cpu/cpu.h"

#define PACKET_POINTS 16U
#define PACKET_VECTORS (PACKET_POINTS / SIMD_WIDTH)
/* Arrays are padded by this many elements, so that a whole vector can be loaded or stored at their
 * end. */
#define PADDING 16U

/* Clears the lowest set bit, and returns its index. `*bits` must not be 0. */
AFSM_INLINE uint32_t take_bit(uint32_t *bits)
{
    uint32_t place = (uint32_t)__builtin_ctz(*bits);
    *bits &= *bits - 1;
    return place;
}

/* The set of lanes that hold an element, when `left` elements of an array remain. */
AFSM_INLINE uint32_t lanes_left(uint32_t left)
{
    return low_bits(min_u32(left, SIMD_WIDTH));
}

AFSM_INLINE simd simd_lane_numbers(void)
{
    static const float numbers[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return simd_load(numbers);
}

AFSM_INLINE simd_integer simd_to_integers(simd a)
{
    return (simd_integer) __builtin_convertvector(a, simd_signed);
}
AFSM_INLINE simd_integer simd_lane_integers(void)
{
    return simd_to_integers(simd_lane_numbers());
}
AFSM_INLINE simd_integer integers_load(const void *from)
{
    simd_integer values;
    memcpy(&values, from, sizeof values);
    return values;
}
AFSM_INLINE void integers_store(void *to, simd_integer values)
{
    memcpy(to, &values, sizeof values);
}

AFSM_INLINE simd_integer integers_select(simd_mask mask, simd_integer yes, simd_integer no)
{
    return (simd_integer)simd_select(mask, (simd)yes, (simd)no);
}
/* Stores the chosen lanes side by side, and returns their number. A whole vector is written. */
AFSM_INLINE uint32_t pack_integers(uint32_t *to, simd_integer values, uint32_t lanes)
{
    integers_store(to, (simd_integer)simd_pack((simd)values, simd_packing_make(lanes)));
    return count_bits(lanes);
}
/* The set of lanes in which a comparison of integer vectors is true. */
AFSM_INLINE uint32_t integer_bits(simd_signed truths)
{
    return simd_bits(simd_less(__builtin_convertvector(truths, simd), simd_set(0)));
}

/* Broadcasts one lane of a vector in memory to all lanes. */
AFSM_INLINE simd simd_lane(const simd *from, uint32_t lane)
{
    return simd_set(((const float *)from)[lane]);
}

AFSM_INLINE simd3 simd3_lane(const simd3 *from, uint32_t lane)
{
    return simd3_make(simd_lane(&from->x, lane), simd_lane(&from->y, lane),
                      simd_lane(&from->z, lane));
}

/* Loads SIMD_WIDTH interleaved triples of x, y and z, and separates the coordinates. */
AFSM_INLINE simd3 simd3_load_packed(const float *from)
{
    simd a = simd_load(from);
    simd b = simd_load(from + SIMD_WIDTH);
    simd c = simd_load(from + (size_t)2 * SIMD_WIDTH);
    /* SIMD_WIDTH is not a multiple of 3, so in each lane exactly one of a, b and c holds a given
     * coordinate. Two selects collect those, and a permutation puts them in order. */
    const uint32_t thirds = 0x49249249;
    simd axes[3];
    AFSM_UNROLL
    for (uint32_t axis = 0; axis < 3; axis++) {
        uint64_t places = (thirds | (uint64_t)thirds << 33) << axis;
        simd_mask in_b =
            simd_mask_from_bits((uint32_t)(places >> SIMD_WIDTH) & low_bits(SIMD_WIDTH));
        simd_mask in_c =
            simd_mask_from_bits((uint32_t)(places >> 2 * SIMD_WIDTH) & low_bits(SIMD_WIDTH));
        axes[axis] = simd_permute(simd_select(in_c, c, simd_select(in_b, b, a)),
                                  (3 * simd_lane_integers() + axis) % SIMD_WIDTH);
    }
    return simd3_make(axes[0], axes[1], axes[2]);
}

/* Reads an integer whose bits are stored in a row of floats. Such elements are only ever copied,
 * never used in arithmetic. */
AFSM_INLINE uint32_t integer_at(const float *element)
{
    uint32_t value;
    memcpy(&value, element, sizeof value);
    return value;
}

/* Bounds kept per lane, and reduced across the lanes at the end. */
typedef struct simd_aabb {
    simd3 low, high;
} simd_aabb;

AFSM_INLINE simd_aabb simd_aabb_empty(void)
{
    aabb empty = aabb_empty();
    return (simd_aabb){simd3_set(empty.low), simd3_set(empty.high)};
}

AFSM_INLINE simd_aabb simd_aabb_add(simd_aabb b, simd3 p, simd_mask lanes)
{
    return (simd_aabb){{simd_select(lanes, simd_min(b.low.x, p.x), b.low.x),
                        simd_select(lanes, simd_min(b.low.y, p.y), b.low.y),
                        simd_select(lanes, simd_min(b.low.z, p.z), b.low.z)},
                       {simd_select(lanes, simd_max(b.high.x, p.x), b.high.x),
                        simd_select(lanes, simd_max(b.high.y, p.y), b.high.y),
                        simd_select(lanes, simd_max(b.high.z, p.z), b.high.z)}};
}

AFSM_INLINE aabb simd_aabb_across(simd_aabb b)
{
    return (aabb){{simd_lowest(b.low.x), simd_lowest(b.low.y), simd_lowest(b.low.z)},
                  {simd_highest(b.high.x), simd_highest(b.high.y), simd_highest(b.high.z)}};
}

/* The bounding box of the chosen lanes of 16 points, in rows that are `pitch` floats apart. */
AFSM_INLINE aabb bound_lanes(const float *rows, size_t pitch, uint32_t lanes)
{
    simd_aabb bounds = simd_aabb_empty();
    for (uint32_t at = 0; at < 16; at += SIMD_WIDTH)
        bounds = simd_aabb_add(bounds, simd3_load(rows + at, pitch),
                               simd_mask_from_bits(lanes >> at & low_bits(SIMD_WIDTH)));
    return simd_aabb_across(bounds);
}

/* One run of a mask, as a vector of 256 bits. RUN_AT accesses it for writing, and RUN_OF for
 * reading. */
typedef uint64_t mask_run __attribute__((vector_size(2 * RUN_GROUPS), aligned(2), may_alias));
#define RUN_AT(groups) (*(mask_run *)(groups))
#define RUN_OF(groups) (*(const mask_run *)(groups))

AFSM_INLINE bool run_is_empty(const mask_run *run)
{
    return bytes_are_zero(run);
}

/* Transposes a bit matrix: from a mask of samples for each of a packet's lanes, to a word of lanes
 * for each sample. `count` samples are written, rounded up to a multiple of 32. */
static inline void masks_to_lanes(const uint16_t (*masks)[PASS_GROUPS], uint32_t count,
                                  uint16_t *lanes)
{
    for (size_t group = 0; group * GROUP_SAMPLES < count; group += 2) {
        _Alignas(64) uint16_t words[2 * PACKET_POINTS];
        AFSM_UNROLL
        for (size_t lane = 0; lane < PACKET_POINTS; lane++) {
            words[lane] = masks[lane][group];
            words[PACKET_POINTS + lane] = masks[lane][group + 1];
        }
        _Alignas(64) uint16_t pairs[GROUP_SAMPLES][2];
        words_transpose(words, pairs[0], 2);
        uint16_t *to = lanes + group * GROUP_SAMPLES;
        AFSM_ROLLED
        for (size_t j = 0; j < GROUP_SAMPLES; j++) {
            to[j] = pairs[j][0];
            to[GROUP_SAMPLES + j] = pairs[j][1];
        }
    }
}

/* Returns a bit for each group of a mask that holds any sample. */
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

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "masks are copied out as bytes");

/* A memcpy that inlines the sizes of the commonest masks. */
AFSM_INLINE void copy_mask(void *to, const void *from, uint32_t bytes)
{
    if (bytes == 1)
        memcpy(to, from, 1);
    else if (bytes == 32)
        memcpy(to, from, 32);
    else if (bytes == 128)
        memcpy(to, from, 128);
    else
        memcpy(to, from, bytes);
}

AFSM_INLINE uint32_t take_bit64(uint64_t *bits)
{
    uint32_t place = (uint32_t)__builtin_ctzll(*bits);
    *bits &= *bits - 1;
    return place;
}

/* Lists the samples of a mask that lie in the set `groups`, and returns their number. Up to a
 * vector more may be written. */
AFSM_INLINE uint32_t mask_list(const uint16_t *mask, uint64_t groups, uint32_t *samples)
{
    uint32_t count = 0;
    while (groups) {
        uint32_t group = take_bit64(&groups);
        AFSM_UNROLL
        for (uint32_t at = 0; at < GROUP_SAMPLES; at += SIMD_WIDTH) {
            uint32_t bits = (uint32_t)mask[group] >> at & low_bits(SIMD_WIDTH);
            simd_store_integers(
                samples + count,
                simd_pack(simd_lane_numbers() + (float)(int)(group * GROUP_SAMPLES + at),
                          simd_packing_make(bits)));
            count += count_bits(bits);
        }
    }
    return count;
}

/* Calls `function(..., groups)`. The two usual sizes of a mask are passed as constants, so that an
 * inlined function's loops unroll. */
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
