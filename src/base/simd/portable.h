/* 4 lanes of the compiler's own vectors, which become SSE2, NEON or plain scalars. This is also
 * the reference for the functions that only the CPU's wide types have. */
#include <string.h>

#define WIDE 4
#define WIDE_NAME(name) afsm_##name##_portable
typedef float wide __attribute__((vector_size(16)));
typedef int32_t wide_mask __attribute__((vector_size(16)));

typedef uint32_t wide_integer __attribute__((vector_size(sizeof(wide))));
typedef int32_t wide_signed __attribute__((vector_size(sizeof(wide))));

AFSM_INLINE wide_integer wide_gather(const uint32_t *items, wide_integer places)
{
    return (wide_integer){items[places[0]], items[places[1]], items[places[2]], items[places[3]]};
}

AFSM_INLINE wide wide_set(float value)
{
    return (wide){value, value, value, value};
}

AFSM_INLINE wide wide_load(const float *from)
{
    wide value;
    memcpy(&value, from, sizeof value);
    return value;
}

AFSM_INLINE void wide_store(float *to, wide value)
{
    memcpy(to, &value, sizeof value);
}
AFSM_INLINE wide_mask wide_less(wide a, wide b)
{
    return a < b;
}
AFSM_INLINE wide_mask wide_not(wide_mask mask)
{
    return ~mask;
}
AFSM_INLINE wide wide_select(wide_mask mask, wide yes, wide no)
{
    return (wide)((mask & (wide_mask)yes) | (~mask & (wide_mask)no));
}
AFSM_INLINE wide wide_fma(wide a, wide b, wide c)
{
    return a * b + c;
}
AFSM_INLINE wide wide_min(wide a, wide b)
{
    return wide_select(a < b, a, b);
}
AFSM_INLINE wide wide_max(wide a, wide b)
{
    return wide_select(a > b, a, b);
}
AFSM_INLINE wide wide_abs(wide a)
{
    return (wide)((wide_mask)a & INT32_MAX);
}
AFSM_INLINE wide wide_sqrt(wide a)
{
    return (wide){sqrtf(a[0]), sqrtf(a[1]), sqrtf(a[2]), sqrtf(a[3])};
}
AFSM_INLINE wide wide_truncate(wide a)
{
    return __builtin_convertvector(__builtin_convertvector(a, wide_mask), wide);
}
AFSM_INLINE wide wide_reciprocal(wide a)
{
    return 1.0F / a;
}

/* A bit per lane, and back. */
AFSM_INLINE uint32_t wide_bits(wide_mask mask)
{
    wide_mask bits = mask & (wide_mask){1, 2, 4, 8};
    return (uint32_t)(bits[0] | bits[1] | bits[2] | bits[3]);
}

AFSM_INLINE wide_mask wide_mask_from_bits(uint32_t bits)
{
    return ((wide_mask){1, 2, 4, 8} & (int32_t)bits) != 0;
}

/* Across the lanes. */
AFSM_INLINE float wide_lowest(wide a)
{
    return min_f(min_f(a[0], a[1]), min_f(a[2], a[3]));
}
AFSM_INLINE void wide_lowest_of_4(wide a, wide b, wide c, wide d, float *to)
{
    wide_store(to, (wide){wide_lowest(a), wide_lowest(b), wide_lowest(c), wide_lowest(d)});
}
AFSM_INLINE float wide_highest(wide a)
{
    return -wide_lowest(-a);
}

AFSM_INLINE void wide_store_integers(uint32_t *to, wide a)
{
    wide_mask integers = __builtin_convertvector(a, wide_mask);
    memcpy(to, &integers, sizeof integers);
}

/* Moves the lanes whose bits are set to the front, in order. The other lanes hold anything. */
typedef uint32_t wide_packing;

AFSM_INLINE wide_packing wide_packing_make(uint32_t bits)
{
    /* For each pattern of bits, the source lanes in two bits each. */
    static const uint8_t sources[16] = {0x00, 0x00, 0x01, 0x04, 0x02, 0x08, 0x09, 0x24,
                                        0x03, 0x0c, 0x0d, 0x34, 0x0e, 0x38, 0x39, 0xe4};
    return sources[bits];
}

AFSM_INLINE wide wide_pack(wide a, wide_packing packing)
{
    return (wide){a[packing & 3], a[packing >> 2 & 3], a[packing >> 4 & 3], a[packing >> 6]};
}

static const uint16_t word_bits[16] = {1,   2,   4,    8,    16,   32,   64,    128,
                                       256, 512, 1024, 2048, 4096, 8192, 16384, 32768};

/* Of 16 words, those that have any of the bits. */
AFSM_INLINE uint32_t words_sharing(const uint16_t *words, uint32_t bits)
{
    uint16_t sharing = 0;
#pragma GCC unroll 1
    for (int i = 0; i < 16; i++)
        sharing |= (uint16_t)(-((words[i] & (uint16_t)bits) != 0) & word_bits[i]);
    return sharing;
}

/* Clears the bits in the chosen ones of 16 words. */
AFSM_INLINE void words_clear(uint16_t *words, uint32_t chosen, uint32_t bits)
{
#pragma GCC unroll 1
    for (int i = 0; i < 16; i++)
        words[i] &= (uint16_t) ~(-(((uint16_t)chosen & word_bits[i]) != 0) & (uint16_t)bits);
}

/* Gathers bit i of 32 words into the two words at to + i * pitch. */
AFSM_INLINE void words_transpose(const uint16_t *words, uint16_t *to, size_t pitch)
{
    uint32_t rows[16];
    for (int i = 0; i < 16; i++)
        // NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult): masks are whole runs
        rows[i] = words[i] | (uint32_t)words[16 + i] << 16;
    AFSM_UNROLL
    for (int step = 0; step < 4; step++) {
        static const uint32_t kept[4] = {0x55555555, 0x33333333, 0x0f0f0f0f, 0x00ff00ff};
        int gap = 1 << step;
        AFSM_UNROLL
        for (int i = 0; i < 16; i++) {
            if (i & gap)
                continue;
            uint32_t swapped = (rows[i] >> gap ^ rows[i + gap]) & kept[step];
            rows[i + gap] ^= swapped;
            rows[i] ^= swapped << gap;
        }
    }
    for (size_t bit = 0; bit < 16; bit++)
        memcpy(to + bit * pitch, &rows[bit], sizeof *rows);
}
