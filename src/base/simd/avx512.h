/* 16 lanes of AVX-512. base/simd.h and portable.h say what each function does. */
#include <immintrin.h>
#include <string.h>

#define WIDE 16
#define WIDE_NAME(name) afsm_##name##_avx512
typedef __m512 wide;
typedef __mmask16 wide_mask;

typedef uint32_t wide_integer __attribute__((vector_size(sizeof(wide))));
typedef int32_t wide_signed __attribute__((vector_size(sizeof(wide))));

AFSM_INLINE wide_integer wide_gather(const uint32_t *items, wide_integer places)
{
    return (wide_integer)_mm512_i32gather_epi32((__m512i)places, items, 4);
}

AFSM_INLINE wide wide_set(float value)
{
    return _mm512_set1_ps(value);
}
AFSM_INLINE wide wide_load(const float *from)
{
    return _mm512_loadu_ps(from);
}
AFSM_INLINE void wide_store(float *to, wide value)
{
    _mm512_storeu_ps(to, value);
}
AFSM_INLINE wide wide_fma(wide a, wide b, wide c)
{
    return _mm512_fmadd_ps(a, b, c);
}
AFSM_INLINE wide wide_min(wide a, wide b)
{
    return _mm512_min_ps(a, b);
}
AFSM_INLINE wide wide_max(wide a, wide b)
{
    return _mm512_max_ps(a, b);
}
AFSM_INLINE wide wide_abs(wide a)
{
    return _mm512_abs_ps(a);
}
AFSM_INLINE wide wide_sqrt(wide a)
{
    return _mm512_sqrt_ps(a);
}
AFSM_INLINE wide wide_truncate(wide a)
{
    return _mm512_cvtepi32_ps(_mm512_cvttps_epi32(a));
}
AFSM_INLINE wide wide_reciprocal(wide a)
{
    return _mm512_rcp14_ps(a);
}
AFSM_INLINE wide wide_fine_reciprocal(wide a)
{
    wide guess = _mm512_rcp14_ps(a);
    return _mm512_fmadd_ps(_mm512_fnmadd_ps(a, guess, _mm512_set1_ps(1)), guess, guess);
}
AFSM_INLINE wide_mask wide_less(wide a, wide b)
{
    return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ);
}
AFSM_INLINE wide_mask wide_less_in(wide_mask lanes, wide a, wide b)
{
    return _mm512_mask_cmp_ps_mask(lanes, a, b, _CMP_LT_OQ);
}
AFSM_INLINE wide_mask wide_not(wide_mask mask)
{
    return (wide_mask)~mask;
}
AFSM_INLINE wide wide_select(wide_mask mask, wide yes, wide no)
{
    return _mm512_mask_blend_ps(mask, no, yes);
}
AFSM_INLINE uint32_t wide_bits(wide_mask mask)
{
    return mask;
}
AFSM_INLINE wide_mask wide_mask_from_bits(uint32_t bits)
{
    return (wide_mask)bits;
}
AFSM_INLINE float wide_lowest(wide a)
{
    return _mm512_reduce_min_ps(a);
}
AFSM_INLINE void wide_lowest_of_4(wide a, wide b, wide c, wide d, float *to)
{
    wide ab = _mm512_min_ps(_mm512_unpacklo_ps(a, b), _mm512_unpackhi_ps(a, b));
    wide cd = _mm512_min_ps(_mm512_unpacklo_ps(c, d), _mm512_unpackhi_ps(c, d));
    wide all = _mm512_min_ps(_mm512_shuffle_ps(ab, cd, 0x44), _mm512_shuffle_ps(ab, cd, 0xee));
    __m256 half = _mm256_min_ps(_mm512_castps512_ps256(all), _mm512_extractf32x8_ps(all, 1));
    _mm_storeu_ps(to, _mm_min_ps(_mm256_castps256_ps128(half), _mm256_extractf128_ps(half, 1)));
}
AFSM_INLINE float wide_highest(wide a)
{
    return _mm512_reduce_max_ps(a);
}
AFSM_INLINE void wide_store_integers(uint32_t *to, wide a)
{
    _mm512_storeu_si512(to, _mm512_cvttps_epi32(a));
}

typedef __mmask16 wide_packing;

AFSM_INLINE wide_packing wide_packing_make(uint32_t bits)
{
    return (wide_packing)bits;
}
AFSM_INLINE wide wide_pack(wide a, wide_packing packing)
{
    return _mm512_maskz_compress_ps(packing, a);
}

AFSM_INLINE uint32_t words_sharing(const uint16_t *words, uint32_t bits)
{
    return _mm256_test_epi16_mask(_mm256_loadu_epi32(words), _mm256_set1_epi16((short)bits));
}

AFSM_INLINE void words_clear(uint16_t *words, uint32_t chosen, uint32_t bits)
{
    __m256i cleared = _mm256_maskz_set1_epi16((__mmask16)chosen, (short)bits);
    _mm256_storeu_epi32(words, _mm256_andnot_si256(cleared, _mm256_loadu_epi32(words)));
}

AFSM_INLINE void words_transpose(const uint16_t *words, uint16_t *to, size_t pitch)
{
    __m512i both = _mm512_loadu_si512(words);
    AFSM_UNROLL
    for (size_t bit = 0; bit < 16; bit++) {
        uint32_t column = _mm512_test_epi16_mask(both, _mm512_set1_epi16((short)(1 << bit)));
        memcpy(to + bit * pitch, &column, sizeof column);
    }
}
