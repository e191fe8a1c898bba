/* 4 lanes of the compiler's own vectors, which become SSE2, NEON or plain scalars. This is also
 * the reference for the functions that only the CPU's SIMD types have. */
#include <string.h>

#define SIMD_WIDTH 4
#define SIMD_NAME(name) afsm_##name##_portable
typedef float simd __attribute__((vector_size(16)));
typedef int32_t simd_mask __attribute__((vector_size(16)));

typedef uint32_t simd_integer __attribute__((vector_size(sizeof(simd))));
typedef int32_t simd_signed __attribute__((vector_size(sizeof(simd))));

AFSM_INLINE simd_integer simd_gather(const uint32_t *elements, simd_integer places)
{
    return (simd_integer){elements[places[0]], elements[places[1]], elements[places[2]],
                          elements[places[3]]};
}

AFSM_INLINE simd simd_set(float value)
{
    return (simd){value, value, value, value};
}

AFSM_INLINE simd simd_load(const float *from)
{
    simd value;
    memcpy(&value, from, sizeof value);
    return value;
}

AFSM_INLINE void simd_store(float *to, simd value)
{
    memcpy(to, &value, sizeof value);
}
AFSM_INLINE simd_mask simd_less(simd a, simd b)
{
    return a < b;
}
AFSM_INLINE simd_mask simd_not(simd_mask mask)
{
    return ~mask;
}
AFSM_INLINE simd simd_select(simd_mask mask, simd yes, simd no)
{
    return (simd)((mask & (simd_mask)yes) | (~mask & (simd_mask)no));
}
AFSM_INLINE simd simd_by_sign(simd a, simd positive, simd negative)
{
    return simd_select((simd_mask)a >> 31, negative, positive);
}
AFSM_INLINE simd simd_fma(simd a, simd b, simd c)
{
    return a * b + c;
}
AFSM_INLINE simd simd_min(simd a, simd b)
{
    return simd_select(a < b, a, b);
}
AFSM_INLINE simd simd_max(simd a, simd b)
{
    return simd_select(a > b, a, b);
}
AFSM_INLINE simd simd_abs(simd a)
{
    return (simd)((simd_mask)a & INT32_MAX);
}
AFSM_INLINE simd simd_sqrt(simd a)
{
    return (simd){sqrtf(a[0]), sqrtf(a[1]), sqrtf(a[2]), sqrtf(a[3])};
}
AFSM_INLINE simd simd_truncate(simd a)
{
    return __builtin_convertvector(__builtin_convertvector(a, simd_mask), simd);
}
AFSM_INLINE simd simd_reciprocal(simd a)
{
    return 1.0F / a;
}

/* A bit per lane, and back. */
AFSM_INLINE uint32_t simd_bits(simd_mask mask)
{
    simd_mask bits = mask & (simd_mask){1, 2, 4, 8};
    return (uint32_t)(bits[0] | bits[1] | bits[2] | bits[3]);
}

AFSM_INLINE simd_mask simd_mask_from_bits(uint32_t bits)
{
    return ((simd_mask){1, 2, 4, 8} & (int32_t)bits) != 0;
}

/* Across the lanes. */
AFSM_INLINE float simd_lowest(simd a)
{
    return min_f(min_f(a[0], a[1]), min_f(a[2], a[3]));
}
AFSM_INLINE void simd_lowest_of_4(simd a, simd b, simd c, simd d, float *to)
{
    simd_store(to, (simd){simd_lowest(a), simd_lowest(b), simd_lowest(c), simd_lowest(d)});
}
AFSM_INLINE float simd_highest(simd a)
{
    return -simd_lowest(-a);
}

AFSM_INLINE void simd_store_integers(uint32_t *to, simd a)
{
    simd_mask integers = __builtin_convertvector(a, simd_mask);
    memcpy(to, &integers, sizeof integers);
}

/* Each lane takes the one that `sources` names. */
AFSM_INLINE simd simd_permute(simd a, simd_integer sources)
{
    return (simd){a[sources[0]], a[sources[1]], a[sources[2]], a[sources[3]]};
}

/* Moves the lanes whose bits are set to the front, in order. The other lanes hold anything. */
typedef uint32_t simd_packing;

AFSM_INLINE simd_packing simd_packing_make(uint32_t bits)
{
    /* For each pattern of bits, the source lanes in two bits each. */
    static const uint8_t sources[16] = {0x00, 0x00, 0x01, 0x04, 0x02, 0x08, 0x09, 0x24,
                                        0x03, 0x0c, 0x0d, 0x34, 0x0e, 0x38, 0x39, 0xe4};
    return sources[bits];
}

AFSM_INLINE simd simd_pack(simd a, simd_packing packing)
{
    return (simd){a[packing & 3], a[packing >> 2 & 3], a[packing >> 4 & 3], a[packing >> 6]};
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

/* Of 32 bytes, those that are not zero. */
AFSM_INLINE uint32_t bytes_in_use(const void *bytes)
{
    const uint64_t low = 0x7f7f7f7f7f7f7f7fU;
    uint32_t in_use = 0;
    for (size_t i = 0; i < 4; i++) {
        uint64_t word;
        memcpy(&word, (const char *)bytes + 8 * i, sizeof word);
        /* The top bit of each byte says whether it is in use, and the product gathers those. */
        uint64_t tops = (((word & low) + low) | word) & ~low;
        in_use |= (uint32_t)(tops * 0x0002040810204081U >> 56) << 8 * i;
    }
    return in_use;
}

/* Whether all of 32 bytes are zero. */
AFSM_INLINE bool bytes_are_zero(const void *bytes)
{
    uint64_t words[4];
    memcpy(words, bytes, sizeof words);
    return !(words[0] | words[1] | words[2] | words[3]);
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
