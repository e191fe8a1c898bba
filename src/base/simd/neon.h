/* 4 lanes of ARM64's NEON. base/simd.h and portable.h say what each function does. */
#include <arm_neon.h>
#include <string.h>

#define SIMD_WIDTH 4
#define SIMD_NAME(name) afsm_##name##_neon
typedef float32x4_t simd;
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
    return vdupq_n_f32(value);
}

/* Callers also load and store integers' bits through these, so they copy bytes. */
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
    return (simd_mask)vcltq_f32(a, b);
}
AFSM_INLINE simd_mask simd_not(simd_mask mask)
{
    return ~mask;
}
AFSM_INLINE simd simd_select(simd_mask mask, simd yes, simd no)
{
    return vbslq_f32((uint32x4_t)mask, yes, no);
}
AFSM_INLINE simd simd_by_sign(simd a, simd positive, simd negative)
{
    return vbslq_f32(vcltzq_s32(vreinterpretq_s32_f32(a)), negative, positive);
}
AFSM_INLINE simd simd_fma(simd a, simd b, simd c)
{
    return vfmaq_f32(c, a, b);
}

/* The CPU back end relies on these to return `b` if either is a NaN, as x86's instructions do.
 * NEON's own return the NaN (FMIN) or the number (FMINNM), whichever operand that is. */
AFSM_INLINE simd simd_min(simd a, simd b)
{
    return vbslq_f32(vcltq_f32(a, b), a, b);
}
AFSM_INLINE simd simd_max(simd a, simd b)
{
    return vbslq_f32(vcgtq_f32(a, b), a, b);
}

AFSM_INLINE simd simd_abs(simd a)
{
    return vabsq_f32(a);
}
AFSM_INLINE simd simd_sqrt(simd a)
{
    return vsqrtq_f32(a);
}
AFSM_INLINE simd simd_truncate(simd a)
{
    return vcvtq_f32_s32(vcvtq_s32_f32(a));
}

/* NEON's estimate has 8 bits, where the error bounds need 11, so this divides. */
AFSM_INLINE simd simd_reciprocal(simd a)
{
    return vdivq_f32(vdupq_n_f32(1), a);
}

/* NEON has no instruction that gathers a bit from each lane. Each lane keeps its own power of two
 * instead, and a horizontal sum joins them. */
AFSM_INLINE uint32_t simd_bits(simd_mask mask)
{
    return vaddvq_u32((uint32x4_t)mask & (uint32x4_t){1, 2, 4, 8});
}

AFSM_INLINE simd_mask simd_mask_from_bits(uint32_t bits)
{
    return (simd_mask)vtstq_u32(vdupq_n_u32(bits), (uint32x4_t){1, 2, 4, 8});
}

AFSM_INLINE float simd_lowest(simd a)
{
    return vminnmvq_f32(a);
}
AFSM_INLINE void simd_lowest_of_4(simd a, simd b, simd c, simd d, float *to)
{
    simd_store(to, vpminnmq_f32(vpminnmq_f32(a, b), vpminnmq_f32(c, d)));
}
AFSM_INLINE float simd_highest(simd a)
{
    return vmaxnmvq_f32(a);
}

AFSM_INLINE void simd_store_integers(uint32_t *to, simd a)
{
    vst1q_u32(to, vreinterpretq_u32_s32(vcvtq_s32_f32(a)));
}

/* A table look-up moves bytes, so lane s is asked for as the bytes 4s to 4s + 3. */
AFSM_INLINE simd simd_permute(simd a, simd_integer sources)
{
    simd_integer bytes = (sources & 3) * 0x04040404 + 0x03020100;
    return (simd)vqtbl1q_u8((uint8x16_t)a, (uint8x16_t)bytes);
}

typedef simd_integer simd_packing;

AFSM_INLINE simd_packing simd_packing_make(uint32_t bits)
{
    /* For each pattern of bits, the source lanes in two bits each. */
    static const uint8_t sources[16] = {0x00, 0x00, 0x01, 0x04, 0x02, 0x08, 0x09, 0x24,
                                        0x03, 0x0c, 0x0d, 0x34, 0x0e, 0x38, 0x39, 0xe4};
    return (simd_packing)vshlq_u32(vdupq_n_u32(sources[bits]), (int32x4_t){0, -2, -4, -6});
}

AFSM_INLINE simd simd_pack(simd a, simd_packing packing)
{
    return simd_permute(a, packing);
}

/* Gathers one bit from each of 32 bytes, which are 0 or 0xff. Three pairwise sums add each run of
 * eight powers of two into one byte. */
AFSM_INLINE uint32_t byte_mask_bits(uint8x16_t first, uint8x16_t second)
{
    const uint8x16_t powers = {1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128};
    uint8x16_t sums = vpaddq_u8(first & powers, second & powers);
    sums = vpaddq_u8(sums, sums);
    sums = vpaddq_u8(sums, sums);
    return vgetq_lane_u32(vreinterpretq_u32_u8(sums), 0);
}

#define WORD_POWERS ((uint16x8_t){1, 2, 4, 8, 16, 32, 64, 128})

AFSM_INLINE uint32_t words_sharing(const uint16_t *words, uint32_t bits)
{
    uint16x8_t wanted = vdupq_n_u16((uint16_t)bits);
    uint16x8_t low = vtstq_u16(vld1q_u16(words), wanted) & WORD_POWERS;
    uint16x8_t high = vtstq_u16(vld1q_u16(words + 8), wanted) & vshlq_n_u16(WORD_POWERS, 8);
    return vaddvq_u16(low | high);
}

AFSM_INLINE uint32_t bytes_in_use(const void *bytes)
{
    uint8x16_t first = vld1q_u8(bytes);
    uint8x16_t second = vld1q_u8((const uint8_t *)bytes + 16);
    return byte_mask_bits(vtstq_u8(first, first), vtstq_u8(second, second));
}

AFSM_INLINE bool bytes_are_zero(const void *bytes)
{
    uint8x16_t either = vld1q_u8(bytes) | vld1q_u8((const uint8_t *)bytes + 16);
    return vmaxvq_u32(vreinterpretq_u32_u8(either)) == 0;
}

AFSM_INLINE void words_clear(uint16_t *words, uint32_t chosen, uint32_t bits)
{
    AFSM_UNROLL
    for (size_t first = 0; first < 16; first += 8) {
        uint16x8_t is_chosen = vtstq_u16(vdupq_n_u16((uint16_t)(chosen >> first)), WORD_POWERS);
        vst1q_u16(words + first,
                  vbicq_u16(vld1q_u16(words + first), is_chosen & vdupq_n_u16((uint16_t)bits)));
    }
}

AFSM_INLINE void words_transpose(const uint16_t *words, uint16_t *to, size_t pitch)
{
    /* An interleaved load parts 16 words into their low bytes and their high bytes. */
    uint8x16x2_t first = vld2q_u8((const uint8_t *)words);
    uint8x16x2_t second = vld2q_u8((const uint8_t *)(words + 16));
    AFSM_UNROLL
    for (size_t bit = 0; bit < 16; bit++) {
        uint8x16_t wanted = vdupq_n_u8((uint8_t)(1U << bit % 8));
        uint32_t column = byte_mask_bits(vtstq_u8(first.val[bit / 8], wanted),
                                         vtstq_u8(second.val[bit / 8], wanted));
        memcpy(to + bit * pitch, &column, sizeof column);
    }
}
