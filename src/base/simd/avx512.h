/* 16 lanes of AVX-512. base/simd.h and portable.h say what each function does. */
#include <immintrin.h>
#include <string.h>

#define SIMD_WIDTH 16
#define SIMD_NAME(name) afsm_##name##_avx512
typedef __m512 simd;
typedef __mmask16 simd_mask;

typedef uint32_t simd_integer __attribute__((vector_size(sizeof(simd))));
typedef int32_t simd_signed __attribute__((vector_size(sizeof(simd))));

AFSM_INLINE simd_integer simd_gather(const uint32_t *elements, simd_integer places)
{
    return (simd_integer)_mm512_i32gather_epi32((__m512i)places, elements, 4);
}

AFSM_INLINE simd simd_set(float value)
{
    return _mm512_set1_ps(value);
}
AFSM_INLINE simd simd_load(const float *from)
{
    return _mm512_loadu_ps(from);
}
AFSM_INLINE void simd_store(float *to, simd value)
{
    _mm512_storeu_ps(to, value);
}
AFSM_INLINE simd simd_fma(simd a, simd b, simd c)
{
    return _mm512_fmadd_ps(a, b, c);
}
AFSM_INLINE simd simd_min(simd a, simd b)
{
    return _mm512_min_ps(a, b);
}
AFSM_INLINE simd simd_max(simd a, simd b)
{
    return _mm512_max_ps(a, b);
}
AFSM_INLINE simd simd_abs(simd a)
{
    return _mm512_abs_ps(a);
}
AFSM_INLINE simd simd_sqrt(simd a)
{
    return _mm512_sqrt_ps(a);
}
AFSM_INLINE simd simd_truncate(simd a)
{
    return _mm512_cvtepi32_ps(_mm512_cvttps_epi32(a));
}
AFSM_INLINE simd simd_reciprocal(simd a)
{
    return _mm512_rcp14_ps(a);
}
AFSM_INLINE simd simd_fine_reciprocal(simd a)
{
    simd guess = _mm512_rcp14_ps(a);
    return _mm512_fmadd_ps(_mm512_fnmadd_ps(a, guess, _mm512_set1_ps(1)), guess, guess);
}
#define SIMD_HAS_ROUGH_RSQRT
AFSM_INLINE simd simd_rough_rsqrt(simd a)
{
    return _mm512_rsqrt14_ps(a);
}
AFSM_INLINE simd_mask simd_less(simd a, simd b)
{
    return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ);
}
AFSM_INLINE simd_mask simd_less_in(simd_mask lanes, simd a, simd b)
{
    return _mm512_mask_cmp_ps_mask(lanes, a, b, _CMP_LT_OQ);
}
AFSM_INLINE simd_mask simd_same(simd_integer a, uint32_t b)
{
    return _mm512_cmpeq_epi32_mask((__m512i)a, _mm512_set1_epi32((int)b));
}
AFSM_INLINE simd_mask simd_not(simd_mask mask)
{
    return (simd_mask)~mask;
}
AFSM_INLINE simd simd_select(simd_mask mask, simd yes, simd no)
{
    return _mm512_mask_blend_ps(mask, no, yes);
}
AFSM_INLINE simd simd_by_sign(simd a, simd positive, simd negative)
{
    return _mm512_mask_blend_ps(_mm512_movepi32_mask((__m512i)a), positive, negative);
}
AFSM_INLINE uint32_t simd_bits(simd_mask mask)
{
    return mask;
}
AFSM_INLINE simd_mask simd_mask_from_bits(uint32_t bits)
{
    return (simd_mask)bits;
}
AFSM_INLINE float simd_lowest(simd a)
{
    return _mm512_reduce_min_ps(a);
}
AFSM_INLINE void simd_lowest_of_4(simd a, simd b, simd c, simd d, float *to)
{
    simd ab = _mm512_min_ps(_mm512_unpacklo_ps(a, b), _mm512_unpackhi_ps(a, b));
    simd cd = _mm512_min_ps(_mm512_unpacklo_ps(c, d), _mm512_unpackhi_ps(c, d));
    simd all = _mm512_min_ps(_mm512_shuffle_ps(ab, cd, 0x44), _mm512_shuffle_ps(ab, cd, 0xee));
    __m256 half = _mm256_min_ps(_mm512_castps512_ps256(all), _mm512_extractf32x8_ps(all, 1));
    _mm_storeu_ps(to, _mm_min_ps(_mm256_castps256_ps128(half), _mm256_extractf128_ps(half, 1)));
}
AFSM_INLINE float simd_highest(simd a)
{
    return _mm512_reduce_max_ps(a);
}
AFSM_INLINE void simd_store_integers(uint32_t *to, simd a)
{
    _mm512_storeu_si512(to, _mm512_cvttps_epi32(a));
}

AFSM_INLINE simd simd_permute(simd a, simd_integer sources)
{
    return _mm512_permutexvar_ps((__m512i)sources, a);
}

typedef __mmask16 simd_packing;

AFSM_INLINE simd_packing simd_packing_make(uint32_t bits)
{
    return (simd_packing)bits;
}
AFSM_INLINE simd simd_pack(simd a, simd_packing packing)
{
    return _mm512_maskz_compress_ps(packing, a);
}

AFSM_INLINE uint32_t words_sharing(const uint16_t *words, uint32_t bits)
{
    return _mm256_test_epi16_mask(_mm256_loadu_epi32(words), _mm256_set1_epi16((short)bits));
}

AFSM_INLINE uint32_t bytes_in_use(const void *bytes)
{
    __m256i all = *(const __m256i_u *)bytes;
    return _mm256_test_epi8_mask(all, all);
}

AFSM_INLINE bool bytes_are_zero(const void *bytes)
{
    __m256i all = *(const __m256i_u *)bytes;
    return _mm256_testz_si256(all, all);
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
