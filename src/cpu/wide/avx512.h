/* 16 lanes of AVX-512. geometry/wide.h and portable.h say what each function does. */
#include <immintrin.h>

#define WIDE 16
#define WIDE_NAME(name) afsm_##name##_avx512
typedef __m512 wide;
typedef __mmask16 wide_mask;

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
AFSM_INLINE wide_mask wide_less(wide a, wide b)
{
    return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ);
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

AFSM_INLINE uint32_t common_groups(const uint16_t *a, const uint16_t *b, const uint16_t *c,
                                   const uint16_t *d)
{
    __m256i ab = _mm256_and_si256(_mm256_loadu_epi32(a), _mm256_loadu_epi32(b));
    __m256i cd = _mm256_and_si256(_mm256_loadu_epi32(c), _mm256_loadu_epi32(d));
    return _mm256_test_epi16_mask(ab, cd);
}

AFSM_INLINE uint32_t wide_pick_bits(const uint16_t *mask, const uint32_t *positions)
{
    __m512i position = _mm512_loadu_si512(positions);
    __m512i words = _mm512_permutex2var_epi32(
        _mm512_loadu_si512(mask), _mm512_srli_epi32(position, 5), _mm512_loadu_si512(mask + 32));
    return _mm512_test_epi32_mask(words, _mm512_rolv_epi32(_mm512_set1_epi32(1), position));
}
